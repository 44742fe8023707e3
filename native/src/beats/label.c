#include "beats/label.h"

#include <string.h>

#include "beats/log2.h"
#include "beats/network.h"

/* Samples. */
#define OUTLINE_STEP 6
#define OUTLINE_BEFORE 66
#define PEAK_SEARCH 14
#define PEAK_BASE 18     /* the baseline under a complex is taken this far either side of it */
#define LONGEST 1000     /* a longer interval is a gap or an arrest, and says nothing of a beat */
#define OUT_OF_SIGHT 400 /* with no next beat in sight, the interval is at least this */
#define SLOW 150         /* 100 beats a minute */

#define OUTLINE_RISE_UV 8000 /* keeps the sums of squares under 2^32 */
#define OUTLINE_FLOOR_BITS 5 /* closer agreement than this counts for nothing */
/* The mismatch at a correlation of 0.7, within which the peaks of two complexes correspond. */
#define SAME_WAVES_Q8 (-450)
#define ON_TIME_Q8 50      /* the next interval is under 15% longer */
#define ONE_SECOND_Q8 2551 /* log2 of 1,000 ms */
#define TIMING_GAIN 4      /* intervals vary less than shapes, so their features are scaled up */
#define SURE_LOGIT_Q8 (8 * ECGP_ONE_Q8)
#define UNSURE_LOGIT_Q8 (-ECGP_ONE_Q8 / 2) /* of being a beat: only the rhythm chose it */
#define NOT_V_LOGIT_Q8 (-2 * ECGP_ONE_Q8)  /* clearly not ventricular */
#define WIDER_Q8 64                        /* how far the sharpness of one morphology varies */
#define TEMPLATE_BEATS 8
#define TEMPLATE_PARTS 3 /* a template's mean logit counts for one part in this many */

/* From `at` to the top of the tallest wave near it, up or down, in ECGP_SUBSAMPLES. */
static int32_t tallest_wave(const ecgp_history_t *history, uint32_t at) {
    int16_t window_uv[2 * PEAK_BASE + 1];
    ecgp_read_window(history, at - PEAK_BASE, window_uv, sizeof window_uv / sizeof *window_uv);
    const int16_t *uv = window_uv + PEAK_BASE;
    const int32_t twice_base = uv[-PEAK_BASE] + uv[PEAK_BASE];
    int32_t top = 0, tallest = 0;
    for (int32_t i = -PEAK_SEARCH; i <= PEAK_SEARCH; i++) {
        int32_t height = ecgp_abs(2 * uv[i] - twice_base);
        top = height > tallest ? i : top;
        tallest = ecgp_max(height, tallest);
    }
    return top * ECGP_SUBSAMPLES + ecgp_vertex(uv[top - 1], uv[top], uv[top + 1]);
}

/* A beat that resembles a template is timed by its whole shape, and given that template's R peak.
 * So intervals stay exact where the top is flat or notched, or R and S are equally tall. */
static int16_t r_peak(const ecgp_templates_t *templates, const ecgp_template_match_t *match,
                      int32_t tallest) {
    int32_t peak = tallest;
    if (match->dominant.mismatch_q8 < SAME_WAVES_Q8) {
        peak = match->dominant.fine_lag + templates->slots[templates->dominant].mean.peak;
    } else if (match->known) {
        peak = match->own.fine_lag + templates->slots[match->slot].mean.peak;
    }
    return ecgp_limit(peak, ECGP_PEAK_REACH * ECGP_SUBSAMPLES);
}

static void describe_waves(ecgp_complex_t *beat, const ecgp_morphology_t *shape, int32_t lag,
                           const ecgp_candidate_t *candidate, const ecgp_history_t *history) {
    memcpy(beat->points, ecgp_morphology_points(shape, lag), sizeof beat->points);
    beat->size_q8 = shape->size_q8;
    beat->height_q8 = candidate->height_q8;
    uint32_t at = candidate->at + (uint32_t)(lag - OUTLINE_BEFORE);
    for (int i = 0; i < ECGP_OUTLINE_POINTS; i++, at += OUTLINE_STEP) {
        int32_t pair_uv = ecgp_history_at(history, at - 1) + ecgp_history_at(history, at + 2);
        beat->outline_uv[i] = (int16_t)(pair_uv / 2);
    }
}

static int32_t as_interval_q8(uint32_t samples) {
    return ecgp_log2_q8(samples * ECGP_SAMPLE_MS);
}

