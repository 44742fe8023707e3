#include "beats/label.h"

#include <string.h>

#include "beats/log2.h"
#include "compact.h"

/* Samples. */
#define QRS_REACH 20 /* a gap this near its centre spoils a complex */
#define OUTLINE_STEP 6
#define OUTLINE_BEFORE 66
#define PEAK_SEARCH 14
#define PEAK_BASE 18     /* the baseline under a complex is taken this far either side of it */
#define LONGEST 1000     /* a longer interval is a gap or an arrest, and says nothing of a beat */
#define OUT_OF_SIGHT 400 /* with no next beat in sight, the interval is at least this */

/* Intervals, as log2 of milliseconds. */
#define TWO_SECONDS_Q8 2807
#define ONE_SECOND_Q8 2551
#define SLOW_Q8 2363 /* 100 beats a minute */
#define FAST_Q8 2266 /* 130 beats a minute */
/* Their ratios. */
#define EARLY_Q8 20     /* 5% */
#define REGULAR_Q8 16   /* 4% */
#define ON_TIME_Q8 50   /* 15% */
#define TOO_LONG_Q8 100 /* 31% */

/* The mismatch at a correlation of 0.7, within which the peaks of two complexes correspond. */
#define SAME_WAVES_Q8 (-450)
#define SAME_P_WAVE_Q8 (-700)  /* 0.85 */
#define MONOMORPHIC_Q8 (-1000) /* 0.93 */
#define IDENTICAL_Q8 (-1400)   /* 0.98 */

/* QRS widths, as width_q8 gives them. */
#define WIDER_Q8 56      /* how far that of one morphology varies */
#define NARROW_Q8 (-32)  /* nine in ten wearers' PVCs are wider */
#define WIDE_Q8 90       /* three in four wearers' are */
#define VERY_WIDE_Q8 220 /* 19 in 20 wearers' conducted beats are narrower */

#define SURE_LOGIT_Q8 (8 * ECGP_ONE_Q8)
#define UNSURE_LOGIT_Q8 (-ECGP_ONE_Q8 / 2) /* of being a beat: only the rhythm chose it */
#define NOT_V_LOGIT_Q8 (-2 * ECGP_ONE_Q8)  /* clearly not ventricular */
#define TEMPLATE_BEATS 8
#define TEMPLATE_PARTS 3 /* a template's mean logit counts for one part in this many */

/* A long run of S survives one irregular or unknown beat in five, or four in a row. */
#define SVT_MISFIT_COST 4
#define SVT_MOST_CREDIT 17
#define SVT_ONSET_CREDIT 3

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

/* The interval that starts at sample `from`, or 0 if a gap, or the end of the input, may have
 * hidden a beat in it. */
static int32_t measured_q8(const ecgp_history_t *history, uint32_t from, uint32_t samples,
                           int32_t baseline_q8) {
    const int32_t interval_q8 = ecgp_log2_q8(samples * ECGP_SAMPLE_MS);
    if (samples > LONGEST || (uint32_t)history->count - from < samples ||
        (interval_q8 > baseline_q8 + TOO_LONG_Q8 &&
         ecgp_history_gaps(history, from, samples).longest > ECGP_HARMLESS_GAP_SAMPLES)) {
        return 0;
    }
    return ecgp_min(interval_q8, TWO_SECONDS_Q8);
}

