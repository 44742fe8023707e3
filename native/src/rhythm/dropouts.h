/* Gaps and lead-off, from the markers among the samples. */
#ifndef ECGP_DROPOUTS_H
#define ECGP_DROPOUTS_H

#include "rhythm/tracker.h"

typedef struct {
    uint64_t since_ms;
    bool running; /* the last block ended with the marker */
} ecgp_dropout_t;

typedef struct {
    ecgp_dropout_t gap;
    ecgp_dropout_t lead_off;
} ecgp_dropouts_t;

/* Takes the block that ends at the outlet's present time; an empty one ends the input. Edges are
 * exact, but runs of one marker that share a block are joined, which bounds the records from one
 * block to two of each kind. */
void ecgp_dropouts_block(ecgp_dropouts_t *dropouts, const int16_t *raw_uv, size_t count,
                         const ecgp_reporter_t *reporter);

#endif