static void describe_timing(ecgp_complex_t *beat, const ecgp_choice_t *choice,
                            const ecgp_template_t *dominant) {
    int32_t next = as_interval_q8(choice->until ? choice->until : OUT_OF_SIGHT);
    int32_t expected_q8 = dominant->count ? dominant->mean.interval_q8 : next;
    int32_t interval_q8 = choice->since <= LONGEST ? as_interval_q8(choice->since) : expected_q8;
    beat->interval_q8 = (int16_t)ecgp_min(interval_q8, ONE_SECOND_Q8 + ECGP_ONE_Q8);
    beat->delay_q8 = ecgp_limit(beat->interval_q8 - expected_q8, ECGP_ONE_Q8);
    beat->pause_q8 = ecgp_limit(next - beat->interval_q8, ECGP_ONE_Q8);
}

/* The squared distance between the slopes of two outlines, against their energy, as log2. */
static int32_t outline_mismatch_q8(const ecgp_complex_t *a, const ecgp_complex_t *b, int from,
                                   int to) {
    uint32_t apart = 1, total = 1;
    for (int i = from + 2; i < to; i++) {
        int32_t rise_a = ecgp_limit(a->outline_uv[i] - a->outline_uv[i - 2], OUTLINE_RISE_UV);
        int32_t rise_b = ecgp_limit(b->outline_uv[i] - b->outline_uv[i - 2], OUTLINE_RISE_UV);
        apart += (uint32_t)((rise_a - rise_b) * (rise_a - rise_b));
        total += (uint32_t)(rise_a * rise_a + rise_b * rise_b);
    }
    return ecgp_max(ecgp_log2_q8(apart + (total >> OUTLINE_FLOOR_BITS)) - ecgp_log2_q8(total),
                    -OUTLINE_FLOOR_BITS * ECGP_ONE_Q8);
}

static int32_t votes(const ecgp_template_t *slot) {
    return ecgp_log2_q8(slot->votes + (uint32_t)ECGP_BEAT_SHARE) - ecgp_log2_q8(ECGP_BEAT_SHARE);
}

static int32_t classify(const ecgp_labeller_t *labeller, const ecgp_complex_t *beat,
                        const ecgp_morphology_t *shape, const ecgp_template_match_t *match,
                        int32_t qrs_logit_q8) {
    const ecgp_template_t *dominant = &labeller->templates.slots[labeller->templates.dominant];
    const ecgp_template_t *own = &labeller->templates.slots[match->slot];
    const ecgp_qrs_width_t width = ecgp_morphology_width(beat->points);
    const ecgp_qrs_width_t dominant_width = ecgp_morphology_width(dominant->mean.points);
    const int32_t features[ECGP_FEATURES] = {
        /* How it differs from the dominant template. */
        match->dominant.mismatch_q8,
        outline_mismatch_q8(beat, &dominant->mean, ECGP_OUTLINE_P_POINTS, ECGP_OUTLINE_POINTS),
        outline_mismatch_q8(beat, &dominant->mean, 0, ECGP_OUTLINE_P_POINTS + 1),
        width.sharpness_q8 - dominant_width.sharpness_q8,
        width.area_q8 - dominant_width.area_q8,
        width.spread_q8 - dominant_width.spread_q8,
        ecgp_limit(beat->size_q8 - dominant->mean.size_q8, 2 * ECGP_ONE_Q8),
        /* Its own shape and timing. */
        width.sharpness_q8,
        width.area_q8,
        width.spread_q8,
        TIMING_GAIN * beat->delay_q8,
        TIMING_GAIN * beat->pause_q8,
        TIMING_GAIN * ecgp_limit(beat->delay_q8 + beat->pause_q8, ECGP_ONE_Q8),
        ecgp_morphology_match(shape, labeller->last_points).mismatch_q8,
        /* The same of its own template, where the noise has averaged out. */
        outline_mismatch_q8(&own->mean, &dominant->mean, 0, ECGP_OUTLINE_P_POINTS + 1),
        ecgp_morphology_width(own->mean.points).spread_q8 - dominant_width.spread_q8,
        TIMING_GAIN * own->mean.delay_q8,
        TIMING_GAIN * own->mean.pause_q8,
        /* How far each of those can be trusted. */
        ecgp_log2_q8(own->count),
        votes(own) - votes(dominant),
        votes(dominant),
        dominant->scatter_q8,
        ecgp_min(ecgp_rr_baseline_margin_q8(&labeller->baseline), ECGP_ONE_Q8) * 2,
        ecgp_min(qrs_logit_q8, SURE_LOGIT_Q8) / 2,
    };
    const int32_t logit_q8 = ecgp_network_logit_q8(&ecgp_ventricular_network, features);
    /* A beat that is on time and no wider than the dominant one shows a shift of axis, not a PVC.
     */
    const bool axis_shift = ecgp_abs(beat->delay_q8) < ON_TIME_Q8 / 2 &&
                            beat->pause_q8 < ON_TIME_Q8 / 2 &&
                            width.sharpness_q8 > dominant_width.sharpness_q8 - WIDER_Q8;
    return axis_shift ? ecgp_min(logit_q8, 2 * NOT_V_LOGIT_Q8) : logit_q8;
}

