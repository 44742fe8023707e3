/* Distances are never rooted or sorted. Their squares are counted into shells of nearly equal
 * logarithmic width, and each occupied shell is one point of the plot of log count on log radius.
 */
#include "ecgpatch/pd2i.h"

#include <string.h>

#include "fixed.h"
#include "tuned.h"

#define STEP_VECTORS 1024u
/* A full shell is held here, so that one step more cannot wrap it. No rule below can tell. */
#define SHELL_FULL (UINT16_MAX - STEP_VECTORS)

#define PLOT_PERCENT ECGP_PD2I_PLOT_PERCENT
#define REGION_SPAN 8u   /* the count at its top, over that at the end of the floppy tail */
#define TAIL_VECTORS 12u /* the floppy tail, unless the series is too short to spare them */
#define MIN_POINTS 5u
#define WANTED_POINTS 10u /* a region goes beyond its span to have this many */
#define STRAIGHT_PERCENT 30u
#define CONVERGED_PERCENT 20u
#define MAX_REACH 3u /* of the scaling region, in spreads of the reference vector */

#define CYCLE_MAX_STATES 64u
#define CYCLE_MAX_PERCENT 40u /* so that a cycle has at least three states */
#define CYCLE_MIN_SD_MS 6u    /* so that rounding to the samples of a 128 Hz recorder is not one */

/* ---- Counting ---- */

static void count_vectors(ecgp_pd2i_t *job, const uint16_t *reference, const uint16_t *rr_ms,
                          uint32_t vectors) {
    for (uint32_t i = ecgp_pd2i_count_tuned(job, reference, rr_ms, vectors); i < vectors; i++) {
        uint32_t squared = 0;
        /* From the newest interval back, so that each dimension adds to the one before. */
        for (uint32_t dim = 1; dim <= ECGP_PD2I_MAX_DIM; dim++) {
            const uint32_t at = ECGP_PD2I_MAX_DIM - dim;
            squared += ecgp_square(rr_ms[i + at] - reference[at]);
            if (dim >= ECGP_PD2I_MIN_DIM) {
                const uint32_t held = squared < ECGP_SHELL_MAX_MS2 ? squared : ECGP_SHELL_MAX_MS2;
                job->shells[dim - ECGP_PD2I_MIN_DIM][ecgp_shell_of(held)]++;
            }
        }
    }
}

static void hold_full_shells(ecgp_pd2i_t *job) {
    for (uint32_t dim = 0; dim < ECGP_PD2I_DIMS; dim++) {
        for (uint32_t shell = 0; shell < ECGP_PD2I_SHELLS; shell++) {
            uint16_t *count = &job->shells[dim][shell];
            *count = *count < SHELL_FULL ? *count : SHELL_FULL;
        }
    }
}

/* ---- The slope at one embedding dimension ---- */

typedef struct {
    uint32_t first; /* shell */
    uint32_t last;
    uint32_t below;  /* vectors in the shells before the first */
    uint32_t points; /* occupied shells */
} region_t;

/* A shell's count is the vectors inside it and half its own, kept doubled. The two end shells are
 * open-ended, so they have no radius. */
static region_t scaling_region(const uint16_t *shells, uint32_t others) {
    const uint32_t top = 2 * PLOT_PERCENT * others / 100;
    const uint32_t tail = 2 * TAIL_VECTORS;
    const uint32_t lowest = (2 * PLOT_PERCENT * others - 1) / (100 * REGION_SPAN) + 1;
    region_t region = {0, 0, 0, 0};
    uint32_t inside = shells[0];
    for (uint32_t shell = 1; shell < ECGP_PD2I_SHELLS - 1; inside += shells[shell++]) {
        const uint32_t doubled = 2 * inside + shells[shell];
        if (doubled > top || (doubled > REGION_SPAN * tail && region.points >= WANTED_POINTS)) {
            break;
        }
        if ((doubled >= tail || doubled >= lowest) && shells[shell] != 0) {
            if (region.points++ == 0) {
                region.first = shell;
                region.below = inside;
            }
            region.last = shell;
        }
    }
    return region;
}

/* For least squares, of binary logarithms in Q16: x of the squared radius, y of the count. */
typedef struct {
    uint32_t n, x, y;
    uint64_t xx, xy;
} sums_t;

/* n^2 times the covariance is below 2^51, as x spans at most 19 bits and y 3 over 150 points, or y
 * 5 over 10. One of the 13 bits of the shift turns the squared radius into the radius. */
static uint32_t slope_q12(const sums_t *to, const sums_t *from) {
    const uint32_t n = to->n - from->n;
    const uint64_t x = to->x - from->x, y = to->y - from->y;
    const uint64_t covariance = n * (to->xy - from->xy) - x * y;
    const uint64_t variance = n * (to->xx - from->xx) - x * x;
    return (uint32_t)(((covariance << 13) + variance / 2) / variance);
}

static bool within_percent(uint32_t value, uint32_t centre, uint32_t percent) {
    return 100 * (value > centre ? value - centre : centre - value) <= percent * centre;
}

/* Straight means that both halves, which overlap in the middle, have about the whole's slope. */
static bool straight_slope_q12(const uint16_t *shells, const region_t *region, uint32_t *slope) {
    if (region->points < MIN_POINTS) {
        return false;
    }
    static const sums_t start = {0, 0, 0, 0, 0};
    sums_t sums = start, lower_end = start, upper_start = start;
    uint32_t inside = region->below;
    for (uint32_t shell = region->first; shell <= region->last; inside += shells[shell++]) {
        if (shells[shell] == 0) {
            continue;
        }
        const uint32_t x =
            ecgp_log2_q16(ecgp_shell_start_ms2(shell) + ecgp_shell_start_ms2(shell + 1) - 1);
        const uint32_t y = ecgp_log2_q16(2 * inside + shells[shell]);
        sums.n++;
        sums.x += x;
        sums.y += y;
        sums.xx += (uint64_t)x * x;
        sums.xy += (uint64_t)x * y;
        if (sums.n == (region->points - 1) / 2) {
            upper_start = sums;
        } else if (sums.n == region->points / 2 + 1) {
            lower_end = sums;
        }
    }
    *slope = slope_q12(&sums, &start);
    return within_percent(slope_q12(&lower_end, &start), *slope, STRAIGHT_PERCENT) &&
           within_percent(slope_q12(&sums, &upper_start), *slope, STRAIGHT_PERCENT);
}

