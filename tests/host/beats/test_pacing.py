"""Pacing spikes are not beats, whatever their size and wherever they fall."""

from itertools import product

import numpy as np
import pytest
from scipy.signal import resample_poly

from ecgpatch import analyze
from ecgpatch.synthetic import ecg_from_beats
from tests.host.beats.support import beats_of, errors, hum_mv, sinus_times_s
from tests.host.beats.test_filter import DELAY, filtered_uv

# At the lowest rates, an anti-aliasing filter leaves a quarter of a pulse's height.
SPIKES = [
    *product([125, 128], [0.5, -2, 10]),
    *product([200, 250, 360, 500, 1000], [0.5, -2, 10, -30]),
]
DURATION_S = 60


def spikes_mv(times_s, fs_hz, height_mv, duration_s=DURATION_S):
    """Pulses of 2 ms or one sample, each with the slow tail of opposite sign that recharges it."""
    pulses = np.zeros(duration_s * fs_hz)
    pulses[np.round(times_s * fs_hz).astype(int)] = height_mv
    tail = -0.03 * np.exp(-np.arange(fs_hz // 10) / (0.02 * fs_hz))
    return np.convolve(pulses, np.r_[np.ones(max(1, fs_hz // 500)), tail])[: len(pulses)]


def paced(fs_hz, height_mv, leads_s, label):
    times_s = sinus_times_s(DURATION_S)
    ecg_mv = ecg_from_beats(times_s, label * len(times_s), DURATION_S, fs_hz=fs_hz)
    for lead_s in leads_s:
        ecg_mv += spikes_mv(times_s - lead_s, fs_hz, height_mv)
    return ecg_mv, times_s


@pytest.mark.parametrize(("fs_hz", "height_mv"), SPIKES)
@pytest.mark.parametrize(
    ("leads_s", "label"),
    [
        ([0.14], "N"),
        ([0.24], "N"),
        ([0.32], "N"),
        ([0.04], "N"),
        ([0.07], "V"),
        ([0.25, 0.07], "V"),
    ],
)
def test_paced_beats_count_once_and_are_normal(fs_hz, height_mv, leads_s, label):
    ecg_mv, times_s = paced(fs_hz, height_mv, leads_s, label)
    found_s, labels = beats_of(ecg_mv, fs_hz)
    assert errors(times_s, found_s) == (0, 0)
    assert set(labels) == {"N"}


@pytest.mark.parametrize(("fs_hz", "height_mv"), SPIKES)
def test_spikes_that_do_not_capture_hide_no_asystole(fs_hz, height_mv):
    times_s = sinus_times_s(DURATION_S)
    beats_s = times_s[times_s < 30]
    ecg_mv = ecg_from_beats(beats_s, None, DURATION_S, fs_hz=fs_hz)
    result = analyze(ecg_mv + spikes_mv(times_s - 0.2, fs_hz, height_mv), fs_hz, validate="none")
    assert errors(beats_s, result.beats.times_ms / 1000) == (0, 0)
    assert [episode.kind for episode in result.episodes] == ["asystole"]


@pytest.mark.parametrize("height_mv", [2, -8, 30])
def test_spikes_that_were_filtered_to_half_the_rate_are_not_beats(height_mv):
    times_s = sinus_times_s(DURATION_S)
    fine_mv = spikes_mv(times_s - 0.24, 1000, height_mv)
    ecg_mv = ecg_from_beats(times_s, None, DURATION_S, fs_hz=125) + resample_poly(fine_mv, 1, 8)
    assert errors(times_s, beats_of(ecg_mv, 125)[0]) == (0, 0)


@pytest.mark.parametrize("fs_hz", [250, 1000])
@pytest.mark.parametrize("lead_s", [-0.02, 0, 0.02])
def test_a_spike_within_a_qrs_complex_does_not_erase_it(fs_hz, lead_s):
    ecg_mv, times_s = paced(fs_hz, 5, [lead_s], "N")
    assert errors(times_s, beats_of(ecg_mv, fs_hz)[0]) == (0, 0)


@pytest.mark.parametrize("width_s", [0.005, 0.007])
@pytest.mark.parametrize(("hz", "hum"), [(50, 0), (50, 0.1), (60, 0.05), (60, 0.1), (60, 0.2)])
def test_the_narrowest_qrs_complexes_are_not_taken_for_spikes(width_s, hz, hum):
    times_s = sinus_times_s(DURATION_S)
    away_s = np.arange(DURATION_S * 250)[:, None] / 250 - times_s
    ecg_mv = hum_mv(len(away_s), hz, amplitude_mv=hum)
    for centre_s, height_mv in ((-0.016, -0.15), (0, 1), (0.016, -0.3)):
        ecg_mv += height_mv * np.exp(
            -0.5 * np.minimum(((away_s - centre_s) / width_s) ** 2, 60)
        ).sum(1)
    filtered = filtered_uv(np.round(1000 * ecg_mv).astype(np.int16))
    assert filtered[np.round(times_s * 250).astype(int) + DELAY].min() > 400
