#include "beats/context.h"

#include <string.h>

#include "beats/log2.h"
#include "compact.h"

#define OUTLINE_RISE_UV 8000 /* keeps the sums of squares under 2^32 */
#define OUTLINE_FLOOR_BITS 5 /* closer agreement than this counts for nothing */
#define QRS_POINT 8          /* where the QRS complex begins in an outline, */
#define T_POINT 14           /* and the ST segment */

#define ONE_SECOND_Q8 2551 /* log2 of 1,000 ms */
#define JITTER_Q8 4        /* 1%: how exactly an interval is known */
#define SURE_LOGIT_Q8 (8 * ECGP_ONE_Q8)

/* The spans of the running means. */
#define RHYTHM_BEATS 24
#define NOISE_BEATS 4
#define P_WAVE_BEATS 12
#define SHARE_BEATS 32

/* How the slopes of two outlines differ. */
typedef struct {
    int16_t mismatch_q8; /* their squared distance, against their energy */
    int16_t distance_q8; /* in microvolts */
} difference_t;

ECGP_COMPACT static difference_t difference(const int16_t *a_uv, const int16_t *b_uv, int from,
                                            int to) {
    uint32_t apart = 1, total = 1;
    for (int i = from + 2; i < to; i++) {
        int32_t rise_a = ecgp_limit(a_uv[i] - a_uv[i - 2], OUTLINE_RISE_UV);
        int32_t rise_b = ecgp_limit(b_uv[i] - b_uv[i - 2], OUTLINE_RISE_UV);
        apart += (uint32_t)((rise_a - rise_b) * (rise_a - rise_b));
        total += (uint32_t)(rise_a * rise_a + rise_b * rise_b);
    }
    const int32_t apart_q8 = ecgp_log2_q8(apart + (total >> OUTLINE_FLOOR_BITS));
    const difference_t found = {(int16_t)(apart_q8 - ecgp_log2_q8(total)), (int16_t)(apart_q8 / 2)};
    return found;
}

int32_t ecgp_p_mismatch_q8(const ecgp_complex_t *complex, const int16_t *p_wave_uv) {
    return difference(complex->outline_uv, p_wave_uv, 0, ECGP_OUTLINE_P_POINTS).mismatch_q8;
}

/* Intervals vary less than shapes, so their ratios are scaled up. */
ECGP_COMPACT static int32_t timing_q8(int32_t ratio_q8) {
    return 4 * ecgp_limit(ratio_q8, ECGP_ONE_Q8);
}

/* log2(1 + |value| / scale), with the value's sign. */
static int32_t compressed_q8(int32_t value, int32_t scale) {
    const int32_t size_q8 =
        ecgp_log2_q8(ecgp_uabs(value) + (uint32_t)scale) - ecgp_log2_q8((uint32_t)scale);
    return value < 0 ? -size_q8 : size_q8;
}

static int32_t flag_q8(bool holds) {
    return holds ? ECGP_ONE_Q8 : 0;
}

/* A remembered interval, of which there is none at the start. */
static int32_t or_expected_q8(int32_t interval_q8, const ecgp_observed_t *beat) {
    return interval_q8 ? interval_q8 : beat->expected_q8;
}

