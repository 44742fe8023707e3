/* Finds the steps of several millivolts that an electrode gives as it loosens. */
#ifndef ECGP_ELECTRODE_H
#define ECGP_ELECTRODE_H

#include "history.h"

#define ECGP_STEP_POINTS 25 /* of 40 ms: two blocks before a step, its own, and two after */

typedef struct {
    int16_t points_uv[ECGP_STEP_POINTS]; /* unfiltered, oldest first */
    uint32_t steps; /* a bit for each block that completed a step, the newest in bit 0 */
} ecgp_electrode_t;

/* Takes a whole block that has just entered the history. Returns whether it completes a step, which
 * was then two blocks before it. */
bool ecgp_electrode_block(ecgp_electrode_t *electrode, const ecgp_history_t *history,
                          const int16_t *raw_uv);

/* Whether there was a step within a block of the time `ago_ms` before the end of the block that the
 * next call will take. That must be under 5 s. */
static inline bool ecgp_electrode_stepped(const ecgp_electrode_t *electrode, uint32_t ago_ms) {
    return (electrode->steps << 4 >> (ago_ms / ECGP_BLOCK_MS % 32) & 7u) != 0;
}

#endif
