"""Jagrič's irregularity k: how the distance between close states depends on what it was."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from ecgpatch.arrays import Floats, as_series
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import check_positive, check_whole
from ecgpatch.research.series import embed
from ecgpatch.research.surrogates import iaaft, p_of_exceeding

# Jagrič et al. 2007, Methods.
FS_HZ = 250
DURATION_S = 2.4
_DIM, _DELAY, _STEPS, _CUT = 5, 3, 3, 0.01

MIN_PAIRS = 50  # Five to a bin.
_BINS = 10
_MOST_SAMPLES = 5000  # Every pair is held in memory: 200 MB at this length.


@dataclass(frozen=True)
class IrregularityTest:
    """k beside its IAAFT surrogates. All but ``pairs`` are NaN if there were too few pairs."""

    k: float
    pairs: int
    surrogate_k: float
    """The surrogates' median."""
    p: float
    """One-sided: the chance that a linear process with this spectrum gives so high a k."""


def irregularity(
    samples: ArrayLike,
    *,
    dim: int = _DIM,
    delay: int = _DELAY,
    steps: int = _STEPS,
    cut: float = _CUT,
) -> float:
    """The irregularity k of a VF waveform, after Jagrič et al.

    k is the slope of the later distance between two delay vectors on their initial distance, over
    the pairs that start close together. It does not depend on the samples' unit or offset. It is a
    research measure, and must never inform the decision to shock.

    Args:
        samples: The ECG, in any unit. The paper takes 600 samples at 250 Hz.
        dim: The embedding dimension.
        delay: The embedding delay, in samples.
        steps: How many samples later the second distance is taken.
        cut: Pairs count if they start closer than this share of the largest distance.

    Returns:
        k, or NaN if fewer than 50 pairs count, as in white noise at the paper's settings.

    Raises:
        InputError: If the samples are not finite, their number is unsuitable, or a parameter is out
            of range.
    """
    check_whole("steps", steps, 1)
    check_positive("cut", cut)
    initial, later = _distances(as_series(samples, "samples"), dim, delay, steps)
    return _slope(initial, later, cut * initial.max())


def irregularity_test(
    samples: ArrayLike, *, surrogates: int = 39, seed: int = 0
) -> IrregularityTest:
    """Test the irregularity k, at the settings of Jagrič et al., against IAAFT surrogates.

    Surrogates have fewer close pairs than the signal, often too few. Each is therefore fitted over
    at least as many of its closest pairs as the signal had.

    Args:
        samples: The ECG, in any unit. The paper takes 600 samples at 250 Hz.
        surrogates: How many to make. With 39, the smallest p is 0.025.
        seed: The seed of their random numbers.

    Returns:
        The attributes ``k``, ``pairs`` (how many were close), ``surrogate_k`` (the surrogates'
        median) and the one-sided ``p``. All but ``pairs`` are NaN if k is.

    Raises:
        InputError: If ``irregularity`` would refuse the samples, or ``surrogates`` is below 1.
    """
    check_whole("surrogates", surrogates, 1)
    series = as_series(samples, "samples")
    initial, later = _distances(series, _DIM, _DELAY, _STEPS)
    limit = _CUT * initial.max()
    pairs = int((initial < limit).sum())
    k = _slope(initial, later, limit)
    if math.isnan(k):
        return IrregularityTest(k, pairs, math.nan, math.nan)
    controls = np.empty(surrogates)
    for index, row in enumerate(iaaft(series, surrogates, np.random.default_rng(seed))):
        initial, later = _distances(row, _DIM, _DELAY, _STEPS)
        farthest = np.partition(initial, pairs - 1)[pairs - 1]
        controls[index] = _slope(initial, later, max(np.nextafter(farthest, np.inf), limit))
    return IrregularityTest(k, pairs, float(np.median(controls)), p_of_exceeding(k, controls))


def _distances(series: Floats, dim: int, delay: int, steps: int) -> tuple[Floats, Floats]:
    vectors = embed(series, dim, delay)
    if len(vectors) < steps + 2 or len(series) > _MOST_SAMPLES:
        fewest = len(series) - len(vectors) + steps + 2
        raise InputError(f"k needs {fewest} to {_MOST_SAMPLES} samples, not {len(series)}")
    return pdist(vectors[:-steps]), pdist(vectors[steps:])


def _slope(initial: Floats, later: Floats, limit: float) -> float:
    """The line through the bins' means, each weighted by its pairs."""
    close = initial < limit
    if close.sum() < MIN_PAIRS:
        return math.nan
    bins = (initial[close] * (_BINS / limit)).astype(np.int64)
    _, members, counts = np.unique(bins, return_inverse=True, return_counts=True)
    if len(counts) == 1:
        # The close pairs of an exactly periodic signal coincide, and one point has no slope.
        return math.nan if close.all() else _slope(initial, later, 2 * limit)
    x, y = (np.bincount(members, distances[close]) / counts for distances in (initial, later))
    return float(np.polyfit(x, y, 1, w=np.sqrt(counts))[0])
