"""The classical scaling index, in which each point is set against a whole recording's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ecgpatch.arrays import Floats, Ints
from ecgpatch.measure_inputs import (
    PUBLISHED_R1_MS,
    PUBLISHED_R2_MS,
    TIE,
    as_intervals,
    check_radii,
)
from ecgpatch.research.series import embed

_DIM = 3
_LEAF_POINTS = 64


def classical_scaling_index(
    rr_ms: ArrayLike, *, r1_ms: float = PUBLISHED_R1_MS, r2_ms: float = PUBLISHED_R2_MS
) -> Floats:
    """The scaling index of each triple of RR intervals, against a whole recording.

    This is the classical method, with which Semrád, Fišer and Honzíková compare their 500-beat one.
    It gives the values of ``ecgpatch.scaling_index``, but counts neighbours with a k-d tree, so a
    day takes seconds.

    Args:
        rr_ms: Intervals in milliseconds, with ectopic beats left in. They are not rounded.
        r1_ms: The outer radius, in milliseconds. The default is the published 935.
        r2_ms: The inner radius, from 1 ms to half of ``r1_ms``. The default is the published 4.57.

    Returns:
        Alpha for each of the ``len(rr_ms) - 2`` triples.

    Raises:
        InputError: If an interval is not above 0 and at most 8,000 ms, the intervals look like
            seconds, or a radius is out of range.
    """
    check_radii(r1_ms, r2_ms)
    outer, inner = neighbours(as_intervals(rr_ms), (r1_ms, r2_ms))
    return alpha(outer, inner, r1_ms, r2_ms)


def alpha(outer: Ints, inner: Ints, r1_ms: float, r2_ms: float) -> Floats:
    return np.asarray(np.log(outer / inner) / np.log(r1_ms / r2_ms))


def neighbours(rr_ms: Floats, radii_ms: Sequence[float]) -> list[Ints]:
    """N(r) of every point, at each radius."""
    points = embed(rr_ms, _DIM, 1)
    # Intervals are multiples of a sample period, so most points repeat and are asked for once.
    distinct, places = np.unique(points, axis=0, return_inverse=True)
    tree = KDTree(points, _LEAF_POINTS, balanced_tree=False)
    counts = (tree.query_ball_point(distinct, r * (1 - TIE), return_length=True) for r in radii_ms)
    return [np.asarray(count, np.int64)[places.ravel()] for count in counts]
