#include "rhythm/rates.h"

#include <string.h>

#include "arithmetic.h"

/* One long interval, which may be a pause or missed beats, counts for no more than this. */
#define HEAVIEST_INTERVAL_MS 2000
#define LONGEST_IN_MEAN_MS 4000u
#define RECOVERY_MS 10000
#define UNKNOWN_AFTER_MS 10000u

void ecgp_rates_init(ecgp_rates_t *rates, const ecgp_config_t *config) {
    rates->sustained_ms = config->rate_sustained_s * 1000;
    rates->fast_rr_ms = (uint16_t)(ECGP_MINUTE_MS / (uint32_t)config->tachycardia_bpm);
    rates->slow_rr_ms = (uint16_t)(ECGP_MINUTE_MS / (uint32_t)config->bradycardia_bpm);
}

/* Takes in an interval, and returns the mean interval over the last `sustained_ms`, or 0 if there
 * have not been so many. */
static uint32_t mean_rr_ms(ecgp_rates_t *rates, uint16_t rr_ms) {
    ecgp_rate_bin_t *bins = rates->bins;
    if (bins[0].total_ms >= rates->sustained_ms / (ECGP_RATE_BINS - 2)) {
        memmove(bins + 1, bins, sizeof rates->bins - sizeof *bins);
        bins[0].intervals = bins[0].total_ms = 0;
    }
    bins[0].intervals++;
    bins[0].total_ms = (uint16_t)(bins[0].total_ms + rr_ms);
    uint32_t left_ms = (uint32_t)rates->sustained_ms, intervals_q4 = 0;
    for (int i = 0; i < ECGP_RATE_BINS && bins[i].total_ms > 0; i++) {
        const uint32_t taken_ms = ecgp_umin(left_ms, bins[i].total_ms);
        intervals_q4 += 16u * bins[i].intervals * taken_ms / bins[i].total_ms;
        left_ms -= taken_ms;
    }
    return left_ms == 0 ? 16u * (uint32_t)rates->sustained_ms / intervals_q4 : 0;
}

/* Time beyond the limit counts for the episode, and time within it against. */
static void add_interval(ecgp_extreme_t *extreme, bool beyond, uint64_t from_ms, uint16_t rr_ms,
                         int32_t to_set_ms) {
    const int32_t weight = ecgp_min(rr_ms, HEAVIEST_INTERVAL_MS);
    if (extreme->cusum.sum == 0 || extreme->intervals == UINT16_MAX) {
        extreme->intervals = 0;
        extreme->total_ms = 0;
    }
    extreme->intervals++;
    extreme->total_ms += rr_ms;
    ecgp_cusum_add(&extreme->cusum, beyond ? weight : -weight, from_ms, to_set_ms, RECOVERY_MS);
}

static void follow(const ecgp_extreme_t *extreme, ecgp_episode_kind_t kind,
                   const ecgp_reporter_t *reporter) {
    const uint32_t bpm =
        (extreme->intervals * ECGP_MINUTE_MS + extreme->total_ms / 2) / extreme->total_ms;
    ecgp_tracker_follow(reporter, kind, &extreme->cusum, (uint16_t)bpm);
}

void ecgp_rates_beat(ecgp_rates_t *rates, uint64_t time_ms, uint16_t rr_ms,
                     const ecgp_reporter_t *reporter) {
    const uint64_t from_ms = time_ms - rr_ms;
    ecgp_rates_expire(rates, from_ms, reporter);
    rates->last_ms = time_ms;
    /* A rate so far out that it takes the mean beyond the limit need last only half as long. */
    const uint32_t mean_ms = mean_rr_ms(rates, (uint16_t)ecgp_umin(rr_ms, LONGEST_IN_MEAN_MS));
    const bool mean_fast = mean_ms > 0 && mean_ms < rates->fast_rr_ms;
    const bool mean_slow = mean_ms > rates->slow_rr_ms;
    add_interval(&rates->fast, rr_ms < rates->fast_rr_ms, from_ms, rr_ms,
                 rates->sustained_ms >> mean_fast);
    add_interval(&rates->slow, rr_ms > rates->slow_rr_ms, from_ms, rr_ms,
                 rates->sustained_ms >> mean_slow);
    follow(&rates->fast, ECGP_EPISODE_TACHYCARDIA, reporter);
    follow(&rates->slow, ECGP_EPISODE_BRADYCARDIA, reporter);
}

void ecgp_rates_expire(ecgp_rates_t *rates, uint64_t now_ms, const ecgp_reporter_t *reporter) {
    if (now_ms > rates->last_ms + UNKNOWN_AFTER_MS) {
        memset(rates->bins, 0, sizeof rates->bins);
        ecgp_cusum_clear(&rates->fast.cusum, rates->last_ms);
        ecgp_cusum_clear(&rates->slow.cusum, rates->last_ms);
        ecgp_tracker_follow(reporter, ECGP_EPISODE_TACHYCARDIA, &rates->fast.cusum, 0);
        ecgp_tracker_follow(reporter, ECGP_EPISODE_BRADYCARDIA, &rates->slow.cusum, 0);
    }
}
