/* Runs the detector with trial weights, and notes the features that it asks them to weigh. It is
 * linked in place of network.c and weights.c, so the core needs no hooks. */
#include <string.h>

#include "beats/detector.h"
#include "beats/filter.h"

#define ecgp_network_logit_q8 weigh
#include "beats/network.c"
#undef ecgp_network_logit_q8

#define ROW (2 + ECGP_FEATURES) /* the sample (candidates only), the odds, the features */

const ecgp_network_t ecgp_qrs_network, ecgp_ventricular_network;

typedef struct {
    const ecgp_network_t *network;
    int32_t *rows;
    size_t count;
} trial_t;

static trial_t *qrs, *ventricular;
static size_t placed; /* rows of `qrs` that have their sample */

int16_t ecgp_network_logit_q8(const ecgp_network_t *network, const int32_t *features) {
    trial_t *trial = network == &ecgp_qrs_network ? qrs : ventricular;
    int32_t *row = trial->rows + ROW * trial->count++;
    row[1] = weigh(trial->network, features);
    for (int i = 0; i < ECGP_FEATURES; i++) {
        row[2 + i] = ecgp_limit(features[i], ECGP_FEATURE_MAX_Q8);
    }
    return (int16_t)row[1];
}

/* detector.c is compiled to call these two in place of the functions that they wrap. */

void probe_offer(ecgp_sequence_t *sequence, const ecgp_candidate_t *candidate) {
    if (qrs->count > placed) {
        qrs->rows[ROW * placed++] = (int32_t)candidate->at - ECGP_FILTER_DELAY;
    }
    ecgp_sequence_offer(sequence, candidate);
}

ecgp_labelled_t probe_label(ecgp_labeller_t *labeller, const ecgp_choice_t *choice,
                            const ecgp_history_t *history) {
    ventricular->rows[ROW * ventricular->count] = (int32_t)choice->candidate.at - ECGP_FILTER_DELAY;
    return ecgp_label_beat(labeller, choice, history);
}

size_t probe_run(const int16_t *raw_uv, size_t blocks, trial_t *qrs_trial,
                 trial_t *ventricular_trial, ecgp_beat_t *beats) {
    ecgp_filter_t filter;
    ecgp_history_t history;
    ecgp_detector_t detector;
    int16_t filtered_uv[ECGP_BLOCK_SAMPLES];
    size_t count = 0;
    placed = 0;
    qrs = qrs_trial;
    ventricular = ventricular_trial;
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
