/* Peaks of the envelope, and the logit that each is a QRS complex. */
#ifndef ECGP_CANDIDATE_H
#define ECGP_CANDIDATE_H

#include <stdbool.h>

#include "beats/envelope.h"
#include "beats/templates.h"

/* A peak is classified with this many frames in view: 1.3 s before it and 1 s after. */
#define ECGP_FRAMES_BEHIND 64
#define ECGP_FRAMES_AHEAD 52

typedef struct {
    uint32_t at;       /* the sample at its centre */
    int16_t logit_q8;  /* that it is a beat, whatever the rhythm */
    int16_t height_q8; /* of the envelope, as log2 */
    bool alone;        /* it is as tall as a beat, and far above all else in view */
} ecgp_candidate_t;

/* What the signal so far leads one to expect. Only beats change `height_q8`, so it cannot sink into
 * the noise when they stop. */
typedef struct {
    int16_t height_q8;     /* of recent beats */
    int16_t mismatch_q8;   /* of recent beats with the dominant template */
    int16_t noise_peak_q8; /* the height of recent peaks that were no beats */
} ecgp_levels_t;

/* Whether `frame`, which is centred on sample `at`, is a QRS candidate; if so, classifies it.
 * Call it for every frame in turn. */
bool ecgp_candidate_at(ecgp_candidate_t *candidate, const uint8_t *frame, uint32_t at,
                       ecgp_levels_t *levels, const ecgp_templates_t *templates,
                       const ecgp_history_t *history);

void ecgp_levels_add_beat(ecgp_levels_t *levels, int16_t height_q8, int16_t mismatch_q8);

#endif
