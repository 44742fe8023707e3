/* A two-way CUSUM (cumulative sum) test (Page 1954). It changes state once the evidence against the
 * present state adds up to a threshold, and dates the change to where that sum left zero. */
#ifndef ECGP_CUSUM_H
#define ECGP_CUSUM_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint64_t changed_ms; /* when the present state began */
    uint64_t rising_ms;  /* when `sum` last left zero */
    int32_t sum;
    bool on;
} ecgp_cusum_t;

/* Adds the evidence from a stretch that began at `from_ms`; positive is for on. */
void ecgp_cusum_add(ecgp_cusum_t *cusum, int32_t evidence, uint64_t from_ms, int32_t to_set,
                    int32_t to_clear);

/* Turns it off at `at_ms` whatever the evidence, or earlier if the sum had already left zero. */
void ecgp_cusum_clear(ecgp_cusum_t *cusum, uint64_t at_ms);

#endif
