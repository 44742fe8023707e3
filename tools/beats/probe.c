/* Runs the detector with trial weights, and notes the features that each network is given. It is
 * linked in place of network.c, so the core needs no hooks. */
#include <string.h>

#include "beats/detector.h"
#include "beats/filter.h"

#define ecgp_qrs_logit_q8 qrs_logit_q8
#define ecgp_label_logits label_logits
#include "beats/network.c"
#undef ecgp_qrs_logit_q8
#undef ecgp_label_logits

typedef struct {
    const void *network; /* NULL for the shipped one */
    int32_t *samples;    /* where each row of features was taken */
    int16_t *features_q8;
    size_t count;
} trial_t;

static trial_t *qrs, *label;
static size_t placed; /* rows of `qrs` that have their sample */

int16_t ecgp_qrs_logit_q8(const ecgp_qrs_network_t *network, const int32_t *features_q8) {
    limit_features(features_q8, qrs->features_q8 + ECGP_QRS_FEATURES * qrs->count++,
                   ECGP_QRS_FEATURES);
    return qrs_logit_q8(qrs->network ? qrs->network : network, features_q8);
}

ecgp_label_logits_t ecgp_label_logits(const ecgp_label_network_t *network,
                                      const int32_t *features_q8) {
    limit_features(features_q8, label->features_q8 + ECGP_LABEL_FEATURES * label->count++,
                   ECGP_LABEL_FEATURES);
    return label_logits(label->network ? label->network : network, features_q8);
}

/* detector.c is compiled to call these two in place of the functions that they wrap. */

void probe_offer(ecgp_sequence_t *sequence, const ecgp_candidate_t *candidate) {
    if (qrs->count > placed) {
        qrs->samples[placed++] = (int32_t)candidate->at - ECGP_FILTER_DELAY;
    }
    ecgp_sequence_offer(sequence, candidate);
}

ecgp_labelled_t probe_label(ecgp_labeller_t *labeller, const ecgp_choice_t *choice,
                            const ecgp_history_t *history) {
    label->samples[label->count] = (int32_t)choice->candidate.at - ECGP_FILTER_DELAY;
    return ecgp_label_beat(labeller, choice, history);
}

size_t probe_run(const int16_t *raw_uv, size_t blocks, trial_t *qrs_trial, trial_t *label_trial,
                 ecgp_beat_t *beats) {
    ecgp_filter_t filter;
    ecgp_history_t history;
    ecgp_detector_t detector;
    int16_t filtered_uv[ECGP_BLOCK_SAMPLES];
    size_t count = 0;
    placed = 0;
    qrs = qrs_trial;
    label = label_trial;
    memset(&history, 0, sizeof history);
    ecgp_filter_init(&filter);
    ecgp_detector_init(&detector);
    for (; blocks > 0; blocks--, raw_uv += ECGP_BLOCK_SAMPLES) {
        ecgp_filter_block(&filter, raw_uv, filtered_uv);
        ecgp_history_append(&history, raw_uv, filtered_uv);
        count += ecgp_detector_block(&detector, &history, beats + count);
    }
    while (!ecgp_detector_flushed(&detector)) {
        count += ecgp_detector_flush_block(&detector, &history, beats + count);
    }
    return count;
}
