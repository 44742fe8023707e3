/* Ventricular tachycardia: non-sustained runs (NSVT, reported as vt_run) and sustained VT. */
#ifndef ECGP_VT_H
#define ECGP_VT_H

#include "rhythm/tracker.h"

/* What the episode rules know of a beat. */
typedef struct {
    uint64_t time_ms;
    uint16_t rr_ms;      /* 0 if it is not known */
    uint16_t mean_rr_ms; /* of the last two intervals, since some VT alternates long and short */
    bool labelled_v;
    bool suspect; /* it was almost labelled V */
    bool wide;    /* it is one of a fast, steady train of wide complexes, whatever its label */
    bool repeats; /* the ECG around it is much like that around one of the last two beats */
    bool in_noise;
    bool near_gap; /* a recent gap may have upset its label */
    bool at_gap;   /* a gap close to it may have changed its shape, so its label says little */
} ecgp_vt_beat_t;

typedef struct {
    uint64_t first_ms;  /* the run's first ventricular beat */
    uint32_t lasted_ms; /* to its last one */
    uint32_t beats;     /* from the first to the last; 0 when there is no run */
    uint32_t intervals; /* those that are known, which give its rate, */
    uint32_t total_ms;  /* and their sum */
    uint32_t behind_ms; /* how far the doubtful beats before it had fallen behind the lowest rate */
    uint32_t fast_ms;   /* `lasted_ms` and `beats` when that rate was last high enough */
    uint32_t fast_beats;
    uint32_t labelled_v; /* beats */
    int32_t certain;     /* a CUSUM for beats that are more than suspect, and against all beats */
    int32_t clear;       /* the same for beats that repeat, or lie outside noise */
    uint32_t sustained_ms;
    uint16_t slowest_rr_ms;
    uint8_t others;   /* beats since the last ventricular one */
    uint8_t unbroken; /* beats in a row that fitted it, up to a bound */
    uint8_t credit;   /* what the run has left to spend on beats that do not fit it */

    bool may_alarm;
    bool onset_kept;
} ecgp_vt_t;

void ecgp_vt_init(ecgp_vt_t *vt, const ecgp_config_t *config, ecgp_input_t input);

void ecgp_vt_beat(ecgp_vt_t *vt, const ecgp_vt_beat_t *beat, const ecgp_reporter_t *reporter);

/* Ends the run if it cannot go on with a beat at `now_ms` or later. */
void ecgp_vt_expire(ecgp_vt_t *vt, uint64_t now_ms, const ecgp_reporter_t *reporter);

/* Ends the run at its last beat. */
void ecgp_vt_end(ecgp_vt_t *vt, const ecgp_reporter_t *reporter);

/* Ends the run because VF began at `vf_ms`. A short run of only its first waves is dropped. */
void ecgp_vt_end_at_vf(ecgp_vt_t *vt, uint64_t vf_ms, const ecgp_reporter_t *reporter);

/* Whether the beat is ventricular, and early enough to be part of a run. */
static inline bool ecgp_vt_fits(const ecgp_vt_t *vt, const ecgp_vt_beat_t *beat) {
    return (beat->labelled_v || beat->wide) && beat->mean_rr_ms <= vt->slowest_rr_ms;
}

/* Whether enough beats for a run have come, and it has not ended. */
bool ecgp_vt_in_run(const ecgp_vt_t *vt);

#endif
