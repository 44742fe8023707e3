"""How often the advisories are raised on whole days, and how soon after a collapse."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from ecgpatch import recordings
from ecgpatch.analysis import analyze_recording
from ecgpatch.recordings import RrRecording, Source
from ecgpatch.synthetic import sinus_rr_ms
from tools.evaluation.databases import table

_DAY_S = 86_400
_PERIODS = (4, 4.37, 7.3, 10, 12.5, 20.9, 30, 61.3, 100)
_AMPLITUDES_MS = (5, 10, 20, 40, 80)
_RATES_BPM = (75, 60)
_HEALTHY_MINUTES = (20, 22.5, 25, 27.5)  # so that the collapse comes at each quarter of a test
_COLLAPSED_MINUTES = 60
_JITTER_MS = 0.5


def _days(name: str, folder: Path, *, labelled: bool) -> tuple[object, ...]:
    days, alerts, calls = 0.0, Counter[str](), Counter[bool | None]()
    for path in recordings.find(folder):
        recording = recordings.read(path)
        if isinstance(recording, RrRecording) and not labelled:
            recording = replace(recording, labels=None)
        result = analyze_recording(recording, validate="none")
        days += recording.duration_s / _DAY_S
        alerts.update(alert.kind for alert in result.alerts)
        calls.update(test.positive for test in result.pd2i)
    tests = f"{calls[True]} / {calls[False]:,} / {calls[None]}"
    return name, f"{days:.1f}", tests, alerts["low_pd2i"], alerts["raised_delta_alpha"]


def _minutes_to_alert(period: float, amplitude_ms: int, bpm: int, healthy_minutes: float) -> float:
    healthy = sinus_rr_ms(round(healthy_minutes * bpm), bpm)
    beats = np.arange(_COLLAPSED_MINUTES * bpm)
    jitter_ms = np.diff(np.random.default_rng(0).normal(0, _JITTER_MS, len(beats) + 1))
    sine = 60_000 / bpm + amplitude_ms * np.sin(2 * np.pi * beats / period) + jitter_ms
    recording = RrRecording(Source(name="collapse", format="array"), np.append(healthy, sine))
    alerts = analyze_recording(recording, validate="none").alerts
    alert_ms = next((alert.time_ms for alert in alerts if alert.kind == "low_pd2i"), math.inf)
    return float(alert_ms - healthy.sum()) / 60_000


def _slowest(period: float, amplitude_ms: int, bpm: int) -> str:
    minutes = max(_minutes_to_alert(period, amplitude_ms, bpm, each) for each in _HEALTHY_MINUTES)
    return f"{minutes:.0f}" if math.isfinite(minutes) else "none"


def section(data: Path) -> str:
    days = table(
        (
            "Database",
            "Days",
            "Tests: positive / negative / not testable",
            "`low_pd2i`",
            "`raised_delta_alpha`",
        ),
        (
            _days("nsrdb, with its labels", data / "nsrdb", labelled=True),
            _days("nsrdb, labelled from timing", data / "nsrdb", labelled=False),
            _days("chf2db, labelled from timing", data / "chf2db", labelled=False),
            _days("sddb, with its labels", data / "sddb", labelled=True),
        ),
    )
    cells = {key: _slowest(*key) for key in product(_PERIODS, _AMPLITUDES_MS, _RATES_BPM)}
    collapses = table(
        ("Period, in beats", *(f"±{amplitude} ms" for amplitude in _AMPLITUDES_MS)),
        (
            (p, *(" / ".join(cells[p, a, bpm] for bpm in _RATES_BPM) for a in _AMPLITUDES_MS))
            for p in _PERIODS
        ),
    )
    return f"""\
## Advisories

Whole days of intervals go through the core. The PD2i rules and both limits were chosen with these
same recordings in view. The tests are at the default settings, without the stationary rule. No
recording here has hours of ECG, so `rqa_drift` is not evaluated.

{days}

Minutes from a collapse of a synthetic healthy rhythm into a sine until `low_pd2i`, at
{" / ".join(map(str, _RATES_BPM))} beats a minute. Each is the slowest of four starts within a
ten-minute test, and "none" is no advisory within an hour. Beat times have {_JITTER_MS} ms of noise,
which hides the smallest sines.

{collapses}
"""
