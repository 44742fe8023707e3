#include "rhythm/beat_quality.h"

#include "arithmetic.h"
#include "beats/filter.h"
#include "compact.h"
#include "ecgpatch/status.h"
#include "rhythm/quality.h"

#define CREDIBLE_MISMATCH_Q8 (-594) /* a correlation of 0.8 with the dominant template */
#define CERTAIN_MISMATCH_Q8 (-1100) /* and of 0.95 */

/* A beat stands alone if no slope before it, or after its T wave, reaches a quarter of its own.
 * These are samples from its R peak. */
#define QRS_REACH 20u
#define ALONE_BEFORE 160u
#define ALONE_AFTER 140u
#define ALONE_SAMPLES 90u
#define ALONE_DIVISOR 4u

/* An interval hides no beat if little of it is missing, and no change over 60 ms between the T wave
 * and the next complex reaches a quarter of those in the complexes at its ends. P waves seldom do.
 * A shorter interval has no such part. */
#define WAVE_SPAN 15u
#define T_WAVE_REACH 175u /* the QT interval is long at a slow rate */
#define SHORTEST_OPEN_SAMPLES (T_WAVE_REACH + 2 * QRS_REACH)
#define HIDDEN_BEAT_DIVISOR 4u
#define MISSING_DIVISOR 8u

/* Motion shows in changes over 160 ms. Its limit is twice the usual mismatch and a margin, which
 * leaves room for atrial fibrillation. These were chosen on mitdb's tuning records and svdb. */
#define MOTION_SPAN 40u
#define MOTION_MARGIN_Q8 28
#define HIGHEST_USUAL_Q10 (4 * 44)
#define USUAL_FALL_BEATS 4
#define NORMAL_BEATS 3

static bool stands_alone(const ecgp_history_t *history, uint32_t at) {
    const uint32_t around_uv =
        ecgp_umax(ecgp_quality_slope_uv(history, at - ALONE_BEFORE, ALONE_SAMPLES),
                  ecgp_quality_slope_uv(history, at + ALONE_AFTER, ALONE_SAMPLES));
    return around_uv * ALONE_DIVISOR <
           ecgp_quality_slope_uv(history, at - QRS_REACH, 2 * QRS_REACH);
}

bool ecgp_beat_credible(const ecgp_beat_t *beat, const ecgp_regularity_t *regularity,
                        const ecgp_history_t *history, bool in_arrest) {
    return beat->mismatch_q8 < (in_arrest ? CERTAIN_MISMATCH_Q8 : CREDIBLE_MISMATCH_Q8) ||
           ecgp_regularity_steady(regularity) ||
           stands_alone(history, (uint32_t)(beat->time_ms / ECGP_SAMPLE_MS) + ECGP_FILTER_DELAY) ||
           ecgp_regularity_repeats(regularity, history);
}

bool ecgp_beat_recognised(const ecgp_beat_t *beat, const ecgp_regularity_t *regularity,
                          const ecgp_history_t *history) {
    return beat->mismatch_q8 < CERTAIN_MISMATCH_Q8 || ecgp_regularity_repeats(regularity, history);
}

ECGP_COMPACT static uint32_t tallest_wave_uv(const ecgp_history_t *history, uint32_t from,
                                             uint32_t count) {
    uint32_t tallest = 0;
    for (; count > 0; count--, from++) {
        tallest = ecgp_umax(tallest, ecgp_uabs(ecgp_history_at(history, from) -
                                               ecgp_history_at(history, from - WAVE_SPAN)));
    }
    return tallest;
}

ECGP_COMPACT bool ecgp_interval_certain(const ecgp_regularity_t *regularity,
                                        const ecgp_history_t *history) {
    const uint32_t samples = regularity->rr_ms[0] / ECGP_SAMPLE_MS;
    if (samples <= SHORTEST_OPEN_SAMPLES) {
        return ecgp_regularity_repeats_last(regularity, history);
    }
    const uint32_t to = (uint32_t)(regularity->beat_ms / ECGP_SAMPLE_MS) + ECGP_FILTER_DELAY;
    const uint32_t from = to - samples;
    const uint32_t qrs_uv = ecgp_umin(tallest_wave_uv(history, from - QRS_REACH, 2 * QRS_REACH),
                                      tallest_wave_uv(history, to - QRS_REACH, 2 * QRS_REACH));
    return ecgp_history_gaps(history, from, samples).missing * MISSING_DIVISOR <= samples &&
           tallest_wave_uv(history, from + T_WAVE_REACH, samples - SHORTEST_OPEN_SAMPLES) *
                   HIDDEN_BEAT_DIVISOR <
               qrs_uv;
}

ECGP_COMPACT bool ecgp_motion_beat(ecgp_motion_t *motion, const ecgp_beat_t *beat,
                                   const ecgp_regularity_t *regularity,
                                   const ecgp_history_t *history) {
    const bool normal = beat->label == ECGP_LABEL_N && beat->rr_ms > 0;
    motion->normal = normal ? (uint8_t)ecgp_min(motion->normal + 1, NORMAL_BEATS) : 0;
    if (motion->normal < NORMAL_BEATS - 1) {
        return false;
    }
    const int32_t now_q10 =
        4 * (int32_t)ecgp_regularity_mismatch_q8(regularity, history, MOTION_SPAN) + 1;
    /* The usual mismatch falls within a few beats, and rises by only one step a beat. */
    const int32_t usual_q10 = motion->usual_q10 > 0 ? motion->usual_q10 : now_q10;
    motion->usual_q10 = (int16_t)ecgp_min(
        usual_q10 + ecgp_min((now_q10 - usual_q10) / USUAL_FALL_BEATS, 1), HIGHEST_USUAL_Q10);
    const bool was_suspected = motion->suspected && motion->normal == NORMAL_BEATS;
    motion->suspected = now_q10 > 2 * motion->usual_q10 + 4 * MOTION_MARGIN_Q8;
    return was_suspected && motion->suspected;
}
