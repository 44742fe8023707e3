#include "beats/filter.h"

#include <string.h>

#include "arithmetic.h"
#include "ecgpatch.h"

#define KEPT ECGP_FILTER_KEPT
#define HUM_PERIOD 25      /* 100 ms: whole cycles of both 50 and 60 Hz */
#define NEW_OFFSET_UV 4000 /* a larger change across a gap is the electrode's, not the heart's */
#define BASELINE_SHIFT 6   /* a time constant of 64 samples, so a corner at 0.62 Hz */

#define RATIO_50_HZ_Q8 158 /* twice the cosine of the angle that one sample spans */
#define RATIO_60_HZ_Q8 32
#define SINE_STEPS 6

void ecgp_filter_init(ecgp_filter_t *filter) {
    memset(filter, 0, sizeof *filter);
    filter->missing = ECGP_BRIDGED_SAMPLES;
    filter->muted = ECGP_FILTER_TAPS;
}

/* Symmetric Q12 taps with unit gain: a least-squares fit to a flat band up to 26 Hz, held to zero
 * at both mains frequencies and their second harmonics. Unlike a notch, they cannot ring. Their
 * magnitudes sum to 1.35, so the sum stays under 2^28. */
static inline int32_t smooth_q8(const int16_t *uv) {
    int32_t sum = 1322 * uv[5] + 926 * (uv[4] + uv[6]) + 479 * (uv[3] + uv[7]) +
                  340 * (uv[2] + uv[8]) - 107 * (uv[1] + uv[9]) - 251 * (uv[0] + uv[10]);
    return sum >> 4;
}

/* Whether the last steps before `uv` mostly repeat those of a hum period earlier. */
static bool is_hum(const int16_t *uv) {
    int32_t size_uv = 0, change_uv = 0;
    for (int i = 1 + HUM_PERIOD - KEPT; i < 0; i++) {
        const int32_t step_uv = uv[i] - uv[i - 1];
        size_uv += ecgp_abs(step_uv);
        change_uv += ecgp_abs(step_uv - uv[i - HUM_PERIOD] + uv[i - HUM_PERIOD - 1]);
    }
    return 2 * change_uv < size_uv;
}

/* Each step of a sine is a fixed multiple of the one before, less the one before that. */
static int32_t sine_step_uv(const int16_t *uv, int32_t ratio_q8) {
    return ratio_q8 * (uv[-1] - uv[-2]) / ECGP_ONE_Q8 - (uv[-2] - uv[-3]);
}

/* Whether the last steps before `uv` are those of such a sine. */
static bool is_sine(const int16_t *uv, int32_t ratio_q8) {
    int32_t size_uv = 0, error_uv = 0;
    for (int i = -SINE_STEPS; i < 0; i++) {
        const int32_t step_uv = uv[i] - uv[i - 1];
        size_uv += ecgp_abs(step_uv);
        error_uv += ecgp_abs(step_uv - sine_step_uv(uv + i, ratio_q8));
    }
    return 4 * error_uv < size_uv;
}

/* What stands in for the missing sample at `uv`. Hum is carried on, since a break in it would pass
 * the filter and look like a beat. Otherwise it lies on a line across the gap, if that ends soon
 * enough and within the `count` samples that are left of the block, or the last value is held. */
static int16_t interpolated_uv(const int16_t *uv, int count, int longest) {
    /* The period before may hold a QRS complex or another gap, so only hum with harmonics is copied
     * from there. */
    const int32_t ratio_q8 = is_sine(uv, RATIO_50_HZ_Q8) ? RATIO_50_HZ_Q8 : RATIO_60_HZ_Q8;
    if (is_sine(uv, ratio_q8)) {
        return ecgp_limit(uv[-1] + sine_step_uv(uv, ratio_q8), ECGP_SAMPLE_MAX_UV);
    }
    if (is_hum(uv)) {
        return ecgp_limit(uv[-1] + uv[-HUM_PERIOD] - uv[-HUM_PERIOD - 1], ECGP_SAMPLE_MAX_UV);
    }
    for (int i = 1; i < count && i <= longest; i++) {
        if (uv[i] >= -ECGP_SAMPLE_MAX_UV) {
            const int32_t change_uv = uv[i] - uv[-1];
            return (int16_t)(uv[-1] +
                             (ecgp_abs(change_uv) > NEW_OFFSET_UV ? 0 : change_uv / (i + 1)));
        }
    }
    return uv[-1];
}

