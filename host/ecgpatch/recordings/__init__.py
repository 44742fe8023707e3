"""Reading the recordings that people have (docs/formats.md)."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch.arrays import Floats
from ecgpatch.errors import InputError
from ecgpatch.read_options import Format, ReadOptions
from ecgpatch.recordings import edf, limits, text, wfdb
from ecgpatch.recordings.files import beside
from ecgpatch.recordings.folders import find
from ecgpatch.recordings.model import UNKNOWN_DAY, EcgRecording, Recording, RrRecording, Source

__all__ = [
    "EcgRecording",
    "ReadOptions",
    "Recording",
    "RrRecording",
    "Source",
    "find",
    "from_array",
    "read",
]

_AS_THE_FILE_SAYS = ReadOptions()
_SIGNAL_SUFFIXES = ("dat", "mat")


def read(path: Path | str, options: ReadOptions = _AS_THE_FILE_SAYS) -> Recording:
    """Open a local recording in any format of docs/formats.md.

    Args:
        path: The file. A WFDB record may be named by its header, its signal file or with no suffix.
        options: What to use in place of what the reader would infer.

    Returns:
        An ``EcgRecording``, whose samples are read later as they are needed, or an ``RrRecording``.

    Raises:
        InputError: If the file cannot be read, or could mean two things. The message names the
            cause. Reading the samples may raise it too.
    """
    with _naming(path):
        recording = _read(Path(path), options)
    source = _with_start(recording.source, options)
    if isinstance(recording, RrRecording):
        return replace(recording, source=source)
    chunks_mv = recording.chunks_mv

    def named_chunks_mv() -> Iterator[Floats]:
        with _naming(path):
            yield from chunks_mv()

    return replace(recording, source=source, chunks_mv=named_chunks_mv)


@contextmanager
def _naming(path: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _read(path: Path, options: ReadOptions) -> Recording:
    suffix = path.suffix[1:].casefold()
    if options.format in (None, Format.WFDB) and (header := _wfdb_header(path, options)):
        if suffix in wfdb.ANNOTATORS and header.stem.casefold() == path.stem.casefold():
            options = replace(options, annotator=options.annotator or path.suffix[1:])
        return wfdb.read(header, options)
    if path.is_dir():
        raise InputError("it is a folder; name a recording in it")
    if not path.is_file():
        raise InputError("it is not a regular file" if path.exists() else "there is no such file")
    if not path.stat().st_size:
        raise InputError("it is empty")
    if options.format == Format.WFDB or options.annotator:
        raise InputError("there is no WFDB header (.hea) beside it")
    if options.format == Format.EDF or (options.format is None and edf.is_edf(path)):
        return edf.read(path, options)
    return text.read(path, options)


def _wfdb_header(path: Path, options: ReadOptions) -> Path | None:
    """A record is named by its header, its signal or annotation file, or with no suffix."""
    suffix = path.suffix[1:].casefold()
    if suffix == "hea":
        return beside(path, path.name)
    if path.is_file() and (options.format or suffix in (*_SIGNAL_SUFFIXES, *wfdb.ANNOTATORS)):
        return beside(path, f"{path.stem}.hea") or beside(path, f"{path.name}.hea")
    return beside(path, f"{path.name}.hea")


def _with_start(source: Source, options: ReadOptions) -> Source:
    if options.start:
        return replace(source, start=options.start)
    if source.start and source.start.date() == UNKNOWN_DAY.date():
        note = "The file gives a time of day but no sure date (--start gives both)."
        return replace(source, notes=(*source.notes, note))
    return source


def from_array(ecg_mv: ArrayLike, fs_hz: float) -> EcgRecording:
    """Wrap an array of ECG as a recording.

    Args:
        ecg_mv: One lead in millivolts, of up to 31 days. NaN, infinite and masked samples are gaps.
        fs_hz: The sampling rate, from 100 to 2,048 Hz.

    Raises:
        InputError: If the array is not one lead of real numbers, or is outside those limits.
    """
    try:
        samples, fs_hz = np.asanyarray(ecg_mv), float(fs_hz)
        if samples.dtype == object:
            samples = samples.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("ecg_mv must be an array of numbers, and fs_hz a number") from error
    if samples.dtype.kind not in "iuf":
        raise InputError(f"ecg_mv must hold real numbers, not {samples.dtype}")
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.reshape(-1)
    if samples.ndim != 1:
        raise InputError(f"ecg_mv must be one lead, not an array of shape {samples.shape}")
    limits.check_rate(fs_hz)
    limits.check_duration(len(samples) / fs_hz)

    def chunks_mv() -> Iterator[Floats]:
        for start in range(0, len(samples), limits.CHUNK_SAMPLES):
            chunk = samples[start : start + limits.CHUNK_SAMPLES].astype(np.float64, copy=False)
            yield chunk if type(chunk) is np.ndarray else np.ma.filled(chunk, np.nan)

    source = Source(name="array", format="array", unit="mV")
    return EcgRecording(source, fs_hz, len(samples) / fs_hz, chunks_mv)
