"""The shipped core on the public recordings. ``make evaluate`` has the cross-validated figures."""

import re

import numpy as np
import pytest

from ecgpatch.analysis import analyze_recording
from ecgpatch.evaluation.episodes import EpisodeScore, high_alarms, reported_spans, score_episodes
from tests.host.rhythm import support
from tools.vf_model.corpus import VF_DATABASES, read_case, read_cases
from tools.vf_model.detector import NATIVE


def analysed(physionet, *databases):
    cases = read_cases(physionet, *databases)
    return [(case, analyze_recording(case.recording, validate="none")) for case in cases]


def gross(pairs):
    scores = (score_episodes(case.reference, result) for case, result in pairs)
    return sum(scores, EpisodeScore()).to_dict()


@pytest.fixture(scope="module")
def with_vf(physionet):
    return analysed(physionet, *VF_DATABASES)


@pytest.fixture(scope="module")
def ambulatory(physionet):
    return {case.name: (case, result) for case, result in analysed(physionet, "mitdb", "nstdb")}


def noise_s(result):
    return sum(s.end_s - s.start_s for s in reported_spans(result) if s.kind == "noise")


def test_vf_is_found_soon(with_vf):
    figures = gross(with_vf)
    assert figures["window_sensitivity"] >= 0.95
    assert figures["window_specificity"] >= 0.985
    assert figures["median_delay_s"] <= 10


def test_cross_validation_runs_the_decision_that_ships(with_vf):
    source = (NATIVE / "src/rhythm/vf_model.c").read_text()
    numbers = np.array(re.findall(r"(?<!\w)-?\d+", source), int)
    rhythm, weights, rest = np.split(numbers, [11, 11 + 24 * 12])
    model = (
        rhythm.astype("i2").tobytes() + weights.astype("i1").tobytes() + rest.astype("i2").tobytes()
    )
    for case, result in with_vf:
        product = [alarm for alarm in high_alarms(result) if alarm.span.kind == "vf"]
        assert case.windows.alarms(model) == product


def test_false_high_alarms_are_rare_and_true_ones_are_raised(ambulatory):
    assert gross(ambulatory.values())["false_high_alarms"] <= 2
    assert "vf" in support.high_alarms(ambulatory["207"][1])
    assert support.high_alarms(ambulatory["223"][1]) == ["vt", "vt"]


def test_noise_is_found_where_it_was_added_and_clean_records_are_left_alone(ambulatory):
    added_s = 780
    for name in ("118e00", "118e_6", "119e00", "119e_6"):
        assert 0.85 * added_s < noise_s(ambulatory[name][1]) < 1.05 * added_s
    for name in ("100", "103", "117", "118", "119", "234"):
        assert noise_s(ambulatory[name][1]) == 0


@pytest.mark.parametrize("name", ["100", "109", "117", "217"])
@pytest.mark.parametrize(("noise_mv", "kind"), [(0, "flat_line"), (0.01, "asystole")])
def test_a_real_ecg_that_stops(physionet, name, noise_mv, kind):
    ecg_mv = read_case(physionet / "mitdb" / f"{name}.hea").ecg_mv()[: 30 * support.FS_HZ]
    stopped_mv = np.median(ecg_mv) + support.white(noise_mv)
    assert support.kinds(support.analyze(np.concatenate([ecg_mv, stopped_mv]))) == {kind}


def mostly_lost(ecg_mv, every_s, share):
    """The ECG with irregular gaps that take about this share of it after its first minute."""
    spans_s = every_s * np.tile([share, 1 - share], round(len(ecg_mv) / support.FS_HZ / every_s))
    ends_s = 60 + np.cumsum(spans_s * np.random.default_rng(0).uniform(0.5, 1.5, len(spans_s)))
    time_s = np.arange(len(ecg_mv)) / support.FS_HZ
    return np.where((time_s > 60) & (np.searchsorted(ends_s, time_s) % 2 == 0), np.nan, ecg_mv)


@pytest.mark.parametrize("name", ["100", "103", "117", "217", "232", "233"])
@pytest.mark.parametrize(("every_s", "share"), [(2, 0.55), (2, 0.7), (0.1, 0.65)])
def test_fragments_of_a_real_ecg_raise_no_high_alarm(physionet, name, every_s, share):
    ecg_mv = read_case(physionet / "mitdb" / f"{name}.hea").ecg_mv()[: 450 * support.FS_HZ]
    assert not support.high_alarms(support.analyze(mostly_lost(ecg_mv, every_s, share)))


@pytest.mark.parametrize(("name", "gain"), [("100", 0.5), ("117", 1), ("232", 1)])
@pytest.mark.parametrize(("every_s", "share"), [(0.5, 0.42), (0.1, 0.65), (2, 0.65)])
@pytest.mark.parametrize("p_wave_mv", [0, 0.15])
def test_a_real_ecg_that_stops_among_gaps_raises_asystole(
    physionet, name, gain, every_s, share, p_wave_mv
):
    ecg_mv = gain * read_case(physionet / "mitdb" / f"{name}.hea").ecg_mv()[: 90 * support.FS_HZ]
    stop_s = round(12 / (1 - share))  # which leaves 12 s of signal
    stop_mv = np.median(ecg_mv) + support.white(0.01, stop_s) + support.p_waves(p_wave_mv, stop_s)
    result = support.analyze(mostly_lost(np.concatenate([ecg_mv, stop_mv]), every_s, share))
    assert support.high_alarms(result) == ["asystole"]
