"""The scaling index and its histogram, after Semrád, Fišer and Honzíková."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ecgpatch.arrays import Bools, Floats, Ints, Labels
from ecgpatch.measure_inputs import (
    PUBLISHED_R1_MS,
    PUBLISHED_R2_MS,
    TIE,
    as_intervals,
    check_radii,
)
from ecgpatch.records.signal import LABELS
from ecgpatch.records.summaries import ALPHA_BIN_WIDTH, ALPHA_BINS, PEAK_POINTS

_PAIRS_AT_A_TIME = 1 << 16


def scaling_index(
    rr_ms: ArrayLike, *, r1_ms: float = PUBLISHED_R1_MS, r2_ms: float = PUBLISHED_R2_MS
) -> Floats:
    """The scaling index alpha of each triple of successive RR intervals, in float64.

    This is the reference for ``ecgpatch.scaling_index``, after Semrád, Fišer and Honzíková. N(r)
    counts the triples closer than r to a triple, itself included, and
    ``alpha = (ln N(r1) - ln N(r2)) / (ln r1 - ln r2)``.

    Args:
        rr_ms: Intervals in milliseconds, with ectopic beats left in. They are not rounded.
        r1_ms: The outer radius, in milliseconds. The default is the published 935.
        r2_ms: The inner radius, from 1 ms to half of ``r1_ms``. The default is the published 4.57.

    Returns:
        Alpha for each of the ``len(rr_ms) - 2`` triples.

    Raises:
        InputError: If an interval is not above 0 and at most 8,000 ms, the intervals look like
            seconds, or a radius is out of range.
    """
    series = as_intervals(rr_ms)
    check_radii(r1_ms, r2_ms)
    return alpha_of(neighbours(series, r1_ms), neighbours(series, r2_ms), r1_ms, r2_ms)


def alpha_of(within_r1: Ints, within_r2: Ints, r1_ms: float, r2_ms: float) -> Floats:
    alpha: Floats = (np.log(within_r1) - np.log(within_r2)) / (np.log(r1_ms) - np.log(r2_ms))
    return alpha


def neighbours(rr_ms: Floats, radius_ms: float) -> Ints:
    """N(r) for each point: the points closer to it than the radius, itself included."""
    counts = np.zeros(max(0, len(rr_ms) - 2), np.int64)
    rows = 1 + _PAIRS_AT_A_TIME // (1 + len(counts))
    for first in range(0, len(counts), rows):
        squares = np.subtract.outer(rr_ms[first : first + rows + 2], rr_ms) ** 2
        distances = squares[:-2, :-2] + squares[1:-1, 1:-1] + squares[2:, 2:]
        counts[first : first + rows] = (distances < (radius_ms * (1 - TIE)) ** 2).sum(axis=1)
    return counts


def ectopic_points(labels: Labels, has_interval: Bools | None = None) -> Bools:
    """Which points have an interval that begins or ends in an S or a V beat.

    ``labels`` starts with the beat before the first interval, so it has three more items than
    there are points, unless ``has_interval`` leaves some of the beats after that one out.
    """
    beats = np.isin(labels, [LABELS.index("S"), LABELS.index("V")])
    intervals = beats[:-1] | beats[1:]
    if has_interval is not None:
        intervals = intervals[has_interval]
    return np.asarray(sliding_window_view(intervals, 3).any(axis=1))


def alpha_histogram(alpha: Floats, ectopic: Bools) -> tuple[Ints, Ints]:
    """N(alpha) of the sinus points and of the ectopic ones, with more bins if they are needed."""
    bins = (alpha / ALPHA_BIN_WIDTH).astype(np.int64)
    size = max(ALPHA_BINS, bins.max(initial=0) + 1)
    return np.bincount(bins[~ectopic], minlength=size), np.bincount(bins[ectopic], minlength=size)


def delta_alpha(sinus: ArrayLike, ectopic: ArrayLike) -> float | None:
    """The ectopic peak minus the sinus peak, or None if either has too few points."""
    if min(np.sum(sinus), np.sum(ectopic)) < PEAK_POINTS:
        return None
    return round(int(np.argmax(ectopic) - np.argmax(sinus)) * ALPHA_BIN_WIDTH, 2)