/* The baseline stands in for an interval that cannot be measured. */
static void describe_timing(ecgp_observed_t *beat, const ecgp_labeller_t *labeller,
                            const ecgp_choice_t *choice, const ecgp_history_t *history) {
    const ecgp_context_t *context = &labeller->context;
    const ecgp_template_t *dominant = &labeller->templates.slots[labeller->templates.dominant];
    const uint32_t at = choice->candidate.at;
    const int32_t baseline_q8 = context->baseline.mean_q8;
    const int32_t before_q8 =
        context->last_label == ECGP_LABEL_Q
            ? 0
            : measured_q8(history, at - choice->since, choice->since, baseline_q8);
    const int32_t after_q8 =
        measured_q8(history, at, choice->until ? choice->until : OUT_OF_SIGHT, baseline_q8);
    beat->timed = before_q8 != 0;
    beat->expected_q8 = (int16_t)(baseline_q8 ? baseline_q8 : after_q8 ? after_q8 : ONE_SECOND_Q8);
    ecgp_complex_t *complex = &beat->complex;
    complex->interval_q8 = beat->timed ? (int16_t)before_q8 : beat->expected_q8;
    complex->delay_q8 = ecgp_limit(
        complex->interval_q8 - (dominant->count ? dominant->mean.interval_q8 : beat->expected_q8),
        ECGP_ONE_Q8);
    complex->pause_q8 =
        ecgp_limit((after_q8 ? after_q8 : beat->expected_q8) - complex->interval_q8, ECGP_ONE_Q8);
}

static int32_t width_q8(const ecgp_complex_t *complex) {
    const ecgp_qrs_width_t width = ecgp_morphology_width(complex->points);
    return (width.area_q8 - width.sharpness_q8) / 2;
}

static bool may_be_premature(const ecgp_context_t *context, const ecgp_observed_t *beat) {
    const int32_t interval_q8 = beat->complex.interval_q8;
    return beat->timed &&
           interval_q8 < ecgp_max(beat->expected_q8, context->recent_q8[0]) - EARLY_Q8 &&
           ecgp_rr_baseline_allows_premature(&context->baseline, interval_q8);
}

/* The network's logits, within two rules, and with V weighed against the template's record. */
static ecgp_label_logits_t classify(ecgp_labeller_t *labeller, const ecgp_observed_t *beat,
                                    bool premature) {
    ecgp_templates_t *templates = &labeller->templates;
    const ecgp_template_t *dominant = &templates->slots[templates->dominant];
    ecgp_template_t *own = &templates->slots[beat->match.slot];
    const ecgp_complex_t *complex = &beat->complex;
    const bool typical =
        own == dominant &&
        (!beat->match.known || beat->match.dominant.mismatch_q8 < ECGP_CLOSE_MATCH_Q8);
    ecgp_label_logits_t logits = {-SURE_LOGIT_Q8, -SURE_LOGIT_Q8};
    if (premature || !typical) {
        logits = ecgp_context_classify(&labeller->context, templates, beat);
    }
    /* A beat that is on time and no wider than the dominant one shows a shift of axis, not a PVC.
     * And beats that closely match the dominant template never make a run of V. */
    const bool on_time =
        ecgp_abs(complex->delay_q8) < ON_TIME_Q8 / 2 && complex->pause_q8 < ON_TIME_Q8 / 2;
    if (logits.v_q8 > 2 * NOT_V_LOGIT_Q8 &&
        ((on_time && width_q8(complex) < width_q8(&dominant->mean) + WIDER_Q8) ||
         (typical && labeller->context.last_label == ECGP_LABEL_V))) {
        logits.v_q8 = 2 * NOT_V_LOGIT_Q8;
    }
    own->v_logit_q8 = ecgp_running_mean(own->v_logit_q8, ecgp_limit(logits.v_q8, SURE_LOGIT_Q8),
                                        ecgp_min(own->count, TEMPLATE_BEATS));
    if (own != dominant) {
        logits.v_q8 = ecgp_running_mean(logits.v_q8, own->v_logit_q8, TEMPLATE_PARTS);
    }
    return logits;
}

/* Whether a beat belongs to an SVT: a sudden tachycardia that is regular, as AF and noise are not,
 * and that lacks the sinus P wave. */
