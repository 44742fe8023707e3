"""Sample, approximate and multiscale entropy, and the entropy of a distance plot."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import entr

from ecgpatch.arrays import Floats, as_series
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import check_positive, check_whole
from ecgpatch.research.series import embed

_COLOURS = 16
_SHORTEST_DIAGONAL = 10 * _COLOURS  # Fewer distances cannot fill the colours, and look ordered.
_THINNING = 9  # The colours' edges are quantiles, which so few of the distances fix well enough.
_MOST_VECTORS = 10_000  # The plot is held in memory: 500 MB at this size.


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """The sample entropy (SampEn) of Richman and Moorman.

    It is the negative logarithm of the chance that two runs which match for ``m`` values also match
    at the next.

    Args:
        x: At least ``m + 2`` values, in any unit.
        m: The length of the runs that are compared.
        r: The tolerance of a match, in standard deviations of ``x``.

    Returns:
        The entropy in nats. It is NaN if ``x`` is constant, or no two runs of ``m + 1`` values
        match.

    Raises:
        InputError: If ``x`` is too short or not finite, or ``m`` or ``r`` is not positive.
    """
    series = as_series(x, "x")
    check_whole("m", m, 1)
    check_positive("r", r)
    if len(series) < m + 2:
        raise InputError(f"x needs at least {m + 2} values when m is {m}, not {len(series)}")
    return _sample_entropy(series, m, r * float(series.std()))


def multiscale_entropy(series: Floats, scale: int, m: int = 2, r: float = 0.2) -> float:
    """Costa's: the sample entropy of means of ``scale`` values, at the tolerance of scale 1."""
    coarse = series[: len(series) // scale * scale].reshape(-1, scale).mean(axis=1)
    return _sample_entropy(coarse, m, r * float(series.std()))


def approximate_entropy(series: Floats, m: int = 2, r: float = 0.2) -> float:
    """Pincus's, in which a run matches itself. NaN if the series is constant."""
    if np.ptp(series) == 0:
        return math.nan
    tolerance = r * float(series.std())

    def mean_log_share(length: int) -> float:
        runs = embed(series, length, 1)
        matches = KDTree(runs).query_ball_point(runs, tolerance, p=np.inf, return_length=True)
        return float(np.log(matches / len(runs)).mean())

    return mean_log_share(m) - mean_log_share(m + 1)


def spatiotemporal_entropy(samples: ArrayLike, *, dim: int = 4, delay: int = 2) -> float:
    """How closely the diagonals of a distance plot resemble the whole plot.

    Durin et al. describe the idea without a formula, so this definition is ecgpatch's own.
    Distances are sorted into 16 equally common colours. The result is the colours' entropy within a
    diagonal, averaged over all pairs, as a share of their entropy over the plot.

    Args:
        samples: Evenly spaced values, in any unit, such as a 20 s strip at 125 Hz.
        dim: The embedding dimension.
        delay: The embedding delay, in samples.

    Returns:
        A share that is 1 for white noise and falls towards 0 for a periodic signal. It is NaN for a
        constant one.

    Raises:
        InputError: If the samples are not finite, or give too few or too many delay vectors.
    """
    series = as_series(samples, "samples")
    vectors = embed(series, dim, delay)
    if not 2 * _SHORTEST_DIAGONAL <= len(vectors) <= _MOST_VECTORS:
        raise InputError(
            f"samples must give {2 * _SHORTEST_DIAGONAL} to {_MOST_VECTORS:,} delay vectors,"
            f" not {len(vectors):,}"
        )
    offsets = range(0, dim * delay, delay)

    def diagonal(lag: int) -> Floats:
        """Its squared distances, in rising order."""
        squares, count = np.square(series[lag:] - series[:-lag]), len(vectors) - lag
        return np.sort(sum((squares[at : at + count] for at in offsets), np.zeros(count)))

    diagonals = [diagonal(lag) for lag in range(1, len(vectors) - _SHORTEST_DIAGONAL + 1)]
    ranked = np.sort(np.concatenate([each[_THINNING // 2 :: _THINNING] for each in diagonals]))
    edges = np.append(ranked[np.arange(1, _COLOURS) * len(ranked) // _COLOURS], np.inf)
    counts = np.diff([each.searchsorted(edges, "right") for each in diagonals], prepend=0)
    lengths = counts.sum(axis=1)
    whole = float(entr(counts.sum(axis=0) / lengths.sum()).sum())
    within = float(np.average(entr(counts / lengths[:, None]).sum(axis=1), weights=lengths))
    return within / whole if whole else math.nan


def _sample_entropy(series: Floats, m: int, tolerance: float) -> float:
    if np.ptp(series) == 0:
        return math.nan
    longer = embed(series, m + 1, 1)

    def matches(runs: Floats) -> int:
        tree = KDTree(runs)
        return int(tree.count_neighbors(tree, tolerance, p=np.inf)) - len(runs)

    still_matching = matches(longer)
    return math.log(matches(longer[:, :m]) / still_matching) if still_matching else math.nan
