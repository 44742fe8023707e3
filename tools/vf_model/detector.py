"""The core's own VF features and decision, compiled so that the model can be swapped."""

import ctypes
import os
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgpatch import recordings
from ecgpatch.arrays import Bools, Floats
from ecgpatch.core.conditioning import core_samples
from ecgpatch.evaluation.episodes import Alarm, Span
from ecgpatch.records import FS_HZ, EpisodeChange, decode, split
from tools.beats.network import QRS, Network

WINDOW_S = 2
RHYTHM_FEATURES = 10
NATIVE = Path(__file__).parents[2] / "native"

_RECORD_BYTES_PER_SAMPLE = 8  # ECG is kept at most twice, as evidence and as a strip
_WINDOW = np.dtype(
    [("features_q8", "u2", QRS.features), ("wave_uv", "u2"), ("narrow", "?"), ("broken", "?")]
)


@dataclass(frozen=True)
class RhythmModel:
    weights_q4: tuple[int, ...]
    bias_q4: int


def packed(rhythm: RhythmModel, artefact: Network) -> bytes:
    """As an ``ecgp_vf_model_t``."""
    rhythm_q4 = np.array([*rhythm.weights_q4, rhythm.bias_q4], np.int16)
    return rhythm_q4.tobytes() + artefact.packed().tobytes()


@cache
def _probe() -> ctypes.CDLL:
    sources = [path for path in NATIVE.glob("src/**/*.c") if path.name != "vf_model.c"]
    compiler = [os.environ.get("CC", "cc"), "-O2", "-ftree-vectorize", "-fPIC", "-shared"]
    compiler += [f"-I{NATIVE / 'src'}", f"-I{NATIVE / 'include'}", "-Decgp_vf_model=(*probe_model)"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "probe.so")
        subprocess.run(
            [*compiler, *sources, Path(__file__).with_name("probe.c"), "-o", path], check=True
        )
        library = ctypes.CDLL(str(path))
    library.probe_records.restype = ctypes.c_size_t
    return library


class Windows:
    """What the core measures at the end of each second of an ECG at ``FS_HZ``."""

    def __init__(self, ecg_mv: Floats) -> None:
        self._samples_uv = np.concatenate(list(core_samples(recordings.from_array(ecg_mv, FS_HZ))))
        self._rows = np.zeros(len(self._samples_uv) // FS_HZ, _WINDOW)
        _probe().probe_windows(
            self._samples_uv.ctypes, ctypes.c_size_t(len(self._rows)), self._rows.ctypes
        )

    @property
    def starts_s(self) -> Floats:
        return np.arange(1.0, len(self._rows) + 1) - WINDOW_S

    @property
    def features(self) -> Floats:
        return np.asarray(self._rows["features_q8"] / 256, np.float64)

    @property
    def scored(self) -> Bools:
        """Whether the window lies within the signal and has features."""
        return np.asarray(~self._rows["narrow"] & (self.starts_s > 0), np.bool_)

    def alarms(self, model: bytes) -> list[Alarm]:
        """The VF alarms of the whole core, with a model from ``packed``."""
        count = len(self._samples_uv)
        records = ctypes.create_string_buffer(_RECORD_BYTES_PER_SAMPLE * (count + FS_HZ))
        size = _probe().probe_records(
            self._samples_uv.ctypes, ctypes.c_size_t(count), model, records
        )
        changes = [
            record
            for record in map(decode, split(records.raw[:size]))
            if isinstance(record, EpisodeChange) and record.kind == "vf"
        ]
        ends_ms = {c.time_ms: c.time_ms + (c.duration_ms or 0) for c in changes}
        return [
            Alarm(Span("vf", c.time_ms / 1000, ends_ms[c.time_ms] / 1000), c.noticed_ms / 1000)
            for c in changes
            if c.began
        ]
