/* What followed a high alarm. Its rule also lets go when the heart is lost from view, so a recovery
 * must be seen: it takes some seconds of ordinary beats. */
#ifndef ECGP_RECOVERY_H
#define ECGP_RECOVERY_H

#include "rhythm/tracker.h"

typedef struct {
    int16_t ordinary_ms; /* time in ordinary beats less time in others, within bounds */
    uint8_t idle_s;      /* since the last ordinary beat, up to a bound */
} ecgp_recovery_t;

/* An `ordinary` beat is surely the heart's, and could be no part of a high alarm. */
void ecgp_recovery_beat(ecgp_recovery_t *recovery, uint16_t rr_ms, bool ordinary, bool in_noise);

/* Discounts the beats so far, as the heart is now in a state that is no recovery. */
static inline void ecgp_recovery_restart(ecgp_recovery_t *recovery) {
    recovery->ordinary_ms = 0;
}

/* Is called each second. Returns ECGP_OUTCOME_RECOVERED, or why that cannot be said. */
ecgp_outcome_t ecgp_recovery_second(ecgp_recovery_t *recovery, const ecgp_reporter_t *reporter);

#endif
