"""The sampling rate and the gaps of an ECG, from its column of times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgpatch.arrays import Floats, Ints
from ecgpatch.errors import InputError
from ecgpatch.recordings import limits
from ecgpatch.recordings.text.clock import lost_time

_SHORTEST_TICK_S = 1e-4  # rows closer than this arrived together: no ECG is sampled so fast
_ROUNDING_S = 1.01e-3  # times are often whole milliseconds
_WANDER_ROWS = 128
_LONGEST_BRIDGE_S = 0.03  # in uneven times; a third of a QRS complex
_LEAST_BATCH_LOSS_S = 0.1  # below this, arrival times cannot tell a loss from a delay
_STEADY_RATE = 0.005
_STRETCH_S = 2  # long enough to measure a rate by, from whole milliseconds


@dataclass(frozen=True)
class RowSpacing:
    """How times move from row to row."""

    step_s: float
    tick_s: float
    """How often they move: once a row, or once for a batch of rows."""
    is_even: bool
    """Whether rows are evenly spaced samples, whatever their times' rounding or delay."""
    gap_s: float
    """A longer step may be a gap."""

    @property
    def is_batched(self) -> bool:
        return self.tick_s > self.step_s


@dataclass(frozen=True)
class Timing:
    fs_hz: float
    rows: int
    last_s: float
    gaps: list[tuple[int, float]]
    """The row after each gap, and the time lost."""
    is_steady: bool


def find_spacing(times_s: Floats, *, is_exact: bool = False) -> RowSpacing:
    steps = np.diff(times_s) if len(times_s) > 1 else np.zeros(1)
    usual_s = np.minimum(steps, np.percentile(steps, 99.5, method="lower")).mean()
    ticks = np.flatnonzero(steps > max(usual_s / 4, _SHORTEST_TICK_S)) + 1
    if len(ticks) < 2:
        raise InputError("its times are too few or too coarse to give a rate; --fs gives it")
    apart = max(1, min(16, len(ticks) // 4))
    spans_s = times_s[ticks[apart:]] - times_s[ticks[:-apart]]
    step_s = float(np.median(spans_s / (ticks[apart:] - ticks[:-apart])))
    if len(ticks) < 0.9 * len(steps):
        tick_s = max(float(np.median(np.diff(times_s[ticks]))), step_s * 1.01)
        return RowSpacing(step_s, tick_s, True, max(1.5 * tick_s, _LEAST_BATCH_LOSS_S))
    if is_exact or _wander_s(times_s) <= max(_ROUNDING_S, step_s / 4):
        return RowSpacing(
            step_s, step_s, True, step_s + max(step_s / 2, 0 if is_exact else _ROUNDING_S)
        )
    return RowSpacing(step_s, step_s, False, max(_LONGEST_BRIDGE_S, 4 * step_s))


def _wander_s(times_s: Floats) -> float:
    """How far the times of a typical stretch stray from a straight line."""
    size = min(_WANDER_ROWS, len(times_s))
    stretches = times_s[: len(times_s) // size * size].reshape(-1, size)
    lines = np.linspace(stretches[:, 0], stretches[:, -1], size, axis=1)
    return float(np.median(np.abs(stretches - lines).max(axis=1)))


def measure(blocks_s: Iterator[Floats], spacing: RowSpacing) -> Timing:
    gaps: list[tuple[int, float]] = []
    rows, last_s = 0, 0.0
    slope = _Slope()
    stretch = round(_STRETCH_S / spacing.step_s)
    local_steps_s = []
    for first, times_s, losses in _with_losses(blocks_s, spacing):
        gaps += [(first + row, lost_s) for row, lost_s in losses]
        limits.check_gaps(len(gaps))
        rows, last_s = first + len(times_s), float(times_s[-1])
        limits.check_duration(last_s)
        for number, run in enumerate(np.split(np.arange(len(times_s)), [r for r, _ in losses])):
            if number:
                slope.end_run()
            if spacing.is_batched:  # a batch counts by its first row
                run = run[1:][np.diff(times_s[run]) > spacing.step_s / 4]
            else:
                local_steps_s += (np.diff(times_s[run[::stretch]]) / stretch).tolist()
            slope.add(first + run, times_s[run])
    fs_hz = 1 / (slope.end_run() or spacing.step_s)
    if abs(round(fs_hz) / fs_hz - 1) * rows < 0.25:  # the times cannot tell it from a round rate
        fs_hz = float(round(fs_hz))
    is_steady = all(abs(step_s * fs_hz - 1) < _STEADY_RATE for step_s in local_steps_s)
    return Timing(fs_hz, rows, last_s, gaps, is_steady)


class _Slope:
    """The least-squares time per row of several runs, each with an origin of its own."""

    def __init__(self) -> None:
        self._squares = self._products_s = 0.0
        self._origin: tuple[int, float] | None = None
        self._sums = np.zeros(5)

    def add(self, rows: Ints, times_s: Floats) -> None:
        if len(rows):
            self._origin = self._origin or (rows[0], times_s[0])
            x, y = (rows - self._origin[0]).astype(float), times_s - self._origin[1]
            self._sums += len(x), x.sum(), y.sum(), x @ x, x @ y

    def end_run(self) -> float | None:
        """Returns the slope so far."""
        count, x, y, xx, xy = self._sums
        if count:
            self._squares += xx - x * x / count
            self._products_s += xy - x * y / count
        self._origin, self._sums = None, np.zeros(5)
        return float(self._products_s / self._squares) if self._squares else None


def _with_losses(
    blocks_s: Iterator[Floats], spacing: RowSpacing
) -> Iterator[tuple[int, Floats, list[tuple[int, float]]]]:
    """Each block's first row, times and losses, found with its neighbours' rows in view."""
    window = max(8, round(4 * spacing.gap_s / spacing.step_s)) if spacing.is_even else 1
    least_s = spacing.gap_s / 2 if spacing.is_batched else spacing.gap_s - spacing.step_s
    first, before = 0, np.empty(0)
    times_s = next(blocks_s, None)
    while times_s is not None:
        following = next(blocks_s, None)
        around = np.concatenate([before, times_s, [] if following is None else following[:window]])
        suspects = np.flatnonzero(np.diff(around[: len(before) + len(times_s)]) > spacing.gap_s) + 1
        lag_s = around - np.arange(len(around)) * spacing.step_s
        found = lost_time(lag_s, suspects, window, least_s)
        yield first, times_s, [(at - len(before), s) for at, s in found if at >= len(before)]
        first, before, times_s = first + len(times_s), times_s[-window:], following
