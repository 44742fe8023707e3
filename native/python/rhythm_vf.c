#include "rhythm.h"

#include "arithmetic.h"
#include "beats/filter.h"
#include "ecgpatch.h"

void rhythm_vf_windows(const int16_t *samples_uv, size_t seconds, ecgp_vf_window_t *windows) {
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

size_t rhythm_vf_alarms(const ecgp_vf_window_t *windows, size_t seconds,
                        const ecgp_vf_model_t *model, rhythm_alarm_t *alarms) {
    ecgp_vf_t vf = {0};
    size_t count = 0;
    for (size_t second = 0; second < seconds; second++) {
        const uint64_t now_ms = (uint64_t)(second + 1) * ECGP_SECOND_MS;
        const bool was_on = vf.cusum.on;
        ecgp_vf_update(&vf, model, &windows[second], now_ms);
        if (vf.cusum.on && !was_on) {
            alarms[count++] = (rhythm_alarm_t){vf.cusum.changed_ms, now_ms, now_ms};
        } else if (was_on && !vf.cusum.on) {
            alarms[count - 1].end_ms = vf.cusum.changed_ms;
        }
    }
    if (vf.cusum.on) {
        ecgp_vf_stop(&vf, (uint64_t)seconds * ECGP_SECOND_MS);
        alarms[count - 1].end_ms = vf.cusum.changed_ms;
    }
    return count;
}
