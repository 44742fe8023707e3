/* The order of work.
 *
 * Pushing only stores input. Each step does the first of these that is pending: work that the
 * measures say is due, a beat, the close of a block, evidence, new input, the end. So what is
 * written, and in which order, follows from the input alone. The one job that runs when the caller
 * has time to spare, RQA, writes nothing until a fixed point in the input.
 */
#include <string.h>

#include "beat_log.h"
#include "beats/detector.h"
#include "beats/filter.h"
#include "beats/rr_label.h"
#include "ecgpatch.h"
#include "episode.h"
#include "measures/measures.h"
#include "rhythm/rhythm.h"

/* A second of samples, in whole blocks so that no block wraps. */
#define INBOX_SAMPLES (5 * ECGP_BLOCK_SAMPLES)
/* An interval after a gap brings two beats, and the timing labeller may release one it held. */
#define RR_MAX_BEATS 4
#define HOUR_S 3600u

typedef enum {
    RUNNING,
    DRAINING,     /* ecgp_finish was called; stored input is still to be worked through */
    LAST_BEATS,   /* the beats that were held back have been released */
    LAST_RECORDS, /* episodes and measures have been closed */
    ENDED
} stage_t;

typedef struct {
    ecgp_history_t history;
    ecgp_outlet_t outlet;
    ecgp_filter_t filter;
    ecgp_detector_t detector;
    ecgp_rr_labeller_t rr_labeller;
    ecgp_rhythm_t rhythm;
    ecgp_measures_t measures;
    ecgp_beat_log_t log;

    ecgp_beat_t beats[ECGP_DETECTOR_MAX_BEATS + RR_MAX_BEATS];
    uint8_t beats_found;
    uint8_t beats_taken;
    bool chained; /* the next beat may have an interval to the last one */

    int16_t inbox_uv[INBOX_SAMPLES];
    uint16_t inbox_head;
    uint16_t inbox_count;
    uint16_t block_count; /* input samples in the block that is being worked on, or 0 */

    uint32_t waiting_ms; /* RR input: the interval or gap that was pushed, or 0 */
    uint8_t waiting_label;
    bool waiting_is_gap;
    bool rr_started; /* the beat at now_ms has been given out */

    uint32_t hour_at_s;
    ecgp_input_t input;
    stage_t stage;
} engine_t;

typedef char engine_fits_its_state[sizeof(engine_t) <= sizeof(ecgp_t) ? 1 : -1];

/* The opaque words are only ever reached through these. */
static engine_t *engine_of(ecgp_t *core) {
    return (engine_t *)(void *)core;
}

static const engine_t *const_engine_of(const ecgp_t *core) {
    return (const engine_t *)(const void *)core;
}

/* ---- Beats ---- */

static uint16_t interval_ms(const engine_t *engine, uint64_t time_ms) {
    const uint64_t last_ms = engine->log.last_ms;
    const bool whole = time_ms - last_ms <= ECGP_RR_MAX_MS &&
                       ecgp_history_whole(&engine->history, last_ms / ECGP_SAMPLE_MS,
                                          time_ms / ECGP_SAMPLE_MS + 1);
    return whole ? (uint16_t)(time_ms - last_ms) : 0;
}

static void take_beat(engine_t *engine) {
    ecgp_beat_t *beat = &engine->beats[engine->beats_taken++];
    if (beat->time_ms > engine->outlet.now_ms) {
        return; /* in the padding of the last block */
    }
    if (!engine->chained) {
        beat->rr_ms = 0;
    } else if (engine->input == ECGP_INPUT_ECG) {
        beat->rr_ms = interval_ms(engine, beat->time_ms);
    }
    engine->chained = ecgp_rhythm_beat(&engine->rhythm, &engine->history, beat, &engine->outlet);
    if (engine->chained) {
        ecgp_measures_beat(&engine->measures, beat, engine->log.total, engine->hour_at_s);
        ecgp_beat_log_add(&engine->log, beat, &engine->outlet.queue);
    }
}

static void found_beats(engine_t *engine, size_t count) {
    engine->beats_found = (uint8_t)count;
    engine->beats_taken = 0;
}

/* ---- ECG input ---- */

static void open_block(engine_t *engine) {
    int16_t *raw_uv = &engine->inbox_uv[engine->inbox_head];
    int16_t filtered_uv[ECGP_BLOCK_SAMPLES];
    const uint16_t count =
        engine->inbox_count < ECGP_BLOCK_SAMPLES ? engine->inbox_count : ECGP_BLOCK_SAMPLES;
    for (uint16_t i = count; i < ECGP_BLOCK_SAMPLES; i++) {
        raw_uv[i] = ECGP_SAMPLE_MISSING;
    }
    ecgp_filter_block(&engine->filter, raw_uv, filtered_uv);
    ecgp_history_append(&engine->history, raw_uv, filtered_uv);
    engine->block_count = count;
    engine->outlet.now_ms += (uint32_t)count * ECGP_SAMPLE_MS;
    found_beats(engine, ecgp_detector_block(&engine->detector, &engine->history, engine->beats));
}

