/* What tells VF from other signals in two seconds of ECG. No feature depends on gain or polarity.
 * docs/episodes.md defines each. */
#ifndef ECGP_VF_FEATURES_H
#define ECGP_VF_FEATURES_H

#include "history.h"

#define ECGP_VF_WINDOW_MS 2000u
/* A sine of 8 Hz is this sharp. A conducted beat is sharper, even in bundle branch block. */
#define ECGP_WIDE_QRS_Q8 256

/* The rhythm model takes the first ten, and the artefact network all of them. */
typedef enum {
    ECGP_VF_LEAKAGE,
    ECGP_VF_CROSSINGS,
    ECGP_VF_WAVE_CROSSINGS,
    ECGP_VF_SLOPE_CROSSINGS,
    ECGP_VF_FAST_MISMATCH,
    ECGP_VF_SLOW_MISMATCH,
    ECGP_VF_FIXED_MISMATCH,
    ECGP_VF_DETAIL_MISMATCH,
    ECGP_VF_BURSTINESS,
    ECGP_VF_DUTY,
    ECGP_VF_RHYTHM_FEATURES,
    ECGP_VF_WAVE_FAST_MISMATCH = ECGP_VF_RHYTHM_FEATURES,
    ECGP_VF_WAVE_STRIDE_MISMATCH,
    ECGP_VF_WAVE_SKEW,
    ECGP_VF_WAVE_SHARE,
    ECGP_VF_DETAIL_SHARE,
    ECGP_VF_QRS_BAND_SHARE,
    ECGP_VF_QRS_BAND_CREST,
    ECGP_VF_QRS_BAND_DUTY,
    ECGP_VF_QRS_BAND_BURSTINESS,
    ECGP_VF_QRS_BAND_FAST_MISMATCH,
    ECGP_VF_QRS_BAND_SLOW_MISMATCH,
    ECGP_VF_BEND_DUTY,
    ECGP_VF_SHARPNESS,
    ECGP_VF_MISSING,
    ECGP_VF_FEATURES
} ecgp_vf_feature_t;

typedef struct {
    uint16_t features_q8[ECGP_VF_FEATURES]; /* if `narrow`, only the last three are set */
    uint16_t wave_uv;                       /* the mean magnitude from about 2.5 to 20 Hz */
    bool narrow;                            /* narrow complexes stand out, as they do not in VF */
    bool broken; /* so much is missing that the edges of the gaps could pass for complexes */
} ecgp_vf_window_t;

/* Measures the newest window. Most are narrow, and cost a tenth of the rest. */
void ecgp_vf_measure(const ecgp_history_t *history, ecgp_vf_window_t *window);

#endif
