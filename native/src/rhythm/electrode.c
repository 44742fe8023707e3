#include "rhythm/electrode.h"

#include <string.h>

#include "arithmetic.h"
#include "beats/filter.h"
#include "ecgpatch.h"

#define POINT_SAMPLES 10
#define BLOCK_POINTS (ECGP_BLOCK_SAMPLES / POINT_SAMPLES)

/* A step is an edge of this size within 120 ms. A complex has an edge the other way, of at least
 * half its size, close before or after. A step only decays, even behind a 0.5 Hz high-pass. */
#define EDGE_POINTS 3
#define STEP_UV 1300
#define RETURN_PERCENT 42
/* Beside a complex, a step shows by leaving the level this far from where it was. */
#define LASTING_UV 2000

bool ecgp_electrode_block(ecgp_electrode_t *electrode, const ecgp_history_t *history,
                          const int16_t *raw_uv) {
    int16_t *uv = electrode->points_uv;
    memmove(uv, uv + BLOCK_POINTS, sizeof electrode->points_uv - BLOCK_POINTS * sizeof *uv);
    for (int i = ECGP_STEP_POINTS - BLOCK_POINTS; i < ECGP_STEP_POINTS; i++) {
        int32_t total_uv = 0, count = 0;
        for (const int16_t *end = raw_uv + POINT_SAMPLES; raw_uv < end; raw_uv++) {
            if (*raw_uv >= -ECGP_SAMPLE_MAX_UV) {
                total_uv += *raw_uv;
                count++;
            }
        }
        uv[i] = count > 0 ? (int16_t)(total_uv / count) : uv[i - 1];
    }
    int32_t edge_uv = 0, rise_uv = 0, fall_uv = 0;
    for (int i = EDGE_POINTS + 2; i < ECGP_STEP_POINTS; i++) {
        const int32_t change_uv = uv[i] - uv[i - EDGE_POINTS];
        rise_uv = ecgp_max(rise_uv, change_uv);
        fall_uv = ecgp_max(fall_uv, -change_uv);
        if (i / BLOCK_POINTS == 2 && ecgp_abs(change_uv) > ecgp_abs(edge_uv)) {
            edge_uv = change_uv;
        }
    }
    int32_t shift_uv = 0;
    for (int i = 0; i < BLOCK_POINTS; i++) {
        shift_uv += uv[ECGP_STEP_POINTS - 1 - i] - uv[i];
    }
    const bool one_way =
        100 * (edge_uv > 0 ? fall_uv : rise_uv) < RETURN_PERCENT * ecgp_abs(edge_uv);
    const bool lasts = (edge_uv > 0 ? shift_uv : -shift_uv) >= LASTING_UV * BLOCK_POINTS;
    /* A gap may have taken the other edge of a complex. */
    const uint32_t samples = ECGP_STEP_POINTS * POINT_SAMPLES;
    const bool stepped =
        ecgp_abs(edge_uv) >= STEP_UV && (one_way || lasts) &&
        ecgp_history_gaps(history, (uint32_t)history->count - samples, samples).longest <=
            ECGP_BRIDGED_SAMPLES;
    electrode->steps = electrode->steps << 1 | stepped;
    return stepped;
}
