#include "beats/rr_baseline.h"

#include "beats/log2.h"

/* Chosen on the annotated intervals of the tuning records, nsrdb and sddb. */
#define LEAST_MARGIN_Q8 28   /* 7% */
#define ABRUPT_Q8 64         /* 16%: a beat this early is premature even with no pause after it */
#define RUN_INTERVAL_Q8 2380 /* 630 ms: a run of premature beats is at least this fast */
#define LONGEST_RUN 120      /* beats, after which a run is the new baseline */
#define MEAN_BEATS 4
#define MEAN_STEP_Q8 48 /* 14%: one pause moves the mean no more than such a change would */
#define VARIABILITY_BEATS 16
#define FIRST_VARIABILITY_Q8 12 /* 3% */
#define VARIABILITY_SLACK_Q8 8  /* lets a perfectly steady rhythm learn variability again */

static int32_t variability_margin_q8(const ecgp_rr_baseline_t *baseline) {
    return 7 * baseline->variability_q12 / (2 * 16);
}

int32_t ecgp_rr_baseline_margin_q8(const ecgp_rr_baseline_t *baseline) {
    return LEAST_MARGIN_Q8 + variability_margin_q8(baseline);
}

bool ecgp_rr_baseline_premature(const ecgp_rr_baseline_t *baseline, int32_t interval_q8,
                                int32_t next_q8) {
    if (baseline->count < 2 || baseline->run >= LONGEST_RUN) {
        return false;
    }
    int32_t early_q8 = ecgp_min(baseline->mean_q8, baseline->last_q8[0]) - interval_q8;
    if (baseline->run > 0) {
        return early_q8 > ABRUPT_Q8 && interval_q8 < RUN_INTERVAL_Q8;
    }
    int32_t margin_q8 = ecgp_rr_baseline_margin_q8(baseline);
    return (early_q8 > margin_q8 && next_q8 - interval_q8 > margin_q8 + margin_q8 / 4) ||
           early_q8 > ABRUPT_Q8 + 3 * variability_margin_q8(baseline) / 2;
}

static void learn(ecgp_rr_baseline_t *baseline, int32_t interval_q8) {
    /* Against the closer of two intervals, and clipped, so that overlooked ectopy adds little. */
    int32_t change = ecgp_min(ecgp_abs(interval_q8 - baseline->last_q8[0]),
                              ecgp_abs(interval_q8 - baseline->last_q8[1]));
    int32_t change_q12 =
        ecgp_min(16 * change, 2 * baseline->variability_q12 + 16 * VARIABILITY_SLACK_Q8);
    baseline->variability_q12 =
        ecgp_running_mean(baseline->variability_q12, change_q12, VARIABILITY_BEATS);
    if (baseline->count < MEAN_BEATS) {
        baseline->mean_q8 = ecgp_running_mean(baseline->mean_q8, interval_q8, ++baseline->count);
    } else {
        int32_t step = ecgp_limit(interval_q8 - baseline->mean_q8, MEAN_STEP_Q8);
        baseline->mean_q8 = (int16_t)(baseline->mean_q8 + step / MEAN_BEATS);
    }
    baseline->last_q8[1] = baseline->last_q8[0];
    baseline->last_q8[0] = (int16_t)interval_q8;
}

void ecgp_rr_baseline_add(ecgp_rr_baseline_t *baseline, int32_t interval_q8, bool ectopic) {
    if (!ectopic && (baseline->count == 0 || baseline->run >= LONGEST_RUN)) {
        baseline->last_q8[0] = baseline->last_q8[1] = (int16_t)interval_q8;
        baseline->variability_q12 = 16 * FIRST_VARIABILITY_Q8;
        baseline->count = baseline->run = 0;
    }
    /* The pause after an ectopic beat says nothing, unless it shows that the rate has risen. */
    if (!ectopic && (baseline->run == 0 || interval_q8 < baseline->mean_q8)) {
        learn(baseline, interval_q8);
    }
    baseline->run = ectopic ? (uint8_t)ecgp_min(baseline->run + 1, LONGEST_RUN) : 0;
}
