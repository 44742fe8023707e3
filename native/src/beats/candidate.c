#include "beats/candidate.h"

#include "beats/log2.h"
#include "beats/network.h"
#include "compact.h"

/* Frames, of 20 ms. */
#define PEAK_FRAMES 3   /* a peak is the highest point this far either way */
#define OWN_FRAMES 5    /* a complex reaches this far either way */
#define APART_FRAMES 10 /* two beats are at least this far apart */
#define T_FRAMES 24     /* a T wave follows its beat within this */
#define NEAR_FRAMES 16  /* a peak this near a beat is more likely its P or T wave */
#define FLOOR_FRAMES 48

/* Heights, as log2. */
#define Q4_TO_Q8 (ECGP_ONE_Q8 / ECGP_ENVELOPE_ONE_Q4)
#define LOWEST_QRS_Q8 832  /* that of a QRS complex of about 25 uV */
#define LOW_QRS_Q8 1536    /* of about 110 uV: above this, the signal's gain does not matter */
#define FAR_BELOW_Q8 640   /* under a sixth of both the beats and the nearby peaks, it is no beat */
#define WEAK_Q8 512        /* a quarter of the beats' */
#define ABOVE_NOISE_Q8 400 /* 3 times the mean level, which steady noise seldom reaches */
#define EQUAL_Q8 48        /* 14%: as good as equal */

#define NEAR_LIMIT_Q8 (3 * ECGP_ONE_Q8) /* features are clipped at these two */
#define FAR_LIMIT_Q8 (5 * ECGP_ONE_Q8)
#define CERTAIN_HEIGHT_Q8 128   /* a certain beat is within 41% of the dominant height, */
#define CERTAIN_CONTRAST_Q8 384 /* and 2.8 times the level around it */

/* The spans of the running levels. */
#define HEIGHT_BEATS 6
#define MISMATCH_BEATS 8
#define NOISE_PEAKS 3 /* the level also sinks by one step a frame, which halves it in 5 s */

#define TRAIN_LOGIT_Q8 (4 * ECGP_ONE_Q8)
#define CERTAIN_LOGIT_Q8 (10 * ECGP_ONE_Q8)
#define SECONDARY_BEATS 3
/* Samples. They give a band around 6 Hz, where wide complexes and motion both lie. */
#define SLOW_WAVE_LAG 21
#define SLOW_WAVE_STEP 7
#define T_WAVE_SAMPLES 50 /* where a T wave would be */
#define SLOW_WAVE_FLOOR_UV 8
#define BLIP_FROM 2 /* samples after a peak, from which so many must be missing */
#define BLIP_SAMPLES 7

static inline bool is_peak(const uint8_t *frame) {
    for (int i = 1; i <= PEAK_FRAMES; i++) {
        if (frame[-i] >= frame[0] || frame[i] > frame[0]) {
            return false;
        }
    }
    return true;
}

/* These three take the frames from `from` up to, not including, `to`. */
ECGP_COMPACT static int32_t highest_q8(const uint8_t *frame, int from, int to) {
    uint8_t found = 0;
    for (int i = from; i < to; i++) {
        found = frame[i] > found ? frame[i] : found;
    }
    return found * Q4_TO_Q8;
}

ECGP_COMPACT static int32_t lowest_q8(const uint8_t *frame, int from, int to) {
    uint8_t found = UINT8_MAX;
    for (int i = from; i < to; i++) {
        found = frame[i] < found ? frame[i] : found;
    }
    return found * Q4_TO_Q8;
}

static inline int32_t mean_q8(const uint8_t *frame, int from, int to) {
    int32_t sum = 0;
    for (int i = from; i < to; i++) {
        sum += frame[i];
    }
    return sum * Q4_TO_Q8 / (to - from);
}

/* The sample at the centroid of the top half of a peak. Unlike the highest point, that cannot jump
 * between the two humps of a wide complex. */
ECGP_COMPACT static uint32_t centre(const uint8_t *frame, uint32_t at) {
    int32_t total = 0, moment = 0;
    for (int i = 1 - OWN_FRAMES; i < OWN_FRAMES; i++) {
        int32_t weight = ecgp_max(frame[i] - frame[0] + ECGP_ENVELOPE_ONE_Q4, 0);
        total += weight;
        moment += weight * i;
    }
    return at + (uint32_t)(moment * ECGP_FRAME_SAMPLES / total);
}

