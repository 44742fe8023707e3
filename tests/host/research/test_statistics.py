import math

import numpy as np
import pytest
from scipy import stats

from ecgpatch import InputError
from ecgpatch.research.clustering import Clustering
from ecgpatch.research.statistics import (
    Contingency,
    anova_p,
    auc,
    bootstrap_difference,
    holm,
    paired_p,
    roc,
    share,
)

RNG = np.random.default_rng(0)
LOW, HIGH = RNG.normal(0, 1, 30), RNG.normal(0.6, 1, 30)


def bootstrap_p(first, second, seed):
    return bootstrap_difference(first, second, seed=seed)[1]


def percent(estimate):
    return round(100 * estimate.value)


@pytest.mark.parametrize(
    ("counts", "sensitivity", "specificity"),
    [((7, 4, 0, 19), 100, 83), ((23, 104, 1, 617), 96, 86), ((17, 3, 0, 13), 100, 81)],
)
def test_skinner_s_table_2(counts, sensitivity, specificity):
    table = Contingency(*counts)
    assert (percent(table.sensitivity), percent(table.specificity)) == (sensitivity, specificity)
    assert table.fisher_p < 0.001


def test_skinner_s_table_3_with_the_standard_relative_risk():
    table = Contingency(16, 5, 1, 12)
    assert percent(table.positive_predictive_value) == 76
    assert percent(table.negative_predictive_value) == 92
    assert table.relative_risk.value == pytest.approx((16 / 21) / (1 / 13))
    assert f"{table.relative_risk:.1f}" == "9.9 (1.5 to 66.1)"


def test_durin_s_table_2():
    inducible = np.arange(25) < 13
    table = Contingency.count(inducible, inducible)
    assert table == Contingency(13, 0, 0, 12)
    assert table.positive_predictive_value.value == table.negative_predictive_value.value == 1
    assert table.fisher_p == pytest.approx(1 / math.comb(25, 12))
    assert f"{table.relative_risk:.1f}" == "infinite"


def test_an_empty_margin_gives_no_value():
    table = Contingency(0, 0, 5, 5)
    assert f"{table.positive_predictive_value:.0%} {table.relative_risk:.1f}" == "none none"
    assert table.fisher_p == 1


def test_wilson_s_interval():
    assert f"{share(81, 263):.4f}" == "0.3080 (0.2553 to 0.3662)"  # Newcombe 1998, table I.


def test_auc_is_mann_whitney_s_u_and_the_area_under_the_curve():
    cases, controls = HIGH.round(1), LOW.round(1)
    area = auc(cases, controls).value
    assert area == pytest.approx(stats.mannwhitneyu(cases, controls).statistic / 900)
    false, true = roc(cases, controls)
    assert np.trapezoid(true, false) == pytest.approx(area)


def test_the_auc_s_interval_covers_the_truth_and_never_collapses():
    rng, truth = np.random.default_rng(1), stats.norm.cdf(1 / math.sqrt(2))
    areas = [auc(rng.normal(1, 1, 15), rng.normal(0, 1, 15)) for _ in range(400)]
    assert 0.92 < np.mean([area.low < truth < area.high for area in areas]) < 0.99
    assert auc(np.array([3.0, 4]), np.array([1.0, 2])).low < 0.5
    assert auc(np.array([1.0, 2]), np.array([3.0, 4])).high > 0.5


def test_bootstrap_and_anova_agree_with_the_t_test_on_normal_data():
    expected = stats.ttest_ind(LOW, HIGH).pvalue
    assert anova_p([LOW, HIGH]) == pytest.approx(expected)
    assert bootstrap_p(LOW, HIGH, seed=0) == pytest.approx(expected, abs=0.01)
    assert bootstrap_p(LOW, HIGH, seed=3) == bootstrap_p(LOW[::-1], HIGH, seed=3)


def test_the_bootstrap_s_interval_is_near_student_s_and_agrees_with_its_p():
    difference, _ = bootstrap_difference(LOW, HIGH, seed=0)
    expected = stats.ttest_ind(HIGH, LOW).confidence_interval()
    assert difference.value == pytest.approx(HIGH.mean() - LOW.mean())
    assert (difference.low, difference.high) == pytest.approx(expected, abs=0.02)
    for end in (difference.low, difference.high):
        assert bootstrap_p(LOW, HIGH - end, seed=0) == pytest.approx(0.05, abs=0.006)


def test_two_against_two_give_a_difference_but_no_interval_and_no_significance():
    difference, p = bootstrap_difference(np.array([1.0, 1]), np.array([9.0, 9]), seed=0)
    assert f"{difference:.0f}" == "8"
    assert p == pytest.approx(2 / 2**4, abs=0.01)


def test_too_few_or_identical_values_are_never_significant():
    same = np.full(5, 0.1)
    assert bootstrap_p(same, same[:3], seed=0) == paired_p(np.zeros(6)) == 1
    assert np.isnan([bootstrap_p(LOW[:1], HIGH, seed=0), anova_p([same, same])]).all()


def test_holm():
    assert holm([0.04, math.nan, 0.01, 0.03]) == pytest.approx(
        [0.06, math.nan, 0.03, 0.06], nan_ok=True
    )


def two_kinds():
    values = np.random.default_rng(0).normal(0, 0.1, (20, 6))
    values[12:, 1:] += 1
    values[:, 0] *= 1e4  # Would drown the rest if they were not standardised.
    return values


def test_the_cluster_that_holds_the_controls_is_negative():
    clustering = Clustering(two_kinds(), np.arange(20) < 6)
    assert [clustering.is_positive(c) for c in clustering.clusters] == [False] * 12 + [True] * 8


@pytest.mark.parametrize("controls", [[], [0, 19]])
def test_without_a_majority_of_controls_no_cluster_is_negative(controls):
    clustering = Clustering(two_kinds(), np.isin(np.arange(20), controls))
    assert clustering.place(np.zeros(6)).positive is None


def test_a_newcomer_joins_the_nearer_cluster_or_is_like_nobody():
    clustering = Clustering(two_kinds(), np.arange(20) < 6)
    placed = [clustering.place(np.full(6, level)) for level in (0.0, 1.0, 9.0)]
    assert [(p.positive, p.outside) for p in placed] == [
        (False, False),
        (True, False),
        (True, True),
    ]


@pytest.mark.parametrize(("people", "cause"), [(2, "more than 2"), (5, "same measures")])
def test_a_cohort_that_cannot_be_clustered_says_why(people, cause):
    with pytest.raises(InputError, match=cause):
        Clustering(np.ones((people, 6)), np.ones(people, bool))
