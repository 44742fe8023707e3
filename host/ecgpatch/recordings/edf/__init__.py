"""EDF, EDF+ and BDF files.

edfio is not used here. It maps or loads a file whole and checks every channel, while a fortnight's
ECG must stream, past whatever is wrong with the other channels.
"""

import re
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.errors import InputError
from ecgpatch.read_options import Kind, ReadOptions
from ecgpatch.recordings import channels, limits
from ecgpatch.recordings.edf.header import Header, Signal, is_edf, read_header
from ecgpatch.recordings.gaps import gap_notes, with_gaps
from ecgpatch.recordings.model import EcgRecording, Source
from ecgpatch.recordings.packing import int24
from ecgpatch.recordings.voltage import ecg_recording

__all__ = ["is_edf", "read"]

_READ_BYTES = 3 << 17  # a whole number of samples of either width
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d*)?(?=[\x14\x15])")
_ONSET_BYTES = 40


def read(path: Path, options: ReadOptions) -> EcgRecording:
    """Open the ECG channel of an EDF, EDF+ or BDF file, keeping the gaps of EDF+D.

    Args:
        path: The file.
        options: What to use in place of what the header says.

    Raises:
        InputError: If the header is broken, or no one channel can be taken as ECG.
    """
    if options.kind not in (None, Kind.ECG):
        raise InputError(f"only ECG is read from EDF, not --kind {options.kind}")
    header = read_header(path)
    notes: list[str] = []
    signal = _choose(header, options, notes)
    if not (signal.samples and (options.fs_hz or header.record_s > 0)):
        raise InputError(f"its header gives {signal.label!r} no sampling rate; --fs gives it")
    fs_hz = options.fs_hz or signal.samples / header.record_s
    limits.check_rate(fs_hz)
    records = _whole_records(path, header, notes)
    limits.check_duration(records * signal.samples / fs_hz)
    first_s, gaps = _timeline(path, header, records, signal.samples)
    notes += gap_notes([length / fs_hz for _, length in gaps])
    if not signal.calibration:
        notes.append(f"The header's ranges for {signal.label!r} are unusable.")
    gain, zero = signal.calibration or (1.0, 0.0)

    def samples() -> Iterator[Floats]:
        for data in _signal_bytes(path, header, records, signal):
            counts = int24(data) if header.sample_bytes == 3 else np.frombuffer(data, "<i2")
            yield counts * gain + zero

    source = Source(
        name=path.stem,
        format=header.format,
        channel=signal.label,
        unit=signal.unit if signal.calibration else "counts",
        start=header.start and header.start + timedelta(seconds=first_s),
        notes=tuple(notes),
    )
    count = records * signal.samples + sum(length for _, length in gaps)
    return ecg_recording(source, fs_hz, count, lambda: with_gaps(samples(), gaps), options)


def _choose(header: Header, options: ReadOptions, notes: list[str]) -> Signal:
    labels = [signal.label for signal in header.signals]
    among = [i for i, signal in enumerate(header.signals) if not signal.is_annotation]
    if not among:
        raise InputError("it holds annotations but no signal")
    sound = [
        i
        for i in among
        if header.signals[i].calibration
        and header.signals[i].samples >= limits.MIN_FS_HZ * header.record_s
    ]
    if any(channels.names_ecg(labels[i]) for i in sound):
        among = sound
    return header.signals[channels.choose_ecg(labels, options.channel, notes, among)]


def _whole_records(path: Path, header: Header, notes: list[str]) -> int:
    records, spare = divmod(path.stat().st_size - header.size, header.record_bytes)
    if not records:
        raise InputError("it is cut short before the end of its first data record")
    if records != header.records or spare:
        notes.append(
            f"The header states {header.records:,.0f} data records, but the file holds {records:,}"
            f"{' and part of another' if spare else ''}; the whole ones were read."
        )
    return records


def _signal_bytes(path: Path, header: Header, records: int, signal: Signal) -> Iterator[bytes]:
    size = signal.samples * header.sample_bytes
    at_once = _READ_BYTES // header.record_bytes
    with path.open("rb") as file:
        for first in range(0, records, at_once or 1):
            file.seek(header.size + first * header.record_bytes)
            if at_once:
                data = file.read(min(at_once, records - first) * header.record_bytes)
                table = np.frombuffer(data, np.uint8).reshape(-1, header.record_bytes)
                yield table[:, signal.offset : signal.offset + size].tobytes()
            else:
                file.seek(signal.offset, 1)
                for done in range(0, size, _READ_BYTES):
                    yield file.read(min(_READ_BYTES, size - done))


def _timeline(
    path: Path, header: Header, records: int, samples: int
) -> tuple[float, list[tuple[int, int]]]:
    """When the first record begins, and the gaps between those of a discontinuous file."""
    onsets = _onsets_s(path, header, records)
    first_s = next(onsets, None)
    if not header.format.endswith("+D"):
        return (first_s if first_s and abs(first_s) < 1 else 0), []
    if first_s is None or not header.record_s > 0:
        raise InputError("it is marked discontinuous, but does not say when its records begin")
    limits.check_duration(abs(first_s))
    gaps: list[tuple[int, int]] = []
    added = 0
    for record, onset_s in enumerate(onsets, 1):
        if onset_s is None:
            raise InputError(f"data record {record:,} does not say when it begins")
        late = round(((onset_s - first_s) / header.record_s - record) * samples) - added
        if late < -samples / 2:
            raise InputError(f"data record {record:,} begins before the one ahead of it has ended")
        if late > 1:  # one sample may be the onset's rounding
            gaps.append((record * samples, late))
            added += late
            limits.check_gaps(len(gaps))
    return first_s, gaps


def _onsets_s(path: Path, header: Header, records: int) -> Iterator[float | None]:
    """In EDF+, each record's annotations open with its time."""
    signal = next((signal for signal in header.signals if signal.is_annotation), None)
    if signal is None:
        return
    with path.open("rb") as file:
        for record in range(records):
            file.seek(header.size + record * header.record_bytes + signal.offset)
            onset = _ONSET.match(file.read(_ONSET_BYTES))
            yield float(onset[0]) if onset else None
