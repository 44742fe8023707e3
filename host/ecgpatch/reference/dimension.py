"""A reconstruction of the point correlation dimension, after Skinner, Weiss and Lundy (2012)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ecgpatch.arrays import Bools, Floats, Ints
from ecgpatch.measure_inputs import PD2I_MIN_INTERVALS, as_intervals, check_window

_DIMS = (9, 10, 11, 12)
_PLOT_PERCENT = 15
_REGION_SPAN = 8
_TAIL_VECTORS = 12
_WANTED_POINTS = 10
_MIN_POINTS = 5
_STRAIGHT = 0.3
_CONVERGED = 0.2
_MAX_REACH = 3
_CYCLE_MAX_RADIUS_MS = 16
_CYCLE_MAX_STATES = 64
_CYCLE_MAX_PERCENT = 40
_CYCLE_MIN_SD_MS = 6

# The plot is read at these squared radii, eight to an octave: 9, 10, ... 16, 18, ... 32, 36, ...
_EDGES_MS2 = np.ravel(np.outer(2.0 ** np.arange(19), np.arange(9, 17)))[:-1]
# A shell lies between two of them. Its radius is that of the middle whole number it holds.
_LOG_RADIUS = np.log((_EDGES_MS2[:-1] + _EDGES_MS2[1:] - 1) / 2) / 2
_EDGES_PER_DOUBLING = 16

_REFERENCES_AT_A_TIME = 64


@dataclass(frozen=True)
class Estimates:
    """PD2i at a number of reference vectors, with how narrowly each was accepted or not."""

    slope: Floats
    margin: Floats
    """By how much slope the narrowest test of straightness or convergence was passed."""
    in_cycle: Bools
    stationary: Bools

    def accepted(self, margin: Floats | float = 0, *, stationary: bool = False) -> Floats:
        """PD2i, or NaN, if this margin is demanded, and the stationary rule if that is set."""
        passed = (self.margin >= margin) & (self.stationary | (not stationary))
        return np.where(passed, self.slope, np.where(self.in_cycle, 0, np.nan))


def pd2i(rr_ms: ArrayLike, window: int | None = None, *, stationary: bool = False) -> Floats:
    """The point correlation dimension (PD2i) at each RR interval, in float64.

    This is the reference for ``ecgpatch.pd2i``, with which it shares no arithmetic. Both are a
    reconstruction from Skinner, Weiss and Lundy (2012), by the rules in docs/methods.md.

    Args:
        rr_ms: Normal-to-normal intervals, which are rounded to whole milliseconds. An estimate
            needs 256.
        window: Compare each vector with those in the latest ``window`` intervals, as the patch does
            with 1024. If None, compare it with the whole series, of up to 131,072 intervals; the
            time taken then grows with the square of the length.
        stationary: Discard the estimates that are made while the heart rate moves to a new level,
            which read near 1. The chapter has no such rule.

    Returns:
        One dimension for each interval, with NaN where no estimate is accepted.

    Raises:
        InputError: If an interval is not above 0 and at most 8,000 ms, the intervals look like
            seconds, or the window or the length is out of range.
    """
    series = np.rint(as_intervals(rr_ms))
    check_window(window, len(series))
    last = np.arange(_DIMS[-1] - 1, len(series))
    ends = np.full_like(last, len(series)) if window is None else last + 1
    starts = np.maximum(0, ends - (window or len(series)))
    enough = ends - starts >= PD2I_MIN_INTERVALS
    values = np.full(len(series), np.nan)
    estimates = estimate(series, last[enough], starts[enough], ends[enough])
    values[last[enough]] = estimates.accepted(stationary=stationary)
    return values


def estimate(
    rr_ms: Floats, last: Ints, starts: Ints, ends: Ints, tail_share: float = 0
) -> Estimates:
    """For each vector that ends in interval ``last``, against those in ``rr_ms[start:end]``.

    The intervals are whole numbers, and none of the three indices ever falls. ``tail_share`` of
    the vectors are added to the floppy tail, as they were in the first release.
    """
    estimates = Estimates(np.empty(len(last)), np.empty(len(last)), *np.empty((2, len(last)), bool))
    for first in range(0, len(last), _REFERENCES_AT_A_TIME):
        block = slice(first, first + _REFERENCES_AT_A_TIME)
        vectors = sliding_window_view(rr_ms, _DIMS[-1])
        own = last[block] - (_DIMS[-1] - 1)
        others = ends[block] - starts[block] - _DIMS[-1]
        inside = _correlation_counts(vectors, own, starts[block], starts[block] + others + 1)
        # 12 times the squared distance of a vector from its own mean, and a whole number.
        scatter = _DIMS[-1] * (vectors[own] ** 2).sum(axis=1) - vectors[own].sum(axis=1) ** 2

        slopes, straightness, top_ms2 = _scaling_slopes(inside, others[:, None], tail_share)
        slope = slopes.mean(axis=0)
        convergence = _CONVERGED * slope - abs(slopes - slope)
        estimates.stationary[block] = _DIMS[-1] * top_ms2[-1] <= _MAX_REACH**2 * scatter
        margin = np.minimum(straightness, convergence).min(axis=0)
        estimates.slope[block] = slope
        estimates.margin[block] = np.where(np.isnan(margin), -np.inf, margin)
        estimates.in_cycle[block] = _has_plateau(inside[-1], others[:, None]) & (
            scatter >= (_DIMS[-1] * _CYCLE_MIN_SD_MS) ** 2
        )
    return estimates


def _correlation_counts(vectors: Floats, own: Ints, starts: Ints, ends: Ints) -> Ints:
    """C(r), by dimension, reference and edge: the other vectors that are closer than r."""
    index = np.arange(starts[0], ends[-1])
    left_out = (index < starts[:, None]) | (index >= ends[:, None]) | (index == own[:, None])
    slots = len(_EDGES_MS2) + 1
    first_slot = slots * np.arange(len(own))[:, None]
    counts = []
    for dim in _DIMS:
        squared = _squared_distances(vectors[own, -dim:], vectors[starts[0] : ends[-1], -dim:])
        squared[left_out] = _EDGES_MS2[-1]
        passed = _edges_passed().take(squared.astype(np.intp), mode="clip")
        counts.append(np.bincount((first_slot + passed).ravel(), minlength=slots * len(own)))
    return np.reshape(counts, (len(_DIMS), len(own), slots)).cumsum(axis=-1)[..., :-1]


def _squared_distances(a: Floats, b: Floats) -> Floats:
    """|a|^2 - 2 a.b + |b|^2 for every pair, as one product. For whole numbers it is exact."""
    left = np.column_stack([(a**2).sum(axis=1), -2 * a, np.ones(len(a))])
    right = np.column_stack([np.ones(len(b)), b, (b**2).sum(axis=1)])
    return left @ right.T


@cache
def _edges_passed() -> NDArray[np.uint8]:
    """For each whole squared distance up to the last edge, how many edges it is not below."""
    widths = np.diff(_EDGES_MS2, prepend=0, append=_EDGES_MS2[-1] + 1).astype(np.intp)
    return np.repeat(np.arange(len(widths), dtype=np.uint8), widths)


def _scaling_slopes(inside: Ints, others: Ints, tail_share: float) -> tuple[Floats, Floats, Floats]:
    """The scaling region's slope (NaN if it is too short), its straightness, and its top."""
    count = (inside[..., :-1] + inside[..., 1:]) / 2  # at the middle of each shell
    tail = _TAIL_VECTORS + np.floor(2 * others * tail_share) / 2  # counts go by halves
    region = (
        (inside[..., 1:] > inside[..., :-1])
        & (100 * count <= _PLOT_PERCENT * others)
        & ((count >= tail) | (100 * count * _REGION_SPAN >= _PLOT_PERCENT * others))
    )
    region &= (count <= _REGION_SPAN * tail) | (region.cumsum(axis=-1) <= _WANTED_POINTS)
    number = region.cumsum(axis=-1)
    points = number[..., -1:]
    log_count = np.log(count, out=np.zeros_like(count), where=region)
    whole = np.where(points[..., 0] >= _MIN_POINTS, _slope(log_count, region), np.nan)
    lower = _slope(log_count, region & (number <= points // 2 + 1))
    upper = _slope(log_count, region & (number > (points - 1) // 2))
    bend = np.maximum(abs(lower - whole), abs(upper - whole))
    return whole, _STRAIGHT * whole - bend, _EDGES_MS2[1 + number.argmax(axis=-1)]


def _slope(log_count: Floats, chosen: Bools) -> Floats:
    """Of log count on log radius, by least squares through the chosen shells."""
    weight = chosen.astype(np.float64)
    x, y = _LOG_RADIUS, log_count * weight
    n, sum_x = weight.sum(axis=-1), weight @ x
    variance = np.where(n > 1, n * (weight @ x**2) - sum_x**2, np.nan)
    slope: Floats = (n * (y @ x) - sum_x * y.sum(axis=-1)) / variance
    return slope


def _has_plateau(inside: Ints, others: Ints) -> Bools:
    """Whether the slope is under 0.5 from some small radius to twice that."""
    small = np.flatnonzero(_EDGES_MS2 <= _CYCLE_MAX_RADIUS_MS**2)
    near, far = inside[:, small], inside[:, small + _EDGES_PER_DOUBLING]
    plateau = (
        (_CYCLE_MAX_STATES * near >= others)
        & (100 * far <= _CYCLE_MAX_PERCENT * others)
        & (far**2 < 2 * near**2)
    )
    return np.asarray(plateau.any(axis=1))
