#include "beats/rr_baseline.h"

#include "beats/log2.h"
#include "compact.h"

/* Chosen on the annotated intervals of the tuning records, nsrdb and sddb. */
#define LEAST_MARGIN_Q8 28 /* 7% */
#define MEAN_BEATS 4
#define MEAN_STEP_Q8 48 /* 14%: one pause moves the mean no more than such a change would */
#define VARIABILITY_BEATS 16
#define FIRST_VARIABILITY_Q8 12 /* 3% */
#define VARIABILITY_SLACK_Q8 8  /* lets a perfectly steady rhythm learn variability again */

#define LEAST_SUPPORT 2
#define MOST_SUPPORT 16
#define MISSED_BEAT_Q8 170  /* 58%: an interval this far from the mean speaks against it */
#define SUDDEN_Q8 80        /* 20% shorter */
#define TACHYCARDIA_Q8 2295 /* 500 ms */

int32_t ecgp_rr_baseline_margin_q8(const ecgp_rr_baseline_t *baseline) {
    return LEAST_MARGIN_Q8 + 7 * baseline->variability_q12 / (2 * 16);
}

ECGP_COMPACT bool ecgp_rr_baseline_sudden_tachycardia(const ecgp_rr_baseline_t *baseline,
                                                      int32_t interval_q8) {
    return baseline->support >= ECGP_RR_TRUSTED &&
           interval_q8 < ecgp_min(TACHYCARDIA_Q8, baseline->mean_q8 - SUDDEN_Q8);
}

bool ecgp_rr_baseline_allows_premature(const ecgp_rr_baseline_t *baseline, int32_t interval_q8) {
    if (baseline->support < ECGP_RR_TRUSTED) {
        return baseline->support >= LEAST_SUPPORT && baseline->run == 0;
    }
    return baseline->run < ECGP_RR_SHORT_RUN ||
           ecgp_rr_baseline_sudden_tachycardia(baseline, interval_q8);
}

static void learn(ecgp_rr_baseline_t *baseline, int32_t interval_q8) {
    const int32_t step_q8 = interval_q8 - baseline->mean_q8;
    const int32_t change_q8 = ecgp_abs(interval_q8 - baseline->last_q8[0]);
    /* Against the closer of two intervals, and clipped, so that overlooked ectopy adds little. */
    const int32_t least_q8 = ecgp_min(change_q8, ecgp_abs(interval_q8 - baseline->last_q8[1]));
    const int32_t least_q12 =
        ecgp_min(16 * least_q8, 2 * baseline->variability_q12 + 16 * VARIABILITY_SLACK_Q8);
    baseline->variability_q12 =
        ecgp_running_mean(baseline->variability_q12, least_q12, VARIABILITY_BEATS);

    /* One wrong label in a tachycardia must not make that the baseline. */
    const bool suspect = ecgp_rr_baseline_sudden_tachycardia(baseline, interval_q8);
    const bool agrees = ecgp_abs(step_q8) < MISSED_BEAT_Q8 ||
                        (baseline->support < LEAST_SUPPORT && least_q8 < LEAST_MARGIN_Q8);
    /* Two intervals that agree and are far from the mean, or an early one that ends a run. */
    const bool new_rate = (change_q8 < LEAST_MARGIN_Q8 && ecgp_abs(step_q8) > SUDDEN_Q8) ||
                          (baseline->run > 1 && step_q8 < -MEAN_STEP_Q8);
    if (!suspect) {
        baseline->support = (uint8_t)(agrees ? ecgp_min(baseline->support + 1, MOST_SUPPORT)
                                             : baseline->support * 3 / 4);
    }
    if (baseline->support == 0 || (new_rate && !suspect)) {
        baseline->mean_q8 = (int16_t)interval_q8;
        baseline->support = (uint8_t)ecgp_min(baseline->support, LEAST_SUPPORT);
    } else {
        baseline->mean_q8 =
            (int16_t)(baseline->mean_q8 + ecgp_limit(step_q8, MEAN_STEP_Q8) / MEAN_BEATS);
    }
    baseline->last_q8[1] = baseline->last_q8[0];
    baseline->last_q8[0] = (int16_t)interval_q8;
}

ECGP_COMPACT void ecgp_rr_baseline_add(ecgp_rr_baseline_t *baseline, int32_t interval_q8,
                                       bool ectopic) {
    if (ectopic) {
        baseline->run = (uint8_t)ecgp_min(baseline->run + 1, UINT8_MAX);
        return;
    }
    if (baseline->mean_q8 == 0) {
        baseline->variability_q12 = 16 * FIRST_VARIABILITY_Q8;
    }
    /* The pause after an ectopic beat says nothing, unless it shows that the rate has risen. */
    if (baseline->run == 0 || interval_q8 < baseline->mean_q8 || baseline->mean_q8 == 0) {
        learn(baseline, interval_q8);
    }
    baseline->run = 0;
}
