"""The core's detector, compiled so that its weights can be swapped and its features read."""

import ctypes
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgpatch.arrays import Floats, Samples
from ecgpatch.records import FS_HZ, LABELS
from tools.beats.network import LABEL, Q8, QRS, Network, Shape, Table

_HERE = Path(__file__).parent
NATIVE = _HERE.parents[1] / "native"
_BLOCK_SAMPLES = 50
_SAMPLES_PER_ROW = 10  # peaks are at least 20 samples apart
_BEAT = np.dtype([("time_ms", "u8"), ("rr_ms", "u2"), ("label", "u1")], align=True)


class _CTrial(ctypes.Structure):
    _fields_ = (
        ("network", ctypes.c_void_p),
        ("samples", ctypes.c_void_p),
        ("features_q8", ctypes.c_void_p),
        ("count", ctypes.c_size_t),
    )


class _Trial:
    """Owns the memory behind a ``trial_t``."""

    def __init__(self, shape: Shape, network: Network | None, capacity: int) -> None:
        self._weights = None if network is None else network.packed()
        self._samples = np.empty(capacity, np.int32)
        self._features_q8 = np.empty((capacity, shape.features), np.int16)
        weights = None if self._weights is None else self._weights.ctypes.data
        self.struct = _CTrial(weights, self._samples.ctypes.data, self._features_q8.ctypes.data)

    def rows(self) -> tuple[Floats, Table]:
        count = self.struct.count
        features: Table = self._features_q8[:count].astype(np.float32) / np.float32(Q8)
        return self._samples[:count] / FS_HZ, features


@dataclass(frozen=True)
class Run:
    """What the detector saw and decided. Features are as the networks take them."""

    candidates_s: Floats
    candidate_features: Table
    classified_s: Floats
    """The beats that the label network was asked about."""
    beat_features: Table
    beats_s: Floats
    labels: str


class Probe:
    def __init__(self, folder: Path, native: Path = NATIVE) -> None:
        beats = native / "src" / "beats"
        sources = {*beats.glob("*.c"), native / "src" / "history.c", _HERE / "probe.c"}
        sources -= {beats / "network.c", beats / "detector.c"}
        compiler = [os.environ.get("CC", "cc"), "-O3", "-fPIC", "-fno-semantic-interposition"]
        compiler += [f"-I{native / 'src'}", f"-I{native / 'include'}"]
        detector, library = folder / "detector.o", folder / "probe.so"
        renames = ["-Decgp_sequence_offer=probe_offer", "-Decgp_label_beat=probe_label"]
        subprocess.run(
            [*compiler, *renames, "-c", beats / "detector.c", "-o", detector], check=True
        )
        subprocess.run([*compiler, "-shared", detector, *sources, "-o", library], check=True)
        self._run = ctypes.CDLL(str(library)).probe_run
        self._run.restype = ctypes.c_size_t

    def run(self, samples_uv: Samples, network: Network | None = None) -> Run:
        """With ``network`` in place of the shipped one of its shape."""
        capacity = len(samples_uv) // _SAMPLES_PER_ROW + _BLOCK_SAMPLES
        qrs, label = (
            _Trial(shape, network if network and network.shape == shape else None, capacity)
            for shape in (QRS, LABEL)
        )
        beats = np.empty(capacity, _BEAT)
        count = self._run(
            samples_uv.ctypes,
            ctypes.c_size_t(len(samples_uv) // _BLOCK_SAMPLES),
            ctypes.byref(qrs.struct),
            ctypes.byref(label.struct),
            beats.ctypes,
        )
        labels = "".join(LABELS[code] for code in beats["label"][:count].tolist())
        return Run(*qrs.rows(), *label.rows(), beats["time_ms"][:count] / 1000, labels)
