/* A perceptron with one hidden layer of rectified units. It turns a few features into a logit, the
 * natural logarithm of the odds. */
#ifndef ECGP_NETWORK_H
#define ECGP_NETWORK_H

#include <stdint.h>

#define ECGP_FEATURES 24
#define ECGP_UNITS 12

#define ECGP_FEATURE_MAX_Q8 2047 /* features are mostly log2 of a ratio */
#define ECGP_WEIGHT_BITS 6

typedef struct {
    int8_t weights_q6[ECGP_UNITS][ECGP_FEATURES];
    int16_t biases_q8[ECGP_UNITS];
    int16_t outputs_q8[ECGP_UNITS];
    int16_t bias_q8;
} ecgp_network_t;

/* Fitted by tools/beats/fit.py. */
extern const ecgp_network_t ecgp_qrs_network;
extern const ecgp_network_t ecgp_ventricular_network;

int16_t ecgp_network_logit_q8(const ecgp_network_t *network, const int32_t *features);

#endif
