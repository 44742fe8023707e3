#include "rhythm/vf_features.h"

#include "arithmetic.h"
#include "beats/filter.h"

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

#define BAND_POINTS 175    /* 3.5 s: enough beats to show that they keep time */
#define SPOILT_SAMPLES 30u /* after a gap, until it has left the filter and the difference */
#define QRS_BAND_LAG 4     /* samples: a fourth difference at this lag passes about 18 to 32 Hz */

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

/* ---- The series. Each reads up to LEAD_POINTS before `points`. ---- */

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

/* The envelope of the QRS band. Motion is slower, so conducted beats still show here. The
 * edges of a gap would show too, so the recent mean stands in for them. */
static void make_qrs_band(const ecgp_history_t *history, uint32_t divisor, int16_t *envelope) {
    uint32_t at = (uint32_t)history->count - BAND_POINTS * POINT_SAMPLES;
    uint32_t before_uv = 0, mean_uv = 0, missing = 0, spoilt = 0;
    for (int i = 0; i < BAND_POINTS; i++) {
        uint32_t total_uv = 0;
        for (int sample = 0; sample < POINT_SAMPLES; sample++, at++) {
            total_uv += ecgp_uabs(ecgp_history_at(history, at) +
                                  ecgp_history_at(history, at - 4 * QRS_BAND_LAG) -
                                  4 * (ecgp_history_at(history, at - QRS_BAND_LAG) +
                                       ecgp_history_at(history, at - 3 * QRS_BAND_LAG)) +
                                  6 * ecgp_history_at(history, at - 2 * QRS_BAND_LAG));
            missing = ecgp_history_invalid(history, at) ? missing + 1 : 0;
            spoilt = missing > ECGP_HARMLESS_GAP_SAMPLES ? SPOILT_SAMPLES : spoilt - (spoilt > 0);
        }
        total_uv = spoilt > 0 ? mean_uv : total_uv;
        mean_uv = (7 * mean_uv + total_uv) / 8;
        envelope[i] =
            (int16_t)ecgp_umin((total_uv + before_uv) / (2 * POINT_SAMPLES * divisor), INT16_MAX);
        before_uv = total_uv;
    }
}

/* ---- What is measured on them ---- */

/* The size of a series, as a share of that and another size together. */
static uint16_t size_share_q8(const int16_t *series, uint32_t other) {
    const uint32_t size = total_magnitude(series, POINTS);
    return share_q8(size, size + other);
}

/* How much longer the series stays on one side of zero than on the other. */
static uint16_t skew_q8(const int16_t *series) {
    int32_t lead = 0;
    for (int i = 0; i < POINTS; i++) {
        lead += (series[i] > 0) - (series[i] < 0);
    }
    return share_q8(ecgp_uabs(lead), POINTS);
}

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
static uint16_t mismatch_q8(const int16_t *series, int count, int sign, int first_lag,
                            int last_lag) {
    uint32_t least_q8 = UINT16_MAX;
    uint32_t size = total_magnitude(series, count - first_lag) +
                    total_magnitude(series + first_lag, count - first_lag);
    for (int lag = first_lag; lag <= last_lag; lag++) {
        uint32_t difference = 0;
        for (int i = lag; i < count; i++) {
            difference += ecgp_uabs(series[i] - sign * series[i - lag]);
        }
        least_q8 = ecgp_umin(least_q8, share_q8(difference, size));
        size -= ecgp_uabs(series[lag]) + ecgp_uabs(series[count - 1 - lag]);
    }
    return (uint16_t)least_q8;
}

