#include "rhythm/quality.h"

#include "arithmetic.h"
#include "beats/filter.h"
#include "compact.h"
#include "ecgpatch.h"

#define CELL_SAMPLES (ECGP_BLOCK_SAMPLES / 2)
#define SLOPE_SAMPLES 5
#define MOST_GAPS 15 /* in a block; with more, hardly a sample has both its neighbours */
#define LOST_BLOCKS 25
#define LONGEST_ISOELECTRIC_MS ECGP_MINUTE_MS

/* White noise of 1 uV RMS stays within this slope, and 1.5 uV does not. No electrode on skin is so
 * quiet. Once flat, it takes twice as much to be alive again. */
#define FLAT_UV 2u
#define FLAT_MS 3000
/* Hum is what makes the raw signal rough. A little of it leaks through the filter. If it arrives as
 * the ECG goes, an electrode has come loose, and the noise that comes with it is no asystole. */
#define HUM_LEAK_DIVISOR 64u
#define NEW_HUM_FACTOR 4u
#define NEW_HUM_NOISE_UV 80u

/* Clipping is a level stretch far from the baseline: a short one after a steep step, or, since
 * resampling rounds the step off, a longer one after anything. */
#define SHORT_CLIP_SAMPLES 4
#define LONG_CLIP_SAMPLES 12
#define CLIP_STEP_UV 60u
#define CLIP_HEIGHT_UV 300u
#define SATURATION_S 3

/* Chosen on the tuning records of mitdb and on nstdb. */
#define ISOELECTRIC_DIVISOR 8u
#define FEWEST_ISOELECTRIC_CELLS 7u
#define TRANSIENT_FACTOR 5u

#define QRS_THRESHOLD_DIVISOR 3
#define LOWEST_QRS_THRESHOLD_UV 50
#define HIGHEST_QRS_THRESHOLD_UV 300 /* which no P wave reaches, however tall the QRS */
#define TRUSTED_AFTER_S 3
#define USUAL_SECONDS 8

uint32_t ecgp_quality_slope_uv(const ecgp_history_t *history, uint32_t from, uint32_t count) {
    uint32_t steepest = 0;
    for (; count > 0; count--, from++) {
        steepest = ecgp_umax(steepest, ecgp_uabs(ecgp_history_at(history, from) -
                                                 ecgp_history_at(history, from - SLOPE_SAMPLES)));
    }
    return steepest;
}

/* The mean change over two samples, which is about half a cycle of the mains. */
static uint32_t roughness_uv(const int16_t *raw_uv) {
    uint32_t total = 0, count = 0;
    for (int i = 2; i < ECGP_BLOCK_SAMPLES; i++) {
        if (ecgp_min(raw_uv[i], raw_uv[i - 2]) >= -ECGP_SAMPLE_MAX_UV) {
            total += ecgp_uabs(raw_uv[i] - raw_uv[i - 2]);
            count++;
        }
    }
    return total > 0 ? (total + count - 1) / count : 0; /* 0 only if level */
}

/* Every third pair of samples is enough to find a level stretch of four. */
static bool is_clipped(const int16_t *raw_uv, const ecgp_history_t *history) {
    const uint32_t first = (uint32_t)history->count - ECGP_BLOCK_SAMPLES;
    for (int at = 0; at + 1 < ECGP_BLOCK_SAMPLES; at += SHORT_CLIP_SAMPLES - 1) {
        const int16_t uv = raw_uv[at];
        if (uv != raw_uv[at + 1] || uv < -ECGP_SAMPLE_MAX_UV) {
            continue;
        }
        int from = at;
        while (from > 0 && raw_uv[from - 1] == uv) {
            from--;
        }
        while (at + 1 < ECGP_BLOCK_SAMPLES && raw_uv[at + 1] == uv) {
            at++;
        }
        const bool abrupt = from > 0 && ecgp_uabs(uv - raw_uv[from - 1]) >= CLIP_STEP_UV;
        const bool level = at + 1 - from >= (abrupt ? SHORT_CLIP_SAMPLES : LONG_CLIP_SAMPLES);
        const int shown = ecgp_clamp(from + 1 + ECGP_FILTER_DELAY, 0, ECGP_BLOCK_SAMPLES - 1);
        if (ecgp_uabs(uv) == ECGP_SAMPLE_MAX_UV ||
            (level &&
             ecgp_uabs(ecgp_history_at(history, first + (uint32_t)shown)) >= CLIP_HEIGHT_UV)) {
            return true;
        }
    }
    return false;
}

