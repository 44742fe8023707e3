/* The operations that rqa_vector.h describes, with AVX2. */
#ifndef ECGP_RQA_AVX2_H
#define ECGP_RQA_AVX2_H

#include <stddef.h>

#include "tuned.h"

#define ECGP_RQA_VECTOR __attribute__((target("avx2,bmi,bmi2")))

typedef struct {
    __m256i part[2];
} excess_t;
typedef __m256i halves_t; /* in the upper four lanes */
typedef uint32_t words_t __attribute__((vector_size(32)));

static inline bool has_vectors(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2");
}

ECGP_AVX2 static inline __m256i differences(const int16_t *a, const int16_t *b) {
    return _mm256_sub_epi16(_mm256_loadu_si256((const void *)a),
                            _mm256_loadu_si256((const void *)b));
}

/* The sums of two squares, for lanes 0 to 3 and 8 to 11. */
ECGP_AVX2 static inline __m256i low_squares(__m256i first, __m256i second) {
    const __m256i pairs = _mm256_unpacklo_epi16(first, second);
    return _mm256_madd_epi16(pairs, pairs);
}

/* The same for lanes 4 to 7 and 12 to 15. Packing the two puts the lanes back in order. */
ECGP_AVX2 static inline __m256i high_squares(__m256i first, __m256i second) {
    const __m256i pairs = _mm256_unpackhi_epi16(first, second);
    return _mm256_madd_epi16(pairs, pairs);
}

ECGP_AVX2 static inline excess_t excess_of(size_t dim, size_t delay, int32_t radius_squared,
                                           const int16_t *a, const int16_t *b) {
    excess_t excess;
#pragma GCC unroll 2
    for (size_t part = 0; part < 2; part++) {
        __m256i low = _mm256_set1_epi32(-radius_squared), high = low;
        for (size_t k = 0, at = 16 * part; k < dim; k += 2, at += 2 * delay) {
            const __m256i first = differences(a + at, b + at);
            const __m256i second =
                k + 1 < dim ? differences(a + at + delay, b + at + delay) : _mm256_setzero_si256();
            low = _mm256_add_epi32(low, low_squares(first, second));
            high = _mm256_add_epi32(high, high_squares(first, second));
        }
        excess.part[part] = _mm256_packs_epi32(low, high);
    }
    return excess;
}

ECGP_AVX2 static inline halves_t first_halves(const int16_t *a, const int16_t *b) {
    const __m256i low = low_squares(differences(a, b), differences(a + 2, b + 2));
    return _mm256_permute2x128_si256(low, low, 0);
}

ECGP_AVX2 static inline excess_t next_excess(halves_t *carried, int32_t radius_squared,
                                             const int16_t *a, const int16_t *b) {
    excess_t excess;
#pragma GCC unroll 2
    for (size_t part = 0; part < 2; part++, a += 16, b += 16) {
        const __m256i first = differences(a + 4, b + 4), second = differences(a + 6, b + 6);
        const __m256i shared =
            _mm256_sub_epi32(low_squares(first, second), _mm256_set1_epi32(radius_squared));
        const __m256i later = high_squares(first, second);
        const __m256i earlier = _mm256_permute2x128_si256(*carried, later, 0x21);
        excess.part[part] =
            _mm256_packs_epi32(_mm256_add_epi32(earlier, shared), _mm256_add_epi32(shared, later));
        *carried = later;
    }
    return excess;
}

ECGP_AVX2 static inline uint32_t bits_below(excess_t excess, int16_t limit) {
    if (limit != 0) {
        excess.part[0] = _mm256_subs_epi16(excess.part[0], _mm256_set1_epi16(limit));
        excess.part[1] = _mm256_subs_epi16(excess.part[1], _mm256_set1_epi16(limit));
    }
    const __m256i signs = _mm256_packs_epi16(excess.part[0], excess.part[1]);
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(signs, _MM_SHUFFLE(3, 1, 2, 0)));
}

ECGP_AVX2 static inline words_t count_set(words_t words) {
    const __m256i in_nibble =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i low = _mm256_shuffle_epi8(in_nibble, (__m256i)(words & 0x0F0F0F0Fu));
    const __m256i high = _mm256_shuffle_epi8(in_nibble, (__m256i)(words >> 4 & 0x0F0F0F0Fu));
    return (words_t)_mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

ECGP_AVX2 static inline uint32_t nonzero(words_t words) {
    return (uint32_t)_mm256_movemask_ps((__m256)(words == 0)) ^ 0xFFu;
}

#endif
