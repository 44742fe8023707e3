/* What tells VF from other signals in two seconds of ECG. No feature depends on gain or polarity.
 * docs/episodes.md defines each. */
#ifndef ECGP_VF_FEATURES_H
#define ECGP_VF_FEATURES_H

#include "history.h"

#define ECGP_VF_WINDOW_MS 2000u
/* A sine of 8 Hz is this sharp. A conducted beat is sharper, even in bundle branch block. */
#define ECGP_WIDE_QRS_Q8 256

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
    ECGP_VF_FEATURES
} ecgp_vf_feature_t;

typedef struct {
    uint16_t features_q8[ECGP_VF_FEATURES]; /* shares, from 0 to 256; not set if `narrow` */
    uint16_t wave_uv;                       /* the mean magnitude from about 2.5 to 20 Hz */
    uint16_t sharpness_q8; /* the peak of the second difference over that of the first */
    bool narrow;           /* narrow complexes stand out, as they do not in VF */
    bool broken;           /* it has missing samples */
} ecgp_vf_window_t;

/* Measures the newest window. Most are narrow, and cost a tenth of the rest. */
void ecgp_vf_measure(const ecgp_history_t *history, ecgp_vf_window_t *window);

#endif
