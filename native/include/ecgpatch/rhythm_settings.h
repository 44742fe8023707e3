/* Settings of the episode rules, as X(name, default, minimum, maximum). See docs/episodes.md. */
#ifndef ECGPATCH_RHYTHM_SETTINGS_H
#define ECGPATCH_RHYTHM_SETTINGS_H

#define ECGP_RHYTHM_SETTINGS(X)                                                                    \
    /* The shortest time without a beat that is a pause. */                                        \
    X(pause_ms, 3000, 2000, 8000)                                                                  \
    /* The shortest that is asystole. It wins over pause_ms. */                                    \
    X(asystole_ms, 8000, 4000, 10000)                                                              \
    /* The lowest mean rate of a ventricular run, in beats a minute. */                            \
    X(vt_bpm, 100, 100, 200)                                                                       \
    /* How long a run lasts before it is sustained VT; half as long from 150 a minute. */          \
    X(vt_sustained_s, 30, 10, 60)                                                                  \
    /* The rate above which there is tachycardia, in beats a minute. */                            \
    X(tachycardia_bpm, 150, 100, 250)                                                              \
    /* The rate below which there is bradycardia, in beats a minute. */                            \
    X(bradycardia_bpm, 40, 20, 60)                                                                 \
    /* How long a rate must stay beyond either limit to be an episode. */                          \
    X(rate_sustained_s, 15, 5, 300)                                                                \
    /* The rate below which bradycardia on ECG is a high alarm, or bradycardia_bpm if lower. */    \
    X(extreme_bradycardia_bpm, 30, 10, 60)                                                         \
    /* The rate above which tachycardia on ECG is a high alarm, or tachycardia_bpm if higher. */   \
    X(extreme_tachycardia_bpm, 220, 100, 300)

#endif
