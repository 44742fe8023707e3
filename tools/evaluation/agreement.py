"""The fixed-point core against the float reference, over mitdb."""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import numpy as np

import ecgpatch
from ecgpatch import recordings, reference
from ecgpatch.analysis import core_records
from ecgpatch.arrays import Floats
from ecgpatch.records import Beats, RqaSummary, Summary, decode
from ecgpatch.records.summaries import SCALING_INTERVALS
from ecgpatch.reference.dimension import estimate
from ecgpatch.validation import RecentInputs, Verdict, check
from ecgpatch.validation.inputs import gather_strip_uv
from ecgpatch.validation.pd2i import borderline
from ecgpatch.validation.rqa import TOLERANCES
from tools.evaluation.databases import table

_KINDS = {"RqaSummary": "RQA", "ScalingSummary": "Scaling", "Pd2iSummary": "PD2i"}
_WINDOW = 1024


@dataclass
class _Totals:
    largest: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    verdicts: Counter[tuple[str, str]] = field(default_factory=Counter)
    records_with: Counter[str] = field(default_factory=Counter)
    check_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    covered_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    recorded_s: float = 0
    intervals: int = 0
    disputed_margins: list[float] = field(default_factory=list)

    def note(self, name: str, core: Floats | float, expected: Floats | float) -> None:
        difference = np.nanmax(np.abs(np.subtract(core, expected)), initial=0)
        self.largest[name] = max(self.largest[name], float(difference))

    def add_record(self, path: Path) -> None:
        inputs, rr_ms, kinds = RecentInputs(), [], set()
        recording = recordings.read(path)
        self.recorded_s += recording.duration_s
        for record in map(decode, core_records(recording)):
            inputs.add(record)
            if isinstance(record, Beats):
                rr_ms += [interval for interval in record.rr_ms if interval]
            elif isinstance(record, Summary):
                kinds.add(self._add_summary(record, inputs))
        self.records_with.update(kinds)
        self._add_intervals(np.array(rr_ms, np.float64))

    def _add_summary(self, summary: Summary, inputs: RecentInputs) -> str:
        kind, began_s = _KINDS[type(summary).__name__], time.process_time()
        self.verdicts[kind, check(summary, inputs).verdict] += 1
        self.check_s[kind] += time.process_time() - began_s
        self.covered_s[kind] += summary.duration_ms / 1000
        if isinstance(summary, RqaSummary) and summary.reason is None:
            expected = reference.rqa(gather_strip_uv(inputs, summary.time_ms, summary.end_ms))
            for name in TOLERANCES:
                self.note(name, getattr(summary, name), getattr(expected, name))
        return kind

    def _add_intervals(self, rr_ms: Floats) -> None:
        hour = rr_ms[:SCALING_INTERVALS]
        self.note("alpha", ecgpatch.scaling_index(hour), reference.scaling_index(hour))
        core, expected = ecgpatch.pd2i(rr_ms, _WINDOW), reference.pd2i(rr_ms, _WINDOW)
        self.note("PD2i", core, expected)
        self.intervals += len(rr_ms)
        last = np.flatnonzero(np.isnan(core) != np.isnan(expected))
        disputed = estimate(rr_ms, last, np.maximum(0, last + 1 - _WINDOW), last + 1)
        self.disputed_margins += (abs(disputed.margin) / borderline(disputed)).tolist()


def section(data: Path) -> str:
    totals, paths = _Totals(), recordings.find(data / "mitdb")
    for path in paths:
        totals.add_record(path)
    verdicts = table(
        ("Summary", "Records that give one", "Verified", "Mismatched", "Unverifiable", "Check"),
        (
            (
                kind,
                totals.records_with[kind],
                *(totals.verdicts[kind, each] for each in get_args(Verdict)),
                f"{round(totals.covered_s[kind] / totals.check_s[kind], -2):,.0f} times real time",
            )
            for kind in _KINDS.values()
        ),
    )
    differences = table(
        ("Value", "Largest difference"),
        ((name.replace("_", " "), f"{value:.1e}") for name, value in totals.largest.items()),
    )
    speed = round(totals.recorded_s / sum(totals.check_s.values()), -2)
    disputed = len(totals.disputed_margins)
    return f"""\
## The core against the reference

All {len(paths)} mitdb records go through the core, and each summary is checked as it would be on
arrival. Together the checks run {speed:,.0f} times as fast as the recordings. In the table, real
time is only what a summary covers, which is 20 s for a strip. These speeds are by processor time,
and vary with the machine.

{verdicts}

The differences are over every strip, every point of each record's first 500 intervals, and the
running PD2i at every interval.

{differences}

The two agree on whether to accept a PD2i estimate at {1 - disputed / totals.intervals:.3%} of
{totals.intervals:,} intervals. In the other {disputed}, the reference passed or failed a test by at
most {max(totals.disputed_margins, default=0):.0%} of the margin that validation allows.
"""
