#include "rhythm/rates.h"

#include "arithmetic.h"

/* One long interval, which may be a pause or missed beats, counts for no more than this. */
#define HEAVIEST_INTERVAL_MS 2000
#define RECOVERY_MS 10000
#define UNKNOWN_AFTER_MS 10000u

void ecgp_rates_init(ecgp_rates_t *rates, const ecgp_config_t *config) {
    rates->sustained_ms = config->rate_sustained_s * 1000;
    rates->fast_rr_ms = (uint16_t)(ECGP_MINUTE_MS / (uint32_t)config->tachycardia_bpm);
    rates->slow_rr_ms = (uint16_t)(ECGP_MINUTE_MS / (uint32_t)config->bradycardia_bpm);
}

/* Time beyond the limit counts for the episode, and time within it against. */
static void add_interval(ecgp_extreme_t *extreme, bool beyond, const ecgp_beat_t *beat,
                         int32_t sustained_ms) {
    const int32_t weight = beat->rr_ms < HEAVIEST_INTERVAL_MS ? beat->rr_ms : HEAVIEST_INTERVAL_MS;
    if (extreme->cusum.sum == 0 || extreme->intervals == UINT16_MAX) {
        extreme->intervals = 0;
        extreme->total_ms = 0;
    }
    extreme->intervals++;
    extreme->total_ms += beat->rr_ms;
    ecgp_cusum_add(&extreme->cusum, beyond ? weight : -weight, beat->time_ms - beat->rr_ms,
                   sustained_ms, RECOVERY_MS);
}

static void follow(const ecgp_extreme_t *extreme, ecgp_episode_kind_t kind,
                   const ecgp_reporter_t *reporter) {
    const uint32_t bpm =
        (extreme->intervals * ECGP_MINUTE_MS + extreme->total_ms / 2) / extreme->total_ms;
    ecgp_tracker_follow(reporter, kind, &extreme->cusum, (uint16_t)bpm);
}

void ecgp_rates_beat(ecgp_rates_t *rates, const ecgp_beat_t *beat,
                     const ecgp_reporter_t *reporter) {
    ecgp_rates_expire(rates, beat->time_ms - beat->rr_ms, reporter);
    rates->last_ms = beat->time_ms;
    add_interval(&rates->fast, beat->rr_ms < rates->fast_rr_ms, beat, rates->sustained_ms);
    add_interval(&rates->slow, beat->rr_ms > rates->slow_rr_ms, beat, rates->sustained_ms);
    follow(&rates->fast, ECGP_EPISODE_TACHYCARDIA, reporter);
    follow(&rates->slow, ECGP_EPISODE_BRADYCARDIA, reporter);
}

void ecgp_rates_expire(ecgp_rates_t *rates, uint64_t now_ms, const ecgp_reporter_t *reporter) {
    if (now_ms > rates->last_ms + UNKNOWN_AFTER_MS) {
        ecgp_cusum_clear(&rates->fast.cusum, rates->last_ms);
        ecgp_cusum_clear(&rates->slow.cusum, rates->last_ms);
        ecgp_tracker_follow(reporter, ECGP_EPISODE_TACHYCARDIA, &rates->fast.cusum, 0);
        ecgp_tracker_follow(reporter, ECGP_EPISODE_BRADYCARDIA, &rates->slow.cusum, 0);
    }
}
