"""What a column is, judged by its values alone."""

import numpy as np

from ecgpatch.arrays import Floats

TYPICAL_RR_S = (0.25, 2.5)  # where the median of a series lies: 240 to 24 beats a minute
TYPICAL_BPM = (25, 230)
_EPOCH_S = (1e9, 4e9)  # 2001 to 2096
_LONGEST_STEP_S = 100
_MOST = 0.9
_BLOCK_SIZES = (1, 2, 5, 10, 20)  # bring any rate near 100 Hz, or span a cycle of hum
_BEAT_STEPS = (24, 250)  # from one complex to the next at such a rate
_PROMINENCE = 2.5  # of a steep step over the mean one
_STEADY = 0.2  # how far a distance between complexes may be from the median
_FEWEST_BEATS = 5
_COVERED = 0.6  # the share of the values that such distances must span
_DEFLECTION_CORRELATION = 0.4  # between successive steps
_DEFLECTION_KURTOSIS = 6  # of the steps: twice a Gaussian's
_SHORTEST_WAVE = 200  # values: too few to hold two beats of ECG


def counts_rows(values: Floats) -> bool:
    """A row number, or a packet counter that starts again."""
    return len(values) > 1 and bool(np.mean(np.diff(values) == 1) >= _MOST)


def epoch_unit_s(values: Floats) -> float | None:
    """The unit in which these are Unix times, if there is one."""
    middle = float(np.median(values))
    step = float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        # A count of microseconds since start-up also passes 10^9, but in far longer steps.
        if _EPOCH_S[0] < middle * unit < _EPOCH_S[1] and step * unit < _LONGEST_STEP_S:
            return unit
    return None


def rises(values: Floats, *, may_repeat: bool = False) -> bool:
    steps = np.diff(values)
    moves = steps[steps != 0] if may_repeat else steps
    return len(moves) > 0 and bool(np.mean(moves > 0) >= _MOST)


def is_flag(values: Floats) -> bool:
    return len(np.unique(values)) <= 2


def rr_unit_s(values: Floats) -> float | None:
    """The unit in which these are RR intervals, if there is one."""
    positive = values[values > 0]
    if len(positive) < _MOST * np.count_nonzero(values) or len(positive) <= len(values) / 2:
        return None
    middle = float(np.median(positive))
    units = (1.0, 1e-3)
    return next((u for u in units if TYPICAL_RR_S[0] <= middle * u <= TYPICAL_RR_S[1]), None)


def could_be_bpm(values: Floats) -> bool:
    return values.min() >= 0 and TYPICAL_BPM[0] <= float(np.median(values)) <= TYPICAL_BPM[1]


def is_wave(values: Floats) -> bool:
    """Whether values that could be RR intervals look more like an ECG in raw counts.

    An ECG's steep steps gather in QRS complexes, which recur at a steady distance. An RR series'
    change is spread evenly, or comes at random. Averaging blocks first gets under noise and hum.
    """
    if len(values) < _SHORTEST_WAVE:
        return False
    return _has_sharp_deflections(values) or any(
        _has_complexes(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))
        for size in _BLOCK_SIZES
    )


def _has_sharp_deflections(values: Floats) -> bool:
    """Rare steep steps that keep their direction, as in a QRS complex of any rhythm.

    The rare steps of an RR series, which are ectopic beats, turn straight back.
    """
    steps = np.diff(values)
    power = float(steps @ steps)
    persists = float(steps[1:] @ steps[:-1]) > _DEFLECTION_CORRELATION * power
    return persists and len(steps) * float(np.sum(steps**4)) > _DEFLECTION_KURTOSIS * power**2


def _has_complexes(values: Floats) -> bool:
    shortest, longest = _BEAT_STEPS
    steps = np.abs(np.diff(values))
    if len(steps) < _FEWEST_BEATS * shortest:
        return False
    least_steep = np.percentile(steps, 99.5) / 2
    steep = np.flatnonzero(steps > least_steep)
    clusters = np.split(steep, np.flatnonzero(np.diff(steep) > shortest / 2) + 1)
    if len(clusters) <= _FEWEST_BEATS or least_steep < _PROMINENCE * steps.mean():
        return False
    between = np.diff([cluster[0] for cluster in clusters])
    usual = np.median(between)
    steady = between[np.abs(between / usual - 1) < _STEADY]
    is_regular = len(steady) >= _FEWEST_BEATS and steady.sum() > _COVERED * len(steps)
    # A QRS complex rises and falls, so it takes several steps; a shift of rate takes one.
    is_peaked = np.median([len(cluster) for cluster in clusters]) >= 2
    return bool(shortest <= usual <= longest and is_regular and is_peaked)
