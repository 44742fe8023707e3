"""The core's scaling index and PD2i over whole arrays. docs/methods.md defines them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch import measure_inputs as inputs
from ecgpatch.arrays import Floats
from ecgpatch.core._native import ffi, lib
from ecgpatch.measure_inputs import PUBLISHED_R1_MS, PUBLISHED_R2_MS, TIE

_POINTS_PER_CALL = 1024  # so that Ctrl-C is heard on a long series


def scaling_index(
    rr_ms: ArrayLike, *, r1_ms: float = PUBLISHED_R1_MS, r2_ms: float = PUBLISHED_R2_MS
) -> Floats:
    """The scaling index alpha of each triple of successive RR intervals, by the patch's core.

    This is the method of Semrád, Fišer and Honzíková. Each triple is a point in three dimensions,
    N(r) counts the points closer to it than r, itself included, and
    ``alpha = (ln N(r1) - ln N(r2)) / (ln r1 - ln r2)``. The paper takes 500 beats. Time grows with
    the square of the length, so use ``research.classical_scaling_index`` for a whole day.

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
    series = np.ascontiguousarray(inputs.as_intervals(rr_ms))
    inputs.check_radii(r1_ms, r2_ms)
    alpha_q16 = np.empty(max(0, len(series) - 2), np.uint32)
    whole, exact = ffi.NULL, ffi.NULL
    if _is_whole(series):
        whole = ffi.from_buffer("uint16_t[]", series.astype(np.uint16))
    else:
        exact = ffi.from_buffer("double[]", series)
    out = ffi.from_buffer("uint32_t[]", alpha_q16)
    r1_ms, r2_ms = float(r1_ms) * (1 - TIE), float(r2_ms) * (1 - TIE)
    for first, end in _pieces(len(alpha_q16)):
        lib.ecgp_scaling_of(out, whole, exact, len(series), r1_ms, r2_ms, first, end)
    return alpha_q16 / 2.0**16


def pd2i(rr_ms: ArrayLike, window: int | None = None, *, stationary: bool = False) -> Floats:
    """The point correlation dimension (PD2i) at each RR interval, by the patch's core.

    PD2i is the slope of log count against log distance from one delay vector to all the others.
    This is a reconstruction from Skinner, Weiss and Lundy (2012), because the vendor's exact rules
    are not public. docs/methods.md lists every rule.

    Args:
        rr_ms: Normal-to-normal intervals, which are rounded to whole milliseconds. An estimate
            needs 256.
        window: Compare each vector with those in the latest ``window`` intervals, as the patch does
            with 1024. If None, compare it with the whole series, of up to 131,072 intervals; the
            time taken then grows with the square of the length.
        stationary: Discard the estimates that are made while the heart rate moves to a new level,
            which read near 1. The chapter has no such rule.

    Returns:
        One dimension for each interval, with NaN where no estimate is accepted.

    Raises:
        InputError: If an interval is not above 0 and at most 8,000 ms, the intervals look like
            seconds, or the window or the length is out of range.
    """
    series = np.rint(inputs.as_intervals(rr_ms)).astype(np.uint16)
    inputs.check_window(window, len(series))
    pd2i_q12 = np.empty(len(series), np.int32)
    out, intervals = ffi.from_buffer("int32_t[]", pd2i_q12), ffi.from_buffer("uint16_t[]", series)
    for first, end in _pieces(len(series)):
        lib.ecgp_pd2i_of(out, intervals, len(series), window or 0, bool(stationary), first, end)
    return np.where(pd2i_q12 < 0, np.nan, pd2i_q12 / 2.0**12)


def _pieces(count: int) -> Iterator[tuple[int, int]]:
    for first in range(0, count, _POINTS_PER_CALL):
        yield first, min(count, first + _POINTS_PER_CALL)


def _is_whole(series: Floats) -> bool:
    return bool((series == np.rint(series)).all())
