/* What the beats so far say of the next one: the rhythm, the P wave and the recent labels. */
#ifndef ECGP_CONTEXT_H
#define ECGP_CONTEXT_H

#include "beats/network.h"
#include "beats/rr_baseline.h"
#include "beats/templates.h"
#include "ecgpatch/status.h"

#define ECGP_RECENT_INTERVALS 6

/* Intervals are log2 of milliseconds, and the other Q8 fields are log2 of a ratio. */
typedef struct {
    ecgp_rr_baseline_t baseline;
    int16_t recent_q8[ECGP_RECENT_INTERVALS]; /* intervals of any label, newest first */
    int16_t irregularity_q8;                  /* how seldom an interval repeats a recent one */
    int16_t steps_q8;                         /* how much one differs from the last */
    int16_t noise_q8;                         /* recent beats' mismatch with their own templates */
    int16_t p_wave_uv[ECGP_OUTLINE_P_POINTS]; /* the mean of the dominant N beats' */
    int16_t p_mismatch_q8;                    /* the mean of their mismatches with it */
    int16_t s_share_q12, v_share_q12;         /* of recent beats */
    int16_t last_points[ECGP_MORPHOLOGY_POINTS];
    uint8_t intervals; /* so far, up to a bound */
    uint8_t last_label;
} ecgp_context_t;

/* What is known of a beat before it is labelled. */
typedef struct {
    ecgp_morphology_t shape;
    ecgp_template_match_t match;
    ecgp_complex_t complex;
    int16_t expected_q8;  /* the RR baseline, or a guess while there is none */
    int16_t qrs_logit_q8; /* of its being a beat at all */
    bool has_gap;         /* in its complex */
    bool after_gap;       /* one that could hide a beat, since the beat before */
    bool timed;           /* the interval before it was measured; if not, it is `expected_q8` */
} ecgp_observed_t;

/* The mismatch of a complex's P wave with another: log2 of 1 - correlation. */
int32_t ecgp_p_mismatch_q8(const ecgp_complex_t *complex, const int16_t *p_wave_uv);

/* Asks the label network about a beat, which its template has already learnt. */
ecgp_label_logits_t ecgp_context_classify(const ecgp_context_t *context,
                                          const ecgp_templates_t *templates,
                                          const ecgp_observed_t *beat);

void ecgp_context_add(ecgp_context_t *context, const ecgp_templates_t *templates,
                      const ecgp_observed_t *beat, ecgp_label_t label);

#endif
