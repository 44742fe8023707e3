#include "rhythm/electrode.h"

#include <string.h>

#include "arithmetic.h"
#include "ecgpatch.h"
#include "rhythm/quality.h"

/* A step holds its new level for 0.6 s, as no complex does, and it is steep, as movement is not.
 * Between these two sizes it must be as large as the wearer's QRS complex. */
#define SMALLEST_STEP_UV 1000
#define SURE_STEP_UV 2000
#define STEP_SLOPE_UV 600u

bool ecgp_electrode_block(ecgp_electrode_t *electrode, const ecgp_history_t *history,
                          const int16_t *raw_uv, uint32_t qrs_uv) {
    int16_t *uv = electrode->levels_uv;
    int32_t total_uv = 0, count = 0;
    for (int i = 0; i < ECGP_BLOCK_SAMPLES; i += 2) {
        if (raw_uv[i] >= -ECGP_SAMPLE_MAX_UV) {
            total_uv += raw_uv[i];
            count++;
        }
    }
    memmove(uv + 1, uv, sizeof electrode->levels_uv - sizeof *uv);
    uv[0] = count > 0 ? (int16_t)(total_uv / count) : uv[1];
    const int32_t rise_uv = ecgp_min(ecgp_min(uv[0], uv[1]), uv[2]) - ecgp_max(uv[4], uv[5]);
    const int32_t fall_uv = ecgp_min(uv[4], uv[5]) - ecgp_max(ecgp_max(uv[0], uv[1]), uv[2]);
    const bool stepped =
        ecgp_max(rise_uv, fall_uv) >= ecgp_clamp((int32_t)qrs_uv, SMALLEST_STEP_UV, SURE_STEP_UV) &&
        ecgp_quality_slope_uv(history, (uint32_t)history->count - 4 * ECGP_BLOCK_SAMPLES - 10,
                              ECGP_BLOCK_SAMPLES + 30) >= STEP_SLOPE_UV;
    electrode->steps = electrode->steps << 1 | stepped;
    return stepped;
}