/* The mismatch with the peak of most similar height among some frames: beats repeat, and noise
 * does not. This needs no template, so it also serves at the start and when the shape changes. */
ECGP_COMPACT static int32_t neighbour_mismatch_q8(const ecgp_morphology_t *shape,
                                                  const uint8_t *frame, uint32_t at, int from,
                                                  int to, const ecgp_history_t *history) {
    int neighbour = 0;
    int32_t nearest = ECGP_ENVELOPE_ONE_Q4;
    for (int i = from; i <= to; i++) {
        int32_t difference = ecgp_abs(frame[i] - frame[0]);
        if (difference < nearest && is_peak(frame + i)) {
            nearest = difference;
            neighbour = i;
        }
    }
    if (neighbour == 0) {
        return 0;
    }
    ecgp_morphology_t other;
    ecgp_morphology_at(&other, history,
                       centre(frame + neighbour, at + (uint32_t)(neighbour * ECGP_FRAME_SAMPLES)));
    return ecgp_morphology_match(&other, ecgp_morphology_points(shape, 0)).mismatch_q8;
}

/* The strength of slow waves around a sample, as log2. */
static int32_t slow_wave_q8(const ecgp_history_t *history, uint32_t at) {
    int32_t sum = SLOW_WAVE_FLOOR_UV;
    for (uint32_t i = at - SLOW_WAVE_LAG; i != at + SLOW_WAVE_LAG + SLOW_WAVE_STEP;
         i += SLOW_WAVE_STEP) {
        sum +=
            ecgp_abs(2 * ecgp_history_at(history, i) - ecgp_history_at(history, i - SLOW_WAVE_LAG) -
                     ecgp_history_at(history, i + SLOW_WAVE_LAG));
    }
    return ecgp_log2_q8((uint32_t)sum);
}

/* What is known of a peak before it is classified. */
typedef struct {
    const uint8_t *frame;
    int32_t height_q8;
    int32_t top_before_q8, top_after_q8;           /* the highest frames in view */
    int32_t expected_q8;                           /* the height of a beat */
    int32_t contrast_q8;                           /* with the frames close by */
    int32_t dominant_q8, secondary_q8;             /* mismatches with those two templates */
    int32_t best_neighbour_q8, worst_neighbour_q8; /* and with its two neighbours */
    ecgp_morphology_t shape;
} peak_t;

static void compare(peak_t *peak, uint32_t frame_at, const ecgp_templates_t *templates,
                    const ecgp_history_t *history) {
    const ecgp_template_t *secondary = &templates->slots[templates->secondary];
    int32_t before_q8 =
        neighbour_mismatch_q8(&peak->shape, peak->frame, frame_at, OWN_FRAMES - ECGP_FRAMES_BEHIND,
                              -APART_FRAMES, history);
    int32_t after_q8 = neighbour_mismatch_q8(&peak->shape, peak->frame, frame_at, APART_FRAMES,
                                             ECGP_FRAMES_AHEAD - OWN_FRAMES, history);
    peak->best_neighbour_q8 = ecgp_min(before_q8, after_q8);
    peak->worst_neighbour_q8 = ecgp_max(before_q8, after_q8);
    peak->secondary_q8 =
        secondary->count >= SECONDARY_BEATS
            ? ecgp_morphology_match(&peak->shape, secondary->mean.points).mismatch_q8
            : 0;
}

static int32_t height_mismatch_q8(const peak_t *peak, const ecgp_template_t *slot) {
    return ecgp_min(ecgp_abs(peak->height_q8 - slot->mean.height_q8), NEAR_LIMIT_Q8);
}

