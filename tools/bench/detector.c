/* The filter and the detector alone, for detector.py. Both take whole blocks of samples. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "beats/detector.h"
#include "beats/filter.h"

void beats_filter(const int16_t *raw_uv, size_t blocks, int16_t *filtered_uv) {
    ecgp_filter_t filter;
    ecgp_filter_init(&filter);
    for (size_t at = 0; at < blocks * ECGP_BLOCK_SAMPLES; at += ECGP_BLOCK_SAMPLES) {
        ecgp_filter_block(&filter, raw_uv + at, filtered_uv + at);
    }
}

/* Returns the number of beats, which is at most `2 * blocks`. */
size_t beats_detect(const int16_t *raw_uv, size_t blocks, int64_t *times_ms, uint8_t *labels) {
    ecgp_filter_t filter;
    ecgp_history_t history;
    ecgp_detector_t detector;
    ecgp_filter_init(&filter);
    memset(&history, 0, sizeof history);
    ecgp_detector_init(&detector);

    size_t count = 0;
    for (size_t block = 0; block < blocks || !ecgp_detector_flushed(&detector); block++) {
        ecgp_beat_t beats[ECGP_DETECTOR_MAX_BEATS];
        size_t found;
        if (block < blocks) {
            int16_t filtered_uv[ECGP_BLOCK_SAMPLES];
            const int16_t *block_uv = raw_uv + block * ECGP_BLOCK_SAMPLES;
            ecgp_filter_block(&filter, block_uv, filtered_uv);
            ecgp_history_append(&history, block_uv, filtered_uv);
            found = ecgp_detector_block(&detector, &history, beats);
        } else {
            found = ecgp_detector_flush_block(&detector, &history, beats);
        }
        for (size_t i = 0; i < found; i++, count++) {
            times_ms[count] = (int64_t)beats[i].time_ms;
            labels[count] = beats[i].label;
        }
    }
    return count;
}
