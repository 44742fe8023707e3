#include "rqa_strip.h"

#include "beats/filter.h"

#define DECIMATION 2u
#define SAMPLES_PER_BLOCK (ECGP_BLOCK_SAMPLES / DECIMATION)
#define BLOCKS_PER_S (1000u / ECGP_BLOCK_MS)
#define STRIP_BLOCKS (ECGP_STRIP_SAMPLES / SAMPLES_PER_BLOCK)
#define VERDICT_BLOCKS (4 * BLOCKS_PER_S)   /* how late a label or a verdict of noise may come */
#define DEADLINE_BLOCKS (30 * BLOCKS_PER_S) /* from the end of the strip to its summary */
#define SINUS_PERCENT 75u /* of a period, in which only a strip of N beats may start */

enum {
    SEEKING,
    WAITING, /* for late verdicts on the strip in the ring */
    CHOSEN,
    RECORDING,
    COMPUTING,
    COMPUTED
};

/* The input time at which a block of filtered ECG starts. No strip has block 0 in it. */
static uint64_t block_ms(uint32_t block) {
    return (uint64_t)block * ECGP_BLOCK_MS - ECGP_FILTER_DELAY * ECGP_SAMPLE_MS;
}

/* By input time, the strip starts in the block before its first. */
static uint32_t blocks_into_period(const ecgp_rqa_strip_t *strip) {
    return (strip->start - 1) % strip->period;
}

/* ---- Choosing ---- */

static void fill_ring(ecgp_rqa_strip_t *strip, const ecgp_history_t *history) {
    if (strip->usable_from > strip->start) {
        strip->start = strip->usable_from;
        strip->end = strip->end > strip->start ? strip->end : strip->start;
    }
    for (; strip->end < strip->now; strip->end++) {
        int16_t *uv = &strip->uv[strip->end % STRIP_BLOCKS * SAMPLES_PER_BLOCK];
        uint32_t from = strip->end * ECGP_BLOCK_SAMPLES;
        for (uint32_t i = 0; i < SAMPLES_PER_BLOCK; i++, from += DECIMATION) {
            const int sum = ecgp_history_at(history, from) + ecgp_history_at(history, from + 1);
            uv[i] = (int16_t)(sum / 2);
        }
    }
    if (strip->end - strip->start > STRIP_BLOCKS) {
        strip->start = strip->end - STRIP_BLOCKS;
    }
    strip->end_index = strip->beats;
    strip->sinus = strip->after_ectopic_ms <= block_ms(strip->start);
}

static bool whole_with_beats(const ecgp_rqa_strip_t *strip) {
    return strip->end - strip->start == STRIP_BLOCKS &&
           strip->after_beat_ms > block_ms(strip->start);
}

static bool acceptable(const ecgp_rqa_strip_t *strip) {
    return whole_with_beats(strip) &&
           (strip->sinus || 100 * blocks_into_period(strip) >= SINUS_PERCENT * strip->period);
}

static void choose(ecgp_rqa_strip_t *strip) {
    strip->stage = CHOSEN;
    strip->usable_from = strip->start - blocks_into_period(strip) + strip->period;
}

void ecgp_rqa_strip_block(ecgp_rqa_strip_t *strip, const ecgp_history_t *history, bool clean) {
    const bool whole = history->valid_since + ECGP_BLOCK_SAMPLES <= history->count;
    const bool last_was_whole = strip->last_was_whole;
    strip->last_was_whole = whole;
    strip->now++;
    if (!whole && last_was_whole) {
        return; /* the input may have ended within this block; if not, the next one will tell */
    }
    /* Through the filter's delay, a block also holds the end of the one before. */
    const bool usable = clean && whole && last_was_whole;
    if ((!usable || strip->stage >= CHOSEN) && strip->usable_from < strip->now) {
        strip->usable_from = strip->now;
    }
    if (strip->stage == WAITING && !(usable && acceptable(strip))) {
        strip->stage = SEEKING;
    }
    if (strip->stage == SEEKING) {
        fill_ring(strip, history);
        strip->stage = acceptable(strip) ? WAITING : SEEKING;
    } else if (strip->stage == WAITING && strip->now - strip->end >= VERDICT_BLOCKS) {
        choose(strip);
    }
}

void ecgp_rqa_strip_beat(ecgp_rqa_strip_t *strip, const ecgp_beat_t *beat, uint32_t index) {
    strip->beats = index + 1;
    strip->after_beat_ms = beat->time_ms + 1;
    if (beat->label != ECGP_LABEL_N) {
        strip->after_ectopic_ms = beat->time_ms + 1;
    }
    if (beat->time_ms < block_ms(strip->end)) { /* it was found after its block was taken */
        strip->end_index = strip->beats;
        if (beat->label != ECGP_LABEL_N && beat->time_ms >= block_ms(strip->start)) {
            strip->sinus = false;
        }
    }
}

void ecgp_rqa_strip_finish(ecgp_rqa_strip_t *strip) {
    strip->finished = true;
    if (strip->stage < CHOSEN && whole_with_beats(strip)) {
        choose(strip);
    }
}

/* ---- Measuring and recording ---- */

static void reverse(int16_t *first, int16_t *end) {
    for (; end - first > 1; first++) {
        const int16_t kept = *--end;
        *end = *first;
        *first = kept;
    }
}

