import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import butter, sosfilt
from scipy.stats import linregress

from ecgpatch import InputError
from ecgpatch.research import divergence, irregularity, irregularity_test, vf_indices
from ecgpatch.research.episodes import characterise
from ecgpatch.research.surrogates import iaaft, p_of_exceeding, phase_randomised
from tests.host.reference.series import henon


def sine(frequency_hz, fs_hz=250, duration_s=3, phase=0.0):
    return np.sin(2 * np.pi * frequency_hz * np.arange(int(duration_s * fs_hz)) / fs_hz + phase)


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def lorenz():
    def flow(_, s):
        return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]

    times = 5 + 0.01 * np.arange(1200)
    return solve_ivp(flow, (0, times[-1]), [1, 1, 20], t_eval=times, rtol=1e-8).y[0]


@pytest.mark.parametrize("fs_hz", [125, 128, 130.1, 250, 360, 1000])
@pytest.mark.parametrize("phase", [0, 1, 2])
def test_a_5_hz_sine_gives_5_hz_and_kurtosis_1_5(fs_hz, phase):
    indices = vf_indices(sine(5, fs_hz, phase=phase), fs_hz)
    assert indices.dominant_hz == 5
    assert indices.kurtosis == pytest.approx(1.5, abs=0.01)
    assert indices.skewness == pytest.approx(0, abs=0.01)
    assert indices.regularity > 0.95


def test_offset_scale_and_wander_do_not_move_the_indices():
    moved = vf_indices(0.2 * (sine(5) + 2 * sine(0.25, phase=1)) + 300, 250)
    assert moved.dominant_hz == 5
    assert moved.kurtosis == pytest.approx(1.5, abs=0.06)


def test_a_harmonic_is_organised_but_not_regular():
    indices = vf_indices(sine(5) + 0.7 * sine(10), 250)
    assert indices.regularity == pytest.approx(0.96 / (1 + 0.7**2), abs=0.02)
    assert indices.organization > 0.95
    assert vf_indices(sine(5) + 0.7 * sine(12.5), 250).organization < 0.7


def test_noise_is_gaussian_and_irregular():
    indices = vf_indices(noise(384), 128)
    assert indices.kurtosis == pytest.approx(3, abs=0.5)
    in_band = sosfilt(butter(4, (3, 15), "band", fs=128, output="sos"), noise(384))
    assert vf_indices(in_band, 128).regularity < 0.4
    assert indices.sample_entropy > 1.8


@pytest.mark.parametrize("frequency_hz", [1.75, 2.25, 2.875, 15.125, 25])
def test_vf_outside_the_band_has_a_reason_in_place_of_its_shares(frequency_hz):
    character = characterise(sine(frequency_hz), 250)
    assert (character.regularity, character.organization) == (None, None)
    assert character.dominant_hz == pytest.approx(frequency_hz, abs=0.13)
    assert f"from 3 to 15 Hz, not {character.dominant_hz:.2f}" in character.indices_reason
    assert character.kurtosis is not None


@pytest.mark.parametrize("frequency_hz", [3, 15])
def test_the_edges_are_in_the_band(frequency_hz):
    character = characterise(sine(frequency_hz), 250)
    assert character.regularity > 0.9
    assert character.indices_reason is None


def test_skewness_follows_polarity():
    peaked = np.exp(sine(5))
    assert vf_indices(peaked, 250).skewness > 0.3
    assert vf_indices(-peaked, 250).skewness < -0.3


def test_only_the_first_three_seconds_are_read():
    assert vf_indices(np.append(sine(5), [np.nan, 9]), 250) == vf_indices(sine(5), 250)


@pytest.mark.parametrize(
    ("ecg_mv", "fs_hz", "cause"),
    [
        (sine(5, duration_s=2), 250, "3 s of ECG are needed"),
        (np.append(np.nan, sine(5)), 250, "gap"),
        (np.full(750, 0.3), 250, "flat"),
        (np.linspace(0, 1, 750), 250, "flat"),
        (sine(5), 0, "fs_hz"),
        (sine(5), math.nan, "fs_hz"),
        (sine(5), 30, "at least 60"),
        ([[1, 2]], 250, "one-dimensional"),
    ],
)
def test_unusable_ecg_is_refused_by_cause(ecg_mv, fs_hz, cause):
    with pytest.raises(InputError, match=cause):
        vf_indices(ecg_mv, fs_hz)


@pytest.mark.parametrize("frequency_hz", [4.3, 5, 5.13])
def test_close_states_of_a_sine_stay_as_close(frequency_hz):
    assert irregularity(sine(frequency_hz)[:600]) == pytest.approx(1, abs=0.15)


def test_later_distance_depends_on_initial_distance_only_if_deterministic():
    # 13 steps, so that the later vector shares no sample with the initial one.
    assert irregularity(lorenz(), steps=13, cut=0.3) > 0.5
    for seed in range(5):
        assert irregularity(noise(600, seed), steps=13, cut=0.3) == pytest.approx(0, abs=0.15)


def test_too_few_pairs_give_their_count_and_no_k():
    test = irregularity_test(noise(600))
    assert test.pairs == 0
    assert np.isnan([test.k, test.p, irregularity(noise(600)), irregularity(np.ones(600))]).all()


