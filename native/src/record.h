/* The queue of finished records, and the writer that builds them in place (docs/records.md). */
#ifndef ECGP_RECORD_H
#define ECGP_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ecgpatch.h"

#define ECGP_HEADER_BYTES 12
#define ECGP_CHECKSUM_BYTES 4
#define ECGP_ECG_RECORD_SAMPLES 250
/* Work starts only on an empty queue, so this bounds what one step may write: an ECG record or a
 * summary, a record of beats, and a change in every kind of episode. */
#define ECGP_QUEUE_BYTES 1408

typedef enum {
    ECGP_RECORD_BEATS = 1,
    ECGP_RECORD_EPISODE = 2,
    ECGP_RECORD_ECG = 3,
    ECGP_RECORD_RQA = 4,
    ECGP_RECORD_SCALING = 5,
    ECGP_RECORD_PD2I = 6,
    ECGP_RECORD_END = 7
} ecgp_record_type_t;

/* The order in which records are sent, and the reverse of that in which they are given up. */
typedef enum {
    ECGP_TIER_ALARM = 0,
    ECGP_TIER_SUMMARY = 1,
    ECGP_TIER_EVIDENCE = 2,
    ECGP_TIER_STRIP = 3
} ecgp_tier_t;

typedef struct {
    uint8_t bytes[ECGP_QUEUE_BYTES];
    uint16_t head; /* the oldest record */
    uint16_t open; /* the record being written, which follows the last finished one */
    uint16_t tail; /* the next byte to write */
} ecgp_queue_t;

void ecgp_record_begin(ecgp_queue_t *queue, ecgp_record_type_t type, ecgp_tier_t tier,
                       uint64_t time_ms);
void ecgp_record_u8(ecgp_queue_t *queue, uint8_t value);
void ecgp_record_u16(ecgp_queue_t *queue, uint16_t value);
void ecgp_record_u32(ecgp_queue_t *queue, uint32_t value);
/* Sets the flags in the header of the record that is being written. */
void ecgp_record_flags(ecgp_queue_t *queue, uint8_t flags);
void ecgp_record_end(ecgp_queue_t *queue);

/* Begins an ECG record, of the evidence or the strip tier. Up to ECGP_ECG_RECORD_SAMPLES samples
 * follow, each by ecgp_record_u16. */
void ecgp_record_begin_ecg(ecgp_queue_t *queue, ecgp_tier_t tier, uint64_t time_ms,
                           uint8_t period_ms);

int32_t ecgp_queue_pop(ecgp_queue_t *queue, uint8_t *record, size_t capacity);

static inline bool ecgp_queue_empty(const ecgp_queue_t *queue) {
    return queue->head == queue->open;
}

#endif
