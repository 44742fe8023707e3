/* The plot is symmetric, so only its upper triangle is walked, a diagonal at a time, as a bit per
 * point. Diagonal lines are the runs of set bits. Vertical lines need not be traced: a point is in
 * one unless both its neighbours, which lie on the diagonals either side, are clear.
 */
#include "ecgpatch/rqa.h"

#include <string.h>

#include "fixed.h"
#include "rqa_plot.h"
#include "rqa_vector.h"
#include "tuned.h"

#define BINS ECGP_RQA_INFORMATION_BINS
#define TOP_BIT 0x80000000u
#define PIECE_POINTS 256u /* whole words, compared at a time where there is no tuned kernel */
#define LN2_Q32 2977044472u

/* Upper bounds on instructions, for slicing. */
#define COST_PER_DIAGONAL 600u
#if defined(ECGP_TUNED_SCALAR)
#define COST_PER_POINT 15u
#else
#define COST_PER_POINT 9u
#endif
#define COST_PER_PLAIN_POINT 24u
#define COST_PER_COORDINATE 12u
#define COST_PER_LINE 40u

enum {
    DONE, /* first, so that a job that was never started has nothing to do */
    START,
    PLOT,
    INFORMATION,
    LINES
};

/* ---- The plot ---- */

static bool recur(const ecgp_rqa_params_t *params, const int16_t *a, const int16_t *b) {
    uint32_t room = params->radius_squared;
    for (uint32_t k = 0, at = 0; k < params->dim; k++, at += params->delay) {
        const uint32_t square = ecgp_square(a[at] - b[at]);
        if (square >= room) {
            return false;
        }
        room -= square;
    }
    return true;
}

static inline uint32_t count_by_nibble(uint32_t word) {
    word -= (word >> 1) & 0x55555555u;
    return (word & 0x33333333u) + ((word >> 2) & 0x33333333u);
}

static inline uint32_t count_bits(uint32_t first, uint32_t second) {
    const uint32_t nibbles = count_by_nibble(first) + count_by_nibble(second);
    uint32_t bytes = (nibbles & 0x0F0F0F0Fu) + ((nibbles >> 4) & 0x0F0F0F0Fu);
    bytes += bytes >> 8;
    return (bytes + (bytes >> 16)) & 0xFFu;
}

static uint32_t *diagonal(const ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory, uint32_t offset) {
    return &memory->diagonals[offset % 3 * (ECGP_RQA_DIAGONAL_WORDS(job->count) / 3)];
}

/* Enough for the diagonal's points and a clear bit after them, which ends the last run. */
static uint32_t words_in(const ecgp_rqa_t *job, uint32_t offset) {
    return (job->vectors - offset) / 32 + 1;
}

static inline uint32_t isolated_in_word(const uint32_t *inner, uint32_t middle, uint32_t outer,
                                        uint32_t outer_before) {
    const uint32_t below = inner[0] >> 1 | inner[1] << 31, above = outer << 1 | outer_before >> 31;
    return count_bits(middle & ~(below | above), middle & ~(inner[0] | outer));
}

/* Counts the points of a diagonal, and of its mirror image, that are in no vertical line. It has
 * no branches, so that a compiler may vectorise it. */
static uint32_t count_isolated(const uint32_t *inner, const uint32_t *middle, const uint32_t *outer,
                               size_t words) {
    uint32_t isolated = isolated_in_word(inner, middle[0], outer[0], 0);
    for (size_t w = 1; w < words; w++) {
        isolated += isolated_in_word(&inner[w], middle[w], outer[w], outer[w - 1]);
    }
    return isolated;
}

/* The main diagonal is all set, and has the first diagonal on both its sides. */
static uint32_t count_isolated_on_main(const uint32_t *first, uint32_t vectors) {
    uint32_t joined = 0;
    for (uint32_t w = 0, carry = 0; w <= vectors / 32; carry = first[w++] >> 31) {
        joined += count_bits(first[w] | first[w] << 1 | carry, 0);
    }
    return vectors - joined;
}

static void start_plot(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory) {
    int16_t lowest = INT16_MAX, highest = INT16_MIN;
    for (uint32_t i = 0; i < job->count; i++) {
        lowest = memory->samples[i] < lowest ? memory->samples[i] : lowest;
        highest = memory->samples[i] > highest ? memory->samples[i] : highest;
    }
    job->lowest = lowest;
    job->highest = highest;
    memset(memory->lines, 0, ECGP_RQA_LINE_WORDS(job->count) * sizeof(uint16_t));
    memset(diagonal(job, memory, 0), 0xFF, (words_in(job, 0) + 1) * sizeof(uint32_t));
    job->recurrent = job->vectors;
    job->offset = 1;
    job->stage = PLOT;
}

uint32_t *ecgp_rqa_open_diagonal(const ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory) {
    uint32_t *bits = diagonal(job, memory, job->offset);
    uint32_t *end = &bits[words_in(job, job->offset)];
    end[-1] = end[0] = 0;
    return bits;
}

