"""The measures of heart-rate variability that Skinner sets beside PD2i."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.signal import welch

from ecgpatch.arrays import Floats, as_series
from ecgpatch.errors import InputError
from ecgpatch.research.entropy import approximate_entropy, multiscale_entropy, sample_entropy
from ecgpatch.research.series import slope

MIN_INTERVALS = 200  # The shortest series that the chapter analyses.

# The bands are those of the ESC and NASPE Task Force (1996).
_VLF_HZ, _LF_HZ, _HF_HZ = (0.003, 0.04), (0.04, 0.15), (0.15, 0.4)
_TACHOGRAM_HZ = 4
_WELCH_SAMPLES = 1024
_FEWEST_SLOPE_POINTS = 5
_SHORT_SCALES, _LONG_SCALES = range(4, 17), range(16, 65)  # Peng et al. (1995).
_FEWEST_BOXES = 4
_PNN_MS = 30
_MSE_SCALES = (1, 2, 3)  # The chapter's "MSE (3)".
_INTERVAL_RANGE_MS = (100, 10_000)


@dataclass(frozen=True)
class Hrv:
    mean_nn_ms: float
    sdnn_ms: float
    pnn30: float
    """The share of successive differences over 30 ms."""
    lf_ms2: float
    hf_ms2: float
    lf_hf: float
    spectral_slope: float
    """Of log power on log frequency from 0.003 to 0.04 Hz: -1 for 1/f noise."""
    dfa_alpha1: float
    dfa_alpha2: float
    approximate_entropy: float
    sample_entropy: float
    multiscale_entropy: float
    """The sum over scales 1 to 3."""


def hrv(nn_ms: ArrayLike) -> Hrv:
    """The heart-rate variability (HRV) measures that Skinner et al. compare with PD2i.

    The chapter names them without their settings, which are the customary ones here. The spectral
    slope's band and the scales of multiscale entropy are our choice (docs/research.md).

    Args:
        nn_ms: At least 200 normal-to-normal intervals, in milliseconds. Remove ectopic beats and
            gaps first.

    Returns:
        The attributes ``mean_nn_ms``, ``sdnn_ms``, ``pnn30``, ``lf_ms2``, ``hf_ms2``, ``lf_hf``,
        ``spectral_slope``, ``dfa_alpha1``, ``dfa_alpha2``, ``approximate_entropy``,
        ``sample_entropy`` and ``multiscale_entropy``. One that the intervals cannot give is NaN.

    Raises:
        InputError: If there are too few intervals, or they are not plausible milliseconds.
    """
    intervals = as_series(nn_ms, "nn_ms")
    if len(intervals) < MIN_INTERVALS:
        raise InputError(f"nn_ms needs at least {MIN_INTERVALS} intervals, not {len(intervals)}")
    low, high = _INTERVAL_RANGE_MS
    if intervals.min() < low or intervals.max() > high:
        raise InputError(
            f"nn_ms must be milliseconds from {low} to {high},"
            f" but runs from {intervals.min():g} to {intervals.max():g}"
        )
    frequency_hz, density = spectrum(intervals)
    lf_ms2, hf_ms2 = (_power_ms2(frequency_hz, density, band) for band in (_LF_HZ, _HF_HZ))
    return Hrv(
        mean_nn_ms=float(intervals.mean()),
        sdnn_ms=float(intervals.std(ddof=1)),
        pnn30=float((np.abs(np.diff(intervals)) > _PNN_MS).mean()),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        lf_hf=lf_ms2 / hf_ms2 if hf_ms2 else math.nan,
        spectral_slope=_spectral_slope(frequency_hz, density),
        dfa_alpha1=dfa(intervals, _SHORT_SCALES),
        dfa_alpha2=dfa(intervals, _LONG_SCALES),
        approximate_entropy=approximate_entropy(intervals),
        sample_entropy=sample_entropy(intervals),
        multiscale_entropy=sum(multiscale_entropy(intervals, scale) for scale in _MSE_SCALES),
    )


def spectrum(nn_ms: Floats) -> tuple[Floats, Floats]:
    """Frequencies in Hz and densities in ms²/Hz, by Welch's method on a 4 Hz cubic spline."""
    beat_s = np.cumsum(nn_ms) / 1000
    grid_s = np.arange(beat_s[0], beat_s[-1], 1 / _TACHOGRAM_HZ)
    tachogram = CubicSpline(beat_s, nn_ms - nn_ms[0])(grid_s)
    return welch(tachogram, _TACHOGRAM_HZ, "hann", min(_WELCH_SAMPLES, len(tachogram)))


def dfa(series: Floats, scales: range | tuple[int, ...]) -> float:
    """The exponent of detrended fluctuation, in boxes that do not overlap."""
    if len(series) < _FEWEST_BOXES * scales[-1] or np.ptp(series) == 0:
        return math.nan
    walk = np.cumsum(series - series.mean())
    return slope(np.log(scales), np.log([_fluctuation(walk, scale) for scale in scales]))


def _fluctuation(walk: Floats, scale: int) -> float:
    """The RMS about each box's own line. ``scipy.signal.detrend`` takes ten times as long."""
    boxes = walk[: len(walk) // scale * scale].reshape(-1, scale)
    ramp = np.arange(scale) - (scale - 1) / 2
    lines = boxes.mean(axis=1, keepdims=True) + np.outer(boxes @ ramp / (ramp @ ramp), ramp)
    return math.sqrt(np.square(boxes - lines).mean()) or math.nan


def _power_ms2(frequency_hz: Floats, density: Floats, band_hz: tuple[float, float]) -> float:
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz < band_hz[1])
    return float(density[inside].sum() * frequency_hz[1])


def _spectral_slope(frequency_hz: Floats, density: Floats) -> float:
    inside = (frequency_hz >= _VLF_HZ[0]) & (frequency_hz < _VLF_HZ[1]) & (density > 0)
    if inside.sum() < _FEWEST_SLOPE_POINTS:
        return math.nan
    return slope(np.log(frequency_hz[inside]), np.log(density[inside]))
