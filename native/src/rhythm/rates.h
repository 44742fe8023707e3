/* Tachycardia and bradycardia, and the rate of an episode as it goes on. */
#ifndef ECGP_RATES_H
#define ECGP_RATES_H

#include "beat.h"
#include "rhythm/tracker.h"

/* Whether the rate is beyond one limit. */
typedef struct {
    ecgp_cusum_t cusum;
    uint32_t intervals; /* since the sum left zero, for the rate at onset */
    uint32_t total_ms;
    uint16_t rr_ms; /* the limit */
} ecgp_rate_limit_t;

/* The two limits on one side of the normal range. */
typedef struct {
    ecgp_rate_limit_t ordinary;
    ecgp_rate_limit_t extreme;
} ecgp_rate_side_t;

#define ECGP_RATE_BINS 10
#define ECGP_RECENT_RATES 5

/* Successive intervals that are taken together. */
typedef struct {
    uint16_t intervals;
    uint16_t total_ms;
} ecgp_rate_bin_t;

typedef struct {
    /* Each lasts at least an eighth of `sustained_ms`, once it is full. The newest is first. */
    ecgp_rate_bin_t bins[ECGP_RATE_BINS];
    uint16_t recent_bpm[ECGP_RECENT_RATES]; /* of stretches of 2 s or more, newest first */
    ecgp_rate_bin_t stretch;                /* the one that is not yet so long */
    uint16_t last_rr_ms;
} ecgp_rate_history_t;

typedef struct {
    ecgp_rate_history_t history;
    ecgp_rate_side_t fast;
    ecgp_rate_side_t slow;
    uint64_t last_ms; /* the end of the last interval that counted */
    int32_t sustained_ms;
    ecgp_grade_t extreme_grade;
} ecgp_rates_t;

void ecgp_rates_init(ecgp_rates_t *rates, const ecgp_config_t *config, ecgp_input_t input);

/* Whether an interval that comes next would count towards an extreme rate. */
bool ecgp_rates_extreme(const ecgp_rates_t *rates, uint16_t rr_ms);

/* Takes an interval that can be trusted, and the time of the beat that ends it. One that is in
 * `doubt` may come of a missed or a false beat, and does not count towards an extreme rate. */
void ecgp_rates_beat(ecgp_rates_t *rates, uint64_t time_ms, uint16_t rr_ms, bool doubt,
                     const ecgp_reporter_t *reporter);

/* Ends both episodes if no interval has counted for a while before `now_ms`. */
void ecgp_rates_expire(ecgp_rates_t *rates, uint64_t now_ms, const ecgp_reporter_t *reporter);

#endif
