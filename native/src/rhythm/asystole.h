/* Pauses and asystole: no beats, in a signal that is alive and would have shown them. */
#ifndef ECGP_ASYSTOLE_H
#define ECGP_ASYSTOLE_H

#include "rhythm/quality.h"
#include "rhythm/tracker.h"

typedef struct {
    uint64_t since_ms;       /* the last beat, or the end of whatever else explains its absence */
    uint64_t isoelectric_ms; /* when the signal had last been below the QRS threshold for most of a
                                pause */
    uint32_t pause_ms;
    uint32_t asystole_ms;
    bool after_beat; /* since_ms is a beat */
} ecgp_asystole_t;

void ecgp_asystole_init(ecgp_asystole_t *asystole, const ecgp_config_t *config);

/* Restarts the timer, as no beat could have been seen between two times: there was VF, or no
 * signal. */
void ecgp_asystole_inhibit(ecgp_asystole_t *asystole, uint64_t from_ms, uint64_t to_ms,
                           const ecgp_reporter_t *reporter);

void ecgp_asystole_block(ecgp_asystole_t *asystole, const ecgp_quality_t *quality,
                         uint64_t settled_ms, const ecgp_reporter_t *reporter);

/* `readable` is false in noise, and until VF has ended. */
void ecgp_asystole_beat(ecgp_asystole_t *asystole, uint64_t time_ms, bool readable,
                        const ecgp_reporter_t *reporter);

/* Whether there has been no beat for as long as an asystole, with no reason found. */
bool ecgp_asystole_unexplained(const ecgp_asystole_t *asystole, uint64_t settled_ms,
                               const ecgp_tracker_t *tracker);

#endif
