"""What a reader makes of a file: ECG or RR intervals, and how it understood them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime

from ecgpatch.arrays import Floats, Labels

UNKNOWN_DAY = datetime(2000, 1, 1)
"""The date of a start for which the file gives only a time of day."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """What was understood of an input.

    Attributes:
        name: The name of the recording or the wearer.
        format: The format that was recognised.
        channel: The channel or column that was read, if there was a choice or a name.
        unit: The unit of the values in the input, if it is known.
        start: When the recording began, if that is known.
        notes: Sentences that the user should read, such as what had to be inferred.
    """

    name: str
    format: str
    channel: str | None = None
    unit: str | None = None
    start: datetime | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class EcgRecording:
    """One lead of evenly sampled ECG, which is read in pieces so that memory stays bounded.

    Attributes:
        source: What was understood of the input.
        fs_hz: The sampling rate.
        duration_s: The length in seconds, gaps included.
        chunks_mv: A function that reads the samples from the start, in millivolts, with NaN in
            gaps.
    """

    source: Source
    fs_hz: float
    duration_s: float
    chunks_mv: Callable[[], Iterator[Floats]]


@dataclass(frozen=True)
class RrRecording:
    """RR intervals that follow one another from time zero, with no ECG.

    Attributes:
        source: What was understood of the input.
        rr_ms: The intervals, in milliseconds. A negative value is a gap of that length.
        labels: Where the file has them, the label of the beat that ends each interval, as an index
            into ``records.LABELS``.
    """

    source: Source
    rr_ms: Floats
    labels: Labels | None = None

    @property
    def duration_s(self) -> float:
        return float(abs(self.rr_ms).sum()) / 1000


Recording = EcgRecording | RrRecording
