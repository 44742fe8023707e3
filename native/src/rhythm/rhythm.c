/* Runs the rules in turn, and settles which of them decides when they overlap. */
#include "rhythm/rhythm.h"

#include "arithmetic.h"
#include "beats/filter.h"
#include "beats/templates.h"
#include "compact.h"

#define SECOND_BLOCKS (ECGP_SECOND_MS / ECGP_BLOCK_MS)

/* VF that is still only suspected after this long would otherwise lose the ECG from before it. */
#define SLOW_ONSET_S 8u
/* VT that was there from the start is labelled as the dominant beat. Steady, wide complexes
 * over about 140 a minute are ventricular whatever their label. */
#define WIDE_VT_RR_MS 420u

/* Samples. A gap this near a beat spoils its label, and one this long before may still upset it. */
#define GAP_REACH 60u
#define GAP_MEMORY 750u

/* A beat that falls this little short of the label V, and differs from the dominant template, may
 * still be part of a short run. Chosen on cinc2015, mitdb and svdb. */
#define SUSPECT_LOGIT_Q8 (-5 * ECGP_ONE_Q8 / 2)

#define NOISE_DELAY_MS 2000u /* from the start of noise to the first noisy second */
#define NOISE_TO_SET_S 3
#define NOISE_TO_CLEAR_S 10 /* movement comes in bursts */

typedef enum {
    UNTRUSTED,
    DOUBTFUL, /* it is extreme, and may come of a missed or a false beat */
    TRUSTED
} trust_t;

void ecgp_rhythm_init(ecgp_rhythm_t *rhythm, const ecgp_config_t *config, ecgp_input_t input) {
    ecgp_asystole_init(&rhythm->asystole, config);
    ecgp_vt_init(&rhythm->vt, config, input);
    ecgp_rates_init(&rhythm->rates, config, input);
    rhythm->has_blocks = input == ECGP_INPUT_ECG;
    rhythm->block_whole = true;
}

static void update_vf(ecgp_rhythm_t *rhythm, const ecgp_history_t *history,
                      const ecgp_reporter_t *reporter) {
    const ecgp_cusum_t *cusum = &rhythm->vf.cusum;
    const bool was_on = cusum->on;
    ecgp_vf_window_t window = {0};
    ecgp_vf_measure(history, &window);
    ecgp_vf_update(&rhythm->vf, &window, reporter->outlet->now_ms);
    rhythm->wide_qrs = window.features_q8[ECGP_VF_SHARPNESS] < ECGP_WIDE_QRS_Q8;
    if (!cusum->on && cusum->sum > 0 &&
        (reporter->outlet->now_ms - cusum->rising_ms) / ECGP_SECOND_MS == SLOW_ONSET_S) {
        ecgp_tracker_keep_onset(reporter, cusum->rising_ms);
    }
    if (cusum->on && !was_on) {
        ecgp_vt_end_at_vf(&rhythm->vt, cusum->changed_ms, reporter);
        ecgp_quality_adopt(&rhythm->quality);
    }
    ecgp_tracker_follow(reporter, ECGP_EPISODE_VF, cusum);
    if (cusum->on && cusum->sum == 0) {
        ecgp_recovery_restart(&rhythm->recovery);
        ecgp_asystole_inhibit(&rhythm->asystole, cusum->changed_ms,
                              reporter->outlet->now_ms - ECGP_SECOND_MS, reporter);
    }
}

/* Whether a noisy baseline is the heart's doing, or only the baseline of a pause. */
static bool is_explained(const ecgp_rhythm_t *rhythm, const ecgp_history_t *history,
                         uint64_t settled_ms) {
    if (rhythm->vf.cusum.on || ecgp_vf_suspected(&rhythm->vf)) {
        return true;
    }
    const ecgp_regularity_t *regularity = &rhythm->regularity;
    if (rhythm->quality.below_threshold &&
        regularity->beat_ms + ECGP_QUALITY_WINDOW_MS < history->count * ECGP_SAMPLE_MS) {
        return true;
    }
    return ecgp_regularity_recent(regularity, settled_ms) &&
           (ecgp_regularity_fast(regularity) || ecgp_regularity_repeats(regularity, history));
}

static void update_noise(ecgp_rhythm_t *rhythm, const ecgp_history_t *history, uint64_t settled_ms,
                         const ecgp_reporter_t *reporter) {
    const ecgp_quality_t *quality = &rhythm->quality;
    const bool hidden = !quality->below_threshold &&
                        ecgp_asystole_unexplained(&rhythm->asystole, settled_ms, &rhythm->tracker);
    const bool noisy =
        hidden || (quality->noisy_baseline && !is_explained(rhythm, history, settled_ms));
    ecgp_cusum_add(&rhythm->noise, noisy ? 1 : -1,
                   ecgp_before_ms(reporter->outlet->now_ms, NOISE_DELAY_MS), NOISE_TO_SET_S,
                   NOISE_TO_CLEAR_S);
    ecgp_tracker_follow(reporter, ECGP_EPISODE_NOISE, &rhythm->noise);
}

