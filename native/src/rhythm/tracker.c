#include "rhythm/tracker.h"

#include "arithmetic.h"

/* Each kind may write 200 records at once and earns one every two minutes. At 28 bytes each, that
 * is at most 26 kB a day, a twentieth of the journal. */
#define RECORD_TOKEN_MS 120000u
#define RECORD_BUCKET_MS (200u * RECORD_TOKEN_MS)

/* Evidence is 500 bytes a second. Pauses and short runs share a bucket, and so do onsets. */
#define STRIP_TOKEN_MS 1800000u
#define STRIPS_AT_ONCE 4u
#define ONSET_TOKEN_MS 900000u
#define ONSETS_AT_ONCE 8u
#define STRIP_MARGIN_MS 2000u
/* With each token the size that keeps a strip sinks by this part, so one extreme does not stand. */
#define STRIP_SIZE_DIVISOR 16u

#define BEFORE_ONSET_MS 8000u
#define AFTER_ONSET_MS 16000u
#define AFTER_ALARM_MS 4000u

static bool is_high(ecgp_episode_kind_t kind) {
    return kind <= ECGP_EPISODE_ASYSTOLE;
}

static ecgp_entry_t *entry_of(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind) {
    return &reporter->tracker->entries[kind - 1];
}

static bool has_token(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind) {
    return is_high(kind) ||
           entry_of(reporter, kind)->refilled_ms < reporter->outlet->now_ms + RECORD_BUCKET_MS;
}

/* A run is measured in beats, and a pause in milliseconds. */
static uint16_t size_of(uint64_t start_ms, uint64_t end_ms, uint16_t beats) {
    return beats > 0 ? beats : (uint16_t)ecgp_umin((uint32_t)(end_ms - start_ms), UINT16_MAX);
}

static void report(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                   ecgp_episode_phase_t phase) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    const ecgp_episode_t episode = {kind, phase, entry->start_ms, entry->end_ms, entry->value};
    ecgp_report_episode(reporter->outlet, &episode);
    if (phase != ECGP_EPISODE_WHOLE || has_token(reporter, kind)) {
        entry->refilled_ms =
            ecgp_later_ms(entry->refilled_ms, reporter->outlet->now_ms) + RECORD_TOKEN_MS;
    }
    entry->reported_size = size_of(entry->start_ms, entry->end_ms, entry->value);
    entry->open = phase == ECGP_EPISODE_BEGAN;
    entry->over = false;
}

/* Takes a token from a bucket that holds `at_once`, if it has one. */
static bool take_token(uint64_t *refilled_ms, uint64_t now_ms, uint32_t token_ms,
                       uint32_t at_once) {
    const uint64_t next_ms = ecgp_later_ms(*refilled_ms, now_ms) + token_ms;
    if (next_ms > now_ms + (uint64_t)at_once * token_ms) {
        return false;
    }
    *refilled_ms = next_ms;
    return true;
}

static void request_onset(ecgp_outlet_t *outlet, uint64_t onset_ms) {
    ecgp_request_evidence(
        outlet, ecgp_before_ms(onset_ms, BEFORE_ONSET_MS),
        ecgp_later_ms(onset_ms + AFTER_ONSET_MS, outlet->now_ms + AFTER_ALARM_MS));
}

void ecgp_tracker_keep_onset(const ecgp_reporter_t *reporter, uint64_t onset_ms) {
    if (take_token(&reporter->tracker->onsets_refilled_ms, reporter->outlet->now_ms, ONSET_TOKEN_MS,
                   ONSETS_AT_ONCE)) {
        request_onset(reporter->outlet, onset_ms);
    }
}

void ecgp_tracker_begin(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint16_t value) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    if (entry->over &&
        (kind == ECGP_EPISODE_BRADYCARDIA ? value < entry->value : value > entry->value)) {
        report(reporter, kind, ECGP_EPISODE_ENDED);
    }
    entry->over = false;
    if (entry->open) {
        return;
    }
    entry->start_ms = ecgp_later_ms(start_ms, entry->end_ms);
    entry->value = value;
    report(reporter, kind, ECGP_EPISODE_BEGAN);
    if (is_high(kind)) {
        request_onset(reporter->outlet, entry->start_ms);
    }
}

void ecgp_tracker_end(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind, uint64_t end_ms) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    if (!ecgp_tracker_holds(reporter->tracker, kind)) {
        return;
    }
    entry->end_ms = ecgp_later_ms(end_ms, entry->start_ms);
    entry->over = true;
    if (has_token(reporter, kind)) {
        report(reporter, kind, ECGP_EPISODE_ENDED);
    }
}

void ecgp_tracker_follow(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                         const ecgp_cusum_t *cusum, uint16_t value) {
    if (cusum->on) {
        ecgp_tracker_begin(reporter, kind, cusum->changed_ms, value);
    } else {
        ecgp_tracker_end(reporter, kind, cusum->changed_ms);
    }
}

void ecgp_tracker_whole(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint64_t end_ms) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    if (entry->open || !has_token(reporter, kind)) {
        ecgp_tracker_begin(reporter, kind, start_ms, 0);
        ecgp_tracker_end(reporter, kind, end_ms);
        return;
    }
    entry->start_ms = start_ms;
    entry->end_ms = end_ms;
    report(reporter, kind, ECGP_EPISODE_WHOLE);
}

void ecgp_tracker_event(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                        uint64_t start_ms, uint64_t end_ms, uint16_t beats) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    const uint16_t size = size_of(start_ms, end_ms, beats);
    const bool has_strip = take_token(&reporter->tracker->strips_refilled_ms,
                                      reporter->outlet->now_ms, STRIP_TOKEN_MS, STRIPS_AT_ONCE);
    if (has_strip) {
        entry->strip_size -=
            (uint16_t)((entry->strip_size + STRIP_SIZE_DIVISOR / 2) / STRIP_SIZE_DIVISOR);
    }
    if (has_strip || size > entry->strip_size) {
        entry->strip_size = size > entry->strip_size ? size : entry->strip_size;
        ecgp_request_evidence(reporter->outlet, ecgp_before_ms(start_ms, STRIP_MARGIN_MS),
                              end_ms + STRIP_MARGIN_MS);
    }
    if (entry->over && size <= size_of(entry->start_ms, entry->end_ms, entry->value)) {
        return;
    }
    entry->start_ms = start_ms;
    entry->end_ms = end_ms;
    entry->value = beats;
    entry->over = true;
    if (has_token(reporter, kind) || size > entry->reported_size) {
        report(reporter, kind, ECGP_EPISODE_WHOLE);
    }
}

void ecgp_tracker_flush(const ecgp_reporter_t *reporter, bool ending) {
    for (int code = 1; code <= ECGP_EPISODE_KINDS; code++) {
        const ecgp_episode_kind_t kind = (ecgp_episode_kind_t)code;
        const ecgp_entry_t *entry = entry_of(reporter, kind);
        if (ending) {
            ecgp_tracker_end(reporter, kind, reporter->outlet->now_ms);
        }
        if (entry->over && (ending || has_token(reporter, kind))) {
            report(reporter, kind, entry->open ? ECGP_EPISODE_ENDED : ECGP_EPISODE_WHOLE);
        }
    }
}
