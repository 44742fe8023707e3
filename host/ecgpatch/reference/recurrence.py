"""Recurrence quantification, after Durin et al. (2008), with pyunicorn's conventions."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch import measure_inputs as inputs
from ecgpatch.arrays import Bools, Floats, Ints, as_series
from ecgpatch.measure_inputs import TIE, Rqa
from ecgpatch.records.summaries import FLAT, NO_LINES, NO_RECURRENCE

_INFORMATION_BINS = 16
_BAND_DIAGONALS = 64  # taken at a time, so that the plot is never held whole


def rqa(
    samples: ArrayLike,
    dim: int = 4,
    delay: int = 2,
    radius: float | None = None,
    *,
    min_line: int = 2,
    theiler: int = 1,
) -> Rqa:
    """Recurrence quantification analysis (RQA) of a signal, in float64.

    This is the reference for ``ecgpatch.rqa``, with which it shares no arithmetic. It gives the
    measures of Durin et al. (2008) and laminarity, by pyunicorn's conventions.

    Args:
        samples: Evenly spaced values, in any unit.
        dim: The embedding dimension.
        delay: The embedding delay, in samples.
        radius: Vectors recur if their Euclidean distance is strictly below this, in the samples'
            unit. The default is 0.3 standard deviations.
        min_line: The shortest diagonal line that counts, in points.
        theiler: The Theiler window. Determinism and entropy use only the diagonals at least this
            far from the main one.

    Returns:
        The attributes ``recurrence``, ``determinism`` and ``laminarity`` (shares from 0 to 1),
        ``ratio``, and ``entropy`` and ``mutual_information`` (nats). A missing one is NaN, and
        ``reason`` then says why.

    Raises:
        InputError: If the samples or a parameter cannot be used.
    """
    x = as_series(samples, "samples")
    vectors = inputs.rqa_vectors(len(x), dim, delay, min_line, theiler)
    dim, delay = int(dim), int(delay)  # a narrow NumPy integer would overflow
    radius = inputs.rqa_radius(x, radius)
    if not vectors or not radius:
        return Rqa(reason=FLAT if vectors else inputs.TOO_FEW_SAMPLES)

    # The main diagonal always recurs. It is in a vertical line where the first one touches it.
    first = np.append(False, _diagonals(x, dim, delay, radius, range(1, 2))[0, :vectors])
    recurrent, in_verticals = vectors, np.count_nonzero(first[:-1] | first[1:])
    lines = np.zeros(vectors, np.int64)
    for start in range(1, vectors, _BAND_DIAGONALS):
        offsets = range(start - 1, min(start + _BAND_DIAGONALS, vectors) + 1)
        band = _diagonals(x, dim, delay, radius, offsets)
        recurrent += 2 * int(np.count_nonzero(band[1:-1]))
        in_verticals += _in_vertical_lines(band)
        lines += np.bincount(_run_lengths(band[max(1, theiler - offsets[0]) : -1]), None, vectors)

    points = lines * np.arange(vectors)
    recurrence = float(recurrent / vectors**2)
    determinism = float(points[min_line:].sum() / points.sum()) if points.any() else math.nan
    has_lines = lines[min_line:].any()
    return Rqa(
        recurrence=recurrence,
        determinism=determinism,
        ratio=determinism / recurrence,
        entropy=_entropy(lines[min_line:]) if has_lines else math.nan,
        mutual_information=_mutual_information(x, delay),
        laminarity=float(in_verticals / recurrent),
        reason=None if has_lines else NO_LINES if points.any() else NO_RECURRENCE,
    )


def _diagonals(x: Floats, dim: int, delay: int, radius: float, offsets: range) -> Bools:
    """A row per offset k, whose item i says whether vectors i and i + k recur.

    The rows lie end to end, which numpy is quickest with. Each ends in a delay's worth of infinite
    differences, so that no vector reaches into the next row.
    """
    length = len(x) - offsets[0] + delay
    earlier = np.concatenate([x, np.zeros(delay)])[:length]
    later = np.concatenate([x[offsets[0] :], np.full(delay + len(offsets), np.inf)])
    size = len(offsets) * length
    squares = np.empty(size + (dim - 1) * delay)
    for k in range(len(offsets)):
        np.subtract(later[k : k + length], earlier, out=squares[k * length : (k + 1) * length])
    squares[size:] = np.inf
    squares *= squares
    distances = squares[:size].copy()
    for k in range(1, dim):
        distances += squares[k * delay : k * delay + size]
    return np.less(distances, (radius * (1 - TIE)) ** 2).reshape(len(offsets), length)


def _run_lengths(rows: Bools) -> Ints:
    points = np.concatenate([[False], rows.ravel()])
    edges = np.flatnonzero(points[1:] != points[:-1])
    return edges[1::2] - edges[::2]


def _in_vertical_lines(band: Bools) -> int:
    """Count the points with another above or below, on all but the band's two outer diagonals.

    In the plot's mirror image below the main diagonal, those are the points to the left and right.
    """
    points, row = band.ravel(), band.shape[1]
    middle = points[row:-row]
    above_or_below = points[2 * row - 1 : -1] | points[1 : 1 - 2 * row]
    left_or_right = points[: -2 * row] | points[2 * row :]
    return int(np.count_nonzero(middle & above_or_below) + np.count_nonzero(middle & left_or_right))


def _entropy(counts: Ints) -> float:
    p = counts[counts > 0] / counts.sum()
    return float(p @ np.log(1 / p))


def _mutual_information(x: Floats, delay: int) -> float:
    position = (x - x.min()) / (np.ptp(x) or 1) * _INFORMATION_BINS
    bins = np.minimum(np.floor(position + TIE), _INFORMATION_BINS - 1).astype(np.int64)
    now, later = bins[:-delay], bins[delay:]
    joint = np.bincount(now * _INFORMATION_BINS + later)
    return max(0.0, _entropy(np.bincount(now)) + _entropy(np.bincount(later)) - _entropy(joint))
