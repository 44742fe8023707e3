"""Comparison of episodes and high alarms with rhythm annotations (docs/episodes.md)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.core.engine import SETTINGS
from ecgpatch.evaluation.beats import ReferenceBeats, percent
from ecgpatch.records.signal import RR_MAX_MS
from ecgpatch.result import Result

if TYPE_CHECKING:
    import wfdb

WINDOW_S = 4.0
SUSTAINED_VT_S = 15.0
"""An alarm on a shorter run is false. It is the least that the core calls sustained by default."""

_RHYTHMS = {
    "(VF": "vf",
    "(VFIB": "vf",
    "(VFL": "vf",
    "(VT": "vt",
    "(ASYS": "asystole",
    "(NOISE": "noise",
}
_RATE_INTERVALS = 4
"""So many annotated intervals in a row bear out an alarm for their rate."""
_UNREADABLE = -1
"""The subtype of a ``~`` mark that makes every signal unreadable."""


class Span(NamedTuple):
    kind: str
    start_s: float
    end_s: float

    def overlap_s(self, other: "Span") -> float:
        return max(0.0, min(self.end_s, other.end_s) - max(self.start_s, other.start_s))


class Alarm(NamedTuple):
    """A high episode, and when it was raised."""

    span: Span
    time_s: float


def reference_episodes(annotation: "wfdb.Annotation", duration_s: float) -> list[Span]:
    """The spans of vf, vt, asystole, noise and extreme rates. Those of one kind do not overlap."""
    rhythms: list[tuple[float, str | None]] = []
    brackets: list[tuple[float, str | None]] = []
    qualities: list[tuple[float, str | None]] = []
    for sample, symbol, note, subtype in zip(
        annotation.sample, annotation.symbol, annotation.aux_note, annotation.subtype, strict=True
    ):
        time_s = float(sample / annotation.fs)
        if symbol == "+":
            rhythms.append((time_s, _RHYTHMS.get(note.rstrip("\0").strip())))
        elif symbol in ("[", "]"):
            brackets.append((time_s, "vf" if symbol == "[" else None))
            rhythms.append((time_s, None))
        elif symbol == "~":
            qualities.append((time_s, "noise" if subtype == _UNREADABLE else None))
    tracks = (rhythms, brackets, qualities)
    marked = (span for marks in tracks for span in _spans(marks, duration_s))
    return _joined([*marked, *_extreme_rates(annotation)])


def _extreme_rates(annotation: "wfdb.Annotation") -> Iterator[Span]:
    """Where the annotated beats are beyond the default extreme limits."""
    marks_s = np.asarray(annotation.sample) / annotation.fs
    times_s = ReferenceBeats.from_annotations(marks_s, annotation.symbol).times_s
    starts_s, ends_s = times_s[:-_RATE_INTERVALS], times_s[_RATE_INTERVALS:]
    # Beats go unmarked in VF and in noise, so a longer time than any interval gives no rate.
    breaks = np.cumsum(np.diff(times_s, prepend=times_s[:1]) > RR_MAX_MS / 1000)
    whole = breaks[:-_RATE_INTERVALS] == breaks[_RATE_INTERVALS:]
    rr_s = np.where(whole, (ends_s - starts_s) / _RATE_INTERVALS, np.nan)
    for kind, beyond in {
        "bradycardia": rr_s > 60 / SETTINGS["extreme_bradycardia_bpm"].default,
        "tachycardia": rr_s < 60 / SETTINGS["extreme_tachycardia_bpm"].default,
    }.items():
        for start_s, end_s in zip(starts_s[beyond].tolist(), ends_s[beyond].tolist(), strict=True):
            yield Span(kind, start_s, end_s)


def _spans(marks: Sequence[tuple[float, str | None]], duration_s: float) -> Iterator[Span]:
    """Each mark lasts until the next."""
    for index, (start_s, kind) in enumerate(marks):
        end_s = marks[index + 1][0] if index + 1 < len(marks) else duration_s
        if kind and end_s > start_s:
            yield Span(kind, start_s, end_s)


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and joined[-1].kind == span.kind and span.start_s <= joined[-1].end_s:
            joined[-1] = joined[-1]._replace(end_s=max(joined[-1].end_s, span.end_s))
        else:
            joined.append(span)
    return sorted(joined, key=lambda span: span.start_s)


def covered(spans: Iterable[Span], kind: str, starts_s: Floats, length_s: float) -> Floats:
    """The share of each window that lies in spans of a kind."""
    covered_s = np.zeros(len(starts_s))
    for span in spans:
        if span.kind == kind:
            inside_s = np.minimum(starts_s + length_s, span.end_s) - np.maximum(
                starts_s, span.start_s
            )
            covered_s += np.maximum(inside_s, 0)
    return np.round(covered_s / length_s, 9)


def window_classes(reference: Sequence[Span], starts_s: Floats, length_s: float) -> list[str]:
    """For each window: vf, other, edge if it is partly VF, or vt or noise if it touches those."""
    vf, vt, noise = (covered(reference, kind, starts_s, length_s) for kind in ("vf", "vt", "noise"))
    conditions = [noise > 0, vt > 0, vf == 1, vf > 0]
    return [str(name) for name in np.select(conditions, ["noise", "vt", "vf", "edge"], "other")]


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


@dataclass(frozen=True)
class EpisodeScore:
    """How VF and the high alarms were reported. Adding scores gives gross statistics."""

    windows: Counter[tuple[str, bool]] = field(default_factory=Counter)
    """By class, and whether at least half of the window was reported as VF."""
    episodes: Counter[str] = field(default_factory=Counter)
    """Of VF: ``annotated`` and of those ``found``, ``reported`` and of those ``true``."""
    milliseconds: Counter[str] = field(default_factory=Counter)
    """Of VF: ``annotated``, ``reported`` and ``both``."""
    delays_s: tuple[float, ...] = ()
    false_alarms: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "EpisodeScore") -> "EpisodeScore":
        return EpisodeScore(
            self.windows + other.windows,
            self.episodes + other.episodes,
            self.milliseconds + other.milliseconds,
            self.delays_s + other.delays_s,
            self.false_alarms + other.false_alarms,
        )

    def window_count(self, name: str) -> int:
        return self.windows[name, True] + self.windows[name, False]

    def _called(self, name: str, vf: bool) -> float | None:
        return _share(self.windows[name, vf], self.window_count(name))

    def to_dict(self) -> dict[str, float | None]:
        episodes, milliseconds = self.episodes, self.milliseconds
        return {
            "vf_episodes": episodes["annotated"],
            "episode_sensitivity": _share(episodes["found"], episodes["annotated"]),
            "episode_positive_predictivity": _share(episodes["true"], episodes["reported"]),
            "duration_sensitivity": _share(milliseconds["both"], milliseconds["annotated"]),
            "duration_positive_predictivity": _share(
                milliseconds["both"], milliseconds["reported"]
            ),
            "window_sensitivity": self._called("vf", True),
            "window_specificity": self._called("other", False),
            "vt_windows_called_vf": self._called("vt", True),
            "noise_windows_called_vf": self._called("noise", True),
            "median_delay_s": median(self.delays_s) if self.delays_s else None,
            "false_high_alarms": self.false_alarms.total(),
        }

    def cells(self) -> dict[str, str]:
        """A row of a table, by column heading."""
        figures = self.to_dict()
        delay_s = figures["median_delay_s"]
        return {
            "VF episodes": str(figures["vf_episodes"]),
            "Episode Se": percent(figures["episode_sensitivity"]),
            "Episode +P": percent(figures["episode_positive_predictivity"]),
            "Duration Se": percent(figures["duration_sensitivity"]),
            "Duration +P": percent(figures["duration_positive_predictivity"]),
            "Window Se": percent(figures["window_sensitivity"]),
            "Window Sp": percent(figures["window_specificity"]),
            "Delay, s": "-" if delay_s is None else f"{delay_s:.1f}",
            "False high": str(figures["false_high_alarms"]),
        }


def _justifies(truth: Span, alarm: Span) -> bool:
    """VF and sustained VT shade into each other, and so do fine VF and asystole."""
    if alarm.kind == "bradycardia":
        fits = truth.kind in ("bradycardia", "asystole")
    elif truth.kind == "vt":
        fits = alarm.kind != "asystole" and truth.end_s - truth.start_s >= SUSTAINED_VT_S
    else:
        fits = truth.kind in ("vf", alarm.kind)
    return fits and truth.overlap_s(alarm) > 0


def _delays_s(annotated: Sequence[Span], alarms: Sequence[Alarm]) -> Iterator[float]:
    """To an episode's first alarm, unless that was still on from the episode before."""
    used: set[Alarm] = set()
    for truth in annotated:
        overlapping = [alarm for alarm in alarms if alarm.span.overlap_s(truth) > 0]
        if overlapping and overlapping[0] not in used:
            yield max(0.0, overlapping[0].time_s - truth.start_s)
        used.update(overlapping)