/* The spare word after a diagonal is clear, so an odd last word has a partner. */
static uint32_t count_points(const uint32_t *bits, size_t words) {
    uint32_t points = 0;
    for (size_t w = 0; w < words; w += 2) {
        points += count_bits(bits[w], bits[w + 1]);
    }
    return points;
}

/* Adds the runs of two or more to the histogram, and returns how many there were. Single points,
 * which are most of the runs in ECG, are masked out first. */
static uint32_t count_lines(const uint32_t *bits, uint32_t words, uint16_t *lines,
                            uint16_t *high_halves) {
    uint32_t found = 0, open_since = 0, open = 0;
    for (uint32_t w = 0; w < words; w++) {
        const uint32_t pairs = bits[w] & (bits[w] >> 1 | bits[w + 1] << 31); /* with the next */
        const uint32_t earlier = pairs << 1 | open;
        uint32_t starts = pairs & ~earlier;
        /* Starts and ends alternate, after an end for the line that is open, if there is one. */
        for (uint32_t ends = earlier & ~pairs; ends != 0; ends &= ends - 1, open = 0) {
            const uint32_t start = open ? open_since : 32 * w + ecgp_lowest_bit(starts | TOP_BIT);
            const uint32_t length = 32 * w + ecgp_lowest_bit(ends) + 1 - start;
            starts &= starts - 1 + open;
            found++;
            if (++lines[length] == 0) {
                high_halves[length]++;
            }
        }
        open_since = starts != 0 ? 32 * w + ecgp_lowest_bit(starts | TOP_BIT) : open_since;
        open = pairs >> 31;
    }
    return found;
}

#if defined(ECGP_RQA_VECTOR)
/* For a diagonal outside the Theiler window that is neither the first nor short. */
ECGP_RQA_VECTOR static uint32_t close_with_vectors(ecgp_rqa_t *job,
                                                   const ecgp_rqa_memory_t *memory) {
    const uint32_t offset = job->offset++;
    const counts_t counts =
        count_vectors(diagonal(job, memory, offset - 2), diagonal(job, memory, offset - 1),
                      diagonal(job, memory, offset), words_in(job, offset), memory->lines,
                      memory->lines + job->count);
    job->recurrent += 2 * counts.points;
    job->outside += counts.points;
    job->isolated += counts.isolated;
    return counts.lines;
}
#endif

uint32_t ecgp_rqa_close_diagonal(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory) {
    const uint32_t offset = job->offset;
#if defined(ECGP_RQA_VECTOR)
    if (offset > job->params.theiler && words_in(job, offset) >= LANES && has_vectors()) {
        return close_with_vectors(job, memory);
    }
#endif
    const uint32_t *bits = diagonal(job, memory, offset);
    const uint32_t *before = diagonal(job, memory, offset - 1);
    const uint32_t words = words_in(job, offset), points = count_points(bits, words);
    uint32_t lines = 0;
    job->recurrent += 2 * points;
    if (offset >= job->params.theiler) {
        job->outside += points;
        lines = count_lines(bits, words, memory->lines, memory->lines + job->count);
    }
    job->isolated += offset == 1 ? count_isolated_on_main(bits, job->vectors)
                                 : count_isolated(diagonal(job, memory, offset - 2), before, bits,
                                                  words_in(job, offset - 1));
    if (++job->offset == job->vectors) {
        job->isolated += count_isolated(before, bits, ecgp_rqa_open_diagonal(job, memory), 1);
        job->stage = INFORMATION;
    }
    return lines;
}

/* Goes on along the diagonal, to its end or for a piece. Returns what that cost. */
static uint32_t walk(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory) {
    const int16_t *a = memory->samples, *b = a + job->offset;
    const uint32_t points = job->vectors - job->offset;
    uint32_t *bits = ecgp_rqa_open_diagonal(job, memory);
    uint32_t cost = COST_PER_DIAGONAL;
    if (job->compared == 0) {
        job->compared = ecgp_rqa_compare_tuned(job, a, b, points, bits);
    }
    const uint32_t left = points - job->compared, piece = left < PIECE_POINTS ? left : PIECE_POINTS;
    for (uint32_t i = job->compared; i < job->compared + piece; i++) {
        ecgp_rqa_set_point(bits, i, recur(&job->params, a + i, b + i));
    }
    job->compared += piece;
    cost += piece * (COST_PER_PLAIN_POINT + COST_PER_COORDINATE * job->params.dim);
    if (job->compared == points) {
        job->compared = 0;
        cost += COST_PER_POINT * points + COST_PER_LINE * ecgp_rqa_close_diagonal(job, memory);
    }
    return cost;
}

/* ---- Entropies, from sums of n log n ---- */

static int64_t n_log2_n_q16(uint32_t n) {
    return n == 0 ? 0 : (int64_t)n * ecgp_log2_q16(n);
}

static uint32_t mean_nats_q16(int64_t total_bits_q16, uint32_t count) {
    const uint64_t bits_q16 = total_bits_q16 > 0 ? (uint64_t)total_bits_q16 / count : 0;
    return (uint32_t)((bits_q16 * LN2_Q32 + (1u << 31)) >> 32);
}