static void start_job(ecgp_rqa_strip_t *strip) {
    int16_t *oldest = &strip->uv[strip->start % STRIP_BLOCKS * SAMPLES_PER_BLOCK];
    reverse(strip->uv, oldest);
    reverse(oldest, strip->uv + ECGP_STRIP_SAMPLES);
    reverse(strip->uv, strip->uv + ECGP_STRIP_SAMPLES);
    strip->params.radius_squared =
        ecgp_rqa_radius_squared(strip->uv, ECGP_STRIP_SAMPLES, strip->radius_percent);
    if (ecgp_rqa_init(&strip->job, &strip->params, ECGP_STRIP_SAMPLES) != ECGP_OK) {
        /* The strip is flat, and has no radius. */
        strip->job.result =
            (ecgp_rqa_result_t){ECGP_RQA_MISSING, ECGP_RQA_MISSING, ECGP_RQA_MISSING,
                                ECGP_RQA_MISSING, ECGP_RQA_MISSING, ECGP_RQA_MISSING};
    }
    strip->recorded = 0;
    strip->stage = RECORDING;
}

static void record_samples(ecgp_rqa_strip_t *strip, ecgp_queue_t *queue) {
    const uint8_t period_ms = DECIMATION * ECGP_SAMPLE_MS;
    ecgp_record_begin_ecg(queue, ECGP_TIER_STRIP,
                          block_ms(strip->start) + (uint32_t)strip->recorded * period_ms,
                          period_ms);
    for (uint32_t i = 0; i < ECGP_ECG_RECORD_SAMPLES; i++) {
        ecgp_record_u16(queue, (uint16_t)strip->uv[strip->recorded++]);
    }
    ecgp_record_end(queue);
    if (strip->recorded == ECGP_STRIP_SAMPLES) {
        strip->stage = COMPUTING;
    }
}

static void record_summary(ecgp_rqa_strip_t *strip, ecgp_queue_t *queue) {
    const ecgp_rqa_result_t *result = &strip->job.result;
    ecgp_record_begin(queue, ECGP_RECORD_RQA, ECGP_TIER_SUMMARY, block_ms(strip->start));
    ecgp_record_u32(queue, STRIP_BLOCKS * ECGP_BLOCK_MS);
    ecgp_record_u32(queue, strip->end_index);
    ecgp_record_u8(queue, strip->sinus);
    ecgp_record_u8(queue, (uint8_t)strip->params.dim);
    ecgp_record_u8(queue, (uint8_t)strip->params.delay);
    ecgp_record_u8(queue, (uint8_t)strip->params.min_line);
    ecgp_record_u8(queue, (uint8_t)strip->params.theiler);
    ecgp_record_u8(queue, strip->radius_percent);
    ecgp_record_u32(queue, strip->params.radius_squared);
    ecgp_record_u32(queue, result->recurrence_q30);
    ecgp_record_u32(queue, result->determinism_q30);
    ecgp_record_u32(queue, result->laminarity_q30);
    ecgp_record_u32(queue, result->ratio_q14);
    ecgp_record_u32(queue, result->entropy_q16);
    ecgp_record_u32(queue, result->mutual_information_q16);
    ecgp_record_u16(queue, (uint16_t)(strip->period / BLOCKS_PER_S));
    ecgp_record_end(queue);
    strip->start = strip->end = strip->now;
    strip->stage = SEEKING;
}

bool ecgp_rqa_strip_compute(ecgp_rqa_strip_t *strip, uint32_t slice) {
    if (strip->stage != COMPUTING) {
        return false;
    }
    const ecgp_rqa_memory_t memory = {strip->uv, strip->diagonals, strip->lines};
    if (!ecgp_rqa_step(&strip->job, &memory, slice)) {
        strip->stage = COMPUTED;
    }
    return true;
}

bool ecgp_rqa_strip_summary_due(const ecgp_rqa_strip_t *strip) {
    return strip->stage >= COMPUTING &&
           (strip->finished || strip->now - strip->end >= DEADLINE_BLOCKS);
}

bool ecgp_rqa_strip_due(const ecgp_rqa_strip_t *strip) {
    return strip->stage == CHOSEN || strip->stage == RECORDING || ecgp_rqa_strip_summary_due(strip);
}

void ecgp_rqa_strip_step(ecgp_rqa_strip_t *strip, ecgp_queue_t *queue, uint32_t slice) {
    if (strip->stage == CHOSEN) {
        start_job(strip);
    } else if (strip->stage == RECORDING) {
        record_samples(strip, queue);
    } else if (!ecgp_rqa_strip_compute(strip, slice)) {
        record_summary(strip, queue);
    }
}

void ecgp_rqa_strip_init(ecgp_rqa_strip_t *strip, const ecgp_config_t *config) {
    strip->period = (uint32_t)config->rqa_period_s * BLOCKS_PER_S;
    strip->params.dim = (uint16_t)config->rqa_dim;
    strip->params.delay = (uint16_t)config->rqa_delay;
    strip->params.min_line = (uint16_t)config->rqa_min_line;
    strip->params.theiler = (uint16_t)config->rqa_theiler;
    strip->radius_percent = (uint8_t)config->rqa_radius_percent;
}