static int32_t classify(const peak_t *peak, uint32_t at, const ecgp_levels_t *levels,
                        const ecgp_templates_t *templates, const ecgp_history_t *history) {
    const ecgp_template_t *dominant = &templates->slots[templates->dominant];
    const ecgp_template_t *secondary = &templates->slots[templates->secondary];
    const uint8_t *frame = peak->frame;
    const int32_t height_q8 = peak->height_q8;
    const ecgp_qrs_width_t width = ecgp_morphology_width(ecgp_morphology_points(&peak->shape, 0));
    const int32_t slow_q8 = slow_wave_q8(history, at);
    const int32_t features_q8[ECGP_QRS_FEATURES] = {
        /* Its height against that of the beats, its neighbours and the noise. */
        ecgp_limit(height_q8 - peak->expected_q8, FAR_LIMIT_Q8),
        ecgp_limit(height_q8 - highest_q8(frame, -NEAR_FRAMES, -OWN_FRAMES), NEAR_LIMIT_Q8),
        ecgp_limit(height_q8 - highest_q8(frame, -T_FRAMES, -NEAR_FRAMES), NEAR_LIMIT_Q8),
        ecgp_limit(height_q8 - highest_q8(frame, OWN_FRAMES + 1, NEAR_FRAMES + 1), NEAR_LIMIT_Q8),
        ecgp_limit(height_q8 - ecgp_max(peak->top_before_q8, peak->top_after_q8), NEAR_LIMIT_Q8),
        ecgp_limit(height_q8 - ecgp_min(peak->top_before_q8, peak->top_after_q8), NEAR_LIMIT_Q8),
        peak->contrast_q8,
        ecgp_min(height_q8 - lowest_q8(frame, -APART_FRAMES, 1 - PEAK_FRAMES), FAR_LIMIT_Q8),
        ecgp_min(height_q8 - lowest_q8(frame, PEAK_FRAMES, APART_FRAMES + 1), FAR_LIMIT_Q8),
        height_q8 - ecgp_max(lowest_q8(frame, -FLOOR_FRAMES, 0), lowest_q8(frame, 0, FLOOR_FRAMES)),
        ecgp_max(-ECGP_ONE_Q8, ecgp_min(height_q8 - levels->noise_peak_q8, FAR_LIMIT_Q8)),
        ecgp_min(height_q8 - LOW_QRS_Q8, 0),
        /* Its own shape. */
        width.sharpness_q8,
        width.spread_q8,
        slow_q8 - peak->shape.size_q8,
        slow_q8 - slow_wave_q8(history, at + T_WAVE_SAMPLES),
        /* Its match with the templates, and how far those can be trusted. */
        peak->dominant_q8,
        dominant->count > 0 ? height_mismatch_q8(peak, dominant) : 0,
        levels->mismatch_q8,
        ecgp_log2_q8(dominant->count),
        peak->secondary_q8,
        secondary->count >= SECONDARY_BEATS ? height_mismatch_q8(peak, secondary) : 0,
        peak->best_neighbour_q8,
        peak->worst_neighbour_q8,
    };
    return ecgp_qrs_logit_q8(&ecgp_qrs_network, features_q8);
}

/* Two rules bound the network, because alarms rest on them. Steady noise has no beats, however
 * long it lasts; and a train of strong, identical complexes is beats, however wide and fast. */
static int16_t bounded(int32_t logit_q8, const peak_t *peak, bool established) {
    const bool strong = peak->height_q8 > peak->expected_q8 - WEAK_Q8;
    if (!(established && strong) &&
        ecgp_min(peak->best_neighbour_q8, peak->dominant_q8) > ECGP_CLOSE_MATCH_Q8 &&
        peak->height_q8 - mean_q8(peak->frame, -FLOOR_FRAMES, FLOOR_FRAMES) <= ABOVE_NOISE_Q8) {
        return -CERTAIN_LOGIT_Q8;
    }
    const bool repeats =
        ecgp_max(peak->best_neighbour_q8, ecgp_min(peak->worst_neighbour_q8, peak->secondary_q8)) <
        ECGP_CLOSE_MATCH_Q8;
    const bool train = repeats && strong && peak->height_q8 > LOW_QRS_Q8 &&
                       peak->contrast_q8 > EQUAL_Q8 &&
                       peak->height_q8 + EQUAL_Q8 > highest_q8(peak->frame, -T_FRAMES, NEAR_FRAMES);
    return (int16_t)(train ? ecgp_max(logit_q8, TRAIN_LOGIT_Q8) : logit_q8);
}

