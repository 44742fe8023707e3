/* Gives the core's VF features, and runs the whole core with a trial model. The core is compiled
 * with ecgp_vf_model defined as (*probe_model), so it needs no hooks. */
#include "beats/filter.h"
#include "ecgpatch.h"
#include "rhythm/vf.h"

const ecgp_vf_model_t *probe_model;

/* Filters `seconds` of samples as the core does, and writes the window that ends each second. */
void probe_windows(const int16_t *samples_uv, size_t seconds, ecgp_vf_window_t *windows) {
    ecgp_history_t history = {0};
    ecgp_filter_t filter;
    int16_t filtered_uv[ECGP_BLOCK_SAMPLES];
    ecgp_filter_init(&filter);
    for (size_t second = 0; second < seconds; second++) {
        for (int block = 0; block < ECGP_FS_HZ / ECGP_BLOCK_SAMPLES; block++) {
            ecgp_filter_block(&filter, samples_uv, filtered_uv);
            ecgp_history_append(&history, samples_uv, filtered_uv);
            samples_uv += ECGP_BLOCK_SAMPLES;
        }
        ecgp_vf_measure(&history, &windows[second]);
    }
}

/* Writes all the records of a recording, for which `records` must have room, and returns their
 * size. */
size_t probe_records(const int16_t *samples_uv, size_t count, const ecgp_vf_model_t *model,
                     uint8_t *records) {
    static ecgp_t core;
    ecgp_config_t config;
    size_t taken = 0, size = 0;
    probe_model = model;
    ecgp_config_default(&config);
    ecgp_init(&core, &config, ECGP_INPUT_ECG);
    for (bool more = true; more || taken < count;) {
        if (taken < count) {
            taken += (size_t)ecgp_push(&core, samples_uv + taken, count - taken);
        }
        if (taken == count) {
            ecgp_finish(&core);
        }
        more = ecgp_step(&core, ECGP_SLICE_DEFAULT);
        size += (size_t)ecgp_pop(&core, records + size, ECGP_RECORD_MAX_BYTES);
    }
    return size;
}
