"""Whether a low PD2i is more than the intervals' spectrum would give by itself."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch.arrays import Floats
from ecgpatch.core.measures import pd2i
from ecgpatch.measure_inputs import PD2I_MIN_INTERVALS, as_intervals, check_whole
from ecgpatch.records.signal import RR_MAX_MS
from ecgpatch.research.surrogates import p_of_exceeding, phase_randomised


@dataclass(frozen=True)
class Pd2iSurrogateTest:
    """NaN where there is no accepted estimate."""

    mean: float
    surrogate_mean: float
    """The median of the surrogates' means."""
    p: float
    """One-sided: the chance that a linear process with this spectrum gives so low a mean."""


def pd2i_surrogate_test(
    nn_ms: ArrayLike, *, surrogates: int = 39, seed: int = 0
) -> Pd2iSurrogateTest:
    """Test whether the mean PD2i is lower than that of phase-randomised surrogates.

    This is the surrogate test of Skinner et al. A low p says that the series is not a stationary
    Gaussian linear process, which is less than saying that it is deterministic.

    Args:
        nn_ms: Normal-to-normal intervals, in milliseconds. The chapter takes about 1,000.
        surrogates: How many to make. With 39, the smallest p is 0.025.
        seed: The seed of their random numbers.

    Returns:
        The attributes ``mean``, ``surrogate_mean`` (the median of the surrogates' means) and the
        one-sided ``p``. All are NaN with fewer than 256 intervals.

    Raises:
        InputError: If the values are not intervals in milliseconds, or ``surrogates`` is below 1.
    """
    check_whole("surrogates", surrogates, 1)
    intervals = as_intervals(nn_ms)
    if len(intervals) < PD2I_MIN_INTERVALS:
        return Pd2iSurrogateTest(math.nan, math.nan, math.nan)
    rows = phase_randomised(intervals, surrogates, np.random.default_rng(seed))
    means = np.array([_mean_pd2i(row) for row in rows.clip(1, RR_MAX_MS)])
    usable, mean = means[np.isfinite(means)], _mean_pd2i(intervals)
    typical = float(np.median(usable)) if len(usable) else math.nan
    return Pd2iSurrogateTest(mean, typical, p_of_exceeding(-mean, -usable))


def _mean_pd2i(rr_ms: Floats) -> float:
    estimates = pd2i(rr_ms)
    return float(np.nanmean(estimates)) if np.isfinite(estimates).any() else math.nan
