"""González-González's indices of the first three seconds of VF."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.interpolate import make_smoothing_spline
from scipy.ndimage import median_filter
from scipy.signal import welch
from scipy.signal.windows import tukey

from ecgpatch.arrays import Floats, as_series
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import check_positive
from ecgpatch.research.entropy import sample_entropy
from ecgpatch.research.series import resample

# González-González et al., section 2.1.
DURATION_S = 3
_FS_HZ = 128
_MEDIAN_SAMPLES = 33  # 250 ms, made odd so that it is centred.
_WINDOW, _FFT_POINTS = 128, 1024
REGULARITY_BAND_HZ = (3, 15)
_ORGANIZATION_BAND_HZ = (3, 30)

_PEAK_HALF_WIDTH_HZ = 1.0  # The window's resolution.
_BASELINE_HZ = 1.0  # A spline through every median would follow the VF waves that leak into them.
_TAPERED_SHARE = 0.25
_FLAT_SHARE = 1e-9  # What rounding leaves of a straight line.


@dataclass(frozen=True)
class VfIndices:
    dominant_hz: float
    regularity: float
    """The share of the power from 3 to 15 Hz that is within 1 Hz of the dominant frequency."""
    organization: float
    """The share of the power from 3 to 30 Hz that is within 1 Hz of it or of a harmonic."""
    sample_entropy: float
    kurtosis: float
    """3 for a Gaussian."""
    skewness: float


def vf_indices(ecg_mv: ArrayLike, fs_hz: float) -> VfIndices:
    """The waveform indices of the first three seconds of VF, after González-González et al.

    The ECG is resampled to 128 Hz and its baseline is removed. The paper's signals are from inside
    the heart, so its means are no norms for a patch. docs/research.md defines each index.

    Args:
        ecg_mv: At least 3 s of one lead in millivolts, starting at the onset of VF.
        fs_hz: Its sampling rate, of at least 60 Hz.

    Returns:
        The attributes ``dominant_hz``, ``regularity`` and ``organization`` (both shares of the
        power), ``sample_entropy`` (nats), ``kurtosis`` (3 for a Gaussian) and ``skewness``. The two
        shares are NaN if the dominant frequency is outside 3 to 15 Hz: they would then describe a
        band that does not hold the VF.

    Raises:
        InputError: If the rate is too low, or the first 3 s are incomplete, have a gap or are flat.
    """
    samples = _without_baseline(opening(ecg_mv, fs_hz, DURATION_S, _FS_HZ))
    frequency_hz, power = welch(samples, _FS_HZ, "hamming", _WINDOW, _WINDOW // 2, _FFT_POINTS)
    dominant_hz = float(frequency_hz[1:][power[1:].argmax()])
    harmonic = np.maximum(np.round(frequency_hz / dominant_hz), 1)

    def share_near(peaks_hz: Floats | float, band_hz: tuple[int, int]) -> float:
        if not REGULARITY_BAND_HZ[0] <= dominant_hz <= REGULARITY_BAND_HZ[1]:
            return math.nan
        in_band = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
        near = np.abs(frequency_hz - peaks_hz) <= _PEAK_HALF_WIDTH_HZ
        return float(power[in_band & near].sum() / power[in_band].sum())

    return VfIndices(
        dominant_hz=dominant_hz,
        regularity=share_near(dominant_hz, REGULARITY_BAND_HZ),
        organization=share_near(harmonic * dominant_hz, _ORGANIZATION_BAND_HZ),
        sample_entropy=sample_entropy(samples),
        kurtosis=float(stats.kurtosis(samples, fisher=False)),
        skewness=float(stats.skew(samples)),
    )


def opening(ecg_mv: ArrayLike, fs_hz: float, duration_s: float, to_hz: int) -> Floats:
    """The first ``duration_s`` of the ECG at ``to_hz``. Later gaps do not matter."""
    check_positive("fs_hz", fs_hz)
    if fs_hz < 2 * _ORGANIZATION_BAND_HZ[1]:
        raise InputError(f"fs_hz must be at least {2 * _ORGANIZATION_BAND_HZ[1]}, not {fs_hz:g}")
    needed = math.floor(round(duration_s * fs_hz, 6))
    samples = as_series(ecg_mv, "ecg_mv", finite=False)[:needed]
    if len(samples) < needed:
        raise InputError(f"{duration_s:g} s of ECG are needed, not {len(samples) / fs_hz:.3f} s")
    if not np.isfinite(samples).all():
        raise InputError(f"the first {duration_s:g} s of ECG have a gap")
    if np.abs(np.diff(samples, 2)).max() <= _FLAT_SHARE * np.abs(samples).max():
        raise InputError(f"the first {duration_s:g} s of ECG are flat")
    return resample(samples, fs_hz, to_hz)[: round(duration_s * to_hz)]


def _without_baseline(samples: Floats) -> Floats:
    time_s = np.arange(len(samples)) / _FS_HZ
    # Near the ends the median sees its own reflection and follows the wave, so they count less.
    weights = tukey(len(samples) + 2, _TAPERED_SHARE)[1:-1]
    stiffness = _FS_HZ / (2 * np.pi * _BASELINE_HZ) ** 4
    medians = median_filter(samples, _MEDIAN_SAMPLES)
    return samples - make_smoothing_spline(time_s, medians, weights, stiffness)(time_s)
