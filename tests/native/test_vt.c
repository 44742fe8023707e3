/* Doubtful beats raise no VT, and however long they last, they do not outweigh the VT after them.
 */
#include <stdio.h>

#include "arithmetic.h"
#include "ecgpatch.h"
#include "rhythm/vt.h"

#define DOUBTFUL_RR_MS 560u
#define TRUE_RR_MS 300u
#define SLOW_RR_MS 640u
#define MOST_SLOW_BEATS 9 /* before a run is 0.3 s behind */
#define DOUBTFUL_BEATS 2000
#define MOST_TRUE_BEATS 52 /* 15 s */

static ecgp_vt_t vt;
static ecgp_tracker_t tracker;
static ecgp_outlet_t outlet;

static bool alarms_after(int count, uint16_t rr_ms, ecgp_vt_beat_t beat) {
    const ecgp_reporter_t reporter = {&tracker, &outlet};
    beat.rr_ms = beat.mean_rr_ms = rr_ms;
    for (int i = 0; i < count; i++) {
        beat.time_ms = outlet.now_ms += rr_ms;
        ecgp_vt_beat(&vt, &beat, &reporter);
    }
    return ecgp_tracker_holds(&tracker, ECGP_EPISODE_VT);
}

static void start(void) {
    ecgp_config_t config;
    ecgp_config_default(&config);
    vt = (ecgp_vt_t){0};
    tracker = (ecgp_tracker_t){0};
    ecgp_vt_init(&vt, &config, ECGP_INPUT_ECG);
}

/* Whether VT at a limit of rate alarms on time after doubtful beats that slowed at their end. */
static bool alarms_after_slowing(uint16_t rr_ms, int sustained_ms) {
    start();
    alarms_after(100, 500, (ecgp_vt_beat_t){.suspect = true});
    alarms_after(7, SLOW_RR_MS, (ecgp_vt_beat_t){.suspect = true});
    return alarms_after(sustained_ms / rr_ms + 2, rr_ms, (ecgp_vt_beat_t){.labelled_v = true});
}

int main(void) {
    if (!alarms_after_slowing(400, 15000) || !alarms_after_slowing(600, 30000)) {
        puts("slow, doubtful beats counted against the rate of the VT after them");
        return 1;
    }
    start();
    if (alarms_after(DOUBTFUL_BEATS, DOUBTFUL_RR_MS,
                     (ecgp_vt_beat_t){.suspect = true, .in_noise = true})) {
        puts("doubtful beats raised VT");
        return 1;
    }
    const uint64_t onset_ms = outlet.now_ms;
    if (!alarms_after(MOST_TRUE_BEATS, TRUE_RR_MS, (ecgp_vt_beat_t){.labelled_v = true})) {
        puts("VT after doubtful beats raised nothing");
        return 1;
    }
    if (vt.first_ms != onset_ms || vt.total_ms != vt.intervals * TRUE_RR_MS) {
        puts("doubtful beats changed the onset or rate of the VT after them");
        return 1;
    }
    ecgp_vt_end(&vt, &(ecgp_reporter_t){&tracker, &outlet});
    alarms_after(DOUBTFUL_BEATS, DOUBTFUL_RR_MS, (ecgp_vt_beat_t){.suspect = true});
    if (alarms_after(DOUBTFUL_BEATS, TRUE_RR_MS,
                     (ecgp_vt_beat_t){.labelled_v = true, .in_noise = true})) {
        puts("clean, doubtful beats vouched for the artefact after them");
        return 1;
    }
    alarms_after(DOUBTFUL_BEATS, SLOW_RR_MS, (ecgp_vt_beat_t){.suspect = true});
    if (ecgp_min(vt.certain, vt.clear) < -MOST_SLOW_BEATS) {
        puts("a slow rhythm counts against the run after it");
        return 1;
    }
    return 0;
}
