/* Finds the steps of several millivolts that an electrode gives as it loosens. */
#ifndef ECGP_ELECTRODE_H
#define ECGP_ELECTRODE_H

#include "history.h"

#define ECGP_STEP_BLOCKS 6 /* two before the step, its own, and three after */

typedef struct {
    int16_t levels_uv[ECGP_STEP_BLOCKS]; /* the mean of each unfiltered block, newest first */
    uint32_t steps; /* a bit for each block that completed a step, the newest in bit 0 */
} ecgp_electrode_t;

/* Takes a whole block that has just entered the history. Returns whether it completes a step, which
 * was then about 0.7 s ago. `qrs_uv` is the slope of the wearer's beats. */
bool ecgp_electrode_block(ecgp_electrode_t *electrode, const ecgp_history_t *history,
                          const int16_t *raw_uv, uint32_t qrs_uv);

/* Whether there was a step within a block of the time `ago_ms` before the newest block's end. */
static inline bool ecgp_electrode_stepped(const ecgp_electrode_t *electrode, uint32_t ago_ms) {
    return ago_ms < 24 * ECGP_BLOCK_MS &&
           (electrode->steps << 5 >> ago_ms / ECGP_BLOCK_MS & 15u) != 0;
}

#endif
