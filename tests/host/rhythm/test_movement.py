"""Running, falls and loose electrodes raise no high alarm, and hide none."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ecgpatch import synthetic
from tests.host.rhythm.support import (
    FS_HZ,
    LAST_BEAT_S,
    SINUS_MV,
    START_S,
    TIME_S,
    alert_time_s,
    analyze,
    between,
    fibrillation,
    high_alarms,
    kinds,
    spans_s,
    white,
)
from tools.vf_model.artefacts import band, cadence


def running_mv(seed, artefact_mv, seconds=60):
    ecg_mv = synthetic.healthy(seconds, bpm=110 + 7 * seed, seed=seed).ecg_mv()
    return ecg_mv + artefact_mv * cadence(np.random.default_rng(1000 + seed), len(ecg_mv))


def jolt_mv(at_s, seconds, peak_mv, seed=0):
    """A burst of movement within the usual middle."""
    wave = band(np.random.default_rng(seed).normal(size=len(TIME_S)), 1, 8)
    envelope = np.clip(np.minimum(TIME_S - at_s, at_s + seconds - TIME_S) / 0.3, 0, 1)
    return peak_mv * envelope * wave / np.abs(wave).max()


def steps_mv(height_mv, every_s, decay_s):
    jumps = np.zeros(len(TIME_S))
    places = np.arange(0.1, TIME_S[-1], every_s)
    jumps[(places * FS_HZ).astype(int)] = height_mv * (-1) ** (np.arange(len(places)) // 2)
    return lfilter([1], [1, -np.exp(-1 / FS_HZ / decay_s)], jumps)


@pytest.mark.parametrize("artefact_mv", [0.2, 0.5])
@pytest.mark.parametrize("seed", range(8))
def test_running_is_no_vf_and_no_vt(seed, artefact_mv):
    assert not kinds(analyze(running_mv(seed, artefact_mv))) & {"vf", "vt", "asystole", "vt_run"}


@pytest.mark.parametrize("seed", range(8))
def test_vf_alarms_soon_after_a_run_however_noisy(seed):
    result = analyze(np.r_[running_mv(seed, 0.6), fibrillation(0.15)])
    assert high_alarms(result) == ["vf"]
    assert 60 < alert_time_s(result, "vf") < 72


@pytest.mark.parametrize("seed", range(4))
def test_a_runner_who_was_never_still_can_have_an_asystole(seed):
    result = analyze(np.r_[running_mv(seed, 0.15), white(0.01)])
    assert high_alarms(result) == ["asystole"]
    assert alert_time_s(result, "asystole") < 71


@pytest.mark.parametrize("peak_mv", [1, 4])
@pytest.mark.parametrize(("at_s", "seconds"), [(3, 2), (5, 4), (14, 3)])
def test_a_fall_neither_hides_nor_splits_an_asystole(at_s, seconds, peak_mv):
    result = analyze(between(white(0.01) + jolt_mv(at_s, seconds, peak_mv)))
    assert high_alarms(result) == ["asystole"]
    assert spans_s(result, "asystole") == [pytest.approx((LAST_BEAT_S, 60.4), abs=0.02)]
    assert alert_time_s(result, "asystole") < START_S + min(at_s + seconds, 9) + 5


def test_an_electrode_that_jumps_in_the_fall_does_not_hide_the_asystole():
    jump_mv = np.roll(steps_mv(6, 100, 1), 4 * FS_HZ)
    assert high_alarms(analyze(between(white(0.01) + jump_mv))) == ["asystole"]


def test_asystole_after_a_shock_is_no_loose_electrode():
    ecg_mv = np.r_[SINUS_MV, fibrillation(), steps_mv(10, 100, 1) + white(0.01)]
    assert high_alarms(analyze(ecg_mv)) == ["vf", "asystole"]


def test_a_large_last_pvc_is_no_loose_electrode():
    times_s = np.r_[np.arange(0.4, 29.5, 0.8), 29.7]
    ecg_mv = 4 * synthetic.ecg_from_beats(
        times_s, "N" * (len(times_s) - 1) + "V", 60, noise_mv=0.003
    )
    assert high_alarms(analyze(ecg_mv)) == ["asystole"]


@pytest.mark.parametrize("decay_s", [0.3, 4])
@pytest.mark.parametrize("every_s", [0.8, 3, 100])
@pytest.mark.parametrize("height_mv", [2.5, -9])
def test_a_loose_electrode_is_a_medium_technical_alert(height_mv, every_s, decay_s):
    result = analyze(np.r_[SINUS_MV, white(0.01) + steps_mv(height_mv, every_s, decay_s)])
    (alert,) = (alert for alert in result.alerts if alert.priority != "low")
    assert (alert.kind, alert.priority, alert.category) == ("unreadable", "medium", "technical")
    assert alert.time_ms / 1000 < START_S + 13


def test_asystole_alarms_once_a_loose_electrode_has_settled():
    loose_mv = white(0.01) + steps_mv(5, 3, 0.3)
    result = analyze(np.r_[SINUS_MV, loose_mv, SINUS_MV, white(0.01)])
    assert spans_s(result, "unreadable") == [pytest.approx((START_S, 60), abs=2)]
    assert high_alarms(result) == ["asystole"]
    assert alert_time_s(result, "asystole") < 100


def test_steps_that_leave_the_beats_in_view_are_no_alert():
    assert kinds(analyze(between(SINUS_MV + steps_mv(3, 4, 1)))) <= {"noise"}


@pytest.mark.parametrize(
    "before_mv", [SINUS_MV, SINUS_MV[:0]], ids=["after beats", "from the start"]
)
def test_noise_that_hides_the_heart_becomes_a_medium_alert(before_mv):
    result = analyze(np.r_[before_mv, white(1)])
    assert [alert.kind for alert in result.alerts] == ["noise", "unreadable"]


@pytest.mark.parametrize("peak_mv", [0.3, 0.6, 2])
@pytest.mark.parametrize("at_s", [3, 10, 16])
def test_an_rqa_strip_takes_in_no_motion(at_s, peak_mv):
    ecg_mv = synthetic.healthy(60).ecg_mv()
    ecg_mv[: len(TIME_S)] += jolt_mv(at_s, 5, peak_mv)
    assert [strip.time_ms / 1000 >= at_s + 4.5 for strip in analyze(ecg_mv).rqa] == [True]


@pytest.mark.parametrize("quiet_s", [7.6, 8.2])
def test_artefact_that_begins_just_before_the_alarm_does_not_stop_it(quiet_s):
    result = analyze(np.r_[SINUS_MV, white(0.01, quiet_s), white(0.4)])
    assert high_alarms(result) == ["asystole"]
    assert alert_time_s(result, "asystole") < LAST_BEAT_S + 10


@pytest.mark.parametrize("beats", [3, 5])
def test_a_few_beats_show_that_a_loose_electrode_is_back(beats):
    loose_mv = white(0.01) + steps_mv(5, 3, 0.3)
    result = analyze(np.r_[SINUS_MV, loose_mv, SINUS_MV[: 200 * beats], white(0.01)])
    assert high_alarms(result) == ["asystole"]
