"""Low-priority research advisories, from the summaries alone (docs/methods.md#advisories).

Each is raised once, and cleared only well inside the limit that raised it. A summary that is not
testable neither raises nor clears one. None looks back further than a day.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Literal

from ecgpatch.alerts.model import Alert, AlertChange, Cleared
from ecgpatch.periods import sum_summaries
from ecgpatch.records import Pd2iSummary, RqaSummary, ScalingSummary, Summary
from ecgpatch.records.summaries import TOO_FEW_ACCEPTED

_HOUR_MS = 3_600_000

_LOW_SHARE = 0.1
_LOW_ESTIMATES = 25
_RECOVERED_SHARE = 0.05
_RECOVERED_TESTS = 3

_DELTA_ALPHA_SPAN_MS = 6 * _HOUR_MS
_DELTA_ALPHA_HOURS = 3
_DELTA_ALPHA_POINTS = 100
_DELTA_ALPHA_RAISED = 1.0
_DELTA_ALPHA_RECOVERED = 0.7

_DRIFT_MEASURES = ("recurrence", "determinism", "entropy", "mutual_information", "laminarity")
_DRIFT_SPAN_MS = 24 * _HOUR_MS
_DRIFT_RECENT_STRIPS = 12
_DRIFT_BASELINE_STRIPS = 48
_DRIFT_SPREADS = 4
_DRIFT_RECOVERED_SPREADS = 2
_DRIFT_MIN_SPREAD = 0.02  # of the baseline, so that a very steady one does not make trifles count
_SD_PER_MAD = 1.4826  # of a normal distribution


@dataclass(frozen=True)
class _Finding:
    onset_ms: int
    message: str
    evidence: Mapping[str, float]


_Outcome = _Finding | Literal["recovered"] | None


class Advisories:
    """Follows one wearer's summaries, in the order of their times."""

    def __init__(self) -> None:
        self._raised: set[str] = set()
        self._recovered_tests = 0
        self._hours: deque[ScalingSummary] = deque()
        self._strips: deque[RqaSummary] = deque()

    def feed(self, summary: Summary) -> list[AlertChange]:
        if isinstance(summary, Pd2iSummary):
            kind, outcome = "low_pd2i", self._low_pd2i(summary)
        elif isinstance(summary, ScalingSummary):
            kind, outcome = "raised_delta_alpha", self._raised_delta_alpha(summary)
        else:
            kind, outcome = "rqa_drift", self._rqa_drift(summary)

        if outcome == "recovered" and kind in self._raised:
            self._raised.remove(kind)
            return [Cleared(kind, summary.end_ms)]
        if not isinstance(outcome, _Finding) or kind in self._raised:
            return []
        self._raised.add(kind)
        alert = Alert(
            kind=kind,
            priority="low",
            category="advisory",
            time_ms=summary.end_ms,
            onset_ms=outcome.onset_ms,
            message=outcome.message,
            evidence=outcome.evidence,
        )
        return [alert]

    def _low_pd2i(self, test: Pd2iSummary) -> _Outcome:
        # While a rhythm collapses, so few estimates may be accepted that the test is rejected.
        if test.reason not in {None, TOO_FEW_ACCEPTED}:
            return None
        # A change of heart rate reads near 1 in anyone, so only stationary estimates count here.
        accepted, low = test.stationary_counts
        share = low / accepted if accepted else 0
        if share < _LOW_SHARE or low < _LOW_ESTIMATES:
            if test.reason:
                return None
            self._recovered_tests = self._recovered_tests + 1 if share < _RECOVERED_SHARE else 0
            return "recovered" if self._recovered_tests >= _RECOVERED_TESTS else None
        self._recovered_tests = 0
        overall = test.reason if test.mean is None else f"overall mean {test.mean:.2f}"
        values = {name: getattr(test, name) for name in ("low_share", "min", "mean", "accepted")}
        return _Finding(
            test.time_ms,
            f"PD2i was at or below 1.4 in {share:.0%} of its estimates at a steady heart rate, "
            f"over {test.duration_ms / 60_000:.0f} minutes ({overall}).",
            {"stationary_low_share": share}
            | {name: value for name, value in values.items() if value is not None},
        )

    def _raised_delta_alpha(self, hour: ScalingSummary) -> _Outcome:
        self._hours.append(hour)
        while abs(hour.time_ms - self._hours[0].time_ms) > _DELTA_ALPHA_SPAN_MS - _HOUR_MS / 2:
            self._hours.popleft()
        total = sum_summaries(self._hours)
        # The ectopic peak is nearly always the bin of lone points, but a mean uses every point.
        delta_alpha, points = total.wide.delta_mean_alpha, sum(total.wide.ectopic)
        if total.hours < _DELTA_ALPHA_HOURS:
            return None
        if delta_alpha is None:
            return "recovered" if points < sum(total.wide.sinus) else None
        if delta_alpha < _DELTA_ALPHA_RAISED or points < _DELTA_ALPHA_POINTS:
            return "recovered" if delta_alpha < _DELTA_ALPHA_RECOVERED else None
        return _Finding(
            self._hours[0].time_ms,
            f"At the wide radii, the mean alpha of {points} ectopic points is {delta_alpha:.2f} "
            f"above that of the sinus points, over the last {total.hours} hourly samples. This "
            "compares means, not the published peaks.",
            {"delta_alpha": round(delta_alpha, 2), "ectopic_points": points, "hours": total.hours},
        )

    def _rqa_drift(self, strip: RqaSummary) -> _Outcome:
        if strip.reason is not None or not strip.sinus:
            return None
        self._strips.append(strip)
        while abs(strip.time_ms - self._strips[0].time_ms) > _DRIFT_SPAN_MS:
            self._strips.popleft()
        alike = [other for other in self._strips if _settings(other) == _settings(strip)]
        baseline, recent = alike[:-_DRIFT_RECENT_STRIPS], alike[-_DRIFT_RECENT_STRIPS:]
        if len(baseline) < _DRIFT_BASELINE_STRIPS:
            return None

        drifts = [_Drift.of(name, baseline, recent) for name in _DRIFT_MEASURES]
        if all(drift.typical_spreads < _DRIFT_RECOVERED_SPREADS for drift in drifts):
            return "recovered"
        drift = max(drifts, key=lambda drift: drift.least_spreads)
        if drift.least_spreads < _DRIFT_SPREADS:
            return None
        return _Finding(
            recent[0].time_ms,
            f"RQA {drift.name.replace('_', ' ')} has moved from the wearer's usual "
            f"{drift.centre:.3f} to {drift.recent:.3f} over the last {len(recent)} strips.",
            {drift.name: drift.recent, "baseline": drift.centre, "spread": drift.spread},
        )


@dataclass(frozen=True)
class _Drift:
    """How far one measure's recent strips lie from its baseline."""

    name: str
    centre: float
    spread: float
    recent: float
    least_spreads: float
    """Every recent strip is at least this far out, on the same side."""

    @property
    def typical_spreads(self) -> float:
        return abs(self.recent - self.centre) / self.spread

    @classmethod
    def of(cls, name: str, baseline: list[RqaSummary], recent: list[RqaSummary]) -> "_Drift":
        before, now = ([getattr(strip, name) for strip in strips] for strips in (baseline, recent))
        centre = median(before)
        scatter = _SD_PER_MAD * median(abs(value - centre) for value in before)
        spread = max(scatter, _DRIFT_MIN_SPREAD * centre) or 1
        least = max(min(now) - centre, centre - max(now))
        return cls(name, centre, spread, median(now), least / spread)


def _settings(strip: RqaSummary) -> tuple[int, ...]:
    return strip.dim, strip.delay, strip.radius_percent, strip.min_line, strip.theiler
