/* Marks a function that runs a few times a beat at most, so that it is compiled for size, not
 * speed. */
#ifndef ECGP_COMPACT_H
#define ECGP_COMPACT_H

#ifdef __GNUC__
#define ECGP_COMPACT __attribute__((cold, noinline))
#else
#define ECGP_COMPACT
#endif

#endif
