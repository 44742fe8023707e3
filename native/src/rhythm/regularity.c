#include "rhythm/regularity.h"

#include "arithmetic.h"
#include "compact.h"
#include "ecgpatch.h"

#define ENOUGH_BEATS 4u
#define LONGEST_LINK_MS 3000u
#define STEADY_CHANGE_DIVISOR 6u
#define FAST_RR_MS 500u

#define LONGEST_GAP_SAMPLES 250u /* within an interval */
#define DUE_REACH_SAMPLES 12u
#define MOST_DIVIDED 3u

/* Slopes over 40 ms are compared every 12 ms, for up to half a second on each side of the beat. */
#define SLOPE_SAMPLES 10u
#define STRIDE_SAMPLES 3u
#define LONGEST_REACH_MS 500u
/* They may differ by this share of their size. Chosen on nstdb, cudb and vfdb. */
#define REPEAT_MISMATCH_Q8 64u

static uint8_t streak(uint8_t count, bool goes_on) {
    return goes_on ? (uint8_t)ecgp_umin(count + 1u, ENOUGH_BEATS) : 0;
}

/* The interval across gaps. If the time is half as long again as the last interval, and a gap lies
 * where the next beat was due, then beats were lost. If that keeps happening, the heart has slowed.
 */
static uint16_t across_gaps_ms(ecgp_regularity_t *regularity, const ecgp_history_t *history,
                               uint64_t elapsed_ms) {
    const uint32_t from = (uint32_t)(regularity->beat_ms / ECGP_SAMPLE_MS);
    const uint32_t samples = (uint32_t)elapsed_ms / ECGP_SAMPLE_MS + 2;
    if (regularity->beat_ms == 0 || elapsed_ms > ECGP_RR_MAX_MS) {
        return 0;
    }
    const ecgp_gaps_t gaps = ecgp_history_gaps(history, from, samples);
    if (gaps.missing == 0 || gaps.longest > LONGEST_GAP_SAMPLES) {
        return 0;
    }
    const uint32_t due = regularity->rr_ms[0] / ECGP_SAMPLE_MS;
    const uint32_t reach = due / STEADY_CHANGE_DIVISOR + DUE_REACH_SAMPLES;
    const uint32_t beats = due > 0 ? (samples + due / 2) / due : 1;
    const bool lost = beats > 1 && regularity->divided < MOST_DIVIDED &&
                      ecgp_history_gaps(history, from + due - reach, 2 * reach).longest >
                          ECGP_HARMLESS_GAP_SAMPLES;
    regularity->divided = lost ? (uint8_t)(regularity->divided + 1) : 0;
    return (uint16_t)((uint32_t)elapsed_ms / (lost ? beats : 1));
}

ECGP_COMPACT uint16_t ecgp_regularity_beat(ecgp_regularity_t *regularity,
                                           const ecgp_history_t *history, const ecgp_beat_t *beat) {
    uint16_t rr_ms = beat->rr_ms;
    if (rr_ms == 0) {
        rr_ms = across_gaps_ms(regularity, history, beat->time_ms - regularity->beat_ms);
    } else {
        regularity->divided = 0;
    }
    const uint32_t change_ms = ecgp_uabs(rr_ms - regularity->rr_ms[0]);
    regularity->linked_beats =
        streak(regularity->linked_beats, rr_ms > 0 && rr_ms < LONGEST_LINK_MS);
    regularity->steady_beats =
        streak(regularity->steady_beats, change_ms * STEADY_CHANGE_DIVISOR < rr_ms);
    regularity->beat_ms = beat->time_ms;
    regularity->rr_ms[1] = regularity->rr_ms[0];
    regularity->rr_ms[0] = rr_ms;

    return rr_ms;
}

uint32_t ecgp_regularity_rr_ms(const ecgp_regularity_t *regularity) {
    const uint32_t last_ms = regularity->rr_ms[0];
    const uint32_t before_ms = regularity->rr_ms[1];
    return before_ms > 0 ? ecgp_umin(last_ms, (last_ms + before_ms) / 2) : last_ms;
}

bool ecgp_regularity_recent(const ecgp_regularity_t *regularity, uint64_t settled_ms) {
    const uint32_t overdue_ms = ecgp_umin(2u * regularity->rr_ms[0], LONGEST_LINK_MS);
    return regularity->beat_ms > ecgp_before_ms(settled_ms, overdue_ms);
}

bool ecgp_regularity_established(const ecgp_regularity_t *regularity, uint64_t settled_ms) {
    return regularity->linked_beats == ENOUGH_BEATS &&
           ecgp_regularity_recent(regularity, settled_ms);
}

bool ecgp_regularity_steady(const ecgp_regularity_t *regularity) {
    return regularity->steady_beats == ENOUGH_BEATS;
}

bool ecgp_regularity_fast(const ecgp_regularity_t *regularity) {
    return ecgp_regularity_steady(regularity) && regularity->rr_ms[0] <= FAST_RR_MS;
}

static int32_t change_uv(const ecgp_history_t *history, uint32_t index, uint32_t span) {
    return ecgp_history_at(history, index) - ecgp_history_at(history, index - span);
}

static uint32_t mismatch_at_q8(const ecgp_regularity_t *regularity, const ecgp_history_t *history,
                               uint32_t lag_ms, uint32_t span) {
    const uint32_t reach = ecgp_umin(regularity->rr_ms[0] / 2u, LONGEST_REACH_MS) / ECGP_SAMPLE_MS;
    const uint32_t lag = (lag_ms + ECGP_SAMPLE_MS / 2) / ECGP_SAMPLE_MS;
    const uint32_t beat = (uint32_t)(regularity->beat_ms / ECGP_SAMPLE_MS);
    const uint32_t length = reach + ecgp_umin(reach, (uint32_t)history->count - beat);
    uint32_t difference = 0;
    uint32_t size = 0;
    for (uint32_t i = 0; i < length; i += STRIDE_SAMPLES) {
        const int32_t now_uv = change_uv(history, beat - reach + i, span);
        const int32_t then_uv = change_uv(history, beat - reach + i - lag, span);
        difference += ecgp_uabs(now_uv - then_uv);
        size += ecgp_uabs(now_uv) + ecgp_uabs(then_uv);
    }
    return (difference << 8) / (size + 1); /* 84 points of 17 bits leave room for the shift */
}

uint32_t ecgp_regularity_mismatch_q8(const ecgp_regularity_t *regularity,
                                     const ecgp_history_t *history, uint32_t span) {
    const uint32_t last_ms = regularity->rr_ms[0];
    if (last_ms == 0 || last_ms >= LONGEST_LINK_MS) {
        return ECGP_ONE_Q8;
    }
    return ecgp_umin(mismatch_at_q8(regularity, history, last_ms, span),
                     mismatch_at_q8(regularity, history, last_ms + regularity->rr_ms[1], span));
}

bool ecgp_regularity_repeats(const ecgp_regularity_t *regularity, const ecgp_history_t *history) {
    return ecgp_regularity_mismatch_q8(regularity, history, SLOPE_SAMPLES) < REPEAT_MISMATCH_Q8;
}

bool ecgp_regularity_repeats_last(const ecgp_regularity_t *regularity,
                                  const ecgp_history_t *history) {
    return mismatch_at_q8(regularity, history, regularity->rr_ms[0], SLOPE_SAMPLES) <
           REPEAT_MISMATCH_Q8;
}
