"""The tests that the papers compare groups with. Every value passed in is one person's."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy import optimize, stats

from ecgpatch.arrays import Bools, Floats

SIGNIFICANCE = 0.05
_Z = float(stats.norm.isf(SIGNIFICANCE / 2))
_RESAMPLES = 9999
_FARTHEST_SHIFT = 10  # In ranges of the values. An interval that wide says nothing.
_EDGE = 1e-9
_TIE_DECIMALS = 9
_FEWEST_PAIRS = 6  # With fewer, even a change in everyone is not significant.


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval; NaN where the data give none."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def __format__(self, spec: str) -> str:
        if math.isnan(self.value):
            return "none"
        value = "infinite" if math.isinf(self.value) else format(self.value, spec)
        if math.isnan(self.low):
            return value
        return f"{value} ({self.low:{spec}} to {self.high:{spec}})"


def share(count: int, total: int) -> Estimate:
    """With Wilson's interval."""
    if not total:
        return Estimate()
    low, high = stats.binomtest(count, total).proportion_ci(1 - SIGNIFICANCE, "wilson")
    return Estimate(count / total, float(low), float(high))


@dataclass(frozen=True)
class Contingency:
    """A yes-or-no test against a yes-or-no outcome."""

    true_positive: int
    false_positive: int
    false_negative: int
    true_negative: int

    @classmethod
    def count(cls, positive: Bools, outcome: Bools) -> "Contingency":
        return cls(
            int((positive & outcome).sum()),
            int((positive & ~outcome).sum()),
            int((~positive & outcome).sum()),
            int((~positive & ~outcome).sum()),
        )

    @property
    def sensitivity(self) -> Estimate:
        return share(self.true_positive, self.true_positive + self.false_negative)

    @property
    def specificity(self) -> Estimate:
        return share(self.true_negative, self.true_negative + self.false_positive)

    @property
    def positive_predictive_value(self) -> Estimate:
        return share(self.true_positive, self.true_positive + self.false_positive)

    @property
    def negative_predictive_value(self) -> Estimate:
        return share(self.true_negative, self.true_negative + self.false_negative)

    @property
    def relative_risk(self) -> Estimate:
        """Of the outcome after a positive test against a negative one, with Katz's interval."""
        positives = self.true_positive + self.false_positive
        negatives = self.true_negative + self.false_negative
        if not positives or not negatives:
            return Estimate()
        risk = stats.contingency.relative_risk(
            self.true_positive, positives, self.false_negative, negatives
        )
        if 0 in astuple(self):  # Katz's approximation fails there.
            return Estimate(float(risk.relative_risk))
        low, high = risk.confidence_interval(1 - SIGNIFICANCE)
        return Estimate(float(risk.relative_risk), float(low), float(high))

    @property
    def fisher_p(self) -> float:
        """Two-sided."""
        rows = [self.true_positive, self.false_positive], [self.false_negative, self.true_negative]
        return float(stats.fisher_exact(np.array(rows)).pvalue)


def auc(cases: Floats, controls: Floats) -> Estimate:
    """The chance that a case scores above a control, ties counting half.

    The interval is Newcombe's (2006, method 5). Unlike a bootstrap's, it does not shrink to a
    point when a few people happen to separate perfectly.
    """
    pairs = len(cases) * len(controls)
    if not pairs:
        return Estimate()
    ranks = stats.rankdata(np.concatenate([cases, controls]))[: len(cases)]
    area = float(ranks.sum() - len(cases) * (len(cases) + 1) / 2) / pairs
    others = (len(cases) + len(controls)) / 2 - 1

    def beyond(true: float) -> float:
        inflation = 1 + others * ((1 - true) / (2 - true) + true / (1 + true))
        return abs(area - true) - _Z * math.sqrt(true * (1 - true) * inflation / pairs)

    inner = min(max(area, _EDGE), 1 - _EDGE)
    low = optimize.brentq(beyond, 0, inner) if area > 0 else 0
    high = optimize.brentq(beyond, inner, 1) if area < 1 else 1
    return Estimate(area, float(low), float(high))


