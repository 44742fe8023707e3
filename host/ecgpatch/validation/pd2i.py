"""The check of a PD2i summary.

Fixed and floating point can disagree on whether to accept an estimate that passes or fails a test
very narrowly, and one estimate can move the minimum a long way. So such an estimate has two
outcomes, every other has one, and each value must be one that those outcomes can give.
"""

import numpy as np

from ecgpatch.arrays import Bools, Floats, Ints
from ecgpatch.measure_inputs import PD2I_MIN_INTERVALS
from ecgpatch.records import LABELS, Pd2iSummary, summaries
from ecgpatch.records.signal import normal_intervals
from ecgpatch.reference.dimension import Estimates, estimate
from ecgpatch.validation.compare import expect_between, expect_close, expect_equal
from ecgpatch.validation.inputs import BeatSeries, Inputs, gather_beats

TOLERANCE = 0.01
BORDERLINE = 0.001
"""In slope: a few times the core's rounding error, of up to 0.00012 in each of two slopes."""

_MIN_ESTIMATES = 128
_IRREGULAR_DIVISOR = 10
_REGULAR_LOW_ESTIMATES = 50


def verify(summary: Pd2iSummary, inputs: Inputs) -> None:
    expect_between("the number of beats", summary.beats, 1, np.inf)
    first = min(summary.first_index, summary.window_beats)  # the test's first, in `beats`
    beats = gather_beats(inputs, summary.first_index - first, summary.first_index + summary.beats)
    beats.expect_span(summary.time_ms, summary.duration_ms, first)

    normal_rr_ms = np.where(normal_intervals(beats.rr_ms, beats.labels), beats.rr_ms, 0)
    estimates = _running_estimates(normal_rr_ms, first, summary)
    expect_equal("the number of estimates", summary.estimates, len(estimates.slope))

    strict = estimates.accepted(BORDERLINE, stationary=summary.stationary)
    lenient = estimates.accepted(-BORDERLINE, stationary=summary.stationary)
    accepted = round((summary.accepted or 0) * summary.estimates)
    fewest, most = _count(np.isfinite(strict)), _count(np.isfinite(lenient))
    expect_between("the number accepted", accepted, fewest, most)

    # Where the two outcomes differ, the strict one is NaN or 0 and the lenient one is the slope.
    fewest = _count(np.maximum(strict, lenient) <= summaries.PD2I_LIMIT - BORDERLINE)
    most = _count(np.fmin(strict, lenient) <= summaries.PD2I_LIMIT + BORDERLINE)
    expect_between("the number at or below 1.4", summary.low_estimates, fewest, most)

    reason = _reason(summary, accepted, beats, normal_rr_ms, first)
    expect_equal("the reason for rejection", summary.reason, reason)
    if reason is None:
        _verify_values(summary, accepted, strict, lenient)
    else:
        for name in ("min", "mean", "peak", "low_share"):
            expect_equal(name.replace("_", " "), getattr(summary, name), None)


def _count(flags: Bools) -> int:
    return int(flags.sum())


def _running_estimates(normal_rr_ms: Ints, first: int, summary: Pd2iSummary) -> Estimates:
    """One at each normal interval of the test, from those among the latest ``window_beats``."""
    beat = np.flatnonzero(normal_rr_ms)
    last = np.flatnonzero(beat >= first)
    starts = beat.searchsorted(beat[last] - summary.window_beats, side="right")
    enough = last + 1 - starts >= PD2I_MIN_INTERVALS
    series = normal_rr_ms[beat].astype(np.float64)
    tail_share = 1 / 128 if summary.rules == summaries.FIRST_PD2I_RULES else 0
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


def _verify_values(summary: Pd2iSummary, accepted: int, strict: Floats, lenient: Floats) -> None:
    # An estimate that is certain to count has two values if it may be a cycle's 0 or a slope.
    certain = ~np.isnan(strict)
    lower, higher = strict[certain], lenient[certain]
    optional = np.sort(lenient[~certain & ~np.isnan(lenient)])
    taken = accepted - len(lower)
    least = np.append(lower, optional[:taken])
    most = np.append(higher, optional[len(optional) - taken :])

    possible = np.concatenate([lower, higher, optional])
    minima = possible[(possible >= least.min()) & (possible <= most.min())]
    peaks = possible[(possible >= least.max()) & (possible <= most.max())]
    for name, value, choices in (("min", summary.min, minima), ("peak", summary.peak, peaks)):
        expect_close(name, value, choices[np.argmin(abs(choices - (value or 0)))], TOLERANCE)
    expect_between("mean", summary.mean, least.mean(), most.mean(), TOLERANCE)
    expect_equal("low share", summary.low_share, summary.low_estimates / accepted)
