"""Logistic and Cox regression on one predictor. Every value passed in is one person's.

Intervals are from the profile likelihood, and p from the likelihood ratio. Wald's, which libraries
print, fail where a predictor parts the outcomes completely, as the clusters of Durin et al. did.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from ecgpatch.arrays import Bools, Floats
from ecgpatch.research.statistics import SIGNIFICANCE, Estimate

FEWEST_PEOPLE = 5  # With fewer, the likelihood ratio is far from its chi-squared distribution.
_INTERVAL_DROP = float(stats.chi2.isf(SIGNIFICANCE, 1)) / 2
_CERTAIN_LOGIT = 40  # The chance at this logit is 1, to a double's precision.
_DECIMALS = 7  # Of a standard deviation. Closer values count as equal.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Regression:
    ratio: Estimate
    """Of the odds or hazards: for a positive test, or for each standard deviation of a measure.
    It is 0 or infinite where the predictor parts the outcomes, and one end of its interval too."""
    p: float = math.nan
    reason: str | None = None
    """Why there is no ratio."""

    @property
    def separated(self) -> bool:
        return self.ratio.value in (0, math.inf)


def logistic(predictor: Floats | Bools, outcome: Bools) -> Regression:
    """The odds ratio of the outcome."""
    if min(outcome.sum(), (~outcome).sum()) < FEWEST_PEOPLE:
        return _none(f"it needs {FEWEST_PEOPLE} people with the outcome and as many without")
    if reason := _why_unusable(predictor):
        return _none(reason)
    x = _scaled(predictor)

    def log_likelihood(slope: float) -> float:
        reach = abs(slope) * np.abs(x).max() + _CERTAIN_LOGIT
        intercept = optimize.brentq(
            lambda a: special.expit(a + slope * x).sum() - outcome.sum(), -reach, reach, maxiter=500
        )
        return float(special.log_expit(np.where(outcome, 1, -1) * (intercept + slope * x)).sum())

    cases, controls = x[outcome], x[~outcome]
    return _fit(log_likelihood, x, cases.min() >= controls.max(), cases.max() <= controls.min())


def cox(predictor: Floats | Bools, follow_up: Floats, event: Bools) -> Regression:
    """The hazard ratio, with Efron's rule for ties.

    ``follow_up`` is the time to the event, or to the last contact for those without one. They are
    still at risk of an event at that very time.
    """
    if event.sum() < FEWEST_PEOPLE:
        return _none(f"it needs {FEWEST_PEOPLE} people with the outcome")
    if reason := _why_unusable(predictor):
        return _none(reason)
    # Latest first, and events last among ties, so that each risk set is a prefix.
    order = np.lexsort((event, -follow_up))
    x, times, (events,) = _scaled(predictor)[order], -follow_up[order], np.nonzero(event[order])
    risk_ends = times.searchsorted(times[events], "right") - 1
    _, firsts, tie, sizes = np.unique(
        times[events], return_index=True, return_inverse=True, return_counts=True
    )
    share_gone = (np.arange(len(events)) - firsts[tie]) / sizes[tie]

    def log_likelihood(slope: float) -> float:
        at_risk = np.logaddexp.accumulate(slope * x)[risk_ends]
        tied = np.logaddexp.reduceat(slope * x[events], firsts)[tie]
        efron = np.log1p(-share_gone * np.exp(tied - at_risk))
        return float((slope * x[events] - at_risk - efron).sum())

    highest, lowest = (
        bool((x[events] == extreme.accumulate(x)[risk_ends]).all())
        for extreme in (np.maximum, np.minimum)
    )
    if highest and lowest:
        return _none("all who were still followed at the first event have the same value")
    return _fit(log_likelihood, x, highest, lowest)


def _none(reason: str) -> Regression:
    return Regression(Estimate(), reason=reason)


def _why_unusable(predictor: Floats | Bools) -> str | None:
    _, counts = np.unique(predictor, return_counts=True)
    if predictor.dtype == bool and len(predictor) - counts.max() < FEWEST_PEOPLE:
        return f"it needs {FEWEST_PEOPLE} people with a positive test and as many with a negative"
    if len(predictor) - counts.max() < FEWEST_PEOPLE:
        return f"it needs {FEWEST_PEOPLE} people who differ from the commonest value"
    return None


def _scaled(predictor: Floats | Bools) -> Floats:
    x = np.asarray(predictor, np.float64)
    return x if predictor.dtype == bool else ((x - x.mean()) / x.std(ddof=1)).round(_DECIMALS)


def _fit(
    log_likelihood: Callable[[float], float], x: Floats, ever_rising: bool, ever_falling: bool
) -> Regression:
    """Maximise a concave log likelihood. The flags say that its maximum is at an infinite slope."""

    def height(place: float) -> float:
        """The slope is sinh(place), so that one search covers small slopes and vast ones."""
        return log_likelihood(math.sinh(place))

    edge = math.asinh(2 * _CERTAIN_LOGIT / np.diff(np.unique(x)).min())
    if ever_rising or ever_falling:
        best = edge if ever_rising else -edge
    else:
        best = optimize.minimize_scalar(
            lambda place: -height(place), bounds=(-edge, edge), options={"xatol": _TOLERANCE}
        ).x
    top = height(best)

    def bound(end: float) -> float:
        if best == end:
            return end
        return float(optimize.brentq(lambda at: top - height(at) - _INTERVAL_DROP, best, end))

    places = np.array([best, bound(-edge), bound(edge)])
    with np.errstate(over="ignore"):
        ratios = np.exp(np.sinh(np.where(abs(places) == edge, np.copysign(np.inf, places), places)))
    p = stats.chi2.sf(2 * (top - height(0)), 1)
    return Regression(Estimate(*map(float, ratios)), float(p))
