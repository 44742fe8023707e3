/* The episode tracker: which episodes are open, and how many more records each kind may write.
 *
 * The rules say what holds as often as they like; the tracker reports only changes. It also keeps
 * chattering input from filling the journal. Each kind has a token bucket, and the high
 * alarms are never held back. When a bucket is empty:
 *
 * - a lasting episode stays open, and takes in its next occurrences; a worse rate is reported;
 * - of pauses and short runs, one that is worse than the last reported is reported at once, and the
 *   worst of the others waits for the next token.
 *
 * The end of a high alarm is reported with its outcome, and so waits a little for that. If the
 * outcome is unknown, the record is repeated once it is known.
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
    uint16_t value;       /* as last reported */
    uint16_t worst_bpm;
    uint32_t close_ms;      /* when its rate was last close to `value`; the low 32 bits */
    uint16_t reported_size; /* of the last pause or run that was reported */
    uint16_t strip_size;    /* one that is larger keeps its ECG even when the bucket is empty */
    uint8_t grade;          /* ecgp_grade_t, as last reported */
    uint8_t outcome;        /* ecgp_outcome_t, while that of its last high alarm is unknown */
    uint8_t waited_s;       /* for an outcome, since it was over */
    bool open;
    bool over; /* but its end, or the whole of it, is not yet reported */
} ecgp_entry_t;

typedef struct {
    ecgp_entry_t entries[ECGP_EPISODE_KINDS];
    uint64_t strips_refilled_ms; /* the same, for the ECG of pauses and short runs */
    uint64_t onsets_refilled_ms; /* and for that of onsets which may never alarm */
    uint64_t alarm_ms;           /* when the newest high alarm was raised */
    uint8_t alarm_kind;
    bool recovered; /* at the last flush */
} ecgp_tracker_t;

/* A rate that has been beyond its limit since `start_ms`. */
typedef struct {
    uint64_t start_ms;
    uint16_t bpm;      /* at present */
    uint16_t held_bpm; /* it has been at least this bad for most of the last few seconds */
    ecgp_grade_t grade;
} ecgp_rate_t;

/* The tracker with the outlet that it writes to, for the length of one call into the rules. */
typedef struct {
    ecgp_tracker_t *tracker;
    ecgp_outlet_t *outlet;
} ecgp_reporter_t;

/* The condition has held since `start_ms`. A high alarm that this opens is given its ECG. */
void ecgp_tracker_begin(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint16_t value);

/* The same for a kind that has a rate. It is reported again when its grade changes, and when the
 * rate is a step worse than was last reported. */
void ecgp_tracker_rate(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                       const ecgp_rate_t *rate);

/* The condition no longer holds. Only the first `end_ms` after a beginning counts. */
void ecgp_tracker_end(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind, uint64_t end_ms);

/* Begins or ends an episode to agree with a CUSUM. */
void ecgp_tracker_follow(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                         const ecgp_cusum_t *cusum);

/* A lasting episode that is already over. */
void ecgp_tracker_whole(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint64_t end_ms);

/* A pause, or a short run of so many beats. A few an hour, and the worst, keep their ECG. */
void ecgp_tracker_event(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint64_t end_ms, uint16_t beats);

/* Asks for the ECG around an onset that may become a high alarm, while the history holds it. This
 * is rationed too; an alarm itself always gets what the history then holds. */
void ecgp_tracker_keep_onset(const ecgp_reporter_t *reporter, uint64_t onset_ms);

/* Reports what was held back and now has a token or an outcome. On ECG it is called each second,
 * with the `outcome` that an alarm would have if it ended now. If the input is `ending`, it reports
 * all of that, and ends what is still open at the outlet's present time. */
void ecgp_tracker_flush(const ecgp_reporter_t *reporter, ecgp_outcome_t outcome, bool ending);

static inline bool ecgp_tracker_holds(const ecgp_tracker_t *tracker, ecgp_episode_kind_t kind) {
    return tracker->entries[kind - 1].open && !tracker->entries[kind - 1].over;
}

#endif
