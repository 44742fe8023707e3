#include "beats/pacing.h"

#include <stdbool.h>

#include "arithmetic.h"
#include "compact.h"

#define MOST_VOTES 6
#define SMALLEST_UV 100
#define LEAKING_UV 800 /* the onset of a smaller spike passes the filter as under 100 uV */

/* Samples. */
#define AHEAD 2                             /* seen after a top */
#define BEHIND (ECGP_PACING_BEHIND - AHEAD) /* and before it */
#define REACH 24                            /* of the ringing, and of the pulse's recharge tail */
#define PACED 2500                          /* 10 s, for which a wearer counts as paced */

/* A pulse of 2 ms or less takes the shape of the anti-aliasing filter that it went through. That
 * rings at half the rate of sampling: the core's own, or in many recordings half that. */
#define FULL_RATE_RING 2
#define HALF_RATE_RING 4

/* How far a sample stands above those 8 ms either side, twice over. */
static inline int32_t bend_uv(const int16_t *uv) {
    return 2 * uv[0] - uv[-2] - uv[2];
}

/* The size of any ringing at and just before `uv`, whatever its phase. */
ECGP_COMPACT static int32_t ringing_uv(const int16_t *uv) {
    return ecgp_max(ecgp_abs(bend_uv(uv)), ecgp_abs(bend_uv(uv - 1)));
}

/* A triangular mean, 36 ms before the top at `uv`, which is blind to both kinds of ringing. */
static int32_t level_before_uv(const int16_t *uv) {
    return (uv[-12] + uv[-6] + 2 * (uv[-11] + uv[-7]) + 3 * (uv[-10] + uv[-8]) + 4 * uv[-9]) / 16;
}

/* At half the rate a spike is hardly narrower than an R wave, but only a spike rings before its
 * top. Noise can mimic that and a P or T wave can hide it, so the last few such peaks have a vote.
 */
static bool rings_by_vote(ecgp_pacing_t *pacing, const int16_t *uv, int32_t sign) {
    const int32_t bend = sign * bend_uv(uv), trough = bend_uv(uv - 7);
    const int32_t near = sign * (bend_uv(uv - 5) - trough), far = sign * (bend_uv(uv - 9) - trough);
    const bool rings = 7 * near > bend && 20 * far > bend && 5 * far < 4 * near;
    pacing->votes = (int8_t)ecgp_limit(pacing->votes + (rings ? 1 : -1), MOST_VOTES);
    return pacing->votes > (rings ? 0 : 1);
}

/* If `uv` is the top of a spike, the period of its ringing; else 0. The ratios lie between those of
 * such pulses and those of the narrowest QRS complexes in the public recordings. */
static uint8_t spike_ring(ecgp_pacing_t *pacing, const int16_t *uv) {
    const int32_t sign = bend_uv(uv) < 0 ? -1 : 1;
    const int32_t bend = sign * bend_uv(uv);
    const int32_t rise = sign * (uv[0] - uv[-1]), fall = sign * (uv[0] - uv[1]);
    if (rise < 0 || fall < 0 || 2 * ecgp_abs(uv[2] - uv[-2]) > bend) {
        return 0; /* a slope or a step */
    }
    const int32_t near = ringing_uv(uv - 5), far = ringing_uv(uv - 9);
    if (5 * near > 2 * bend || 5 * far > bend) {
        return 0; /* hum or muscle noise */
    }
    const int32_t height = sign * (uv[0] - level_before_uv(uv));
    if (2 * bend < 3 * height || 4 * bend > 11 * height) {
        return 0; /* a wider wave, or a lobe of ringing */
    }
    if (25 * (rise + fall) > 13 * bend) {
        return FULL_RATE_RING;
    }
    return 3 * (rise + fall) > bend && rings_by_vote(pacing, uv, sign) ? HALF_RATE_RING : 0;
}

/* Draws a sample towards the level by as much as the spike can have moved it, `away` samples from
 * its top. That leaves nothing of the ringing or the tail, and most of a QRS complex beside them.
 */
ECGP_COMPACT static void blank(const ecgp_pacing_t *pacing, int16_t *uv, int32_t away) {
    const int32_t most_uv =
        away <= AHEAD ? UINT16_MAX
                      : pacing->height_uv * pacing->ring * (REACH - away) / (4 * REACH * away);
    *uv = (int16_t)(*uv - ecgp_clamp(*uv - pacing->level_uv, -most_uv, most_uv));
}

/* Begins to blank the peak at `top_uv`, if it is a spike. */
ECGP_COMPACT static void examine(ecgp_pacing_t *pacing, int16_t *top_uv) {
    const uint8_t ring = spike_ring(pacing, top_uv);
    if (ring == 0) {
        return;
    }
    const int32_t level_uv = level_before_uv(top_uv);
    const int32_t foot_uv = (top_uv[-2] + 2 * top_uv[-3] + top_uv[-4]) / 4;
    const int32_t height_uv = ecgp_abs(*top_uv - level_uv);
    /* A spike may fall on a QRS complex that has begun, whose upstroke is then kept. */
    const bool on_wave = ring == FULL_RATE_RING && 16 * ecgp_abs(foot_uv - level_uv) > height_uv;
    pacing->level_uv = (int16_t)(on_wave ? foot_uv : level_uv);
    pacing->height_uv = (uint16_t)height_uv;
    pacing->recency = PACED - AHEAD;
    pacing->ring = ring;
    for (int32_t i = on_wave ? -AHEAD : -BEHIND; i <= AHEAD; i++) {
        blank(pacing, top_uv + i, ecgp_abs(i));
    }
}

void ecgp_pacing_blank(ecgp_pacing_t *pacing, int16_t *uv) {
    for (const int16_t *end = uv + ECGP_BLOCK_SAMPLES; uv < end; uv++) {
        const bool blanking = pacing->recency > 0 && --pacing->recency > PACED - REACH;
        if (blanking) {
            blank(pacing, uv, PACED - pacing->recency);
        }
        if (ecgp_abs(bend_uv(uv - AHEAD)) > (blanking ? 2 * pacing->height_uv : 2 * SMALLEST_UV)) {
            examine(pacing, uv - AHEAD);
        }
    }
}

void ecgp_pacing_level_end(const ecgp_pacing_t *pacing, int16_t *uv) {
    if (pacing->recency == 0 || pacing->height_uv < LEAKING_UV) {
        return;
    }
    int16_t *last_uv = uv + ECGP_BLOCK_SAMPLES - 1;
    if (ecgp_max(ecgp_abs(last_uv[0] - last_uv[-2]), ecgp_abs(last_uv[-1] - last_uv[-2])) >
        pacing->height_uv / 4) {
        last_uv[0] = last_uv[-1] = last_uv[-2] = (int16_t)((last_uv[-3] + last_uv[-5]) / 2);
    }
}