static void take_second(ecgp_rhythm_t *rhythm, const ecgp_history_t *history, uint64_t settled_ms,
                        const ecgp_reporter_t *reporter) {
    const bool beating = ecgp_regularity_established(&rhythm->regularity, settled_ms);
    ecgp_quality_second(&rhythm->quality, beating, ecgp_regularity_steady(&rhythm->regularity),
                        reporter->outlet->now_ms);
    ecgp_tracker_follow(reporter, ECGP_EPISODE_SATURATION, &rhythm->quality.saturation);
    update_vf(rhythm, history, reporter);
    update_noise(rhythm, history, settled_ms, reporter);
    ecgp_vt_expire(&rhythm->vt, settled_ms, reporter);
    ecgp_rates_expire(&rhythm->rates, settled_ms, reporter);
    ecgp_tracker_flush(reporter, ecgp_recovery_second(&rhythm->recovery, reporter), false);
}

void ecgp_rhythm_block(ecgp_rhythm_t *rhythm, const ecgp_history_t *history, const int16_t *raw_uv,
                       size_t count, uint64_t settled_ms, ecgp_outlet_t *outlet) {
    const ecgp_reporter_t reporter = {&rhythm->tracker, outlet};
    const bool whole = history->valid_since + ECGP_BLOCK_SAMPLES <= history->count;
    if (!whole || !rhythm->block_whole) {
        ecgp_dropouts_block(&rhythm->dropouts, raw_uv, count, &reporter);
    }
    rhythm->block_whole = whole;
    rhythm->moved_in_block = rhythm->moved;
    rhythm->moved = false;
    if (count < ECGP_BLOCK_SAMPLES) {
        return;
    }
    ecgp_quality_block(&rhythm->quality, history, raw_uv);
    ecgp_tracker_follow(&reporter, ECGP_EPISODE_FLAT_LINE, &rhythm->quality.flat);
    if (rhythm->quality.flat.on) {
        ecgp_asystole_inhibit(&rhythm->asystole, rhythm->quality.flat.changed_ms, outlet->now_ms,
                              &reporter);
    }
    if (++rhythm->blocks == SECOND_BLOCKS) {
        rhythm->blocks = 0;
        take_second(rhythm, history, settled_ms, &reporter);
    }
    ecgp_asystole_block(&rhythm->asystole, &rhythm->quality,
                        ecgp_electrode_block(&rhythm->electrode, history, raw_uv), settled_ms,
                        &reporter);
}

/* Passes a beat of ECG to the rules for asystole and recovery, and completes what the VT rules know
 * of it. Returns how far its interval can be trusted. */
static trust_t take_ecg_beat(ecgp_rhythm_t *rhythm, const ecgp_history_t *history,
                             const ecgp_beat_t *beat, ecgp_vt_beat_t *known,
                             const ecgp_reporter_t *reporter) {
    const ecgp_regularity_t *regularity = &rhythm->regularity;
    const uint32_t at = (uint32_t)(beat->time_ms / ECGP_SAMPLE_MS) + ECGP_FILTER_DELAY;
    const bool steady = ecgp_regularity_steady(regularity);
    const bool fast_and_wide = rhythm->wide_qrs && steady && known->rr_ms <= WIDE_VT_RR_MS;
    known->suspect = beat->v_logit_q8 > SUSPECT_LOGIT_Q8 && beat->mismatch_q8 > ECGP_CLOSE_MATCH_Q8;
    known->near_gap = history->valid_since > 0 && history->valid_since + GAP_MEMORY > at;
    known->repeats = (known->labelled_v || known->suspect || fast_and_wide ||
                      (known->near_gap && ecgp_vt_in_run(&rhythm->vt))) &&
                     ecgp_regularity_repeats(regularity, history);
    known->wide = fast_and_wide && known->repeats;

    known->in_noise = rhythm->noise.on;
    known->at_gap = beat->mismatch_q8 > ECGP_CLOSE_MATCH_Q8 &&
                    ecgp_history_gaps(history, at - GAP_REACH, 2 * GAP_REACH).missing > 0;
    const bool at_step = ecgp_electrode_stepped(
        &rhythm->electrode, (uint32_t)(reporter->outlet->now_ms - beat->time_ms));
    const bool usual = beat->label == ECGP_LABEL_N && beat->mismatch_q8 <= ECGP_CLOSE_MATCH_Q8;
    if (usual) {
        ecgp_vf_usual_beat(&rhythm->vf);
    }
    /* Fragments of VF or VT keep time and stand alone, as beats do. */
    const bool fragment = !usual && ecgp_quality_fragmentary(&rhythm->quality);
    const bool credible =
        !at_step && ecgp_beat_credible(beat, regularity, history,
                                       ecgp_asystole_arrested(&rhythm->asystole, beat->time_ms));
    rhythm->moved = ecgp_motion_beat(&rhythm->motion, beat, regularity, history) || rhythm->moved;
    const bool after_credible = rhythm->asystole.after_beat;
    const bool of_heart = credible && !ecgp_vf_resembled(&rhythm->vf);
    if (ecgp_vt_in_run(&rhythm->vt)) {
        ecgp_recovery_restart(&rhythm->recovery);
    }
    ecgp_asystole_beat(&rhythm->asystole, history, beat->time_ms, of_heart, fragment, reporter);

    const bool extreme = known->rr_ms > 0 && ecgp_rates_extreme(&rhythm->rates, known->rr_ms);
    const bool ordinary = of_heart && !fragment && !extreme &&
                          ecgp_beat_recognised(beat, regularity, history) &&
                          (after_credible || !known->in_noise) && !ecgp_vf_suspected(&rhythm->vf) &&
                          !ecgp_vt_fits(&rhythm->vt, known);
    ecgp_recovery_beat(&rhythm->recovery, known->rr_ms, ordinary, known->in_noise);
    if (!credible && (rhythm->noise.on || at_step || rhythm->asystole.unreadable.on)) {
        return UNTRUSTED;
    }
    return !extreme || (of_heart && after_credible && ecgp_interval_certain(regularity, history))
               ? TRUSTED
               : DOUBTFUL;
}

