#include "rhythm/tracker.h"

#include "arithmetic.h"
#include "compact.h"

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

/* A rate is news when it is worse than the last reported by an eighth, or for VT by a quarter. One
 * that has been a step milder for five minutes is measured from there. */
#define RATE_STEP_SHIFT 3
#define VT_STEP_SHIFT 2
#define SMALLEST_STEP_BPM 4
#define MILDER_MS 300000u

/* The slowest ordinary rhythm shows a recovery within this. */
#define OUTCOME_WAIT_S 15u

static bool is_always_high(ecgp_episode_kind_t kind) {
    return kind <= ECGP_EPISODE_ASYSTOLE;
}

static ecgp_entry_t *entry_of(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind) {
    return &reporter->tracker->entries[kind - 1];
}

static bool is_high(const ecgp_entry_t *entry, ecgp_episode_kind_t kind) {
    return entry->open && (is_always_high(kind) || entry->grade == ECGP_GRADE_HIGH);
}

ECGP_COMPACT static bool has_token(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind) {
    return is_always_high(kind) ||
           entry_of(reporter, kind)->refilled_ms < reporter->outlet->now_ms + RECORD_BUCKET_MS;
}

/* A run is measured in beats, and a pause in milliseconds. */
static uint16_t size_of(uint64_t start_ms, uint64_t end_ms, uint16_t beats) {
    return beats > 0 ? beats : (uint16_t)ecgp_umin((uint32_t)(end_ms - start_ms), UINT16_MAX);
}

ECGP_COMPACT static void report(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                ecgp_episode_phase_t phase) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    const ecgp_episode_t episode = {kind,
                                    phase,
                                    entry->start_ms,
                                    entry->end_ms,
                                    phase == ECGP_EPISODE_ENDED ? entry->worst_bpm : entry->value,
                                    (ecgp_grade_t)entry->grade,
                                    (ecgp_outcome_t)entry->outcome};
    ecgp_report_episode(reporter->outlet, &episode);
    if (entry->outcome < ECGP_OUTCOME_LEAD_OFF) {
        entry->outcome = ECGP_OUTCOME_NONE;
    }
    if (phase != ECGP_EPISODE_WHOLE || has_token(reporter, kind)) {
        entry->refilled_ms =
            ecgp_later_ms(entry->refilled_ms, reporter->outlet->now_ms) + RECORD_TOKEN_MS;
    }
    entry->reported_size = size_of(entry->start_ms, entry->end_ms, entry->value);
    entry->open = phase == ECGP_EPISODE_BEGAN;
    entry->over = false;
}

/* Takes a token from a bucket that holds `at_once`, if it has one. */
ECGP_COMPACT static bool take_token(uint64_t *refilled_ms, uint64_t now_ms, uint32_t token_ms,
                                    uint32_t at_once) {
    const uint64_t next_ms = ecgp_later_ms(*refilled_ms, now_ms) + token_ms;
    if (next_ms > now_ms + (uint64_t)at_once * token_ms) {
        return false;
    }
    *refilled_ms = next_ms;
    return true;
}

ECGP_COMPACT static void request_onset(ecgp_outlet_t *outlet, uint64_t onset_ms) {
    ecgp_request_evidence(
        outlet, ecgp_before_ms(onset_ms, BEFORE_ONSET_MS),
        ecgp_later_ms(onset_ms + AFTER_ONSET_MS, outlet->now_ms + AFTER_ALARM_MS));
}

ECGP_COMPACT void ecgp_tracker_keep_onset(const ecgp_reporter_t *reporter, uint64_t onset_ms) {
    if (take_token(&reporter->tracker->onsets_refilled_ms, reporter->outlet->now_ms, ONSET_TOKEN_MS,
                   ONSETS_AT_ONCE)) {
        request_onset(reporter->outlet, onset_ms);
    }
}

/* Reports that an episode has begun, or how it stands now. */
ECGP_COMPACT static void announce(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                  uint16_t value, ecgp_grade_t grade) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    ecgp_outlet_t *outlet = reporter->outlet;
    const bool is_new = !entry->open;
    entry->open = true;
    entry->value = value;
    entry->grade = (uint8_t)grade;
    if (is_high(entry, kind)) {
        entry->outcome = ECGP_OUTCOME_NONE;
        reporter->tracker->alarm_ms = outlet->now_ms;
        reporter->tracker->alarm_kind = (uint8_t)kind;
        request_onset(outlet, is_new && is_always_high(kind)
                                  ? entry->start_ms
                                  : ecgp_before_ms(outlet->now_ms, BEFORE_ONSET_MS));
    }
    report(reporter, kind, ECGP_EPISODE_BEGAN);
}

/* Returns whether this is a new episode, which the caller must announce. */
ECGP_COMPACT static bool open_entry(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                    uint64_t start_ms, uint16_t value) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    if (entry->over && is_always_high(kind)) {
        entry->outcome = ECGP_OUTCOME_RETURNED;
        report(reporter, kind, ECGP_EPISODE_ENDED);
    }
    entry->over = false;
    if (entry->open) {
        return false;
    }
    entry->start_ms = ecgp_later_ms(start_ms, entry->end_ms);
    entry->worst_bpm = value;
    return true;
}

