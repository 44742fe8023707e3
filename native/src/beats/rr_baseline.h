/* The wearer's RR baseline, and whether a beat is premature against it. Intervals are log2 of
 * milliseconds. */
#ifndef ECGP_RR_BASELINE_H
#define ECGP_RR_BASELINE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int16_t mean_q8;         /* the running mean of the intervals that ectopic beats left alone */
    int16_t last_q8[2];      /* the latest of them, newest first */
    int16_t variability_q12; /* how much one tends to differ from those before it */
    uint8_t count;           /* of intervals, up to a bound */
    uint8_t run;             /* ectopic beats in a row, ending in the latest */
} ecgp_rr_baseline_t;

/* How far an interval may stray from the mean and still be normal. It widens with the rhythm's own
 * variability, so that neither sinus arrhythmia nor atrial fibrillation is ectopy. */
int32_t ecgp_rr_baseline_margin_q8(const ecgp_rr_baseline_t *baseline);

/* Whether the beat between two intervals is premature. `next_q8` is 0 if it is not known. */
bool ecgp_rr_baseline_premature(const ecgp_rr_baseline_t *baseline, int32_t interval_q8,
                                int32_t next_q8);

/* Takes in the interval before a beat. */
void ecgp_rr_baseline_add(ecgp_rr_baseline_t *baseline, int32_t interval_q8, bool ectopic);

#endif
