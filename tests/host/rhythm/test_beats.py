"""The episodes that rest on beats: asystole, pauses, ventricular runs and rates."""

import numpy as np
import pytest

from ecgpatch import synthetic
from tests.host.rhythm.support import (
    END_S,
    LAST_BEAT_S,
    SINUS_MV,
    START_S,
    alert_time_s,
    analyze,
    between,
    from_intervals,
    has_ecg,
    high_alarms,
    kinds,
    p_waves,
    sine,
    spans_s,
    white,
    with_run,
)

BASELINES = {
    "faint": white(0.004),
    "usual": white(0.01),
    "rough": white(0.04),
    "wandering": white(0.01) + sine(0.3, 0.15),
    "P waves": white(0.01) + p_waves(0.12),
}


def with_stop(seconds, times=1):
    """Twenty seconds of beats before each stop and after the last."""
    rr_s = np.tile([*[0.8] * 25, seconds], times + 1)[:-1]
    return synthetic.ecg_from_beats(np.cumsum(rr_s), None, rr_s.sum() + 0.5)


@pytest.mark.parametrize(
    ("name", "gain"), [*((name, 1) for name in BASELINES), ("usual", -0.2), ("usual", 5)]
)
def test_beats_that_stop_on_a_live_baseline_are_asystole(name, gain):
    result = analyze(gain * between(BASELINES[name]))
    assert kinds(result) == {"asystole"}
    assert spans_s(result, "asystole") == [pytest.approx((LAST_BEAT_S, END_S + 0.4), abs=0.02)]
    assert high_alarms(result) == ["asystole"]
    assert alert_time_s(result, "asystole") <= LAST_BEAT_S + 10
    assert has_ecg(result, LAST_BEAT_S - 5, LAST_BEAT_S + 15)


@pytest.mark.parametrize(("hz", "peak_mv"), [(60, 0.5), (50, 1), (60, 1), (50.2, 2)])
def test_hum_that_was_always_there_does_not_hide_asystole(hz, peak_mv):
    assert kinds(analyze(between(white(0.01)) + np.tile(sine(hz, peak_mv), 3))) == {"asystole"}


def test_stray_missing_samples_do_not_hide_asystole():
    baseline_mv = white(0.01)
    baseline_mv[::700] = np.nan
    assert high_alarms(analyze(between(baseline_mv))) == ["asystole"]


@pytest.mark.parametrize(
    ("seconds", "settings", "kind"),
    [
        (2.9, {}, None),
        (3.1, {}, "pause"),
        (7.9, {}, "pause"),
        (8.1, {}, "asystole"),
        (2.4, {"pause_ms": 2200}, "pause"),
        (5, {"asystole_ms": 4000}, "asystole"),
        (9, {"asystole_ms": 10_000}, "pause"),
    ],
)
def test_a_stop_is_named_by_its_length(seconds, settings, kind):
    result = analyze(with_stop(seconds), **settings)
    assert kinds(result) == {kind} - {None}
    if kind:
        assert spans_s(result, kind) == [pytest.approx((20, 20 + seconds), abs=0.01)]
        assert has_ecg(result, 19, 21 + seconds)


def test_every_pause_is_reported_but_only_a_few_keep_their_ecg():
    result = analyze(with_stop(4, times=10))
    kept = [has_ecg(result, *span_s) for span_s in spans_s(result, "pause")]
    assert kept == [True] * 4 + [False] * 6


def test_the_longest_pause_keeps_its_ecg_however_late_it_comes():
    rr_s = np.concatenate([[*[0.8] * 25, stop_s] for stop_s in [*[3.2] * 8, 5.9, 3.2]])
    result = analyze(synthetic.ecg_from_beats(np.cumsum(rr_s), None, rr_s.sum() + 0.5))
    kept = [has_ecg(result, *span_s) for span_s in spans_s(result, "pause")]
    assert kept == [True] * 4 + [False] * 4 + [True, False]


def test_an_asystole_that_the_input_cuts_short_is_reported():
    ecg_mv = between(white(0.01))[: round((LAST_BEAT_S + 8.5) * 250)]
    assert high_alarms(analyze(ecg_mv)) == ["asystole"]


def test_a_flood_of_triplets_hides_neither_the_longest_run_nor_the_next_longest():
    runs = [3] * 260 + [53, 3, 40, 3, 3]
    letters = "".join("NNNN" + "V" * beats for beats in runs) + "NN"
    result = from_intervals([450 if letter == "V" else 800 for letter in letters], letters)
    assert sorted(episode.value for episode in result.episodes)[-3:] == [3, 40, 53]
    assert len(result.episodes) < 220
    for episode in result.episodes:
        assert episode.end_ms - episode.start_ms == 450 * (episode.value - 1)


def test_a_flood_of_slow_spells_does_not_hide_a_slower_one():
    spell = [1600] * 11 + [800] * 16
    result = from_intervals(spell * 150 + [2900] * 11 + [800] * 16)
    assert min(episode.value for episode in result.episodes) == 21


def test_a_long_slow_ventricular_rhythm_does_not_count_against_the_run_that_follows():
    rr_ms = [800] * 20 + [650] * 500 + [500] * 30 + [800] * 9
    result = from_intervals(rr_ms, "N" * 20 + "V" * 530 + "N" * 9)
    assert [(e.kind, e.value) for e in result.episodes] == [("vt_run", pytest.approx(33, abs=4))]


def test_a_run_that_slows_down_keeps_its_fast_part():
    rr_ms = [800] * 20 + [560] * 10 + [650] * 100 + [800] * 9
    result = from_intervals(rr_ms, "N" * 20 + "V" * 110 + "N" * 9)
    assert [(e.kind, e.value) for e in result.episodes] == [("vt_run", pytest.approx(13, abs=4))]


