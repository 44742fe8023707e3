/* What it means when no beats come: a pause, asystole, or a heart that cannot be seen.
 *
 * Pauses and asystole need a signal that is alive and would have shown beats. If it is too noisy
 * for that, or the beats went with a step from the electrode, the ECG is unreadable. Time that is
 * lost to a gap pauses the timers of a pause and an asystole.
 */
#ifndef ECGP_ASYSTOLE_H
#define ECGP_ASYSTOLE_H

#include "rhythm/quality.h"
#include "rhythm/tracker.h"

typedef struct {
    ecgp_cusum_t unreadable;
    uint64_t since_ms;       /* the last beat, or the end of whatever else explains its absence */
    uint64_t heart_ms;       /* the same, counting only beats that could not be artefact */
    uint64_t isoelectric_ms; /* when the signal had last been isoelectric for most of a pause */
    uint64_t arrest_ms;      /* and for long enough to show an arrest, with no step before it */
    uint64_t silent_ms;      /* and for long enough to show an asystole */
    uint64_t step_ms;        /* the electrode's last step; 0 if it has made none */
    uint64_t fall_until_ms;  /* a step before this is put down to the fall after an arrest */
    uint32_t lost_ms;        /* to gaps, from `since_ms` to the present */
    uint32_t outage_ms;      /* how long nothing has been seen, not even a beat */
    uint32_t pause_ms;
    uint32_t asystole_ms;
    uint16_t last_rr_ms;
    bool after_beat; /* since_ms is a beat that could not be artefact */
} ecgp_asystole_t;

void ecgp_asystole_init(ecgp_asystole_t *asystole, const ecgp_config_t *config);

/* Restarts the timers, as no beat could have been seen between two times: there was VF, or a flat
 * line. */
void ecgp_asystole_inhibit(ecgp_asystole_t *asystole, uint64_t from_ms, uint64_t to_ms,
                           const ecgp_reporter_t *reporter);

/* No beat before `settled_ms` is still to come. `stepped` is the electrode's verdict. */
void ecgp_asystole_block(ecgp_asystole_t *asystole, const ecgp_quality_t *quality, bool stepped,
                         uint64_t settled_ms, const ecgp_reporter_t *reporter);

/* Reports the pause or asystole, if any, that the end of the input cuts short. */
void ecgp_asystole_finish(ecgp_asystole_t *asystole, const ecgp_quality_t *quality,
                          const ecgp_reporter_t *reporter);

/* Whether a beat at `time_ms` comes after the heart had been seen to stop, and not long after. */
bool ecgp_asystole_arrested(const ecgp_asystole_t *asystole, uint64_t time_ms);

/* `credible` is false if the beat could be artefact. A `fragment` is the heart's, but could be a
 * piece of VF or VT between gaps, so it does not make the ECG readable. */
void ecgp_asystole_beat(ecgp_asystole_t *asystole, const ecgp_history_t *history, uint64_t time_ms,
                        bool credible, bool fragment, const ecgp_reporter_t *reporter);

/* Whether there has been no beat for as long as an asystole, with no reason found. */
bool ecgp_asystole_unexplained(const ecgp_asystole_t *asystole, uint64_t known_ms,
                               const ecgp_tracker_t *tracker);

#endif