static void close_block(engine_t *engine) {
    ecgp_rhythm_block(&engine->rhythm, &engine->history, &engine->inbox_uv[engine->inbox_head],
                      engine->block_count, ecgp_detector_settled_ms(&engine->history),
                      &engine->outlet);
    ecgp_measures_block(&engine->measures, &engine->history, ecgp_rhythm_clean(&engine->rhythm));
    ecgp_beat_log_flush_old(&engine->log, engine->outlet.now_ms, &engine->outlet.queue);
    engine->inbox_head = (uint16_t)((engine->inbox_head + ECGP_BLOCK_SAMPLES) % INBOX_SAMPLES);
    engine->inbox_count = (uint16_t)(engine->inbox_count - engine->block_count);
    engine->block_count = 0;
}

int32_t ecgp_push(ecgp_t *core, const int16_t *samples_uv, size_t count) {
    engine_t *engine = engine_of(core);
    if (engine->input != ECGP_INPUT_ECG || engine->stage != RUNNING) {
        return ECGP_ERR_STATE;
    }
    size_t taken = 0;
    while (taken < count && engine->inbox_count < INBOX_SAMPLES) {
        const size_t tail = (size_t)(engine->inbox_head + engine->inbox_count) % INBOX_SAMPLES;
        const size_t end = tail < engine->inbox_head ? engine->inbox_head : INBOX_SAMPLES;
        const size_t run = count - taken < end - tail ? count - taken : end - tail;
        memcpy(&engine->inbox_uv[tail], &samples_uv[taken], run * sizeof(int16_t));
        engine->inbox_count = (uint16_t)(engine->inbox_count + run);
        taken += run;
    }
    return (int32_t)taken;
}

/* ---- RR input ---- */

static void take_gap(engine_t *engine) {
    const ecgp_episode_t gap = {.kind = ECGP_EPISODE_GAP,
                                .phase = ECGP_EPISODE_WHOLE,
                                .start_ms = engine->outlet.now_ms,
                                .end_ms = engine->outlet.now_ms + engine->waiting_ms};
    engine->outlet.now_ms = gap.end_ms;
    engine->rr_started = false;
    ecgp_report_episode(&engine->outlet, &gap);
}

static void take_interval(engine_t *engine) {
    ecgp_beat_t beat = {.time_ms = engine->outlet.now_ms, .label = ECGP_LABEL_AUTO};
    size_t count = 0;
    if (!engine->rr_started) {
        engine->rr_started = true;
        count = ecgp_rr_label_beat(&engine->rr_labeller, &beat, engine->beats);
    }
    beat.time_ms = engine->outlet.now_ms += engine->waiting_ms;
    beat.rr_ms = (uint16_t)engine->waiting_ms;
    beat.label = engine->waiting_label;
    found_beats(engine,
                count + ecgp_rr_label_beat(&engine->rr_labeller, &beat, &engine->beats[count]));
}

static void take_waiting(engine_t *engine) {
    if (engine->waiting_is_gap) {
        take_gap(engine);
    } else {
        take_interval(engine);
    }
    engine->waiting_ms = 0;
    ecgp_beat_log_flush_old(&engine->log, engine->outlet.now_ms, &engine->outlet.queue);
}

static int32_t push_time(engine_t *engine, uint32_t ms, ecgp_label_t label, bool is_gap) {
    if (engine->input != ECGP_INPUT_RR || engine->stage != RUNNING) {
        return ECGP_ERR_STATE;
    }
    if (ms == 0 || (unsigned)label > ECGP_LABEL_AUTO) {
        return ECGP_ERR_RANGE;
    }
    if (engine->waiting_ms != 0) {
        return 0;
    }
    engine->waiting_ms = ms;
    engine->waiting_label = (uint8_t)label;
    engine->waiting_is_gap = is_gap;
    return 1;
}

int32_t ecgp_push_rr(ecgp_t *core, uint32_t rr_ms, ecgp_label_t label) {
    return push_time(engine_of(core), rr_ms, label, rr_ms > ECGP_RR_MAX_MS);
}

int32_t ecgp_push_gap(ecgp_t *core, uint32_t gap_ms) {
    return push_time(engine_of(core), gap_ms, ECGP_LABEL_AUTO, true);
}

