/* Tachycardia and bradycardia. */
#ifndef ECGP_RATES_H
#define ECGP_RATES_H

#include "beat.h"
#include "rhythm/tracker.h"

typedef struct {
    ecgp_cusum_t cusum;
    uint32_t intervals; /* since the sum left zero, for the rate at onset */
    uint32_t total_ms;
} ecgp_extreme_t;

#define ECGP_RATE_BINS 10

/* Successive intervals that together last at least an eighth of `sustained_ms`, once it is full. */
typedef struct {
    uint16_t intervals;
    uint16_t total_ms;
} ecgp_rate_bin_t;

typedef struct {
    ecgp_rate_bin_t bins[ECGP_RATE_BINS]; /* newest first */
    ecgp_extreme_t fast;
    ecgp_extreme_t slow;
    uint64_t last_ms; /* the end of the last interval that counted */
    int32_t sustained_ms;
    uint16_t fast_rr_ms;
    uint16_t slow_rr_ms;
} ecgp_rates_t;

void ecgp_rates_init(ecgp_rates_t *rates, const ecgp_config_t *config);

/* Takes an interval that can be trusted, and the time of the beat that ends it. */
void ecgp_rates_beat(ecgp_rates_t *rates, uint64_t time_ms, uint16_t rr_ms,
                     const ecgp_reporter_t *reporter);

/* Ends both episodes if no interval has counted for a while before `now_ms`. */
void ecgp_rates_expire(ecgp_rates_t *rates, uint64_t now_ms, const ecgp_reporter_t *reporter);

#endif
