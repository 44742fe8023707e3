#include "rhythm/asystole.h"

#include "arithmetic.h"

/* The part of a pause that the beats at its ends, with their T and P waves, may take up. */
#define BEAT_MARGINS_MS 1000u
/* Beats that the detector misses, down to 15 a minute, would cross the QRS threshold in this. */
#define ASYSTOLE_ISOELECTRIC_MS 3800u
/* Below the threshold the detector is not waited for beyond this, so that the alarm comes within
 * 10 s. */
#define LONGEST_WAIT_MS 1500u
/* After a longer gap, what went before it says nothing of the present. */
#define LONGEST_OUTAGE_MS 30000u
/* Between shorter gaps than this, a signal that is mostly lost becomes unreadable at half speed. */
#define LASTING_OUTAGE_MS 5000u
#define FRAGMENTS_SLACK_MS (ECGP_BLOCK_MS / 2)

/* Artefact that begins this long after the heart stopped is a fall, and not the cause. */
#define ARREST_MS 2600u
/* Artefact is kept from ending an arrest for no longer than this, as it may hide a recovery. */
#define LONGEST_FALL_MS 20000u
/* A beat this long after a step shows that the electrode is still in contact. */
#define STEP_RECOVERY_MS 500u

#define UNREADABLE_MS 20000
#define READABLE_MS 8000
/* Time counts for an unreadable ECG. An interval between two credible beats counts against, and so
 * does this much for each such beat. */
#define BEAT_BONUS_MS 1500
#define LONGEST_READ_MS 3000u /* of such an interval */

void ecgp_asystole_init(ecgp_asystole_t *asystole, const ecgp_config_t *config) {
    asystole->pause_ms = (uint32_t)ecgp_min(config->pause_ms, config->asystole_ms);
    asystole->asystole_ms = (uint32_t)config->asystole_ms;
}

static bool stepped_since_heart(const ecgp_asystole_t *asystole) {
    return asystole->step_ms > 0 && asystole->step_ms + STEP_RECOVERY_MS > asystole->heart_ms;
}

static bool is_arrested(const ecgp_asystole_t *asystole) {
    return asystole->arrest_ms >= asystole->heart_ms + ARREST_MS;
}

bool ecgp_asystole_arrested(const ecgp_asystole_t *asystole, uint64_t time_ms) {
    return is_arrested(asystole) && time_ms >= asystole->since_ms + ARREST_MS &&
           time_ms < asystole->arrest_ms + LONGEST_FALL_MS;
}

static bool is_loose(const ecgp_asystole_t *asystole) {
    return stepped_since_heart(asystole) && !is_arrested(asystole);
}

static void count_unreadable(ecgp_asystole_t *asystole, int32_t evidence_ms, uint64_t from_ms,
                             const ecgp_reporter_t *reporter) {
    const int32_t to_set_ms = is_loose(asystole) ? (int32_t)asystole->asystole_ms : UNREADABLE_MS;
    ecgp_cusum_add(&asystole->unreadable, evidence_ms, from_ms, to_set_ms, READABLE_MS);
    ecgp_tracker_follow(reporter, ECGP_EPISODE_UNREADABLE, &asystole->unreadable);
}

static void restart(ecgp_asystole_t *asystole, uint64_t from_ms, uint64_t to_ms,
                    const ecgp_reporter_t *reporter) {
    ecgp_tracker_end(reporter, ECGP_EPISODE_ASYSTOLE, from_ms);
    asystole->since_ms = asystole->heart_ms = to_ms;
    asystole->lost_ms = 0;
    asystole->after_beat = false;
}

void ecgp_asystole_inhibit(ecgp_asystole_t *asystole, uint64_t from_ms, uint64_t to_ms,
                           const ecgp_reporter_t *reporter) {
    if (to_ms > asystole->since_ms) {
        ecgp_cusum_clear(&asystole->unreadable, from_ms);
        restart(asystole, from_ms, to_ms, reporter);
    }
}

/* When the time without a beat becomes an asystole. */
static uint64_t due_ms(const ecgp_asystole_t *asystole) {
    return asystole->since_ms + asystole->lost_ms + asystole->asystole_ms;
}

