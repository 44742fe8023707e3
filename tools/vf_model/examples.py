"""The windows from which the rhythm model learns.

Few people's VF is public, so each record is also used faster, slower and noisier, and made-up
signals stand for what no record holds. All of it is seeded.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter, resample_poly

from ecgpatch import synthetic
from ecgpatch.arrays import Bools, Floats
from ecgpatch.evaluation.episodes import Span, window_classes
from ecgpatch.records import FS_HZ
from tools.beats.corpus import TUNING_RECORDS
from tools.vf_model.artefacts import band, level
from tools.vf_model.corpus import VF_DATABASES, Case
from tools.vf_model.detector import WINDOW_S, Windows

NOISES = ("bw", "em", "ma")
_MADE_UP_COUNT, _MADE_UP_S = 60, 10
_TYPICAL_VF_S = 150
"""A record with more VF than this is weighted down, so that a few long episodes do not rule."""

# The weights of a second of each kind of signal.
_VF_WEIGHT, _OTHER_WEIGHT, _MITDB_WEIGHT, _MADE_UP_WEIGHT = 1.25, 0.25, 0.125, 0.5
_COPY_SHARE = 0.5


@dataclass(frozen=True)
class Examples:
    record: str | None
    """What they were made from. Cross-validation holds out a record with all its copies."""
    features: Floats
    is_vf: Bools
    weights: Floats


def labelled(
    record: str | None, windows: Windows, reference: Sequence[Span], vf: float, other: float
) -> Examples:
    classes = np.array(window_classes(reference, windows.starts_s, WINDOW_S))
    is_vf = classes == "vf"
    vf *= min(1, (_TYPICAL_VF_S / max(is_vf.sum(), 1)) ** 0.5)
    used = windows.scored & (is_vf | (classes == "other"))
    return Examples(record, windows.features[used], is_vf[used], np.where(is_vf, vf, other)[used])


def _disturbed(
    case: Case, tenths: int, noise: Floats, share: float, rng: np.random.Generator
) -> tuple[Windows, list[Span]]:
    """A copy that lasts ``tenths`` / 10 as long, with noise at a share of the signal's level."""
    ecg_mv = case.ecg_mv()
    valid = np.flatnonzero(~np.isnan(ecg_mv))
    ecg_mv = resample_poly(np.interp(np.arange(len(ecg_mv)), valid, ecg_mv[valid]), tenths, 10)
    added = np.resize(np.roll(noise, rng.integers(len(noise))), len(ecg_mv))
    stretch = tenths / 10
    reference = [Span(kind, start * stretch, end * stretch) for kind, start, end in case.reference]
    return Windows(ecg_mv + added * share * level(ecg_mv) / level(added)), reference


def _from_record(
    case: Case, noises: Mapping[str, Floats], rng: np.random.Generator
) -> Iterator[Examples]:
    if case.database in VF_DATABASES:
        yield labelled(case.name, case.windows, case.reference, _VF_WEIGHT, _OTHER_WEIGHT)
        for tenths in (9, 11):
            noise = noises[rng.choice(["white", "ma", "bw"])]
            copy = _disturbed(case, tenths, noise, rng.uniform(0.05, 0.3), rng)
            yield labelled(case.name, *copy, _COPY_SHARE * _VF_WEIGHT, _COPY_SHARE * _OTHER_WEIGHT)
    elif case.database == "nstdb":
        yield labelled(case.name, case.windows, case.reference, _VF_WEIGHT, _OTHER_WEIGHT)
    elif case.database == "mitdb" and int(case.name) in TUNING_RECORDS:
        yield labelled(case.name, case.windows, case.reference, _VF_WEIGHT, _MITDB_WEIGHT)
        noise = noises[rng.choice(NOISES)]
        copy = _disturbed(case, int(rng.integers(6, 11)), noise, rng.uniform(0.5, 2), rng)
        yield labelled(case.name, *copy, 0, _MITDB_WEIGHT)


def _made_up_vf_mv(rng: np.random.Generator) -> Floats:
    """Narrow-band noise, three tones, or one tone that wanders, at 3.5 to 8 Hz."""
    time_s = np.arange(_MADE_UP_S * FS_HZ) / FS_HZ
    rate_hz, shape = rng.uniform(3.5, 8), rng.integers(3)
    if shape == 0:
        wave = band(rng.normal(size=len(time_s)), 0.75 * rate_hz, 1.3 * rate_hz)
    elif shape == 1:
        cycles = rate_hz * rng.uniform(0.75, 1.3, 3) * time_s[:, None] + rng.random(3)
        wave = np.sin(2 * np.pi * cycles) @ rng.uniform(0.3, 1, 3)
    else:
        drift, swell = (np.sin(2 * np.pi * rng.uniform(0.1, 1) * time_s) for _ in range(2))
        phase = 2 * np.pi * rate_hz * np.cumsum(1 + rng.uniform(0, 0.2) * drift) / FS_HZ
        tone = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + 2 * np.pi * rng.random())
        wave = (1 + rng.uniform(0, 0.5) * swell) * tone
    return 0.4 * (wave / float(wave.std()) + rng.normal(0, rng.uniform(0, 0.25), len(time_s)))


def _made_up_sinus_mv(rng: np.random.Generator) -> Floats:
    """110 to 240 a minute, with T waves up to as tall as R."""
    rr_s = 60 / rng.uniform(110, 240) * rng.normal(1, 0.01, 4 * _MADE_UP_S + 1)
    t_wave_mv, noise_mv = rng.uniform(0.1, 1.2), rng.uniform(0, 0.03)
    return synthetic.ecg_from_beats(
        np.cumsum(rr_s), None, _MADE_UP_S, t_wave_mv=t_wave_mv, noise_mv=noise_mv
    )


def _made_up(rng: np.random.Generator) -> Iterator[Examples]:
    all_vf = [Span("vf", 0, _MADE_UP_S)]
    for _ in range(_MADE_UP_COUNT):
        yield labelled(None, Windows(_made_up_vf_mv(rng)), all_vf, _MADE_UP_WEIGHT, 0)
        yield labelled(None, Windows(_made_up_sinus_mv(rng)), [], 0, _MADE_UP_WEIGHT)
    for pole in (0, 0.5, 0.8, 0.9, 0.97, 0.99):  # from white noise to brown
        noise_mv = lfilter([0.05], [1, -pole], rng.normal(size=100 * FS_HZ))
        yield labelled(None, Windows(np.asarray(noise_mv, np.float64)), [], 0, _MADE_UP_WEIGHT)


def gather(cases: Sequence[Case]) -> list[Examples]:
    """It takes the ``cases`` of cudb, vfdb, mitdb and nstdb."""
    rng = np.random.default_rng(0)
    noises = {case.name: case.ecg_mv() for case in cases if case.name in NOISES}
    noises["white"] = rng.normal(size=len(noises["ma"]))
    recorded = [examples for case in cases for examples in _from_record(case, noises, rng)]
    return [*recorded, *_made_up(rng)]
