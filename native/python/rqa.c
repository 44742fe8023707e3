#include "rqa.h"

#include <stdlib.h>

#include "measures/rqa_plot.h"
#include "measures/rqa_vector.h"

static inline bool recur_exactly(const ecgp_rqa_params_t *params, const double *a,
                                 const double *b) {
    double sum = 0;
    for (size_t k = 0, at = 0; k < params->dim; k++, at += params->delay) {
        sum += (a[at] - b[at]) * (a[at] - b[at]);
    }
    return sum < 1;
}

#if defined(ECGP_RQA_VECTOR)

/* The samples cut down to whole units, for the core's vector kernel. That changes each difference
 * by less than a unit, and so a distance by less than the root of the dimension. Only the pairs
 * that come so close to the radius need the exact test: about one in a thousand, in ECG. */
typedef struct {
    int16_t *samples;
    ecgp_rqa_params_t params; /* with a radius within which every pair recurs */
    int16_t margin;           /* beyond the square of that plus this, none does */
} screen_t;

#define MOST_MARGIN 32000.0 /* leaves room for rounding within INT16_MAX */

/* False if the dimension is in the thousands, so that the margin does not fit. */
static bool fill_screen(screen_t *screen, const double *exact, uint32_t count) {
    double lowest = exact[0], highest = exact[0], error = 1;
    for (uint32_t i = 1; i < count; i++) {
        lowest = exact[i] < lowest ? exact[i] : lowest;
        highest = exact[i] > highest ? exact[i] : highest;
    }
    while (error * error < screen->params.dim) {
        error++;
    }
    /* The radius in units: as many as the kernel's differences, sums and margin allow. */
    const double most_range = INT16_MAX / error, most_radius = MOST_MARGIN / (4 * error);
    const double range = highest - lowest;
    const double radius = range * most_radius < most_range ? most_radius : most_range / range;
    for (uint32_t i = 0; i < count; i++) {
        screen->samples[i] = (int16_t)((exact[i] - lowest) * radius);
    }
    /* Each bound gives away at least one more, which is far above the rounding of doubles. */
    const int32_t inner = radius > error ? (int32_t)((radius - error) * (radius - error) - 1) : 0;
    const int32_t outer = (int32_t)((radius + error) * (radius + error) + 2);
    screen->params.radius_squared = inner > 0 ? (uint32_t)inner : 0;
    screen->margin = (int16_t)(outer - inner);
    return outer - inner <= INT16_MAX;
}

/* Takes every diagonal that is long enough for the kernel. */
ECGP_RQA_VECTOR static void walk_screened(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory,
                                          const double *exact, const screen_t *screen,
                                          uint32_t *wider) {
    for (uint32_t points; (points = job->vectors - job->offset) >= 32;) {
        uint32_t *bits = ecgp_rqa_open_diagonal(job, memory);
        compare_vectors(&screen->params, screen->samples, screen->samples + job->offset, points,
                        bits, screen->margin, wider);
        for (uint32_t w = 0; 32 * w < points; w++) {
            for (uint32_t close = wider[w] ^ bits[w]; close != 0; close &= close - 1) {
                const uint32_t bit = ecgp_lowest_bit(close);
                const double *a = &exact[32 * w + bit];
                bits[w] |= (uint32_t)recur_exactly(&job->params, a, a + job->offset) << bit;
            }
        }
        (void)ecgp_rqa_close_diagonal(job, memory);
    }
}

#endif

static void walk_exact(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory, const double *exact) {
#if defined(ECGP_RQA_VECTOR)
    screen_t screen = {.samples = malloc(job->count * sizeof(int16_t)), .params = job->params};
    uint32_t *wider = malloc((job->count / 32 + 1) * sizeof(uint32_t));
    if (has_vectors() && screen.samples != NULL && wider != NULL &&
        fill_screen(&screen, exact, job->count)) {
        walk_screened(job, memory, exact, &screen, wider);
    }
    free(screen.samples);
    free(wider);
#endif
    while (job->offset < job->vectors) {
        const double *later = exact + job->offset;
        uint32_t *bits = ecgp_rqa_open_diagonal(job, memory);
        for (uint32_t i = 0, points = job->vectors - job->offset; i < points; i++) {
            ecgp_rqa_set_point(bits, i, recur_exactly(&job->params, exact + i, later + i));
        }
        (void)ecgp_rqa_close_diagonal(job, memory);
    }
}

ecgp_status_t ecgp_rqa_of(ecgp_rqa_result_t *result, const ecgp_rqa_params_t *params,
                          const int16_t *samples, const double *exact, uint32_t count) {
    ecgp_rqa_t job;
    if (ecgp_rqa_init(&job, params, count) != ECGP_OK) {
        return ECGP_ERR_RANGE;
    }
    const ecgp_rqa_memory_t memory = {samples,
                                      malloc(ECGP_RQA_DIAGONAL_WORDS(count) * sizeof(uint32_t)),
                                      malloc(ECGP_RQA_LINE_WORDS(count) * sizeof(uint16_t))};
    const bool allocated = memory.diagonals != NULL && memory.lines != NULL;
    if (allocated) {
        (void)ecgp_rqa_step(&job, &memory, 0);
        if (exact != NULL) {
            walk_exact(&job, &memory, exact);
        }
        while (ecgp_rqa_step(&job, &memory, UINT32_MAX)) {
        }
        *result = job.result;
    }
    free(memory.diagonals);
    free(memory.lines);
    return allocated ? ECGP_OK : ECGP_ERR_SPACE;
}