ECGP_COMPACT bool ecgp_rhythm_beat(ecgp_rhythm_t *rhythm, const ecgp_history_t *history,
                                   const ecgp_beat_t *beat, ecgp_outlet_t *outlet) {
    const ecgp_reporter_t reporter = {&rhythm->tracker, outlet};
    const bool in_vf = rhythm->vf.cusum.on && beat->time_ms > rhythm->vf.cusum.changed_ms;
    /* The present block has not been looked at yet, and may hold the end of a flat line. */
    const bool in_flat = ecgp_quality_flat_since(&rhythm->quality, beat->time_ms) &&
                         beat->time_ms + 2 * ECGP_BLOCK_MS < outlet->now_ms;
    if (in_flat || (in_vf && rhythm->vf.cusum.sum == 0)) {
        return false;
    }
    ecgp_vt_beat_t known = {.time_ms = beat->time_ms,
                            .rr_ms = ecgp_regularity_beat(&rhythm->regularity, history, beat),
                            .labelled_v = beat->label == ECGP_LABEL_V};
    known.mean_rr_ms = (uint16_t)ecgp_regularity_rr_ms(&rhythm->regularity);
    const trust_t trust =
        rhythm->has_blocks ? take_ecg_beat(rhythm, history, beat, &known, &reporter) : TRUSTED;
    if (!in_vf) {
        ecgp_vt_beat(&rhythm->vt, &known, &reporter);
    }
    if (!in_vf && trust != UNTRUSTED && known.rr_ms > 0) {
        ecgp_rates_beat(&rhythm->rates, beat->time_ms, known.rr_ms, trust == DOUBTFUL, &reporter);
    }
    if (!rhythm->has_blocks) {
        ecgp_tracker_flush(&reporter, ECGP_OUTCOME_NONE, false);
    }
    return true;
}

static bool is_clear(const ecgp_cusum_t *cusum) {
    return !cusum->on && cusum->sum == 0;
}

bool ecgp_rhythm_clean(const ecgp_rhythm_t *rhythm) {
    return rhythm->block_whole && !rhythm->moved_in_block && !rhythm->quality.flat.on &&
           !rhythm->quality.below_threshold && is_clear(&rhythm->noise) &&
           is_clear(&rhythm->quality.saturation) && is_clear(&rhythm->vf.cusum) &&
           !ecgp_vt_in_run(&rhythm->vt) &&
           !ecgp_tracker_holds(&rhythm->tracker, ECGP_EPISODE_ASYSTOLE);
}

ECGP_COMPACT void ecgp_rhythm_finish(ecgp_rhythm_t *rhythm, ecgp_outlet_t *outlet) {
    const ecgp_reporter_t reporter = {&rhythm->tracker, outlet};
    ecgp_vf_stop(&rhythm->vf, outlet->now_ms);
    ecgp_tracker_follow(&reporter, ECGP_EPISODE_VF, &rhythm->vf.cusum);
    ecgp_vt_end(&rhythm->vt, &reporter);
    ecgp_asystole_finish(&rhythm->asystole, &rhythm->quality, &reporter);
    const ecgp_outcome_t outcome = ecgp_recovery_second(&rhythm->recovery, &reporter);
    ecgp_dropouts_block(&rhythm->dropouts, NULL, 0, &reporter);
    ecgp_tracker_flush(&reporter,
                       outcome > ECGP_OUTCOME_FLAT_LINE ? ECGP_OUTCOME_INPUT_ENDED : outcome, true);
}
