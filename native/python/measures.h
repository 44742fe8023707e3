/* The measures over whole arrays, so that Python crosses into C once, not once per point.
 *
 * The core takes 16-bit integers. Rounding other input to those would move pairs across the radius,
 * so for it the distance test alone is done here, in double precision. The counting and all that
 * follows are still the core's.
 */
#ifndef ECGP_PYTHON_MEASURES_H
#define ECGP_PYTHON_MEASURES_H

#include "ecgpatch/pd2i.h"
#include "ecgpatch/scaling.h"

/* Fills `alpha_q16` from `first` up to `end`. Either `rr_ms` or `exact_ms` is NULL. */
ecgp_status_t ecgp_scaling_of(uint32_t *alpha_q16, const uint16_t *rr_ms, const double *exact_ms,
                              uint32_t count, double r1_ms, double r2_ms, uint32_t first,
                              uint32_t end);

/* Fills `pd2i_q12` from `first` up to `end`. A `window` of 0 is the whole series. */
void ecgp_pd2i_of(int32_t *pd2i_q12, const uint16_t *rr_ms, uint32_t count, uint32_t window,
                  bool stationary, uint32_t first, uint32_t end);

#endif
