/* Kernels for particular processors. Each does as much as it can of a loop in rqa.c or pd2i.c,
 * from the start, and returns how much that was. The plain loop there is the definition, and does
 * the rest. With -DECGP_PORTABLE they do nothing.
 */
#ifndef ECGP_TUNED_H
#define ECGP_TUNED_H

#include "ecgpatch/pd2i.h"
#include "ecgpatch/rqa.h"
#include "fixed.h"

#if defined(ECGP_PORTABLE) || !defined(__GNUC__)
#elif defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_SIMD32) &&                               \
    defined(__ARM_FEATURE_UNALIGNED) && !defined(__ARM_BIG_ENDIAN)
#define ECGP_TUNED_DSP
#elif defined(__x86_64__) && !defined(MICROPY_ENABLE_DYNRUNTIME)
/* The check for AVX2 reads a variable of the compiler's runtime, which a native module lacks. */
#define ECGP_TUNED_AVX2
#else
#define ECGP_TUNED_SCALAR
#endif

/* Only RQA has a NEON kernel, so one of the above is defined beside this. */
#if (defined(ECGP_TUNED_DSP) || defined(ECGP_TUNED_SCALAR)) && defined(__ARM_NEON) &&              \
    !defined(__ARM_BIG_ENDIAN)
#define ECGP_TUNED_NEON
#endif

#if defined(ECGP_TUNED_DSP)
#include <arm_acle.h>

/* Two 16-bit values, wherever they lie. The built-in is one load even where memcpy is a call. */
static inline int16x2_t ecgp_load_pair(const void *values) {
    int16x2_t pair;
    __builtin_memcpy(&pair, values, sizeof pair);
    return pair;
}
#elif defined(ECGP_TUNED_AVX2)
#include <immintrin.h>

#define ECGP_AVX2 __attribute__((target("avx2")))
#endif

/* Sets bit i of `bits` to whether the vectors at `a + i` and `b + i` recur. */
uint32_t ecgp_rqa_compare_tuned(const ecgp_rqa_t *job, const int16_t *a, const int16_t *b,
                                uint32_t points, uint32_t *bits);

/* Counts the vectors that start at `rr_ms + i` into shells, by their distance from `reference`.
 * It may leave out vectors so far off that no rule reads their shells. */
uint32_t ecgp_pd2i_count_tuned(ecgp_pd2i_t *job, const uint16_t *reference, const uint16_t *rr_ms,
                               uint32_t vectors);

/* Shells are spaced like floating-point numbers with a mantissa of three bits. */
#define ECGP_SHELL_BITS 3u
#define ECGP_SHELLS_PER_OCTAVE (1u << ECGP_SHELL_BITS)
#define ECGP_SHELL_MIN_MS2 ECGP_SHELLS_PER_OCTAVE
#define ECGP_SHELL_MAX_MS2 ((ECGP_SHELL_MIN_MS2 << ECGP_PD2I_SHELLS / ECGP_SHELLS_PER_OCTAVE) - 1)

/* The scaling region lies within this share of the vectors, as published. */
#define ECGP_PD2I_PLOT_PERCENT 15u
/* The test for a cycle reads the shells before this one, which starts at 32 ms. */
#define ECGP_PD2I_CYCLE_SHELLS 56u

static inline uint32_t ecgp_shell_start_ms2(uint32_t shell) {
    return (ECGP_SHELLS_PER_OCTAVE + shell % ECGP_SHELLS_PER_OCTAVE)
           << shell / ECGP_SHELLS_PER_OCTAVE;
}

/* For up to ECGP_SHELL_MAX_MS2. */
static inline uint32_t ecgp_shell_of(uint32_t squared_ms2) {
    if (squared_ms2 < ECGP_SHELL_MIN_MS2) {
        return 0;
    }
    const uint32_t octave = ecgp_highest_bit(squared_ms2) - ECGP_SHELL_BITS;
    return octave * ECGP_SHELLS_PER_OCTAVE + (squared_ms2 >> octave) - ECGP_SHELLS_PER_OCTAVE;
}

#endif