/* The time in which no beat could have been seen. Any lead-off spoils the whole block. */
static uint16_t lost_ms(const int16_t *raw_uv) {
    uint16_t lost = 0;
    int gaps = 0;
    for (int i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
        if (raw_uv[i] == ECGP_SAMPLE_LEAD_OFF) {
            return ECGP_BLOCK_MS;
        }
        if (raw_uv[i] == ECGP_SAMPLE_MISSING) {
            lost += ECGP_SAMPLE_MS;
            gaps += i == 0 || raw_uv[i - 1] != ECGP_SAMPLE_MISSING;
        }
    }
    return lost > ECGP_BLOCK_MS * 3 / 4 || gaps > MOST_GAPS ? ECGP_BLOCK_MS : lost;
}

static bool is_flat(const ecgp_quality_t *quality, uint32_t slope_uv, bool whole) {
    const uint32_t roughness = quality->roughness_uv;
    /* Hum that was there with the beats does not show that the electrode has gone. */
    const uint32_t added_uv = roughness - ecgp_umin(roughness, quality->usual_roughness_uv);
    uint32_t limit_uv = FLAT_UV + added_uv / HUM_LEAK_DIVISOR;
    if (roughness > NEW_HUM_FACTOR * quality->usual_roughness_uv) {
        limit_uv += ecgp_umin(roughness / NEW_HUM_FACTOR, NEW_HUM_NOISE_UV);
        limit_uv += whole ? 0 : roughness; /* bridging a gap in hum may leave a glitch */
    }
    return roughness == 0 || slope_uv <= limit_uv + (quality->flat.on ? FLAT_UV : 0);
}

static uint32_t qrs_threshold_uv(const ecgp_quality_t *quality) {
    return (uint32_t)ecgp_clamp(quality->qrs_uv / QRS_THRESHOLD_DIVISOR, LOWEST_QRS_THRESHOLD_UV,
                                HIGHEST_QRS_THRESHOLD_UV);
}

static void add_cell(ecgp_quality_t *quality, uint32_t slope_uv) {
    quality->slopes_uv[quality->next_cell] = (uint16_t)slope_uv;
    quality->next_cell = (uint8_t)((quality->next_cell + 1) % ECGP_QUALITY_CELLS);
}

void ecgp_quality_block(ecgp_quality_t *quality, const ecgp_history_t *history,
                        const int16_t *raw_uv) {
    const uint64_t first = history->count - ECGP_BLOCK_SAMPLES;
    const uint64_t start_ms = first * ECGP_SAMPLE_MS;
    const uint32_t early_uv = ecgp_quality_slope_uv(history, (uint32_t)first, CELL_SAMPLES);
    const uint32_t late_uv =
        ecgp_quality_slope_uv(history, (uint32_t)first + CELL_SAMPLES, CELL_SAMPLES);
    const uint32_t slope_uv = ecgp_umax(early_uv, late_uv);
    const bool whole =
        history->valid_since == 0 || history->valid_since + ECGP_FILTER_TAPS <= first;
    quality->lost_ms = whole ? 0 : lost_ms(raw_uv);
    const bool seen = quality->lost_ms <= ECGP_BLOCK_MS / 2;
    if (seen) {
        quality->roughness_uv = (uint16_t)roughness_uv(raw_uv);
    }

    const bool flat = seen && is_flat(quality, slope_uv, whole);
    /* A line that is held at full scale is saturation. */
    const bool pinned = flat && ecgp_uabs(raw_uv[0]) == ECGP_SAMPLE_MAX_UV;
    quality->lost_ms = pinned ? ECGP_BLOCK_MS : quality->lost_ms;
    quality->mean_lost_ms_q4 =
        ecgp_running_mean(quality->mean_lost_ms_q4, 16 * quality->lost_ms, LOST_BLOCKS);
    add_cell(quality, flat || !seen ? 0 : early_uv);
    add_cell(quality, flat || !seen ? 0 : late_uv);
    if (slope_uv >= qrs_threshold_uv(quality) && !flat) {
        quality->isoelectric_ms = 0;
    } else if (quality->isoelectric_ms < LONGEST_ISOELECTRIC_MS) {
        /* Gaps may have taken the steep part of a complex, so a broken block counts for less. */
        const uint32_t seen_ms = ECGP_BLOCK_MS - (uint32_t)quality->lost_ms;
        const uint32_t weight_ms = ecgp_quality_fragmentary(quality)
                                       ? ecgp_umax(seen_ms, ECGP_BLOCK_MS / 2)
                                       : ECGP_BLOCK_MS;
        quality->isoelectric_ms += seen_ms * weight_ms / ECGP_BLOCK_MS;
    }
    quality->clipped = quality->clipped || is_clipped(raw_uv, history);
    if (seen) {
        ecgp_cusum_add(&quality->flat, flat && !pinned ? ECGP_BLOCK_MS : -FLAT_MS, start_ms,
                       FLAT_MS, 1);
    }
}

