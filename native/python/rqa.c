#include "rqa.h"

#include <stdlib.h>

#include "measures/rqa_plot.h"
#include "measures/tuned.h"

/* Each serves `dim` points of the diagonal. */
static inline void square_differences(const ecgp_rqa_params_t *params, const double *a,
                                      const double *b, uint32_t points, double *restrict squares) {
    for (size_t i = 0; i < points + (params->dim - (size_t)1) * params->delay; i++) {
        squares[i] = (a[i] - b[i]) * (a[i] - b[i]);
    }
}

#if defined(ECGP_TUNED_AVX2)

#define LANES 4

ECGP_AVX2 static void compare_avx2(const ecgp_rqa_params_t *params, const double *a,
                                   const double *b, uint32_t points, uint32_t *bits,
                                   double *restrict squares) {
    const size_t dim = params->dim, delay = params->delay;
    square_differences(params, a, b, points, squares);
    for (uint32_t i = 0; i < points; i += 32) {
        const uint32_t from = i + 32 <= points ? i : points - 32; /* the last word overlaps */
        __m256d sums[32 / LANES];
        for (int group = 0; group < 32 / LANES; group++) {
            sums[group] = _mm256_loadu_pd(squares + from + LANES * group);
        }
        for (size_t k = 1; k < dim; k++) {
            for (int group = 0; group < 32 / LANES; group++) {
                sums[group] += _mm256_loadu_pd(squares + from + k * delay + LANES * group);
            }
        }
        uint32_t word = 0;
        for (int group = 0; group < 32 / LANES; group++) {
            const __m256d near = _mm256_cmp_pd(sums[group], _mm256_set1_pd(1), _CMP_LT_OQ);
            word |= (uint32_t)_mm256_movemask_pd(near) << LANES * group;
        }
        bits[i / 32] = word >> (i - from);
    }
}

#endif

static void compare_exact(const ecgp_rqa_params_t *params, const double *a, const double *b,
                          uint32_t points, uint32_t *bits, double *squares) {
#if defined(ECGP_TUNED_AVX2)
    if (points >= 32 && __builtin_cpu_supports("avx2")) {
        compare_avx2(params, a, b, points, bits, squares);
        return;
    }
#endif
    square_differences(params, a, b, points, squares);
    for (uint32_t i = 0; i < points; i++) {
        double sum = 0;
        for (uint32_t k = 0, at = i; k < params->dim; k++, at += params->delay) {
            sum += squares[at];
        }
        ecgp_rqa_set_point(bits, i, sum < 1);
    }
}

static void run_rqa(ecgp_rqa_t *job, const ecgp_rqa_memory_t *memory, const double *exact,
                    double *squares) {
    (void)ecgp_rqa_step(job, memory, 0);
    while (exact != NULL && job->offset < job->vectors) {
        compare_exact(&job->params, exact, exact + job->offset, job->vectors - job->offset,
                      ecgp_rqa_open_diagonal(job, memory), squares);
        (void)ecgp_rqa_close_diagonal(job, memory);
    }
    while (ecgp_rqa_step(job, memory, UINT32_MAX)) {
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
    double *squares = malloc(count * sizeof(double));
    const bool allocated = squares != NULL && memory.diagonals != NULL && memory.lines != NULL;
    if (allocated) {
        run_rqa(&job, &memory, exact, squares);
        *result = job.result;
    }
    free(squares);
    free(memory.diagonals);
    free(memory.lines);
    return allocated ? ECGP_OK : ECGP_ERR_SPACE;
}
