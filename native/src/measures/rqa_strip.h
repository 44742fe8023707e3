/* Chooses one strip of ECG in each period, and records it and its RQA summary. */
#ifndef ECGP_RQA_STRIP_H
#define ECGP_RQA_STRIP_H

#include "beat.h"
#include "ecgpatch/rqa.h"
#include "history.h"
#include "record.h"

#define ECGP_STRIP_SAMPLES 2500u /* 20 s, as published, at 125 Hz */

typedef struct {
    int16_t uv[ECGP_STRIP_SAMPLES]; /* a ring, until the strip is chosen */
    uint32_t diagonals[ECGP_RQA_DIAGONAL_WORDS(ECGP_STRIP_SAMPLES)];
    uint16_t lines[ECGP_RQA_LINE_WORDS(ECGP_STRIP_SAMPLES)];
    ecgp_rqa_t job;
    ecgp_rqa_params_t params;

    uint64_t after_beat_ms;    /* just after the latest beat; 0 before the first */
    uint64_t after_ectopic_ms; /* the same for the latest that was not N */
    uint32_t beats;            /* so far */

    /* Times, in blocks. */
    uint32_t period;
    uint32_t now;
    uint32_t usable_from; /* nothing earlier is clean, or in a period that still wants a strip */
    uint32_t start;       /* of what the ring holds */
    uint32_t end;

    uint32_t end_index; /* of the first beat after what the ring holds */
    uint16_t recorded;  /* samples */
    uint8_t radius_percent;
    uint8_t stage;
    bool last_was_whole; /* the latest block had no missing sample */
    bool sinus;
    bool finished;
} ecgp_rqa_strip_t;

void ecgp_rqa_strip_init(ecgp_rqa_strip_t *strip, const ecgp_config_t *config);
void ecgp_rqa_strip_block(ecgp_rqa_strip_t *strip, const ecgp_history_t *history, bool clean);
void ecgp_rqa_strip_beat(ecgp_rqa_strip_t *strip, const ecgp_beat_t *beat, uint32_t index);
void ecgp_rqa_strip_finish(ecgp_rqa_strip_t *strip);
bool ecgp_rqa_strip_summary_due(const ecgp_rqa_strip_t *strip);
bool ecgp_rqa_strip_due(const ecgp_rqa_strip_t *strip);
void ecgp_rqa_strip_step(ecgp_rqa_strip_t *strip, ecgp_queue_t *queue, uint32_t slice);

/* Works on the chosen strip ahead of its deadline. Returns whether there was anything to do. */
bool ecgp_rqa_strip_compute(ecgp_rqa_strip_t *strip, uint32_t slice);

#endif
