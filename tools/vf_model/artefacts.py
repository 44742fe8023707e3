"""Made-up signals, for what no public record holds: running, a loose electrode and lost samples."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, lfilter, sosfilt

from ecgpatch import synthetic
from ecgpatch.arrays import Floats
from ecgpatch.records import FS_HZ
from tools.beats.invented import log_uniform


def band(signal: Floats, low_hz: float, high_hz: float) -> Floats:
    sections = butter(2, [low_hz, high_hz], "bandpass", fs=FS_HZ, output="sos")
    return np.asarray(sosfilt(sections, signal - signal[0]), np.float64)


def level(signal: Floats) -> float:
    """The typical spread in two seconds, within the core's band."""
    pieces = band(signal, 0.6, 30)[: len(signal) // (2 * FS_HZ) * 2 * FS_HZ]
    return float(np.median(pieces.reshape(-1, 2 * FS_HZ).std(axis=1)))


def unit(signal: Floats) -> Floats:
    return (signal - float(np.median(signal))) / max(level(signal), 1e-6)


def _drift(rng: Generator, count: int, seconds: float) -> Floats:
    """Noise of about unit size that changes over so many seconds."""
    knots = rng.normal(size=int(count / FS_HZ / seconds) + 2)
    return np.interp(np.arange(count) / FS_HZ / seconds, np.arange(len(knots)), knots)


def cadence(rng: Generator, count: int) -> Floats:
    """Electrode motion from walking or running, which repeats with each stride of two steps.

    It is a sum of the stride's harmonics. The even ones are the steps, and cloth and skin ring at
    one of the higher ones.
    """
    stride_hz = rng.uniform(1.15, 1.6) if rng.random() < 0.8 else rng.uniform(0.8, 1.15)
    pace = 1 + rng.uniform(0.005, 0.03) * _drift(rng, count, 0.7)
    strides = stride_hz * np.cumsum(pace) / FS_HZ
    ringing_hz, fall = stride_hz * rng.choice([2, 2, 3, 4, 5]), rng.uniform(1.2, 3.5)
    uneven, wobble = log_uniform(rng, 0.05, 0.8), rng.uniform(0.05, 0.3)
    wave = np.zeros(count)
    for harmonic in range(1, 15):
        above = harmonic * stride_hz / ringing_hz
        height = min(above, above**-fall) * rng.lognormal(0, 0.5) * (uneven if harmonic % 2 else 1)
        phase = 2 * np.pi * (harmonic * strides + rng.random()) + wobble * _drift(rng, count, 0.7)
        wave += height * (1 + wobble * _drift(rng, count, 0.7)) * np.sin(phase)
    return unit(wave) + rng.uniform(0, 0.3) * unit(band(rng.normal(size=count), 0.7, 6))


def electrode_steps(rng: Generator, count: int) -> Floats:
    """Jumps of the electrode's potential, which the front end's high-pass lets decay."""
    jumps = rng.normal(size=count) * (rng.random(count) < log_uniform(rng, 0.5, 6) / FS_HZ)
    wave = lfilter([1], [1, -np.exp(-1 / FS_HZ / log_uniform(rng, 0.1, 3))], jumps)
    return unit(gaussian_filter1d(np.asarray(wave, np.float64), log_uniform(rng, 0.5, 8)))


def with_gaps(rng: Generator, signal: Floats) -> Floats:
    """Up to a seventh of the time is lost, in gaps of up to 0.5 s that may come like clockwork."""
    longest = round(log_uniform(rng, 1, FS_HZ / 2))
    count = int(rng.uniform(0, 0.2) * len(signal) / longest)
    places = (np.arange(count) + rng.random()) / max(count, 1)
    holed = signal.copy()
    for first in (len(signal) * (places if rng.random() < 0.4 else rng.random(count))).astype(int):
        holed[first : first + rng.integers(longest // 2, longest) + 1] = np.nan
    return holed


def fibrillation(rng: Generator, count: int) -> Floats:
    """Narrow-band noise or three tones at 3.5 to 8.5 Hz, or flutter down to 2 Hz that wanders."""
    time_s = np.arange(count) / FS_HZ
    rate_hz, shape = rng.uniform(3.5, 8.5), rng.integers(5)
    if shape == 0:
        width = rng.uniform(1.2, 1.65)
        wave = band(rng.normal(size=count), rate_hz / width, rate_hz * width)
    elif shape == 1:
        cycles = rate_hz * rng.uniform(0.75, 1.3, 3) * time_s[:, None] + rng.random(3)
        wave = np.sin(2 * np.pi * cycles) @ rng.uniform(0.3, 1, 3)
    else:
        rate_hz = rate_hz if shape == 2 else rng.uniform(2, 4.5)
        drift, swell = (np.sin(2 * np.pi * rng.uniform(0.1, 1) * time_s) for _ in range(2))
        phase = 2 * np.pi * rate_hz * np.cumsum(1 + rng.uniform(0, 0.4) ** 2 * drift) / FS_HZ
        harmonics = np.arange(1, 5)
        heights = rng.uniform(0, 0.45) ** (harmonics - 1)
        tone = np.sin(phase[:, None] * harmonics + 2 * np.pi * rng.random(4)) @ heights
        wave = (1 + rng.uniform(0, 0.7) ** 2 * swell) * tone
    return unit(wave) + rng.normal(0, rng.uniform(0, 0.6) ** 3, count)


def fast_sinus(rng: Generator, count: int) -> Floats:
    """110 to 250 a minute, with T waves up to as tall as R."""
    rr_s = 60 / rng.uniform(110, 250) * rng.normal(1, 0.01, 5 * count // FS_HZ)
    t_wave_mv, noise_mv = rng.uniform(0.1, 1.3), rng.uniform(0, 0.03)
    return unit(
        synthetic.ecg_from_beats(
            np.cumsum(rr_s), None, count / FS_HZ, t_wave_mv=t_wave_mv, noise_mv=noise_mv
        )
    )
