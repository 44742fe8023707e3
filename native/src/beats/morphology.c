#include "beats/morphology.h"

#include <string.h>

#include "beats/log2.h"

#define SLOPES (ECGP_MORPHOLOGY_POINTS + ECGP_MORPHOLOGY_REACH)
#define SLOPE_LAG 4                   /* a difference over 16 ms */
#define SMALLEST_Q8 (5 * ECGP_ONE_Q8) /* a shape that is smaller is not scaled all the way up */
#define BOW_Q8 88                     /* fits a parabola to 1 + f - 2^f */
#define UNIT_BITS 11
#define UNIT (1 << UNIT_BITS)
/* Added to every distance, so that agreement beyond a correlation of 0.996 counts for nothing. */
#define CLOSEST (UNIT * UNIT / 128)

void ecgp_read_window(const ecgp_history_t *history, uint32_t from, int16_t *uv, size_t count) {
    uint32_t end = (uint32_t)history->count;
    uint32_t start = from % ECGP_HISTORY_SAMPLES;
    uint32_t held = end - from;
    if (held >= count && held <= ECGP_HISTORY_SAMPLES && start + count <= ECGP_HISTORY_SAMPLES) {
        memcpy(uv, history->uv + start, count * sizeof *uv);
        return;
    }
    for (uint32_t i = 0; i < count; i++) {
        bool ahead = end - 1 - (from + i) > ECGP_HISTORY_SAMPLES;
        uv[i] = ecgp_history_at(history, ahead ? end - 1 : from + i);
    }
}

int32_t ecgp_vertex(int32_t before, int32_t middle, int32_t after) {
    int32_t bend = before + after - 2 * middle;
    return bend ? ecgp_limit((before - after) * (ECGP_SUBSAMPLES / 2) / bend, ECGP_SUBSAMPLES / 2)
                : 0;
}

/* The inverse of ecgp_log2_q8, by a parabola, up to 2^22. */
static int32_t exp2_of(int32_t log2_q8) {
    int32_t fraction = log2_q8 % ECGP_ONE_Q8;
    int32_t mantissa =
        ECGP_ONE_Q8 + fraction - ((fraction * (ECGP_ONE_Q8 - fraction) * BOW_Q8) >> 16);
    return (mantissa << (log2_q8 / ECGP_ONE_Q8)) / ECGP_ONE_Q8;
}

void ecgp_morphology_at(ecgp_morphology_t *shape, const ecgp_history_t *history, uint32_t at) {
    int16_t uv[2 * SLOPES + SLOPE_LAG];
    ecgp_read_window(history, at - (SLOPES + SLOPE_LAG / 2 - 1), uv, sizeof uv / sizeof *uv);

    /* The energy of both phases, over all lags: no slope can then be scaled past 1.5 units,
     * and no distance between two shapes can reach 2^26. */
    uint64_t energy = 0;
    for (int i = 0; i < 2 * SLOPES; i++) {
        uint32_t slope = (uint32_t)ecgp_abs(uv[i + SLOPE_LAG] - uv[i]);
        energy += slope * slope;
    }
    int32_t log2_q8 = ecgp_log2_q8((uint32_t)(energy >> 6)) + 6 * ECGP_ONE_Q8;
    shape->size_q8 = (int16_t)(ecgp_max((log2_q8 - ECGP_ONE_Q8) / 2, SMALLEST_Q8));

    int32_t gain_q16 = exp2_of((UNIT_BITS + 16) * ECGP_ONE_Q8 - shape->size_q8);
    for (int i = 0; i < SLOPES; i++) {
        const int16_t *pair = uv + 2 * i;
        shape->slopes[0][i] = (int16_t)((pair[SLOPE_LAG] - pair[0]) * gain_q16 / 65536);
        shape->slopes[1][i] = (int16_t)((pair[SLOPE_LAG + 1] - pair[1]) * gain_q16 / 65536);
    }
}

/* `height` rebuilds the wave from its slopes, less their straight line. */
ecgp_qrs_width_t ecgp_morphology_width(const int16_t *points) {
    int32_t rise = 0;
    for (int i = 0; i < ECGP_MORPHOLOGY_POINTS; i++) {
        rise += points[i];
    }
    uint32_t slope = 1, curvature = 1, amplitude = 1, moment = 1;
    int32_t height = 0;
    for (int i = 0; i < ECGP_MORPHOLOGY_POINTS; i++) {
        int32_t bend = i > 0 ? points[i] - points[i - 1] : 0;
        int32_t away = ecgp_abs(2 * i - (ECGP_MORPHOLOGY_POINTS - 1));
        height += points[i] - rise / ECGP_MORPHOLOGY_POINTS;
        slope += (uint32_t)(points[i] * points[i]);
        curvature += (uint32_t)(bend * bend);
        amplitude += (uint32_t)(height / 4 * (height / 4));
        moment += (uint32_t)(points[i] * points[i] * away);
    }
    int32_t base = ecgp_log2_q8(slope);
    ecgp_qrs_width_t width = {(int16_t)(ecgp_log2_q8(curvature) - base),
                              (int16_t)(ecgp_log2_q8(amplitude) - base),
                              (int16_t)(ecgp_log2_q8(moment) - base)};
    return width;
}

static int32_t distance(const ecgp_morphology_t *shape, int32_t lag, const int16_t *points) {
    const int16_t *own = ecgp_morphology_points(shape, lag);
    int32_t sum = 0;
    for (int i = 0; i < ECGP_MORPHOLOGY_POINTS; i++) {
        int16_t difference = (int16_t)(own[i] - points[i]);
        sum += difference * difference;
    }
    return sum;
}

ecgp_match_t ecgp_morphology_match(const ecgp_morphology_t *shape, const int16_t *points) {
    /* Every second lag, and then the ones beside the best. */
    int32_t lag = 0, least = INT32_MAX;
    for (int32_t even = 2 - ECGP_MORPHOLOGY_REACH; even < ECGP_MORPHOLOGY_REACH; even += 2) {
        int32_t squared = distance(shape, even, points);
        lag = squared < least ? even : lag;
        least = ecgp_min(squared, least);
    }
    int32_t before = distance(shape, lag - 1, points), after = distance(shape, lag + 1, points);
    if (before < least && before < after) {
        after = least;
        least = before;
        before = distance(shape, --lag - 1, points);
    } else if (after < least) {
        before = least;
        least = after;
        after = distance(shape, ++lag + 1, points);
    }

    /* Between samples the distance is close to a parabola, whose lowest point is the match. */
    int32_t shift = ecgp_vertex(before / 2, least / 2, after / 2);
    least = ecgp_max(least - (before - after) / ECGP_SUBSAMPLES * shift / 4, 0);
    int32_t mismatch_q8 =
        ecgp_log2_q8((uint32_t)(least + CLOSEST)) - (2 * UNIT_BITS + 1) * ECGP_ONE_Q8;
    ecgp_match_t match = {(int16_t)mismatch_q8, (int16_t)lag,
                          (int16_t)(lag * ECGP_SUBSAMPLES + shift)};
    return match;
}
