/* QRS morphology: the shape of a complex apart from its size, and how well two shapes match. */
#ifndef ECGP_MORPHOLOGY_H
#define ECGP_MORPHOLOGY_H

#include <stddef.h>
#include <stdint.h>

#include "history.h"

#define ECGP_MORPHOLOGY_POINTS 24 /* slopes at 125 Hz: 192 ms */
#define ECGP_MORPHOLOGY_REACH 8   /* samples either way by which a shape may be slid; even */
#define ECGP_SUBSAMPLES 64

/* Slopes around a sample, scaled to unit energy. Even and odd samples are kept apart, so that the
 * points at any lag lie side by side. */
typedef struct {
    int16_t slopes[2][ECGP_MORPHOLOGY_POINTS + ECGP_MORPHOLOGY_REACH];
    int16_t size_q8; /* before scaling, as log2 */
} ecgp_morphology_t;

/* Three measures of QRS width, each the log2 of a ratio. */
typedef struct {
    int16_t sharpness_q8; /* curvature against slope */
    int16_t area_q8;      /* amplitude against slope */
    int16_t spread_q8;    /* of the slopes in time */
} ecgp_qrs_width_t;

typedef struct {
    int16_t mismatch_q8; /* log2 of 1 - correlation: 0 if unrelated, -850 at 0.9 */
    int16_t lag;         /* in samples */
    int16_t fine_lag;    /* in ECGP_SUBSAMPLES of a sample */
} ecgp_match_t;

/* Copies samples from the history. Those that it has not reached yet repeat its newest. */
void ecgp_read_window(const ecgp_history_t *history, uint32_t from, int16_t *uv, size_t count);

/* The vertex of the parabola through three points, in ECGP_SUBSAMPLES from the middle one, and
 * within half a sample of it. The points must be under 2^25. */
int32_t ecgp_vertex(int32_t before, int32_t middle, int32_t after);

void ecgp_morphology_at(ecgp_morphology_t *shape, const ecgp_history_t *history, uint32_t at);

/* ECGP_MORPHOLOGY_POINTS slopes, centred `lag` samples after the shape's own centre. */
static inline const int16_t *ecgp_morphology_points(const ecgp_morphology_t *shape, int32_t lag) {
    uint32_t index = (uint32_t)(lag + ECGP_MORPHOLOGY_REACH);
    return shape->slopes[index % 2] + index / 2;
}

ecgp_qrs_width_t ecgp_morphology_width(const int16_t *points);

/* Slides `shape` to where it best agrees with `points`. */
ecgp_match_t ecgp_morphology_match(const ecgp_morphology_t *shape, const int16_t *points);

#endif
