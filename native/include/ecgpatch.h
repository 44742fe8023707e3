/* The ecgpatch core: ECG samples or RR intervals in, records out.
 *
 * C99, integers only, no heap, no writable globals, no I/O. The caller owns the state, and must
 * not use one state from two threads or from an interrupt. A driver loop is:
 *
 *     taken = ecgp_push(&core, samples, count);      offer the rest again later
 *     do {
 *         more = ecgp_step(&core, ECGP_SLICE_DEFAULT);
 *         while ((size = ecgp_pop(&core, record, sizeof record)) > 0) store(record, size);
 *     } while (more && there is time);
 *
 * The records depend on the input alone, not on how it was chunked or the work was sliced.
 * docs/records.md specifies their bytes.
 */
#ifndef ECGPATCH_H
#define ECGPATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ecgpatch/measure_settings.h"
#include "ecgpatch/rhythm_settings.h"
#include "ecgpatch/status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ECGP_VERSION 0x000100 /* of the library: major, minor, patch, a byte each */
#define ECGP_RECORD_VERSION 1 /* of the records */

#define ECGP_FS_HZ 250
#define ECGP_SAMPLE_MAX_UV 32766      /* voltages run from minus this to this */
#define ECGP_SAMPLE_MISSING (-32768)  /* time passed, but there is no voltage for it */
#define ECGP_SAMPLE_LEAD_OFF (-32767) /* the same, because an electrode is detached */
#define ECGP_RR_MAX_MS 8000           /* anything longer is not reported as an interval */

#define ECGP_STATE_BYTES 32768
#define ECGP_RECORD_MAX_BYTES 544
#define ECGP_SLICE_DEFAULT 200000 /* roughly Cortex-M4 instructions */

/* ---- Settings ---- */

#define ECGP_SETTINGS(X)                                                                           \
    ECGP_MEASURE_SETTINGS(X) ECGP_RHYTHM_SETTINGS(X) ECGP_LATER_MEASURE_SETTINGS(X)
#define ECGP_CONFIG_FIELD(name, initial, minimum, maximum) int32_t name;

typedef struct {
    ECGP_SETTINGS(ECGP_CONFIG_FIELD)
} ecgp_config_t;

typedef struct {
    char name[32];
    int32_t initial;
    int32_t minimum;
    int32_t maximum;
} ecgp_setting_t;

void ecgp_config_default(ecgp_config_t *config);

/* ECGP_ERR_RANGE if a setting is out of its range. Any combination of values in range is valid. */
ecgp_status_t ecgp_config_check(const ecgp_config_t *config);

/* For bindings: the settings in turn (NULL past the last), and one set by name. */
const ecgp_setting_t *ecgp_setting(size_t index);
ecgp_status_t ecgp_config_set(ecgp_config_t *config, const char *name, int32_t value);

/* ---- The core ---- */

typedef enum {
    ECGP_INPUT_ECG = 0,
    ECGP_INPUT_RR = 1
} ecgp_input_t;

/* Opaque. It holds no pointers, so it may be moved or copied between calls. */
typedef struct {
    uint64_t opaque[ECGP_STATE_BYTES / sizeof(uint64_t)];
} ecgp_t;

/* Starts the core's clock at zero. ECGP_ERR_RANGE if a setting is out of range. */
ecgp_status_t ecgp_init(ecgp_t *core, const ecgp_config_t *config, ecgp_input_t input);

/* Says that a clock hour begins `hour_at_s` seconds into the core's time, modulo an hour. Until
 * it is called, hours count from start-up. */
void ecgp_set_clock(ecgp_t *core, uint32_t hour_at_s);

/* Takes samples in microvolts at ECGP_FS_HZ, and only copies them. Returns how many there was
 * room for, or ECGP_ERR_STATE. */
int32_t ecgp_push(ecgp_t *core, const int16_t *samples_uv, size_t count);

/* Takes the interval that ends in a beat, or a stretch of time with no data. Each returns 1 if
 * taken, 0 if earlier input must be stepped through first, or an error. */
int32_t ecgp_push_rr(ecgp_t *core, uint32_t rr_ms, ecgp_label_t label);
int32_t ecgp_push_gap(ecgp_t *core, uint32_t gap_ms);

/* Ends the input. Further steps close what is open and give an end record. */
void ecgp_finish(ecgp_t *core);

/* Does one piece of pending work, of about `slice` instructions where it can be divided. Returns
 * true while more is pending. Work waits while records are left unpopped. */
bool ecgp_step(ecgp_t *core, uint32_t slice);

/* Moves the oldest record into `record`. Returns its size, 0 if there is none, or ECGP_ERR_SPACE,
 * which leaves it queued. */
int32_t ecgp_pop(ecgp_t *core, uint8_t *record, size_t capacity);

/* The rate over the last few beats, for display; 0 when it is not known. */
uint16_t ecgp_heart_rate_bpm(const ecgp_t *core);

#ifdef __cplusplus
}
#endif

#endif
