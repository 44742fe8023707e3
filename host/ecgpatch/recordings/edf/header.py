"""The header of EDF (Kemp et al. 1992), EDF+ (Kemp and Olivan 2003) and BDF."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ecgpatch.errors import InputError
from ecgpatch.recordings import limits
from ecgpatch.recordings.model import UNKNOWN_DAY

_BLOCK = 256  # bytes of the fixed header, and of each signal's part
_BDF = b"\xffBIOSEMI"
_EDF = re.compile(rb"0[ \0]{7}[^\r\n]*")
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "samples": 8,
}
_FIRST_YEAR = 1985  # of the hundred that a two-digit year can mean


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    samples: int
    """In each record."""
    offset: int
    """Of its first byte in a record."""
    calibration: tuple[float, float] | None
    """Physical units per count, and the value of count zero; None if the ranges are unusable."""

    @property
    def is_annotation(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    format: str
    start: datetime | None
    size: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    records: float
    """As stated: -1 while a recorder is still writing, NaN if unreadable."""
    signals: tuple[Signal, ...]


def is_edf(path: Path) -> bool:
    """Return whether a file starts as EDF, EDF+ or BDF does. Raises ``OSError`` if unreadable."""
    with path.open("rb") as file:
        start = file.read(_BLOCK)
    return start.startswith(_BDF) or bool(_EDF.fullmatch(start))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if len(fixed) < _BLOCK:
            raise InputError("it is cut short within its EDF header")
        count = _count(_text(fixed[252:256]), "number of signals")
        limits.check_channels(count)
        rest = file.read(count * _BLOCK)
    if len(rest) < count * _BLOCK:
        raise InputError("it is cut short within its EDF header")
    is_bdf = fixed.startswith(_BDF)
    sample_bytes = 3 if is_bdf else 2
    signals = _signals(rest, count, sample_bytes)
    variant = re.match(r"[EB]DF(\+[CD])", _text(fixed[192:236]).upper())
    return Header(
        format=("BDF" if is_bdf else "EDF") + (variant[1] if variant else ""),
        start=_start(_text(fixed[168:184]), _text(fixed[88:168])),
        size=(count + 1) * _BLOCK,
        sample_bytes=sample_bytes,
        record_bytes=sum(signal.samples for signal in signals) * sample_bytes,
        record_s=_number(_text(fixed[244:252])),
        records=_number(_text(fixed[236:244])),
        signals=signals,
    )


def _signals(data: bytes, count: int, sample_bytes: int) -> tuple[Signal, ...]:
    """The header holds one field for every signal, then the next field."""
    fields: list[dict[str, str]] = [{} for _ in range(count)]
    at = 0
    for name, width in _SIGNAL_FIELDS.items():
        for signal in fields:
            signal[name] = _text(data[at : at + width])
            at += width
    signals, offset = [], 0
    for signal in fields:
        samples = _count(signal["samples"], f"number of samples of {signal['label']!r}")
        signals.append(
            Signal(signal["label"], signal["unit"], samples, offset, _calibration(signal))
        )
        offset += samples * sample_bytes
    return tuple(signals)


def _calibration(signal: dict[str, str]) -> tuple[float, float] | None:
    low, high = _number(signal["physical_min"]), _number(signal["physical_max"])
    lowest, highest = _number(signal["digital_min"]), _number(signal["digital_max"])
    gain = (high - low) / (highest - lowest) if highest != lowest else 0
    return (gain, low - lowest * gain) if gain and math.isfinite(gain) else None


def _text(field: bytes) -> str:
    """The standard asks for ASCII, but µV comes in both UTF-8 and Latin-1."""
    field = field.replace(b"\0", b" ").strip()
    with suppress(UnicodeDecodeError):
        return field.decode()
    return field.decode("latin-1")


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return math.nan


def _count(text: str, what: str) -> int:
    number = _number(text)
    if not (number >= 0 and number.is_integer()):
        raise InputError(f"its EDF header is damaged: the {what} is {text!r}")
    return int(number)


def _start(text: str, recording: str) -> datetime | None:
    parts = re.fullmatch(r"([ \d]?\d)\D([ \d]\d)\D(..)([ \d]\d)\D([ \d]\d)\D([ \d]\d)", text)
    if not parts:
        return None
    day, month, year, *clock = parts.groups()
    hour, minute, second = map(int, clock)
    start = None
    with suppress(ValueError):
        start = UNKNOWN_DAY.replace(hour=hour, minute=minute, second=second)
        if not recording.startswith("Startdate X"):  # EDF+ for a date that is withheld
            full_year = _FIRST_YEAR + (int(year) - _FIRST_YEAR) % 100
            start = start.replace(year=full_year, month=int(month), day=int(day))
    return start
