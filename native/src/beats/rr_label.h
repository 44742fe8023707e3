/* Labels from timing alone, for input that is only RR intervals (docs/beats.md). */
#ifndef ECGP_RR_LABEL_H
#define ECGP_RR_LABEL_H

#include <stdbool.h>
#include <stddef.h>

#include "beat.h"
#include "beats/rr_baseline.h"

#define ECGP_RR_LABEL_MAX_BEATS 2

typedef struct {
    ecgp_rr_baseline_t baseline;
    ecgp_beat_t held; /* waits for the interval that follows it */
    bool holding;
    uint8_t splits; /* intervals in a row that were split in two */
    bool split;     /* the last beat was an extra detection, so the next interval is a remainder */
} ecgp_rr_labeller_t;

void ecgp_rr_label_init(ecgp_rr_labeller_t *labeller);

/* Takes a beat whose `rr_ms` is set, and writes up to ECGP_RR_LABEL_MAX_BEATS labelled ones to
 * `out`. ECGP_LABEL_AUTO becomes N, S (premature) or Q (ends an interval that a missed or extra
 * detection has spoilt); any other label is kept. */
size_t ecgp_rr_label_beat(ecgp_rr_labeller_t *labeller, const ecgp_beat_t *in, ecgp_beat_t *out);

/* Gives up the beat that is held back, if there is one. */
size_t ecgp_rr_label_flush(ecgp_rr_labeller_t *labeller, ecgp_beat_t *out);

#endif