static bool is_svt(ecgp_labeller_t *labeller, const ecgp_observed_t *beat) {
    const ecgp_context_t *context = &labeller->context;
    const int32_t interval_q8 = beat->complex.interval_q8;
    const bool sudden = ecgp_rr_baseline_sudden_tachycardia(&context->baseline, interval_q8);
    const bool fits = sudden && beat->match.known &&
                      ecgp_abs(interval_q8 - context->recent_q8[0]) < REGULAR_Q8 &&
                      ecgp_p_mismatch_q8(&beat->complex, context->p_wave_uv) > SAME_P_WAVE_Q8;
    const int32_t credit = labeller->svt_credit + (fits ? 1 : -SVT_MISFIT_COST);
    labeller->svt_credit = (uint8_t)ecgp_clamp(credit, 0, SVT_MOST_CREDIT);
    return sudden && credit >= (context->baseline.run > 0 ? 1 : SVT_ONSET_CREDIT);
}

/* Whether a beat belongs to a regular, monomorphic, wide-complex tachycardia. That is V whatever
 * the network says, so that neither a learnt template nor the length of the run can hide VT. */
static bool is_vt(const ecgp_labeller_t *labeller, const ecgp_observed_t *beat, bool sudden) {
    const ecgp_context_t *context = &labeller->context;
    const ecgp_complex_t *complex = &beat->complex;
    const int32_t change_q8 = ecgp_abs(complex->interval_q8 - context->recent_q8[0]);
    const int32_t next_change_q8 = ecgp_abs(complex->pause_q8);
    /* It takes three regular intervals to begin, and two once the run is under way. */
    const int32_t irregular_q8 = context->baseline.run >= ECGP_RR_SHORT_RUN
                                     ? ecgp_min(change_q8, next_change_q8)
                                     : ecgp_max(change_q8, next_change_q8);
    if (complex->interval_q8 >= SLOW_Q8 || irregular_q8 > ON_TIME_Q8 / 2 ||
        context->noise_q8 > MONOMORPHIC_Q8) {
        return false;
    }
    const ecgp_template_t *own = &labeller->templates.slots[beat->match.slot];
    const ecgp_template_t *dominant = &labeller->templates.slots[labeller->templates.dominant];
    const int32_t own_q8 = width_q8(&own->mean);
    if (labeller->ventricular_dominant && own_q8 > labeller->wide_from_q8) {
        return true;
    }
    /* The rest has less to go on, and the artefact of a runner's stride must not pass. */
    if (context->noise_q8 > IDENTICAL_Q8 || own_q8 < NARROW_Q8) {
        return false;
    }
    return (own != dominant && own->v_lead >= ECGP_ESTABLISHED_BEATS) ||
           (sudden && own_q8 > ecgp_max(width_q8(&dominant->mean) + 2 * WIDER_Q8, WIDE_Q8)) ||
           (complex->interval_q8 < FAST_Q8 && own_q8 > VERY_WIDE_Q8);
}

static ecgp_label_t label_of(ecgp_labeller_t *labeller, const ecgp_observed_t *beat,
                             int16_t *v_logit_q8) {
    const bool premature = may_be_premature(&labeller->context, beat);
    const ecgp_label_logits_t logits = classify(labeller, beat, premature);
    const bool sudden = is_svt(labeller, beat);
    *v_logit_q8 = logits.v_q8;
    if (!beat->match.known && beat->qrs_logit_q8 < UNSURE_LOGIT_Q8) {
        return ECGP_LABEL_Q;
    }
    if (logits.v_q8 > 0 || is_vt(labeller, beat, sudden)) {
        return ECGP_LABEL_V;
    }
    const bool short_run = labeller->context.baseline.run < ECGP_RR_SHORT_RUN;
    return sudden || (premature && short_run && logits.s_q8 > 0) ? ECGP_LABEL_S : ECGP_LABEL_N;
}

/* A template that may be ventricular can become the dominant one only at an ordinary rate, as when
 * pacing or a bundle branch block sets in. Ventricular tachycardia never does, however long it
 * lasts. */
static bool may_vote(const ecgp_template_t *own, const ecgp_observed_t *beat, ecgp_label_t label) {
    const ecgp_complex_t *complex = &beat->complex;
    return complex->pause_q8 < ON_TIME_Q8 &&
           ((label == ECGP_LABEL_N && own->v_logit_q8 < NOT_V_LOGIT_Q8) ||
            (complex->interval_q8 > SLOW_Q8 && !beat->after_gap));
}

