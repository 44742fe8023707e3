#include "rhythm/asystole.h"

#include "arithmetic.h"

/* The part of a pause that the beats at its ends, with their T and P waves, may take up. */
#define BEAT_MARGINS_MS 1000u
/* Beats that the detector misses, down to 15 a minute, would cross the QRS threshold within this.
 */
#define ASYSTOLE_ISOELECTRIC_MS 4000u
/* Below the threshold the detector is not waited for beyond this, so that the alarm comes within 10
 * s. */
#define LONGEST_WAIT_MS 1500u

void ecgp_asystole_init(ecgp_asystole_t *asystole, const ecgp_config_t *config) {
    asystole->pause_ms = (uint32_t)config->pause_ms;
    asystole->asystole_ms = (uint32_t)config->asystole_ms;
}

void ecgp_asystole_inhibit(ecgp_asystole_t *asystole, uint64_t from_ms, uint64_t to_ms,
                           const ecgp_reporter_t *reporter) {
    if (to_ms > asystole->since_ms) {
        ecgp_tracker_end(reporter, ECGP_EPISODE_ASYSTOLE, from_ms);
        asystole->since_ms = to_ms;
        asystole->after_beat = false;
    }
}

bool ecgp_asystole_unexplained(const ecgp_asystole_t *asystole, uint64_t settled_ms,
                               const ecgp_tracker_t *tracker) {
    return settled_ms >= asystole->since_ms + asystole->asystole_ms &&
           !ecgp_tracker_holds(tracker, ECGP_EPISODE_ASYSTOLE) &&
           !ecgp_tracker_holds(tracker, ECGP_EPISODE_VF);
}

void ecgp_asystole_block(ecgp_asystole_t *asystole, const ecgp_quality_t *quality,
                         uint64_t settled_ms, const ecgp_reporter_t *reporter) {
    const uint64_t now_ms = reporter->outlet->now_ms;
    if (quality->qrs_uv == 0) {
        return; /* a heart that was never seen cannot be said to have stopped */
    }
    if (now_ms + BEAT_MARGINS_MS >= quality->activity_ms + asystole->pause_ms) {
        asystole->isoelectric_ms = now_ms;
    }
    const uint64_t known_ms = ecgp_later_ms(settled_ms, ecgp_before_ms(now_ms, LONGEST_WAIT_MS));
    const bool going_flat = quality->flat.sum > 0;
    if (now_ms >= quality->activity_ms + ASYSTOLE_ISOELECTRIC_MS && !going_flat &&
        ecgp_asystole_unexplained(asystole, known_ms, reporter->tracker)) {
        ecgp_tracker_begin(reporter, ECGP_EPISODE_ASYSTOLE, asystole->since_ms, 0);
    }
}

void ecgp_asystole_beat(ecgp_asystole_t *asystole, uint64_t time_ms, bool readable,
                        const ecgp_reporter_t *reporter) {
    const uint64_t since_ms = asystole->since_ms;
    if (time_ms <= since_ms) {
        return;
    }
    const uint64_t lasted_ms = time_ms - since_ms;
    const bool isoelectric = readable && asystole->isoelectric_ms > since_ms + BEAT_MARGINS_MS;
    /* The beat may come before the detector has said that there was none until then. */
    if (isoelectric && lasted_ms >= asystole->asystole_ms) {
        ecgp_tracker_begin(reporter, ECGP_EPISODE_ASYSTOLE, since_ms, 0);
    } else if (isoelectric && lasted_ms >= asystole->pause_ms && asystole->after_beat &&
               !ecgp_tracker_holds(reporter->tracker, ECGP_EPISODE_ASYSTOLE)) {
        ecgp_tracker_whole(reporter, ECGP_EPISODE_PAUSE, since_ms, time_ms, 0);
    }
    ecgp_tracker_end(reporter, ECGP_EPISODE_ASYSTOLE, time_ms);
    asystole->since_ms = time_ms;
    asystole->after_beat = true;
}
