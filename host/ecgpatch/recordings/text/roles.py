"""Which column holds the recording, of what kind, and which holds its times."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ecgpatch.errors import InputError
from ecgpatch.read_options import Kind, ReadOptions
from ecgpatch.recordings import channels
from ecgpatch.recordings.text import shapes
from ecgpatch.recordings.text.names import kind_in, names_statistic, names_time
from ecgpatch.recordings.text.numbers import NumberStyle
from ecgpatch.recordings.text.stamps import StampStyle, from_epoch
from ecgpatch.recordings.text.table import Column, Table
from ecgpatch.units import time_unit, voltage_unit

_NO_TIME_COLUMN = "none"
_FEWEST_BEAT_TIMES = 8  # fewer intervals than this may rise by chance
_FEWEST_UNNAMED = 3
_BEAT_SAMPLES = (50, 5000)  # from one beat to the next, at any rate
_PACE_RATIO = 2  # times of arrival in whole seconds stray this far from the intervals
_LONGEST_ELAPSED_START_S = 60  # a column of times that starts later gives the time of day


@dataclass(frozen=True)
class Roles:
    kind: Kind
    values: Column
    times: Column | None
    counter: Column | None
    start: datetime | None
    """Of the first row, by a column of dates or Unix times."""


def find_roles(table: Table, options: ReadOptions, notes: list[str]) -> Roles:
    readable = [column for column in table.columns if len(column.sample)]
    if not readable:
        raise InputError("it holds no table of numbers")
    clocks = [column for column in readable if _is_clock(column)]
    named_clock = None
    if options.time_column and options.time_column != _NO_TIME_COLUMN:
        named_clock = _named(table, options.time_column, "--time-column")
        clocks.append(named_clock)
    counters = [c for c in readable if shapes.counts_rows(c.sample) and c not in clocks]
    rest = [column for column in readable if column not in clocks + counters]
    if options.channel is not None:
        values = _named(table, options.channel, "--channel")
    else:
        values = _choose(table, rest or _fallback_columns(table, clocks, counters), options, notes)
    clocks = [column for column in clocks if column is not values]
    start = next(filter(None, map(_start, sorted(clocks, key=_is_numeric))), None)
    if options.time_column == _NO_TIME_COLUMN:
        clocks, counters = [], []
    elif named_clock:
        clocks = [named_clock]
    kind = options.kind or _kind(table, values, clocks, options, notes)
    if kind == Kind.ECG:
        times = max(clocks, key=_fineness, default=None)
    else:  # a running sum of the intervals also rises, but shows no gaps
        times = max(clocks, key=lambda column: column.is_wall_clock, default=None)
    counter = next((column for column in counters if column is not values), None)
    return Roles(kind, values, times, counter, start)


def _is_numeric(column: Column) -> bool:
    return isinstance(column.style, NumberStyle)


def _fineness(column: Column) -> tuple[bool, bool]:
    """A sensor's count for each sample is a better clock than a phone's time of arrival."""
    return shapes.rises(column.sample), _is_numeric(column)


def _is_clock(column: Column) -> bool:
    if column.is_wall_clock:
        return True
    if kind_in(column.name) in (Kind.ECG, Kind.RR) or voltage_unit(column.unit or ""):
        return False
    if names_time(column.name) or time_unit(column.unit or ""):
        either_way = (column.sample, -column.sample)
        return any(shapes.rises(values, may_repeat=True) for values in either_way)
    if shapes.counts_rows(column.sample):
        return False
    return len(np.unique(column.sample)) > 2 and shapes.rises(column.sample, may_repeat=True)


def _named(table: Table, wanted: str, flag: str) -> Column:
    column = table.columns[channels.look_up([c.name for c in table.columns], wanted, flag)]
    if not len(column.sample):
        raise InputError(f"{column} holds no numbers")
    return column


def _fallback_columns(table: Table, clocks: list[Column], counters: list[Column]) -> list[Column]:
    """With nothing but times, they may be those of the beats."""
    for column in table.columns:
        if kind_in(column.name) in (Kind.ECG, Kind.RR) and not len(column.sample):
            raise InputError(f"{column} holds no numbers")
    return (clocks or counters)[-1:]


def _likeliest(columns: list[Column], kind: Kind | None) -> list[Column]:
    """Those named for the kind, or else those that pass each test that any of them passes."""
    for wanted in [kind] if kind else [Kind.ECG, Kind.RR]:
        if named := [column for column in columns if kind_in(column.name) == wanted]:
            return named
    tests: list[Callable[[Column], object]] = [
        lambda column: not names_statistic(column.name),
        lambda column: not shapes.is_flag(column.sample),
        lambda column: kind_in(column.name) != Kind.BPM,
        lambda column: column.name,
        lambda column: voltage_unit(column.unit or ""),
    ]
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def _choose(table: Table, columns: list[Column], options: ReadOptions, notes: list[str]) -> Column:
    names = [column.name for column in table.columns]
    varying = [column for column in columns if not shapes.is_flag(column.sample)]
    columns = _likeliest(columns, options.kind)
    among = [column.index for column in columns]
    if kind_in(columns[0].name) == Kind.ECG:
        return table.columns[channels.choose_ecg(names, None, notes, among)]
    possible = [i for i in among if not channels.names_other_signal(names[i])]
    if len(among) == 1 and (kind_in(columns[0].name) or options.kind):
        return columns[0]
    if len(possible) != 1:
        problem = "several columns could be" if possible else "no column is named as"
        raise InputError(
            f"{problem} ECG or RR; choose one with --channel: {channels.listing(names, among)}"
        )
    chosen = table.columns[possible[0]]
    if len(varying) > 1:
        notes.append(f"The likeliest recording is in {chosen} (--channel chooses another).")
    return chosen


def _kind(
    table: Table, values: Column, clocks: list[Column], options: ReadOptions, notes: list[str]
) -> Kind:
    named = kind_in(values.name)
    if _are_beat_times(values):
        notes.append("The values only rise, so they were taken as beat times (--kind overrides).")
        return Kind.BEAT_TIMES
    if named == Kind.BPM and shapes.rr_unit_s(values.sample) is None:
        raise _bpm_error(f"{values} is")
    if named in (Kind.ECG, Kind.RR):
        return named
    if _is_clock(values):
        raise InputError(f"it has times in {values}, but no column of ECG or RR")
    if options.fs_hz or voltage_unit(options.unit or values.unit or ""):
        return Kind.ECG
    if time_unit(options.unit or values.unit or ""):
        return Kind.RR
    return _kind_of_values(table, values, clocks, notes)


def _kind_of_values(table: Table, values: Column, clocks: list[Column], notes: list[str]) -> Kind:
    sample, above = values.sample, table.preamble
    if len(sample) < _FEWEST_UNNAMED:
        raise InputError("it holds too few values to tell what they are, so it may be cut short")
    if shapes.is_wave(sample) and above.kind != Kind.RR:
        return Kind.ECG
    unit_s, middle = shapes.rr_unit_s(sample), float(np.median(sample))
    if above.fs_hz and above.kind != Kind.RR:
        if unit_s and above.kind is None:
            raise InputError("the values could be ECG or RR intervals; --kind says which")
        return Kind.ECG
    if unit_s and all(_matches_interval(clock, middle * unit_s) for clock in clocks):
        notes.append("By their size the values were taken as RR intervals (for ECG, give --fs).")
        return Kind.RR
    if shapes.could_be_bpm(sample) and all(_matches_interval(clock, 1) for clock in clocks):
        raise _bpm_error("the values look like")
    return Kind.ECG


def _matches_interval(clock: Column, interval_s: float) -> bool:
    """Whether a clock moves by about an interval a row, in its own unit or in s or ms."""
    if len(clock.sample) < 2:
        return True
    steps = np.diff(clock.sample)
    step = float(np.median(steps)) or float(np.mean(steps))
    units_s = [clock.unit_s] if clock.unit_s else [1.0, 1e-3]
    return any(1 / _PACE_RATIO < step * unit_s / interval_s < _PACE_RATIO for unit_s in units_s)


def _are_beat_times(column: Column) -> bool:
    """Rising by a beat at a time, in seconds, milliseconds or samples."""
    if not shapes.rises(column.sample) or shapes.counts_rows(column.sample):
        return False
    steps = np.diff(column.sample)
    if len(steps) < _FEWEST_BEAT_TIMES and kind_in(column.name) != Kind.BEAT_TIMES:
        return False
    if column.unit_s:
        return shapes.rr_unit_s(steps * column.unit_s) == 1
    if np.all(steps == steps.round()):
        return bool(_BEAT_SAMPLES[0] < np.median(steps) < _BEAT_SAMPLES[1])
    return shapes.rr_unit_s(steps) is not None


def _bpm_error(subject: str) -> InputError:
    return InputError(
        f"{subject} heart rate in bpm, which is usually averaged and cannot give RR intervals; "
        "if there is one value for each beat, use --kind bpm"
    )


def _start(clock: Column) -> datetime | None:
    if isinstance(clock.style, StampStyle):
        is_elapsed = clock.style.period_s < 86_400 or clock.sample[0] < _LONGEST_ELAPSED_START_S
        return None if is_elapsed else clock.style.moment(clock.first_cell)
    unit_s = shapes.epoch_unit_s(clock.sample[:1]) if clock.is_wall_clock else None
    return from_epoch(clock.sample[0] * unit_s) if unit_s else None