def test_a_rate_far_beyond_the_limit_need_last_only_half_as_long():
    assert kinds(from_intervals([600] * 50 + [270] * 33 + [600] * 50)) == {"tachycardia"}
    assert kinds(from_intervals([600] * 50 + [270] * 26 + [600] * 50)) == set()
    assert kinds(from_intervals([600] * 50 + [390] * 33 + [600] * 50)) == set()


@pytest.mark.parametrize("beats", [2, 3, 12])
def test_three_ventricular_beats_are_a_run(beats):
    result = analyze(with_run(150, 0.4 * beats - 0.1))
    runs = [(episode.kind, episode.value) for episode in result.episodes]
    assert runs == [("vt_run", beats)] * (beats >= 3)
    assert has_ecg(result, START_S - 1, START_S + 0.4 * beats) == (beats >= 3)


@pytest.mark.parametrize(
    ("bpm", "seconds", "kind"),
    [(80, 40, None), (120, 25, "vt_run"), (120, 35, "vt"), (170, 12, "vt_run"), (170, 18, "vt")],
)
def test_a_run_is_sustained_sooner_if_it_is_fast(bpm, seconds, kind):
    result = analyze(with_run(bpm, seconds))
    assert kinds(result) - {"tachycardia"} == {kind} - {None}
    if kind == "vt":
        assert spans_s(result, "vt") == [pytest.approx((START_S, START_S + seconds), abs=0.6)]
        assert [episode.value for episode in result.episodes if episode.kind == "vt"] == [bpm]
        assert has_ecg(result, START_S - 6, START_S + 14)


def test_a_few_usual_beats_do_not_end_vt():
    run_s = np.arange(START_S, START_S + 40, 0.58)
    labels = "N" * 37 + "".join("N" if index % 10 == 9 else "V" for index in range(len(run_s)))
    times_s = np.concatenate([0.6 + 0.8 * np.arange(37), run_s])
    assert high_alarms(analyze(synthetic.ecg_from_beats(times_s, labels, 70))) == ["vt"]


@pytest.mark.parametrize("from_the_start", [False, True])
@pytest.mark.parametrize("bpm", [155, 180, 200, 220, 260])
def test_fast_monomorphic_vt_gives_a_high_alarm_with_its_onset(bpm, from_the_start):
    times_s = np.arange(0.2, 30, 60 / bpm)
    alone_mv = synthetic.ecg_from_beats(times_s, "V" * len(times_s), 30)
    result = analyze(alone_mv if from_the_start else with_run(bpm, 30))
    assert high_alarms(result)[0] in ("vt", "vf")
    assert from_the_start or has_ecg(result, START_S - 4, START_S + 10)


@pytest.mark.parametrize(
    ("bpm", "kind"),
    [(25, "bradycardia"), (30, "bradycardia"), (45, None), (140, None), (220, "tachycardia")],
)
def test_extreme_rates(bpm, kind):
    result = analyze(with_run(bpm, 40, "N"))
    assert [(e.kind, e.value) for e in result.episodes] == [(kind, bpm)] * bool(kind)
    if kind:
        assert spans_s(result, kind) == [pytest.approx((START_S, START_S + 40), abs=2.5)]


def test_a_brief_fast_rate_is_no_episode():
    assert kinds(analyze(with_run(180, 10, "N"))) == set()


def test_intervals_alone_give_rates():
    result = from_intervals([800] * 50 + [350] * 100 + [800] * 50 + [2000] * 20 + [800] * 50)
    assert spans_s(result, "tachycardia") == [(40, 75)]
    assert spans_s(result, "bradycardia") == [(115, 155)]


def test_a_rate_episode_does_not_span_a_long_gap():
    result = from_intervals([350] * 100 + [-60_000] + [800] * 50)
    assert spans_s(result, "tachycardia") == [(0, 35)]


def test_intervals_alone_give_no_pause_and_no_high_alarm():
    assert kinds(from_intervals([800] * 50 + [7000] + [800] * 50)) == set()
    result = from_intervals([800] * 50 + [450] * 200 + [800] * 9, "N" * 50 + "V" * 200 + "N" * 9)
    assert [(episode.kind, episode.value) for episode in result.episodes] == [("vt_run", 200)]


@pytest.mark.parametrize("stop_s", [4.2, 4.8, 5.4])
def test_a_longer_pause_limit_does_not_hide_an_asystole(stop_s):
    result = analyze(between(white(0.01, stop_s - 1.2)), pause_ms=8000, asystole_ms=4000)
    assert spans_s(result, "asystole") == [
        pytest.approx((LAST_BEAT_S, LAST_BEAT_S + stop_s), abs=0.02)
    ]


@pytest.mark.parametrize(("quiet_s", "ends_s"), [(1.5, []), (3, [33]), (6, [36])])
def test_a_pause_that_the_input_ends_in_is_reported(quiet_s, ends_s):
    result = analyze(np.r_[SINUS_MV, white(0.01, quiet_s)])
    assert spans_s(result, "pause") == [
        pytest.approx((LAST_BEAT_S, end_s), abs=0.02) for end_s in ends_s
    ]


@pytest.mark.parametrize(("bpm", "pause_ms"), [(8, 3000), (10, 3000), (13, 2000)])
def test_a_clean_and_very_slow_rhythm_is_not_unreadable(bpm, pause_ms):
    result = analyze(with_run(bpm, 200, "N"), pause_ms=pause_ms)
    assert kinds(result) == {"pause", "bradycardia"}
