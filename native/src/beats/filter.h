/* The front filter: 0.6 to 30 Hz, with nulls at 50, 60, 100 and 120 Hz (docs/beats.md). */
#ifndef ECGP_FILTER_H
#define ECGP_FILTER_H

#include <stdint.h>

#include "beats/pacing.h"

/* Output sample i shows input sample i - ECGP_FILTER_DELAY. */
#define ECGP_FILTER_DELAY 5
#define ECGP_FILTER_TAPS (2 * ECGP_FILTER_DELAY + 1)
#define ECGP_FILTER_KEPT 30     /* inputs: enough for the taps, pacing and the phase of hum */
#define ECGP_BRIDGED_SAMPLES 10 /* 40 ms: a line across this keeps the waves of VF in shape */

typedef struct {
    int32_t smooth_q8;                   /* the low-pass stage's last output */
    int32_t output_q8;                   /* the high-pass stage's, before it is saturated */
    int16_t recent_uv[ECGP_FILTER_KEPT]; /* the last inputs, with invalid ones bridged */
    ecgp_pacing_t pacing;
    uint8_t missing; /* invalid samples in a row, up to a bound */
    uint8_t muted;   /* samples until the taps have left a gap behind */
} ecgp_filter_t;

void ecgp_filter_init(ecgp_filter_t *filter);

/* Pacing spikes are blanked. A few missing samples are bridged with a line, or with the hum where
 * that is strong. Through a longer gap, or lead-off, the output decays towards zero, and it goes on
 * from there whatever the input's new offset. The output saturates at ECGP_SAMPLE_MAX_UV. */
void ecgp_filter_block(ecgp_filter_t *filter, const int16_t raw_uv[ECGP_BLOCK_SAMPLES],
                       int16_t filtered_uv[ECGP_BLOCK_SAMPLES]);

#endif
