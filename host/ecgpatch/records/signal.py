"""Records of beats, episodes and ECG."""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgpatch.arrays import Bools, Floats, Ints, Labels, Samples
from ecgpatch.episode_kinds import EPISODE_KINDS, KIND_BY_CODE, Priority
from ecgpatch.errors import RecordError
from ecgpatch.records.wire import RawRecord, Record, Tier

FS_HZ = 250
SAMPLE_MAX_UV = 32766
SAMPLE_MISSING = -32768
SAMPLE_LEAD_OFF = -32767
RR_MAX_MS = 8000
LABELS = "NSVQ"

_RR_BITS = 14
_BEGAN, _ENDED = 1, 2
_EXTREME, _HIGH, _OUTCOME_SHIFT = 1, 2, 4
_OUTCOMES = (
    *(None, "recovered", "superseded", "returned"),
    *("lead_off", "gap", "flat_line", "unreadable", "saturation", "noise"),
    *("no_rhythm", "input_ended"),
)


def normal_intervals(rr_ms: Ints, labels: Labels) -> Bools:
    """For each beat, whether it is N and ends an interval that an N beat began."""
    is_n = labels == LABELS.index("N")
    normal: Bools = is_n & np.append(False, is_n[:-1]) & (rr_ms > 0)
    return normal


@dataclass(frozen=True, slots=True, eq=False)
class Beats(Record):
    """A run of successive beats, of which the first has its R peak at ``time_ms``.

    Attributes:
        first_index: The number of the first beat, counted from 0 in each boot.
        rr_ms: The milliseconds from the beat before to each beat, or 0 where there is no interval.
        labels: The label of each beat, as an index into ``LABELS``.
    """

    first_index: int
    rr_ms: Ints
    labels: Labels

    @property
    def times_ms(self) -> Ints:
        return self.time_ms + np.cumsum(self.rr_ms) - int(self.rr_ms[0])

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        (first_index,) = struct.unpack_from("<I", raw.payload)
        words = np.frombuffer(raw.payload, "<u2", offset=4)
        rr_ms = (words & ((1 << _RR_BITS) - 1)).astype(np.int64)
        if not len(words) or not rr_ms[1:].all():
            raise RecordError("a record of beats is empty or has a break inside it")
        return cls(raw.time_ms, first_index, rr_ms, (words >> _RR_BITS).astype(np.uint8))


@dataclass(frozen=True, slots=True)
class EpisodeChange(Record):
    """An episode whose onset was at ``time_ms`` has begun, ended, or both.

    News of an episode repeats its last record: the beginning when its rate has changed, and the end
    when its outcome has become known.

    Attributes:
        kind: A key of ``ecgpatch.episode_kinds.EPISODE_KINDS``.
        began: Whether the record tells of the beginning.
        duration_ms: Its length in milliseconds, or None while it lasts.
        noticed_after_ms: The milliseconds from the onset to the writing of this record.
        value: A rate or a count of beats, in the kind's ``unit``, or None if the kind has none.
            At an end, a rate is the episode's worst.
        extreme: Whether that rate is beyond the extreme limit that the core was given.
        escalated: Whether the core made a high alarm of it, as it does on ECG.
        outcome: What became of the last high alarm of this kind (docs/records.md), if it says.
    """

    kind: str
    began: bool
    duration_ms: int | None
    noticed_after_ms: int
    value: int | None
    extreme: bool = False
    escalated: bool = False
    outcome: str | None = None

    @property
    def priority(self) -> Priority:
        return "high" if self.escalated else EPISODE_KINDS[self.kind].priority

    @property
    def noticed_ms(self) -> int:
        """When the record was written."""
        return self.time_ms + self.noticed_after_ms

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        code, phase, value, noticed_after_ms, duration_ms = struct.unpack("<BBHII", raw.payload)
        if code not in KIND_BY_CODE or not _BEGAN <= phase <= _BEGAN | _ENDED:
            raise RecordError(f"episode kind {code} in phase {phase} is not known")
        outcome = raw.flags >> _OUTCOME_SHIFT
        return cls(
            raw.time_ms,
            KIND_BY_CODE[code],
            bool(phase & _BEGAN),
            duration_ms if phase & _ENDED else None,
            noticed_after_ms,
            value or None,
            bool(raw.flags & (_EXTREME | _HIGH)),
            bool(raw.flags & _HIGH),
            # The outcomes that a later release may add are all unknown ones.
            _OUTCOMES[outcome] if outcome < len(_OUTCOMES) else "unreadable",
        )


@dataclass(frozen=True, slots=True, eq=False)
class Ecg(Record):
    """Filtered ECG from ``time_ms``: the evidence around an episode, or part of an RQA strip.

    Attributes:
        is_strip: Whether it belongs to an RQA strip.
        period_ms: The milliseconds between samples: 4 for evidence, and 8 for a strip.
        samples_uv: The samples in microvolts. ``samples_mv`` has NaN for the missing ones.
    """

    is_strip: bool
    period_ms: int
    samples_uv: Samples

    @property
    def end_ms(self) -> int:
        return self.time_ms + self.period_ms * len(self.samples_uv)

    @property
    def fs_hz(self) -> float:
        return 1000 / self.period_ms

    @property
    def samples_mv(self) -> Floats:
        """NaN where there was no signal."""
        return np.where(self.samples_uv < -SAMPLE_MAX_UV, np.nan, self.samples_uv / 1000)

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        (period_ms,) = struct.unpack_from("<Bx", raw.payload)
        if period_ms == 0:
            raise RecordError("an ECG record has a sample period of zero")
        samples_uv = np.frombuffer(raw.payload, "<i2", offset=2).astype(np.int16)
        return cls(raw.time_ms, raw.tier is Tier.STRIP, period_ms, samples_uv)


@dataclass(frozen=True, slots=True)
class End(Record):
    """The last record of a run of the core. ``time_ms`` is when its input ended."""

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        return cls(raw.time_ms)
