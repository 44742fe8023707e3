#include "beats/detector.h"

#include <string.h>

#include "beats/filter.h"

/* A candidate is decided on 2.6 s after it, when 1.5 s of later ones have been classified. */
#define DECISION_DELAY 650
#define CANDIDATE_DELAY (ECGP_ENVELOPE_DELAY + ECGP_FRAMES_AHEAD * ECGP_FRAME_SAMPLES)
#define FALSE_START 625 /* 2.5 s with no likely beat */

void ecgp_detector_init(ecgp_detector_t *detector) {
    memset(detector, 0, sizeof *detector);
    ecgp_sequence_init(&detector->sequence);
}

/* What was learnt from a few beats that then stopped was probably an artefact, and must not set the
 * standard for the real ones. */
static void forget_false_start(ecgp_detector_t *detector, uint32_t end) {
    const ecgp_templates_t *templates = &detector->labeller.templates;
    const uint8_t beats = templates->slots[templates->dominant].count;
    if (beats > 0 && beats < ECGP_ESTABLISHED_BEATS &&
        end - detector->sure_at > CANDIDATE_DELAY + FALSE_START) {
        memset(&detector->labeller, 0, sizeof detector->labeller);
        memset(&detector->levels, 0, sizeof detector->levels);
    }
}

/* Takes in the block that ends before sample `end`, and classifies the peaks that it brings in
 * view. */
static void examine(ecgp_detector_t *detector, const ecgp_history_t *history, uint32_t end) {
    ecgp_envelope_block(&detector->envelope, history, end);
    const uint8_t *last =
        ecgp_envelope_frames(&detector->envelope) + ECGP_ENVELOPE_FRAMES - 1 - ECGP_FRAMES_AHEAD;
    for (uint32_t back = ECGP_BLOCK_FRAMES; back-- > 0;) {
        ecgp_candidate_t candidate;
        uint32_t at = end - CANDIDATE_DELAY - back * ECGP_FRAME_SAMPLES;
        if (ecgp_candidate_at(&candidate, last - back, at, &detector->levels,
                              &detector->labeller.templates, history)) {
            ecgp_sequence_offer(&detector->sequence, &candidate);
            detector->sure_at = candidate.logit_q8 > 0 ? candidate.at : detector->sure_at;
        }
    }
}

/* The time in the input of a point `peak` subsamples after sample `at` of the history. */
static uint64_t input_time_ms(const ecgp_history_t *history, uint32_t at, int32_t peak) {
    const int32_t per_ms = ECGP_SUBSAMPLES / ECGP_SAMPLE_MS;
    int32_t ago = (int32_t)((uint32_t)history->count - at) + ECGP_FILTER_DELAY;
    int32_t ago_ms = (ago * ECGP_SUBSAMPLES - peak + per_ms / 2) / per_ms;
    int64_t time_ms = (int64_t)history->count * ECGP_SAMPLE_MS - ago_ms;
    return time_ms > 0 ? (uint64_t)time_ms : 0;
}

/* Decides on the candidates whose time has come by sample `end`. */
static size_t decide(ecgp_detector_t *detector, const ecgp_history_t *history, uint32_t end,
                     ecgp_beat_t *out) {
    ecgp_sequence_t *sequence = &detector->sequence;
    size_t count = 0;
    while (sequence->count > 0 && end - sequence->waiting[0].candidate.at >= DECISION_DELAY &&
           count < ECGP_DETECTOR_MAX_BEATS) {
        ecgp_choice_t choice;
        if (!ecgp_sequence_decide(sequence, &choice)) {
            continue;
        }
        ecgp_labelled_t labelled = ecgp_label_beat(&detector->labeller, &choice, history);
        ecgp_levels_add_beat(&detector->levels, choice.candidate.height_q8, labelled.mismatch_q8);
        out[count].time_ms = input_time_ms(history, choice.candidate.at, labelled.peak);
        out[count].rr_ms = 0;
        out[count].v_logit_q8 = labelled.v_logit_q8;
        out[count].mismatch_q8 = labelled.mismatch_q8;
        out[count++].label = (uint8_t)labelled.label;
    }
    return count;
}

size_t ecgp_detector_block(ecgp_detector_t *detector, const ecgp_history_t *history,
                           ecgp_beat_t *out) {
    const uint32_t end = (uint32_t)history->count;
    forget_false_start(detector, end);
    examine(detector, history, end);
    return decide(detector, history, end, out);
}

size_t ecgp_detector_flush_block(ecgp_detector_t *detector, const ecgp_history_t *history,
                                 ecgp_beat_t *out) {
    const bool unexamined = detector->past_end < CANDIDATE_DELAY;
    detector->past_end += ECGP_BLOCK_SAMPLES;
    const uint32_t end = (uint32_t)history->count + detector->past_end;
    if (unexamined) {
        examine(detector, history, end);
    }
    return decide(detector, history, end, out);
}

bool ecgp_detector_flushed(const ecgp_detector_t *detector) {
    return detector->past_end >= CANDIDATE_DELAY && detector->sequence.count == 0;
}

uint64_t ecgp_detector_settled_ms(const ecgp_history_t *history) {
    const uint64_t behind = DECISION_DELAY + ECGP_PEAK_REACH + ECGP_FILTER_DELAY;
    return history->count > behind ? (history->count - behind) * ECGP_SAMPLE_MS : 0;
}
