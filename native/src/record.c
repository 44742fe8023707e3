#include "record.h"

#include <string.h>

#define LENGTH_OFFSET 2
#define FLAGS_OFFSET 5

/* CRC-32 as in zlib, four bits at a time: the remainders of the reflected polynomial. */
#define CRC_POLYNOMIAL 0xEDB88320u
#define CRC_BIT(c) (((c) >> 1) ^ (((c)&1u) * CRC_POLYNOMIAL))
#define CRC_NIBBLE(n) CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT(n))))
#define CRC_FOUR(n) CRC_NIBBLE(n), CRC_NIBBLE(n + 1), CRC_NIBBLE(n + 2), CRC_NIBBLE(n + 3)

static uint32_t checksum(const uint8_t *bytes, size_t size) {
    static const uint32_t remainders[16] = {CRC_FOUR(0u), CRC_FOUR(4u), CRC_FOUR(8u),
                                            CRC_FOUR(12u)};
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4) ^ remainders[crc & 15u];
        crc = (crc >> 4) ^ remainders[crc & 15u];
    }
    return ~crc;
}

void ecgp_record_u8(ecgp_queue_t *queue, uint8_t value) {
    if (queue->tail < ECGP_QUEUE_BYTES) {
        queue->bytes[queue->tail++] = value;
    }
}

void ecgp_record_u16(ecgp_queue_t *queue, uint16_t value) {
    ecgp_record_u8(queue, (uint8_t)value);
    ecgp_record_u8(queue, (uint8_t)(value >> 8));
}

void ecgp_record_u32(ecgp_queue_t *queue, uint32_t value) {
    ecgp_record_u16(queue, (uint16_t)value);
    ecgp_record_u16(queue, (uint16_t)(value >> 16));
}

void ecgp_record_begin(ecgp_queue_t *queue, ecgp_record_type_t type, ecgp_tier_t tier,
                       uint64_t time_ms) {
    ecgp_record_u8(queue, ECGP_RECORD_VERSION);
    ecgp_record_u8(queue, (uint8_t)type);
    ecgp_record_u16(queue, 0); /* the length, known at the end */
    ecgp_record_u16(queue, (uint16_t)tier);
    ecgp_record_u32(queue, (uint32_t)time_ms);
    ecgp_record_u16(queue, (uint16_t)(time_ms >> 32));
}

void ecgp_record_begin_ecg(ecgp_queue_t *queue, ecgp_tier_t tier, uint64_t time_ms,
                           uint8_t period_ms) {
    ecgp_record_begin(queue, ECGP_RECORD_ECG, tier, time_ms);
    ecgp_record_u16(queue, period_ms);
}

void ecgp_record_flags(ecgp_queue_t *queue, uint8_t flags) {
    if (queue->open + FLAGS_OFFSET < queue->tail) {
        queue->bytes[queue->open + FLAGS_OFFSET] = flags;
    }
}

void ecgp_record_end(ecgp_queue_t *queue) {
    if (queue->tail > ECGP_QUEUE_BYTES - ECGP_CHECKSUM_BYTES) {
        queue->tail = queue->open; /* a step broke the bound on ECGP_QUEUE_BYTES */
        return;
    }
    uint8_t *record = &queue->bytes[queue->open];
    const size_t size = (size_t)(queue->tail - queue->open);
    record[LENGTH_OFFSET] = (uint8_t)(size - ECGP_HEADER_BYTES);
    record[LENGTH_OFFSET + 1] = (uint8_t)((size - ECGP_HEADER_BYTES) >> 8);
    ecgp_record_u32(queue, checksum(record, size));
    queue->open = queue->tail;
}

int32_t ecgp_queue_pop(ecgp_queue_t *queue, uint8_t *record, size_t capacity) {
    if (ecgp_queue_empty(queue)) {
        return 0;
    }
    const uint8_t *oldest = &queue->bytes[queue->head];
    const size_t length = (size_t)(oldest[LENGTH_OFFSET] | oldest[LENGTH_OFFSET + 1] << 8);
    const size_t size = ECGP_HEADER_BYTES + length + ECGP_CHECKSUM_BYTES;
    if (size > capacity) {
        return ECGP_ERR_SPACE;
    }
    memcpy(record, oldest, size);
    queue->head = (uint16_t)(queue->head + size);
    if (ecgp_queue_empty(queue)) {
        queue->head = queue->open = queue->tail = 0;
    }
    return (int32_t)size;
}
