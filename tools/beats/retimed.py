"""A real person's beats in an invented rhythm: their PVCs as VT, their sinus beats as SVT or AF."""

import numpy as np
from numpy.random import Generator

from ecgpatch.arrays import Floats, Samples
from ecgpatch.evaluation.beats import ReferenceBeats
from ecgpatch.records import FS_HZ
from tools.beats.invented import BLOCKED, af_onset_s, annotations, f_waves, rhythm

_NEARBY_BEATS = 40  # taken from one stretch of the record, where the morphology holds still
_AROUND_S = np.arange(round(-0.3 * FS_HZ), round(0.6 * FS_HZ)) / FS_HZ
_QRS_S = 0.08  # either side of the beat
_TAPER_S = 0.04


def _wave_mv(samples_uv: Samples, beat_s: float, from_s: float, to_s: float, fit: float) -> Floats:
    """One beat, with level ends. Its P and T waves are drawn towards the QRS complex by ``fit``."""
    inside_s = np.clip(_AROUND_S, -_QRS_S, _QRS_S)
    source_s = inside_s + (_AROUND_S - inside_s) / fit
    first = round((beat_s - 1) * FS_HZ)
    near_mv = samples_uv[first : first + 2 * FS_HZ] / 1000
    near_s = (first + np.arange(len(near_mv))) / FS_HZ - beat_s
    ends_s = [from_s, to_s]
    line_mv = np.interp(source_s, ends_s, np.interp(ends_s, near_s, near_mv))
    taper = np.clip(np.minimum(source_s - from_s, to_s - source_s) / _TAPER_S, 0, 1)
    wave_mv: Floats = (np.interp(source_s, near_s, near_mv) - line_mv) * taper
    return wave_mv


def retime(
    rng: Generator, samples_uv: Samples, reference: ReferenceBeats, duration_s: float
) -> tuple[Floats, Floats, str]:
    """Millivolts at the core's rate, with the time and class of each beat."""
    beats_s, classes = reference.times_s, np.array(list(reference.classes))
    inner = np.arange(5, len(beats_s) - 5)
    nearest = inner[np.argsort(np.abs(inner - rng.choice(inner)), kind="stable")]
    sinus, ventricular = (nearest[classes[nearest] == name][:_NEARBY_BEATS] for name in "NV")
    af_s = af_onset_s(rng, duration_s)
    times_s, kinds = rhythm(rng, duration_s, af_s)
    if not len(ventricular):
        kinds = [BLOCKED if kind.isdigit() else kind for kind in kinds]
    foci = rng.choice(ventricular, 3) if len(ventricular) else ventricular
    ectopic_p = rng.random() < 0.3

    ecg_mv = np.zeros(round(duration_s * FS_HZ) + 2 * len(_AROUND_S))
    for time_s, kind, rr_s in zip(
        times_s, kinds, np.gradient(np.r_[times_s, duration_s]), strict=False
    ):
        if kind == BLOCKED:
            continue
        beat = foci[int(kind)] if kind.isdigit() else rng.choice(sinus)
        has_p = time_s < af_s and (kind == "N" or (kind == "S" and ectopic_p))
        before_s, after_s = np.diff(beats_s[beat - 1 : beat + 2])
        from_s = -0.14 if kind.isdigit() else -min(0.3, 0.45 * before_s) if has_p else -0.09
        fit = min(1, (rr_s / min(after_s, before_s, 0.9)) ** 0.5)
        to_s = np.clip(after_s - 0.2, 0.25, 0.55)
        first = round((time_s + _AROUND_S[0]) * FS_HZ) + len(_AROUND_S)
        wave_mv = _wave_mv(samples_uv, beats_s[beat], from_s, to_s, fit)
        ecg_mv[first : first + len(wave_mv)] += rng.normal(1, 0.04) * wave_mv
    ecg_mv = ecg_mv[len(_AROUND_S) : -len(_AROUND_S)]
    ecg_mv += 0.6 * np.percentile(np.abs(ecg_mv), 99.5) * f_waves(rng, len(ecg_mv), af_s)
    return ecg_mv, *annotations(times_s, kinds)