def _total_ms(durations_s: Iterable[float]) -> int:
    return round(1000 * sum(durations_s))


def score_alarms(
    reference: Sequence[Span], alarms: Sequence[Alarm], duration_s: float
) -> EpisodeScore:
    """The whole record is scored, its first five minutes too. ``alarms`` are in order of time."""
    vf_alarms = [alarm for alarm in alarms if alarm.span.kind == "vf"]
    annotated = [span for span in reference if span.kind == "vf"]
    reported = [alarm.span for alarm in vf_alarms]
    starts_s = WINDOW_S * np.arange(duration_s // WINDOW_S, dtype=np.float64)
    called = (covered(reported, "vf", starts_s, WINDOW_S) >= 0.5).tolist()
    return EpisodeScore(
        Counter(zip(window_classes(reference, starts_s, WINDOW_S), called, strict=True)),
        Counter(
            annotated=len(annotated),
            found=sum(any(a.overlap_s(r) for r in reported) for a in annotated),
            reported=len(reported),
            true=sum(any(a.overlap_s(r) for a in annotated) for r in reported),
        ),
        Counter(
            annotated=_total_ms(span.end_s - span.start_s for span in annotated),
            reported=_total_ms(span.end_s - span.start_s for span in reported),
            both=_total_ms(a.overlap_s(r) for a in annotated for r in reported),
        ),
        tuple(_delays_s(annotated, vf_alarms)),
        Counter(
            alarm.span.kind
            for alarm in alarms
            if not any(_justifies(truth, alarm.span) for truth in reference)
        ),
    )


def reported_spans(result: Result) -> list[Span]:
    return [
        Span(
            e.kind, e.start_ms / 1000, (result.duration_ms if e.end_ms is None else e.end_ms) / 1000
        )
        for e in result.episodes
    ]


def high_alarms(result: Result) -> list[Alarm]:
    spans = {(span.kind, span.start_s): span for span in reported_spans(result)}
    return [
        Alarm(spans[alert.kind, alert.onset_ms / 1000], alert.time_ms / 1000)
        for alert in result.alerts
        if alert.priority == "high"
    ]


def score_episodes(reference: Sequence[Span], result: Result) -> EpisodeScore:
    return score_alarms(reference, high_alarms(result), result.duration_ms / 1000)
