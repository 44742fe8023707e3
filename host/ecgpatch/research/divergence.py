"""Jagrič's irregularity k: how the distance between close states depends on what it was."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from ecgpatch.arrays import Floats, Ints, as_series
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import check_positive, check_whole
from ecgpatch.research.series import embed
from ecgpatch.research.surrogates import iaaft, p_of_exceeding

# Jagrič et al. 2007, Methods.
FS_HZ = 250
DURATION_S = 2.4
_DIM, _DELAY, _STEPS, _CUT = 5, 3, 3, 0.01

MIN_PAIRS = 50  # Five to a bin.
MAX_STANDARD_ERROR = 0.38  # The difference between the paper's groups, 1.31 - 0.93.
_BINS = 10
_JACKKNIFE_BLOCKS = 20  # 120 ms each at the paper's length: over twice a vector's span.
_MOST_SAMPLES = 5000  # Every pair is held in memory: 200 MB at this length.


@dataclass(frozen=True)
class IrregularityTest:
    """k beside the IAAFT surrogates of the same samples. A value that cannot be had is NaN."""

    k: float
    pairs: int
    surrogate_k: float = math.nan
    """The surrogates' median."""
    p: float = math.nan
    """One-sided: the chance that a linear process with this spectrum gives so high a k."""
    intercept: float = math.nan
    """Of k's line, in standard deviations of the samples. Determinism puts it near zero."""
    standard_error: float = math.nan
    """Of k. It is also given when it is the reason that k is not."""
    reason: str | None = None
    """Why there is no k."""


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
        k, or NaN if it would be mostly noise: if fewer than 50 pairs count, as in white noise at
        the paper's settings, or if at those settings its standard error is over 0.38, the
        difference between the paper's two groups. The paper has neither rule.
        ``irregularity_test`` says which applied.

    Raises:
        InputError: If the samples are not finite, their number is unsuitable, or a parameter is out
            of range.
    """
    check_whole("steps", steps, 1)
    check_positive("cut", cut)
    return _fit(as_series(samples, "samples"), dim, delay, steps, cut).k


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
        The attributes ``k``, its ``standard_error`` and ``intercept``, ``pairs`` (how many were
        close), ``surrogate_k`` (the surrogates' median) and the one-sided ``p``. Where k is NaN,
        ``reason`` says why, and no surrogates are made.

    Raises:
        InputError: If ``irregularity`` would refuse the samples, or ``surrogates`` is below 1.
    """
    check_whole("surrogates", surrogates, 1)
    series = as_series(samples, "samples")
    fit = _fit(series, _DIM, _DELAY, _STEPS, _CUT)
    if fit.reason:
        return fit
    controls = np.empty(surrogates)
    for index, row in enumerate(iaaft(series, surrogates, np.random.default_rng(seed))):
        initial, later = _distances(row, _DIM, _DELAY, _STEPS)
        farthest = np.partition(initial, fit.pairs - 1)[fit.pairs - 1]
        limit = _widened(initial, max(np.nextafter(farthest, np.inf), _CUT * initial.max()))
        controls[index], _ = _line(initial, later, limit)
    return replace(fit, surrogate_k=float(np.median(controls)), p=p_of_exceeding(fit.k, controls))


def _fit(series: Floats, dim: int, delay: int, steps: int, cut: float) -> IrregularityTest:
    """All but the surrogates."""
    initial, later = _distances(series, dim, delay, steps)
    pairs = int((initial < cut * initial.max()).sum())
    if pairs < MIN_PAIRS:
        reason = f"{MIN_PAIRS} close pairs are needed, not {pairs}"
        return IrregularityTest(math.nan, pairs, reason=reason)
    limit = _widened(initial, cut * initial.max())
    k, intercept = _line(initial, later, limit)
    if (dim, delay, steps, cut) != (_DIM, _DELAY, _STEPS, _CUT):
        return IrregularityTest(k, pairs)  # k is then on another scale than the error's limit.
    error = _standard_error(initial, later, limit)
    if math.isnan(error):
        return IrregularityTest(math.nan, pairs, reason="its slope rests on one moment of the ECG")
    if error > MAX_STANDARD_ERROR:
        reason = f"it would be mostly noise, with a standard error over {MAX_STANDARD_ERROR}"
        return IrregularityTest(math.nan, pairs, standard_error=error, reason=reason)
    intercept /= float(series.std())
    return IrregularityTest(k, pairs, intercept=intercept, standard_error=error)


def _distances(series: Floats, dim: int, delay: int, steps: int) -> tuple[Floats, Floats]:
    vectors = embed(series, dim, delay)
    if len(vectors) < steps + 2 or len(series) > _MOST_SAMPLES:
        fewest = len(series) - len(vectors) + steps + 2
        raise InputError(f"k needs {fewest} to {_MOST_SAMPLES} samples, not {len(series)}")
    return pdist(vectors[:-steps]), pdist(vectors[steps:])


def _widened(initial: Floats, limit: float) -> float:
    """The close pairs of an exactly periodic signal coincide, and one bin has no slope."""
    while limit <= initial.max() and not np.ptp(_bins(initial[initial < limit], limit)):
        limit *= 2
    return limit


def _bins(close: Floats, limit: float) -> Ints:
    return (close * (_BINS / limit)).astype(np.int64)


def _line(initial: Floats, later: Floats, limit: float) -> tuple[float, float]:
    """The slope and intercept through the bins' means, each weighted by its pairs."""
    close = initial < limit
    bins = _bins(initial[close], limit)
    _, members, counts = np.unique(bins, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return math.nan, math.nan
    x, y = (np.bincount(members, distances[close]) / counts for distances in (initial, later))
    slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(counts))
    return float(slope), float(intercept)


def _standard_error(initial: Floats, later: Floats, limit: float) -> float:
    """By a jackknife that leaves out each block of time, with every pair that it is in.

    Close pairs come in runs, where two stretches of the signal are alike. Least squares would take
    them as independent, and understate the error.
    """
    (close,) = np.nonzero(initial < limit)
    vectors = math.isqrt(2 * len(initial)) + 1
    # pdist lists the pairs row by row, and row i pairs vector i with each later one.
    row_starts = np.append(0, np.arange(vectors - 1, 0, -1).cumsum())
    rows = row_starts.searchsorted(close, "right") - 1
    blocks = np.array([rows, close - row_starts[rows] + rows + 1]) * _JACKKNIFE_BLOCKS // vectors
    kept = (close[(blocks != block).all(axis=0)] for block in range(_JACKKNIFE_BLOCKS))
    slopes = [_line(initial[pairs], later[pairs], limit)[0] for pairs in kept]
    return math.sqrt((_JACKKNIFE_BLOCKS - 1) * np.var(slopes))
