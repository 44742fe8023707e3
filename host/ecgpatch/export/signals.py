"""EDF+ and WFDB: one record of annotations for the whole span, and one for each stretch of ECG."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ecgpatch.episode_kinds import EPISODE_KINDS
from ecgpatch.export.stretches import Stretch, stretches
from ecgpatch.result import Episode, Result

_INT16_RANGE = (-32768, 32767)
_ANNOTATION_HZ = 1000
_WFDB_COMMENT = '"'
_WFDB_VF_MARKS = ("[", "]")
_WFDB_QUALITY = "~"
_WFDB_UNREADABLE = -1
"""The subtype of a quality mark after which no signal can be read."""


@dataclass(frozen=True)
class _Part:
    """One record to write. Times are from its own start."""

    name: str
    start: datetime | None
    duration_ms: int
    ecg: Stretch | None
    beats: list[tuple[int, str]]
    episodes: list[tuple[int, int, str]]
    notes: list[tuple[int, str]]


def _parts(result: Result, stem: str) -> Iterator[_Part]:
    rated = [e for e in result.episodes if e.value and EPISODE_KINDS[e.kind].unit == "bpm"]

    def part(name: str, start_ms: int, duration_ms: int, ecg: Stretch | None) -> _Part:
        end_ms = start_ms + duration_ms
        inside = result.beats.between(start_ms, end_ms) if ecg else result.beats
        beats = list(zip((inside.times_ms - start_ms).tolist(), inside.letters, strict=True))
        spans = (
            (max(e.start_ms, start_ms), min(result.end_ms(e), end_ms), e.kind)
            for e in result.episodes
        )
        episodes = [(a - start_ms, b - start_ms, kind) for a, b, kind in spans if a < b]
        notes = [
            (max(e.start_ms - start_ms, 0), _worst_rate(e))
            for e in rated
            if max(e.start_ms, start_ms) < min(result.end_ms(e), end_ms)
        ]
        return _Part(name, result.clock(start_ms), duration_ms, ecg, beats, episodes, notes)

    yield part(stem, 0, result.duration_ms, None)
    for number, ecg in enumerate(stretches(result), start=1):
        yield part(f"{stem}-{number:05}-{ecg.kind}", ecg.time_ms, ecg.duration_ms, ecg)


def _worst_rate(episode: Episode) -> str:
    return f"{episode.kind} at worst {episode.value} bpm, {episode.priority} priority"


def write_edf(result: Result, folder: Path, stem: str) -> None:
    import edfio

    for part in _parts(result, stem):
        annotations = [
            edfio.EdfAnnotation(ms / 1000, None, text) for ms, text in part.beats + part.notes
        ]
        annotations += [
            edfio.EdfAnnotation(start_ms / 1000, (end_ms - start_ms) / 1000, kind)
            for start_ms, end_ms, kind in part.episodes
        ]
        if not annotations and part.ecg is None:
            continue
        signals = []
        if part.ecg is not None:
            signal = edfio.EdfSignal(
                part.ecg.samples_uv.astype(np.float64),
                1000 / part.ecg.period_ms,
                label="ECG",
                physical_dimension="uV",
                physical_range=_INT16_RANGE,
                digital_range=_INT16_RANGE,
            )
            signals.append(signal)
        edfio.Edf(
            signals,
            patient=edfio.Patient(code=stem[:40]),
            recording=edfio.Recording(
                startdate=part.start.date() if part.start else None, equipment_code="ecgpatch"
            ),
            starttime=part.start.time() if part.start else None,
            data_record_duration=part.duration_ms / 1000 if signals else None,
            annotations=annotations,
        ).write(folder / f"{part.name}.edf")


def write_wfdb(result: Result, folder: Path, stem: str) -> None:
    import wfdb

    for part in _parts(result, stem):
        period_ms = part.ecg.period_ms if part.ecg else 1000 // _ANNOTATION_HZ
        if part.ecg is None:
            (folder / f"{part.name}.hea").write_text(_header_without_signals(part))
        else:
            wfdb.wrsamp(
                part.name,
                1000 / period_ms,
                units=["mV"],
                sig_name=["ECG"],
                d_signal=part.ecg.samples_uv[:, None],
                fmt=["16"],
                adc_gain=[1000],
                baseline=[0],
                base_datetime=part.start.replace(tzinfo=None) if part.start else None,
                write_dir=str(folder),
            )
        if marks := sorted(_wfdb_marks(part), key=lambda mark: mark[0]):
            times_ms, symbols, subtypes, notes = zip(*marks, strict=True)
            wfdb.wrann(
                part.name,
                "atr",
                np.array(times_ms) // period_ms,
                list(symbols),
                subtype=np.array(subtypes),
                aux_note=list(notes),
                fs=1000 / period_ms,
                write_dir=str(folder),
            )


def _header_without_signals(part: _Part) -> str:
    """The wfdb package reads such a header, but does not write one."""
    start = f" {part.start:%H:%M:%S.%f %d/%m/%Y}" if part.start else ""
    return f"{part.name} 0 {_ANNOTATION_HZ} {part.duration_ms}{start}\n"


def _wfdb_marks(part: _Part) -> Iterator[tuple[int, str, int, str]]:
    """Time, symbol, subtype and note. VF and lost signal have marks of their own in WFDB."""
    for time_ms, label in part.beats:
        yield time_ms, label, 0, ""
    for time_ms, note in part.notes:
        yield time_ms, _WFDB_COMMENT, 0, note
    lost = [(start, end) for start, end, kind in part.episodes if EPISODE_KINDS[kind].signal_lost]
    starts_ms, ends_ms = (sorted(span[side] for span in lost) for side in (0, 1))
    for start_ms, end_ms, kind in part.episodes:
        if EPISODE_KINDS[kind].signal_lost:
            # A mark holds until the next, so a gap that ends inside a longer loss must not end it.
            still_lost = bisect_right(starts_ms, end_ms) > bisect_right(ends_ms, end_ms)
            yield start_ms, _WFDB_QUALITY, _WFDB_UNREADABLE, f"{kind} start"
            yield end_ms, _WFDB_QUALITY, _WFDB_UNREADABLE if still_lost else 0, f"{kind} end"
        else:
            opening, closing = _WFDB_VF_MARKS if kind == "vf" else (_WFDB_COMMENT,) * 2
            yield start_ms, opening, 0, f"{kind} start"
            yield end_ms, closing, 0, f"{kind} end"
