"""The core's own VF features and decision, with the model between them left open."""

from dataclasses import dataclass

import numpy as np

from ecgpatch import recordings
from ecgpatch.arrays import Bools, Floats
from ecgpatch.core._native import ffi, lib
from ecgpatch.core.conditioning import core_samples
from ecgpatch.evaluation.episodes import Alarm, Span
from ecgpatch.records import FS_HZ
from tools.beats.network import Network

WINDOW_S = 2
RHYTHM_FEATURES: int = lib.ECGP_VF_RHYTHM_FEATURES

_WINDOW = np.dtype(
    [
        ("features_q8", "u2", lib.ECGP_VF_FEATURES),
        ("wave_uv", "u2"),
        ("narrow", "?"),
        ("broken", "?"),
    ]
)


@dataclass(frozen=True)
class RhythmModel:
    weights_q4: tuple[int, ...]
    bias_q4: int


def packed(rhythm: RhythmModel, artefact: Network) -> bytes:
    """As an ``ecgp_vf_model_t``."""
    rhythm_q4 = np.array([*rhythm.weights_q4, rhythm.bias_q4], np.int16)
    return rhythm_q4.tobytes() + artefact.packed().tobytes()


def shipped_model() -> bytes:
    return bytes(ffi.buffer(ffi.addressof(lib, "ecgp_vf_model")))


class Windows:
    """What the core measures at the end of each second of an ECG at ``FS_HZ``."""

    def __init__(self, ecg_mv: Floats) -> None:
        samples_uv = np.concatenate(list(core_samples(recordings.from_array(ecg_mv, FS_HZ))))
        self._rows = np.zeros(len(samples_uv) // FS_HZ, _WINDOW)
        self._pointer = ffi.from_buffer("ecgp_vf_window_t[]", self._rows)
        lib.rhythm_vf_windows(ffi.from_buffer("int16_t[]", samples_uv), len(self), self._pointer)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def starts_s(self) -> Floats:
        return np.arange(1.0, len(self) + 1) - WINDOW_S

    @property
    def features(self) -> Floats:
        return np.asarray(self._rows["features_q8"] / 256, np.float64)

    @property
    def scored(self) -> Bools:
        """Whether the window lies within the signal and has features."""
        return np.asarray(~self._rows["narrow"] & (self.starts_s > 0), np.bool_)

    def alarms(self, model: bytes) -> list[Alarm]:
        native = ffi.from_buffer("ecgp_vf_model_t *", model)
        found = ffi.new("rhythm_alarm_t[]", len(self))
        count = lib.rhythm_vf_alarms(self._pointer, len(self), native, found)
        return [
            Alarm(Span("vf", alarm.start_ms / 1000, alarm.end_ms / 1000), alarm.alarm_ms / 1000)
            for alarm in found[0:count]
        ]