/* Counts a beat towards its template, and notes whether a ventricular rhythm has become dominant:
 * one that is wider than the last, and lacks its P wave. */
static void vote(ecgp_labeller_t *labeller, const ecgp_observed_t *beat, ecgp_label_t label) {
    ecgp_templates_t *templates = &labeller->templates;
    const ecgp_template_t *former = &templates->slots[templates->dominant];
    ecgp_template_t *own = &templates->slots[beat->match.slot];
    own->v_lead = (uint8_t)ecgp_clamp(own->v_lead + (label == ECGP_LABEL_V ? 1 : -1), 0, UINT8_MAX);
    ecgp_templates_count(templates, beat->match.slot, may_vote(own, beat, label));
    if (labeller->ventricular_dominant) {
        labeller->ventricular_dominant =
            width_q8(&templates->slots[templates->dominant].mean) > labeller->wide_from_q8;
    } else if (own != former && templates->dominant == beat->match.slot) {
        const int32_t own_q8 = width_q8(&own->mean), former_q8 = width_q8(&former->mean);
        labeller->wide_from_q8 = (int16_t)((own_q8 + former_q8) / 2);
        const bool was_v = own->v_lead >= ECGP_ESTABLISHED_BEATS;
        labeller->ventricular_dominant =
            labeller->context.noise_q8 < IDENTICAL_Q8 && former->count >= ECGP_ESTABLISHED_BEATS &&
            former_q8 < VERY_WIDE_Q8 &&
            own_q8 > ecgp_max(former_q8 + (was_v ? WIDER_Q8 : 2 * WIDER_Q8), NARROW_Q8) &&
            ecgp_p_mismatch_q8(&own->mean, former->mean.outline_uv) > SAME_P_WAVE_Q8;
    }
}

ECGP_COMPACT ecgp_labelled_t ecgp_label_beat(ecgp_labeller_t *labeller, const ecgp_choice_t *choice,
                                             const ecgp_history_t *history) {
    ecgp_templates_t *templates = &labeller->templates;
    const ecgp_candidate_t *candidate = &choice->candidate;
    ecgp_observed_t beat;
    ecgp_morphology_at(&beat.shape, history, candidate->at);
    beat.match = ecgp_templates_find(templates, &beat.shape);
    beat.qrs_logit_q8 = candidate->logit_q8;
    const int32_t tallest = tallest_wave(history, candidate->at);
    const int16_t peak = r_peak(templates, &beat.match, tallest);

    if (choice->since > LONGEST) {
        ecgp_rr_baseline_interrupt(&labeller->context.baseline);
    }
    ecgp_labelled_t labelled = {ECGP_LABEL_Q, peak, -SURE_LOGIT_Q8,
                                beat.match.dominant.mismatch_q8};
    /* What a gap has left of a complex must not become a template. */
    const ecgp_gaps_t gaps = ecgp_history_gaps(history, candidate->at - QRS_REACH, 2 * QRS_REACH);
    if (gaps.longest > ECGP_HARMLESS_GAP_SAMPLES && !beat.match.known &&
        templates->slots[templates->dominant].count > 0) {
        return labelled;
    }
    beat.has_gap = gaps.missing > 0;
    beat.after_gap =
        choice->since <= LONGEST &&
        ecgp_history_gaps(history, candidate->at - choice->since, choice->since).longest >
            ECGP_HARMLESS_GAP_SAMPLES;
    describe_waves(&beat.complex, &beat.shape, beat.match.own.lag, candidate, history);
    describe_timing(&beat, labeller, choice, history);
    beat.complex.peak = beat.match.known ? (int16_t)(tallest - beat.match.own.fine_lag) : peak;
    ecgp_templates_learn(templates, &beat.match, &beat.complex);

    labelled.label = label_of(labeller, &beat, &labelled.v_logit_q8);
    ecgp_context_add(&labeller->context, templates, &beat, labelled.label);
    vote(labeller, &beat, labelled.label);
    return labelled;
}
