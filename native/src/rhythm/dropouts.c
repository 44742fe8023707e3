#include "rhythm/dropouts.h"

/* A shorter gap is reported once it is over, in one record. Lead-off is reported at once. */
#define LASTING_GAP_MS 5000u

static void follow(ecgp_dropout_t *dropout, ecgp_episode_kind_t kind, const int16_t *raw_uv,
                   size_t count, const ecgp_reporter_t *reporter) {
    const bool is_gap = kind == ECGP_EPISODE_GAP;
    const int16_t marker = is_gap ? ECGP_SAMPLE_MISSING : ECGP_SAMPLE_LEAD_OFF;
    const uint64_t now_ms = reporter->outlet->now_ms;
    const uint64_t start_ms = now_ms - count * ECGP_SAMPLE_MS;
    size_t from = 0;
    size_t to = count;
    while (from < to && raw_uv[from] != marker) {
        from++;
    }
    while (from < to && raw_uv[to - 1] != marker) {
        to--;
    }
    if (dropout->running && (from > 0 || count == 0)) {
        dropout->running = false;
        ecgp_tracker_whole(reporter, kind, dropout->since_ms, start_ms);
    }
    if (from == to) {
        return;
    }
    if (!dropout->running) {
        dropout->since_ms = start_ms + from * ECGP_SAMPLE_MS;
    }
    dropout->running = to == count;
    if (!dropout->running) {
        ecgp_tracker_whole(reporter, kind, dropout->since_ms, start_ms + to * ECGP_SAMPLE_MS);
    } else if (!is_gap || now_ms >= dropout->since_ms + LASTING_GAP_MS) {
        ecgp_tracker_begin(reporter, kind, dropout->since_ms, 0);
    }
}

void ecgp_dropouts_block(ecgp_dropouts_t *dropouts, const int16_t *raw_uv, size_t count,
                         const ecgp_reporter_t *reporter) {
    follow(&dropouts->gap, ECGP_EPISODE_GAP, raw_uv, count, reporter);
    follow(&dropouts->lead_off, ECGP_EPISODE_LEAD_OFF, raw_uv, count, reporter);
}
