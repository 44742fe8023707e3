"""A bad signal is reported as such, and is never taken for the heart."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from ecgpatch import synthetic
from ecgpatch.core.engine import Core
from ecgpatch.records import EpisodeChange, decode
from ecgpatch.records.signal import SAMPLE_LEAD_OFF, SAMPLE_MAX_UV, SAMPLE_MISSING
from tests.host.rhythm.support import (
    END_S,
    FS_HZ,
    SINUS_MV,
    START_S,
    TIME_S,
    analyze,
    beats_within,
    between,
    high_alarms,
    kinds,
    sine,
    spans_s,
    white,
)

DEAD = {
    "zero": 0 * TIME_S,
    "offset": 0 * TIME_S + 5,
    "50 Hz": sine(50, 0.5),
    "60 Hz": sine(60, 0.5),
    "weak hum": sine(50, 0.05),
    "strong hum off its frequency": sine(60.3, 3),
    "hum with noise": sine(49.8, 0.5) + white(0.01),
}


def changes(samples_uv):
    core = Core()
    records = map(decode, core.feed(samples_uv) + core.close())
    return [record for record in records if isinstance(record, EpisodeChange)]


def microvolts(ecg_mv):
    return np.round(1000 * ecg_mv).astype(np.int16)


@pytest.mark.parametrize("name", DEAD)
def test_a_dead_signal_alone_is_a_flat_line_and_nothing_else(name):
    result = analyze(np.tile(DEAD[name], 12))
    assert kinds(result) == {"flat_line"}
    assert {alert.kind for alert in result.alerts} == {"flat_line"}
    assert len(result.beats) == len(result.summaries) == 0


@pytest.mark.parametrize("fs_hz", [250, 360])
@pytest.mark.parametrize("name", DEAD)
def test_a_dead_signal_after_good_ecg_is_no_asystole(name, fs_hz):
    ecg_mv = between(DEAD[name])
    result = analyze(resample_poly(ecg_mv, fs_hz, FS_HZ, window=("kaiser", 12)), fs_hz)
    assert spans_s(result, "flat_line") == [pytest.approx((START_S, END_S), abs=1.5)]
    assert kinds(result) == {"flat_line"}
    assert beats_within(result, START_S + 0.5, END_S - 0.5) == 0


@pytest.mark.parametrize("rms_mv", [0.01, 1])
def test_noise_from_a_heart_that_was_never_seen_is_a_signal_problem(rms_mv):
    result = analyze(white(rms_mv, 60))
    assert spans_s(result, "noise") == [pytest.approx((0, 60), abs=2)]
    assert not high_alarms(result)
    assert not result.rqa


@pytest.mark.parametrize("beats", [0, 1])
@pytest.mark.parametrize("rms_mv", [0.4, 2])
def test_loud_noise_is_an_episode_and_no_alarm(rms_mv, beats):
    result = analyze(between(beats * SINUS_MV + white(rms_mv)))
    assert spans_s(result, "noise") == [pytest.approx((START_S, END_S), abs=2)]
    assert not high_alarms(result)


def test_no_strip_is_taken_until_noise_is_over():
    ecg_mv = np.concatenate([SINUS_MV + white(0.4), SINUS_MV, SINUS_MV])
    assert [START_S <= strip.time_ms / 1000 < END_S for strip in analyze(ecg_mv).rqa] == [True]


@pytest.mark.parametrize(
    "change",
    [
        lambda mv: -mv,
        lambda mv: 0.2 * mv,
        lambda mv: 5 * mv,
        lambda mv: mv + 300,
        lambda mv: mv + np.tile(sine(50, 0.5), 3),
        lambda mv: 0.2 * mv + np.tile(sine(60, 0.5), 3),
        lambda mv: mv * np.repeat([1, 0.2, 1], len(TIME_S)),
        lambda mv: np.round(mv / 0.02) * 0.02,
    ],
    ids=["inverted", "small", "large", "offset", "50 Hz", "60 Hz", "gain step", "coarse"],
)
def test_a_clean_ecg_has_no_episode_however_it_was_recorded(change):
    assert kinds(analyze(change(synthetic.healthy(90).ecg_mv()))) == set()


@pytest.mark.parametrize("at_s", [0, 30])
def test_a_huge_transient_raises_no_alarm(at_s):
    ecg_mv = synthetic.healthy(60).ecg_mv()
    ecg_mv[at_s * FS_HZ : at_s * FS_HZ + 25] += 60
    assert kinds(analyze(ecg_mv)) <= {"noise"}


@pytest.mark.parametrize(
    "clipped_mv",
    [np.clip(8 * np.roll(SINUS_MV, 20), -3, 3), np.clip(sine(0.5, 50), -5, 5)],
    ids=["peaks", "rail to rail"],
)
def test_clipping_is_saturation(clipped_mv):
    result = analyze(between(clipped_mv))
    assert sum(end - start for start, end in spans_s(result, "saturation")) > 25
    assert not high_alarms(result)


def test_a_line_held_at_full_scale_is_saturation():
    samples_uv = microvolts(between(0 * TIME_S))
    samples_uv[START_S * FS_HZ : END_S * FS_HZ] = SAMPLE_MAX_UV
    assert {change.kind for change in changes(samples_uv)} - {"noise"} == {"saturation"}


@pytest.mark.parametrize("first", [7500, 7523, 7549])
@pytest.mark.parametrize("count", [1, 2, 50, 60 * FS_HZ])
def test_a_gap_is_exact_to_the_sample(first, count):
    ecg_mv = synthetic.healthy(120).ecg_mv()
    ecg_mv[first : first + count] = np.nan
    result = analyze(ecg_mv)
    assert spans_s(result, "gap") == [
        pytest.approx((first / FS_HZ, (first + count) / FS_HZ), abs=1e-9)
    ]
    assert kinds(result) == {"gap"}
    assert [alert.kind for alert in result.alerts] == ["gap"] * (count > 5 * FS_HZ)


@pytest.mark.parametrize("length", [7500, 7510])
def test_a_gap_may_reach_either_end_of_the_input(length):
    ecg_mv = synthetic.healthy(length / FS_HZ).ecg_mv()
    ecg_mv[:3] = ecg_mv[-3:] = np.nan
    end_s = length / FS_HZ
    assert spans_s(analyze(ecg_mv), "gap") == [
        pytest.approx((0, 0.012)),
        pytest.approx((end_s - 0.012, end_s)),
    ]


@pytest.mark.parametrize("name", ["zero", "50 Hz"])
def test_stray_missing_samples_do_not_turn_a_flat_line_into_asystole(name):
    dead_mv = DEAD[name].copy()
    dead_mv[300::347] = np.nan
    assert kinds(analyze(between(dead_mv))) == {"flat_line", "gap"}


@pytest.mark.parametrize(
    ("marker", "every"), [(SAMPLE_LEAD_OFF, 5), (SAMPLE_LEAD_OFF, 49), (SAMPLE_MISSING, 3)]
)
def test_markers_that_chatter_where_there_are_no_beats_are_no_asystole(marker, every):
    samples_uv = microvolts(between(white(0.01)))
    samples_uv[START_S * FS_HZ + 1 : END_S * FS_HZ : every] = marker
    assert {change.kind for change in changes(samples_uv)} <= {"gap", "lead_off"}


def test_lead_off_is_reported_at_once_and_is_no_asystole():
    samples_uv = microvolts(between(0 * TIME_S))
    samples_uv[7510:14_995] = SAMPLE_LEAD_OFF
    began, ended = changes(samples_uv)
    assert (began.kind, began.time_ms, began.duration_ms) == ("lead_off", 30_040, None)
    assert began.noticed_after_ms <= 200
    assert (ended.kind, ended.time_ms, ended.duration_ms) == ("lead_off", 30_040, 29_940)


@pytest.mark.parametrize(
    ("kind", "marker"), [("gap", SAMPLE_MISSING), ("lead_off", SAMPLE_LEAD_OFF)]
)
def test_chatter_cannot_flood_the_journal_and_no_marker_goes_unreported(kind, marker):
    samples_uv = np.tile(microvolts(SINUS_MV), 120)
    marked = np.arange(100, len(samples_uv), 131)
    samples_uv[marked] = marker
    reported = [change for change in changes(samples_uv) if change.kind == kind]
    assert len(reported) <= 200 + 30 + 2  # the allowance, an hour's earnings, and the last episode
    ended = [change for change in reported if change.duration_ms is not None]
    edges_ms = np.ravel([(each.time_ms, each.time_ms + each.duration_ms) for each in ended])
    assert (np.diff(edges_ms) > 0).all()
    assert (np.searchsorted(edges_ms, 4 * marked, "right") % 2 == 1).all()


def test_a_line_that_stays_at_full_scale_becomes_unreadable():
    samples_uv = microvolts(between(white(0, 60)))
    samples_uv[START_S * FS_HZ : (START_S + 60) * FS_HZ] = SAMPLE_MAX_UV
    assert {change.kind for change in changes(samples_uv)} - {"noise"} == {
        "saturation",
        "unreadable",
    }
