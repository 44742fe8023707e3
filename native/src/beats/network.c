#include "beats/network.h"

#include "beats/log2.h"

#define UNIT_MAX_Q8 (16 * ECGP_ONE_Q8)
#define LOGIT_MAX_Q8 (16 * ECGP_ONE_Q8)

/* With the features and the units bounded, neither sum can reach 2^31 whatever the weights. */
int16_t ecgp_network_logit_q8(const ecgp_network_t *network, const int32_t *features) {
    int16_t inputs[ECGP_FEATURES];
    for (int i = 0; i < ECGP_FEATURES; i++) {
        inputs[i] = ecgp_limit(features[i], ECGP_FEATURE_MAX_Q8);
    }
    int32_t logit_q8 = 0;
    for (int unit = 0; unit < ECGP_UNITS; unit++) {
        int32_t sum = 0;
        for (int i = 0; i < ECGP_FEATURES; i++) {
            sum += network->weights_q6[unit][i] * inputs[i];
        }
        sum = (sum >> ECGP_WEIGHT_BITS) + network->biases_q8[unit];
        logit_q8 += network->outputs_q8[unit] * ecgp_max(0, ecgp_min(sum, UNIT_MAX_Q8));
    }
    return ecgp_limit((logit_q8 >> 8) + network->bias_q8, LOGIT_MAX_Q8);
}