bool ecgp_asystole_unexplained(const ecgp_asystole_t *asystole, uint64_t known_ms,
                               const ecgp_tracker_t *tracker) {
    return known_ms >= due_ms(asystole) && !ecgp_tracker_holds(tracker, ECGP_EPISODE_ASYSTOLE) &&
           !ecgp_tracker_holds(tracker, ECGP_EPISODE_VF);
}

/* Raises the alarm if there was no beat for long enough before `known_ms`. */
static void check(ecgp_asystole_t *asystole, const ecgp_quality_t *quality, uint64_t known_ms,
                  const ecgp_reporter_t *reporter) {
    /* Artefact that begins while the detector is waited for does not undo the silence before it. */
    if (asystole->silent_ms >= due_ms(asystole) && quality->flat.sum == 0 && !is_loose(asystole) &&
        ecgp_asystole_unexplained(asystole, known_ms, reporter->tracker)) {
        ecgp_tracker_begin(reporter, ECGP_EPISODE_ASYSTOLE, asystole->since_ms, 0);
    }
}

void ecgp_asystole_block(ecgp_asystole_t *asystole, const ecgp_quality_t *quality, bool stepped,
                         uint64_t settled_ms, const ecgp_reporter_t *reporter) {
    const uint64_t now_ms = reporter->outlet->now_ms;
    const bool in_vf = ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VF);
    asystole->lost_ms += quality->lost_ms;
    asystole->outage_ms = quality->lost_ms < ECGP_BLOCK_MS
                              ? 0
                              : ecgp_umin(asystole->outage_ms, LONGEST_OUTAGE_MS) + ECGP_BLOCK_MS;
    /* Lost time becomes unreadable once there is much of it, unless it has an alert of its own. */
    const bool blind = ecgp_umax(asystole->outage_ms, asystole->lost_ms) > LONGEST_OUTAGE_MS &&
                       !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_GAP) &&
                       !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_LEAD_OFF);
    if (asystole->outage_ms > LONGEST_OUTAGE_MS) {
        restart(asystole, now_ms - asystole->outage_ms, now_ms, reporter);
        if (!blind) {
            ecgp_cusum_clear(&asystole->unreadable, now_ms - asystole->outage_ms);
        }
    }
    /* A step in VF or VT is more likely a shock, and one soon after a stop is more likely a fall.
     * Asystole may well follow either. */
    if (stepped && quality->qrs_uv > 0 && now_ms > asystole->fall_until_ms && !in_vf &&
        !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VT)) {
        asystole->step_ms = now_ms;
    }
    /* A heart that was never seen cannot be said to have stopped. */
    if (quality->qrs_uv > 0 && quality->lost_ms < ECGP_BLOCK_MS) {
        if (quality->isoelectric_ms >= ASYSTOLE_ISOELECTRIC_MS) {
            asystole->silent_ms = now_ms;
        }
        if (quality->isoelectric_ms + BEAT_MARGINS_MS >= asystole->pause_ms) {
            asystole->isoelectric_ms = now_ms;
        }
        if (quality->isoelectric_ms >= ARREST_MS && !stepped_since_heart(asystole)) {
            asystole->arrest_ms = now_ms;
        }
    }
    check(asystole, quality, ecgp_later_ms(settled_ms, ecgp_before_ms(now_ms, LONGEST_WAIT_MS)),
          reporter);
    if (in_vf || ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_ASYSTOLE)) {
        ecgp_cusum_clear(&asystole->unreadable, settled_ms);
        count_unreadable(asystole, 0, settled_ms, reporter);
    } else if (blind) {
        count_unreadable(asystole, ECGP_BLOCK_MS, ecgp_before_ms(now_ms, LONGEST_OUTAGE_MS),
                         reporter);
    } else {
        const bool in_fragments =
            ecgp_quality_fragmentary(quality) && asystole->outage_ms < LASTING_OUTAGE_MS;
        count_unreadable(asystole,
                         ECGP_BLOCK_MS - (in_fragments ? FRAGMENTS_SLACK_MS : quality->lost_ms),
                         settled_ms, reporter);
    }
}

