"""T-wave lability: how far the T waves of five superimposed beats spread."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch.arrays import Floats, as_series
from ecgpatch.errors import InputError
from ecgpatch.measure_inputs import check_positive

_BEATS = 5  # Skinner et al. 2012, figure 15.
_STEP_S = 0.004
_PQ_S = np.arange(-0.08, -0.05, _STEP_S)  # From the R peak: after the P wave, before the Q.
_T_START_S = 0.12  # After the widest sinus QRS.
_T_END_S_PER_ROOT_RR = 0.40  # Bazett's long-normal QT of 0.44 s, less the time from Q to R.


def t_wave_lability(ecg_mv: ArrayLike, fs_hz: float, beats_s: ArrayLike) -> float:
    """How much the T wave varies from beat to beat.

    Skinner et al. lay five successive beats over each other and read the spread by eye. Here each
    beat is aligned on its R peak, and levelled on its own PQ segment and the next beat's. The
    spread of a run is the widest range among its five T waves, and includes the recording's noise.

    Args:
        ecg_mv: One lead in millivolts, with NaN in its gaps.
        fs_hz: Its sampling rate.
        beats_s: The R peaks of successive sinus beats, in seconds from the first sample.

    Returns:
        The median spread over all runs of five, in millivolts, or NaN if no run is free of gaps.

    Raises:
        InputError: If ``beats_s`` does not rise, or ``fs_hz`` is not positive.
    """
    samples = as_series(ecg_mv, "ecg_mv", finite=False)
    peaks_s = as_series(beats_s, "beats_s")
    check_positive("fs_hz", fs_hz)
    if (np.diff(peaks_s) <= 0).any():
        raise InputError("beats_s must be in rising order")
    if len(peaks_s) <= _BEATS or not len(samples):
        return math.nan
    time_s = np.arange(len(samples)) / fs_hz

    def at(offsets_s: Floats) -> Floats:
        return np.interp(peaks_s[:, None] + offsets_s, time_s, samples, np.nan, np.nan)

    end_s = _T_END_S_PER_ROOT_RR * math.sqrt(np.median(np.diff(peaks_s)))
    t_wave_s = np.arange(_T_START_S, max(end_s, _T_START_S + _STEP_S), _STEP_S)
    levels = at(_PQ_S).mean(axis=1)
    baseline = np.interp(peaks_s[:, None] + t_wave_s, peaks_s + _PQ_S.mean(), levels)
    waves = (at(t_wave_s) - baseline)[:-1]
    runs = np.lib.stride_tricks.sliding_window_view(waves, _BEATS, axis=0)
    spreads = np.ptp(runs, axis=2).max(axis=1)
    whole = spreads[np.isfinite(spreads)]
    return float(np.median(whole)) if len(whole) else math.nan
