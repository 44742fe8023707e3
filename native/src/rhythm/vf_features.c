#include "rhythm/vf_features.h"

#include "arithmetic.h"

/* Five samples are averaged into one point, so points are 20 ms apart and lags count in those. */
#define POINT_SAMPLES 5
#define POINTS 100
#define SECOND_POINTS 50
#define BLOCK_POINTS 10
#define TREND_POINTS 15 /* a mean this long, taken away, leaves what is above 2.5 Hz */
#define LEAD_POINTS (TREND_POINTS - 1)

/* Points are scaled to this, so that a third difference fits 16 bits. A sum of two windows of
 * magnitudes is then under 2^23, and fits 32 bits in Q8. */
#define POINT_MAX 4095

/* Under this duty, narrow complexes stand out: in 19 of 20 windows of mitdb, and 1 of 40 in VF. */
#define NARROW_DUTY_Q8 38

static uint16_t share_q8(uint32_t part, uint32_t whole) {
    return (uint16_t)(whole > 0 ? (part << 8) / whole : 0);
}

static uint32_t total_magnitude(const int16_t *series, int count) {
    uint32_t total = 0;
    for (int i = 0; i < count; i++) {
        total += ecgp_uabs(series[i]);
    }
    return total;
}

static uint32_t peak_magnitude(const int16_t *series, int count) {
    uint32_t peak = 0;
    for (int i = 0; i < count; i++) {
        peak = ecgp_umax(peak, ecgp_uabs(series[i]));
    }
    return peak;
}

/* Returns what the points were divided by. */
static uint32_t load_points(const ecgp_history_t *history, int16_t *points) {
    uint32_t index = (uint32_t)history->count - (LEAD_POINTS + POINTS) * POINT_SAMPLES;
    for (int i = 0; i < LEAD_POINTS + POINTS; i++) {
        int32_t total_uv = 0;
        for (int sample = 0; sample < POINT_SAMPLES; sample++) {
            total_uv += ecgp_history_at(history, index++);
        }
        points[i] = (int16_t)(total_uv / POINT_SAMPLES);
    }
    const uint32_t divisor = peak_magnitude(points, LEAD_POINTS + POINTS) / (POINT_MAX + 1) + 1;
    for (int i = 0; divisor > 1 && i < LEAD_POINTS + POINTS; i++) {
        points[i] = (int16_t)(points[i] / (int32_t)divisor);
    }
    return divisor;
}

/* ---- The four series. Each reads up to LEAD_POINTS before `points`. ---- */

static void make_wave(const int16_t *points, int16_t *wave) {
    int32_t trend = 0;
    for (int i = -LEAD_POINTS; i < 0; i++) {
        trend += points[i];
    }
    for (int i = 0; i < POINTS; i++) {
        trend += points[i];
        wave[i] = (int16_t)(points[i - LEAD_POINTS / 2] - trend / TREND_POINTS);
        trend -= points[i - LEAD_POINTS];
    }
}

static void make_slope(const int16_t *points, int16_t *slope) {
    for (int i = 0; i < POINTS; i++) {
        slope[i] = (int16_t)(points[i] - points[i - 1]);
    }
}

static void make_bend(const int16_t *points, int16_t *bend) {
    for (int i = 0; i < POINTS; i++) {
        bend[i] = (int16_t)(points[i] - 2 * points[i - 1] + points[i - 2]);
    }
}

static void make_detail(const int16_t *points, int16_t *detail) {
    for (int i = 0; i < POINTS; i++) {
        detail[i] = (int16_t)(points[i] - 3 * points[i - 1] + 3 * points[i - 2] - points[i - 3]);
    }
}

/* ---- What is measured on them ---- */

/* The share of points beyond a quarter of their second's peak. */
static uint16_t duty_q8(const int16_t *series) {
    uint32_t beyond = 0;
    for (int first = 0; first < POINTS; first += SECOND_POINTS) {
        const uint32_t threshold = peak_magnitude(series + first, SECOND_POINTS) / 4;
        for (int i = first; i < first + SECOND_POINTS; i++) {
            beyond += ecgp_uabs(series[i]) > threshold;
        }
    }
    return share_q8(beyond, POINTS);
}

