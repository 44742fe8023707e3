/* The episode rules: signal quality, VF, and what the beats say (docs/episodes.md). */
#ifndef ECGP_RHYTHM_H
#define ECGP_RHYTHM_H

#include "beat.h"
#include "ecgpatch.h"
#include "episode.h"
#include "history.h"
#include "rhythm/asystole.h"
#include "rhythm/beat_quality.h"
#include "rhythm/dropouts.h"
#include "rhythm/electrode.h"
#include "rhythm/quality.h"
#include "rhythm/rates.h"
#include "rhythm/recovery.h"
#include "rhythm/regularity.h"
#include "rhythm/tracker.h"
#include "rhythm/vf.h"
#include "rhythm/vt.h"

typedef struct {
    ecgp_tracker_t tracker;
    ecgp_dropouts_t dropouts;
    ecgp_quality_t quality;
    ecgp_electrode_t electrode;
    ecgp_cusum_t noise;
    ecgp_vf_t vf;
    ecgp_asystole_t asystole;
    ecgp_vt_t vt;
    ecgp_rates_t rates;
    ecgp_recovery_t recovery;
    ecgp_regularity_t regularity;
    ecgp_motion_t motion;
    bool moved;          /* as a beat since the last block showed */
    bool moved_in_block; /* the same, for that block */

    uint8_t blocks;   /* of this second */
    bool wide_qrs;    /* in the newest VF window */
    bool has_blocks;  /* the input is ECG */
    bool block_whole; /* the last block had no marker */
} ecgp_rhythm_t;

/* `rhythm` starts all zero, and `config` is in range. */
void ecgp_rhythm_init(ecgp_rhythm_t *rhythm, const ecgp_config_t *config, ecgp_input_t input);

/* Takes each block once it is in the history and its beats have been passed on. `raw_uv` is
 * unfiltered, with its markers; only the last block may be short. No beat earlier than
 * `settled_ms` is still to come. */
void ecgp_rhythm_block(ecgp_rhythm_t *rhythm, const ecgp_history_t *history, const int16_t *raw_uv,
                       size_t count, uint64_t settled_ms, ecgp_outlet_t *outlet);

/* Takes each beat. Returns false if it is no beat at all, but a wave of VF or of hum. */
bool ecgp_rhythm_beat(ecgp_rhythm_t *rhythm, const ecgp_history_t *history, const ecgp_beat_t *beat,
                      ecgp_outlet_t *outlet);

/* Whether the signal is fit for an RQA strip, at most 4 s late. */
bool ecgp_rhythm_clean(const ecgp_rhythm_t *rhythm);

/* Ends every open episode at the outlet's present time. */
void ecgp_rhythm_finish(ecgp_rhythm_t *rhythm, ecgp_outlet_t *outlet);

#endif
