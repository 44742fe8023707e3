#include "beats/sequence.h"

#include <string.h>

#include "beats/log2.h"
#include "beats/network.h"
#include "compact.h"

#define LOWEST_LOGIT_Q8 (-3 * ECGP_ONE_Q8) /* no rhythm can make up for a logit below this */
#define SURE_LOGIT_Q8 ECGP_ONE_Q8
#define DOUBLED_LOGIT_Q8 (2 * ECGP_ONE_Q8) /* beyond this it counts double, to keep ectopy */
#define LONGEST 750 /* samples: an interval over 3 s says nothing about the rhythm */
#define SHORTEST 75 /* under 300 ms, it is the less likely the shorter it is */
#define SHORT_COST_Q8 12

/* The density of intervals is a sum of triangles, with these half-widths in log2 and slopes.
 * All were chosen on the tuning records with added noise, where the optimum is broad. */
#define CLOSE_Q8 28 /* around each recent interval: 8% */
#define CLOSE_SLOPE 14
#define LOOSE_Q8 128 /* and 41% */
#define STEADY_Q8 40 /* around the interval that would follow: 11% */
#define STEADY_SLOPE 30
#define ANY_INTERVAL 200 /* a floor, which leaves room for ectopy and for a change of rhythm */
#define NEUTRAL_Q8 2450  /* the log2 of the density that neither helps nor hinders */
#define RHYTHM_WEIGHT_Q8 150

void ecgp_sequence_init(ecgp_sequence_t *sequence) {
    memset(sequence, 0, sizeof *sequence);
    sequence->last.at = UINT32_MAX / 2; /* long ago */
}

void ecgp_sequence_offer(ecgp_sequence_t *sequence, const ecgp_candidate_t *candidate) {
    if (candidate->logit_q8 > LOWEST_LOGIT_Q8 && sequence->count < ECGP_SEQUENCE_CANDIDATES) {
        sequence->waiting[sequence->count++].candidate = *candidate;
        sequence->planned = false;
    }
}

static inline int16_t triangle(int16_t away, int16_t half_width) {
    int16_t inside = (int16_t)(half_width - (away < 0 ? -away : away));
    return inside > 0 ? inside : 0;
}

/* The logit that an interval adds to a sequence, if the one after it is `then`. */
static int32_t interval_logit_q8(const ecgp_sequence_t *sequence, uint32_t samples, uint32_t then) {
    if (samples > LONGEST) {
        return 0;
    }
    const int16_t interval_q8 = (int16_t)ecgp_log2_q8(samples);
    int32_t density =
        ANY_INTERVAL +
        STEADY_SLOPE * triangle((int16_t)(interval_q8 - ecgp_log2_q8(then)), STEADY_Q8);
    for (int i = 0; i < ECGP_SEQUENCE_INTERVALS; i++) {
        int16_t away = (int16_t)(interval_q8 - sequence->intervals_q8[i]);
        density += CLOSE_SLOPE * triangle(away, CLOSE_Q8) + triangle(away, LOOSE_Q8);
    }
    return (ecgp_log2_q8((uint32_t)density) - NEUTRAL_Q8) * RHYTHM_WEIGHT_Q8 / 256 -
           SHORT_COST_Q8 * ecgp_max(SHORTEST - (int32_t)samples, 0);
}

/* The samples from a beat at `at` to the best candidate to follow it, from `first` on, and what
 * that would gain. Both are 0 if it is best that none follows. */
static uint32_t best_step(const ecgp_sequence_t *sequence, uint32_t at, int first, int32_t *gain) {
    uint32_t step = 0;
    *gain = 0;
    for (int i = first; i < sequence->count; i++) {
        const ecgp_waiting_t *next = &sequence->waiting[i];
        /* The centres of two peaks may cross by a few samples, which would wrap. */
        uint32_t samples = next->candidate.at - at;
        if (samples + ECGP_REFRACTORY_SAMPLES < 2 * ECGP_REFRACTORY_SAMPLES) {
            continue;
        }
        /* The rhythm may not overrule a complex that stands alone, as when a slow one sets in. */
        const int32_t rhythm_q8 = interval_logit_q8(sequence, samples, next->until);
        const int32_t total =
            next->score_q8 + (next->candidate.alone ? ecgp_max(rhythm_q8, 0) : rhythm_q8);
        if (total > *gain) {
            *gain = total;
            step = samples;
        }
    }
    return step;
}

/* Dynamic programming, from the newest candidate back. */
static void plan(ecgp_sequence_t *sequence) {
    for (int i = sequence->count - 1; i >= 0; i--) {
        ecgp_waiting_t *waiting = &sequence->waiting[i];
        waiting->until = best_step(sequence, waiting->candidate.at, i + 1, &waiting->score_q8);
        waiting->score_q8 += waiting->candidate.logit_q8 +
                             ecgp_max(waiting->candidate.logit_q8 - DOUBLED_LOGIT_Q8, 0);
    }
    sequence->planned = true;
}

static void accept(ecgp_sequence_t *sequence, const ecgp_choice_t *choice) {
    /* Were uncertain beats to shape the rhythm, noise could lock it onto a false one. */
    if (choice->since <= LONGEST && choice->candidate.logit_q8 > SURE_LOGIT_Q8 &&
        sequence->last.logit_q8 > SURE_LOGIT_Q8) {
        sequence->intervals_q8[sequence->next_interval++] = (int16_t)ecgp_log2_q8(choice->since);
        sequence->next_interval %= ECGP_SEQUENCE_INTERVALS;
    }
    sequence->last = choice->candidate;
}

ECGP_COMPACT bool ecgp_sequence_decide(ecgp_sequence_t *sequence, ecgp_choice_t *choice) {
    if (!sequence->planned) {
        plan(sequence);
    }
    int32_t gain;
    choice->candidate = sequence->waiting[0].candidate;
    choice->until = sequence->waiting[0].until;
    choice->since = best_step(sequence, sequence->last.at, 0, &gain);
    bool chosen = gain > 0 && choice->since == choice->candidate.at - sequence->last.at;
    if (chosen) {
        accept(sequence, choice);
    }
    sequence->count--;
    memmove(sequence->waiting, sequence->waiting + 1, sequence->count * sizeof *sequence->waiting);
    return chosen;
}
