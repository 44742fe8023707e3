"""The core's three measures over whole arrays. docs/methods.md defines them."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch import measure_inputs as inputs
from ecgpatch.arrays import Floats, Samples, as_series
from ecgpatch.core._native import ffi, lib
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import PUBLISHED_R1_MS, PUBLISHED_R2_MS, TIE, Rqa
from ecgpatch.records.summaries import FLAT, NO_LINES, NO_RECURRENCE

_POINTS_PER_CALL = 1024  # so that Ctrl-C is heard on a long series
_INT16_MAX = 2**15 - 1


def rqa(
    samples: ArrayLike,
    dim: int = 4,
    delay: int = 2,
    radius: float | None = None,
    *,
    min_line: int = 2,
    theiler: int = 1,
) -> Rqa:
    """Recurrence quantification analysis (RQA) of a signal, by the patch's fixed-point core.

    The signal is embedded in delay vectors, and the measures describe the plot of which vectors lie
    close together. They are those of Durin et al. (2008), with laminarity added. That paper gives
    no formulas, so the conventions are pyunicorn's, except that an undefined value is NaN and not
    0. Time grows with the square of the length, and memory in proportion to it.

    Args:
        samples: Up to 100,000 evenly spaced values, in any unit. They are not rounded.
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
    series = as_series(samples, "samples")
    vectors = inputs.rqa_vectors(len(series), dim, delay, min_line, theiler)
    reach = inputs.rqa_radius(series, radius) * (1 - TIE)
    if len(series) > lib.ECGP_RQA_MAX_SAMPLES:
        raise InputError(
            f"rqa takes up to {lib.ECGP_RQA_MAX_SAMPLES:,} samples, but was given "
            f"{len(series):,}: cut them into strips"
        )
    if not vectors or not reach:
        return Rqa(reason=FLAT if vectors else inputs.TOO_FEW_SAMPLES)

    if _is_whole(series) and max(abs(series).max(), reach) <= _INT16_MAX:
        whole, exact, radius_squared = series.astype(np.int16), ffi.NULL, math.ceil(reach**2)
    else:
        in_radii = (series - np.median(series)) / reach  # so that an offset costs no precision
        whole, exact = _information_bins(series), ffi.from_buffer("double[]", in_radii)
        radius_squared = 1
    params = ffi.new("ecgp_rqa_params_t *", [radius_squared, dim, delay, min_line, theiler])
    result = ffi.new("ecgp_rqa_result_t *")
    if lib.ecgp_rqa_of(result, params, ffi.from_buffer("int16_t[]", whole), exact, len(series)):
        raise MemoryError

    missing = lib.ECGP_RQA_MISSING
    reason = NO_LINES if result.entropy_q16 == missing else None
    return Rqa(
        recurrence=_from_fixed(result.recurrence_q30, 30),
        determinism=_from_fixed(result.determinism_q30, 30),
        ratio=_from_fixed(result.ratio_q14, 14),
        entropy=_from_fixed(result.entropy_q16, 16),
        mutual_information=_from_fixed(result.mutual_information_q16, 16),
        laminarity=_from_fixed(result.laminarity_q30, 30),
        reason=NO_RECURRENCE if result.determinism_q30 == missing else reason,
    )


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


def pd2i(rr_ms: ArrayLike, window: int | None = None) -> Floats:
    """The point correlation dimension (PD2i) at each RR interval, by the patch's core.

    PD2i is the slope of log count against log distance from one delay vector to all the others.
    This is a reconstruction from Skinner, Weiss and Lundy (2012), because the vendor's exact rules
    are not public. Its main departure is that it rejects an estimate while the heart rate is moving
    to a new level. docs/methods.md lists every rule.

    Args:
        rr_ms: Normal-to-normal intervals, which are rounded to whole milliseconds. An estimate
            needs 256.
        window: Compare each vector with those in the latest ``window`` intervals, as the patch does
            with 1024. If None, compare it with the whole series, of up to 131,072 intervals; the
            time taken then grows with the square of the length.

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
        lib.ecgp_pd2i_of(out, intervals, len(series), window or 0, first, end)
    return np.where(pd2i_q12 < 0, np.nan, pd2i_q12 / 2.0**12)


def _pieces(count: int) -> Iterator[tuple[int, int]]:
    for first in range(0, count, _POINTS_PER_CALL):
        yield first, min(count, first + _POINTS_PER_CALL)


def _is_whole(series: Floats) -> bool:
    return bool((series == np.rint(series)).all())


def _information_bins(series: Floats) -> Samples:
    """Whole numbers that fall into the same equal-width bins as the series does."""
    width = (np.ptp(series) or 1) / lib.ECGP_RQA_INFORMATION_BINS
    bins: Samples = ((series - series.min()) / width + TIE).astype(np.int16)
    return bins


def _from_fixed(value: int, fraction_bits: int) -> float:
    return math.nan if value == lib.ECGP_RQA_MISSING else math.ldexp(value, -fraction_bits)
