"""Each test stands for a kind of trouble, and tries several of that kind."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

from ecgpatch.synthetic import ecg_from_beats
from tests.host.beats.support import (
    FS_HZ,
    beats_of,
    errors,
    hum_mv,
    outside,
    sinus,
    sinus_times_s,
)

CHANGES = {
    "inverted": lambda mv, fs_hz: -mv,
    "a fifth": lambda mv, fs_hz: 0.2 * mv,
    "five times": lambda mv, fs_hz: 5 * mv,
    "offset up": lambda mv, fs_hz: mv + 300,
    "offset down": lambda mv, fs_hz: mv - 300,
    "50 Hz": lambda mv, fs_hz: mv + hum_mv(len(mv), 50, fs_hz),
    "60 Hz": lambda mv, fs_hz: mv + hum_mv(len(mv), 60, fs_hz),
    "mains off frequency": lambda mv, fs_hz: mv + hum_mv(len(mv), 49.7, fs_hz),
    "wander": lambda mv, fs_hz: mv + hum_mv(len(mv), 0.3, fs_hz, 1.5),
}


def test_every_beat_is_found_from_the_first(clean):
    assert errors(clean.times_s, beats_of(clean.ecg_mv, clean.fs_hz)[0]) == (0, 0)


@pytest.mark.parametrize("change", CHANGES)
def test_gain_polarity_offset_and_hum_leave_the_same_beats(clean, change):
    times_s, labels = beats_of(clean.ecg_mv, clean.fs_hz)
    changed_s, changed_labels = beats_of(CHANGES[change](clean.ecg_mv, clean.fs_hz), clean.fs_hz)
    assert changed_labels == labels
    assert np.abs(changed_s - times_s).max() < 0.0045


@pytest.mark.parametrize("gain", [0.2, 5, -1])
def test_a_sudden_change_of_gain_costs_at_most_a_beat(clean, gain):
    ecg_mv = clean.ecg_mv - np.median(clean.ecg_mv)
    ecg_mv[clean.at(60, 999)] *= gain
    assert sum(errors(clean.times_s, beats_of(ecg_mv, clean.fs_hz)[0])) <= 1


@pytest.mark.parametrize("start_s", [0, 0.5, 60])
@pytest.mark.parametrize("kind", ["spike", "pulse", "decay", "burst"])
def test_detection_is_back_within_five_seconds_of_a_huge_transient(clean, start_s, kind):
    time_s = np.arange(round(clean.fs_hz)) / clean.fs_hz
    shapes = {
        "spike": time_s < 0.02,
        "pulse": -1.0 * (time_s < 0.5),
        "decay": np.exp(-time_s / 0.15),
        "burst": np.sin(2 * np.pi * 12 * time_s),
    }
    ecg_mv = clean.ecg_mv.copy()
    ecg_mv[clean.at(start_s, start_s + 1)] += 50 * np.ptp(ecg_mv) * shapes[kind]
    found_s, _ = beats_of(ecg_mv, clean.fs_hz)
    lost = (start_s - 1, start_s + 5)
    assert errors(outside(clean.times_s, *lost), found_s)[0] == 0
    assert errors(clean.times_s, outside(found_s, *lost))[1] == 0


@pytest.mark.parametrize("length_s", [0.004, 0.05, 1, 60])
@pytest.mark.parametrize("phase_s", [0, 0.1, 0.3, 0.5])
def test_a_gap_loses_only_the_beats_in_it(clean, length_s, phase_s):
    start_s = clean.times_s[30] + phase_s
    ecg_mv = clean.ecg_mv.copy()
    ecg_mv[clean.at(start_s, start_s + length_s)] = np.nan
    ecg_mv[clean.at(start_s + length_s, 999)] += 3 * (length_s > 0.02)
    found_s, _ = beats_of(ecg_mv, clean.fs_hz)
    assert (
        errors(outside(clean.times_s, start_s - 0.09, start_s + length_s + 0.11), found_s)[0] == 0
    )
    assert errors(clean.times_s, found_s)[1] == 0


@pytest.mark.parametrize("hz", [0, 49.7, 50, 50.3, 60, 100, 120])
@pytest.mark.parametrize("amplitude_mv", [0.5, 2])
@pytest.mark.parametrize("fs_hz", [250, 360])
def test_a_flat_line_or_hum_alone_has_no_beats(hz, amplitude_mv, fs_hz):
    assert beats_of(hum_mv(60 * fs_hz + 17, hz, fs_hz, amplitude_mv), fs_hz)[1] == ""


@pytest.mark.parametrize("noise_mv", [0.005, 0.015, 0.03])
@pytest.mark.parametrize("smoothing", [0.1, 1, 3])
def test_no_beats_come_from_the_noise_after_the_heart_stops(clean, noise_mv, smoothing):
    stop_s = clean.times_s[60] + 0.45
    beating_mv = clean.ecg_mv[clean.at(0, stop_s)]
    ecg_mv = np.r_[beating_mv, np.full(round(600 * clean.fs_hz), beating_mv[-1])]
    noise = gaussian_filter1d(np.random.default_rng(1).normal(size=len(ecg_mv)), smoothing)
    found_s, _ = beats_of(ecg_mv + noise_mv * noise / noise.std(), clean.fs_hz)
    assert errors(clean.times_s[:61], found_s) == (0, 0)


@pytest.mark.parametrize("noise_mv", [0.005, 0.03, 0.1])
def test_steady_noise_alone_has_no_beats(noise_mv):
    assert beats_of(np.random.default_rng(2).normal(0, noise_mv, 300 * FS_HZ))[1] == ""


@pytest.mark.parametrize("p_mv", [0.1, 0.2])
def test_p_waves_that_go_on_alone_are_not_beats(p_mv):
    times_s = sinus_times_s(120)
    ecg_mv = ecg_from_beats(times_s[:60], None, 120)
    away_s = np.arange(len(ecg_mv))[:, None] / FS_HZ - (times_s[60:] - 0.16)
    ecg_mv += p_mv * np.exp(-0.5 * (away_s / 0.022) ** 2).sum(axis=1)
    assert errors(times_s[:60], beats_of(ecg_mv)[0]) == (0, 0)


@pytest.mark.parametrize("bpm", [30, 45, 75, 130, 180, 220])
@pytest.mark.parametrize("t_wave_mv", [0.3, 1.2, -1.2, 1.6])
def test_one_beat_per_beat_at_any_rate_and_with_tall_t_waves(bpm, t_wave_mv):
    ecg_mv, times_s = sinus(90, bpm, t_wave_mv=t_wave_mv)
    found_s, labels = beats_of(ecg_mv)
    assert errors(times_s, found_s) == (0, 0)
    assert set(labels) == {"N"}


@pytest.mark.parametrize("height", [1.0, 1.3])
@pytest.mark.parametrize("width_s", [0.04, 0.055])
def test_peaked_t_waves_added_to_a_record_are_not_beats(clean, height, width_s):
    away_s = np.arange(len(clean.ecg_mv))[:, None] / clean.fs_hz - (clean.times_s + 0.28)
    r_mv = np.median(clean.ecg_mv[np.round(clean.times_s * clean.fs_hz).astype(int)])
    t_waves = np.exp(-0.5 * np.minimum((away_s / width_s) ** 2, 60)).sum(axis=1)
    ecg_mv = clean.ecg_mv + height * (r_mv - np.median(clean.ecg_mv)) * t_waves
    assert errors(clean.times_s, beats_of(ecg_mv, clean.fs_hz)[0]) == (0, 0)


@pytest.mark.parametrize("fs_hz", [100, 128, 1000])
def test_other_sampling_rates_give_the_same_beats(clean, fs_hz):
    ecg_mv = resample_poly(clean.ecg_mv, fs_hz, clean.fs_hz, padtype="line")
    assert errors(clean.times_s, beats_of(ecg_mv, fs_hz)[0]) == (0, 0)


@pytest.mark.parametrize("first_s", [0.1, 0.4, 0.7])
def test_the_beats_of_a_two_second_input_are_found(first_s):
    times_s = np.arange(first_s, 1.9, 0.8)
    assert errors(times_s, beats_of(ecg_from_beats(times_s, None, 2))[0]) == (0, 0)


# Gaussian waves, as (seconds from the beat, standard deviation, millivolts).
COMPLEXES = {
    "narrow": [(0, 0.01, 1.2), (0.03, 0.009, -0.25)],
    "R as tall as S": [(-0.015, 0.01, 1), (0.015, 0.01, -1)],
    "two equal peaks": [(-0.025, 0.012, 1), (0.025, 0.012, 1)],
    "flat top": [(-0.022, 0.022, 0.8), (0.022, 0.022, 0.8)],
}


@pytest.mark.parametrize("waves", COMPLEXES)
@pytest.mark.parametrize("fs_hz", [128, 250, 360, 1000])
def test_intervals_are_exact_to_a_millisecond(waves, fs_hz):
    rng = np.random.default_rng(3)
    times_s = sinus_times_s(60)
    away_s = np.arange(60 * fs_hz)[:, None] / fs_hz - times_s
    ecg_mv = rng.normal(0, 0.02, len(away_s))
    for centre_s, width_s, height_mv in COMPLEXES[waves]:
        wave = np.exp(-0.5 * np.minimum(((away_s - centre_s) / width_s) ** 2, 60))
        ecg_mv += wave @ (height_mv * rng.normal(1, 0.03, len(times_s)))
    found_s, _ = beats_of(ecg_mv, fs_hz)
    error_ms = 1000 * (np.diff(found_s) - np.diff(times_s))
    assert np.sqrt(np.mean(error_ms**2)) < (1 if waves == "narrow" else 2)


def test_a_beat_is_timed_at_its_r_peak():
    ecg_mv, times_s = sinus(60)
    assert np.abs(beats_of(ecg_mv)[0] - times_s).max() < 0.002


@pytest.mark.parametrize("rr_s", [1.5, 2.2])
@pytest.mark.parametrize(("wide_mv", "gain"), [(0.3, 0.5), (0.5, 1)])
def test_a_slow_rhythm_is_found_when_small_paced_beats_stop(wide_mv, gain, rr_s):
    paced_s, own_s = np.arange(0.4, 30, 0.75), np.arange(31.4, 59.5, rr_s)
    widths = (np.arange(60 * FS_HZ)[:, None] / FS_HZ - paced_s) / 0.025
    paced_mv = wide_mv * (np.exp(-(widths**2)) - 0.6 * np.exp(-((widths - 2) ** 2))).sum(axis=1)
    found_s, _ = beats_of(paced_mv + gain * ecg_from_beats(own_s, None, 60))
    assert errors(own_s, found_s[found_s > 31]) == (0, 0)
