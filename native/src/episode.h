/* Episode records, and the ECG that goes with them. */
#ifndef ECGP_EPISODE_H
#define ECGP_EPISODE_H

#include "history.h"
#include "record.h"

/* Every kind of episode, as X(name, code, tier). What someone must hear of at once overtakes the
 * backlog. Noise and gaps can be frequent, and must not crowd the summaries out. The codes run
 * from 1 without a break, and the three high alarms come first. */
#define ECGP_EPISODE_TABLE(X)                                                                      \
    X(VF, 1, ALARM) /* fibrillation or flutter */                                                  \
    X(VT, 2, ALARM) /* sustained; its value is beats a minute */                                   \
    X(ASYSTOLE, 3, ALARM)                                                                          \
    X(VT_RUN, 4, ALARM) /* NSVT; its value is beats */                                             \
    X(PAUSE, 5, ALARM)                                                                             \
    X(TACHYCARDIA, 6, ALARM) /* these two have beats a minute */                                   \
    X(BRADYCARDIA, 7, ALARM)                                                                       \
    X(NOISE, 8, SUMMARY)                                                                           \
    X(SATURATION, 9, SUMMARY)                                                                      \
    X(FLAT_LINE, 10, ALARM)                                                                        \
    X(LEAD_OFF, 11, ALARM)                                                                         \
    X(GAP, 12, SUMMARY)                                                                            \
    X(UNREADABLE, 13, ALARM)
#define ECGP_EPISODE_CODE(name, code, tier) ECGP_EPISODE_##name = code,

typedef enum {
    ECGP_EPISODE_TABLE(ECGP_EPISODE_CODE) ECGP_EPISODE_PAST_LAST
} ecgp_episode_kind_t;

/* A lasting episode gives a BEGAN and an ENDED record with one start. One that is recognised only
 * when it is over gives a single WHOLE record. News of an episode repeats its last phase. */
typedef enum {
    ECGP_EPISODE_BEGAN = 1,
    ECGP_EPISODE_ENDED = 2,
    ECGP_EPISODE_WHOLE = 3
} ecgp_episode_phase_t;

/* How far out a tachycardia or bradycardia is. */
typedef enum {
    ECGP_GRADE_ORDINARY = 0,
    ECGP_GRADE_EXTREME = 1, /* by intervals alone */
    ECGP_GRADE_HIGH = 2     /* extreme on ECG, and so a high alarm */
} ecgp_grade_t;

/* What became of the last high alarm of a kind. From LEAD_OFF on it is unknown, for that reason. */
typedef enum {
    ECGP_OUTCOME_NONE = 0,
    ECGP_OUTCOME_RECOVERED = 1,
    ECGP_OUTCOME_SUPERSEDED = 2, /* by a high alarm of another kind */
    ECGP_OUTCOME_RETURNED = 3,   /* before any recovery; its next episode follows at once */
    ECGP_OUTCOME_LEAD_OFF = 4,
    ECGP_OUTCOME_GAP = 5,
    ECGP_OUTCOME_FLAT_LINE = 6,
    ECGP_OUTCOME_UNREADABLE = 7,
    ECGP_OUTCOME_SATURATION = 8,
    ECGP_OUTCOME_NOISE = 9,
    ECGP_OUTCOME_NO_RHYTHM = 10,
    ECGP_OUTCOME_INPUT_ENDED = 11
} ecgp_outcome_t;

/* Whether no beat can be seen at all, so that a recovery is not worth waiting for. */
static inline bool ecgp_outcome_blind(ecgp_outcome_t outcome) {
    return outcome >= ECGP_OUTCOME_LEAD_OFF && outcome <= ECGP_OUTCOME_UNREADABLE;
}

typedef struct {
    ecgp_episode_kind_t kind;
    ecgp_episode_phase_t phase;
    uint64_t start_ms;
    uint64_t end_ms; /* ignored for BEGAN */
    uint16_t value;  /* 0 where the kind has none */
    ecgp_grade_t grade;
    ecgp_outcome_t outcome;
} ecgp_episode_t;

/* Where the episode rules report to. */
typedef struct {
    ecgp_queue_t queue;
    uint64_t now_ms;        /* how much input the engine has been through */
    uint64_t evidence_from; /* the samples that are still to be recorded as evidence */
    uint64_t evidence_to;
    uint64_t recorded_to; /* the sample after the last that has been */
} ecgp_outlet_t;

void ecgp_report_episode(ecgp_outlet_t *outlet, const ecgp_episode_t *episode);

/* Has the ECG between two times recorded, as far back as the history reaches. `to_ms` may lie
 * ahead. Requests that overlap are joined, and no sample is recorded twice. */
void ecgp_request_evidence(ecgp_outlet_t *outlet, uint64_t from_ms, uint64_t to_ms);

/* Writes one record of requested ECG, if there is a full one or nothing more will come. Returns
 * whether it wrote. */
bool ecgp_record_evidence(ecgp_outlet_t *outlet, const ecgp_history_t *history, bool ending);

#endif
