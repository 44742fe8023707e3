#include "rhythm/cusum.h"

void ecgp_cusum_add(ecgp_cusum_t *cusum, int32_t evidence, uint64_t from_ms, int32_t to_set,
                    int32_t to_clear) {
    if (cusum->sum == 0) {
        cusum->rising_ms = from_ms;
    }
    cusum->sum += cusum->on ? -evidence : evidence;
    if (cusum->sum < 0) {
        cusum->sum = 0;
    } else if (cusum->sum >= (cusum->on ? to_clear : to_set)) {
        cusum->on = !cusum->on;
        cusum->changed_ms = cusum->rising_ms;
        cusum->sum = 0;
    }
}

void ecgp_cusum_clear(ecgp_cusum_t *cusum, uint64_t at_ms) {
    if (cusum->on) {
        cusum->changed_ms = cusum->sum > 0 ? cusum->rising_ms : at_ms;
    }
    cusum->on = false;
    cusum->sum = 0;
}