/* Lags are in points. `series` is room to work in. */
static void measure_features(const int16_t *points, int16_t *series, uint32_t wave_size,
                             uint16_t *features_q8) {
    features_q8[ECGP_VF_WAVE_SHARE] = size_share_q8(points, wave_size);
    features_q8[ECGP_VF_CROSSINGS] = crossings_q8(points);

    make_wave(points, series);
    features_q8[ECGP_VF_WAVE_CROSSINGS] = crossings_q8(series);
    features_q8[ECGP_VF_LEAKAGE] =
        mismatch_q8(series, POINTS, -1, 2, 10); /* half of 2.5 to 12 Hz */
    features_q8[ECGP_VF_WAVE_FAST_MISMATCH] = mismatch_q8(series, POINTS, 1, 6, 15);
    features_q8[ECGP_VF_WAVE_STRIDE_MISMATCH] = mismatch_q8(series, POINTS, 1, 30, 46);
    features_q8[ECGP_VF_WAVE_SKEW] = skew_q8(series);

    make_slope(points, series);
    features_q8[ECGP_VF_SLOPE_CROSSINGS] = crossings_q8(series);
    features_q8[ECGP_VF_FAST_MISMATCH] = mismatch_q8(series, POINTS, 1, 6, 17); /* 3 to 8 Hz */
    features_q8[ECGP_VF_SLOW_MISMATCH] =
        mismatch_q8(series, POINTS, 1, 18, 50); /* 60 to 170 a minute */
    features_q8[ECGP_VF_FIXED_MISMATCH] =
        mismatch_q8(series, POINTS, 1, 8, 8); /* large near 3 Hz */

    make_bend(points, series);
    features_q8[ECGP_VF_BURSTINESS] = burstiness_q8(series);

    make_detail(points, series);
    features_q8[ECGP_VF_DETAIL_MISMATCH] =
        mismatch_q8(series, POINTS, 1, 14, 50); /* 60 to 215 a minute */
    features_q8[ECGP_VF_DUTY] = duty_q8(series);
    features_q8[ECGP_VF_DETAIL_SHARE] = size_share_q8(series, wave_size);
}

static void measure_qrs_band(int16_t *envelope, uint32_t wave_size, uint16_t *features_q8) {
    const int16_t *recent = envelope + (BAND_POINTS - POINTS);
    const uint32_t mean = total_magnitude(recent, POINTS) / POINTS;
    features_q8[ECGP_VF_QRS_BAND_SHARE] = size_share_q8(recent, wave_size);
    features_q8[ECGP_VF_QRS_BAND_CREST] = share_q8(mean, peak_magnitude(recent, POINTS));
    features_q8[ECGP_VF_QRS_BAND_DUTY] = duty_q8(recent);
    features_q8[ECGP_VF_QRS_BAND_BURSTINESS] = burstiness_q8(recent);
    for (int i = 0; i < BAND_POINTS; i++) {
        envelope[i] = (int16_t)ecgp_max(envelope[i] - (int32_t)mean, 0);
    }
    features_q8[ECGP_VF_QRS_BAND_FAST_MISMATCH] = mismatch_q8(envelope, BAND_POINTS, 1, 6, 14);
    features_q8[ECGP_VF_QRS_BAND_SLOW_MISMATCH] = mismatch_q8(envelope, BAND_POINTS, 1, 15, 50);
}

void ecgp_vf_measure(const ecgp_history_t *history, ecgp_vf_window_t *window) {
    int16_t loaded[LEAD_POINTS + POINTS];
    int16_t series[BAND_POINTS];
    const int16_t *points = loaded + LEAD_POINTS;
    uint16_t *features_q8 = window->features_q8;
    const uint32_t divisor = load_points(history, loaded);
    const uint32_t missing =
        ecgp_history_gaps(history, (uint32_t)history->count - POINTS * POINT_SAMPLES,
                          POINTS * POINT_SAMPLES)
            .missing;

    /* This is about the share that is missing, and 0 only if none is. */
    features_q8[ECGP_VF_MISSING] = (uint16_t)((missing + 1) / 2);
    window->broken = missing > ECGP_BRIDGED_SAMPLES;
    make_wave(points, series);
    const uint32_t wave_size = total_magnitude(series, POINTS);
    window->wave_uv = (uint16_t)(wave_size * divisor / POINTS);
    make_slope(points, series);
    const uint32_t steepest = peak_magnitude(series, POINTS);
    make_bend(points, series);
    features_q8[ECGP_VF_SHARPNESS] = share_q8(peak_magnitude(series, POINTS), steepest + 1);
    features_q8[ECGP_VF_BEND_DUTY] = duty_q8(series);
    window->narrow = features_q8[ECGP_VF_BEND_DUTY] < NARROW_DUTY_Q8 && !window->broken;
    if (!window->narrow) {
        measure_features(points, series, wave_size, features_q8);
        make_qrs_band(history, divisor, series);
        measure_qrs_band(series, wave_size, features_q8);
    }
}
