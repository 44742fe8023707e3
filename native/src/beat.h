/* A beat, as it passes from the detector to the episode rules, the measures and the records. */
#ifndef ECGP_BEAT_H
#define ECGP_BEAT_H

#include <stdint.h>

typedef struct {
    uint64_t time_ms; /* of the R peak */
    uint16_t rr_ms;   /* since the beat before; 0 after a gap, or if over ECGP_RR_MAX_MS */
    uint8_t label;    /* ecgp_label_t */
    int16_t v_logit_q8;
    int16_t mismatch_q8; /* with the dominant template (morphology.h); 0 from intervals alone */
} ecgp_beat_t;

#endif