/* ---- Steps ---- */

static void step_measures(engine_t *engine, uint32_t slice) {
    /* Beats go before the summary that rests on them, so that it can be checked on arrival. */
    if (ecgp_measures_summary_next(&engine->measures)) {
        ecgp_beat_log_flush(&engine->log, &engine->outlet.queue);
    }
    ecgp_measures_step(&engine->measures, &engine->outlet.queue, slice);
}

static void release_held_beats(engine_t *engine) {
    if (engine->input == ECGP_INPUT_RR) {
        found_beats(engine, ecgp_rr_label_flush(&engine->rr_labeller, engine->beats));
        engine->stage = LAST_BEATS;
    } else if (ecgp_detector_flushed(&engine->detector)) {
        engine->stage = LAST_BEATS;
    } else {
        found_beats(engine,
                    ecgp_detector_flush_block(&engine->detector, &engine->history, engine->beats));
    }
}

static void step_ending(engine_t *engine) {
    ecgp_outlet_t *outlet = &engine->outlet;
    if (engine->stage == DRAINING) {
        release_held_beats(engine);
    } else if (engine->stage == LAST_BEATS) {
        engine->stage = LAST_RECORDS;
        ecgp_beat_log_flush(&engine->log, &outlet->queue);
        ecgp_rhythm_finish(&engine->rhythm, outlet);
        ecgp_measures_finish(&engine->measures);
    } else {
        engine->stage = ENDED;
        ecgp_record_begin(&outlet->queue, ECGP_RECORD_END, ECGP_TIER_SUMMARY, outlet->now_ms);
        ecgp_record_end(&outlet->queue);
    }
}

static bool step_evidence(engine_t *engine) {
    return engine->input == ECGP_INPUT_ECG &&
           ecgp_record_evidence(&engine->outlet, &engine->history, engine->stage >= LAST_RECORDS);
}

static bool step_input(engine_t *engine) {
    if (engine->inbox_count >= (engine->stage == RUNNING ? ECGP_BLOCK_SAMPLES : 1)) {
        open_block(engine);
    } else if (engine->waiting_ms != 0) {
        take_waiting(engine);
    } else if (engine->stage != RUNNING) {
        step_ending(engine);
    } else {
        return false;
    }
    return true;
}

bool ecgp_step(ecgp_t *core, uint32_t slice) {
    engine_t *engine = engine_of(core);
    if (!ecgp_queue_empty(&engine->outlet.queue)) {
        return true;
    }
    if (engine->stage == ENDED) {
        return false;
    }
    if (ecgp_measures_due(&engine->measures)) {
        step_measures(engine, slice);
    } else if (engine->beats_taken < engine->beats_found) {
        take_beat(engine);
    } else if (engine->block_count != 0) {
        close_block(engine);
    } else {
        return step_evidence(engine) || step_input(engine) ||
               ecgp_measures_idle_step(&engine->measures, slice);
    }
    return true;
}

/* ---- The rest of the interface ---- */

ecgp_status_t ecgp_init(ecgp_t *core, const ecgp_config_t *config, ecgp_input_t input) {
    engine_t *engine = engine_of(core);
    memset(engine, 0, sizeof *engine);
    engine->stage = ENDED; /* a core whose settings were refused takes no input */
    if ((unsigned)input > ECGP_INPUT_RR || ecgp_config_check(config) != ECGP_OK) {
        return ECGP_ERR_RANGE;
    }
    ecgp_filter_init(&engine->filter);
    ecgp_detector_init(&engine->detector);
    ecgp_rr_label_init(&engine->rr_labeller);
    ecgp_rhythm_init(&engine->rhythm, config, input);
    ecgp_measures_init(&engine->measures, config);
    engine->input = input;
    engine->stage = RUNNING;
    return ECGP_OK;
}

void ecgp_set_clock(ecgp_t *core, uint32_t hour_at_s) {
    engine_of(core)->hour_at_s = hour_at_s % HOUR_S;
}

void ecgp_finish(ecgp_t *core) {
    engine_t *engine = engine_of(core);
    if (engine->stage == RUNNING) {
        engine->stage = DRAINING;
    }
}

int32_t ecgp_pop(ecgp_t *core, uint8_t *record, size_t capacity) {
    return ecgp_queue_pop(&engine_of(core)->outlet.queue, record, capacity);
}

uint16_t ecgp_heart_rate_bpm(const ecgp_t *core) {
    const engine_t *engine = const_engine_of(core);
    return ecgp_beat_log_rate_bpm(&engine->log, engine->outlet.now_ms);
}
