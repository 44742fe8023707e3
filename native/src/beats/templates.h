/* Templates of the morphologies that this wearer has shown, and which of them is dominant. */
#ifndef ECGP_TEMPLATES_H
#define ECGP_TEMPLATES_H

#include <stdbool.h>

#include "beats/morphology.h"

#define ECGP_TEMPLATES 8
#define ECGP_OUTLINE_POINTS 24  /* 24 ms apart, from 264 ms before the QRS complex */
#define ECGP_OUTLINE_P_POINTS 9 /* the first of them, where a P wave would be */

#define ECGP_CLOSE_MATCH_Q8 (-1100) /* the mismatch at a correlation of 0.95 */
#define ECGP_ESTABLISHED_BEATS 8
#define ECGP_BEAT_SHARE 512

/* One beat, or the running mean of several that are alike. */
typedef struct {
    int16_t points[ECGP_MORPHOLOGY_POINTS];
    int16_t outline_uv[ECGP_OUTLINE_POINTS];

    int16_t size_q8;     /* log2, as are the next four */
    int16_t height_q8;   /* of the envelope */
    int16_t interval_q8; /* before the beat */
    int16_t delay_q8;    /* that interval against the dominant template's */
    int16_t pause_q8;    /* the interval after it against the one before */
    int16_t peak;        /* from the centre of `points` to the R peak, in ECGP_SUBSAMPLES */
} ecgp_complex_t;

typedef struct {
    ecgp_complex_t mean;
    int16_t v_logit_q8; /* the mean logit that its beats are ventricular */
    uint16_t share;     /* of recent beats, each counting ECGP_BEAT_SHARE at first */
    uint16_t votes;     /* the same, counting only beats that came on time */
    uint8_t count;      /* of its beats, up to a bound; 0 for a free slot */
    uint8_t v_lead;     /* how many more were labelled V than not, within 0 and a bound */
} ecgp_template_t;

typedef struct {
    ecgp_template_t slots[ECGP_TEMPLATES];
    uint8_t dominant;
    uint8_t secondary; /* the most frequent of the others */
} ecgp_templates_t;

typedef struct {
    ecgp_match_t dominant; /* with the dominant template */
    ecgp_match_t own;      /* with the nearest template */
    uint8_t slot;          /* that template's, or the one for a new template */
    bool known;
} ecgp_template_match_t;

ecgp_template_match_t ecgp_templates_find(const ecgp_templates_t *templates,
                                          const ecgp_morphology_t *shape);

/* Averages a beat into its template, or starts a new template with it. */
void ecgp_templates_learn(ecgp_templates_t *templates, const ecgp_template_match_t *match,
                          const ecgp_complex_t *beat);

/* Counts a beat towards its template's share, and if `votes`, towards making that dominant. */
void ecgp_templates_count(ecgp_templates_t *templates, uint8_t slot, bool votes);

#endif
