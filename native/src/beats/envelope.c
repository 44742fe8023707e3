#include "beats/envelope.h"

#include <string.h>

#include "beats/log2.h"
#include "beats/morphology.h"

#define KEPT (ECGP_ENVELOPE_SMOOTHING - 1)
/* What rounding to a microvolt leaves: a flat line is no quieter than this. */
#define QUIET_BITS 3

void ecgp_envelope_block(ecgp_envelope_t *envelope, const ecgp_history_t *history, uint32_t end) {
    int16_t uv[ECGP_BLOCK_SAMPLES + 2 * ECGP_BAND_LAG];
    uint32_t sums[KEPT + ECGP_BLOCK_FRAMES];
    ecgp_read_window(history, end - (uint32_t)(sizeof uv / sizeof *uv), uv, sizeof uv / sizeof *uv);

    /* A second difference: its band is 10 to 28 Hz, and it is blind to a sloping baseline. */
    memcpy(sums, envelope->recent, sizeof envelope->recent);
    for (int frame = 0; frame < ECGP_BLOCK_FRAMES; frame++) {
        const int16_t *at = uv + frame * ECGP_FRAME_SAMPLES;
        int32_t sum = 0;
        for (int i = 0; i < ECGP_FRAME_SAMPLES; i++) {
            sum += ecgp_abs(2 * at[i + ECGP_BAND_LAG] - at[i] - at[i + 2 * ECGP_BAND_LAG]);
        }
        sums[KEPT + frame] = (uint32_t)sum;
    }
    memcpy(envelope->recent, sums + ECGP_BLOCK_FRAMES, sizeof envelope->recent);

    uint8_t *frames = envelope->frames + envelope->oldest;
    for (int frame = 0; frame < ECGP_BLOCK_FRAMES; frame++) {
        const uint32_t *at = sums + frame;
        uint32_t smooth = (at[0] + 2 * (at[1] + at[2] + at[3]) + at[4]) / 8 + (1 << QUIET_BITS);
        int32_t level = ecgp_log2_q8(smooth) - QUIET_BITS * ECGP_ONE_Q8;
        frames[frame] = (uint8_t)ecgp_min(level / (ECGP_ONE_Q8 / ECGP_ENVELOPE_ONE_Q4), UINT8_MAX);
    }
    memcpy(frames + ECGP_ENVELOPE_FRAMES, frames, ECGP_BLOCK_FRAMES);
    envelope->oldest = (uint8_t)((envelope->oldest + ECGP_BLOCK_FRAMES) % ECGP_ENVELOPE_FRAMES);
}
