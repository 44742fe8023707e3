/* Signal-quality indices: whether the trace is flat, is clipped, has a noisy baseline, or stays
 * below the QRS threshold.
 *
 * Most of it rests on slopes: the largest change over 20 ms in each cell of 100 ms. In a clean ECG
 * a few cells hold a QRS complex, and unless the rate is high, a third or more are isoelectric.
 */
#ifndef ECGP_QUALITY_H
#define ECGP_QUALITY_H

#include <stddef.h>

#include "history.h"
#include "rhythm/cusum.h"

#define ECGP_QUALITY_WINDOW_MS 2000u
#define ECGP_QUALITY_CELLS 20

#define ECGP_FRAGMENTARY_MS (ECGP_BLOCK_MS * 2 / 5) /* lost of each block, on average */

typedef struct {
    ecgp_cusum_t flat;
    ecgp_cusum_t saturation;
    uint32_t isoelectric_ms; /* for how long the signal has been seen below the QRS threshold */
    uint16_t slopes_uv[ECGP_QUALITY_CELLS]; /* a ring; 0 where flat or missing */
    uint16_t peaks_uv[2];                   /* of the ring, one and two seconds ago */
    uint16_t qrs_uv;                        /* a beat's usual slope; 0 until beats were seen */
    uint16_t roughness_uv;                  /* of the newest block, before filtering */
    uint16_t usual_roughness_uv;            /* the same, while there were beats */
    uint16_t lost_ms;        /* of the newest block, in which no beat could have been seen */
    int16_t mean_lost_ms_q4; /* the same, over the last few seconds */
    uint8_t next_cell;

    uint8_t clean_s;      /* seconds in a row with beats and a clean baseline, up to a bound */
    bool clipped;         /* in this second */
    bool noisy_baseline;  /* these two describe the last two seconds */
    bool below_threshold; /* nothing in them reaches the QRS threshold */
} ecgp_quality_t;

/* Takes a whole block that has just entered the history. */
void ecgp_quality_block(ecgp_quality_t *quality, const ecgp_history_t *history,
                        const int16_t *raw_uv);

/* Sums up, each second. `beating` says that beats are coming one after another, and `steady` that
 * they keep time. */
void ecgp_quality_second(ecgp_quality_t *quality, bool beating, bool steady, uint64_t now_ms);

/* The steepest slope among `count` samples from `from`. */
uint32_t ecgp_quality_slope_uv(const ecgp_history_t *history, uint32_t from, uint32_t count);

/* Whether the trace has been flat from before `time_ms` through the last block. */
bool ecgp_quality_flat_since(const ecgp_quality_t *quality, uint64_t time_ms);

/* Whether so much of the last few seconds was lost that what is left is only fragments. */
static inline bool ecgp_quality_fragmentary(const ecgp_quality_t *quality) {
    return quality->mean_lost_ms_q4 > 16 * ECGP_FRAGMENTARY_MS;
}

/* Takes the present signal for the heart's own, if none has been seen yet. */
void ecgp_quality_adopt(ecgp_quality_t *quality);

#endif
