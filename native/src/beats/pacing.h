/* Removes pacing spikes from the input, so that no later stage takes one for a QRS complex. */
#ifndef ECGP_PACING_H
#define ECGP_PACING_H

#include <stdint.h>

#include "history.h"

#define ECGP_PACING_BEHIND 14 /* samples of the block before, which must precede each block */

/* Of the last spike. */
typedef struct {
    int16_t level_uv;   /* before it */
    uint16_t height_uv; /* above or below that */
    uint16_t recency;   /* counts down with each sample from its top */
    uint8_t ring;       /* the period of its ringing, in samples */
    int8_t votes;       /* for recent narrow peaks being spikes, less those against */
} ecgp_pacing_t;

/* Blanks the spikes in the block at `uv`, and in the samples that precede it. */
void ecgp_pacing_blank(ecgp_pacing_t *pacing, int16_t *uv);

/* A spike is known only two samples after its top. For a paced wearer, this levels a jump at the
 * end of the block in case it is one. The next block must be preceded by the samples as they were.
 */
void ecgp_pacing_level_end(const ecgp_pacing_t *pacing, int16_t *uv);

#endif
