/* Recurrence along a diagonal, for particular processors. They take samples whose range is so
 * small that nothing can overflow, which leaves only ECG of over 16 mV to the plain loop.
 */
#include "rqa_vector.h"
#include "tuned.h"

#define MAX_RANGE (INT16_MAX / 2) /* two differences add up within 16 bits */

#if defined(ECGP_RQA_VECTOR)

static bool can_compare(const ecgp_rqa_params_t *params) {
    (void)params;
    return has_vectors();
}

ECGP_RQA_VECTOR static void compare(const ecgp_rqa_params_t *params, const int16_t *a,
                                    const int16_t *b, uint32_t points, uint32_t *bits) {
    compare_vectors(params, a, b, points, bits, 0, NULL);
}

#elif defined(ECGP_TUNED_DSP) || defined(ECGP_TUNED_SCALAR)

/* These hold a vector in registers, so they are written for the default embedding. */
static bool can_compare(const ecgp_rqa_params_t *params) {
    return params->dim == 4 && params->delay == 2;
}

#if defined(ECGP_TUNED_DSP)

/* Sums are kept less the squared radius, so that the sign says whether the point recurs. */
static inline uint32_t shift_in_sign(uint32_t word, int32_t sum) {
    return word >> 1 | ((uint32_t)sum & 0x80000000u);
}

static inline int16x2_t differences(const int16_t *a, const int16_t *b) {
    return __ssub16(ecgp_load_pair(a), ecgp_load_pair(b));
}

/* The even points slide in the low halves and the odd ones in the high. Moving on by a delay adds
 * new^2 - old^2, which is the one product (new + old)(new - old). */
static void compare_words(const ecgp_rqa_params_t *params, const int16_t *a, const int16_t *b,
                          uint32_t words, uint32_t *bits) {
    int16x2_t d0 = 0, d1 = differences(a, b), d2 = differences(a + 2, b + 2),
              d3 = differences(a + 4, b + 4);
    const int32_t start = -(int32_t)params->radius_squared;
    int32_t even = __smlabb(d1, d1, __smlabb(d2, d2, __smlabb(d3, d3, start)));
    int32_t odd = __smlatt(d1, d1, __smlatt(d2, d2, __smlatt(d3, d3, start)));
    for (const uint32_t *end = bits + words; bits < end; a += 32, b += 32) {
        uint32_t word = 0;
#pragma GCC unroll 16
        for (uint32_t at = 6; at < 6 + 32; at += 2) {
            const int16x2_t newest = differences(a + at, b + at);
            const int16x2_t sum = __sadd16(newest, d0), change = __ssub16(newest, d0);
            even = __smlabb(sum, change, even);
            odd = __smlatt(sum, change, odd);
            word = shift_in_sign(shift_in_sign(word, even), odd);
            /* Without this, the compiler gathers the loads and runs out of registers. */
            __asm__ volatile("" : "+r"(word) : : "memory");
            d0 = d1, d1 = d2, d2 = d3, d3 = newest;
        }
        *bits++ = word;
    }
}

#else

/* A point's sum is two halves, each of two squares, and each half serves two points. */
static void compare_words(const ecgp_rqa_params_t *params, const int16_t *a, const int16_t *b,
                          uint32_t words, uint32_t *bits) {
    uint32_t squares[6];
    for (uint32_t at = 0; at < 6; at++) {
        squares[at] = ecgp_square(a[at] - b[at]);
    }
    uint32_t square0 = squares[4], square1 = squares[5];
    uint32_t half0 = squares[0] + squares[2], half1 = squares[1] + squares[3],
             half2 = squares[2] + square0, half3 = squares[3] + square1;
    for (const uint32_t *end = bits + words; bits < end; bits++) {
        const uint32_t radius_squared = params->radius_squared;
        uint32_t word = 0;
        /* Eight at a time: with more, the compiler runs out of registers. */
        for (uint32_t done = 0; done < 32; done += 8, a += 8, b += 8) {
            uint32_t byte = 0;
#pragma GCC unroll 8
            for (uint32_t i = 0; i < 8; i++) {
                const uint32_t square = ecgp_square(a[i + 6] - b[i + 6]), half = square0 + square;
                byte |= (uint32_t)(half0 + half < radius_squared) << i;
                square0 = square1, square1 = square;
                half0 = half1, half1 = half2, half2 = half3, half3 = half;
            }
            word |= byte << done;
        }
        *bits = word;
    }
}

#endif

static void compare(const ecgp_rqa_params_t *params, const int16_t *a, const int16_t *b,
                    uint32_t points, uint32_t *bits) {
    const uint32_t words = points / 32, rest = points % 32;
    compare_words(params, a, b, words, bits);
    if (rest != 0) { /* the last 32 points, so that nothing is read past the samples */
        compare_words(params, a + points - 32, b + points - 32, 1, &bits[words]);
        bits[words] >>= 32 - rest;
    }
}

#endif

uint32_t ecgp_rqa_compare_tuned(const ecgp_rqa_t *job, const int16_t *a, const int16_t *b,
                                uint32_t points, uint32_t *bits) {
#if defined(ECGP_TUNED_AVX2) || defined(ECGP_TUNED_DSP) || defined(ECGP_TUNED_SCALAR)
    const ecgp_rqa_params_t *params = &job->params;
    const int32_t range = job->highest - job->lowest;
    if (points >= 32 && range <= MAX_RANGE &&
        ecgp_square(range) <= (uint32_t)INT32_MAX / params->dim &&
        params->radius_squared <= INT32_MAX && can_compare(params)) {
        compare(params, a, b, points, bits);
        return points;
    }
#else
    (void)job, (void)a, (void)b, (void)points, (void)bits;
#endif
    return 0;
}
