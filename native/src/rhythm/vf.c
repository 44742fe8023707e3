/* The constants here were chosen on cudb and vfdb (docs/episodes.md). */
#include "rhythm/vf.h"

#include "arithmetic.h"
#include "compact.h"

#define LOWEST_LOGIT_Q8 (-8 * ECGP_ONE_Q8)

/* At high rates narrow complexes no longer stand out from tall T waves. But they are sharp and they
 * repeat, and the sharper they are, the less exactly they need to. */
#define SHARPNESS_PER_MISMATCH 2u

/* Below either floor the wave is baseline noise, whatever its shape. The second is a share of what
 * the wearer's QRS complexes gave, so that it follows the gain. */
#define FLOOR_UV 5
#define FLOOR_QRS_DIVISOR 5
#define QRS_WINDOWS 16
#define LARGEST_QRS_WAVE_UV 400 /* so that artefacts cannot raise the floor over coarse VF */

/* Narrow complexes score under this, and wide ones above. The excess is averaged over a minute
 * and counts against VF, so that a wearer's own wide rhythm neither starts nor prolongs it. */
#define NARROW_LOGIT_Q8 (-5 * ECGP_ONE_Q8)
#define HIGHEST_BASELINE_Q8 (7 * ECGP_ONE_Q8)
#define BASELINE_WINDOWS 64
#define RESEMBLING_WINDOWS 4

/* The lower of the two logits decides, after these allowances. The network's is raised a little,
 * and more so once the alarm is on, so that movement does not end it. The logistic model's is drawn
 * towards a higher one from the network, which knows slow flutter better, and is raised where the
 * edges of gaps have lowered it. */
#define ARTEFACT_MARGIN_Q8 (ECGP_ONE_Q8 / 4)
#define STAY_MARGIN_Q8 (2 * ECGP_ONE_Q8)
#define LIFT_EIGHTHS 3
#define BROKEN_MARGIN_Q8 (2 * ECGP_ONE_Q8)
#define FEATURE_GAIN 8 /* spreads the features over the network's range */

/* No window counts for more than this, so an alarm takes at least four. */
#define MOST_EVIDENCE_Q8 (3 * ECGP_ONE_Q8)
#define TO_SET_Q8 (12 * ECGP_ONE_Q8)

/* A short burst ends after four clear windows. Established VF takes up to eighteen, so that it
 * outlasts movement, chest compressions and a failed shock. Its end is dated back all the same. */
#define FIRST_TO_CLEAR_Q8 (12 * ECGP_ONE_Q8)
#define TO_CLEAR_STEP_Q8 (8 * ECGP_ONE_Q8)
#define LAST_TO_CLEAR_Q8 (52 * ECGP_ONE_Q8)
#define STAY_BIAS_Q8 ECGP_ONE_Q8
#define MOST_SUPPORT_Q8 (2 * ECGP_ONE_Q8)
#define MOST_AGAINST_IF_FAINT_Q8 (7 * ECGP_ONE_Q8) /* so that asystole is not kept waiting */
/* Windows with gaps, as clipped VF has, cannot end it until there have been this many in a row. */
#define BROKEN_WINDOWS 30
/* Fragments of any rhythm can look like VF. A window with over a third missing cannot help
 * to begin it until this much signal has passed since a beat of the wearer's usual shape. */
#define FRAGMENTARY_Q8 (ECGP_ONE_Q8 / 3)
#define USUAL_HOLD_Q8 (2 * ECGP_ONE_Q8)

static bool is_faint(const ecgp_vf_t *vf, const ecgp_vf_window_t *window) {
    return window->wave_uv < FLOOR_UV || window->wave_uv * 16 < vf->qrs_wave_q4 / FLOOR_QRS_DIVISOR;
}

static bool is_conducted(const ecgp_vf_window_t *window) {
    const uint32_t mismatch_q8 = ecgp_umin(window->features_q8[ECGP_VF_FAST_MISMATCH],
                                           window->features_q8[ECGP_VF_SLOW_MISMATCH]);
    return window->features_q8[ECGP_VF_SHARPNESS] >
           ECGP_WIDE_QRS_Q8 + SHARPNESS_PER_MISMATCH * mismatch_q8;
}

static int32_t rhythm_logit_q8(const ecgp_vf_window_t *window) {
    int32_t logit_q12 = ecgp_vf_model.bias_q4 * ECGP_ONE_Q8;
    for (int i = 0; i < ECGP_VF_RHYTHM_FEATURES; i++) {
        logit_q12 += ecgp_vf_model.weights_q4[i] * window->features_q8[i];
    }
    return ecgp_limit(logit_q12 / 16, -LOWEST_LOGIT_Q8);
}

static int32_t artefact_logit_q8(const ecgp_vf_window_t *window) {
    int32_t features_q8[ECGP_VF_FEATURES];
    for (int i = 0; i < ECGP_VF_FEATURES; i++) {
        features_q8[i] = (window->features_q8[i] - ECGP_ONE_Q8 / 2) * FEATURE_GAIN;
    }
    const int32_t logit_q8 = ecgp_qrs_logit_q8(&ecgp_vf_model.artefact, features_q8);
    return ecgp_limit(logit_q8 + ARTEFACT_MARGIN_Q8, -LOWEST_LOGIT_Q8);
}

