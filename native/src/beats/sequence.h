/* Chooses the beats among the candidates: the sequence that best fits both their logits and the
 * recent rhythm. In a clean signal the logits decide alone. */
#ifndef ECGP_SEQUENCE_H
#define ECGP_SEQUENCE_H

#include "beats/candidate.h"

#define ECGP_SEQUENCE_CANDIDATES 16
#define ECGP_SEQUENCE_INTERVALS 16
#define ECGP_REFRACTORY_SAMPLES 48 /* the refractory period, 192 ms */

typedef struct {
    ecgp_candidate_t candidate;
    int32_t score_q8; /* its logit, with those of the best sequence after it */
    uint32_t until;   /* samples to the next beat of that sequence; 0 if it has none */
} ecgp_waiting_t;

typedef struct {
    ecgp_waiting_t waiting[ECGP_SEQUENCE_CANDIDATES]; /* oldest first */
    int16_t intervals_q8[ECGP_SEQUENCE_INTERVALS];    /* between sure beats, as log2; a ring */
    ecgp_candidate_t last;                            /* the last beat */
    uint8_t count;
    uint8_t next_interval;
    bool planned; /* `score_q8` and `until` take in every candidate */
} ecgp_sequence_t;

/* A chosen beat, with the samples from the last beat and to the likely next one. */
typedef struct {
    ecgp_candidate_t candidate;
    uint32_t since;
    uint32_t until; /* 0 if no next beat is in sight */
} ecgp_choice_t;

void ecgp_sequence_init(ecgp_sequence_t *sequence);

void ecgp_sequence_offer(ecgp_sequence_t *sequence, const ecgp_candidate_t *candidate);

/* Decides on the oldest candidate, of which there must be one. Returns whether it is a beat. */
bool ecgp_sequence_decide(ecgp_sequence_t *sequence, ecgp_choice_t *choice);

#endif
