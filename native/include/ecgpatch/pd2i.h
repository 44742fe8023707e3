/* A reconstruction of the point correlation dimension. docs/methods.md has the definition.
 *
 * To use it alone, build pd2i.c, pd2i_tuned.c and fixed.c from src/measures. For the running
 * form, give it the latest 1,024 intervals at each beat, with the last as the reference:
 *
 *     if (ecgp_pd2i_init(&job, count, count - 1) != ECGP_OK) wait_for_more_intervals();
 *     while (ecgp_pd2i_step(&job, rr_ms)) do_other_work();
 *     if (job.pd2i_q12 != ECGP_PD2I_NONE) use(job.pd2i_q12);
 *
 * `pd2i_q12` follows the published method, which discards nothing for a change of heart rate. Read
 * `stationary_q12` instead to leave out the estimates that are made during one.
 */
#ifndef ECGPATCH_PD2I_H
#define ECGPATCH_PD2I_H

#include <stdbool.h>
#include <stdint.h>

#include "ecgpatch/status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ECGP_PD2I_MIN_INTERVALS 256u    /* over 10^D for the dimensions around 1.4 */
#define ECGP_PD2I_MAX_INTERVALS 131072u /* keeps the counts that matter within 16 bits */
#define ECGP_PD2I_MAX_RR_MS 8191        /* keeps a squared distance within 31 bits */
#define ECGP_PD2I_MIN_DIM 9
#define ECGP_PD2I_MAX_DIM 12
#define ECGP_PD2I_DIMS (ECGP_PD2I_MAX_DIM - ECGP_PD2I_MIN_DIM + 1)
#define ECGP_PD2I_SHELLS 152 /* eight to an octave of squared distance, from 2^3 to 2^22 ms^2 */

#define ECGP_PD2I_NONE (-1)
#define ECGP_PD2I_LOW_Q12 5734 /* 1.4, the published limit, rounded down */

typedef struct {
    int32_t pd2i_q12;       /* once ecgp_pd2i_step has returned false */
    int32_t stationary_q12; /* the same under the stationary rule; the rest is private */
    uint32_t vectors;
    uint32_t reference;
    uint32_t counted;
    uint16_t shells[ECGP_PD2I_DIMS][ECGP_PD2I_SHELLS]; /* vectors, by distance from the reference */
} ecgp_pd2i_t;

/* Starts the estimate for the vector that ends in interval `last`, of `count`. ECGP_ERR_RANGE if
 * `count` is out of range, or no whole vector ends there. */
ecgp_status_t ecgp_pd2i_init(ecgp_pd2i_t *job, uint32_t count, uint32_t last);

/* Compares the reference with up to 1,024 more vectors. Returns true while there is more to do. */
bool ecgp_pd2i_step(ecgp_pd2i_t *job, const uint16_t *rr_ms);

#ifdef __cplusplus
}
#endif

#endif
