#include "rhythm/vt.h"

#include "arithmetic.h"

#define FEWEST_BEATS 3u
/* Of the slowest interval, for a beat to join. The run as a whole gets none. */
#define SLACK_PERCENT 110u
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

static bool is_fast_enough(const ecgp_vt_t *vt) {
    return vt->last_ms - vt->first_ms <= (uint64_t)(vt->beats - 1) * vt->slowest_rr_ms;
}

void ecgp_vt_end(ecgp_vt_t *vt, const ecgp_reporter_t *reporter) {
    if (ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        ecgp_tracker_end(reporter, ECGP_EPISODE_VT, vt->last_ms);
    } else if (ecgp_vt_in_run(vt) && is_fast_enough(vt)) {
        ecgp_tracker_whole(reporter, ECGP_EPISODE_VT_RUN, vt->first_ms, vt->last_ms,
                           (uint16_t)ecgp_umin(vt->beats, UINT16_MAX));
    }
    vt->beats = 0;
    vt->credit = 0;
    vt->onset_kept = false;
}

void ecgp_vt_end_at_vf(ecgp_vt_t *vt, uint64_t vf_ms, const ecgp_reporter_t *reporter) {
    if (vt->first_ms + ECGP_SECOND_MS > vf_ms) {
        vt->beats = 0;
    }
    ecgp_vt_end(vt, reporter);
}

void ecgp_vt_expire(ecgp_vt_t *vt, uint64_t now_ms, const ecgp_reporter_t *reporter) {
    if (vt->beats > 0 && now_ms > vt->last_ms + LONGEST_BREAK_MS) {
        ecgp_vt_end(vt, reporter);
    }
}

static void check_sustained(ecgp_vt_t *vt, const ecgp_reporter_t *reporter) {
    const uint32_t lasted_ms = (uint32_t)(vt->last_ms - vt->first_ms);
    if (lasted_ms < KEEP_ONSET_AFTER_MS || !is_fast_enough(vt)) {
        return;
    }
    if (!vt->onset_kept) {
        vt->onset_kept = true;
        ecgp_tracker_keep_onset(reporter, vt->first_ms);
    }
    const uint32_t bpm = ((vt->beats - 1) * ECGP_MINUTE_MS + lasted_ms / 2) / lasted_ms;
    if (lasted_ms >= (bpm >= FAST_BPM ? vt->sustained_ms / 2 : vt->sustained_ms)) {
        ecgp_tracker_begin(reporter, ECGP_EPISODE_VT, vt->first_ms, (uint16_t)bpm);
    }
}

void ecgp_vt_beat(ecgp_vt_t *vt, uint64_t time_ms, uint32_t rr_ms, bool ventricular,
                  const ecgp_reporter_t *reporter) {
    ecgp_vt_expire(vt, time_ms, reporter);
    if (ventricular && vt->beats > 0 && rr_ms <= vt->slowest_rr_ms * SLACK_PERCENT / 100) {
        vt->credit = (uint8_t)ecgp_umin(vt->credit + 1u, MOST_CREDIT);
    } else if (vt->credit > MISFIT_COST) {
        vt->credit -= MISFIT_COST;
    } else {
        ecgp_vt_end(vt, reporter);
    }
    if (!ventricular) {
        vt->others++; /* it may wrap, but only when there is no run */
        return;
    }
    if (vt->beats == 0) {
        vt->first_ms = time_ms;
        vt->others = 0;
    }
    vt->beats += vt->others + 1u;
    vt->others = 0;
    vt->last_ms = time_ms;
    if (vt->may_alarm && !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        check_sustained(vt, reporter);
    }
}
