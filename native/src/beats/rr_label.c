#include "beats/rr_label.h"

#include <string.h>

#include "beats/log2.h"
#include "compact.h"
#include "ecgpatch/status.h"

#define SHORTEST_MS 200      /* no heart beats again sooner */
#define MOST_SPLITS 2        /* in a row; with more, the rate has doubled */
#define WIDEST_MARGIN_Q8 80  /* 24%: in a very irregular rhythm, a fault must still stand out */
#define ABRUPT_Q8 64         /* 16%: a beat this early is premature even with no pause after it */
#define ABRUPT_EXTRA_Q8 22   /* makes 1.5 margins that much in a perfectly steady rhythm */
#define LONGEST_RUN 120      /* beats, after which a run is the new baseline */
#define RUN_INTERVAL_Q8 2380 /* 630 ms: a run of premature beats is at least this fast */

void ecgp_rr_label_init(ecgp_rr_labeller_t *labeller) {
    memset(labeller, 0, sizeof *labeller);
}

/* Whether `rr_ms` is one baseline interval, in a rhythm steady enough to tell. */
static bool is_baseline(const ecgp_rr_baseline_t *baseline, uint32_t rr_ms) {
    int32_t margin_q8 = ecgp_rr_baseline_margin_q8(baseline);
    return baseline->support > 0 && margin_q8 < WIDEST_MARGIN_Q8 &&
           ecgp_abs(ecgp_log2_q8(rr_ms) - baseline->mean_q8) < margin_q8;
}

/* Two or three baseline intervals in one. If the next is as long, the heart has slowed instead. */
static bool spans_missed_beats(const ecgp_rr_baseline_t *baseline, uint32_t rr_ms,
                               uint32_t next_ms) {
    return baseline->run == 0 &&
           (is_baseline(baseline, rr_ms / 2) || is_baseline(baseline, rr_ms / 3)) &&
           4 * next_ms < 3 * rr_ms;
}

/* Of the beat between two intervals. `next_q8` is 0 if it is not known. */
ECGP_COMPACT static bool is_premature(const ecgp_rr_baseline_t *baseline, int32_t interval_q8,
                                      int32_t next_q8) {
    if (!ecgp_rr_baseline_allows_premature(baseline, interval_q8)) {
        return false;
    }
    const int32_t early_q8 = ecgp_min(baseline->mean_q8, baseline->last_q8[0]) - interval_q8;
    if (baseline->run > 0) {
        return early_q8 > ABRUPT_Q8 && interval_q8 < RUN_INTERVAL_Q8;
    }
    const int32_t margin_q8 = ecgp_rr_baseline_margin_q8(baseline);
    return (early_q8 > margin_q8 && next_q8 - interval_q8 > margin_q8 + margin_q8 / 4) ||
           early_q8 > ABRUPT_EXTRA_Q8 + 3 * margin_q8 / 2;
}

static ecgp_label_t label_of(ecgp_rr_labeller_t *labeller, uint32_t rr_ms, uint32_t next_ms) {
    bool remainder = labeller->split;

    labeller->split = !remainder && labeller->baseline.run == 0 &&
                      labeller->baseline.support >= ECGP_RR_TRUSTED && next_ms > 0 &&
                      !is_baseline(&labeller->baseline, rr_ms) &&
                      is_baseline(&labeller->baseline, rr_ms + next_ms) &&
                      labeller->splits < MOST_SPLITS;
    if (!remainder) {
        labeller->splits = labeller->split ? (uint8_t)(labeller->splits + 1) : 0;
    }
    if (remainder || labeller->split || rr_ms < SHORTEST_MS ||
        spans_missed_beats(&labeller->baseline, rr_ms, next_ms)) {
        return ECGP_LABEL_Q;
    }
    bool early = is_premature(&labeller->baseline, ecgp_log2_q8(rr_ms), ecgp_log2_q8(next_ms));
    return early ? ECGP_LABEL_S : ECGP_LABEL_N;
}

ECGP_COMPACT static size_t release(ecgp_rr_labeller_t *labeller, uint16_t next_ms,
                                   ecgp_beat_t *out) {
    if (!labeller->holding) {
        return 0;
    }
    labeller->holding = false;
    *out = labeller->held;
    if (out->label == ECGP_LABEL_AUTO && out->rr_ms > 0) {
        out->label = (uint8_t)label_of(labeller, out->rr_ms, next_ms);
    } else {
        out->label = out->label == ECGP_LABEL_AUTO ? (uint8_t)ECGP_LABEL_N : out->label;
        labeller->split = false;
    }
    if (out->rr_ms == 0 || labeller->baseline.run >= LONGEST_RUN) {
        ecgp_rr_baseline_interrupt(&labeller->baseline);
    } else if (out->label != ECGP_LABEL_Q) {
        ecgp_rr_baseline_add(&labeller->baseline, ecgp_log2_q8(out->rr_ms),
                             out->label != ECGP_LABEL_N);
    }
    return 1;
}

size_t ecgp_rr_label_beat(ecgp_rr_labeller_t *labeller, const ecgp_beat_t *in, ecgp_beat_t *out) {
    size_t count = release(labeller, in->rr_ms, out);
    labeller->held = *in;
    labeller->holding = true;
    if (in->label != ECGP_LABEL_AUTO || in->rr_ms == 0) {
        count += release(labeller, 0, out + count);
    }
    return count;
}

size_t ecgp_rr_label_flush(ecgp_rr_labeller_t *labeller, ecgp_beat_t *out) {
    return release(labeller, 0, out);
}