ECGP_COMPACT ecgp_label_logits_t ecgp_context_classify(const ecgp_context_t *context,
                                                       const ecgp_templates_t *templates,
                                                       const ecgp_observed_t *beat) {
    const ecgp_template_t *dominant = &templates->slots[templates->dominant];
    const ecgp_template_t *own = &templates->slots[beat->match.slot];
    const ecgp_complex_t *complex = &beat->complex;
    const ecgp_rr_baseline_t *baseline = &context->baseline;
    const ecgp_qrs_width_t width = ecgp_morphology_width(complex->points);
    const ecgp_qrs_width_t dominant_width = ecgp_morphology_width(dominant->mean.points);
    const int16_t *dominant_uv = dominant->mean.outline_uv;
    const difference_t qrs_t =
        difference(complex->outline_uv, dominant_uv, QRS_POINT, ECGP_OUTLINE_POINTS);
    const int32_t interval_q8 = complex->interval_q8;
    const int32_t delay_q8 = interval_q8 - beat->expected_q8;
    const int32_t variability_q8 = baseline->variability_q12 / 16 + JITTER_Q8;
    const int32_t dominant_votes_q8 = compressed_q8(dominant->votes, ECGP_BEAT_SHARE);
    const int32_t features_q8[ECGP_LABEL_FEATURES] = {
        /* tools/beats/fit.py reads the first four. */
        beat->match.dominant.mismatch_q8,
        timing_q8(delay_q8),
        timing_q8(interval_q8 - or_expected_q8(context->recent_q8[0], beat)),
        ecgp_log2_q8(baseline->run + 1u) / 2,
        /* Its QRS complex and T wave, alone and against the dominant template's. */
        width.sharpness_q8,
        width.area_q8,
        width.spread_q8,
        2 * (width.sharpness_q8 - dominant_width.sharpness_q8),
        2 * (width.area_q8 - dominant_width.area_q8),
        2 * (width.spread_q8 - dominant_width.spread_q8),
        2 * ecgp_limit(complex->size_q8 - dominant->mean.size_q8, 2 * ECGP_ONE_Q8),
        qrs_t.mismatch_q8,
        qrs_t.distance_q8 - complex->size_q8,
        difference(complex->outline_uv, dominant_uv, T_POINT, ECGP_OUTLINE_POINTS).distance_q8 -
            dominant->mean.size_q8,
        ecgp_morphology_match(&beat->shape, context->last_points).mismatch_q8,
        /* Its P wave, and how well the P waves of N beats repeat, which in AF they do not. */
        ecgp_p_mismatch_q8(complex, context->p_wave_uv),
        context->p_mismatch_q8,
        /* Its prematurity, the pause after it, and whether that is compensatory. */
        2 * (interval_q8 - ONE_SECOND_Q8),
        timing_q8(interval_q8 - or_expected_q8(context->recent_q8[1], beat)),
        timing_q8(complex->delay_q8),
        timing_q8(complex->pause_q8),
        compressed_q8(delay_q8, variability_q8),
        compressed_q8(complex->pause_q8, variability_q8),
        compressed_q8(ecgp_abs(complex->pause_q8), 2 * JITTER_Q8),
        compressed_q8(ecgp_abs(delay_q8 + complex->pause_q8), 2 * JITTER_Q8),
        /* The same of its own template, where the noise has averaged out. */
        ecgp_p_mismatch_q8(&own->mean, dominant_uv),
        timing_q8(own->mean.delay_q8),
        timing_q8(own->mean.pause_q8),
        /* The rhythm so far. */
        ecgp_log2_q8((uint32_t)variability_q8) - 4 * ECGP_ONE_Q8,
        2 * context->irregularity_q8,
        2 * context->steps_q8,
        flag_q8(context->last_label == ECGP_LABEL_S),
        flag_q8(context->last_label == ECGP_LABEL_V),
        context->s_share_q12 / 4,
        context->v_share_q12 / 4,
        /* How far each of those can be trusted. */
        ecgp_log2_q8(own->count) / 2,
        (compressed_q8(own->votes, ECGP_BEAT_SHARE) - dominant_votes_q8) / 2,
        dominant_votes_q8 / 2,
        context->noise_q8,
        ecgp_min(beat->qrs_logit_q8, SURE_LOGIT_Q8) / 2,
    };
    return ecgp_label_logits(&ecgp_label_network, features_q8);
}

static void add_interval(ecgp_context_t *context, int16_t interval_q8, ecgp_label_t label) {
    ecgp_rr_baseline_add(&context->baseline, interval_q8, label != ECGP_LABEL_N);
    const int32_t span = ecgp_min(++context->intervals, RHYTHM_BEATS);
    context->intervals = (uint8_t)span;
    context->steps_q8 = ecgp_running_mean(
        context->steps_q8,
        compressed_q8(ecgp_abs(ecgp_limit(interval_q8 - context->recent_q8[0], ECGP_ONE_Q8 / 4)),
                      JITTER_Q8),
        span);
    int32_t nearest_q8 = ECGP_ONE_Q8 / 4;
    for (int i = ECGP_RECENT_INTERVALS - 1; i >= 0; i--) {
        nearest_q8 = ecgp_min(nearest_q8, ecgp_abs(interval_q8 - context->recent_q8[i]));
        context->recent_q8[i] = i > 0 ? context->recent_q8[i - 1] : interval_q8;
    }
    context->irregularity_q8 =
        ecgp_running_mean(context->irregularity_q8, compressed_q8(nearest_q8, JITTER_Q8), span);
}

static void add_p_wave(ecgp_context_t *context, const ecgp_complex_t *complex, int32_t span) {
    context->p_mismatch_q8 = ecgp_running_mean(
        context->p_mismatch_q8, ecgp_p_mismatch_q8(complex, context->p_wave_uv), span);
    for (int i = 0; i < ECGP_OUTLINE_P_POINTS; i++) {
        context->p_wave_uv[i] =
            ecgp_running_mean(context->p_wave_uv[i], complex->outline_uv[i], span);
    }
}

ECGP_COMPACT void ecgp_context_add(ecgp_context_t *context, const ecgp_templates_t *templates,
                                   const ecgp_observed_t *beat, ecgp_label_t label) {
    if (beat->timed && label != ECGP_LABEL_Q) {
        add_interval(context, beat->complex.interval_q8, label);
    }
    if (label == ECGP_LABEL_N && beat->match.slot == templates->dominant) {
        add_p_wave(context, &beat->complex,
                   ecgp_min(templates->slots[templates->dominant].count, P_WAVE_BEATS));
    }
    if (!beat->has_gap || beat->match.own.mismatch_q8 < context->noise_q8) {
        context->noise_q8 =
            ecgp_running_mean(context->noise_q8, beat->match.own.mismatch_q8, NOISE_BEATS);
    }
    context->s_share_q12 =
        ecgp_running_mean(context->s_share_q12, 16 * flag_q8(label == ECGP_LABEL_S), SHARE_BEATS);
    context->v_share_q12 =
        ecgp_running_mean(context->v_share_q12, 16 * flag_q8(label == ECGP_LABEL_V), SHARE_BEATS);
    memcpy(context->last_points, ecgp_morphology_points(&beat->shape, 0),
           sizeof context->last_points);
    context->last_label = (uint8_t)label;
}
