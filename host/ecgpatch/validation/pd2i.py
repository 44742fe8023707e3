"""The check of a PD2i summary.

Fixed and floating point can disagree on whether to accept an estimate that passes or fails a test
very narrowly, and one estimate can move the minimum a long way. So such an estimate has two
outcomes, every other has one, and each value must be one that those outcomes can give.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgpatch.arrays import Bools, Floats, Ints
from ecgpatch.measure_inputs import PD2I_MIN_INTERVALS
from ecgpatch.records import LABELS, Pd2iSummary, summaries
from ecgpatch.records.signal import normal_intervals
from ecgpatch.reference.dimension import Estimates, estimate
from ecgpatch.validation.compare import (
    LOG2_ERROR,
    MismatchError,
    expect_between,
    expect_close,
    expect_equal,
    half_step,
)
from ecgpatch.validation.inputs import BeatSeries, Inputs, gather_beats

# The plot is in natural logarithms, and half the error in that of a squared radius would do.
_LOG_ERROR = LOG2_ERROR * math.log(2)
_MARGIN_ROUNDINGS = 2.3  # the slope of a half against 1.3 times that of the whole
_FIRST_TAIL_SHARE = 1 / 128

_WINDOW_BEATS = 512, 1024
_MIN_ESTIMATES = 128
_IRREGULAR_DIVISOR = 10
_REGULAR_LOW_ESTIMATES = 50


def slope_tolerance(estimates: Estimates) -> Floats:
    """How far off each may be. Its four slopes are rounded to Q12, and so is their mean."""
    return 2 * half_step(12) + _LOG_ERROR * estimates.slope_sensitivity


def borderline(estimates: Estimates) -> Floats:
    """The margin, for each estimate, within which the core may accept it or not."""
    sensitivity = np.nan_to_num(estimates.margin_sensitivity)
    return _MARGIN_ROUNDINGS * half_step(12) + _LOG_ERROR * sensitivity


@dataclass(frozen=True)
class _Outcomes:
    """The values that each estimate may take, with NaN for none.

    Where the two differ, the strict one is NaN or a cycle's 0, and the lenient one is the slope.
    """

    strict: Floats
    lenient: Floats
    tolerance: Floats

    @classmethod
    def of(cls, estimates: Estimates, *, stationary: bool) -> Self:
        margin = borderline(estimates)
        strict = estimates.accepted(margin, stationary=stationary)
        lenient = estimates.accepted(-margin, stationary=stationary)
        return cls(strict, lenient, np.where(lenient > 0, slope_tolerance(estimates), 0))

    @property
    def lowest(self) -> Floats:
        return np.fmin(self.strict, self.lenient - self.tolerance)

    @property
    def highest(self) -> Floats:
        return self.lenient + self.tolerance


def verify(summary: Pd2iSummary, inputs: Inputs, settings: Mapping[str, int]) -> None:
    """``settings`` are all that are known, since the first release did not record every one."""
    _verify_form(summary)
    first = min(summary.first_index, summary.window_beats)  # the test's first, in `beats`
    beats = gather_beats(inputs, summary.first_index - first, summary.first_index + summary.beats)
    beats.expect_span(summary.time_ms, summary.duration_ms, first)
    if "pd2i_test_beats" in settings and "pd2i_test_s" in settings:
        _verify_length(summary, inputs, settings["pd2i_test_beats"], settings["pd2i_test_s"])

    normal_rr_ms = np.where(normal_intervals(beats.rr_ms, beats.labels), beats.rr_ms, 0)
    estimates = _running_estimates(normal_rr_ms, first, summary)
    expect_equal("the number of estimates", summary.estimates, len(estimates.slope))

    accepted = round((summary.accepted or 0) * summary.estimates)
    share = accepted / summary.estimates if summary.estimates else None
    expect_equal("the share accepted", summary.accepted, share)
    outcomes = _Outcomes.of(estimates, stationary=summary.stationary)
    _verify_counts("", accepted, summary.low_estimates, outcomes)
    if summary.stationary:
        counts = accepted, summary.low_estimates
        expect_equal("the pair of stationary counts", summary.stationary_counts, counts)
    else:
        stationary = _Outcomes.of(estimates, stationary=True)
        _verify_counts("stationary and ", *summary.stationary_counts, stationary)

    reason = _reason(summary, accepted, beats, normal_rr_ms, first)
    expect_equal("the reason for rejection", summary.reason, reason)
    if reason is None:
        _verify_values(summary, accepted, outcomes)
    else:
        for name in ("min", "mean", "peak", "low_share"):
            expect_equal(name.replace("_", " "), getattr(summary, name), None)


def _verify_form(summary: Pd2iSummary) -> None:
    """Check what needs no beats: that the fields are those of its rules."""
    later = [summary.test_beats, summary.test_s]
    later += [summary.stationary_estimates, summary.stationary_low_estimates]
    if summary.rules == summaries.FIRST_PD2I_RULES:
        has_its_fields = summary.stationary and set(later) == {None}
    else:
        has_its_fields = summary.rules == summaries.PD2I_RULES and None not in later
    if not has_its_fields:
        raise MismatchError(f"its fields are not those of revision {summary.rules} of the rules")
    expect_between("the window", summary.window_beats, *_WINDOW_BEATS)
    expect_between("the number of beats", summary.beats, 1, np.inf)


def _verify_length(summary: Pd2iSummary, inputs: Inputs, test_beats: int, test_s: int) -> None:
    """A test ends when it is full, when the next beat is too late for it, or with the input."""
    end_index = summary.first_index + summary.beats
    times_ms = gather_beats(inputs, summary.first_index, end_index, later=1).times_ms
    in_time = _count(times_ms < summary.time_ms + 1000 * test_s)
    expect_equal("the number of beats", summary.beats, min(in_time, test_beats))


def _verify_counts(which: str, accepted: int, low: int, outcomes: _Outcomes) -> None:
    certain, possible = np.isfinite(outcomes.strict), np.isfinite(outcomes.lenient)
    expect_between(f"the number {which}accepted", accepted, _count(certain), _count(possible))
    fewest = _count(certain & (outcomes.highest <= summaries.PD2I_LIMIT))
    most = _count(outcomes.lowest <= summaries.PD2I_LIMIT)
    expect_between(f"the number {which}at or below 1.4", low, fewest, most)


def _count(flags: Bools) -> int:
    return int(flags.sum())


def _running_estimates(normal_rr_ms: Ints, first: int, summary: Pd2iSummary) -> Estimates:
    """One at each normal interval of the test, from those among the latest ``window_beats``."""
    beat = np.flatnonzero(normal_rr_ms)
    last = np.flatnonzero(beat >= first)
    starts = beat.searchsorted(beat[last] - summary.window_beats, side="right")
    enough = last + 1 - starts >= PD2I_MIN_INTERVALS
    series = normal_rr_ms[beat].astype(np.float64)
    tail_share = _FIRST_TAIL_SHARE if summary.rules == summaries.FIRST_PD2I_RULES else 0
    return estimate(series, last[enough], starts[enough], last[enough] + 1, tail_share)


def _reason(
    summary: Pd2iSummary, accepted: int, beats: BeatSeries, normal_rr_ms: Ints, first: int
) -> str | None:
    before, after = np.append(0, normal_rr_ms[:-1])[first:], normal_rr_ms[first:]
    paired = (before > 0) & (after > 0)
    jumps = (_IRREGULAR_DIVISOR * abs(after - before) > before)[paired]
    oscillates = summary.stationary_counts[1] >= _REGULAR_LOW_ESTIMATES
    if len(jumps) >= _MIN_ESTIMATES and jumps.mean() > 0.5 and not oscillates:
        return summaries.IRREGULAR
    ectopic = _count(beats.labels[first:] != LABELS.index("N"))
    if 100 * ectopic > summary.max_ectopic_percent * summary.beats:
        return summaries.FREQUENT_ECTOPY
    if summary.estimates < _MIN_ESTIMATES:
        return summaries.TOO_FEW_INTERVALS
    if not accepted or 100 * accepted < summary.min_accepted_percent * summary.estimates:
        return summaries.TOO_FEW_ACCEPTED
    return None


def _verify_values(summary: Pd2iSummary, accepted: int, outcomes: _Outcomes) -> None:
    # Of the borderline estimates, the core took as many as its count says, but any of them.
    certain = np.isfinite(outcomes.strict)
    optional = ~certain & np.isfinite(outcomes.lenient)
    taken = accepted - _count(certain)
    least = np.append(outcomes.lowest[certain], np.sort(outcomes.lowest[optional])[:taken])
    most = np.append(outcomes.highest[certain], np.sort(outcomes.highest[optional])[::-1][:taken])

    possible = np.append(outcomes.lenient, outcomes.strict)
    tolerances = np.append(outcomes.tolerance, np.zeros(len(certain)))  # a cycle's 0 is exact
    for name, value, extreme in ("min", summary.min, np.min), ("peak", summary.peak, np.max):
        expect_between(name, value, extreme(least), extreme(most))
        nearest = np.nanargmin(abs(possible - (value or 0)) - tolerances)
        expect_close(name, value, possible[nearest], tolerances[nearest])
    expect_between("mean", summary.mean, least.mean(), most.mean(), half_step(12))
    expect_equal("low share", summary.low_share, summary.low_estimates / accepted)
    expect_equal("the published verdict", summary.positive, summary.low_estimates > 0)
