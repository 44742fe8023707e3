"""The core's measures against the reference, and what both make of bad arguments."""

from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecgpatch
from ecgpatch import InputError, reference, synthetic
from tests.host.reference import series

SHAPES = {
    "noise": lambda rng, count: rng.uniform(-1, 1, count),
    "walk": lambda rng, count: np.sin(np.cumsum(rng.normal(0, 0.1, count))),
    "ecg": lambda rng, count: np.resize(series.strip_mv(), count) / 2,
    "two levels": lambda rng, count: rng.choice([-1.0, 1.0], count),
    "alternating": lambda rng, count: (-1.0) ** np.arange(count),
    "constant": lambda rng, count: np.ones(count),
}
shapes = st.sampled_from(sorted(SHAPES))
seeds = st.integers(0, 2**32)


def assert_same_rqa(samples, *arguments, **options):
    core = asdict(ecgpatch.rqa(samples, *arguments, **options))
    expected = asdict(reference.rqa(samples, *arguments, **options))
    assert core == pytest.approx(expected, abs=2e-4, nan_ok=True)
    for share in "recurrence", "determinism", "laminarity":
        assert core[share] == pytest.approx(expected[share], abs=1e-9, nan_ok=True)


@settings(max_examples=250)
@given(
    shapes,
    seeds,
    st.integers(0, 300),
    st.sampled_from([1e-6, 3.0, 100, 8191, 32767, 1e9]),
    st.booleans(),
    st.tuples(st.integers(1, 20), st.integers(1, 5)),
    st.floats(0.01, 5),
    st.tuples(st.integers(2, 5), st.integers(1, 70)),
)
def test_rqa_agrees(shape, seed, count, scale, whole, embedding, radius, lines):
    samples = scale * SHAPES[shape](np.random.default_rng(seed), count)
    samples = np.rint(samples) if whole else samples
    assert_same_rqa(samples, *embedding, radius * scale, min_line=lines[0], theiler=lines[1])


def test_rqa_counts_more_lines_than_fit_16_bits():
    assert_same_rqa(np.random.default_rng(0).integers(0, 2, 3000), 1, 1, 0.5)


def test_rqa_takes_100_000_samples_that_all_recur():
    result = ecgpatch.rqa(np.zeros(100_000), 1, 1, 1)
    assert (result.recurrence, result.laminarity) == (1, 1)
    assert result.entropy == pytest.approx(np.log(99_998), abs=1e-4)


@pytest.mark.parametrize(("scale", "offset"), [(1e-3, 0), (1e-6, 0), (1e-3, 300), (1, 1e6), (7, 0)])
def test_rqa_does_not_depend_on_the_unit(scale, offset):
    strip_uv = 5 * np.rint(200 * series.strip_mv())  # many distances equal the radius
    scaled = ecgpatch.rqa(scale * strip_uv + offset, radius=scale * 50)
    assert scaled == ecgpatch.rqa(strip_uv, radius=50)


def test_an_outlier_costs_rqa_no_precision():
    assert_same_rqa(np.append(series.strip_mv()[:600], 1e5), 4, 2, 0.02)


@pytest.mark.parametrize("step", [20_000, 1e9, 1e12, 1e15])
def test_rqa_keeps_its_ties_on_both_sides_of_a_vast_step(step):
    samples = np.random.default_rng(0).integers(0, 7, 300) + step * (np.arange(300) % 100 < 40)
    assert_same_rqa(samples, 2, 1, 5)  # as in 3, 4, 5


@given(shapes, seeds, st.integers(0, 200), st.sampled_from([3, 40, 3990]), st.booleans())
def test_scaling_index_agrees(shape, seed, count, spread_ms, whole):
    rr_ms = 4010 + spread_ms * SHAPES[shape](np.random.default_rng(seed), count)
    rr_ms = np.rint(rr_ms) if whole else rr_ms
    for radii in {}, {"r2_ms": 25}:
        expected = reference.scaling_index(rr_ms, **radii)
        assert ecgpatch.scaling_index(rr_ms, **radii) == pytest.approx(expected, abs=1e-4)


def assert_same_pd2i(rr_ms, window):
    for stationary in False, True:
        core = ecgpatch.pd2i(rr_ms, window, stationary=stationary)
        expected = reference.pd2i(rr_ms, window, stationary=stationary)
        assert np.mean(np.isnan(core) != np.isnan(expected)) <= 0.001
        assert not (abs(core - expected) > 0.001).any()


@settings(max_examples=20)
@given(shapes, seeds, st.sampled_from([3, 40, 3990]), st.sampled_from([None, 256, 1024]))
def test_pd2i_agrees(shape, seed, spread_ms, window):
    assert_same_pd2i(4010 + spread_ms * SHAPES[shape](np.random.default_rng(seed), 1100), window)


def test_pd2i_agrees_on_a_healthy_rhythm():
    assert_same_pd2i(synthetic.sinus_rr_ms(10_000), 1024)


@pytest.mark.parametrize("module", [ecgpatch, reference], ids=["core", "reference"])
@pytest.mark.parametrize(
    ("function", "data", "options", "message"),
    [
        ("rqa", [1, np.nan], {}, "item 1 is nan"),
        ("rqa", [[1, 2], [3, 4]], {}, "one-dimensional"),
        ("rqa", ["a"], {}, "real numbers"),
        ("rqa", [1], {"dim": 0}, "dim must be a whole number from 1"),
        ("rqa", [1], {"delay": 1.5}, "delay must be a whole number"),
        ("rqa", [1], {"radius": 0}, "radius must be a positive"),
        ("rqa", [1], {"radius": np.nan}, "radius must be a positive"),
        ("rqa", [1e200], {}, "samples must lie within"),
        ("rqa", [1], {"min_line": 1}, "min_line must be a whole number from 2"),
        ("rqa", [1], {"theiler": 0}, "theiler must be a whole number from 1"),
        ("scaling_index", [800, -1], {}, "item 1 is -1"),
        ("scaling_index", [0.8, 0.81, 0.79], {}, "looks like seconds"),
        ("scaling_index", [800], {"r2_ms": 900}, "twice that"),
        ("pd2i", [800, 9000], {}, "at most 8000"),
        ("pd2i", [800], {"window": 10}, "window must be a whole number from 256"),
        ("pd2i", np.full(200_000, 800), {}, "pass window=1024"),
    ],
)
def test_bad_arguments_are_named(module, function, data, options, message):
    with pytest.raises(InputError, match=message):
        getattr(module, function)(data, **options)


def test_rqa_refuses_more_samples_than_the_core_can_count():
    with pytest.raises(InputError, match="cut them into strips"):
        ecgpatch.rqa(np.zeros(100_001))