def narrow_band(seed):
    """Like coarse VF, and stationary, so that k's spread over seeds is its true error."""
    return sosfilt(butter(2, (3.5, 4.5), "band", fs=250, output="sos"), noise(1600, seed))[1000:]


def test_the_standard_error_does_not_understate_the_spread_of_k(monkeypatch):
    monkeypatch.setattr(divergence, "MAX_STANDARD_ERROR", math.inf)
    tests = [irregularity_test(narrow_band(seed), surrogates=1) for seed in range(40)]
    k, error = np.array([(test.k, test.standard_error) for test in tests if not test.reason]).T
    assert len(k) > 35
    assert k.std() < np.sqrt(np.mean(error**2)) < 2 * k.std()


def test_a_k_that_is_mostly_noise_gives_way_to_its_error_and_a_reason():
    tests = [irregularity_test(narrow_band(seed), surrogates=1) for seed in range(12)]
    noisy = [test for test in tests if test.standard_error > 0.38]
    assert 0 < len(noisy) < len(tests)
    for test in noisy:
        assert test.pairs >= 50
        assert "mostly noise" in test.reason
        assert np.isnan([test.k, test.intercept, test.surrogate_k, test.p]).all()
    assert [math.isnan(irregularity(narrow_band(seed))) for seed in range(12)] == [
        test.reason is not None for test in tests
    ]


def test_the_limit_on_the_error_is_not_applied_to_a_k_of_another_scale():
    # Neighbours in Hénon's map part by e^0.42 a step, so k is large, and its error over 0.38.
    k = irregularity(henon(600), dim=2, delay=1, steps=5)
    assert k == pytest.approx(math.exp(5 * 0.42), rel=0.6)


def test_the_line_and_its_jackknife_are_those_of_the_definition():
    samples = lorenz()[:600]
    scaled = samples / samples.std()
    vectors = np.column_stack([scaled[3 * axis : 588 + 3 * axis] for axis in range(5)])
    i, j = np.triu_indices(585, 1)
    initial, later = (np.linalg.norm(vectors[i + s] - vectors[j + s], axis=1) for s in (0, 3))
    bins = (1000 * initial / initial.max()).astype(int)

    def line(pairs):
        """Each pair stands at its bin's mean, which weights the bin by its pairs."""
        pairs = pairs & (bins < 10)
        means = {b: initial[pairs & (bins == b)].mean() for b in set(bins[pairs])}
        return linregress([means[b] for b in bins[pairs]], later[pairs])

    slopes = [line((i * 20 // 585 != b) & (j * 20 // 585 != b)).slope for b in range(20)]
    test, whole = irregularity_test(7 * samples, surrogates=1), line(True)
    assert (test.k, test.intercept) == pytest.approx((whole.slope, whole.intercept))
    assert test.standard_error == pytest.approx(math.sqrt(19 * np.var(slopes)))


def test_k_does_not_depend_on_unit_or_offset():
    assert irregularity(1000 * lorenz() + 7) == pytest.approx(irregularity(lorenz()))


def test_the_surrogate_test_follows_its_seed():
    samples = lorenz()[:600]
    one, again, other = (irregularity_test(samples, surrogates=5, seed=s) for s in (1, 1, 2))
    assert one == again
    assert one.surrogate_k != other.surrogate_k
    assert one.k == other.k == irregularity(samples)


@pytest.mark.parametrize("length", [600, 601])
def test_surrogates_keep_what_they_should(length):
    series, rng = lorenz()[:length], np.random.default_rng(0)
    amplitudes = np.abs(np.fft.rfft(series))
    (shuffled,) = phase_randomised(series, 1, rng)
    np.testing.assert_allclose(np.abs(np.fft.rfft(shuffled)), amplitudes, atol=1e-8)
    (ranked,) = iaaft(series, 1, rng)
    np.testing.assert_array_equal(np.sort(ranked), np.sort(series))
    error = np.linalg.norm(np.abs(np.fft.rfft(ranked)) - amplitudes)
    assert error < 0.05 * np.linalg.norm(amplitudes)
    assert not np.allclose(shuffled, series)
    assert not np.allclose(ranked, series)


def test_rank_p_counts_the_signal_and_skips_missing_surrogates():
    assert p_of_exceeding(5, np.array([1, 2, 3, np.nan])) == 1 / 4
    assert p_of_exceeding(2, np.array([1.0, 2, 3])) == 3 / 4


@pytest.mark.parametrize("ecg_mv", [[], sine(5, duration_s=1), np.full(900, np.nan), np.zeros(900)])
def test_an_episode_without_usable_ecg_has_reasons_and_no_values(ecg_mv):
    character = asdict(characterise(ecg_mv, 250))
    assert {name for name, value in character.items() if value} == {"indices_reason", "k_reason"}


def test_an_episode_gives_what_its_length_allows():
    short = characterise(sine(5.13, duration_s=2.5), 250)
    assert short.dominant_hz is None
    assert short.k == pytest.approx(1, abs=0.1)
    noisy = characterise(noise(750), 250)
    assert (noisy.k, noisy.k_pairs) == (None, 0)
    assert "close pairs" in noisy.k_reason
    assert json.loads(json.dumps(asdict(noisy), allow_nan=False))["kurtosis"] == noisy.kurtosis
