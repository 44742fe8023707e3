/* Small arithmetic that the detector and the episode rules share. */
#ifndef ECGP_ARITHMETIC_H
#define ECGP_ARITHMETIC_H

#include <stdint.h>

#define ECGP_ONE_Q8 256
#define ECGP_SECOND_MS 1000u
#define ECGP_MINUTE_MS 60000u

static inline int32_t ecgp_min(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t ecgp_max(int32_t a, int32_t b) {
    return a > b ? a : b;
}

/* These two take any value but INT32_MIN. */
static inline int32_t ecgp_abs(int32_t value) {
    return value < 0 ? -value : value;
}

static inline uint32_t ecgp_uabs(int32_t value) {
    return (uint32_t)(value < 0 ? -value : value);
}

/* The value, held within `bound` of zero. */
static inline int16_t ecgp_limit(int32_t value, int16_t bound) {
    return (int16_t)ecgp_max(-bound, ecgp_min(value, bound));
}

/* A running mean's next value: `value` has a weight of one in `span`. */
static inline int16_t ecgp_running_mean(int16_t mean, int32_t value, int32_t span) {
    return (int16_t)(mean + (value - mean) / span);
}

static inline uint32_t ecgp_umax(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

static inline uint32_t ecgp_umin(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static inline int32_t ecgp_clamp(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

static inline uint64_t ecgp_later_ms(uint64_t a_ms, uint64_t b_ms) {
    return a_ms > b_ms ? a_ms : b_ms;
}

/* Stops at the start of the input. */
static inline uint64_t ecgp_before_ms(uint64_t time_ms, uint32_t span_ms) {
    return time_ms > span_ms ? time_ms - span_ms : 0;
}

#endif
