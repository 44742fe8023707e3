#include "pd2i_run.h"

#include <string.h>

#define RULES 2 /* the revision of the definition; docs/methods.md lists them */
#define MIN_ESTIMATES 128u
#define MISSING 0xFFFFFFFFu
/* Like AF: over half of the normal intervals differ from the one before by over a tenth. So do
 * those of a large, quick oscillation, but that gives low estimates, which AF does not. */
#define IRREGULAR_DIVISOR 10
#define REGULAR_LOW_ESTIMATES 50u

typedef enum {
    TESTABLE,
    IRREGULAR,
    ECTOPIC,
    TOO_FEW_INTERVALS,
    TOO_FEW_ACCEPTED
} reason_t;

void ecgp_pd2i_run_init(ecgp_pd2i_run_t *run, const ecgp_config_t *config) {
    run->window_beats = (uint16_t)config->pd2i_window_beats;
    run->test_beats = (uint16_t)config->pd2i_test_beats;
    run->test_s = (uint16_t)config->pd2i_test_s;
    run->stationary = config->pd2i_stationary != 0;
    run->max_ectopic_percent = (uint8_t)config->pd2i_max_ectopic_percent;
    run->min_accepted_percent = (uint8_t)config->pd2i_min_accepted_percent;
}

void ecgp_pd2i_run_beat(ecgp_pd2i_run_t *run, const ecgp_beat_t *beat, uint32_t index) {
    run->beat = *beat;
    run->index = index;
    run->beat_waiting = true;
}

/* ---- A beat ---- */

/* `rr_ms` is 0 if the beat ends no normal interval. */
static void slide_window(ecgp_pd2i_run_t *run, uint16_t rr_ms) {
    const uint32_t place = run->index % run->window_beats;
    uint8_t *flags = &run->normal[place / 8];
    const uint8_t flag = (uint8_t)(1u << place % 8);
    if (*flags & flag) {
        *flags ^= flag;
        run->count--;
        if (++run->oldest == ECGP_PD2I_SLACK) {
            memmove(run->rr_ms, &run->rr_ms[run->oldest], run->count * sizeof(uint16_t));
            run->oldest = 0;
        }
    }
    if (rr_ms != 0) {
        *flags |= flag;
        run->rr_ms[run->oldest + run->count++] = rr_ms;
    }
}

static void estimate(ecgp_pd2i_run_t *run, ecgp_pd2i_t *job) {
    ecgp_pd2i_test_t *test = &run->test;
    if (ecgp_pd2i_init(job, run->count, run->count - 1u) != ECGP_OK) {
        return;
    }
    (void)ecgp_pd2i_step(job, &run->rr_ms[run->oldest]); /* one step covers the largest window */
    test->estimates++;
    if (job->stationary_q12 != ECGP_PD2I_NONE) {
        test->stationary_accepted++;
        if (job->stationary_q12 <= ECGP_PD2I_LOW_Q12) {
            test->stationary_low++;
        }
    }
    const int32_t chosen_q12 = run->stationary ? job->stationary_q12 : job->pd2i_q12;
    if (chosen_q12 != ECGP_PD2I_NONE) {
        const uint32_t pd2i_q12 = (uint32_t)chosen_q12;
        test->min_q12 = test->accepted == 0 || pd2i_q12 < test->min_q12 ? pd2i_q12 : test->min_q12;
        test->peak_q12 = pd2i_q12 > test->peak_q12 ? pd2i_q12 : test->peak_q12;
        test->sum_q12 += pd2i_q12;
        test->accepted++;
        if (pd2i_q12 <= ECGP_PD2I_LOW_Q12) {
            test->low++;
        }
    }
}