/* Takes one row of the joint histogram of a sample and the one a delay later, which saves keeping
 * the whole of it. */
static void add_information(ecgp_rqa_t *job, const int16_t *samples) {
    const uint32_t pairs = job->count - job->params.delay;
    const uint32_t range = job->highest > job->lowest ? (uint32_t)(job->highest - job->lowest) : 1;
    const uint32_t from = job->bin * range, width = job->bin == BINS - 1 ? range + 1 : range;
    uint32_t row[BINS] = {0}, in_row = 0;
    for (uint32_t i = 0; i < pairs; i++) {
        if ((uint32_t)(samples[i] - job->lowest) * BINS - from < width) {
            const uint32_t later =
                (uint32_t)(samples[i + job->params.delay] - job->lowest) * BINS / range;
            row[later < BINS ? later : BINS - 1]++;
            in_row++;
        }
    }
    job->information_q16 -= n_log2_n_q16(in_row);
    for (uint32_t later = 0; later < BINS; later++) {
        job->information_q16 += n_log2_n_q16(row[later]);
        job->later_bins[later] += row[later];
    }
    if (++job->bin == BINS) {
        for (uint32_t later = 0; later < BINS; later++) {
            job->information_q16 -= n_log2_n_q16(job->later_bins[later]);
        }
        job->result.mutual_information_q16 =
            mean_nats_q16(job->information_q16 + n_log2_n_q16(pairs), pairs);
        job->stage = LINES;
    }
}

/* ---- Results ---- */

/* `whole` is at most ECGP_RQA_MAX_SAMPLES squared, which is below 2^34. */
static uint32_t share_q30(uint64_t part, uint64_t whole) {
    return (uint32_t)(((part << 30) + whole / 2) / whole);
}

static void measure_lines(ecgp_rqa_t *job, const uint16_t *lines) {
    uint32_t total = 0;
    uint64_t in_lines = 0;
    int64_t sum_q16 = 0;
    for (uint32_t length = job->params.min_line; length < job->vectors; length++) {
        const uint32_t high = job->count + length;
        const uint32_t n =
            lines[length] + (high < ECGP_RQA_LINE_WORDS(job->count) ? lines[high] * 0x10000u : 0);
        total += n;
        in_lines += (uint64_t)n * length;
        sum_q16 += n_log2_n_q16(n);
    }
    const uint64_t area = (uint64_t)job->vectors * job->vectors;
    ecgp_rqa_result_t *result = &job->result;
    result->recurrence_q30 = share_q30(job->recurrent, area);
    result->laminarity_q30 = share_q30(job->recurrent - job->isolated, job->recurrent);
    result->determinism_q30 = result->ratio_q14 = result->entropy_q16 = ECGP_RQA_MISSING;
    if (job->outside != 0) {
        result->determinism_q30 = share_q30(in_lines, job->outside);
        result->ratio_q14 = (uint32_t)(result->determinism_q30 * area / job->recurrent >> 16);
    }
    if (total != 0) {
        result->entropy_q16 = mean_nats_q16(n_log2_n_q16(total) - sum_q16, total);
    }
    job->stage = DONE;
}

/* ---- Interface ---- */

ecgp_status_t ecgp_rqa_init(ecgp_rqa_t *job, const ecgp_rqa_params_t *params, uint32_t count) {
    memset(job, 0, sizeof *job);
    if (params->radius_squared < 1 || params->dim < 1 || params->delay < 1 ||
        params->min_line < 2 || params->theiler < 1) {
        return ECGP_ERR_RANGE;
    }
    const uint32_t span = (params->dim - 1u) * params->delay;
    if (count > ECGP_RQA_MAX_SAMPLES || count < span + 2 || count <= params->delay) {
        return ECGP_ERR_RANGE;
    }
    job->params = *params;
    job->count = count;
    job->vectors = count - span;
    job->stage = START;
    return ECGP_OK;
}

bool ecgp_rqa_step(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory, uint32_t slice) {
    if (job->stage == PLOT) {
        uint64_t spent = 0, last;
        do {
            spent += last = walk(job, memory);
        } while (job->stage == PLOT && spent + last <= slice);
    } else if (job->stage == START) {
        start_plot(job, memory);
    } else if (job->stage == INFORMATION) {
        add_information(job, memory->samples);
    } else if (job->stage == LINES) {
        measure_lines(job, memory->lines);
    }
    return job->stage != DONE;
}

uint32_t ecgp_rqa_radius_squared(const int16_t *samples, uint32_t count, uint8_t percent) {
    int64_t sum = 0;
    uint64_t squares = 0;
    for (uint32_t i = 0; i < count; i++) {
        sum += samples[i];
        squares += ecgp_square(samples[i]);
    }
    /* count^2 times the variance, below 2^64. It is divided before it is scaled, to stay so. */
    const uint64_t scatter = count * squares - (uint64_t)sum * (uint64_t)sum;
    const uint64_t divisor = (uint64_t)count * count * 100 * 100, factor = ecgp_square(percent);
    return (uint32_t)(scatter / divisor * factor +
                      (scatter % divisor * factor + divisor - 1) / divisor);
}
