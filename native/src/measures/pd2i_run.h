/* Estimates PD2i at each normal interval, and records a summary of each test's estimates. */
#ifndef ECGP_PD2I_RUN_H
#define ECGP_PD2I_RUN_H

#include "beat.h"
#include "ecgpatch/pd2i.h"
#include "record.h"

#define ECGP_PD2I_MAX_WINDOW 1024u
#define ECGP_PD2I_SLACK 16u /* the window slides this far before it is moved back */

typedef struct {
    uint64_t start_ms;
    uint32_t duration_ms;
    uint32_t first_index;
    uint32_t sum_q12;
    uint32_t min_q12;
    uint32_t peak_q12;
    uint16_t beats;
    uint16_t ectopic; /* beats other than N */
    uint16_t pairs;   /* of normal intervals, one straight after the other */
    uint16_t irregular;
    uint16_t estimates;
    uint16_t accepted;
    uint16_t low;
    uint16_t stationary_accepted; /* under the stationary rule, whether or not it is set */
    uint16_t stationary_low;
} ecgp_pd2i_test_t;

typedef struct {
    uint16_t rr_ms[ECGP_PD2I_MAX_WINDOW + ECGP_PD2I_SLACK]; /* the window's normal intervals */
    uint8_t normal[ECGP_PD2I_MAX_WINDOW / 8]; /* a ring, of a bit per beat: it ended one of them */
    ecgp_pd2i_test_t test;
    ecgp_beat_t beat; /* the latest */
    uint32_t index;
    uint16_t test_s;
    uint16_t test_beats;
    uint16_t window_beats;
    uint16_t oldest; /* in rr_ms */
    uint16_t count;
    uint16_t previous_rr_ms; /* 0 unless the beat before ended a normal interval */
    uint8_t max_ectopic_percent;
    uint8_t min_accepted_percent;
    bool stationary;
    bool previous_is_n;
    bool beat_waiting;
    bool finished;
} ecgp_pd2i_run_t;

void ecgp_pd2i_run_init(ecgp_pd2i_run_t *run, const ecgp_config_t *config);
void ecgp_pd2i_run_beat(ecgp_pd2i_run_t *run, const ecgp_beat_t *beat, uint32_t index);
bool ecgp_pd2i_run_summary_due(const ecgp_pd2i_run_t *run);

/* Records the summary if it is due, or else takes the waiting beat. `job` is scratch. */
void ecgp_pd2i_run_step(ecgp_pd2i_run_t *run, ecgp_pd2i_t *job, ecgp_queue_t *queue);

#endif