static void take_beat(ecgp_pd2i_run_t *run, ecgp_pd2i_t *job) {
    ecgp_pd2i_test_t *test = &run->test;
    const bool is_n = run->beat.label == ECGP_LABEL_N;
    const uint16_t rr_ms = is_n && run->previous_is_n ? run->beat.rr_ms : 0;
    if (test->beats++ == 0) {
        test->start_ms = run->beat.time_ms;
        test->first_index = run->index;
    }
    test->duration_ms = (uint32_t)(run->beat.time_ms - test->start_ms);
    if (!is_n) {
        test->ectopic++;
    }
    if (rr_ms != 0 && run->previous_rr_ms != 0) {
        const int32_t change = IRREGULAR_DIVISOR * (rr_ms - run->previous_rr_ms);
        test->pairs++;
        if (change > run->previous_rr_ms || -change > run->previous_rr_ms) {
            test->irregular++;
        }
    }
    slide_window(run, rr_ms);
    if (rr_ms != 0) {
        estimate(run, job);
    }
    run->previous_is_n = is_n;
    run->previous_rr_ms = rr_ms;
    run->beat_waiting = false;
}

/* ---- A summary ---- */

static reason_t judge(const ecgp_pd2i_run_t *run) {
    const ecgp_pd2i_test_t *test = &run->test;
    if (test->pairs >= MIN_ESTIMATES && 2 * test->irregular > test->pairs &&
        test->stationary_low < REGULAR_LOW_ESTIMATES) {
        return IRREGULAR;
    }
    if (100 * test->ectopic > run->max_ectopic_percent * test->beats) {
        return ECTOPIC;
    }
    if (test->estimates < MIN_ESTIMATES) {
        return TOO_FEW_INTERVALS;
    }
    return 100 * test->accepted < run->min_accepted_percent * test->estimates ? TOO_FEW_ACCEPTED
                                                                              : TESTABLE;
}

static void record_summary(const ecgp_pd2i_run_t *run, ecgp_queue_t *queue) {
    const ecgp_pd2i_test_t *test = &run->test;
    const reason_t reason = judge(run);
    const bool testable = reason == TESTABLE;
    ecgp_record_begin(queue, ECGP_RECORD_PD2I, ECGP_TIER_SUMMARY, test->start_ms);
    ecgp_record_u32(queue, test->duration_ms);
    ecgp_record_u32(queue, test->first_index);
    ecgp_record_u16(queue, test->beats);
    ecgp_record_u16(queue, run->window_beats);
    ecgp_record_u8(queue, run->max_ectopic_percent);
    ecgp_record_u8(queue, run->min_accepted_percent);
    ecgp_record_u16(queue, (uint16_t)reason);
    ecgp_record_u16(queue, test->estimates);
    ecgp_record_u16(queue, test->accepted);
    ecgp_record_u16(queue, test->low);
    ecgp_record_u32(queue, testable ? test->min_q12 : MISSING);
    ecgp_record_u32(queue,
                    testable ? (test->sum_q12 + test->accepted / 2u) / test->accepted : MISSING);
    ecgp_record_u32(queue, testable ? test->peak_q12 : MISSING);
    ecgp_record_u8(queue, RULES);
    ecgp_record_u8(queue, run->stationary);
    ecgp_record_u16(queue, run->test_beats);
    ecgp_record_u16(queue, run->test_s);
    ecgp_record_u16(queue, test->stationary_accepted);
    ecgp_record_u16(queue, test->stationary_low);
    ecgp_record_end(queue);
}

/* A test that time has closed is over when a beat comes that is too late for it. */
static bool test_over(const ecgp_pd2i_run_t *run) {
    const ecgp_pd2i_test_t *test = &run->test;
    if (run->beat_waiting) {
        return test->beats != 0 && run->beat.time_ms - test->start_ms >= 1000u * run->test_s;
    }
    return test->beats == run->test_beats;
}

bool ecgp_pd2i_run_summary_due(const ecgp_pd2i_run_t *run) {
    /* At the end of the input, a test counts if it has beats enough to have been testable. */
    const uint32_t least =
        MIN_ESTIMATES + (run->test.first_index == 0 ? ECGP_PD2I_MIN_INTERVALS : 0);
    return test_over(run) || (run->finished && run->test.beats >= least);
}

void ecgp_pd2i_run_step(ecgp_pd2i_run_t *run, ecgp_pd2i_t *job, ecgp_queue_t *queue) {
    if (ecgp_pd2i_run_summary_due(run)) {
        record_summary(run, queue);
        memset(&run->test, 0, sizeof run->test);
    } else {
        take_beat(run, job);
    }
}
