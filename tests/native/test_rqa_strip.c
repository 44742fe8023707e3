/* The choice of a strip, when word of noise or of an ectopic beat comes late. */
#include <assert.h>
#include <string.h>

#include "beats/filter.h"
#include "measures/measures.h"

#define BLOCKS 290 /* within one period */
#define LABEL_LAG_BLOCKS 15
#define NEVER (-1)

static ecgp_measures_t measures;
static ecgp_history_t history;
static ecgp_queue_t queue;

static int16_t sample_uv(uint32_t index) {
    return (int16_t)(index / 2 % 3001);
}

static uint32_t little_endian(const uint8_t *bytes, int count) {
    return count == 0 ? 0 : bytes[0] | little_endian(bytes + 1, count - 1) << 8;
}

/* Returns the block at which a strip that was recorded starts, or NEVER. */
static int work(void) {
    int start = NEVER;
    uint8_t record[ECGP_RECORD_MAX_BYTES];
    while (ecgp_measures_due(&measures)) {
        ecgp_measures_step(&measures, &queue, ECGP_SLICE_DEFAULT);
        if (ecgp_queue_pop(&queue, record, sizeof record) > 0 && record[1] == ECGP_RECORD_ECG) {
            const uint32_t first =
                little_endian(&record[6], 4) / ECGP_SAMPLE_MS + ECGP_FILTER_DELAY;
            for (uint32_t i = 0; i < ECGP_ECG_RECORD_SAMPLES; i++) {
                const uint8_t *bytes = &record[ECGP_HEADER_BYTES + 2 + 2 * i];
                assert((int16_t)little_endian(bytes, 2) == sample_uv(first + 2 * i));
            }
            start = start == NEVER ? (int)(first / ECGP_BLOCK_SAMPLES) : start;
        }
    }
    return start;
}

/* There is a beat in every fifth block. */
static int chosen_start(int unclean_block, int ectopic_block) {
    ecgp_config_t config;
    ecgp_config_default(&config);
    memset(&measures, 0, sizeof measures);
    memset(&history, 0, sizeof history);
    ecgp_measures_init(&measures, &config);
    int start = NEVER;
    for (int block = 0; block < BLOCKS && start == NEVER; block++) {
        int16_t uv[ECGP_BLOCK_SAMPLES];
        for (uint32_t i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
            uv[i] = sample_uv((uint32_t)history.count + i);
        }
        ecgp_history_append(&history, uv, uv);
        const int labelled = block - LABEL_LAG_BLOCKS;
        if (labelled >= 0 && labelled % 5 == 0) {
            const ecgp_beat_t beat = {(uint64_t)labelled * ECGP_BLOCK_MS, 1000,
                                      labelled == ectopic_block ? ECGP_LABEL_V : ECGP_LABEL_N, 0,
                                      0};
            ecgp_measures_beat(&measures, &beat, (uint32_t)labelled / 5, 0);
            assert(work() == NEVER);
        }
        ecgp_measures_block(&measures, &history, block != unclean_block);
        start = work();
    }
    return start;
}

int main(void) {
    /* The first strip that could be is blocks 1 to 100, and verdicts may come until block 120. */
    assert(chosen_start(NEVER, NEVER) == 1);
    assert(chosen_start(50, NEVER) == 51);
    assert(chosen_start(120, NEVER) == 121);
    assert(chosen_start(121, NEVER) == 1);
    assert(chosen_start(NEVER, 50) == 51);
    assert(chosen_start(NEVER, 100) == 101);
    assert(chosen_start(NEVER, 105) == 1);
    assert(chosen_start(200, 100) == NEVER);
    return 0;
}
