"""The public records, as the core's sample rate gives them, with their reference episodes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import wfdb

from ecgpatch import recordings
from ecgpatch.arrays import Floats
from ecgpatch.core.conditioning import core_samples
from ecgpatch.evaluation.episodes import Span, reference_episodes
from ecgpatch.read_options import ReadOptions
from ecgpatch.recordings.model import EcgRecording
from ecgpatch.records.signal import FS_HZ, SAMPLE_MAX_UV
from tools.vf_model.detector import Windows

VF_DATABASES = ("cudb", "vfdb")
FITTED_DATABASES = (*VF_DATABASES, "mitdb", "nstdb", "svdb")


@dataclass(frozen=True)
class Case:
    database: str
    name: str
    recording: EcgRecording
    reference: list[Span]

    def ecg_mv(self) -> Floats:
        samples_uv = np.concatenate(list(core_samples(self.recording)))
        return np.where(samples_uv < -SAMPLE_MAX_UV, np.nan, samples_uv / 1000)

    @cached_property
    def windows(self) -> Windows:
        return Windows(self.ecg_mv())

    @property
    def duration_s(self) -> float:
        return round(self.recording.duration_s * FS_HZ) / FS_HZ


def read_case(header: Path) -> Case:
    recording = recordings.read(header, ReadOptions())
    if not isinstance(recording, EcgRecording):
        raise SystemExit(f"{header} has no signal")
    reference = []
    for annotator in ("atr", "apx"):
        if header.with_suffix(f".{annotator}").exists():
            annotation = wfdb.rdann(str(header.with_suffix("")), annotator)
            reference = reference_episodes(annotation, recording.duration_s)
            break
    return Case(header.parent.name, header.stem, recording, reference)


def read_cases(data: Path, *databases: str) -> list[Case]:
    cases: list[Case] = []
    for database in databases:
        headers = sorted((data / database).glob("*.hea"))
        if not headers:
            raise SystemExit(f"{data / database} holds no WFDB records")
        cases += map(read_case, headers)
    return cases
