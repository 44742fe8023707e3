/* The wearer's RR baseline: the intervals that ectopic beats left alone. Intervals are log2 of
 * milliseconds. */
#ifndef ECGP_RR_BASELINE_H
#define ECGP_RR_BASELINE_H

#include <stdbool.h>
#include <stdint.h>

#define ECGP_RR_TRUSTED 8   /* the `support` that a run of premature beats needs */
#define ECGP_RR_SHORT_RUN 3 /* beats */

typedef struct {
    int16_t mean_q8;         /* their running mean; 0 until there is one */
    int16_t last_q8[2];      /* the latest of them, newest first */
    int16_t variability_q12; /* how much one tends to differ from those before it */
    uint8_t support;         /* intervals that have borne the mean out, up to a bound */
    uint8_t run;             /* ectopic beats in a row, ending in the latest */
} ecgp_rr_baseline_t;

/* How far an interval may stray from the mean and still be normal. It widens with the rhythm's own
 * variability, so that neither sinus arrhythmia nor atrial fibrillation is ectopy. */
int32_t ecgp_rr_baseline_margin_q8(const ecgp_rr_baseline_t *baseline);

/* Whether an interval is over 120 a minute and a fifth shorter than a well supported baseline. */
bool ecgp_rr_baseline_sudden_tachycardia(const ecgp_rr_baseline_t *baseline, int32_t interval_q8);

/* Whether the beat after this interval may be called premature. A run that is no longer short must
 * be a sudden tachycardia, and any other is a change of rate. */
bool ecgp_rr_baseline_allows_premature(const ecgp_rr_baseline_t *baseline, int32_t interval_q8);

/* Takes in the interval before a beat. */
void ecgp_rr_baseline_add(ecgp_rr_baseline_t *baseline, int32_t interval_q8, bool ectopic);

/* Call after a long gap, in which the rate may have changed. */
static inline void ecgp_rr_baseline_interrupt(ecgp_rr_baseline_t *baseline) {
    baseline->support = baseline->run = 0;
}

#endif
