/* RQA's loops along a diagonal, for hosts with AVX2 or NEON. No patch builds them.
 *
 * They are written once, over these operations from rqa_avx2.h or rqa_neon.h:
 *
 * - `excess_of` gives the excess of 32 points: each one's squared distance less the squared radius,
 *   saturated to 16 bits.
 * - `next_excess` gives the same with half the loads, for dimension 4 and delay 2. There the
 *   squared distance of point i is h[i] + h[i + 4], where h[i] is the sum of the squared
 *   differences at i and i + 2. It carries four of these halves on, starting with `first_halves`.
 * - `bits_below` gives a word whose bit i says whether point i's excess is below a limit.
 * - `count_set` gives lanes that add up to the number of set bits in a vector of words.
 * - `nonzero` gives a bit for each of those words that is not zero.
 */
#ifndef ECGP_RQA_VECTOR_H
#define ECGP_RQA_VECTOR_H

#include <stddef.h>

#include "tuned.h"

#if defined(ECGP_TUNED_AVX2)
#include "rqa_avx2.h"
#elif defined(ECGP_TUNED_NEON)
#include "rqa_neon.h"
#endif

#if defined(ECGP_RQA_VECTOR)

/* ---- Comparing ---- */

/* Sets bit i of `bits` to whether the vectors at `a + i` and `b + i` recur, for 32 points or more.
 * Unless `wider` is NULL, it gets the same for a squared radius that is greater by `margin`.
 * Differences must fit 16 bits, and squared distances and the squared radius INT32_MAX. */
ECGP_RQA_VECTOR static inline void compare_vectors(const ecgp_rqa_params_t *params,
                                                   const int16_t *a, const int16_t *b,
                                                   size_t points, uint32_t *bits, int16_t margin,
                                                   uint32_t *wider) {
    const size_t dim = params->dim, delay = params->delay;
    const int32_t radius_squared = (int32_t)params->radius_squared;
    const bool slides = dim == 4 && delay == 2;
    halves_t carried = first_halves(a, b);
    for (size_t w = 0; w < points / 32; w++) {
        const excess_t excess = slides ? next_excess(&carried, radius_squared, a, b)
                                       : excess_of(dim, delay, radius_squared, a, b);
        bits[w] = bits_below(excess, 0);
        if (wider != NULL) {
            wider[w] = bits_below(excess, margin);
        }
        a += 32, b += 32;
    }
    const size_t overlap = 32 - points % 32; /* so that nothing is read past the samples */
    if (overlap != 32) {
        const excess_t excess = excess_of(dim, delay, radius_squared, a - overlap, b - overlap);
        bits[points / 32] = bits_below(excess, 0) >> overlap;
        if (wider != NULL) {
            wider[points / 32] = bits_below(excess, margin) >> overlap;
        }
    }
}

/* ---- Counting ---- */

#define LANES (sizeof(words_t) / sizeof(uint32_t))
#define BATCH_WORDS 64u /* a bit each in a mask */

typedef struct {
    uint32_t points;
    uint32_t isolated;
    uint32_t lines;
} counts_t;

ECGP_RQA_VECTOR static inline words_t load_words(const uint32_t *bits) {
    words_t words;
    __builtin_memcpy(&words, bits, sizeof words);
    return words;
}

/* Each bit is that of the point `by` further on. */
ECGP_RQA_VECTOR static inline words_t load_ahead(const uint32_t *bits, int by) {
    return load_words(bits) >> by | load_words(bits + 1) << (32 - by);
}

/* Adds the line that starts at bit `start`, from 0 to 32, of the first word to the histogram. */
static inline void add_line(const uint32_t *bits, uint32_t start, uint16_t *lines,
                            uint16_t *high_halves) {
    uint64_t clear;
    __builtin_memcpy(&clear, bits, sizeof clear);
    clear = ~clear >> start;
    size_t length = 0;
    if (__builtin_expect(clear == 0, 0)) {
        for (length = 64 - start, bits += 2; *bits == UINT32_MAX; bits++) {
            length += 32;
        }
        clear = ~*bits;
    }
    length += (size_t)__builtin_ctzll(clear);
    if (__builtin_expect(++lines[length] == 0, 0)) {
        high_halves[length]++;
    }
}

/* Adds the lines that start one point after each set bit of `starts`, and returns how many there
 * were. `pending` marks the words that have any. A loop over one word's lines would be mispredicted
 * at every word, so each round takes one line from each of them. */
ECGP_RQA_VECTOR static inline uint32_t add_lines(const uint32_t *bits, uint32_t *starts,
                                                 uint64_t pending, uint16_t *lines,
                                                 uint16_t *high_halves) {
    uint32_t found = 0;
    while (pending != 0) {
        uint64_t round = pending;
        for (pending = 0; round != 0; round &= round - 1, found++) {
            const int w = __builtin_ctzll(round);
            add_line(&bits[w], ecgp_lowest_bit(starts[w]) + 1, lines, high_halves);
            starts[w] &= starts[w] - 1;
            pending |= (uint64_t)(starts[w] != 0) << w;
        }
    }
    return found;
}

/* In one pass, what rqa.c's count_points and count_lines give for `outer`, and count_isolated for
 * `middle`. `outer` has at least LANES words. Looking only ahead keeps the loads within the arrays,
 * and leaves the first point to be counted apart. */
ECGP_RQA_VECTOR static inline counts_t count_vectors(const uint32_t *inner, const uint32_t *middle,
                                                     const uint32_t *outer, size_t words,
                                                     uint16_t *lines, uint16_t *high_halves) {
    static const uint32_t lane_numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    counts_t counts = {.isolated = middle[0] & ~(inner[0] >> 1) & 1, .lines = (outer[0] & 3) == 3};
    if (counts.lines != 0) {
        add_line(outer, 0, lines, high_halves);
    }
    words_t points = {0}, isolated = {0};
    for (size_t from = 0, to; from < words; from = to) {
        /* No batch is shorter than a vector, so its last vector can overlap the one before. */
        to = words - from <= BATCH_WORDS ? words : from + BATCH_WORDS - LANES;
        uint32_t starts[BATCH_WORDS];
        uint64_t pending = 0;
        for (size_t next = from; next < to; next += LANES) {
            const size_t w = next < to - LANES ? next : to - LANES;
            const words_t fresh = (words_t)(load_words(lane_numbers) >= (uint32_t)(next - w));
            const words_t bits = load_words(&outer[w]), clear = ~bits & fresh;
            points += count_set(bits & fresh);
            isolated += count_set(load_words(&middle[w]) & ~load_words(&inner[w]) & clear);
            isolated += count_set(load_ahead(&middle[w], 1) & ~load_ahead(&inner[w], 2) & clear);
            const words_t before_line = ~bits & load_ahead(&outer[w], 1) & load_ahead(&outer[w], 2);
            __builtin_memcpy(&starts[w - from], &before_line, sizeof before_line);
            pending |= (uint64_t)nonzero(before_line) << (w - from);
        }
        counts.lines += add_lines(&outer[from], starts, pending, lines, high_halves);
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        counts.points += points[lane];
        counts.isolated += isolated[lane];
    }
    return counts;
}

#endif
#endif
