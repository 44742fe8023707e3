#include "rhythm/rates.h"

#include <string.h>

#include "arithmetic.h"
#include "compact.h"

/* One long interval, which may be a pause or missed beats, counts for no more than this. */
#define HEAVIEST_INTERVAL_MS 2000
#define LONGEST_IN_MEAN_MS 4000u
#define RECOVERY_MS 10000
#define UNKNOWN_AFTER_MS 10000u
/* An extreme rate must last this long, whatever `sustained_ms` is. A high alarm for a slow one
 * takes five intervals, or as few as three if they are over 3 s. It has eased once it has stayed
 * within the extreme limit for a minute. */
#define EXTREME_MS 7500
#define SLOW_ALARM_MS 10000
#define LONG_INTERVAL_MS 3000
#define EASED_MS 60000
#define STRETCH_MS 2000u

typedef struct {
    uint64_t from_ms;
    uint16_t rr_ms;
    int16_t weight_ms;
    uint16_t mean_rr_ms; /* over the last `sustained_ms`, or 0 */
    bool doubt;
    uint16_t sorted_bpm[ECGP_RECENT_RATES]; /* the recent rates, of which unknown ones are 0 */
} interval_t;

static uint16_t rr_at_ms(int32_t bpm) {
    return (uint16_t)(ECGP_MINUTE_MS / (uint32_t)bpm);
}

ECGP_COMPACT void ecgp_rates_init(ecgp_rates_t *rates, const ecgp_config_t *config,
                                  ecgp_input_t input) {
    rates->sustained_ms = config->rate_sustained_s * 1000;
    rates->fast.ordinary.rr_ms = rr_at_ms(config->tachycardia_bpm);
    rates->slow.ordinary.rr_ms = rr_at_ms(config->bradycardia_bpm);
    rates->fast.extreme.rr_ms =
        rr_at_ms(ecgp_max(config->extreme_tachycardia_bpm, config->tachycardia_bpm));
    rates->slow.extreme.rr_ms =
        rr_at_ms(ecgp_min(config->extreme_bradycardia_bpm, config->bradycardia_bpm));
    rates->extreme_grade = input == ECGP_INPUT_ECG ? ECGP_GRADE_HIGH : ECGP_GRADE_EXTREME;
}

ECGP_COMPACT static uint16_t rate_bpm(uint32_t intervals, uint32_t total_ms) {
    return (uint16_t)((intervals * ECGP_MINUTE_MS + total_ms / 2) / total_ms);
}

/* Takes in an interval, and returns the mean interval over the last `sustained_ms`, or 0 if there
 * have not been so many. */
