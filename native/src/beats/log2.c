#include "beats/log2.h"

#include "measures/fixed.h"

/* Fits a parabola to log2(1 + f) - f, which peaks at 0.086. */
#define BOW_Q8 89

int32_t ecgp_log2_q8(uint32_t value) {
    uint32_t whole = ecgp_highest_bit(value | 1);
    uint32_t fraction = (value << (31 - whole) >> 23) & 0xFF;
    return (int32_t)((whole << 8) + fraction + ((fraction * (256 - fraction) * BOW_Q8) >> 16));
}
