import math

import numpy as np
import pytest
from scipy import stats

from ecgpatch.research.regression import cox, logistic

DROP = stats.chi2.isf(0.05, 1) / 2


@pytest.fixture(scope="module")
def sm():
    return pytest.importorskip("statsmodels.api")


def people(seed, binary):
    """Whole days of follow-up, so that events tie with each other and with last contacts."""
    rng = np.random.default_rng(seed)
    x = rng.random(60) < 0.4 if binary else rng.lognormal(3, 0.5, 60)
    scaled = x.astype(float) if binary else stats.zscore(x, ddof=1)
    event_days, last_days = rng.exponential(10 * np.exp(-0.7 * scaled)), rng.uniform(0, 20, 60)
    return x, scaled, np.ceil(np.minimum(event_days, last_days)), event_days <= last_days


def table(true_positive, false_positive, false_negative, true_negative):
    counts = true_positive, false_positive, false_negative, true_negative
    return np.repeat([True, True, False, False], counts), np.repeat([True, False] * 2, counts)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_logistic_regression_agrees_with_statsmodels(sm, seed, binary):
    x, scaled, _, event = people(seed, binary)
    ours, theirs = logistic(x, event), sm.Logit(event, sm.add_constant(scaled)).fit(disp=0)
    assert ours.ratio.value == pytest.approx(math.exp(theirs.params[1]), rel=1e-5)
    assert ours.p == pytest.approx(theirs.llr_pvalue, rel=1e-4)
    for end in (ours.ratio.low, ours.ratio.high):
        held = sm.GLM(event, np.ones(60), sm.families.Binomial(), offset=math.log(end) * scaled)
        assert theirs.llf - held.fit().llf == pytest.approx(DROP, abs=1e-4)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_cox_regression_agrees_with_statsmodels(sm, seed, binary):
    x, scaled, days, event = people(seed, binary)
    ours, model = cox(x, days, event), sm.PHReg(days, scaled[:, None], event, ties="efron")
    best = model.fit().params
    assert ours.ratio.value == pytest.approx(math.exp(best[0]), rel=1e-5)
    none, *ends = (
        model.loglike(best) - model.loglike(np.log([ratio]))
        for ratio in (1, ours.ratio.low, ours.ratio.high)
    )
    assert ours.p == pytest.approx(stats.chi2.sf(2 * none, 1), rel=1e-4)
    assert ends == pytest.approx([DROP, DROP], abs=1e-4)


def test_the_odds_ratio_of_a_test_is_its_table_s_cross_product():
    fit = logistic(*table(16, 5, 1, 12))  # The chapter's Table 3.
    assert fit.ratio.value == pytest.approx(16 * 12 / 5)
    g_test = stats.chi2_contingency([[16, 5], [1, 12]], False, "log-likelihood")
    assert fit.p == pytest.approx(g_test.pvalue)


def test_durin_s_perfect_table_has_a_lower_bound_and_no_finite_ratio():
    positive, outcome = table(13, 0, 0, 12)
    fit, reverse = logistic(positive, outcome), logistic(~positive, outcome)
    assert fit.separated
    assert fit.ratio.value == fit.ratio.high == math.inf
    assert fit.p < 0.001  # As the paper has it.
    intercepts = np.linspace(-10, 0, 10_001)
    best = -13 * np.log1p(np.exp(-intercepts) / fit.ratio.low) - 12 * np.log1p(np.exp(intercepts))
    assert best.max() == pytest.approx(-DROP, abs=1e-4)
    assert (reverse.ratio.value, reverse.ratio.low) == (0, 0)
    assert reverse.ratio.high == pytest.approx(1 / fit.ratio.low)


def test_one_empty_cell_is_infinite_but_need_not_be_significant():
    fit = logistic(*table(5, 0, 25, 5))
    assert fit.ratio.value == math.inf
    assert fit.ratio.low < 1
    assert fit.p > 0.05


@pytest.mark.parametrize("gap", [1, 1e-6, 0])
def test_a_measure_that_parts_the_outcomes_by_any_gap_is_infinite(gap):
    x = np.concatenate([np.arange(6.0), 5 + gap + np.arange(6)])
    fit = logistic(x, np.arange(12) > 5)
    assert fit.separated
    assert 1 < fit.ratio.low < math.inf


def test_events_on_one_side_alone_give_an_infinite_hazard_ratio():
    positive, days = np.arange(20) < 8, np.arange(20.0)
    fit = cox(positive, days, days < 6)
    assert fit.ratio.value == math.inf
    assert 1 < fit.ratio.low < math.inf
    assert cox(~positive, days, days < 6).ratio.high == pytest.approx(1 / fit.ratio.low)


def test_the_hazard_ratio_does_not_depend_on_order_or_units():
    x, _, days, event = people(0, False)
    other = cox(1e-6 * x[::-1] + 3, days[::-1] / 365, event[::-1])
    assert other.ratio.value == pytest.approx(cox(x, days, event).ratio.value, rel=1e-5)


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda: logistic(*table(4, 0, 0, 30)), "5 people with the outcome"),
        (lambda: logistic(*table(1, 0, 9, 30)), "5 people with a positive test"),
        (lambda: logistic(np.ones(20), np.arange(20) < 9), "commonest value"),
        (lambda: cox(np.arange(20.0), np.arange(20.0), np.arange(20) < 4), "with the outcome"),
        (lambda: cox(np.arange(20) < 9, np.arange(20.0), np.arange(20) > 11), "the same value"),
    ],
)
def test_what_the_people_cannot_show_has_a_reason_and_no_number(fit, cause):
    assert cause in fit().reason
    assert np.isnan([fit().ratio.value, fit().p]).all()
