/* Two small perceptrons with rectified hidden units. Each turns features into logits, the natural
 * logarithms of odds. tools/beats/fit.py fits their weights. */
#ifndef ECGP_NETWORK_H
#define ECGP_NETWORK_H

#include <stdint.h>

#define ECGP_FEATURE_MAX_Q8 2047 /* features are mostly log2 of a ratio */

#define ECGP_QRS_FEATURES 24
#define ECGP_QRS_UNITS 12

typedef struct {
    int8_t weights_q6[ECGP_QRS_UNITS][ECGP_QRS_FEATURES];
    int16_t biases_q8[ECGP_QRS_UNITS];
    int16_t outputs_q8[ECGP_QRS_UNITS];
    int16_t bias_q8;
} ecgp_qrs_network_t;

#define ECGP_LABEL_FEATURES 40
#define ECGP_LABEL_UNITS 16

typedef struct {
    int8_t weights_q6[ECGP_LABEL_UNITS][ECGP_LABEL_FEATURES];
    int16_t biases_q8[ECGP_LABEL_UNITS];
    int16_t outputs_q8[2][ECGP_LABEL_UNITS];
    int16_t bias_q8[2];
} ecgp_label_network_t;

typedef struct {
    int16_t v_q8; /* V against N and S */
    int16_t s_q8; /* S against N */
} ecgp_label_logits_t;

extern const ecgp_qrs_network_t ecgp_qrs_network;
extern const ecgp_label_network_t ecgp_label_network;

/* Of a peak's being a QRS complex. */
int16_t ecgp_qrs_logit_q8(const ecgp_qrs_network_t *network, const int32_t *features_q8);

ecgp_label_logits_t ecgp_label_logits(const ecgp_label_network_t *network,
                                      const int32_t *features_q8);

#endif
