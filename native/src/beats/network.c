#include "beats/network.h"

#include "arithmetic.h"
#include "compact.h"

/* With the features and the units bounded, and output weights under 16, no sum can reach 2^31. */
#define UNIT_MAX_Q8 (16 * ECGP_ONE_Q8)
#define LOGIT_MAX_Q8 (16 * ECGP_ONE_Q8)

ECGP_COMPACT static void limit_features(const int32_t *features_q8, int16_t *inputs_q8, int count) {
    for (int i = 0; i < count; i++) {
        inputs_q8[i] = ecgp_limit(features_q8[i], ECGP_FEATURE_MAX_Q8);
    }
}

/* `count` is a multiple of four. */
static int32_t unit_q8(const int8_t *weights_q6, int32_t bias_q8, const int16_t *inputs_q8,
                       int count) {
    int32_t sum_q14 = 0;
    for (int i = 0; i < count; i += 4) {
        sum_q14 += weights_q6[i] * inputs_q8[i] + weights_q6[i + 1] * inputs_q8[i + 1] +
                   weights_q6[i + 2] * inputs_q8[i + 2] + weights_q6[i + 3] * inputs_q8[i + 3];
    }
    return ecgp_clamp((sum_q14 >> 6) + bias_q8, 0, UNIT_MAX_Q8);
}

static int16_t logit_q8(int32_t sum_q16, int32_t bias_q8) {
    return ecgp_limit((sum_q16 >> 8) + bias_q8, LOGIT_MAX_Q8);
}

int16_t ecgp_qrs_logit_q8(const ecgp_qrs_network_t *network, const int32_t *features_q8) {
    int16_t inputs_q8[ECGP_QRS_FEATURES];
    limit_features(features_q8, inputs_q8, ECGP_QRS_FEATURES);
    int32_t sum_q16 = 0;
    for (int i = 0; i < ECGP_QRS_UNITS; i++) {
        sum_q16 += network->outputs_q8[i] * unit_q8(network->weights_q6[i], network->biases_q8[i],
                                                    inputs_q8, ECGP_QRS_FEATURES);
    }
    return logit_q8(sum_q16, network->bias_q8);
}

ecgp_label_logits_t ecgp_label_logits(const ecgp_label_network_t *network,
                                      const int32_t *features_q8) {
    int16_t inputs_q8[ECGP_LABEL_FEATURES];
    limit_features(features_q8, inputs_q8, ECGP_LABEL_FEATURES);
    int32_t v_q16 = 0, s_q16 = 0;
    for (int i = 0; i < ECGP_LABEL_UNITS; i++) {
        const int32_t hidden_q8 =
            unit_q8(network->weights_q6[i], network->biases_q8[i], inputs_q8, ECGP_LABEL_FEATURES);
        v_q16 += network->outputs_q8[0][i] * hidden_q8;
        s_q16 += network->outputs_q8[1][i] * hidden_q8;
    }
    const ecgp_label_logits_t logits = {logit_q8(v_q16, network->bias_q8[0]),
                                        logit_q8(s_q16, network->bias_q8[1])};
    return logits;
}
