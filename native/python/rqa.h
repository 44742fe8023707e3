/* RQA of a whole array, in one call.
 *
 * The core takes 16-bit integers. Rounding other input to those would move pairs across the radius,
 * so for it the distance test alone is done here, with the result that double precision gives. The
 * counting and all that follows are still the core's.
 */
#ifndef ECGP_PYTHON_RQA_H
#define ECGP_PYTHON_RQA_H

#include "ecgpatch/rqa.h"

/* `exact` is NULL, or the samples for the distance test, scaled so that the radius is 1; `samples`
 * then serve the mutual information only. ECGP_ERR_SPACE if memory ran out. */
ecgp_status_t ecgp_rqa_of(ecgp_rqa_result_t *result, const ecgp_rqa_params_t *params,
                          const int16_t *samples, const double *exact, uint32_t count);

#endif