/* The mean contrast in size between one block and the next. */
static uint16_t burstiness_q8(const int16_t *series) {
    uint32_t total_q8 = 0;
    uint32_t before = total_magnitude(series, BLOCK_POINTS);
    for (int first = BLOCK_POINTS; first < POINTS; first += BLOCK_POINTS) {
        const uint32_t size = total_magnitude(series + first, BLOCK_POINTS);
        total_q8 += share_q8(ecgp_uabs((int32_t)size - (int32_t)before), size + before);
        before = size;
    }
    return (uint16_t)(total_q8 / (POINTS / BLOCK_POINTS - 1));
}

static uint16_t crossings_q8(const int16_t *series) {
    uint32_t crossings = 0;
    int side = 0;
    for (int i = 0; i < POINTS; i++) {
        const int next = (series[i] > 0) - (series[i] < 0);
        crossings += next * side < 0;
        side = next != 0 ? next : side;
    }
    return share_q8(crossings, POINTS);
}

/* How far the series is from `sign` times itself, at the best lag in a range: 0 if it repeats. */
static uint16_t mismatch_q8(const int16_t *series, int sign, int first_lag, int last_lag) {
    uint32_t least_q8 = UINT16_MAX;
    uint32_t size = total_magnitude(series, POINTS - first_lag) +
                    total_magnitude(series + first_lag, POINTS - first_lag);
    for (int lag = first_lag; lag <= last_lag; lag++) {
        uint32_t difference = 0;
        for (int i = lag; i < POINTS; i++) {
            difference += ecgp_uabs(series[i] - sign * series[i - lag]);
        }
        least_q8 = ecgp_umin(least_q8, share_q8(difference, size));
        size -= ecgp_uabs(series[lag]) + ecgp_uabs(series[POINTS - 1 - lag]);
    }
    return (uint16_t)least_q8;
}

/* Lags are in points. `series` is room to work in. */
static void measure_features(const int16_t *points, int16_t *series, uint16_t *features_q8) {
    features_q8[ECGP_VF_CROSSINGS] = crossings_q8(points);

    make_wave(points, series);
    features_q8[ECGP_VF_WAVE_CROSSINGS] = crossings_q8(series);
    features_q8[ECGP_VF_LEAKAGE] = mismatch_q8(series, -1, 2, 10); /* half of 2.5 to 12 Hz */

    make_slope(points, series);
    features_q8[ECGP_VF_SLOPE_CROSSINGS] = crossings_q8(series);
    features_q8[ECGP_VF_FAST_MISMATCH] = mismatch_q8(series, 1, 6, 17);  /* 3 to 8 Hz */
    features_q8[ECGP_VF_SLOW_MISMATCH] = mismatch_q8(series, 1, 18, 50); /* 60 to 170 a minute */
    features_q8[ECGP_VF_FIXED_MISMATCH] = mismatch_q8(series, 1, 8, 8);  /* large near 3 Hz */

    make_bend(points, series);
    features_q8[ECGP_VF_BURSTINESS] = burstiness_q8(series);

    make_detail(points, series);
    features_q8[ECGP_VF_DETAIL_MISMATCH] = mismatch_q8(series, 1, 14, 50); /* 60 to 215 a minute */
    features_q8[ECGP_VF_DUTY] = duty_q8(series);
}

void ecgp_vf_measure(const ecgp_history_t *history, ecgp_vf_window_t *window) {
    int16_t loaded[LEAD_POINTS + POINTS];
    int16_t series[POINTS];
    const int16_t *points = loaded + LEAD_POINTS;
    const uint32_t divisor = load_points(history, loaded);

    window->broken = history->valid_since + POINTS * POINT_SAMPLES > history->count;
    make_wave(points, series);
    window->wave_uv = (uint16_t)(total_magnitude(series, POINTS) * divisor / POINTS);
    make_slope(points, series);
    const uint32_t steepest = peak_magnitude(series, POINTS);
    make_bend(points, series);
    window->sharpness_q8 = share_q8(peak_magnitude(series, POINTS), steepest + 1);
    window->narrow = duty_q8(series) < NARROW_DUTY_Q8;
    if (!window->narrow) {
        measure_features(points, series, window->features_q8);
    }
}
