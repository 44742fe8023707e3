/* The VF and flutter decision: a window's features give a logit, and a CUSUM adds those up. */
#ifndef ECGP_VF_H
#define ECGP_VF_H

#include "beats/network.h"
#include "rhythm/cusum.h"
#include "rhythm/vf_features.h"

/* Two models give a logit of VF. A logistic one tells it from the heart's other rhythms. A network
 * tells it from motion and electrode artefact, and can read a window with gaps. */
typedef struct {
    int16_t weights_q4[ECGP_VF_RHYTHM_FEATURES];
    int16_t bias_q4;
    ecgp_qrs_network_t artefact; /* it has the same shape as the QRS network */
} ecgp_vf_model_t;

extern const ecgp_vf_model_t ecgp_vf_model;

typedef struct {
    ecgp_cusum_t cusum;
    int32_t baseline_q8; /* how far towards VF the wearer's own rhythm scores */
    int32_t qrs_wave_q4; /* the usual wave_uv of windows with narrow complexes */
    int32_t to_clear_q8;
    int32_t broken_windows; /* in a row, and showing no VF */
    int16_t rhythm_q8;      /* the running mean of the logistic model's logit, less the baseline */
    int16_t usual_hold_q8;  /* seconds of signal for which a beat of the usual shape still counts */
    int32_t logit_q8;       /* of the newest window, by the more doubtful model */
} ecgp_vf_t;

/* Takes a window each second. It ends at `now_ms`. */
void ecgp_vf_update(ecgp_vf_t *vf, const ecgp_vf_window_t *window, uint64_t now_ms);

/* Takes an N beat that closely matches the dominant template. */
void ecgp_vf_usual_beat(ecgp_vf_t *vf);

/* Ends an episode at `now_ms`, or earlier if it was plainly over by then. */
void ecgp_vf_stop(ecgp_vf_t *vf, uint64_t now_ms);

/* Whether the newest window, taken alone, is more likely VF than not. */
static inline bool ecgp_vf_suspected(const ecgp_vf_t *vf) {
    return vf->logit_q8 > 0;
}

/* Whether the last few seconds look like VF to the logistic model. If there is no alarm, the
 * network takes them for artefact, and either way the heart's beats cannot be made out. */
static inline bool ecgp_vf_resembled(const ecgp_vf_t *vf) {
    return vf->rhythm_q8 > 0;
}

#endif
