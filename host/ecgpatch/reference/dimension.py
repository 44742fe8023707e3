"""A reconstruction of the point correlation dimension, after Skinner, Weiss and Lundy (2012)."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cache
from itertools import pairwise, starmap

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
_EDGES_MS2 = np.outer(2 ** np.arange(19), np.arange(9, 17)).ravel()[:-1].astype(np.int32)
# Shell k ends at edge k. Its radius is that of the middle whole number it holds. The shells inside
# the first edge and beyond the last are open-ended, and have none.
_LOG_RADIUS = np.pad(
    np.log((_EDGES_MS2[:-1] + _EDGES_MS2[1:] - 1) / 2) / 2, 1, constant_values=np.nan
)
_EDGES_PER_DOUBLING = 16

_PAIRS_AT_A_TIME = 1 << 20
_RANKED_AT_A_TIME = 128  # references, whose distances then stay in the cache
_LEFT_OUT_MS2 = 1 << 30  # beyond every edge

_Whole = NDArray[np.int32]
_Shells = NDArray[np.uint8]


@dataclass(frozen=True)
class Estimates:
    """PD2i at a number of reference vectors, with how narrowly each was accepted or not."""

    slope: Floats
    margin: Floats
    """By how much slope the narrowest test of straightness or convergence was passed."""
    in_cycle: Bools
    stationary: Bools
    slope_sensitivity: Floats
    """The most that the slope moves, for each unit of error in the logarithms of the plot."""
    margin_sensitivity: Floats
    """The same for the margin."""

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
    if not len(last):
        empty, flags = np.empty(0), np.empty(0, bool)
        return Estimates(empty, empty, flags, flags, empty, empty)
    padded = np.pad(rr_ms.astype(np.int32), len(rr_ms))  # so that every lag reaches something
    last, starts, ends = (index + len(rr_ms) for index in (last, starts, ends))
    blocks = _blocks(last, _PAIRS_AT_A_TIME // (ends - starts).max())
    parts = [_estimate_block(padded, last[b], starts[b], ends[b], tail_share) for b in blocks]
    names = (field.name for field in fields(Estimates))
    return Estimates(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _blocks(last: Ints, intervals: int) -> Iterator[slice]:
    """The references in blocks, none of which spans more than so many intervals."""
    begins = np.flatnonzero(np.diff((last - last[0]) // intervals, prepend=-1))
    return starmap(slice, pairwise([*begins, len(last)]))


def _estimate_block(
    rr_ms: _Whole, last: Ints, starts: Ints, ends: Ints, tail_share: float
) -> Estimates:
    others = ends - starts - _DIMS[-1]
    # The scaling region lies among the nearest vectors, so only those are ranked.
    shells = np.empty((len(_DIMS), len(last), others.max() * _PLOT_PERCENT // 100 + 1), np.uint8)
    inside_last = np.empty((len(_DIMS), len(last)), np.int64)
    plateau = np.empty(len(last), bool)
    for block in _blocks(last, _RANKED_AT_A_TIME):
        distances = _squared_distances(rr_ms, last[block], starts[block], ends[block])
        for at_dim, squared in enumerate(distances):
            shells[at_dim, block], inside_last[at_dim, block] = _rank(squared, shells.shape[-1])
        plateau[block] = _has_plateau(squared, others[block])

    region = _scaling_regions(
        np.concatenate(shells), inside_last.ravel(), np.tile(others, len(_DIMS)), tail_share
    )
    by_dim = _straight_slopes(region).reshape(-1, len(_DIMS), len(last))
    slopes, straightness, sensitivity, half_sensitivity = by_dim
    slope = slopes.mean(axis=0)
    convergence = _CONVERGED * slope - abs(slopes - slope)
    margin = np.minimum(straightness, convergence).min(axis=0)

    # 12 times the squared distance of a vector from its own mean, and a whole number.
    vectors = rr_ms[last[:, None] - np.arange(_DIMS[-1])].astype(np.int64)
    scatter = _DIMS[-1] * (vectors**2).sum(axis=1) - vectors.sum(axis=1) ** 2
    varies = scatter >= (_DIMS[-1] * _CYCLE_MIN_SD_MS) ** 2
    return Estimates(
        slope=slope,
        margin=np.where(np.isnan(margin), -np.inf, margin),
        in_cycle=varies & plateau,
        stationary=_DIMS[-1] * region.top_ms2[-len(last) :] <= _MAX_REACH**2 * scatter,
        slope_sensitivity=sensitivity.mean(axis=0),
        margin_sensitivity=np.maximum(half_sensitivity, sensitivity).max(axis=0)
        + (1 + _STRAIGHT) * sensitivity.max(axis=0),
    )


def _squared_distances(rr_ms: _Whole, last: Ints, starts: Ints, ends: Ints) -> Iterator[_Whole]:
    """At each dimension, a row for each reference and a column for each lag to another vector.

    Each dimension adds the squared difference of one older interval. All of it is exact.
    """
    least, most = starts + _DIMS[-1] - 1 - last, ends - 1 - last
    lags = np.arange(least.min(), most.max() + 1)
    first, end = last[0] - (_DIMS[-1] - 1), last[-1] + 1
    lagged = sliding_window_view(rr_ms, len(lags))[first + lags[0] : end + lags[0]]
    squares = (lagged - rr_ms[first:end, None]) ** 2
    total, rows = squares[_DIMS[-1] - _DIMS[0] + 1 :], last - last[0]
    for summed in 1, 2, 4:  # the newest eight, by doubling
        total = total[summed:] + total[:-summed]
    # Each reference leaves out itself, and the vectors that are outside its own window.
    columns = np.flatnonzero((lags == 0) | (lags < least.max()) | (lags > most.min()))
    lag = lags[columns]
    left_out = (lag == 0) | (lag < least[:, None]) | (lag > most[:, None])
    total[rows[:, None], columns] += _LEFT_OUT_MS2 * left_out
    for dim in _DIMS:
        total += squares[_DIMS[-1] - dim : 1 - dim]
        yield total[rows]


def _rank(squared: _Whole, ranks: int) -> tuple[_Shells, _Whole]:
    """The shells of each row's nearest vectors, and how many lie within the last one's edge."""
    squared.partition(ranks - 1)
    shells = _shell_table().take(np.sort(squared[:, :ranks]), mode="clip")
    edges_ms2 = _EDGES_MS2.take(shells[:, -1:], mode="clip")
    return shells, np.maximum(ranks, _count_below(squared, edges_ms2))


def _count_below(squared: _Whole, limit_ms2: _Whole | int) -> _Whole:
    """In each row. Counting packed bits is several times as quick as summing booleans."""
    bits = np.packbits(squared < limit_ms2, axis=1)
    return np.asarray(np.bitwise_count(bits).sum(axis=1, dtype=np.int32))


@dataclass(frozen=True)
class _Regions:
    """The points of many plots' scaling regions, end to end.

    Each plot has ``points`` of them, or none if its region is too short.
    """

    points: Ints
    log_radius: Floats
    log_count: Floats
    top_ms2: _Whole


def _scaling_regions(
    shells: _Shells, inside_last: Ints, others: Ints, tail_share: float
) -> _Regions:
    """Each row is one plot, which has a point for each shell that is occupied."""
    begins = np.ones(shells.shape, bool)
    np.not_equal(shells[:, 1:], shells[:, :-1], out=begins[:, 1:])
    at = np.flatnonzero(begins)
    plot, shell = at // shells.shape[1], shells.ravel()[at]
    nearer = at - plot * shells.shape[1]
    inside = np.roll(nearer, -1)
    inside[inside == 0] = inside_last
    count = (nearer + inside) / 2  # all the nearer vectors, and half of the shell's own

    top = _PLOT_PERCENT * others / 100
    tail = _TAIL_VECTORS + np.floor(2 * others * tail_share) / 2  # counts go by halves
    bottom = np.minimum(tail, top / _REGION_SPAN)
    has_radius = (shell > 0) & (shell < len(_EDGES_MS2))
    kept = np.flatnonzero(has_radius & (count >= bottom[plot]) & (count <= top[plot]))
    plot, shell, count = plot[kept], shell[kept], count[kept]

    number = np.arange(len(plot)) - plot.searchsorted(np.arange(len(others)))[plot]
    kept = np.flatnonzero((count <= _REGION_SPAN * tail[plot]) | (number < _WANTED_POINTS))
    plot, shell, count = plot[kept], shell[kept], count[kept]

    points = np.bincount(plot, minlength=len(others))
    kept = points[plot] >= _MIN_POINTS
    points[points < _MIN_POINTS] = 0
    shell, count = shell[kept], count[kept]
    top_shell = np.append(0, shell)[points.cumsum()]  # of no use where there are no points
    return _Regions(points, _LOG_RADIUS[shell], np.log(count), _EDGES_MS2[top_shell])


@cache
def _shell_table() -> _Shells:
    """The shell of each whole squared distance, up to the last edge."""
    widths = np.diff(_EDGES_MS2, prepend=0, append=_EDGES_MS2[-1] + 1).astype(np.intp)
    return np.repeat(np.arange(len(widths), dtype=np.uint8), widths)


def _straight_slopes(regions: _Regions) -> Floats:
    """A row each for the slope, its straightness, and the sensitivity of the whole and of a half.

    All are NaN for a plot that has no region.
    """
    x, y, points = regions.log_radius, regions.log_count, regions.points[regions.points > 0]
    # The halves overlap in the middle, so a region has three parts.
    parts = np.column_stack([0 * points, (points - 1) // 2, points // 2 + 1])
    begins = (parts + (points.cumsum() - points)[:, None]).ravel()
    sums = np.array(
        [np.add.reduceat(term, begins) for term in (np.ones_like(x), x, y, x * x, x * y)]
    )
    below, middle, above = sums[:, 0::3], sums[:, 1::3], sums[:, 2::3]

    whole, sensitivity = _least_squares(below + middle + above)
    lower, of_lower = _least_squares(below + middle)
    upper, of_upper = _least_squares(middle + above)
    straightness = _STRAIGHT * whole - np.maximum(abs(lower - whole), abs(upper - whole))
    rows = np.full((4, len(regions.points)), np.nan)
    rows[:, regions.points > 0] = whole, straightness, sensitivity, np.maximum(of_lower, of_upper)
    return rows


def _least_squares(sums: Floats) -> tuple[Floats, Floats]:
    """The slope of y on x, and the most that it moves for each unit of error in every x and y."""
    mean_x, mean_y, mean_xx, mean_xy = sums[1:] / sums[0]
    variance = mean_xx - mean_x**2
    slope = (mean_xy - mean_x * mean_y) / variance
    return slope, (1 + slope) / np.sqrt(variance)


def _has_plateau(squared: _Whole, others: Ints) -> Bools:
    """Whether the slope is under 0.5 from some small radius to twice that."""
    # Most references have too few vectors within even the largest of those radii.
    within = _count_below(squared, _CYCLE_MAX_RADIUS_MS**2)
    possible: Bools = _CYCLE_MAX_STATES * within >= others
    if not possible.any():
        return possible
    edges_ms2 = _EDGES_MS2[_EDGES_MS2 <= (2 * _CYCLE_MAX_RADIUS_MS) ** 2]
    inside = np.array([row.searchsorted(edges_ms2) for row in np.sort(squared[possible])])
    near, far = inside[:, :-_EDGES_PER_DOUBLING], inside[:, _EDGES_PER_DOUBLING:]
    others = others[possible, None]
    possible[possible] = (
        (_CYCLE_MAX_STATES * near >= others)
        & (100 * far <= _CYCLE_MAX_PERCENT * others)
        & (far**2 < 2 * near**2)
    ).any(axis=1)
    return possible