/* Reports the stop, if any, that ends at `time_ms`. `lost_ms` of it were not seen. */
static void end_stop(const ecgp_asystole_t *asystole, uint64_t time_ms, uint32_t lost_ms,
                     const ecgp_reporter_t *reporter) {
    const uint64_t since_ms = asystole->since_ms;
    const uint64_t seen_ms = ecgp_before_ms(time_ms - since_ms, lost_ms);
    /* A gap may have hidden a beat, so the stop must be well over two intervals long. */
    const bool beat_lost = lost_ms > 2 * ECGP_HARMLESS_GAP_SAMPLES * ECGP_SAMPLE_MS &&
                           seen_ms < asystole->last_rr_ms * 5u / 2;
    if (asystole->isoelectric_ms <= since_ms + BEAT_MARGINS_MS || is_loose(asystole) ||
        ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_VF)) {
        return;
    }
    /* The beat may come before the detector has said that there was none until then. */
    if (seen_ms >= asystole->asystole_ms && asystole->isoelectric_ms + BEAT_MARGINS_MS >= time_ms) {
        ecgp_tracker_begin(reporter, ECGP_EPISODE_ASYSTOLE, since_ms, 0);
    } else if (seen_ms >= asystole->pause_ms && asystole->after_beat && !beat_lost &&
               !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_ASYSTOLE)) {
        const uint64_t end_ms = asystole->isoelectric_ms + BEAT_MARGINS_MS;
        ecgp_tracker_event(reporter, ECGP_EPISODE_PAUSE, since_ms,
                           time_ms < end_ms ? time_ms
                                            : ecgp_later_ms(asystole->isoelectric_ms,
                                                            since_ms + asystole->pause_ms),
                           0);
    }
}

void ecgp_asystole_beat(ecgp_asystole_t *asystole, const ecgp_history_t *history, uint64_t time_ms,
                        bool credible, bool fragment, const ecgp_reporter_t *reporter) {
    if (time_ms <= asystole->since_ms) {
        return;
    }
    if (ecgp_asystole_arrested(asystole, time_ms)) {
        asystole->step_ms = 0;
        asystole->fall_until_ms = asystole->arrest_ms + LONGEST_FALL_MS;
        /* The artefact of a fall, or of help arriving, does not end an arrest. */
        if (!credible) {
            return;
        }
    }
    const uint32_t beat = (uint32_t)(time_ms / ECGP_SAMPLE_MS);
    const uint32_t lost_after_ms =
        ecgp_history_gaps(history, beat, (uint32_t)history->count - beat).missing * ECGP_SAMPLE_MS;
    end_stop(asystole, time_ms, (uint32_t)ecgp_before_ms(asystole->lost_ms, lost_after_ms),
             reporter);
    ecgp_tracker_end(reporter, ECGP_EPISODE_ASYSTOLE, time_ms);
    const uint32_t rr_ms = (uint32_t)(time_ms - asystole->since_ms);
    /* A long interval may hide beats, unless the heart was seen to stop in it. */
    const uint32_t read_ms =
        ecgp_umin(rr_ms, is_arrested(asystole) ? asystole->asystole_ms : LONGEST_READ_MS);
    asystole->last_rr_ms = (uint16_t)ecgp_umin(rr_ms, asystole->pause_ms);
    asystole->since_ms = time_ms;
    asystole->lost_ms = lost_after_ms;
    const bool linked = asystole->after_beat;
    asystole->after_beat = credible;
    if (credible) {
        asystole->outage_ms = 0;
        /* A stray complex does not show that a loose electrode is back in contact. */
        if (!asystole->unreadable.on || (linked && asystole->last_rr_ms < asystole->pause_ms)) {
            asystole->heart_ms = time_ms;
        }
    }
    if (credible && !fragment) {
        count_unreadable(asystole, -(linked ? (int32_t)read_ms : 0) - BEAT_BONUS_MS, time_ms,
                         reporter);
    }
}

void ecgp_asystole_finish(ecgp_asystole_t *asystole, const ecgp_quality_t *quality,
                          const ecgp_reporter_t *reporter) {
    check(asystole, quality, reporter->outlet->now_ms, reporter);
    if (quality->flat.sum == 0) {
        end_stop(asystole, reporter->outlet->now_ms, asystole->lost_ms, reporter);
    }
}
