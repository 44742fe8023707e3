/* Ventricular tachycardia: non-sustained runs (NSVT, reported as vt_run) and sustained VT. */
#ifndef ECGP_VT_H
#define ECGP_VT_H

#include "rhythm/tracker.h"

typedef struct {
    uint64_t first_ms; /* the run's first and last ventricular beats */
    uint64_t last_ms;
    uint32_t beats; /* from the first to the last; 0 when there is no run */
    uint32_t sustained_ms;
    uint16_t slowest_rr_ms;
    uint8_t others; /* beats since the last ventricular one */
    uint8_t credit; /* what the run has left to spend on beats that do not fit it */
    bool may_alarm;
    bool onset_kept;
} ecgp_vt_t;

void ecgp_vt_init(ecgp_vt_t *vt, const ecgp_config_t *config, ecgp_input_t input);

/* `rr_ms` is the mean of the last two intervals, since some VT alternates long and short. */
void ecgp_vt_beat(ecgp_vt_t *vt, uint64_t time_ms, uint32_t rr_ms, bool ventricular,
                  const ecgp_reporter_t *reporter);

/* Ends the run if it cannot go on with a beat at `now_ms` or later. */
void ecgp_vt_expire(ecgp_vt_t *vt, uint64_t now_ms, const ecgp_reporter_t *reporter);

/* Ends the run at its last beat. */
void ecgp_vt_end(ecgp_vt_t *vt, const ecgp_reporter_t *reporter);

/* Ends the run because VF began at `vf_ms`. A short run that was only its first waves is dropped.
 */
void ecgp_vt_end_at_vf(ecgp_vt_t *vt, uint64_t vf_ms, const ecgp_reporter_t *reporter);

/* Whether enough beats for a run have come, and it has not ended. */
bool ecgp_vt_in_run(const ecgp_vt_t *vt);

#endif
