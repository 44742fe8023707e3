#include "episode.h"

#include "beats/filter.h"
#include "compact.h"

#define OUTCOME_SHIFT 4

ECGP_COMPACT static uint32_t elapsed_ms(uint64_t from_ms, uint64_t to_ms) {
    const uint64_t elapsed = to_ms > from_ms ? to_ms - from_ms : 0;
    return elapsed < UINT32_MAX ? (uint32_t)elapsed : UINT32_MAX;
}

#define TIER_ROW(name, code, tier) [code] = ECGP_TIER_##tier,

static const uint8_t tiers[] = {ECGP_EPISODE_TABLE(TIER_ROW)};

void ecgp_report_episode(ecgp_outlet_t *outlet, const ecgp_episode_t *episode) {
    ecgp_queue_t *queue = &outlet->queue;
    const bool ended = episode->phase != ECGP_EPISODE_BEGAN;
    ecgp_record_begin(queue, ECGP_RECORD_EPISODE, (ecgp_tier_t)tiers[episode->kind],
                      episode->start_ms);
    ecgp_record_flags(queue, (uint8_t)(episode->grade | episode->outcome << OUTCOME_SHIFT));
    ecgp_record_u8(queue, (uint8_t)episode->kind);
    ecgp_record_u8(queue, (uint8_t)episode->phase);
    ecgp_record_u16(queue, episode->value);
    ecgp_record_u32(queue, elapsed_ms(episode->start_ms, outlet->now_ms));
    ecgp_record_u32(queue, ended ? elapsed_ms(episode->start_ms, episode->end_ms) : 0);
    ecgp_record_end(queue);
}

void ecgp_request_evidence(ecgp_outlet_t *outlet, uint64_t from_ms, uint64_t to_ms) {
    const uint64_t from = from_ms / ECGP_SAMPLE_MS;
    const uint64_t to = to_ms / ECGP_SAMPLE_MS;
    if (outlet->evidence_from >= outlet->evidence_to || from < outlet->evidence_from) {
        outlet->evidence_from = from > outlet->recorded_to ? from : outlet->recorded_to;
    }
    if (to > outlet->evidence_to) {
        outlet->evidence_to = to;
    }
}

bool ecgp_record_evidence(ecgp_outlet_t *outlet, const ecgp_history_t *history, bool ending) {
    if (outlet->evidence_from >= outlet->evidence_to) {
        return false;
    }
    if (outlet->evidence_from + ECGP_HISTORY_SAMPLES < history->count) {
        outlet->evidence_from = history->count - ECGP_HISTORY_SAMPLES;
    }
    /* The filter gives out each sample a little after it took it in. */
    const uint64_t known =
        history->count > ECGP_FILTER_DELAY ? history->count - ECGP_FILTER_DELAY : 0;
    const uint64_t now = outlet->now_ms / ECGP_SAMPLE_MS;
    const uint64_t last = known < now ? known : now;
    const uint64_t from = outlet->evidence_from;
    const uint64_t full = from + ECGP_ECG_RECORD_SAMPLES;
    const uint64_t wanted = full < outlet->evidence_to ? full : outlet->evidence_to;
    const uint64_t to = ending && last < wanted ? last : wanted;
    if (to > last || to <= from) {
        return false;
    }
    ecgp_record_begin_ecg(&outlet->queue, ECGP_TIER_EVIDENCE, from * ECGP_SAMPLE_MS,
                          ECGP_SAMPLE_MS);
    for (uint32_t index = (uint32_t)from; index != (uint32_t)to; index++) {
        const int uv = ecgp_history_invalid(history, index)
                           ? ECGP_SAMPLE_MISSING
                           : ecgp_history_at(history, index + ECGP_FILTER_DELAY);
        ecgp_record_u16(&outlet->queue, (uint16_t)uv);
    }
    ecgp_record_end(&outlet->queue);
    outlet->evidence_from = outlet->recorded_to = to;
    return true;
}