static uint16_t towards(uint16_t usual, uint32_t now) {
    const int32_t change = (int32_t)now - usual;
    return (uint16_t)(usual + (change + (change > 0 ? USUAL_SECONDS - 1 : 0)) / USUAL_SECONDS);
}

static void learn(ecgp_quality_t *quality, bool clean, uint32_t qrs_uv) {
    if (!clean) {
        quality->clean_s = 0;
    } else if (quality->clean_s + 1 < TRUSTED_AFTER_S) {
        quality->clean_s++;
    } else if (quality->qrs_uv == 0) {
        quality->qrs_uv = (uint16_t)qrs_uv;
        quality->usual_roughness_uv = quality->roughness_uv;
    } else {
        quality->qrs_uv = towards(quality->qrs_uv, qrs_uv);
        /* Hum that comes with the last beats must not become usual before they are missed. */
        const uint16_t usual_uv = quality->usual_roughness_uv;
        quality->usual_roughness_uv =
            towards(usual_uv, ecgp_umin(quality->roughness_uv, 2u * usual_uv + 1));
    }
}

ECGP_COMPACT void ecgp_quality_second(ecgp_quality_t *quality, bool beating, bool steady,
                                      uint64_t now_ms) {
    uint32_t peak_uv = 0;
    for (int i = 0; i < ECGP_QUALITY_CELLS; i++) {
        peak_uv = ecgp_umax(peak_uv, quality->slopes_uv[i]);
    }
    /* A burst of noise must not pass for the QRS that the rest is measured against. */
    const uint32_t earlier_uv = ecgp_umax(quality->peaks_uv[1], quality->qrs_uv);
    const uint32_t qrs_uv = earlier_uv > 0 ? ecgp_umin(peak_uv, earlier_uv) : peak_uv;
    uint32_t isoelectric_cells = 0;
    for (int i = 0; i < ECGP_QUALITY_CELLS; i++) {
        isoelectric_cells += quality->slopes_uv[i] * ISOELECTRIC_DIVISOR <= qrs_uv;
    }
    quality->noisy_baseline =
        isoelectric_cells < FEWEST_ISOELECTRIC_CELLS || peak_uv > TRANSIENT_FACTOR * qrs_uv;
    quality->below_threshold = quality->qrs_uv > 0 && peak_uv < qrs_threshold_uv(quality);
    quality->peaks_uv[1] = quality->peaks_uv[0];
    quality->peaks_uv[0] = (uint16_t)peak_uv;

    /* A wearer who is moving from the start still shows a heart, by keeping time. Only a clean
     * signal can raise the threshold, as noise would. */
    const bool shown =
        !quality->noisy_baseline || (steady && (quality->qrs_uv == 0 || qrs_uv < quality->qrs_uv));
    learn(quality, beating && shown && qrs_uv > 0, qrs_uv);

    ecgp_cusum_add(&quality->saturation, quality->clipped ? 1 : -1, now_ms - ECGP_SECOND_MS,
                   SATURATION_S, SATURATION_S);
    quality->clipped = false;
}

bool ecgp_quality_flat_since(const ecgp_quality_t *quality, uint64_t time_ms) {
    const ecgp_cusum_t *flat = &quality->flat;
    return flat->on ? time_ms > flat->changed_ms : flat->sum > 0 && time_ms > flat->rising_ms;
}

void ecgp_quality_adopt(ecgp_quality_t *quality) {
    if (quality->qrs_uv == 0) {
        quality->qrs_uv = quality->peaks_uv[0];
        quality->usual_roughness_uv = quality->roughness_uv;
    }
}
