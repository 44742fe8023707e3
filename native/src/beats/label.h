/* Beat classification: times a chosen beat, labels it N, S (PAC), V (PVC) or Q, and updates the
 * templates with it. */
#ifndef ECGP_LABEL_H
#define ECGP_LABEL_H

#include "beats/context.h"
#include "beats/sequence.h"

/* An R peak lies within this many samples of its candidate's centre. That is under half the
 * refractory period, so beats keep their order. */
#define ECGP_PEAK_REACH 20

typedef struct {
    ecgp_templates_t templates;
    ecgp_context_t context;
    int16_t wide_from_q8;      /* the QRS width that sets `ventricular_dominant` beats apart */
    bool ventricular_dominant; /* the dominant template took over as a ventricular rhythm would */
    uint8_t svt_credit; /* rises with each regular beat of a run of S, and falls with others */
} ecgp_labeller_t;

typedef struct {
    ecgp_label_t label;
    int16_t peak;        /* from the candidate's centre to the R peak, in ECGP_SUBSAMPLES */
    int16_t v_logit_q8;  /* that it is ventricular */
    int16_t mismatch_q8; /* with the dominant template */
} ecgp_labelled_t;

ecgp_labelled_t ecgp_label_beat(ecgp_labeller_t *labeller, const ecgp_choice_t *choice,
                                const ecgp_history_t *history);

#endif
