/* Full-scale waves reach the sums of the VF features at their largest, under the sanitizers. */
#include <stdio.h>

#include "beats/filter.h"
#include "ecgpatch.h"
#include "rhythm/vf_features.h"

#define BLOCKS 20
#define LONGEST_HALF_PERIOD 130

static bool shares_are_in_range(const ecgp_vf_window_t *window) {
    for (int i = 0; !window->narrow && i < ECGP_VF_FEATURES; i++) {
        /* Sharpness is no share: a second difference can be twice the first. */
        if (window->features_q8[i] > (i == ECGP_VF_SHARPNESS ? 2 : 1) * 256) {
            return false;
        }
    }
    return true;
}

static ecgp_vf_window_t measure_square(int half_period, int16_t peak_uv) {
    static ecgp_history_t history;
    ecgp_filter_t filter;
    ecgp_vf_window_t window = {0};
    ecgp_filter_init(&filter);
    for (int block = 0; block < BLOCKS; block++) {
        int16_t raw_uv[ECGP_BLOCK_SAMPLES];
        int16_t filtered_uv[ECGP_BLOCK_SAMPLES];
        for (int i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
            const bool high = (block * ECGP_BLOCK_SAMPLES + i) / half_period % 2;
            raw_uv[i] = (int16_t)(high ? peak_uv : -peak_uv);
        }
        ecgp_filter_block(&filter, raw_uv, filtered_uv);
        ecgp_history_append(&history, raw_uv, filtered_uv);
    }
    ecgp_vf_measure(&history, &window);
    return window;
}

int main(void) {
    int measured = 0;
    for (int half_period = 1; half_period <= LONGEST_HALF_PERIOD; half_period++) {
        const ecgp_vf_window_t window = measure_square(half_period, ECGP_SAMPLE_MAX_UV);
        if (!shares_are_in_range(&window)) {
            printf("a feature is out of range at a half period of %d\n", half_period);
            return 1;
        }
        measured += !window.narrow;
    }
    /* A sum that wrapped would make a large wave look unlike a small one. */
    const ecgp_vf_window_t large = measure_square(25, 20000);
    const ecgp_vf_window_t small = measure_square(25, 2000);
    for (int i = 0; i < ECGP_VF_FEATURES; i++) {
        const int change_q8 = large.features_q8[i] - small.features_q8[i];
        if (large.narrow || change_q8 < -2 || change_q8 > 2) {
            printf("feature %d changes with gain\n", i);
            return 1;
        }
    }
    return measured > 0 ? 0 : 1;
}