static bool is_ventricular(ecgp_labeller_t *labeller, const ecgp_complex_t *beat,
                           const ecgp_morphology_t *shape, const ecgp_template_match_t *match,
                           int32_t qrs_logit_q8) {
    ecgp_template_t *own = &labeller->templates.slots[match->slot];
    const bool dominant = match->slot == labeller->templates.dominant;
    const bool certain =
        dominant && (!match->known || match->dominant.mismatch_q8 < ECGP_CLOSE_MATCH_Q8);
    int32_t logit_q8 =
        certain ? -SURE_LOGIT_Q8 : classify(labeller, beat, shape, match, qrs_logit_q8);
    own->v_logit_q8 =
        ecgp_running_mean(own->v_logit_q8, logit_q8, ecgp_min(own->count, TEMPLATE_BEATS));
    return (dominant ? logit_q8
                     : ecgp_running_mean((int16_t)logit_q8, own->v_logit_q8, TEMPLATE_PARTS)) > 0;
}

/* Makes a premature N an S (a PAC), and updates the RR baseline. */
static ecgp_label_t by_timing(ecgp_labeller_t *labeller, const ecgp_choice_t *choice,
                              ecgp_label_t label) {
    if (choice->since > LONGEST || label == ECGP_LABEL_Q || labeller->last_label == ECGP_LABEL_Q) {
        return label;
    }
    /* The beat after an interpolated ventricular one is early only against that. */
    const bool after_v = labeller->last_label == ECGP_LABEL_V;
    const int32_t interval_q8 = as_interval_q8(choice->since);
    if (label == ECGP_LABEL_N && !after_v &&
        ecgp_rr_baseline_premature(&labeller->baseline, interval_q8,
                                   as_interval_q8(choice->until))) {
        label = ECGP_LABEL_S;
    }
    ecgp_rr_baseline_add(&labeller->baseline, interval_q8, label != ECGP_LABEL_N);
    return label;
}

/* A template that may be ventricular can become the dominant one only at an ordinary rate, as when
 * pacing or a bundle branch block sets in. Ventricular tachycardia never does, however long it
 * lasts. */
static bool may_vote(const ecgp_template_t *own, const ecgp_complex_t *beat,
                     const ecgp_choice_t *choice) {
    return beat->pause_q8 < ON_TIME_Q8 &&
           (own->v_logit_q8 < NOT_V_LOGIT_Q8 || choice->since > SLOW);
}

ecgp_labelled_t ecgp_label_beat(ecgp_labeller_t *labeller, const ecgp_choice_t *choice,
                                const ecgp_history_t *history) {
    ecgp_templates_t *templates = &labeller->templates;
    const ecgp_candidate_t *candidate = &choice->candidate;
    ecgp_morphology_t shape;
    ecgp_morphology_at(&shape, history, candidate->at);
    const ecgp_template_match_t match = ecgp_templates_find(templates, &shape);
    const int32_t tallest = tallest_wave(history, candidate->at);
    ecgp_labelled_t labelled = {ECGP_LABEL_N, r_peak(templates, &match, tallest),
                                match.dominant.mismatch_q8};

    ecgp_complex_t beat;
    describe_waves(&beat, &shape, match.own.lag, candidate, history);
    describe_timing(&beat, choice, &templates->slots[templates->dominant]);
    beat.peak = match.known ? (int16_t)(tallest - match.own.fine_lag) : labelled.peak;
    ecgp_templates_learn(templates, &match, &beat);

    if (is_ventricular(labeller, &beat, &shape, &match, candidate->logit_q8)) {
        labelled.label = ECGP_LABEL_V;
    }
    if (!match.known && candidate->logit_q8 < UNSURE_LOGIT_Q8) {
        labelled.label = ECGP_LABEL_Q;
    }
    labelled.label = by_timing(labeller, choice, labelled.label);
    ecgp_templates_count(templates, match.slot,
                         may_vote(&templates->slots[match.slot], &beat, choice));
    memcpy(labeller->last_points, ecgp_morphology_points(&shape, 0), sizeof labeller->last_points);
    labeller->last_label = (uint8_t)labelled.label;
    return labelled;
}
