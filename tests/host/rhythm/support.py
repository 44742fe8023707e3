"""Signals with something in their middle, and what ``ecgpatch.analyze`` makes of them."""

import numpy as np
from scipy.signal import butter, sosfilt

import ecgpatch
from ecgpatch import synthetic
from ecgpatch.analysis import analyze_recording
from ecgpatch.recordings.model import RrRecording, Source
from ecgpatch.records import LABELS

FS_HZ = 250
START_S, END_S = 30, 60
"""Where ``between`` puts a middle of the usual length."""
TIME_S = np.arange((END_S - START_S) * FS_HZ) / FS_HZ
SINUS_MV = synthetic.ecg_from_beats(np.arange(0.4, START_S, 0.8), None, START_S)
LAST_BEAT_S = 29.2


def between(middle_mv):
    return np.concatenate([SINUS_MV, middle_mv, SINUS_MV])


def white(rms_mv, seconds=END_S - START_S):
    return np.random.default_rng(1).normal(0, rms_mv, round(seconds * FS_HZ))


def sine(hz, peak_mv):
    return peak_mv * np.sin(2 * np.pi * hz * TIME_S)


def p_waves(peak_mv, seconds=END_S - START_S):
    """P waves alone, at 75 a minute."""
    time_s = np.arange(round(seconds * FS_HZ)) / FS_HZ
    return peak_mv * np.exp(-0.5 * ((time_s % 0.8 - 0.4) / 0.022) ** 2)


def fibrillation(rms_mv=0.3):
    """Noise from 3 to 8 Hz, on the baseline's own."""
    wave = sosfilt(butter(2, [3, 8], "bandpass", fs=FS_HZ, output="sos"), white(1)[::-1])
    return rms_mv * wave / wave.std() + white(0.008)


def with_run(bpm, seconds, label="V"):
    """Sinus rhythm with a run of beats from ``START_S``."""
    run_s = np.arange(START_S, START_S + seconds, 60 / bpm)
    before_s, after_s = np.arange(0.6, START_S - 0.3, 0.8), run_s[-1] + np.arange(1, 25, 0.8)
    labels = "N" * len(before_s) + label * len(run_s) + "N" * len(after_s)
    return synthetic.ecg_from_beats(
        np.concatenate([before_s, run_s, after_s]), labels, after_s[-1] + 0.5
    )


def intervals_ms(*spells):
    """Each spell is a rate and its seconds."""
    return np.concatenate([np.full(int(s * bpm / 60), 60_000 / bpm) for bpm, s, *_ in spells])


def at_rates(*spells, **shape):
    """ECG of such spells, which may also give their beats' label."""
    times_s = 0.5 + np.cumsum([0, *intervals_ms(*spells)]) / 1000
    labels = "".join((*spell, "N")[2] * len(intervals_ms(spell)) for spell in spells)
    return synthetic.ecg_from_beats(times_s, "N" + labels, times_s[-1] + 0.5, **shape)


def from_intervals(rr_ms, letters=None):
    labels = letters and np.array([LABELS.index(letter) for letter in letters], np.uint8)
    recording = RrRecording(Source(name="strap", format="rr"), np.array(rr_ms, float), labels)
    return analyze_recording(recording, validate="none")


def analyze(ecg_mv, fs_hz=FS_HZ, **settings):
    return ecgpatch.analyze(ecg_mv, fs_hz, validate="none", settings=settings)


def spans_s(result, kind):
    return [(e["start_s"], e["end_s"]) for e in result.to_dict()["episodes"] if e["kind"] == kind]


def kinds(result):
    return {episode.kind for episode in result.episodes}


def high_alarms(result):
    return [alert.kind for alert in result.alerts if alert.priority == "high"]


def alert_time_s(result, kind):
    return next(alert.time_ms / 1000 for alert in result.alerts if alert.kind == kind)


def beats_within(result, start_s, end_s):
    times_s = result.beats.times_ms / 1000
    return int(((times_s > start_s) & (times_s < end_s)).sum())


def has_ecg(result, start_s, end_s):
    return not np.isnan(result.evidence_mv(round(1000 * start_s), round(1000 * end_s))).any()