ECGP_COMPACT void ecgp_tracker_begin(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                     uint64_t start_ms, uint16_t value) {
    if (open_entry(reporter, kind, start_ms, value)) {
        announce(reporter, kind, value, ECGP_GRADE_ORDINARY);
    }
}

ECGP_COMPACT void ecgp_tracker_rate(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                    const ecgp_rate_t *rate) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    const bool is_new = open_entry(reporter, kind, rate->start_ms, rate->bpm);
    const int32_t sign = kind == ECGP_EPISODE_BRADYCARDIA ? -1 : 1;
    const int32_t worse_bpm = sign * (rate->held_bpm - entry->value);
    const int32_t step_bpm =
        ecgp_max(entry->value >> (kind == ECGP_EPISODE_VT ? VT_STEP_SHIFT : RATE_STEP_SHIFT),
                 SMALLEST_STEP_BPM);
    /* Good news can wait for a token, and a high alarm stands until the heart has been seen. */
    const bool may_ease = has_token(reporter, kind);
    const bool eased = rate->grade < entry->grade && may_ease &&
                       (entry->grade != ECGP_GRADE_HIGH || reporter->tracker->recovered);
    const bool regraded = is_new || rate->grade > entry->grade || eased;
    const bool news = regraded || worse_bpm >= step_bpm;
    if (news) {
        announce(reporter, kind, rate->bpm, regraded ? rate->grade : (ecgp_grade_t)entry->grade);
    }
    const uint16_t reached_bpm = news ? rate->bpm : rate->held_bpm;
    if (sign * (reached_bpm - entry->worst_bpm) > 0) {
        entry->worst_bpm = reached_bpm;
    }
    const uint32_t now_ms = (uint32_t)reporter->outlet->now_ms;
    if (news || sign * (entry->value - rate->bpm) < step_bpm) {
        entry->close_ms = now_ms;
    } else if (now_ms - entry->close_ms >= MILDER_MS && may_ease) {
        entry->value = rate->bpm;
    }
}

ECGP_COMPACT void ecgp_tracker_end(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                   uint64_t end_ms) {
    ecgp_entry_t *entry = entry_of(reporter, kind);
    if (!ecgp_tracker_holds(reporter->tracker, kind)) {
        return;
    }
    entry->end_ms = ecgp_later_ms(end_ms, entry->start_ms);
    entry->over = true;
    entry->waited_s = 0;
    if (!is_high(entry, kind) && has_token(reporter, kind)) {
        report(reporter, kind, ECGP_EPISODE_ENDED);
    }
}

ECGP_COMPACT void ecgp_tracker_follow(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                                      const ecgp_cusum_t *cusum) {
    if (cusum->on) {
        ecgp_tracker_begin(reporter, kind, cusum->changed_ms, 0);
    } else {
        ecgp_tracker_end(reporter, kind, cusum->changed_ms);
    }
}

ECGP_COMPACT void ecgp_tracker_whole(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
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

ECGP_COMPACT void ecgp_tracker_event(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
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

static void flush_kind(const ecgp_reporter_t *reporter, ecgp_episode_kind_t kind,
                       ecgp_outcome_t outcome, bool ending) {
    const ecgp_tracker_t *tracker = reporter->tracker;
    ecgp_entry_t *entry = entry_of(reporter, kind);
    if (outcome != ECGP_OUTCOME_RECOVERED && tracker->alarm_kind != kind &&
        tracker->alarm_ms > entry->end_ms) {
        outcome = ECGP_OUTCOME_SUPERSEDED;
    }
    const bool known = outcome < ECGP_OUTCOME_LEAD_OFF;
    if (entry->outcome != ECGP_OUTCOME_NONE && known) {
        entry->outcome = (uint8_t)outcome;
        report(reporter, kind,
               ecgp_tracker_holds(tracker, kind) ? ECGP_EPISODE_BEGAN : ECGP_EPISODE_ENDED);
    }
    if (!entry->over || !(ending || has_token(reporter, kind))) {
        return;
    }
    if (is_high(entry, kind)) {
        if (!known && !ending && !ecgp_outcome_blind(outcome) &&
            entry->waited_s++ < OUTCOME_WAIT_S) {
            return;
        }
        entry->outcome = (uint8_t)outcome;
    }
    report(reporter, kind, entry->open ? ECGP_EPISODE_ENDED : ECGP_EPISODE_WHOLE);
}

ECGP_COMPACT void ecgp_tracker_flush(const ecgp_reporter_t *reporter, ecgp_outcome_t outcome,
                                     bool ending) {
    reporter->tracker->recovered = outcome == ECGP_OUTCOME_RECOVERED;
    for (int code = 1; code <= ECGP_EPISODE_KINDS; code++) {
        if (ending) {
            ecgp_tracker_end(reporter, (ecgp_episode_kind_t)code, reporter->outlet->now_ms);
        }
        flush_kind(reporter, (ecgp_episode_kind_t)code, outcome, ending);
    }
}
