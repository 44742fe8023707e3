#include "rhythm/vt.h"

#include "arithmetic.h"
#include "compact.h"

#define FEWEST_BEATS 3u
/* Of the slowest interval, for a beat to join. The run as a whole gets none. */
#define SLACK_PERCENT 110u
/* A run that falls this far behind the lowest rate starts again. So a slow rhythm, however long it
 * lasted, does not count against the VT that follows it. */
#define MOST_BEHIND_MS 300u
/* Artefact is labelled V here and there. Of a true run, over one beat in this many is clear, and
 * as many are more than suspect. */
#define CLEAR_WEIGHT 3
#define MOST_UNCLEAR_BEATS 48 /* that count against it, so as not to outweigh true VT */
/* The other beats of a short run may be only suspect. */
#define FEWEST_LABELLED_V 2u
/* A long run survives a fusion beat, a wrong label or a missed beat: one in five, or four in a row.
 * Each beat of the run earns 1. */
#define MISFIT_COST 4
#define MOST_CREDIT 17
#define LONGEST_BREAK_MS 3000u
/* At this rate a run is seldom borne for long, and is sustained after half the time. */
#define FAST_BPM 150u
/* Beats come up to 3 s late, so this leaves the history 8 s from before the run. */
#define KEEP_ONSET_AFTER_MS 5000u

void ecgp_vt_init(ecgp_vt_t *vt, const ecgp_config_t *config, ecgp_input_t input) {
    vt->sustained_ms = (uint32_t)config->vt_sustained_s * ECGP_SECOND_MS;
    vt->slowest_rr_ms = (uint16_t)(ECGP_MINUTE_MS / (uint32_t)config->vt_bpm);
    vt->may_alarm = input == ECGP_INPUT_ECG;
}

bool ecgp_vt_in_run(const ecgp_vt_t *vt) {
    return vt->beats >= FEWEST_BEATS;
}

static bool is_clear(const ecgp_vt_t *vt) {
    return ecgp_min(vt->clear, vt->certain) > 0;
}

void ecgp_vt_end(ecgp_vt_t *vt, const ecgp_reporter_t *reporter) {
    const uint64_t end_ms = vt->first_ms + vt->fast_ms;
    if (ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        ecgp_tracker_end(reporter, ECGP_EPISODE_VT, end_ms);
    } else if (vt->fast_beats >= FEWEST_BEATS && vt->labelled_v >= FEWEST_LABELLED_V &&
               is_clear(vt)) {
        ecgp_tracker_event(reporter, ECGP_EPISODE_VT_RUN, vt->first_ms, end_ms,
                           (uint16_t)ecgp_umin(vt->fast_beats, UINT16_MAX));
    }
    *vt = (ecgp_vt_t){.sustained_ms = vt->sustained_ms,
                      .slowest_rr_ms = vt->slowest_rr_ms,
                      .may_alarm = vt->may_alarm};
}

void ecgp_vt_end_at_vf(ecgp_vt_t *vt, uint64_t vf_ms, const ecgp_reporter_t *reporter) {
    if (vt->first_ms + ECGP_SECOND_MS > vf_ms) {
        vt->fast_beats = 0;
    }
    ecgp_vt_end(vt, reporter);
}

void ecgp_vt_expire(ecgp_vt_t *vt, uint64_t now_ms, const ecgp_reporter_t *reporter) {
    if (vt->beats > 0 && now_ms > vt->first_ms + vt->lasted_ms + LONGEST_BREAK_MS) {
        ecgp_vt_end(vt, reporter);
    }
}

static void check_sustained(ecgp_vt_t *vt, const ecgp_reporter_t *reporter) {
    if (vt->fast_ms < KEEP_ONSET_AFTER_MS || !is_clear(vt)) {
        return;
    }
    if (!vt->onset_kept) {
        vt->onset_kept = true;
        ecgp_tracker_keep_onset(reporter, vt->first_ms);
    }
    const uint32_t bpm = (vt->intervals * ECGP_MINUTE_MS + vt->total_ms / 2) / vt->total_ms;
    if (vt->fast_ms >= (bpm >= FAST_BPM ? vt->sustained_ms / 2 : vt->sustained_ms)) {
        ecgp_tracker_begin(reporter, ECGP_EPISODE_VT, vt->first_ms, (uint16_t)bpm);
    }
}

