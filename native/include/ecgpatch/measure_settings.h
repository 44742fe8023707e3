/* Settings of the three measures, as X(name, default, minimum, maximum). See docs/methods.md. */
#ifndef ECGPATCH_MEASURE_SETTINGS_H
#define ECGPATCH_MEASURE_SETTINGS_H

#define ECGP_MEASURE_SETTINGS(X)                                                                   \
    /* The time for which one RQA strip is taken. */                                               \
    X(rqa_period_s, 300, 60, 3600)                                                                 \
    /* The embedding dimension. */                                                                 \
    X(rqa_dim, 4, 1, 10)                                                                           \
    /* The embedding delay, in samples of 8 ms. */                                                 \
    X(rqa_delay, 2, 1, 32)                                                                         \
    /* The recurrence radius, in percent of the strip's standard deviation. */                     \
    X(rqa_radius_percent, 30, 1, 100)                                                              \
    /* The shortest diagonal line that counts, in points. */                                       \
    X(rqa_min_line, 2, 2, 100)                                                                     \
    /* The Theiler window: the nearest diagonal on which lines count, in samples. */               \
    X(rqa_theiler, 1, 1, 250)                                                                      \
    /* The inner radius of the scaling index's wide pair. */                                       \
    X(scaling_wide_r2_ms, 25, 5, 50)                                                               \
    /* How far back a PD2i estimate looks. */                                                      \
    X(pd2i_window_beats, 1024, 512, 1024)                                                          \
    /* The most beats in one PD2i test. */                                                         \
    X(pd2i_test_beats, 1024, 512, 4096)                                                            \
    /* The longest PD2i test. */                                                                   \
    X(pd2i_test_s, 600, 600, 3600)                                                                 \
    /* A test with a larger share of beats other than N is rejected. */                            \
    X(pd2i_max_ectopic_percent, 10, 0, 100)                                                        \
    /* A test with a smaller share of accepted estimates is rejected. */                           \
    X(pd2i_min_accepted_percent, 30, 1, 100)

/* These follow the episode rules' settings in ecgp_config_t, so that no released field moves. */
#define ECGP_LATER_MEASURE_SETTINGS(X)                                                             \
    /* 1 discards the PD2i estimates that are made while the heart rate changes level. */          \
    X(pd2i_stationary, 0, 0, 1)

#endif
