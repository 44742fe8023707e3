"""Signals with something in their middle, and what ``ecgpatch.analyze`` makes of them."""

import numpy as np
from scipy.signal import butter, sosfilt

import ecgpatch
from ecgpatch import synthetic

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