static uint16_t mean_rr_ms(ecgp_rates_t *rates, uint16_t rr_ms) {
    ecgp_rate_bin_t *bins = rates->history.bins;
    if (bins[0].total_ms >= rates->sustained_ms / (ECGP_RATE_BINS - 2)) {
        memmove(bins + 1, bins, sizeof rates->history.bins - sizeof *bins);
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
    return (uint16_t)(left_ms == 0 ? 16u * (uint32_t)rates->sustained_ms / intervals_q4 : 0);
}

/* Takes in an interval, and sorts the recent rates. Their ranks ignore a pause or a missed beat. */
static void sort_recent(ecgp_rate_history_t *history, interval_t *interval) {
    ecgp_rate_bin_t *stretch = &history->stretch;
    stretch->intervals++;
    stretch->total_ms = (uint16_t)(stretch->total_ms + interval->rr_ms);
    if (stretch->total_ms >= STRETCH_MS) {
        memmove(history->recent_bpm + 1, history->recent_bpm,
                sizeof history->recent_bpm - sizeof *history->recent_bpm);
        history->recent_bpm[0] = rate_bpm(stretch->intervals, stretch->total_ms);
        stretch->intervals = stretch->total_ms = 0;
    }
    for (int i = 0; i < ECGP_RECENT_RATES; i++) {
        int at = i;
        for (; at > 0 && interval->sorted_bpm[at - 1] > history->recent_bpm[i]; at--) {
            interval->sorted_bpm[at] = interval->sorted_bpm[at - 1];
        }
        interval->sorted_bpm[at] = history->recent_bpm[i];
    }
}

ECGP_COMPACT static bool is_beyond(const ecgp_rate_limit_t *limit, bool slow, uint32_t rr_ms) {
    return slow ? rr_ms > limit->rr_ms : rr_ms > 0 && rr_ms < limit->rr_ms;
}

/* The mean of two intervals decides, since they may be long and short by turns. So as not to delay
 * the alarm, one alone may count before it. */
ECGP_COMPACT static bool is_extreme(const ecgp_rates_t *rates, bool slow, uint16_t rr_ms) {
    const ecgp_rate_limit_t *limit = slow ? &rates->slow.extreme : &rates->fast.extreme;
    const uint32_t last_ms = rates->history.last_rr_ms;
    return is_beyond(limit, slow, (rr_ms + (last_ms > 0 ? last_ms : rr_ms)) / 2) ||
           (!limit->cusum.on && is_beyond(limit, slow, rr_ms));
}

ECGP_COMPACT bool ecgp_rates_extreme(const ecgp_rates_t *rates, uint16_t rr_ms) {
    return is_extreme(rates, false, rr_ms) || is_extreme(rates, true, rr_ms);
}

/* Time beyond the limit is evidence for it, and time within it against. Returns the mean rate that
 * has just turned it on, or 0. */
ECGP_COMPACT static uint16_t add_interval(ecgp_rate_limit_t *limit, int32_t evidence_ms,
                                          const interval_t *interval, int32_t to_set_ms,
                                          int32_t to_clear_ms) {
    const bool was_on = limit->cusum.on;
    if (limit->cusum.sum == 0 || limit->intervals == UINT16_MAX) {
        limit->intervals = 0;
        limit->total_ms = 0;
    }
    limit->intervals++;
    limit->total_ms += interval->rr_ms;
    ecgp_cusum_add(&limit->cusum, evidence_ms, interval->from_ms, to_set_ms, to_clear_ms);
    return limit->cusum.on && !was_on ? rate_bpm(limit->intervals, limit->total_ms) : 0;
}

/* Returns the rate, if it has just become extreme, or 0. */
static uint16_t test_extreme(ecgp_rates_t *rates, bool slow, const interval_t *interval) {
    ecgp_rate_limit_t *limit = slow ? &rates->slow.extreme : &rates->fast.extreme;
    const bool beyond = is_extreme(rates, slow, interval->rr_ms);
    /* From a strap, a very long interval is more often a dropout. */
    const bool slow_on_ecg = slow && rates->extreme_grade == ECGP_GRADE_HIGH;
    const int32_t weight_ms =
        interval->weight_ms +
        ecgp_clamp(interval->rr_ms - LONG_INTERVAL_MS, 0, slow_on_ecg ? HEAVIEST_INTERVAL_MS : 0);
    const int32_t to_set_ms = slow_on_ecg ? SLOW_ALARM_MS : EXTREME_MS;
    /* An interval in doubt is no evidence, but the mean rate would be wrong without it. */
    const int32_t evidence_ms = !beyond ? -weight_ms : interval->doubt ? 0 : weight_ms;
    const uint16_t bpm = add_interval(limit, evidence_ms, interval, to_set_ms, EASED_MS);
    /* Most of the time can lie in extreme intervals though the rate is not extreme. */
    if (bpm > 0 && !is_beyond(limit, slow, limit->total_ms / limit->intervals)) {
        limit->cusum.on = false;
        return 0;
    }
    return bpm;
}

ECGP_COMPACT static void follow(ecgp_rates_t *rates, bool slow, const interval_t *interval,
                                const ecgp_reporter_t *reporter) {
    ecgp_rate_side_t *side = slow ? &rates->slow : &rates->fast;
    ecgp_rate_limit_t *ordinary = &side->ordinary;
    const uint16_t extreme_bpm = test_extreme(rates, slow, interval);
    /* A rate so far out that it takes the mean beyond the limit need last only half as long. */
    const int32_t to_set_ms =
        extreme_bpm > 0 ? 0
                        : rates->sustained_ms >> is_beyond(ordinary, slow, interval->mean_rr_ms);
    const bool was_on = ordinary->cusum.on;
    const bool beyond = extreme_bpm > 0 || is_beyond(ordinary, slow, interval->rr_ms);
    const uint16_t onset_bpm =
        add_interval(ordinary, beyond ? interval->weight_ms : -interval->weight_ms, interval,
                     to_set_ms, RECOVERY_MS);
    const ecgp_episode_kind_t kind = slow ? ECGP_EPISODE_BRADYCARDIA : ECGP_EPISODE_TACHYCARDIA;
    if (!ordinary->cusum.on) {
        if (was_on) {
            ecgp_cusum_clear(&side->extreme.cusum, interval->from_ms);
        }
        ecgp_tracker_end(reporter, kind, ordinary->cusum.changed_ms);
        return;
    }
    const uint16_t *sorted_bpm = interval->sorted_bpm;
    ecgp_rate_t rate = {ordinary->cusum.changed_ms, sorted_bpm[ECGP_RECENT_RATES / 2],
                        sorted_bpm[slow ? ECGP_RECENT_RATES - 2 : 1],
                        side->extreme.cusum.on ? rates->extreme_grade : ECGP_GRADE_ORDINARY};
    if (extreme_bpm > 0 || onset_bpm > 0) {
        rate.bpm = rate.held_bpm = extreme_bpm > 0 ? extreme_bpm : onset_bpm;
    } else if (sorted_bpm[0] == 0) {
        return;
    }
    ecgp_tracker_rate(reporter, kind, &rate);
}

ECGP_COMPACT void ecgp_rates_beat(ecgp_rates_t *rates, uint64_t time_ms, uint16_t rr_ms, bool doubt,
                                  const ecgp_reporter_t *reporter) {
    interval_t interval = {.from_ms = time_ms - rr_ms,
                           .rr_ms = rr_ms,
                           .weight_ms = (int16_t)ecgp_min(rr_ms, HEAVIEST_INTERVAL_MS),
                           .doubt = doubt};
    ecgp_rates_expire(rates, interval.from_ms, reporter);
    rates->last_ms = time_ms;
    interval.mean_rr_ms = mean_rr_ms(rates, (uint16_t)ecgp_umin(rr_ms, LONGEST_IN_MEAN_MS));
    sort_recent(&rates->history, &interval);
    follow(rates, false, &interval, reporter);
    follow(rates, true, &interval, reporter);
    rates->history.last_rr_ms = rr_ms;
    if (interval.sorted_bpm[0] > 0 && ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        const ecgp_rate_t rate = {.bpm = interval.sorted_bpm[ECGP_RECENT_RATES / 2],
                                  .held_bpm = interval.sorted_bpm[1]};
        ecgp_tracker_rate(reporter, ECGP_EPISODE_VT, &rate);
    }
}

ECGP_COMPACT static void forget(ecgp_rate_side_t *side, ecgp_episode_kind_t kind, uint64_t last_ms,
                                const ecgp_reporter_t *reporter) {
    ecgp_cusum_clear(&side->extreme.cusum, last_ms);
    ecgp_cusum_clear(&side->ordinary.cusum, last_ms);
    ecgp_tracker_end(reporter, kind, side->ordinary.cusum.changed_ms);
}

ECGP_COMPACT void ecgp_rates_expire(ecgp_rates_t *rates, uint64_t now_ms,
                                    const ecgp_reporter_t *reporter) {
    if (now_ms > rates->last_ms + UNKNOWN_AFTER_MS) {
        memset(&rates->history, 0, sizeof rates->history);
        forget(&rates->fast, ECGP_EPISODE_TACHYCARDIA, rates->last_ms, reporter);
        forget(&rates->slow, ECGP_EPISODE_BRADYCARDIA, rates->last_ms, reporter);
    }
}
