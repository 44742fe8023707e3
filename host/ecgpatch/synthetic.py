"""Synthetic wearers with known beats, for the demo, the simulator, tests and benchmarks.

A beat is a sum of Gaussian waves. It is good enough to exercise the chain, and says nothing about
how the detectors do on people.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch.arrays import Floats
from ecgpatch.recordings.model import EcgRecording, Source
from ecgpatch.records import FS_HZ

# Each wave is (seconds from the R peak, standard deviation in seconds, millivolts).
_Wave = tuple[float, float, float]
_P: _Wave = (-0.16, 0.022, 0.12)
_NARROW_QRS: tuple[_Wave, ...] = ((-0.028, 0.008, -0.1), (0.0, 0.01, 1.2), (0.03, 0.009, -0.25))
_WIDE_QRS: tuple[_Wave, ...] = ((0.0, 0.03, -1.5), (0.08, 0.028, 0.35))
_T_DELAY_S, _T_WIDTH_S, _VENTRICULAR_T_MV = 0.29, 0.05, 0.5
_BEFORE_S, _AFTER_S = 0.3, 0.65
_CHUNK_S = 60
_VF_HZ, _VF_MV = 5.0, 0.55


@dataclass(frozen=True)
class Wearer:
    """A synthetic wearer: beats at known times, and the ECG that they make.

    ``healthy``, ``fibrillating`` and ``demo`` return ready-made ones. Equal fields give equal ECG.

    Attributes:
        times_s: The time of each R peak, in seconds and in rising order.
        labels: A letter for each beat: N, S or V. A V beat has a wide QRS and no P wave.
        duration_s: The length of the ECG, in seconds.
        vf_spans_s: The start and end, in seconds, of each span in which VF replaces the beats.
        fs_hz: The sampling rate.
        t_wave_mv: The height of the T wave of N and S beats, in millivolts.
        noise_mv: The standard deviation of added white noise, in millivolts.
        seed: The seed of the noise and of the VF waveform.
    """

    times_s: Floats
    labels: Sequence[str]
    duration_s: float
    vf_spans_s: Sequence[tuple[float, float]] = field(default_factory=tuple)
    fs_hz: float = FS_HZ
    t_wave_mv: float = 0.3
    noise_mv: float = 0.008
    seed: int = 0

    def recording(self, name: str = "synthetic") -> EcgRecording:
        """Return the ECG as a recording of that name, which is generated as it is read."""
        source = Source(name=name, format="synthetic", unit="mV")
        return EcgRecording(source, self.fs_hz, self.duration_s, self.chunks_mv)

    def ecg_mv(self) -> Floats:
        """Return the whole ECG in millivolts, at ``fs_hz``."""
        return np.concatenate([np.empty(0), *self.chunks_mv()])

    def chunks_mv(self) -> Iterator[Floats]:
        """Yield the ECG in millivolts a minute at a time, so that memory stays bounded."""
        rng = np.random.default_rng(self.seed)
        total, size = round(self.duration_s * self.fs_hz), round(_CHUNK_S * self.fs_hz)
        for first in range(0, total, size):
            time_s = np.arange(first, min(first + size, total)) / self.fs_hz
            ecg_mv = self._beats_mv(time_s)
            for start_s, end_s in self.vf_spans_s:
                inside = (time_s >= start_s) & (time_s < end_s)
                ecg_mv[inside] = _fibrillation_mv(time_s[inside] - start_s, self.seed)
            yield ecg_mv + rng.normal(0, self.noise_mv, len(time_s))

    def _beats_mv(self, time_s: Floats) -> Floats:
        low, high = np.searchsorted(self.times_s, [time_s[0] - _AFTER_S, time_s[-1] + _BEFORE_S])
        ecg_mv = np.zeros(len(time_s))
        for beat in range(low, high):
            peak_s = self.times_s[beat]
            first, last = np.searchsorted(time_s, [peak_s - _BEFORE_S, peak_s + _AFTER_S])
            centre_s, width_s, height_mv = np.transpose(self._waves(beat))
            distance = (time_s[first:last, None] - peak_s - centre_s) / width_s
            ecg_mv[first:last] += np.exp(-0.5 * distance**2) @ height_mv
        return ecg_mv

    def _waves(self, beat: int) -> list[_Wave]:
        # P and T draw closer to the QRS as the square root of the interval (Bazett's rule).
        near_s = self.times_s[max(beat - 1, 0) : beat + 2]
        rr_s = (near_s[-1] - near_s[0]) / (len(near_s) - 1) if len(near_s) > 1 else 1.0
        stretch = min(rr_s, 1.5) ** 0.5
        t_wave = (_T_DELAY_S * stretch, _T_WIDTH_S * stretch)
        if self.labels[beat] == "V":
            return [*_WIDE_QRS, (*t_wave, _VENTRICULAR_T_MV)]
        p_wave = (_P[0] * min(stretch, 1), _P[1], _P[2])
        return [p_wave, *_NARROW_QRS, (*t_wave, self.t_wave_mv)]


def _fibrillation_mv(time_s: Floats, seed: int) -> Floats:
    """A wave whose frequency and height wander, with a weaker second harmonic."""
    rng = np.random.default_rng(seed)
    rates_hz, phases = rng.uniform(0.15, 1.3, (2, 5)), rng.uniform(0, 2 * np.pi, (2, 5))
    wander = np.sin(2 * np.pi * rates_hz * time_s[:, None, None] + phases).mean(axis=2)
    phase = 2 * np.pi * _VF_HZ * time_s + 3 * wander[:, 0]
    wave_mv: Floats = (
        _VF_MV * (1 + 0.8 * wander[:, 1]) * (np.sin(phase) + 0.2 * np.sin(2 * phase + 1))
    )
    return wave_mv


def ecg_from_beats(
    times_s: ArrayLike,
    labels: Sequence[str] | None,
    duration_s: float,
    *,
    fs_hz: float = FS_HZ,
    t_wave_mv: float = 0.3,
    noise_mv: float = 0.008,
    seed: int = 0,
) -> Floats:
    """Make an ECG with a beat at each given time.

    A normal beat has a 1.2 mV R peak. Its P and T waves draw closer at faster rates, by Bazett's
    square-root rule.

    Args:
        times_s: The time of each R peak, in seconds and in rising order.
        labels: A letter for each beat: N, S or V. With None, every beat is normal.
        duration_s: The length of the ECG, in seconds.
        fs_hz: The sampling rate.
        t_wave_mv: The height of the T wave of N and S beats, in millivolts.
        noise_mv: The standard deviation of added white noise, in millivolts.
        seed: The seed of the noise.

    Returns:
        The samples, in millivolts.
    """
    times = np.asarray(times_s, np.float64)
    letters = "N" * len(times) if labels is None else labels
    return Wearer(times, letters, duration_s, (), fs_hz, t_wave_mv, noise_mv, seed).ecg_mv()


def sinus_rr_ms(count: int, bpm: float = 75, seed: int = 0) -> Floats:
    """Make the RR intervals of a healthy sinus rhythm.

    Their variability is the sum of respiratory sinus arrhythmia, slow 1/f changes and white
    scatter.

    Args:
        count: How many intervals to make.
        bpm: The mean heart rate, in beats a minute.
        seed: The seed of the variability.

    Returns:
        The intervals, in milliseconds.
    """
    rng = np.random.default_rng(seed)
    size = max(count, 2)
    spectrum = np.fft.rfft(rng.normal(size=size))
    spectrum[0] = 0
    spectrum[1:] /= np.sqrt(np.arange(1, len(spectrum)))
    slow = np.fft.irfft(spectrum, size)
    breathing = np.sin(np.cumsum(rng.normal(2 * np.pi / 4.5, 0.35, size)))
    change: Floats = 0.04 * slow / slow.std() + 0.022 * breathing + rng.normal(0, 0.012, size)
    return (60_000 / bpm * (1 + change))[:count]


def _times_s(rr_ms: Floats, duration_s: float) -> Floats:
    times_s: Floats = 0.5 + np.cumsum(np.concatenate([[0], rr_ms])) / 1000
    return times_s[times_s < duration_s]


def _sinus_times_s(duration_s: float, bpm: float, seed: int) -> Floats:
    return _times_s(sinus_rr_ms(int(duration_s * bpm / 60 * 1.1) + 10, bpm, seed), duration_s)


def healthy(duration_s: float, *, bpm: float = 75, seed: int = 0) -> Wearer:
    """Return a wearer in sinus rhythm, whose beats are all normal.

    Args:
        duration_s: The length of the ECG, in seconds.
        bpm: The mean heart rate, in beats a minute.
        seed: The seed of the intervals and the noise.
    """
    times_s = _sinus_times_s(duration_s, bpm, seed)
    return Wearer(times_s, "N" * len(times_s), duration_s, seed=seed)


def fibrillating(duration_s: float, onset_s: float, vf_s: float = 60, *, seed: int = 0) -> Wearer:
    """Return a wearer in sinus rhythm at 75 beats a minute, with one episode of VF near 5 Hz.

    Args:
        duration_s: The length of the ECG, in seconds.
        onset_s: When the VF begins, in seconds.
        vf_s: How long it lasts, in seconds. Sinus rhythm then returns.
        seed: The seed of the intervals, the VF and the noise.
    """
    times_s = _sinus_times_s(duration_s, 75, seed)
    times_s = times_s[(times_s < onset_s) | (times_s > onset_s + vf_s)]
    return Wearer(times_s, "N" * len(times_s), duration_s, [(onset_s, onset_s + vf_s)], seed=seed)


def demo(seed: int = 0) -> Wearer:
    """Return the three-hour wearer of ``ecgpatch demo``.

    The rhythm starts healthy. From 0:55 to 1:45 one beat in 25 is a PVC. From 2:20 the variability
    collapses, and the intervals are a bare sine.

    Args:
        seed: The seed of the intervals, the PVCs' places and the noise.
    """
    rng = np.random.default_rng(seed)
    times_s = _sinus_times_s(140 * 60, 75, seed)
    labels = ["N"] * len(times_s)
    first, last = np.searchsorted(times_s, [55 * 60, 105 * 60])
    for group in range(first, last, 25):
        beat = group + int(rng.integers(20))
        labels[beat] = "V"
        times_s[beat] -= rng.uniform(0.2, 0.32)
    collapsed_ms = 720 + 60 * np.sin(0.47 * np.arange(40 * 60 * 1000 // 720 - 1))
    times_s = np.concatenate([times_s, times_s[-1] + np.cumsum(collapsed_ms) / 1000])
    return Wearer(times_s, labels + ["N"] * len(collapsed_ms), 3 * 3600, seed=seed)
