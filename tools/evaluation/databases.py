"""The public databases as people, analysed as ``ecgpatch cohort`` would analyse them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ecgpatch import recordings
from ecgpatch.cohort.recording import analyze, cut
from ecgpatch.evaluation.folder import read_annotation
from ecgpatch.recordings import ReadOptions, RrRecording
from ecgpatch.result import Result

FIBRILLATION = ("[", "(VF", "(VFIB", "(VFL")
TACHYCARDIA = ("(VT",)
NSRDB_HZ = 128

_SAME_PERSON = {"202": "201"}  # In mitdb.


def by_person(folder: Path) -> list[list[Path]]:
    people: dict[str, list[Path]] = {}
    for path in recordings.find(folder):
        people.setdefault(_SAME_PERSON.get(path.stem, path.stem), []).append(path)
    return list(people.values())


@cache
def analysed(path: Path, *, pd2i_stationary: bool = False) -> Result:
    recording = recordings.read(path)
    if path.parent.name == "chf2db" and isinstance(recording, RrRecording):
        recording.rr_ms[0] = -abs(recording.rr_ms[0])  # It is the time of the first beat.
    return analyze(recording, pd2i_stationary=pd2i_stationary)


def first_mark_s(header: Path, marks: Iterable[str]) -> float | None:
    """When the annotations first give one of these symbols or rhythms."""
    suffix = "atr" if header.with_suffix(".atr").exists() else "apx"
    notes = read_annotation(header.with_suffix(""), suffix)
    for sample, symbol, text in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
        if {symbol, text.rstrip("\0")} & set(marks):
            return float(sample / notes.fs)
    return None


def before_sudden_death(data: Path) -> list[RrRecording]:
    """Up to the onset of VF, for those in sddb whose header gives it."""
    found = []
    for header in recordings.find(data / "sddb"):
        if onset := re.search(r"#\s*vfon:\s*(\d+):(\d+):(\d+)", header.read_text()):
            hours, minutes, seconds = map(int, onset.groups())
            onset_s = 3600 * hours + 60 * minutes + seconds
            recording = recordings.read(header)
            if recording.duration_s < onset_s:  # The audited labels stop after 24 hours.
                recording = recordings.read(header, ReadOptions(annotator="ari"))
            found.append(cut(recording, onset_s))
    return [recording for recording in found if isinstance(recording, RrRecording)]


def as_if_sampled(recording: RrRecording, fs_hz: int) -> RrRecording:
    """With each beat where a slower recorder would have put it."""
    times_ms = np.round(np.abs(recording.rr_ms).cumsum() * fs_hz / 1000) * 1000 / fs_hz
    return replace(recording, rr_ms=np.copysign(np.diff(times_ms, prepend=0), recording.rr_ms))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def rows_table(rows: Sequence[Mapping[str, str]]) -> str:
    """A table whose header is the keys of its rows."""
    return table(list(rows[0]), [list(row.values()) for row in rows])
