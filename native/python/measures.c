#include "measures.h"

#include <stddef.h>

/* ---- Scaling index ---- */

static ecgp_neighbours_t neighbours_exact(const double *rr_ms, uint32_t count, uint32_t point,
                                          double r1_ms, double r2_ms) {
    ecgp_neighbours_t neighbours = {0, 0};
    for (const double *other = rr_ms; other + 2 < rr_ms + count; other++) {
        const double x = other[0] - rr_ms[point], y = other[1] - rr_ms[point + 1],
                     z = other[2] - rr_ms[point + 2], squared = x * x + y * y + z * z;
        neighbours.within_r1 += squared < r1_ms * r1_ms;
        neighbours.within_r2 += squared < r2_ms * r2_ms;
    }
    return neighbours;
}

ecgp_status_t ecgp_scaling_of(uint32_t *alpha_q16, const uint16_t *rr_ms, const double *exact_ms,
                              uint32_t count, double r1_ms, double r2_ms, uint32_t first,
                              uint32_t end) {
    ecgp_scaling_radii_t radii;
    if (ecgp_scaling_init(&radii, (uint32_t)(r1_ms * 0x10000 + 0.5),
                          (uint32_t)(r2_ms * 0x10000 + 0.5)) != ECGP_OK) {
        return ECGP_ERR_RANGE;
    }
    for (uint32_t point = first; point < end; point++) {
        alpha_q16[point] = ecgp_scaling_alpha_q16(
            &radii, rr_ms != NULL ? ecgp_scaling_neighbours(&radii, rr_ms, count, point)
                                  : neighbours_exact(exact_ms, count, point, r1_ms, r2_ms));
    }
    return ECGP_OK;
}

/* ---- PD2i ---- */

void ecgp_pd2i_of(int32_t *pd2i_q12, const uint16_t *rr_ms, uint32_t count, uint32_t window,
                  bool stationary, uint32_t first, uint32_t end) {
    for (uint32_t last = first; last < end; last++) {
        const uint32_t to = window == 0 ? count : last + 1;
        const uint32_t from = window != 0 && to > window ? to - window : 0;
        ecgp_pd2i_t job;
        if (ecgp_pd2i_init(&job, to - from, last - from) == ECGP_OK) {
            while (ecgp_pd2i_step(&job, rr_ms + from)) {
            }
        }
        pd2i_q12[last] = stationary ? job.stationary_q12 : job.pd2i_q12;
    }
}
