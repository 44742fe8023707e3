"""Where a check finds the beats and the ECG that a summary rests on."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from operator import attrgetter
from typing import Protocol

import numpy as np

from ecgpatch.arrays import Floats, Ints, Labels
from ecgpatch.records import Beats, Ecg, Record
from ecgpatch.records.summaries import STRIP_PERIOD_MS
from ecgpatch.validation.compare import MismatchError, expect_equal

_KEPT_BEATS = 8192  # the longest PD2i test and its window come to 5,120
_KEPT_STRIP_RECORDS = 20  # two strips


class Inputs(Protocol):
    """Where ``check`` finds the beats and strips from which a summary was computed.

    They are records of the summary's boot, on its clock. Their order and any extras do not matter.
    """

    def beats(self, first_index: int, end_index: int) -> Iterable[Beats]:
        """The records that hold beats from ``first_index`` up to, not including, ``end_index``."""

    def strip(self, from_ms: int, to_ms: int) -> Iterable[Ecg]:
        """The strip records that start from ``from_ms`` up to ``to_ms``."""


class RecentInputs:
    """``Inputs`` that keep a core's latest beats and strips in bounded memory.

    Pass it every record in the order that the core made them, and check each summary as it comes.
    """

    def __init__(self) -> None:
        self._beats: deque[Beats] = deque()
        self._strips: deque[Ecg] = deque(maxlen=_KEPT_STRIP_RECORDS)

    def add(self, record: Record) -> None:
        """Keep a record if it holds beats or a strip, and forget what no summary can need."""
        if isinstance(record, Beats):
            self._beats.append(record)
            while _end_index(self._beats[0]) < record.first_index - _KEPT_BEATS:
                self._beats.popleft()
        elif isinstance(record, Ecg) and record.is_strip:
            self._strips.append(record)

    def beats(self, first_index: int, end_index: int) -> list[Beats]:
        recent = takewhile(lambda record: _end_index(record) > first_index, reversed(self._beats))
        return [record for record in recent if record.first_index < end_index][::-1]

    def strip(self, from_ms: int, to_ms: int) -> list[Ecg]:
        return [ecg for ecg in self._strips if from_ms <= ecg.time_ms < to_ms]


class MissingInputError(Exception):
    """Something that a summary rests on has not arrived."""


@dataclass(frozen=True)
class BeatSeries:
    """Successive beats. An interval of 0 means that there is none."""

    times_ms: Ints
    rr_ms: Ints
    labels: Labels

    def expect_span(self, time_ms: int, duration_ms: int, first: int = 0) -> None:
        """Check that a summary's times are those of the beats from position ``first``."""
        expect_equal("the start in ms", time_ms, int(self.times_ms[first]))
        expect_equal("the duration in ms", duration_ms, int(self.times_ms[-1]) - time_ms)


def gather_beats(inputs: Inputs, first_index: int, end_index: int, later: int = 0) -> BeatSeries:
    """Those between the two indices, and up to ``later`` more as far as they run unbroken."""
    if end_index <= first_index:
        raise MismatchError("it rests on no beats")
    chain: list[Beats] = []
    next_index, last_index = first_index, end_index + later
    for record in sorted(inputs.beats(first_index, last_index), key=attrgetter("first_index")):
        if record.first_index <= next_index < min(_end_index(record), last_index):
            chain.append(record)
            next_index = _end_index(record)
    if next_index < end_index:
        raise MissingInputError(f"beat {next_index}, which it rests on, has not arrived")
    wanted = slice(first_index - chain[0].first_index, last_index - chain[0].first_index)
    rr_ms = np.concatenate([record.rr_ms for record in chain])
    labels = np.concatenate([record.labels for record in chain])
    # As `Beats.times_ms` has them, for all the records at once.
    sizes, elapsed_ms = np.array([len(record.rr_ms) for record in chain]), rr_ms.cumsum()
    origins_ms = [record.time_ms for record in chain] - elapsed_ms[sizes.cumsum() - sizes]
    times_ms = elapsed_ms + origins_ms.repeat(sizes)
    return BeatSeries(times_ms[wanted], rr_ms[wanted], labels[wanted])


def gather_strip_uv(inputs: Inputs, from_ms: int, to_ms: int) -> Floats:
    pieces, next_ms = [], from_ms
    for record in sorted(inputs.strip(from_ms, to_ms), key=lambda ecg: ecg.time_ms):
        is_strip = record.is_strip and record.period_ms == STRIP_PERIOD_MS
        if is_strip and record.time_ms == next_ms < to_ms:
            pieces.append(record.samples_uv)
            next_ms = record.end_ms
    if next_ms < to_ms:
        raise MissingInputError(f"{'part of ' if pieces else ''}its strip has not arrived")
    return np.concatenate(pieces).astype(np.float64)


def _end_index(record: Beats) -> int:
    return record.first_index + len(record.rr_ms)
