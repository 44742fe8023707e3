/* The last 16 seconds of filtered ECG, which every stage reads and the engine alone writes. */
#ifndef ECGP_HISTORY_H
#define ECGP_HISTORY_H

#include "ecgpatch.h"

#define ECGP_SAMPLE_MS 4
/* The engine advances in blocks of 200 ms: whole cycles of both 50 and 60 Hz mains. */
#define ECGP_BLOCK_SAMPLES 50
#define ECGP_BLOCK_MS (ECGP_BLOCK_SAMPLES * ECGP_SAMPLE_MS)
#define ECGP_HISTORY_SAMPLES 4096u /* a power of two, so that indices may wrap */

typedef struct {
    int16_t uv[ECGP_HISTORY_SAMPLES];
    uint32_t invalid[ECGP_HISTORY_SAMPLES / 32]; /* a bit per sample: missing or lead-off */
    uint64_t count;                              /* samples so far; the newest is count - 1 */
    uint64_t valid_since;                        /* the sample after the last invalid one */
} ecgp_history_t;

/* Sample `index` of the whole input, of which the low 32 bits are enough. Zero before the start. */
static inline int16_t ecgp_history_at(const ecgp_history_t *history, uint32_t index) {
    return history->uv[index % ECGP_HISTORY_SAMPLES];
}

static inline bool ecgp_history_invalid(const ecgp_history_t *history, uint32_t index) {
    return (history->invalid[index % ECGP_HISTORY_SAMPLES / 32] >> (index % 32)) & 1u;
}

/* Whether a block of input has no marker among its samples. */
static inline bool ecgp_block_valid(const int16_t *raw_uv) {
    int16_t lowest_uv = 0;
    for (int i = 0; i < ECGP_BLOCK_SAMPLES; i++) {
        lowest_uv = raw_uv[i] < lowest_uv ? raw_uv[i] : lowest_uv;
    }
    return lowest_uv >= -ECGP_SAMPLE_MAX_UV;
}

/* Appends a block. `raw_uv` is the input that gave `filtered_uv`, and says what is invalid. */
void ecgp_history_append(ecgp_history_t *history, const int16_t *raw_uv,
                         const int16_t *filtered_uv);

#define ECGP_HARMLESS_GAP_SAMPLES 5 /* 20 ms: what is left of a QRS complex can still be found */

typedef struct {
    uint16_t missing; /* samples */
    uint16_t longest; /* run of them */
} ecgp_gaps_t;

/* The invalid samples among `count` from `from`, which must still be held. */
ecgp_gaps_t ecgp_history_gaps(const ecgp_history_t *history, uint32_t from, uint32_t count);

/* Whether samples `from` up to, not including, `to` are all valid and still held. */
bool ecgp_history_whole(const ecgp_history_t *history, uint64_t from, uint64_t to);

#endif
