"""The windows from which the artefact network learns.

Few people's VF is public, so excerpts of each record are also used faster, slower, reshaped, noisy
and with gaps. Rhythms that are not VF are buried in recorded noise and in made-up running. All of
it is seeded.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ecgpatch.arrays import Floats
from ecgpatch.evaluation.episodes import window_classes
from ecgpatch.records import FS_HZ
from tools.beats.corpus import TUNING_RECORDS
from tools.beats.invented import log_uniform
from tools.vf_model import artefacts
from tools.vf_model.artefacts import unit
from tools.vf_model.corpus import VF_DATABASES, Case
from tools.vf_model.detector import Windows
from tools.vf_model.examples import NOISES, Examples, labelled

_CLIP_S = 12
_CLIP = _CLIP_S * FS_HZ
_VF_COPIES, _OTHER_COPIES, _MADE_UP_COPIES = 60, 80, 300


# The weights of a second of each kind of signal.
_VF_WEIGHT, _OTHER_WEIGHT, _COPY_WEIGHT = 1.25, 0.5, 0.25


def _copy(rng: Generator, record: str | None, signal: Floats, *, is_vf: bool) -> Examples:
    """A signal of about unit spread, now and then clipped or with gaps."""
    if rng.random() < 0.12:
        limit = rng.uniform(0.7, 2) * signal.std()
        signal = np.clip(signal - signal.mean(), -limit, limit * rng.uniform(0.7, 1.5))
    if rng.random() < 0.3:
        signal = artefacts.with_gaps(rng, signal)
    windows = Windows(signal * log_uniform(rng, 0.05, 0.5))
    features = windows.features[windows.scored]
    count = len(features)
    return Examples(record, features, np.full(count, is_vf), np.full(count, _COPY_WEIGHT))


def _excerpt(rng: Generator, signal: Floats, first: int, speed: float) -> Floats:
    """At another speed, and mixed with its own slope, which reshapes it as another lead would."""
    part = signal[first : first + int(_CLIP * speed) + 2]
    part = map_coordinates(part, np.arange(_CLIP)[None] * speed, mode="nearest")
    angle = rng.normal(0, 0.4)
    return unit(np.cos(angle) * part + np.sin(angle) * 5 * gaussian_filter1d(part, 2, order=1))


def _noise(rng: Generator, noises: Sequence[Floats], fastest: float) -> Floats:
    noise = noises[int(rng.integers(len(noises)))]
    first = int(rng.integers(int(len(noise) - fastest * _CLIP)))
    return _excerpt(rng, noise, first, rng.uniform(0.8, fastest))


def _jolts(rng: Generator, noises: Sequence[Floats]) -> Floats:
    return (
        _noise(rng, noises, 2.5) if rng.random() < 0.75 else artefacts.electrode_steps(rng, _CLIP)
    )


def _motion(rng: Generator, noises: Sequence[Floats]) -> Floats:
    return artefacts.cadence(rng, _CLIP) if rng.random() < 0.55 else _jolts(rng, noises)


def _excerpts(
    rng: Generator, case: Case, name: str, count: int, speeds: tuple[float, float]
) -> Iterator[Floats]:
    """From the stretches that are wholly of one class."""
    ecg_mv = case.ecg_mv()
    valid = np.flatnonzero(~np.isnan(ecg_mv))
    ecg_mv = np.interp(np.arange(len(ecg_mv)), valid, ecg_mv[valid])
    length_s = _CLIP_S * speeds[1]
    starts_s = np.arange(0, case.duration_s - length_s - 1)
    starts_s = starts_s[np.array(window_classes(case.reference, starts_s, length_s)) == name]
    for start_s in rng.permutation(starts_s)[:count]:
        yield _excerpt(rng, ecg_mv, int(start_s * FS_HZ), rng.uniform(*speeds))


def _from_record(rng: Generator, case: Case, noises: Sequence[Floats]) -> Iterator[Examples]:
    yield labelled(case.name, case.windows, case.reference, _VF_WEIGHT, _OTHER_WEIGHT)
    if case.database == "nstdb":
        return
    for vf in _excerpts(rng, case, "vf", _VF_COPIES, (0.7, 1.15)):
        noisy = vf + log_uniform(rng, 0.03, 0.6) * _noise(rng, noises, 1.3)
        yield _copy(rng, case.name, noisy, is_vf=True)
    # The rhythms that come before VF are often wide already, and in motion nothing would tell them.
    loudest, fastest = (0.7, 1.1) if case.database in VF_DATABASES else (3, 1.5)
    count = _OTHER_COPIES // 3 if case.database in VF_DATABASES else _OTHER_COPIES
    for other in _excerpts(rng, case, "other", count, (0.9, fastest)):
        moving = other + log_uniform(rng, loudest / 5, loudest) * _motion(rng, noises)
        yield _copy(rng, case.name, moving, is_vf=False)


def _made_up(rng: Generator, noises: Sequence[Floats]) -> Iterator[Examples]:
    for _ in range(_MADE_UP_COPIES):
        for _ in range(3):
            noise = log_uniform(rng, 0.02, 0.5) * _noise(rng, noises, 1.3)
            yield _copy(rng, None, artefacts.fibrillation(rng, _CLIP) + noise, is_vf=True)
        moving = log_uniform(rng, 0.03, 2) * _motion(rng, noises)
        yield _copy(rng, None, artefacts.fast_sinus(rng, _CLIP) + moving, is_vf=False)
        yield _copy(rng, None, _jolts(rng, noises), is_vf=False)
        hiss = gaussian_filter1d(rng.normal(size=_CLIP), log_uniform(rng, 0.3, 3))
        yield _copy(rng, None, unit(hiss), is_vf=False)


def gather(cases: Sequence[Case]) -> list[Examples]:
    """``cases`` are those of cudb, vfdb, mitdb, nstdb and svdb."""
    rng = np.random.default_rng(0)
    noises = [case.ecg_mv() for case in cases if case.name in NOISES]
    noises.append(rng.normal(size=len(noises[0])))
    used = [c for c in cases if c.database != "mitdb" or int(c.name) in TUNING_RECORDS]
    recorded = [examples for case in used for examples in _from_record(rng, case, noises)]
    return [*recorded, *_made_up(rng, noises)]