/* Replaces the invalid samples of the block at `uv`, which its predecessor's last sample precedes.
 * Returns a bit for each output that a gap would spoil. */
static uint64_t bridge(ecgp_filter_t *filter, int16_t *uv) {
    uint64_t muted = 0;
    for (int i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
        if (uv[i] >= -ECGP_SAMPLE_MAX_UV) {
            if (filter->missing > 0 && ecgp_abs(uv[i] - uv[i - 1]) > NEW_OFFSET_UV) {
                filter->muted = ECGP_FILTER_TAPS;
            }
            filter->missing = 0;
        } else {
            if (uv[i] == ECGP_SAMPLE_LEAD_OFF || filter->missing == ECGP_BRIDGED_SAMPLES) {
                filter->missing = ECGP_BRIDGED_SAMPLES;
                filter->muted = ECGP_FILTER_TAPS + 1;
            } else {
                filter->missing++;
            }
            uv[i] = interpolated_uv(uv + i, ECGP_BLOCK_SAMPLES - i,
                                    ECGP_BRIDGED_SAMPLES + 1 - filter->missing);
        }
        if (filter->muted > 0) {
            filter->muted--;
            muted |= (uint64_t)1 << i;
        }
    }
    return muted;
}

/* Takes the steps at the marked outputs out of `level_q8`, whose item 0 precedes the block. */
static void mute(int32_t *level_q8, uint64_t muted) {
    int32_t removed_q8 = 0;
    for (int i = 1; i <= ECGP_BLOCK_SAMPLES; i++, muted >>= 1) {
        if (muted & 1u) {
            removed_q8 = level_q8[i] - level_q8[i - 1];
        }
        level_q8[i] -= removed_q8;
    }
}

static inline int16_t saturated_uv(int32_t value_q8) {
    int32_t uv = (value_q8 + 128) >> 8;
    if ((uint32_t)(uv + ECGP_SAMPLE_MAX_UV) > 2 * ECGP_SAMPLE_MAX_UV) {
        uv = uv < 0 ? -ECGP_SAMPLE_MAX_UV : ECGP_SAMPLE_MAX_UV;
    }
    return (int16_t)uv;
}

void ecgp_filter_block(ecgp_filter_t *filter, const int16_t raw_uv[ECGP_BLOCK_SAMPLES],
                       int16_t filtered_uv[ECGP_BLOCK_SAMPLES]) {
    int16_t line_uv[KEPT + ECGP_BLOCK_SAMPLES];
    int32_t level_q8[1 + ECGP_BLOCK_SAMPLES];
    uint64_t muted = 0;

    memcpy(line_uv, filter->recent_uv, sizeof filter->recent_uv);
    memcpy(line_uv + KEPT, raw_uv, ECGP_BLOCK_SAMPLES * sizeof *raw_uv);
    if (filter->missing > 0 || filter->muted > 0 || !ecgp_block_valid(raw_uv)) {
        muted = bridge(filter, line_uv + KEPT);
    }
    if (!muted) { /* whatever follows a long gap stands alone, as a spike does */
        ecgp_pacing_blank(&filter->pacing, line_uv + KEPT);
    }
    memcpy(filter->recent_uv, line_uv + ECGP_BLOCK_SAMPLES, sizeof filter->recent_uv);
    ecgp_pacing_level_end(&filter->pacing, line_uv + KEPT);

    level_q8[0] = filter->smooth_q8;
    for (int i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
        level_q8[i + 1] = smooth_q8(line_uv + KEPT + 1 - ECGP_FILTER_TAPS + i);
    }
    filter->smooth_q8 = level_q8[ECGP_BLOCK_SAMPLES];
    if (muted) {
        mute(level_q8, muted);
    }

    /* A leaky sum of the steps. Each is under 2^25, so 64 of them stay under 2^31. */
    int32_t output_q8 = filter->output_q8;
    for (int i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
        output_q8 += level_q8[i + 1] - level_q8[i] - (output_q8 >> BASELINE_SHIFT);
        filtered_uv[i] = saturated_uv(output_q8);
    }
    filter->output_q8 = output_q8;
}
