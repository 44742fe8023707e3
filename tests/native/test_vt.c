/* Doubtful beats raise no VT, and however long they last, they do not outweigh the VT after them.
 */
#include <stdio.h>

#include "ecgpatch.h"
#include "rhythm/vt.h"

#define RR_MS 350u
#define DOUBTFUL_BEATS 2000
#define MOST_TRUE_BEATS 60

static ecgp_vt_t vt;
static ecgp_tracker_t tracker;
static ecgp_outlet_t outlet;

static bool alarms_after(int count, ecgp_vt_beat_t beat) {
    const ecgp_reporter_t reporter = {&tracker, &outlet};
    beat.rr_ms = beat.mean_rr_ms = RR_MS;
    for (int i = 0; i < count; i++) {
        beat.time_ms = outlet.now_ms += RR_MS;
        ecgp_vt_beat(&vt, &beat, &reporter);
    }
    return ecgp_tracker_holds(&tracker, ECGP_EPISODE_VT);
}

int main(void) {
    ecgp_config_t config;
    ecgp_config_default(&config);
    ecgp_vt_init(&vt, &config, ECGP_INPUT_ECG);
    if (alarms_after(DOUBTFUL_BEATS, (ecgp_vt_beat_t){.suspect = true, .in_noise = true})) {
        puts("doubtful beats raised VT");
        return 1;
    }
    if (!alarms_after(MOST_TRUE_BEATS, (ecgp_vt_beat_t){.labelled_v = true})) {
        puts("VT after doubtful beats raised nothing");
        return 1;
    }
    return 0;
}
