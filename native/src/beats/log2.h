/* Amplitudes and intervals are compared as binary logarithms, which makes every ratio a
 * subtraction and frees it from the signal's gain. */
#ifndef ECGP_LOG2_H
#define ECGP_LOG2_H

#include "arithmetic.h"

/* log2(value), to within 0.02; 0 for 0. */
int32_t ecgp_log2_q8(uint32_t value);

#endif
