import ctypes

import numpy as np

from ecgpatch import analyze
from ecgpatch.evaluation.beats import ReferenceBeats, score_beats
from ecgpatch.records import LABELS
from ecgpatch.synthetic import ecg_from_beats, sinus_rr_ms
from tools.bench.detector import BLOCK_SAMPLES, detect, library

FS_HZ = 250


def beats_of(ecg_mv, fs_hz=FS_HZ):
    """Times and labels, from the whole product."""
    beats = analyze(ecg_mv, fs_hz, validate="none").beats
    return beats.times_ms / 1000, "".join(beats.letters)


def detected(ecg_mv):
    """The same from the detector alone, since the product drops beats while it reports VF."""
    times_ms, labels = detect(np.round(1000 * ecg_mv).astype(np.int16))
    return times_ms / 1000, "".join(LABELS[label] for label in labels)


def filtered_uv(samples_uv):
    """The filter alone. A last, partial block of samples is left out."""
    raw_uv, blocks = np.ascontiguousarray(samples_uv, np.int16), len(samples_uv) // BLOCK_SAMPLES
    output = np.empty(blocks * BLOCK_SAMPLES, np.int16)
    library().beats_filter(raw_uv.ctypes, ctypes.c_size_t(blocks), output.ctypes)
    return output


def errors(expected_s, found_s):
    """Missed and false beats."""
    reference = ReferenceBeats(np.asarray(expected_s), "N" * len(expected_s))
    counts = score_beats(reference, found_s, "N" * len(found_s), from_s=0).qrs
    return counts.missed, counts.false


def sinus_times_s(duration_s, bpm=75, seed=0):
    times_s = 0.2 + np.cumsum(sinus_rr_ms(round(duration_s * bpm / 50), bpm, seed)) / 1000
    return times_s[times_s < duration_s - 0.3]


def sinus(duration_s, bpm=75, seed=0, **looks):
    times_s = sinus_times_s(duration_s, bpm, seed)
    return ecg_from_beats(times_s, None, duration_s, seed=seed, **looks), times_s


def hum_mv(count, hz, fs_hz=FS_HZ, amplitude_mv=0.5):
    return amplitude_mv * np.sin(2 * np.pi * hz * np.arange(count) / fs_hz + 1)


def outside(times_s, start_s, end_s):
    return times_s[(times_s < start_s) | (times_s > end_s)]
