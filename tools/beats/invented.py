"""Random wearers, for the shapes and rhythms that a few dozen recordings lack."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ecgpatch.arrays import Floats
from ecgpatch.records import FS_HZ

BLOCKED = "P"  # a P wave with no beat after it
_SINUS_JUMP_S = 0.5  # the shortest interval that sinus rhythm may jump to


@dataclass(frozen=True)
class _Shape:
    """Gaussian waves, as rows of (seconds from the beat, standard deviation, millivolts)."""

    qrs: Floats
    t_wave: Floats


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _shape(rng: Generator, duration_s: float, height_mv: float, *, smooth: bool) -> _Shape:
    """A narrow complex may have any T wave; a wide one has a large T of the opposite sign."""
    count = rng.integers(2, 4 if smooth else 5)
    centres = (np.linspace(-0.28, 0.28, count) + rng.normal(0, 0.04, count)) * duration_s
    widths = rng.uniform(0.09, 0.2 if smooth else 0.15, count) * duration_s
    signs = np.cumprod(rng.choice([-1, 1], count, p=[0.75, 0.25]))
    heights = signs * rng.uniform(0.15, 1, count) ** 2
    heights *= height_mv / np.abs(heights).max()
    centres -= np.average(centres, weights=heights**2)
    if duration_s > 0.12:
        t_mv = -np.sign(heights @ widths) * rng.uniform(0.1, 0.6)
    else:
        t_mv = rng.choice([-1, 1]) * (
            rng.uniform(0.5, 1.4) if rng.random() < 0.3 else rng.uniform(0, 0.5)
        )
    delay_s, width_s = rng.uniform(0.21, 0.33) + duration_s / 5, rng.uniform(0.032, 0.065)
    t_wave = np.array([[delay_s, width_s, 0.7], [delay_s - width_s, 1.3 * width_s, 0.4]])
    return _Shape(np.column_stack([centres, widths, heights]), t_wave * [1, 1, t_mv * height_mv])


def _event(rng: Generator, rr_s: float, coupling: float) -> list[tuple[float, str]]:
    """Some (interval, kind) that break the rhythm. Digits are kinds of ventricular beat."""
    focus = str(rng.choice(["0", "1", "2"], p=[0.7, 0.2, 0.1]))
    early_s = max(0.27, min(rr_s, 1.0) * coupling * rng.normal(1, 0.05))
    fast_s = rng.uniform(0.24, max(0.3, min(0.6, 0.9 * rr_s)))
    svt_s = rng.uniform(0.27, max(0.28, min(0.48, 0.72 * rr_s)))
    pause = (max(2 * rr_s - early_s, rr_s) * rng.uniform(0.85, 1.05), "N")
    run = rng.integers(1, 8) if rng.random() < 0.7 else rng.integers(15, 120)
    stop = int(log_uniform(rng, 2, 80))
    events = [
        (8, [(early_s, focus), pause]),
        (1.5, [(early_s, focus), pause] * int(rng.integers(2, 12))),
        (2.5, [(early_s, focus), *((s, focus) for s in fast_s * rng.normal(1, 0.02, run)), pause]),
        (0.6, [(early_s, focus), *((fast_s, str(rng.integers(3))) for _ in range(run % 7)), pause]),
        (2.0 * (rr_s > 0.75), [(0.49 * rr_s, focus), (0.56 * rr_s, "N")]),
        (0.5, [(rr_s * rng.uniform(0.85, 1), focus), (rr_s * 1.1, "N")]),
        (5, [(early_s, "S"), (rr_s * rng.uniform(1, 1.25), "N")]),
        (0.7, [(early_s, "S"), (rr_s * rng.uniform(1, 1.25), "N")] * int(rng.integers(2, 20))),
        (1.5 * (rr_s > 0.45), [*((s, "S") for s in svt_s * rng.normal(1, 0.02, run)), pause]),
        (1.5, [(rr_s, BLOCKED)] * stop),
        (0.5, [(rr_s * (1 + stop), "N")]),
        (1, [(rr_s * count, "N") for count in rng.choice([1, 1, 2, 2, 3, 4], run % 12 + 1)]),
    ]
    odds = np.array([odds for odds, _ in events])
    return events[rng.choice(len(events), p=odds / odds.sum())][1]


def af_onset_s(rng: Generator, duration_s: float) -> float:
    """When atrial fibrillation or flutter begins: at once, on the way, or never."""
    return float(rng.choice([0, rng.uniform(0, duration_s / 2), np.inf], p=[0.2, 0.1, 0.7]))


def _af_intervals_s(rng: Generator) -> Iterator[float]:
    """Those of fibrillation, or of flutter with a variable block."""
    if rng.random() < 0.15:
        cycle_s, odds = rng.uniform(0.19, 0.25), rng.dirichlet([2, 1, 2, 0.3])
        while True:
            yield cycle_s * rng.choice([2, 3, 4, 5], p=odds) * rng.normal(1, 0.05)
    mean_s, scatter = log_uniform(rng, 0.33, 1.15), rng.uniform(0.1, 0.28)
    skewed = rng.random() < 0.5
    while True:
        deviation = (rng.gamma(3) - 3) / 3**0.5 if skewed else rng.normal()
        yield max(0.24, mean_s * np.exp(scatter * deviation))


def rhythm(rng: Generator, duration_s: float, af_s: float) -> tuple[Floats, list[str]]:
    """The time and kind of each beat, in AF from ``af_s`` on."""
    bpm = log_uniform(rng, 28, 230) if rng.random() < 0.4 else rng.uniform(50, 110)
    scatter, af_intervals_s = log_uniform(rng, 0.005, 0.05), _af_intervals_s(rng)
    breathing, drift = rng.uniform(0, 0.16) * (bpm < 100), rng.normal(0, 0.2)
    breath_rad_s = rng.uniform(0.6, 1.8)
    ectopy, coupling = log_uniform(rng, 0.005, 0.2), rng.uniform(0.5, 0.82)
    now_s = rng.uniform(0, 60 / bpm)
    steps = [(now_s, "N")]
    while now_s < duration_s:
        if rng.random() < 0.004 and bpm < 60 / _SINUS_JUMP_S:
            bpm = rng.uniform(45, 60 / _SINUS_JUMP_S)
        swing = breathing * np.sin(breath_rad_s * now_s) + drift * now_s / duration_s
        rr_s = max(0.26, 60 / bpm * np.exp(swing + rng.normal(0, scatter)))
        rr_s = rr_s if now_s < af_s else next(af_intervals_s)
        ectopic = rng.random() < ectopy and bpm < 160
        more = _event(rng, rr_s, coupling) if ectopic else [(rr_s, "N")]
        if now_s < af_s or not any(kind in ("S", BLOCKED) for _, kind in more):
            steps += more
            now_s += sum(step_s for step_s, _ in more)
    times_s = np.cumsum([step_s for step_s, _ in steps])
    times_s = times_s[times_s < duration_s]
    return times_s, [kind for _, kind in steps[: len(times_s)]]


def annotations(times_s: Floats, kinds: list[str]) -> tuple[Floats, str]:
    """The time and class of each beat that was conducted."""
    classes = np.array(["V" if kind.isdigit() else kind for kind in kinds])
    return times_s[classes != BLOCKED], "".join(classes[classes != BLOCKED])


def f_waves(rng: Generator, count: int, af_s: float) -> Floats:
    """The baseline of atrial fibrillation, beside a QRS complex of unit height."""
    phase = 2 * np.pi * np.cumsum(rng.normal(rng.uniform(4, 8), rng.uniform(3, 20), count)) / FS_HZ
    height = rng.uniform(0, 0.12) * (np.arange(count) >= af_s * FS_HZ)
    return height * (np.sin(phase) + 0.3 * np.sin(2 * phase))


def invent(rng: Generator, duration_s: float) -> tuple[Floats, Floats, str]:
    """Millivolts at the core's rate, with the time and class of each beat."""
    af_s, wide = af_onset_s(rng, duration_s), rng.random() < 0.25
    qrs_s = rng.uniform(0.12, 0.18) if wide else rng.uniform(0.06, 0.115)
    usual, turned = (_shape(rng, qrs_s, 1, smooth=False) for _ in range(2))
    foci = [
        _shape(rng, rng.uniform(max(0.125, qrs_s), 0.22), log_uniform(rng, 0.5, 3), smooth=True)
        for _ in range(3)
    ]
    p_mv = rng.uniform(0, 0.25)
    # Coarse f waves can pass for P waves, so the rhythm alone must be enough to show AF.
    af_p = rng.random() < 0.3
    p_wave = np.array([[-rng.uniform(0.11, 0.22) - qrs_s / 5, rng.uniform(0.016, 0.03), p_mv]])
    ectopic_p = rng.uniform(-1, 1.2)
    spike = np.array([[-qrs_s / 2, 0.003, rng.uniform(-2, 2) * (wide and rng.random() < 0.3)]])
    times_s, kinds = rhythm(rng, duration_s, af_s)
    # Breathing swings the heart's axis a little; a change of posture may turn it altogether.
    turn = rng.uniform(0, 0.25) * np.sin(1.5 * times_s)
    turn += (times_s > rng.uniform(0, 5 * duration_s)) * rng.uniform(0.3, 3)

    time_s = np.arange(round(duration_s * FS_HZ)) / FS_HZ
    ecg_mv = np.zeros(len(time_s))
    pace_s = np.gradient(times_s) if len(times_s) > 1 else np.ones(1)
    for beat_s, kind, rr_s, angle in zip(times_s, kinds, pace_s, turn, strict=False):
        stretch = min(rr_s, 1.4) ** 0.5
        if kind == BLOCKED:
            waves = [p_wave]
        elif kind.isdigit():
            focus = foci[int(kind)]
            qrs = focus.qrs * rng.normal(1, [0.03, 0.03, 0.08], focus.qrs.shape)
            waves = [qrs, focus.t_wave * [stretch, stretch, 1]]
        else:
            p_size = af_p if beat_s > af_s else 1 if kind == "N" else ectopic_p
            waves = [p_wave * [min(stretch, 1), 1, p_size], spike]
            waves += [usual.qrs * [1, 1, np.cos(angle)], turned.qrs * [1, 1, np.sin(angle)]]
            waves += [usual.t_wave * [stretch, stretch, np.cos(angle)]]
        centre_s, width_s, height_mv = np.concatenate(waves).T
        near = slice(max(0, int((beat_s - 0.4) * FS_HZ)), int((beat_s + 0.7) * FS_HZ))
        distance = (time_s[near, None] - beat_s - centre_s) / width_s
        ecg_mv[near] += np.exp(-0.5 * np.minimum(distance**2, 60)) @ height_mv
    if not af_p:
        ecg_mv += f_waves(rng, len(time_s), af_s)
    return ecg_mv, *annotations(times_s, kinds)
