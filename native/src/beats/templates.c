#include "beats/templates.h"

#include "beats/log2.h"
#include "compact.h"

#define MATCH_Q8 (-850) /* the mismatch at a correlation of 0.9 */

#define SIZE_SLACK_Q8 100 /* 31%: beats of a template may differ in size by this at no cost */
#define MEAN_BEATS 8      /* a mean follows about this many */
#define COUNT_MAX 32
#define SHARE_BEATS 64 /* shares and votes fade over this many, so they stay under 2^16 */

/* The R peak may move a quarter of a millisecond a beat, so that no interval shows it. */
#define PEAK_STEP (ECGP_SUBSAMPLES / 16)

static int32_t distance_q8(const ecgp_template_t *slot, const ecgp_morphology_t *shape,
                           ecgp_match_t match) {
    int32_t excess = ecgp_abs(shape->size_q8 - slot->mean.size_q8) - SIZE_SLACK_Q8;
    return match.mismatch_q8 + 2 * ecgp_max(excess, 0);
}

static uint8_t rarest(const ecgp_templates_t *templates) {
    uint8_t found = templates->dominant == 0;
    for (uint8_t i = 0; i < ECGP_TEMPLATES; i++) {
        if (i != templates->dominant && templates->slots[i].share < templates->slots[found].share) {
            found = i;
        }
    }
    return found;
}

ECGP_COMPACT ecgp_template_match_t ecgp_templates_find(const ecgp_templates_t *templates,
                                                       const ecgp_morphology_t *shape) {
    const ecgp_template_t *dominant = &templates->slots[templates->dominant];
    ecgp_template_match_t match = {{0, 0, 0}, {0, 0, 0}, templates->dominant, false};
    if (dominant->count == 0) {
        return match;
    }
    match.own = match.dominant = ecgp_morphology_match(shape, dominant->mean.points);
    int32_t nearest = distance_q8(dominant, shape, match.dominant);
    for (uint8_t i = 0; i < ECGP_TEMPLATES && nearest > ECGP_CLOSE_MATCH_Q8; i++) {
        const ecgp_template_t *slot = &templates->slots[i];
        if (i == templates->dominant || slot->count == 0) {
            continue;
        }
        ecgp_match_t other = ecgp_morphology_match(shape, slot->mean.points);
        if (distance_q8(slot, shape, other) < nearest) {
            nearest = distance_q8(slot, shape, other);
            match.own = other;
            match.slot = i;
        }
    }
    match.known = nearest < MATCH_Q8;
    if (!match.known) {
        match.slot = rarest(templates);
        match.own.lag = match.own.fine_lag = 0;
    }
    return match;
}

ECGP_COMPACT static void blend(int16_t *means, const int16_t *values, int count,
                               int32_t weight_q8) {
    for (int i = 0; i < count; i++) {
        means[i] = (int16_t)(means[i] + (values[i] - means[i]) * weight_q8 / 256);
    }
}

ECGP_COMPACT void ecgp_templates_learn(ecgp_templates_t *templates,
                                       const ecgp_template_match_t *match,
                                       const ecgp_complex_t *beat) {
    ecgp_template_t *slot = &templates->slots[match->slot];
    ecgp_complex_t *mean = &slot->mean;
    if (!match->known) {
        *mean = *beat;
        slot->share = slot->votes = 0;
        slot->count = 1;
        slot->v_lead = 0;
        return;
    }
    slot->count = (uint8_t)ecgp_min(slot->count + 1, COUNT_MAX);
    int32_t span = ecgp_min(slot->count, MEAN_BEATS);
    blend(mean->points, beat->points, ECGP_MORPHOLOGY_POINTS, 256 / span);
    blend(mean->outline_uv, beat->outline_uv, ECGP_OUTLINE_POINTS, 256 / span);

    mean->size_q8 = ecgp_running_mean(mean->size_q8, beat->size_q8, span);
    mean->height_q8 = ecgp_running_mean(mean->height_q8, beat->height_q8, span);
    mean->interval_q8 = ecgp_running_mean(mean->interval_q8, beat->interval_q8, span);
    mean->delay_q8 = ecgp_running_mean(mean->delay_q8, beat->delay_q8, span);
    mean->pause_q8 = ecgp_running_mean(mean->pause_q8, beat->pause_q8, span);
    mean->peak = (int16_t)(mean->peak + ecgp_limit(beat->peak - mean->peak, PEAK_STEP));
}

ECGP_COMPACT void ecgp_templates_count(ecgp_templates_t *templates, uint8_t slot, bool votes) {
    ecgp_template_t *slots = templates->slots;
    for (int i = 0; i < ECGP_TEMPLATES; i++) {
        slots[i].share =
            (uint16_t)(slots[i].share - (slots[i].share + SHARE_BEATS - 1) / SHARE_BEATS);
        if (votes) {
            slots[i].votes = (uint16_t)(slots[i].votes - slots[i].votes / SHARE_BEATS);
        }
    }
    slots[slot].share += ECGP_BEAT_SHARE;
    if (votes) {
        slots[slot].votes += ECGP_BEAT_SHARE;
    }
    if (slots[slot].votes > slots[templates->dominant].votes) {
        templates->dominant = slot;
    }
    templates->secondary = templates->dominant == 0;
    for (uint8_t i = 0; i < ECGP_TEMPLATES; i++) {
        if (i != templates->dominant && slots[i].share > slots[templates->secondary].share) {
            templates->secondary = i;
        }
    }
}