/* Ends the run if the beat does not fit it, and the run cannot bear that. */
static void check_fit(ecgp_vt_t *vt, const ecgp_vt_beat_t *beat, bool ventricular,
                      const ecgp_reporter_t *reporter) {
    if (ventricular && beat->mean_rr_ms <= vt->slowest_rr_ms * SLACK_PERCENT / 100) {
        vt->credit = (uint8_t)ecgp_umin(vt->credit + 1u, MOST_CREDIT);
        vt->unbroken = (uint8_t)ecgp_umin(vt->unbroken + 1u, FEWEST_BEATS);
    } else if (beat->at_gap && ecgp_vt_in_run(vt)) {
        /* It counts neither way. */
    } else if (vt->credit > MISFIT_COST) {
        vt->credit -= MISFIT_COST;
        vt->unbroken = 0;
    } else {
        ecgp_vt_end(vt, reporter);
        return;
    }
    vt->intervals += beat->rr_ms > 0;
    vt->total_ms += beat->rr_ms;
    if (vt->total_ms + vt->behind_ms > vt->intervals * vt->slowest_rr_ms + MOST_BEHIND_MS) {
        ecgp_vt_end(vt, reporter);
    }
}

/* Adds a beat to both sums. While one is at its floor no true run has begun, so it starts again. */
static void weigh(ecgp_vt_t *vt, bool certain, bool clear, const ecgp_reporter_t *reporter) {
    vt->certain =
        ecgp_max(vt->certain + CLEAR_WEIGHT * certain - vt->others - 1, -MOST_UNCLEAR_BEATS);
    vt->clear = ecgp_max(vt->clear + CLEAR_WEIGHT * clear - vt->others - 1, -MOST_UNCLEAR_BEATS);
    if (ecgp_min(vt->certain, vt->clear) == -MOST_UNCLEAR_BEATS &&
        !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        /* It keeps what counts against it, so that a slow rhythm still ends it. */
        vt->certain = ecgp_min(vt->certain, 0);
        vt->clear = ecgp_min(vt->clear, 0);
        vt->behind_ms += vt->total_ms;
        vt->behind_ms -= ecgp_umin(vt->behind_ms, vt->intervals * vt->slowest_rr_ms);
        vt->beats = vt->intervals = vt->total_ms = vt->labelled_v = vt->fast_beats = 0;
        vt->others = 0;
        vt->onset_kept = false;
    }
}

ECGP_COMPACT void ecgp_vt_beat(ecgp_vt_t *vt, const ecgp_vt_beat_t *beat,
                               const ecgp_reporter_t *reporter) {
    /* After a beat that was not ventricular, it may be that one which is repeated. */
    const bool goes_on =
        beat->near_gap && beat->repeats && vt->unbroken >= FEWEST_BEATS && vt->others == 0;
    const bool certain = beat->labelled_v || beat->wide || goes_on;
    const bool ventricular = certain || beat->suspect;
    ecgp_vt_expire(vt, beat->time_ms, reporter);
    if (vt->beats > 0) {
        check_fit(vt, beat, ventricular, reporter);
    }
    if (!ventricular) {
        vt->others = vt->beats > 0 ? (uint8_t)(vt->others + 1) : 0;
        return;
    }
    weigh(vt, certain, beat->repeats || !beat->in_noise, reporter);
    if (vt->beats == 0) {
        vt->first_ms = beat->time_ms;
    }
    vt->beats += vt->others + 1u;
    vt->others = 0;
    vt->labelled_v += beat->labelled_v;
    vt->lasted_ms = (uint32_t)(beat->time_ms - vt->first_ms);
    if (vt->intervals == 0 || vt->total_ms > vt->intervals * vt->slowest_rr_ms) {
        return;
    }
    vt->fast_ms = vt->lasted_ms;
    vt->fast_beats = vt->beats;
    if (vt->may_alarm && !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        check_sustained(vt, reporter);
    }
}
