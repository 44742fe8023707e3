/* RR regularity and the likeness of successive beats, which tell a fast heart from noise. */
#ifndef ECGP_REGULARITY_H
#define ECGP_REGULARITY_H

#include "beat.h"
#include "history.h"

typedef struct {
    uint64_t beat_ms;     /* the last beat; 0 before the first */
    uint16_t rr_ms[2];    /* its interval, and the one before; 0 where there is none */
    uint8_t divided;      /* intervals in a row that were divided for beats lost in gaps */
    uint8_t linked_beats; /* in a row with no pause or gap, up to a bound */
    uint8_t steady_beats; /* in a row at one rate, up to a bound */
} ecgp_regularity_t;

/* Returns the beat's interval for the episode rules, or 0. Unlike the interval in the records, it
 * may span gaps, and is divided if beats were probably lost in them. */
uint16_t ecgp_regularity_beat(ecgp_regularity_t *regularity, const ecgp_history_t *history,
                              const ecgp_beat_t *beat);

/* The mean of the last two intervals, or the last alone if it is shorter or the only one. */
uint32_t ecgp_regularity_rr_ms(const ecgp_regularity_t *regularity);

/* There was a beat shortly before `settled_ms`. */
bool ecgp_regularity_recent(const ecgp_regularity_t *regularity, uint64_t settled_ms);

/* It was also the last of several in a row. */
bool ecgp_regularity_established(const ecgp_regularity_t *regularity, uint64_t settled_ms);

/* The last beats kept time, as those found in noise do not. */
bool ecgp_regularity_steady(const ecgp_regularity_t *regularity);

/* They were also so fast as to leave no isoelectric line between them. */
bool ecgp_regularity_fast(const ecgp_regularity_t *regularity);

/* How far the ECG around the last beat is from that around the one before, or before that, in its
 * changes over `span` samples: 0 if it repeats, and about 180 if the two are unrelated. */
uint32_t ecgp_regularity_mismatch_q8(const ecgp_regularity_t *regularity,
                                     const ecgp_history_t *history, uint32_t span);

/* The ECG around the last beat is much like that around the one before, or before that. */
bool ecgp_regularity_repeats(const ecgp_regularity_t *regularity, const ecgp_history_t *history);

/* The same for the beat before alone. It does not hold where T waves are counted as beats. */
bool ecgp_regularity_repeats_last(const ecgp_regularity_t *regularity,
                                  const ecgp_history_t *history);

#endif
