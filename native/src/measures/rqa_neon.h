/* The operations that rqa_vector.h describes, with the NEON that AArch64 and ARMv7 share. */
#ifndef ECGP_RQA_NEON_H
#define ECGP_RQA_NEON_H

#include <arm_neon.h>
#include <stdbool.h>
#include <stddef.h>

#define ECGP_RQA_VECTOR

typedef struct {
    int16x8_t part[4];
} excess_t;
typedef int32x4_t halves_t;
typedef uint32x4_t words_t;

static inline bool has_vectors(void) {
    return true;
}

static inline int16x8_t differences(const int16_t *a, const int16_t *b) {
    return vsubq_s16(vld1q_s16(a), vld1q_s16(b));
}

static inline int32x4_t add_low_squares(int32x4_t sums, int16x8_t values) {
    return vmlal_s16(sums, vget_low_s16(values), vget_low_s16(values));
}

static inline int32x4_t add_high_squares(int32x4_t sums, int16x8_t values) {
    return vmlal_s16(sums, vget_high_s16(values), vget_high_s16(values));
}

static inline excess_t excess_of(size_t dim, size_t delay, int32_t radius_squared, const int16_t *a,
                                 const int16_t *b) {
    excess_t excess;
#pragma GCC unroll 4
    for (size_t part = 0; part < 4; part++) {
        int32x4_t low = vdupq_n_s32(-radius_squared), high = low;
        for (size_t k = 0, at = 8 * part; k < dim; k++, at += delay) {
            const int16x8_t values = differences(a + at, b + at);
            low = add_low_squares(low, values);
            high = add_high_squares(high, values);
        }
        excess.part[part] = vcombine_s16(vqmovn_s32(low), vqmovn_s32(high));
    }
    return excess;
}

static inline halves_t first_halves(const int16_t *a, const int16_t *b) {
    return add_low_squares(add_low_squares(vdupq_n_s32(0), differences(a, b)),
                           differences(a + 2, b + 2));
}

static inline excess_t next_excess(halves_t *carried, int32_t radius_squared, const int16_t *a,
                                   const int16_t *b) {
    excess_t excess;
#pragma GCC unroll 4
    for (size_t part = 0; part < 4; part++, a += 8, b += 8) {
        const int16x8_t first = differences(a + 4, b + 4), second = differences(a + 6, b + 6);
        const int32x4_t shared =
            add_low_squares(add_low_squares(vdupq_n_s32(-radius_squared), first), second);
        const int32x4_t later = add_high_squares(add_high_squares(vdupq_n_s32(0), first), second);
        excess.part[part] = vcombine_s16(vqmovn_s32(vaddq_s32(*carried, shared)),
                                         vqmovn_s32(vaddq_s32(shared, later)));
        *carried = later;
    }
    return excess;
}

/* NEON cannot gather signs, so each lane keeps a bit of its own and the lanes are added up. */
static inline uint32_t bits_below(excess_t excess, int16_t limit) {
    const uint8x8_t lane_bits = vcreate_u8(0x8040201008040201u);
    uint8x8_t bits[4];
#pragma GCC unroll 4
    for (size_t part = 0; part < 4; part++) {
        bits[part] = vmovn_u16(vcltq_s16(excess.part[part], vdupq_n_s16(limit))) & lane_bits;
    }
    const uint8x8_t nibbles = vpadd_u8(vpadd_u8(bits[0], bits[1]), vpadd_u8(bits[2], bits[3]));
    return vget_lane_u32(vreinterpret_u32_u8(vpadd_u8(nibbles, nibbles)), 0);
}

static inline words_t count_set(words_t words) {
    return vpaddlq_u16(vpaddlq_u8(vcntq_u8(vreinterpretq_u8_u32(words))));
}

static inline uint32_t nonzero(words_t words) {
    const words_t bits = vtstq_u32(words, words) & (words_t){1, 2, 4, 8};
    const uint32x2_t pairs = vpadd_u32(vget_low_u32(bits), vget_high_u32(bits));
    return vget_lane_u32(vpadd_u32(pairs, pairs), 0);
}

#endif
