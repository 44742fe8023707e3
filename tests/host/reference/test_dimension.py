"""PD2i on series whose dimension is known."""

import numpy as np
import pytest

import ecgpatch
from ecgpatch import reference, synthetic
from tests.host.reference import series

both = pytest.mark.parametrize("pd2i", [reference.pd2i, ecgpatch.pd2i], ids=["reference", "core"])


@both
@pytest.mark.parametrize(
    ("make", "dimension"), [(series.sine, 1), (series.torus, 2), (series.lorenz, 2.06)]
)
def test_the_mean_is_the_known_dimension(pd2i, make, dimension):
    values = pd2i(make(4096))
    assert np.nanmean(values) == pytest.approx(dimension, rel=0.08)
    assert np.isfinite(values).mean() > 0.5


@both
def test_linked_series_each_keep_their_dimension(pd2i):
    parts = [make(1500) for make in (series.sine, series.torus, series.lorenz, series.noise)]
    sine, torus, lorenz, noise = np.nanmean(pd2i(np.concatenate(parts)).reshape(4, -1), axis=1)
    assert sine == pytest.approx(1, abs=0.1)
    assert torus == pytest.approx(2, abs=0.2)
    assert lorenz == pytest.approx(2.06, abs=0.2)
    assert noise > 4


@pytest.mark.parametrize(
    ("window", "means"),
    [(None, [1.04, 2.09, 2.08, 10.2, 3.26]), (1024, [1.05, 2.33, 2.24, 8.23, 5.31])],
)
def test_linked_series_read_as_the_docs_say_even_where_that_is_wrong(window, means):
    makers = series.sine, series.torus, series.lorenz, series.noise, series.henon
    values = ecgpatch.pd2i(np.concatenate([make(1500) for make in makers]), window)
    # The Lorenz orbit is chaotic, so its last digits vary with the integrator's build.
    assert np.nanmean(values.reshape(5, -1), axis=1) == pytest.approx(means, rel=0.08)


@both
@pytest.mark.parametrize("window", [None, 1024])
def test_a_slow_drift_has_estimates(pd2i, window):
    drift_ms = 150 * np.sin(2 * np.pi * np.arange(3000) / 700)
    rr_ms = 800 + drift_ms + np.random.default_rng(0).normal(0, 1, 3000)
    assert np.isfinite(pd2i(rr_ms, window)).mean() >= 0.1


@both
@pytest.mark.parametrize("window", [None, 1024])
def test_white_noise_is_never_low(pd2i, window):
    values = pd2i(series.noise(4096), window)
    assert np.nanmin(values) > 4
    assert np.isfinite(values).mean() > 0.5


@both
def test_a_change_of_heart_rate_is_a_low_dimension_unless_the_stationary_rule_is_set(pd2i):
    rr_ms = synthetic.sinus_rr_ms(1500) / 4 + np.interp(np.arange(1500), [1000, 1300], [900, 300])
    assert np.nanmin(pd2i(rr_ms, 1024)) < 1.4 < np.nanmin(pd2i(rr_ms, 1024, stationary=True))


@both
def test_a_short_cycle_has_dimension_zero(pd2i):
    assert set(pd2i(np.tile([780, 800, 830, 810, 790], 60))[11:]) == {0}


@both
@pytest.mark.parametrize(
    "rr_ms",
    [[], series.sine(255), [800] * 400, [1, 8000] * 200, np.tile([797, 797, 805, 797, 805], 80)],
    ids=["empty", "short", "constant", "alternating", "rounded to 128 Hz"],
)
def test_what_has_no_dimension_has_no_value(pd2i, rr_ms):
    values = pd2i(rr_ms)
    assert len(values) == len(rr_ms)
    assert np.isnan(values).all()


@both
def test_the_running_form_sees_its_window_and_nothing_else(pd2i):
    rr_ms = np.concatenate([series.noise(400), series.sine(400)])
    values = pd2i(rr_ms, 300)
    assert np.isnan(values[:255]).all()
    assert values[-1] == pytest.approx(pd2i(rr_ms[-300:])[-1])
    np.testing.assert_allclose(values[:600], pd2i(rr_ms[:600], 300))
