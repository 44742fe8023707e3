/* The quality of one beat: whether it could be artefact, and whether the wearer moves. */
#ifndef ECGP_BEAT_QUALITY_H
#define ECGP_BEAT_QUALITY_H

#include "rhythm/regularity.h"

typedef struct {
    int16_t usual_q10; /* the mismatch of successive normal beats while the wearer is still */
    uint8_t normal;    /* beats in a row, up to a bound */
    bool suspected;    /* the last of them was far above the usual mismatch */
} ecgp_motion_t;

/* Whether the beat is surely the heart's. `regularity` has taken it in already. More is asked of a
 * beat that would end an arrest, as artefact matches a template now and then. */
bool ecgp_beat_credible(const ecgp_beat_t *beat, const ecgp_regularity_t *regularity,
                        const ecgp_history_t *history, bool in_arrest);

/* Whether the beat has the dominant shape, or repeats an earlier beat. Artefact can be credible by
 * standing alone or keeping time, but is seldom recognised. */
bool ecgp_beat_recognised(const ecgp_beat_t *beat, const ecgp_regularity_t *regularity,
                          const ecgp_history_t *history);

/* Whether the interval between two credible beats, which `regularity` has just taken in, is surely
 * one cycle of the heart: a long one hides no beat, and a short one does not end at a T wave. */
bool ecgp_interval_certain(const ecgp_regularity_t *regularity, const ecgp_history_t *history);

/* Takes each beat after `regularity` has. Returns whether the last two show motion artefact, even
 * if that is too weak to be noise. */
bool ecgp_motion_beat(ecgp_motion_t *motion, const ecgp_beat_t *beat,
                      const ecgp_regularity_t *regularity, const ecgp_history_t *history);

#endif
