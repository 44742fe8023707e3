#include "rhythm/recovery.h"

#include "arithmetic.h"
#include "compact.h"

/* A recovery takes at least four intervals, and one odd beat after it does not undo it. */
#define HEAVIEST_INTERVAL_MS 1000
#define RECOVERED_MS 4000
#define MOST_ORDINARY_MS 5000
/* Artefact passes for a beat now and then. */
#define NOISE_PENALTY 2
/* Beats come up to 3 s late, and as far apart. */
#define LONGEST_IDLE_S 6

ECGP_COMPACT void ecgp_recovery_beat(ecgp_recovery_t *recovery, uint16_t rr_ms, bool ordinary,
                                     bool in_noise) {
    const int32_t weight = ordinary ? 1 : in_noise ? -NOISE_PENALTY : -1;
    recovery->ordinary_ms =
        (int16_t)ecgp_clamp(recovery->ordinary_ms + weight * ecgp_min(rr_ms, HEAVIEST_INTERVAL_MS),
                            0, MOST_ORDINARY_MS);
    if (ordinary) {
        recovery->idle_s = 0;
    }
}

ECGP_COMPACT ecgp_outcome_t ecgp_recovery_second(ecgp_recovery_t *recovery,
                                                 const ecgp_reporter_t *reporter) {
    const ecgp_tracker_t *tracker = reporter->tracker;
    /* In the order of their outcomes, from ECGP_OUTCOME_LEAD_OFF. */
    static const uint8_t faults[] = {ECGP_EPISODE_LEAD_OFF,   ECGP_EPISODE_GAP,
                                     ECGP_EPISODE_FLAT_LINE,  ECGP_EPISODE_UNREADABLE,
                                     ECGP_EPISODE_SATURATION, ECGP_EPISODE_NOISE};
    /* The beats from before an alarm are no recovery from it. */
    const bool just_alarmed = reporter->outlet->now_ms <= tracker->alarm_ms + ECGP_SECOND_MS;
    if (recovery->idle_s < LONGEST_IDLE_S && !just_alarmed) {
        recovery->idle_s++;
    } else {
        ecgp_recovery_restart(recovery);
    }
    ecgp_outcome_t outcome = ECGP_OUTCOME_NO_RHYTHM;
    for (int i = (int)sizeof faults - 1; i >= 0; i--) {
        if (ecgp_tracker_holds(tracker, (ecgp_episode_kind_t)faults[i])) {
            outcome = (ecgp_outcome_t)(ECGP_OUTCOME_LEAD_OFF + i);
        }
    }
    return ecgp_outcome_blind(outcome) || recovery->ordinary_ms < RECOVERED_MS
               ? outcome
               : ECGP_OUTCOME_RECOVERED;
}
