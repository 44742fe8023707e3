"""An ECG from a table. The file is read once to time it, and again whenever it is played."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.errors import InputError
from ecgpatch.read_options import ReadOptions
from ecgpatch.recordings import limits
from ecgpatch.recordings.gaps import gap_notes, missing, with_gaps
from ecgpatch.recordings.model import EcgRecording, Source
from ecgpatch.recordings.text import shapes
from ecgpatch.recordings.text.clock import Clock, Scale, scale_of
from ecgpatch.recordings.text.roles import Roles
from ecgpatch.recordings.text.table import Column, Table
from ecgpatch.recordings.text.timing import Timing, find_spacing, measure
from ecgpatch.recordings.voltage import ecg_recording
from ecgpatch.units import seconds_in

_LEAST_STEP_S = 2e-4  # so that a unit is chosen for any rate from 5 to 5,000 Hz
_SAME_RATE = 0.02


@dataclass(frozen=True)
class _Signal:
    fs_hz: float
    count: int
    chunks: Callable[[], Iterator[Floats]]
    notes: list[str]


class _Rows:
    """The table's samples, with their times if asked. Counts what it met on the last reading."""

    def __init__(self, table: Table, values: Column) -> None:
        self._table, self._values = table, values
        self.count = self._empty = self._text = 0

    def read(self, *others: Column) -> Iterator[Floats]:
        self.count = self._empty = self._text = 0
        for block in self._table.blocks([self._values, *others]):
            kept = block.values[~block.is_text]
            self._text += len(block.values) - len(kept)
            self._empty += int(np.isnan(kept[:, 0]).sum())
            self.count += len(kept)
            if len(kept):
                yield kept

    def samples(self, *others: Column) -> Iterator[Floats]:
        return (rows[:, 0] for rows in self.read(*others))

    def notes(self) -> list[str]:
        facts = (
            ("Empty or lead-off cells, each a gap", self._empty),
            ("Lines of text among the samples, skipped", self._text),
        )
        return [f"{fact}: {count:,}." for fact, count in facts if count]


def read_ecg(table: Table, roles: Roles, source: Source, options: ReadOptions) -> EcgRecording:
    rows = _Rows(table, roles.values)
    times_overrule = options.time_column and roles.times
    stated_hz = options.fs_hz or (None if times_overrule else table.preamble.fs_hz)
    if stated_hz:
        signal = _at_stated_rate(rows, roles, stated_hz, options)
    elif roles.times:
        signal = _by_times(rows, roles.times, options, None)
    else:
        raise InputError(
            "it gives no sampling rate and no times: give the ECG's rate with --fs, "
            "or use --kind rr if these are intervals"
        )
    source = replace(source, notes=(*source.notes, *signal.notes, *rows.notes()))
    return ecg_recording(source, signal.fs_hz, signal.count, signal.chunks, options)


def _at_stated_rate(rows: _Rows, roles: Roles, fs_hz: float, options: ReadOptions) -> _Signal:
    """Times, or else a counter, still show where rows are missing."""
    limits.check_rate(fs_hz)
    notes = []
    if roles.times:
        try:
            return _by_times(rows, roles.times, options, fs_hz)
        except InputError:
            notes.append(f"The times in {roles.times} do not fit {fs_hz:g} Hz, and were not used.")
    if roles.counter and len(roles.counter.sample) > 2:
        sample = roles.counter.sample
        period = np.ptp(sample) + 1 if (np.diff(sample) < 0).any() else math.inf
        scale = Scale(1 / fs_hz, 1 / fs_hz, period, 0 if math.isfinite(period) else period)
        with suppress(InputError):  # if it is no count of samples after all
            signal = _timed(rows, roles.counter, scale, fs_hz, is_exact=True)
            return replace(signal, notes=notes + signal.notes)
    for _ in rows.read():
        limits.check_duration(rows.count / fs_hz)
    return _Signal(fs_hz, rows.count, rows.samples, notes)


def _by_times(rows: _Rows, times: Column, options: ReadOptions, fs_hz: float | None) -> _Signal:
    notes: list[str] = []
    unit_s = seconds_in(options.time_unit)
    if not (unit_s or times.unit_s) and shapes.counts_rows(times.sample):
        raise InputError(
            f"{times} rises by 1 a row, as sample numbers and milliseconds both do; "
            "give --fs or --time-unit ms"
        )
    first = next(rows.read(times), np.empty((0, 2)))[:, 1]
    scale = scale_of(times, first, unit_s, _LEAST_STEP_S, notes)
    signal = _timed(rows, times, scale, fs_hz)
    return replace(signal, notes=notes + signal.notes)


def _timed(
    rows: _Rows, times: Column, scale: Scale, stated_hz: float | None, *, is_exact: bool = False
) -> _Signal:
    def timed_rows(clock: Clock) -> Iterator[tuple[Floats, Floats]]:
        return ((clock.advance(block[:, 1]), block[:, 0]) for block in rows.read(times))

    first_s = next((times_s for times_s, _ in timed_rows(Clock(scale))), np.empty(0))
    spacing = find_spacing(first_s, is_exact=is_exact)
    if not limits.MIN_FS_HZ / 2 < 1 / spacing.step_s < limits.MAX_FS_HZ * 2:
        raise InputError(
            f"the times in {times} give {1 / spacing.step_s:.4g} Hz, which is no rate for an ECG; "
            "--time-unit, --fs or --kind may settle it"
        )
    clock = Clock(scale)
    timing = measure((times_s for times_s, _ in timed_rows(clock)), spacing)
    if stated_hz and abs(timing.fs_hz / stated_hz - 1) > _SAME_RATE:
        raise InputError(f"the times in {times} give {timing.fs_hz:.6g} Hz")
    fs_hz = stated_hz or timing.fs_hz
    notes = clock.notes() + gap_notes([lost_s for _, lost_s in timing.gaps])
    if spacing.is_batched:
        notes.append(f"Rows share their times in {times}; the samples were taken as evenly spaced.")
    if spacing.is_even and timing.is_steady:
        gaps = [(row, max(1, round(lost_s * fs_hz))) for row, lost_s in timing.gaps]
        count = timing.rows + sum(length for _, length in gaps)
        return _Signal(fs_hz, count, lambda: with_gaps(rows.samples(times), gaps), notes)
    notes.append(f"The times in {times} are uneven; the samples were interpolated to an even rate.")
    count = math.floor(timing.last_s * fs_hz) + 1
    return _Signal(fs_hz, count, lambda: _evened(timed_rows(Clock(scale)), timing, fs_hz), notes)


def _evened(
    rows: Iterator[tuple[Floats, Floats]], timing: Timing, fs_hz: float
) -> Iterator[Floats]:
    """Interpolate at multiples of 1 / fs_hz, but not across a gap."""
    after_gaps = np.array([row for row, _ in timing.gaps], np.int64)
    done = first = 0
    last = np.empty((0, 2))
    for times_s, values in rows:
        cuts = after_gaps[(first <= after_gaps) & (after_gaps < first + len(values))] - first
        first += len(values)
        for number, run in enumerate(np.split(np.column_stack([times_s, values]), cuts)):
            if number:
                resume = max(done, math.floor(run[0, 0] * fs_hz) + 1)
                yield from missing(resume - done)
                done = resume
            else:
                run = np.concatenate([last, run])
            if len(run):
                end = max(done, math.floor(run[-1, 0] * fs_hz) + 1)
                yield np.interp(np.arange(done, end) / fs_hz, run[:, 0], run[:, 1])
                done, last = end, run[-1:]