static int32_t excess_q8(const ecgp_vf_t *vf) {
    return vf->baseline_q8 > 0 ? vf->baseline_q8 : 0;
}

static int32_t evidence_to_begin(ecgp_vf_t *vf, const ecgp_vf_window_t *window) {
    const int32_t evidence_q8 = vf->logit_q8 - excess_q8(vf) * 3 / 8;
    const int32_t baseline_q8 = ecgp_clamp(vf->logit_q8 - NARROW_LOGIT_Q8,
                                           LOWEST_LOGIT_Q8 - NARROW_LOGIT_Q8, HIGHEST_BASELINE_Q8);
    vf->baseline_q8 += (baseline_q8 - vf->baseline_q8) / BASELINE_WINDOWS;
    vf->to_clear_q8 = FIRST_TO_CLEAR_Q8;
    vf->broken_windows = 0;
    const int32_t missing_q8 = window->features_q8[ECGP_VF_MISSING];
    const bool held = vf->usual_hold_q8 > 0 && missing_q8 > FRAGMENTARY_Q8;
    vf->usual_hold_q8 = (int16_t)ecgp_max(vf->usual_hold_q8 - (ECGP_ONE_Q8 - missing_q8), 0);
    return ecgp_clamp(evidence_q8, LOWEST_LOGIT_Q8, held ? 0 : MOST_EVIDENCE_Q8);
}

static int32_t evidence_to_stay(ecgp_vf_t *vf, const ecgp_vf_window_t *window, int32_t logit_q8) {
    const int32_t evidence_q8 = logit_q8 - excess_q8(vf) / 2;
    if (evidence_q8 > 0 && vf->to_clear_q8 < LAST_TO_CLEAR_Q8) {
        vf->to_clear_q8 += TO_CLEAR_STEP_Q8;
    }
    const bool has_gap = window->features_q8[ECGP_VF_MISSING] > 0;
    vf->broken_windows = has_gap && evidence_q8 <= 0 ? vf->broken_windows + 1 : 0;
    int32_t most_against_q8 = is_faint(vf, window) ? MOST_AGAINST_IF_FAINT_Q8 : MOST_EVIDENCE_Q8;
    if (has_gap && vf->broken_windows <= BROKEN_WINDOWS) {
        most_against_q8 = 1; /* which still marks where the end will be dated to */
    }
    return ecgp_clamp(evidence_q8 + STAY_BIAS_Q8, -most_against_q8, MOST_SUPPORT_Q8);
}

ECGP_COMPACT void ecgp_vf_update(ecgp_vf_t *vf, const ecgp_vf_window_t *window, uint64_t now_ms) {
    if (window->narrow && !window->broken && !vf->cusum.on) {
        const int32_t wave_q4 = 16 * ecgp_clamp(window->wave_uv, 0, LARGEST_QRS_WAVE_UV);
        vf->qrs_wave_q4 += (wave_q4 - vf->qrs_wave_q4) / QRS_WINDOWS;
    }
    int32_t rhythm_q8 = LOWEST_LOGIT_Q8, artefact_q8 = LOWEST_LOGIT_Q8;
    if (!window->narrow && !is_conducted(window) && !is_faint(vf, window)) {
        rhythm_q8 = rhythm_logit_q8(window);
        artefact_q8 = artefact_logit_q8(window);
        rhythm_q8 += ecgp_max(artefact_q8 - rhythm_q8, 0) * LIFT_EIGHTHS / 8;
    }

    vf->rhythm_q8 =
        ecgp_running_mean(vf->rhythm_q8, ecgp_max(rhythm_q8 - excess_q8(vf) / 2, -MOST_EVIDENCE_Q8),
                          RESEMBLING_WINDOWS);
    vf->logit_q8 = ecgp_min(rhythm_q8 + (window->broken ? BROKEN_MARGIN_Q8 : 0), artefact_q8);
    const int32_t evidence_q8 =
        vf->cusum.on
            ? evidence_to_stay(vf, window, ecgp_min(rhythm_q8, artefact_q8 + STAY_MARGIN_Q8))
            : evidence_to_begin(vf, window);
    /* The first window to show a change has it near its middle, or before. */
    const uint64_t from_ms = ecgp_before_ms(now_ms, ECGP_VF_WINDOW_MS * 3 / 4);
    ecgp_cusum_add(&vf->cusum, evidence_q8, from_ms, TO_SET_Q8, vf->to_clear_q8);
}

void ecgp_vf_usual_beat(ecgp_vf_t *vf) {
    vf->usual_hold_q8 = USUAL_HOLD_Q8;
}

void ecgp_vf_stop(ecgp_vf_t *vf, uint64_t now_ms) {
    if (vf->cusum.sum < FIRST_TO_CLEAR_Q8) {
        vf->cusum.sum = 0;
    }
    ecgp_cusum_clear(&vf->cusum, now_ms);
}
