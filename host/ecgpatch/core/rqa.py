"""The core's RQA of a whole array. docs/methods.md defines it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch import measure_inputs as inputs
from ecgpatch.arrays import Floats, Samples, as_series
from ecgpatch.core._native import ffi, lib
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import TIE, Rqa
from ecgpatch.records.summaries import FLAT, NO_LINES, NO_RECURRENCE

_MOST_WHOLE = 2**13 - 1  # Beyond this, the core's fast kernels may refuse whole numbers.
_GAP_RADII = 2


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

    if _is_whole(series) and max(abs(series).max(), reach) <= _MOST_WHOLE:
        whole, exact, radius_squared = series.astype(np.int16), ffi.NULL, math.ceil(reach**2)
    else:
        in_radii = _in_radii(series, reach)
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


def _is_whole(series: Floats) -> bool:
    return bool((series == np.rint(series)).all())


def _in_radii(series: Floats, radius: float) -> Floats:
    """Samples with the same plot at a radius of 1, in which an offset or outlier costs nothing.

    No pair recurs across a gap in the values that is wider than the radius, however wide it is. So
    such gaps are narrowed, which keeps the precision both of doubles and of the 16-bit kernel.
    """
    ordered = np.sort(series)
    (gaps,) = np.nonzero(np.diff(ordered) > _GAP_RADII * radius)
    lows, highs = ordered[np.append(0, gaps + 1)], ordered[np.append(gaps, -1)]
    starts = np.append(0, ((highs - lows) / radius + _GAP_RADII).cumsum())
    group = lows.searchsorted(series, "right") - 1
    in_radii: Floats = starts[group] + (series - lows[group]) / radius
    return in_radii


def _information_bins(series: Floats) -> Samples:
    """Whole numbers that fall into the same equal-width bins as the series does."""
    width = (np.ptp(series) or 1) / lib.ECGP_RQA_INFORMATION_BINS
    bins: Samples = ((series - series.min()) / width + TIE).astype(np.int16)
    return bins


def _from_fixed(value: int, fraction_bits: int) -> float:
    return math.nan if value == lib.ECGP_RQA_MISSING else math.ldexp(value, -fraction_bits)
