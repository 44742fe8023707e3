"""What the user may say about a file, in place of what the readers would infer."""

import math
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ecgpatch.errors import InputError
from ecgpatch.units import time_unit


class Format(StrEnum):
    WFDB = "wfdb"
    EDF = "edf"
    TEXT = "text"


class Kind(StrEnum):
    ECG = "ecg"
    RR = "rr"
    BEAT_TIMES = "beat-times"
    BPM = "bpm"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. A field that is None is inferred from the file (docs/formats.md).

    Attributes:
        fs_hz: The sampling rate of the ECG, or of beat times that are given in samples.
        channel: The channel or column, by name or by number from 0.
        format: The format of the file.
        kind: What the values are: ECG, intervals, beat times or rates.
        unit: V, mV, uV, nV or counts for ECG; s or ms for intervals and beat times.
        start: When the recording began.
        time_column: The column of times, by name or number, or "none".
        time_unit: The unit of that column, such as s, ms, us or ns.
        decimal: The decimal mark of a text file.
        encoding: The encoding of a text file.
        annotator: The suffix of the WFDB beat annotations to read as intervals.

    Raises:
        InputError: If the rate is not positive, or the time unit or the encoding is unknown.
    """

    fs_hz: float | None = None
    channel: str | None = None
    format: Format | None = None
    kind: Kind | None = None
    unit: str | None = None
    start: datetime | None = None
    time_column: str | None = None
    time_unit: str | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    annotator: str | None = None

    def __post_init__(self) -> None:
        if self.fs_hz is not None and not 0 < self.fs_hz < math.inf:
            raise InputError(f"--fs must be a rate above zero, not {self.fs_hz:g}")
        if self.time_unit is not None and not time_unit(self.time_unit):
            raise InputError(f"--time-unit is one of s, ms, us and ns, not {self.time_unit!r}")
        try:
            b"0\0\0\0".decode(self.encoding or "utf-8", errors="replace")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {self.encoding!r} is not a text encoding") from None
