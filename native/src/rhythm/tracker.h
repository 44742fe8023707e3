/* The episode tracker: which episodes are open, and how many more records each kind may write.
 *
 * The rules say what holds as often as they like; the tracker reports only changes. It also keeps
 * chattering input from filling the journal. Each kind has a token bucket. One whose bucket is
 * empty stays open, and so takes in its next occurrences, until it has a token for the record that
 * ends it. The high alarms are never held back.
 */
#ifndef ECGP_TRACKER_H
#define ECGP_TRACKER_H

#include "episode.h"
#include "rhythm/cusum.h"

#define ECGP_EPISODE_KINDS (ECGP_EPISODE_PAST_LAST - 1)

typedef struct {
    uint64_t start_ms;
    uint64_t end_ms;      /* of this episode once it is over, and until then of the one before */
    uint64_t refilled_ms; /* when its token bucket will be full again */
    uint16_t value;
    bool open;
    bool over; /* but its end is not yet reported */
} ecgp_entry_t;

typedef struct {
    ecgp_entry_t entries[ECGP_EPISODE_KINDS];
    uint64_t strips_refilled_ms; /* the same, for the ECG of pauses and short runs */
    uint64_t onsets_refilled_ms; /* and for that of onsets which may never alarm */
} ecgp_tracker_t;

/* The tracker with the outlet that it writes to, for the length of one call into the rules. */
typedef struct {
    ecgp_tracker_t *tracker;
    ecgp_outlet_t *outlet;
} ecgp_reporter_t;

/* The condition has held since `start_ms`. A high alarm that this opens is given its ECG. */
void ecgp_tracker_begin(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint16_t value);

/* The condition no longer holds. Only the first `end_ms` after a beginning counts. */
void ecgp_tracker_end(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind, uint64_t end_ms);

/* Begins or ends an episode to agree with a CUSUM. */
void ecgp_tracker_follow(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                         const ecgp_cusum_t *cusum, uint16_t value);

/* An episode that is already over. Pauses and short runs get their ECG, a few an hour. */
void ecgp_tracker_whole(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint64_t end_ms, uint16_t value);

/* Asks for the ECG around an onset that may become a high alarm, while the history holds it. This
 * is rationed too; an alarm itself always gets what the history then holds. */
void ecgp_tracker_keep_onset(const ecgp_reporter_t *reporter, uint64_t onset_ms);

/* Reports the ends that were held back and now have a token. */
void ecgp_tracker_flush(const ecgp_reporter_t *reporter);

/* Ends everything, at the outlet's present time if it is not over. */
void ecgp_tracker_close(const ecgp_reporter_t *reporter);

static inline bool ecgp_tracker_holds(const ecgp_tracker_t *tracker, ecgp_episode_kind_t kind) {
    return tracker->entries[kind - 1].open && !tracker->entries[kind - 1].over;
}

#endif
