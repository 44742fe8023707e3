#include "history.h"

#include <string.h>

static void mark_invalid(ecgp_history_t *history, const int16_t *raw_uv) {
    for (uint32_t i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
        const uint32_t slot = ((uint32_t)history->count + i) % ECGP_HISTORY_SAMPLES;
        const uint32_t bit = (uint32_t)1 << (slot % 32);
        if (raw_uv[i] < -ECGP_SAMPLE_MAX_UV) {
            history->invalid[slot / 32] |= bit;
            history->valid_since = history->count + i + 1;
        } else {
            history->invalid[slot / 32] &= ~bit;
        }
    }
}

void ecgp_history_append(ecgp_history_t *history, const int16_t *raw_uv,
                         const int16_t *filtered_uv) {
    const uint32_t slot = (uint32_t)history->count % ECGP_HISTORY_SAMPLES;
    const uint32_t room = ECGP_HISTORY_SAMPLES - slot;
    if (room >= ECGP_BLOCK_SAMPLES) {
        memcpy(&history->uv[slot], filtered_uv, ECGP_BLOCK_SAMPLES * sizeof(int16_t));
    } else {
        memcpy(&history->uv[slot], filtered_uv, room * sizeof(int16_t));
        memcpy(history->uv, &filtered_uv[room], (ECGP_BLOCK_SAMPLES - room) * sizeof(int16_t));
    }
    /* A whole turn after the last invalid sample, every bit is clear already. */
    if (history->count - history->valid_since < ECGP_HISTORY_SAMPLES || !ecgp_block_valid(raw_uv)) {
        mark_invalid(history, raw_uv);
    }
    history->count += ECGP_BLOCK_SAMPLES;
}

ecgp_gaps_t ecgp_history_gaps(const ecgp_history_t *history, uint32_t from, uint32_t count) {
    ecgp_gaps_t gaps = {0, 0};
    if (history->count - history->valid_since >= (uint32_t)history->count - from) {
        return gaps;
    }
    for (uint16_t run = 0; count > 0; count--) {
        run = ecgp_history_invalid(history, from++) ? (uint16_t)(run + 1) : 0;
        gaps.missing = (uint16_t)(gaps.missing + (run > 0));
        gaps.longest = run > gaps.longest ? run : gaps.longest;
    }
    return gaps;
}

bool ecgp_history_whole(const ecgp_history_t *history, uint64_t from, uint64_t to) {
    return to <= history->count && from + ECGP_HISTORY_SAMPLES >= history->count &&
           ecgp_history_gaps(history, (uint32_t)from, (uint32_t)(to - from)).missing == 0;
}