/* ---- The estimate ---- */

/* The squared distance of a vector from its own mean, times ECGP_PD2I_MAX_DIM. */
static uint64_t scatter_ms2(const uint16_t *vector) {
    uint32_t sum = 0, squares = 0;
    for (uint32_t at = 0; at < ECGP_PD2I_MAX_DIM; at++) {
        sum += vector[at];
        squares += ecgp_square(vector[at]);
    }
    return (uint64_t)squares * ECGP_PD2I_MAX_DIM - (uint64_t)sum * sum;
}

/* `top_ms2` receives the squared radius at which the region ends, at the highest dimension. */
static int32_t converged_slope_q12(const ecgp_pd2i_t *job, uint32_t *top_ms2) {
    uint32_t slopes[ECGP_PD2I_DIMS], total = 0;
    region_t region;
    for (uint32_t dim = 0; dim < ECGP_PD2I_DIMS; dim++) {
        region = scaling_region(job->shells[dim], job->vectors - 1);
        if (!straight_slope_q12(job->shells[dim], &region, &slopes[dim])) {
            return ECGP_PD2I_NONE;
        }
        total += slopes[dim];
    }
    *top_ms2 = ecgp_shell_start_ms2(region.last + 1);
    for (uint32_t dim = 0; dim < ECGP_PD2I_DIMS; dim++) {
        if (!within_percent(ECGP_PD2I_DIMS * slopes[dim], total, CONVERGED_PERCENT)) {
            return ECGP_PD2I_NONE;
        }
    }
    return (int32_t)((total + ECGP_PD2I_DIMS / 2) / ECGP_PD2I_DIMS);
}

/* A rhythm that repeats within a few dozen beats has too few states for a slope. It shows as a
 * plateau: a slope under 0.5 from a radius of up to 16 ms, which covers timing noise, to twice
 * that. */
static bool in_cycle(const ecgp_pd2i_t *job, uint64_t scatter) {
    const uint16_t *shells = job->shells[ECGP_PD2I_DIMS - 1];
    const uint32_t others = job->vectors - 1, doubling = 2 * ECGP_SHELLS_PER_OCTAVE;
    if (scatter < ecgp_square(ECGP_PD2I_MAX_DIM * CYCLE_MIN_SD_MS)) {
        return false;
    }
    uint32_t near = 0, far = 0;
    for (uint32_t shell = 0; shell < ECGP_PD2I_CYCLE_SHELLS; shell++) {
        far += shells[shell];
        near += shell >= doubling ? shells[shell - doubling] : 0;
        if (100 * far > CYCLE_MAX_PERCENT * others) {
            return false;
        }
        if (CYCLE_MAX_STATES * near >= others && (uint64_t)far * far < 2 * (uint64_t)near * near) {
            return true;
        }
    }
    return false;
}

static void estimate(ecgp_pd2i_t *job, uint64_t scatter) {
    uint32_t top_ms2 = 0;
    const int32_t slope = converged_slope_q12(job, &top_ms2);
    /* Neighbours much further off than the vector's own spread differ from it in heart rate, and
     * a change of rate is a line: it reads as a dimension of 1. */
    const bool stationary = ECGP_PD2I_MAX_DIM * top_ms2 <= MAX_REACH * MAX_REACH * scatter;
    if (slope != ECGP_PD2I_NONE && stationary) {
        job->stationary_q12 = slope;
    } else if (in_cycle(job, scatter)) {
        job->stationary_q12 = 0;
    }
    job->pd2i_q12 = slope != ECGP_PD2I_NONE ? slope : job->stationary_q12;
}

ecgp_status_t ecgp_pd2i_init(ecgp_pd2i_t *job, uint32_t count, uint32_t last) {
    memset(job, 0, sizeof *job);
    job->pd2i_q12 = job->stationary_q12 = ECGP_PD2I_NONE;
    if (count < ECGP_PD2I_MIN_INTERVALS || count > ECGP_PD2I_MAX_INTERVALS || last >= count ||
        last < ECGP_PD2I_MAX_DIM - 1) {
        return ECGP_ERR_RANGE;
    }
    job->vectors = count - (ECGP_PD2I_MAX_DIM - 1);
    job->reference = last - (ECGP_PD2I_MAX_DIM - 1);
    return ECGP_OK;
}

bool ecgp_pd2i_step(ecgp_pd2i_t *job, const uint16_t *rr_ms) {
    const uint32_t left = job->vectors - job->counted;
    if (left == 0) {
        return false;
    }
    const uint32_t vectors = left < STEP_VECTORS ? left : STEP_VECTORS;
    const uint16_t *reference = &rr_ms[job->reference];
    count_vectors(job, reference, &rr_ms[job->counted], vectors);
    job->counted += vectors;
    if (job->counted < job->vectors) {
        hold_full_shells(job);
        return true;
    }
    for (uint32_t dim = 0; dim < ECGP_PD2I_DIMS; dim++) {
        job->shells[dim][0]--; /* the reference was counted as its own neighbour */
    }
    estimate(job, scatter_ms2(reference));
    return false;
}
