"""The result as JSON. Every key here is a promise: add, but never rename or remove."""

from dataclasses import asdict
from operator import add
from typing import Any

from ecgpatch.alerts.model import Alert
from ecgpatch.episode_kinds import EPISODE_KINDS, RATE_KINDS
from ecgpatch.records import AlphaHistogram, Pd2iSummary, RqaSummary, ScalingSummary, Summary
from ecgpatch.result.missing import missing
from ecgpatch.result.model import Episode, ResultData

_Json = dict[str, object]


class Result(ResultData):
    """The beats, summaries, episodes and alerts of one recording, or of one wearer over a span.

    ``to_dict`` is the stable way to read it. The attributes hold the same data, with times in
    milliseconds from the start.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints, with times in seconds (docs/interface.md)."""
        return {
            "duration_s": self.duration_ms / 1000,
            "source": _source(self),
            "settings": self.settings and {name: int(n) for name, n in self.settings.items()},
            "beats": {"time_s": (self.beats.times_ms / 1000).tolist(), "label": self.beats.letters},
            "rqa": [_summary(self, summary, _rqa(summary)) for summary in self.rqa],
            "scaling": [_summary(self, summary, _scaling(summary)) for summary in self.scaling],
            "scaling_sums": {
                period: {"hours": total.hours, **_radii(total.published, total.wide)}
                for period, total in self.scaling_sums.items()
            },
            "pd2i": [_summary(self, summary, _pd2i(summary)) for summary in self.pd2i],
            "missing": missing(self),
            "episodes": [_episode(self, episode) for episode in self.episodes],
            "alerts": [_alert(alert) for alert in self.alerts],
            "validation": self.validation,
        }


def _source(result: Result) -> _Json:
    source = result.source
    return {
        "name": source.name,
        "format": source.format,
        "kind": "rr" if result.fs_hz is None else "ecg",
        "channel": source.channel,
        "fs_hz": result.fs_hz,
        "unit": source.unit,
        "start": source.start.isoformat() if source.start else None,
        "notes": list(source.notes),
    }


def _summary(result: Result, summary: Summary, values: _Json) -> _Json:
    outcome = result.checks.get(summary)
    return {
        "start_s": summary.time_ms / 1000,
        "end_s": summary.end_ms / 1000,
        **values,
        "settings": summary.settings,
        "reason": summary.reason,
        "validation": outcome.verdict if outcome else None,
    }


def _rqa(summary: RqaSummary) -> _Json:
    return {
        "recurrence": summary.recurrence,
        "determinism": summary.determinism,
        "ratio": summary.ratio,
        "entropy": summary.entropy,
        "mutual_information": summary.mutual_information,
        "laminarity": summary.laminarity,
        "sinus": summary.sinus,
    }


def _scaling(summary: ScalingSummary) -> _Json:
    return _radii(summary.published, summary.wide)


def _radii(published: AlphaHistogram, wide: AlphaHistogram) -> _Json:
    return {**_histogram(published), "bin_width": published.bin_width, "wide": _histogram(wide)}


def _histogram(histogram: AlphaHistogram) -> _Json:
    return {
        "histogram": list(map(add, histogram.sinus, histogram.ectopic)),
        "ectopic_histogram": list(histogram.ectopic),
        "delta_alpha": histogram.delta_alpha,
        "delta_alpha_reason": histogram.reason,
        "delta_mean_alpha": histogram.delta_mean_alpha,
        "lone_share": histogram.lone_share,
        "r2_ms": round(histogram.r2_ms, 2),
    }


def _pd2i(summary: Pd2iSummary) -> _Json:
    return {
        "min": summary.min,
        "mean": summary.mean,
        "peak": summary.peak,
        "accepted": summary.accepted,
        "low_share": summary.low_share,
        "positive": summary.positive,
        "rules": summary.rules,
        "stationary": summary.stationary,
    }


def _episode(result: Result, episode: Episode) -> _Json:
    item: _Json = {
        "kind": episode.kind,
        "start_s": episode.start_ms / 1000,
        "end_s": None if episode.end_ms is None else episode.end_ms / 1000,
    }
    if episode.value is not None:
        item[EPISODE_KINDS[episode.kind].unit] = episode.value
    if episode.kind in RATE_KINDS:
        item["priority"] = episode.priority
    if episode in result.vf:
        item["indices"] = asdict(result.vf[episode])
    return item


def _alert(alert: Alert) -> _Json:
    return {
        "kind": alert.kind,
        "priority": alert.priority,
        "time_s": alert.time_ms / 1000,
        "onset_s": alert.onset_ms / 1000,
        "category": alert.category,
        "message": alert.message,
        "evidence": dict(alert.evidence),
    }