/* Cutting off the input leaves a blip just inside a gap. */
ECGP_COMPACT static bool in_gap(const ecgp_history_t *history, uint32_t at) {
    return ecgp_history_gaps(history, at + BLIP_FROM, BLIP_SAMPLES).missing == BLIP_SAMPLES;
}

ECGP_COMPACT static void add_noise_peak(ecgp_levels_t *levels, int32_t height_q8) {
    levels->noise_peak_q8 = ecgp_running_mean(
        levels->noise_peak_q8, ecgp_max(height_q8, levels->noise_peak_q8), NOISE_PEAKS);
}

bool ecgp_candidate_at(ecgp_candidate_t *candidate, const uint8_t *frame, uint32_t at,
                       ecgp_levels_t *levels, const ecgp_templates_t *templates,
                       const ecgp_history_t *history) {
    const int32_t height_q8 = frame[0] * Q4_TO_Q8;
    levels->noise_peak_q8 = (int16_t)ecgp_max(levels->noise_peak_q8 - 1, 0);
    if (height_q8 < LOWEST_QRS_Q8 || !is_peak(frame)) {
        return false;
    }
    const ecgp_template_t *dominant = &templates->slots[templates->dominant];
    peak_t peak;
    peak.frame = frame;
    peak.height_q8 = height_q8;
    peak.top_before_q8 = highest_q8(frame, -ECGP_FRAMES_BEHIND, -OWN_FRAMES);
    peak.top_after_q8 = highest_q8(frame, OWN_FRAMES + 1, ECGP_FRAMES_AHEAD + 1);
    const int32_t top_q8 = ecgp_max(peak.top_before_q8, peak.top_after_q8);
    peak.expected_q8 = dominant->count ? levels->height_q8 : ecgp_max(top_q8, height_q8);
    if (height_q8 < ecgp_min(top_q8, peak.expected_q8) - FAR_BELOW_Q8) {
        add_noise_peak(levels, height_q8);
        return false;
    }
    candidate->at = centre(frame, at);
    candidate->height_q8 = (int16_t)height_q8;
    candidate->alone = height_q8 >= peak.expected_q8 && top_q8 < height_q8 - FAR_BELOW_Q8;
    if (in_gap(history, candidate->at)) {
        return false;
    }

    ecgp_morphology_at(&peak.shape, history, candidate->at);
    peak.dominant_q8 =
        dominant->count ? ecgp_morphology_match(&peak.shape, dominant->mean.points).mismatch_q8 : 0;
    peak.contrast_q8 = height_q8 - mean_q8(frame, -NEAR_FRAMES, NEAR_FRAMES);
    const bool established = dominant->count >= ECGP_ESTABLISHED_BEATS;
    /* Most beats match the dominant template so closely that the network need not run. */
    if (established && peak.dominant_q8 < ECGP_CLOSE_MATCH_Q8 &&
        height_mismatch_q8(&peak, dominant) < CERTAIN_HEIGHT_Q8 &&
        peak.contrast_q8 > CERTAIN_CONTRAST_Q8) {
        candidate->logit_q8 = CERTAIN_LOGIT_Q8;
        return true;
    }
    compare(&peak, at, templates, history);
    candidate->logit_q8 =
        bounded(classify(&peak, candidate->at, levels, templates, history), &peak, established);
    if (candidate->logit_q8 < -ECGP_ONE_Q8) {
        add_noise_peak(levels, ecgp_min(height_q8, peak.expected_q8));
    }
    return true;
}

void ecgp_levels_add_beat(ecgp_levels_t *levels, int16_t height_q8, int16_t mismatch_q8) {
    /* Clipped, so that a few huge artefacts cannot hide the beats that follow them. */
    int32_t step_q8 = ecgp_limit(height_q8 - levels->height_q8, ECGP_ONE_Q8) / HEIGHT_BEATS;
    levels->height_q8 = (int16_t)(levels->height_q8 ? levels->height_q8 + step_q8 : height_q8);
    levels->mismatch_q8 = ecgp_running_mean(levels->mismatch_q8, mismatch_q8, MISMATCH_BEATS);
}
