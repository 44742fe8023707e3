/* What the engine relies on, under hostile input and across the wrap of 32-bit sample indices. The
 * sanitizers check for overflow. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "beats/detector.h"
#include "beats/filter.h"
#include "beats/log2.h"
#include "beats/rr_label.h"
#include "ecgpatch.h"

#define BLOCKS 3000
#define LATEST_MS 3000

typedef int16_t (*signal_t)(uint32_t index);

static uint32_t random_below(uint32_t bound) {
    static uint32_t state = 1;
    state = state * 1664525u + 1013904223u;
    return (state >> 8) % bound;
}

static int16_t pulses(uint32_t index) {
    int32_t away = (int32_t)(index % 200) - 100;
    return (int16_t)(1000 * exp(-away * away / 12.0));
}

static int16_t any_word(uint32_t index) {
    (void)index;
    return (int16_t)((int32_t)random_below(65536) - 32768);
}

/* Full scale, at every period from 2 samples to 2.4 s. */
static int16_t square_waves(uint32_t index) {
    return index / (1 + index / 500) % 2 ? ECGP_SAMPLE_MAX_UV : -ECGP_SAMPLE_MAX_UV;
}

/* Rises are let through, and the falls between them are hidden in gaps. */
static int16_t ratchet(uint32_t index) {
    uint32_t phase = index % 24;
    return phase == 0   ? ECGP_SAMPLE_LEAD_OFF
           : phase < 13 ? -ECGP_SAMPLE_MAX_UV
                        : ECGP_SAMPLE_MAX_UV;
}

/* Pulses of any size, as close together as beats may be and closer. */
static int16_t crowded_pulses(uint32_t index) {
    static uint32_t next;
    static int16_t height;
    if (index == 0 || index == next + 4) {
        next = index + 20 + random_below(60);
        height = (int16_t)(ECGP_SAMPLE_MAX_UV >> random_below(index / 5000 % 8 + 1));
    }
    return index >= next ? height : 0;
}

/* Pacing spikes across the whole range, at every place in a block. */
static int16_t spikes(uint32_t index) {
    return index % 201 == 100 ? ECGP_SAMPLE_MAX_UV : -ECGP_SAMPLE_MAX_UV;
}

/* Returns the number of beats. */
static size_t run(signal_t signal, uint64_t first_sample) {
    static ecgp_history_t history;
    ecgp_filter_t filter;
    ecgp_detector_t detector;
    memset(&history, 0, sizeof history);
    history.count = first_sample;
    ecgp_filter_init(&filter);
    ecgp_detector_init(&detector);

    size_t total = 0;
    uint64_t earliest_ms = 0;
    for (uint32_t block = 0; !ecgp_detector_flushed(&detector); block++) {
        ecgp_beat_t beats[ECGP_DETECTOR_MAX_BEATS];
        size_t count;
        if (block < BLOCKS) {
            int16_t raw_uv[ECGP_BLOCK_SAMPLES], filtered_uv[ECGP_BLOCK_SAMPLES];
            for (uint32_t i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
                raw_uv[i] = signal(block * ECGP_BLOCK_SAMPLES + i);
            }
            ecgp_filter_block(&filter, raw_uv, filtered_uv);
            ecgp_history_append(&history, raw_uv, filtered_uv);
            count = ecgp_detector_block(&detector, &history, beats);
        } else {
            assert(block <= BLOCKS + LATEST_MS / ECGP_BLOCK_MS);
            count = ecgp_detector_flush_block(&detector, &history, beats);
        }
        for (size_t i = 0; i < count; i++) {
            assert(beats[i].time_ms >= earliest_ms && beats[i].label <= ECGP_LABEL_Q);
            earliest_ms = beats[i].time_ms + 1;
        }
        uint64_t settled_ms = ecgp_detector_settled_ms(&history);
        assert(settled_ms + LATEST_MS >= history.count * ECGP_SAMPLE_MS);
        earliest_ms = settled_ms > earliest_ms ? settled_ms : earliest_ms;
        total += count;
    }
    return total;
}

static void test_timing_returns_every_beat_in_order(void) {
    ecgp_rr_labeller_t timing;
    ecgp_beat_t out[ECGP_RR_LABEL_MAX_BEATS];
    uint64_t returned = 0;
    ecgp_rr_label_init(&timing);
    for (uint64_t i = 0; i < 100000; i++) {
        uint32_t rr_ms =
            random_below(4) ? 800 : random_below(ECGP_RR_MAX_MS + 1) >> random_below(14);
        ecgp_beat_t in = {i, (uint16_t)rr_ms,
                          (uint8_t)ecgp_min((int32_t)random_below(40), ECGP_LABEL_AUTO), 0, 0};
        size_t count = ecgp_rr_label_beat(&timing, &in, out);
        for (size_t k = 0; k < count; k++) {
            assert(out[k].time_ms == returned && out[k].label <= ECGP_LABEL_Q);
            returned++;
        }
    }
    returned += ecgp_rr_label_flush(&timing, out);
    assert(returned == 100000);
}

static void test_log2(void) {
    for (double value = 1; value < UINT32_MAX; value = ceil(value * 1.003)) {
        assert(fabs(ecgp_log2_q8((uint32_t)value) / 256.0 - log2(value)) < 0.02);
    }
}

int main(void) {
    const size_t pulse_count = BLOCKS * ECGP_BLOCK_SAMPLES / 200;
    assert(run(pulses, 0) >= pulse_count - 1);
    assert(run(pulses, ((uint64_t)1 << 32) - 70000) == run(pulses, 0));
    assert(run(crowded_pulses, 0) > pulse_count);
    assert(run(spikes, 0) == 0);
    run(any_word, 0);
    run(square_waves, 0);
    run(ratchet, 0);
    test_timing_returns_every_beat_in_order();
    test_log2();
    return 0;
}
