/* The strength of the ECG in the QRS band, 50 times a second, over the last 2.5 seconds. */
#ifndef ECGP_ENVELOPE_H
#define ECGP_ENVELOPE_H

#include <stdint.h>

#include "history.h"

#define ECGP_FRAME_SAMPLES 5
#define ECGP_BLOCK_FRAMES (ECGP_BLOCK_SAMPLES / ECGP_FRAME_SAMPLES)
#define ECGP_ENVELOPE_FRAMES 130 /* whole blocks */
#define ECGP_ENVELOPE_ONE_Q4 16  /* frames are log2 in Q4 */
#define ECGP_ENVELOPE_SMOOTHING 5
#define ECGP_BAND_LAG 6
/* The newest frame is centred this many samples before the end of the input. */
#define ECGP_ENVELOPE_DELAY (ECGP_BAND_LAG + (ECGP_ENVELOPE_SMOOTHING * ECGP_FRAME_SAMPLES + 1) / 2)

typedef struct {
    uint8_t frames[2 * ECGP_ENVELOPE_FRAMES];     /* a ring held twice, so that it reads in order */
    uint32_t recent[ECGP_ENVELOPE_SMOOTHING - 1]; /* the last frames before smoothing */
    uint8_t oldest;
} ecgp_envelope_t;

/* Adds the block that ends before sample `end`. */
void ecgp_envelope_block(ecgp_envelope_t *envelope, const ecgp_history_t *history, uint32_t end);

/* ECGP_ENVELOPE_FRAMES frames, oldest first. */
static inline const uint8_t *ecgp_envelope_frames(const ecgp_envelope_t *envelope) {
    return envelope->frames + envelope->oldest;
}

#endif