def roc(cases: Floats, controls: Floats) -> tuple[Floats, Floats]:
    """The false and true positive rates of calling a score at or above each threshold positive."""
    thresholds = np.append(np.unique(np.concatenate([cases, controls])), np.inf)[::-1]
    false, true = (1 - np.sort(x).searchsorted(thresholds) / len(x) for x in (controls, cases))
    return false, true


def bootstrap_difference(first: Floats, second: Floats, *, seed: int) -> tuple[Estimate, float]:
    """The mean of ``second`` less that of ``first``, and González-González's two-sided p.

    The test resamples both groups as one. The interval holds every shift of ``second`` that the
    same test would not reject, so the two agree. Very small groups reject none, and have none.
    """
    if min(len(first), len(second)) < 2:
        return Estimate(), math.nan
    difference = float(second.mean() - first.mean())
    pooled = np.concatenate([first, second])
    order = pooled.argsort(kind="stable")
    rng = np.random.default_rng(seed)
    one, other = (rng.integers(len(pooled), size=(_RESAMPLES, len(x))) for x in (first, second))
    unshifted, per_shift = (
        values[other].mean(axis=1) - values[one].mean(axis=1)
        for values in (pooled[order] - pooled.min(), order >= len(first))
    )
    slack = _EDGE * np.abs(pooled).max()

    def p_at(shift: float) -> float:
        extreme = np.abs(unshifted - shift * per_shift) >= abs(difference - shift) - slack
        return (1 + int(extreme.sum())) / (1 + _RESAMPLES)

    reach = _FARTHEST_SHIFT * float(np.ptp(pooled))
    ends = difference - reach, difference + reach
    if max(map(p_at, ends)) >= SIGNIFICANCE:
        return Estimate(difference), p_at(0)
    low, high = (
        float(optimize.bisect(lambda shift: p_at(shift) - SIGNIFICANCE, difference, end))
        for end in ends
    )
    return Estimate(difference, low, high), p_at(0)


def anova_p(groups: Sequence[Floats]) -> float:
    """One-way, over the groups that have at least two values."""
    usable = [group for group in groups if len(group) > 1]
    if len(usable) < 2 or not any(np.ptp(group) for group in usable):
        return math.nan
    return float(stats.f_oneway(*usable).pvalue)


def paired_p(differences: Floats) -> float:
    """Wilcoxon's two-sided signed-rank test."""
    if len(differences) < _FEWEST_PAIRS:
        return math.nan
    moved = differences.round(_TIE_DECIMALS)
    return float(stats.wilcoxon(moved[moved != 0]).pvalue) if np.count_nonzero(moved) > 1 else 1.0


def rank_correlation(x: Floats, y: Floats) -> float:
    """Spearman's."""
    if len(x) < 3 or not np.ptp(x) or not np.ptp(y):
        return math.nan
    return float(stats.spearmanr(x, y).statistic)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted for having made all of these tests. A NaN is no test."""
    made = sorted((p, index) for index, p in enumerate(p_values) if not math.isnan(p))
    adjusted = [math.nan] * len(p_values)
    highest = 0.0
    for rank, (p, index) in enumerate(made):
        highest = max(highest, min(1.0, p * (len(made) - rank)))
        adjusted[index] = highest
    return adjusted


def format_p(p: float) -> str:
    if math.isnan(p):
        return "none"
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def decimals_for(values: Floats) -> int:
    """Enough to show three figures of a typical value."""
    scale = max(float(np.abs(values).mean()), float(values.std()))
    return max(0, 2 - math.floor(math.log10(scale))) if scale else 0


def mean_and_sd(values: Floats) -> str:
    if not len(values):
        return "none"
    decimals = decimals_for(values)
    spread = f" ± {values.std(ddof=1):,.{decimals}f}" if len(values) > 1 else ""
    return f"{values.mean():,.{decimals}f}{spread} (n = {len(values)})"
