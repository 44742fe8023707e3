"""The result and its parts. Times are milliseconds from its start."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ecgpatch.alerts.model import Alert
from ecgpatch.arrays import Floats, Ints, Labels
from ecgpatch.episode_kinds import (
    EPISODE_KINDS,
    Priority,
    Severity,
    alert_severity,
    episode_severity,
    worst_first,
)
from ecgpatch.periods import PeriodSum, clock_at, histogram_sums
from ecgpatch.recordings.model import UNKNOWN_DAY, Source
from ecgpatch.records import FS_HZ, LABELS, Ecg, Pd2iSummary, RqaSummary, ScalingSummary, Summary
from ecgpatch.text import elapsed
from ecgpatch.validation import Check

if TYPE_CHECKING:
    from ecgpatch.research.episodes import VfCharacter

_VF_OPENING_MS = 4000
"""A little more than the three seconds that the VF papers measure."""
_NO_SAMPLES = ("gap", "lead_off")


@dataclass(frozen=True, eq=False)
class BeatSeries:
    """The beats of a result, in order of time.

    Attributes:
        times_ms: The R peak of each, in milliseconds from the start.
        rr_ms: The milliseconds since the beat before, or 0 where there is no interval.
        labels: The label of each, as an index into ``records.LABELS``. ``letters`` spells them.
    """

    times_ms: Ints
    rr_ms: Ints
    labels: Labels

    def __len__(self) -> int:
        return len(self.times_ms)

    def between(self, start_ms: int, end_ms: int) -> "BeatSeries":
        """Those from ``start_ms`` up to, not including, ``end_ms``."""
        span = slice(*self.times_ms.searchsorted([start_ms, end_ms]))
        return BeatSeries(self.times_ms[span], self.rr_ms[span], self.labels[span])

    @property
    def letters(self) -> list[str]:
        return [LABELS[label] for label in self.labels.tolist()]

    @property
    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.labels, minlength=len(LABELS))
        return dict(zip(LABELS, counts.tolist(), strict=True))

    @property
    def mean_rate_bpm(self) -> float | None:
        intervals = np.count_nonzero(self.rr_ms)
        return float(60_000 * intervals / self.rr_ms.sum()) if intervals else None


@dataclass(frozen=True)
class Episode:
    """One episode of arrhythmia or of poor signal (docs/episodes.md).

    Attributes:
        kind: A key of ``ecgpatch.episode_kinds.EPISODE_KINDS``, such as "vf" or "noise".
        start_ms: Its onset, in milliseconds from the start of the result.
        end_ms: Its end, or None if it had not ended when the data did.
        value: Its worst rate or a count of beats, in the kind's ``unit``, or None.
        merged: Whether it stands for several pauses or runs, which the first release's core joined
            when they came too often. It then spans them all, and its value is that of the first.
        high_ms: For a rate, the start and end of each span in which it was a high alarm. The last
            end is None if the alarm had not ended when the data did.
    """

    kind: str
    start_ms: int
    end_ms: int | None
    value: int | None = None
    merged: bool = False
    high_ms: tuple[tuple[int, int | None], ...] = ()

    @property
    def priority(self) -> Priority:
        """The highest that it had."""
        return "high" if self.high_ms else EPISODE_KINDS[self.kind].priority


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ResultData:
    """The contents of a ``Result``, which adds their JSON form."""

    source: Source
    fs_hz: float | None
    """Of the input; None where that was intervals."""
    duration_ms: int
    beats: BeatSeries
    rqa: Sequence[RqaSummary]
    scaling: Sequence[ScalingSummary]
    pd2i: Sequence[Pd2iSummary]
    episodes: Sequence[Episode]
    alerts: Sequence[Alert]
    checks: Mapping[Summary, Check]
    """Of the summaries that have been compared with the reference."""
    ecg: Sequence[Ecg]
    """The strips and evidence that the core kept, in order of time."""
    settings: Mapping[str, int] | None = None
    """All the core's settings, if they are known and were the same throughout."""

    def __repr__(self) -> str:
        sizes = ("beats", "rqa", "scaling", "pd2i", "episodes", "alerts")
        counts = ", ".join(f"{name}={len(getattr(self, name))}" for name in sizes)
        return f"<Result duration_s={self.duration_ms / 1000}, {counts}>"

    def clock(self, time_ms: int) -> datetime | None:
        """The wall clock at a time, if the start is known. It follows daylight-saving changes."""
        return None if self.source.start is None else clock_at(self.source.start, time_ms)

    def when(self, time_ms: int) -> str:
        """A time for people: by the clock as far as that is known, or else from the start."""
        moment = self.clock(time_ms)
        if moment is None:
            return elapsed(time_ms / 1000)
        return f"{moment:%Y-%m-%d %H:%M:%S}" if self.is_dated else f"{moment:%H:%M:%S}"

    @property
    def is_dated(self) -> bool:
        return self.source.start is not None and self.source.start.date() != UNKNOWN_DAY.date()

    def end_ms(self, episode: Episode) -> int:
        """Where an episode ends, or the result does if that is sooner."""
        return min(self.duration_ms, self.duration_ms if episode.end_ms is None else episode.end_ms)

    def severity(self, episode: Episode) -> Severity:
        """How bad an episode is. One that had not ended counts until the result does."""
        end_ms = self.duration_ms if episode.end_ms is None else episode.end_ms
        duration_s = 0 if episode.merged else (end_ms - episode.start_ms) / 1000
        return episode_severity(episode.kind, episode.value, duration_s, episode.priority)

    def main_alerts(self, most_lesser: int) -> list[Alert]:
        """In order of time: every high alert, and the worst of the others, of every kind."""
        lasted_s = self._lasted_s()

        def severity(alert: Alert) -> Severity:
            seconds = lasted_s.get((alert.kind, alert.onset_ms), 0)
            return alert_severity(alert.kind, alert.priority, alert.evidence, seconds)

        lesser = worst_first((alert for alert in self.alerts if alert.priority != "high"), severity)
        hidden = {id(alert) for alert in lesser[most_lesser:]}
        return [alert for alert in self.alerts if id(alert) not in hidden]

    def _lasted_s(self) -> Mapping[tuple[str, int], float]:
        """By kind and onset, the seconds in all the episodes that each lasting alert stands for."""
        onsets_ms: dict[str, list[int]] = defaultdict(list)
        for alert in sorted(self.alerts, key=lambda alert: alert.onset_ms):
            if alert.lasting:
                onsets_ms[alert.kind].append(alert.onset_ms)
        lasted_s: dict[tuple[str, int], float] = defaultdict(float)
        for episode in self.episodes:
            if earlier := bisect_right(onsets_ms[episode.kind], episode.start_ms):
                onset_ms = onsets_ms[episode.kind][earlier - 1]
                lasted_s[episode.kind, onset_ms] += self.severity(episode).duration_s
        return lasted_s

    @property
    def summaries(self) -> list[Summary]:
        return [*self.rqa, *self.scaling, *self.pd2i]

    @property
    def validation(self) -> dict[str, int]:
        counts = Counter(check.verdict for check in self.checks.values())
        return {
            "verified": counts["verified"],
            "mismatched": counts["mismatched"],
            "unverifiable": counts["unverifiable"],
        }

    @cached_property
    def scaling_sums(self) -> Mapping[str, PeriodSum]:
        """The histograms summed over all hours and, if the clock is known, over each period."""
        start = self.source.start
        sums = histogram_sums(self.scaling, start or datetime.min)
        return {period: total for period, total in sums.items() if start or period == "24h"}

    def evidence_mv(self, start_ms: int, end_ms: int) -> Floats:
        """ECG at ``FS_HZ`` from around episodes, with NaN where none was kept."""
        near = self._ecg_starting(start_ms - self._longest_ecg_ms, end_ms)
        evidence = [piece for piece in near if not piece.is_strip]
        return lay_out_mv(evidence, start_ms, end_ms, 1000 // FS_HZ)

    def evidence_spans_ms(self, start_ms: int, end_ms: int) -> list[tuple[int, int]]:
        """The stretches of a span whose ECG was kept. Lost signal does not break a stretch."""
        near = self._ecg_starting(start_ms - self._longest_ecg_ms, end_ms)
        spans = [(piece.time_ms, piece.end_ms) for piece in near if not piece.is_strip]
        lost = (e for e in self.episodes if e.kind in _NO_SAMPLES) if spans else ()
        spans += [(episode.start_ms, self.end_ms(episode)) for episode in lost]
        inside = ((max(first, start_ms), min(last, end_ms)) for first, last in spans)
        return joined_ms(inside, slack_ms=1000 // FS_HZ)

    def strip_mv(self, summary: RqaSummary) -> tuple[Floats, float] | None:
        """The strip behind a summary and its rate, if all of it was kept."""
        start_ms, end_ms = summary.time_ms, summary.end_ms
        pieces = [piece for piece in self._ecg_starting(start_ms, end_ms) if piece.is_strip]
        if not pieces:
            return None
        strip_mv = lay_out_mv(pieces, start_ms, end_ms, pieces[0].period_ms)
        return None if np.isnan(strip_mv).any() else (strip_mv, pieces[0].fs_hz)

    def _ecg_starting(self, start_ms: int, end_ms: int) -> Sequence[Ecg]:
        """The pieces that start in a span, found by bisection."""
        first, last = (
            bisect_left(self.ecg, t, key=lambda p: p.time_ms) for t in (start_ms, end_ms)
        )
        return self.ecg[first:last]

    @cached_property
    def _longest_ecg_ms(self) -> int:
        return max((piece.end_ms - piece.time_ms for piece in self.ecg), default=0)

    @cached_property
    def vf(self) -> Mapping[Episode, "VfCharacter"]:
        """What the opening of each VF episode was like."""
        episodes = [episode for episode in self.episodes if episode.kind == "vf"]
        if not episodes:
            return {}
        from ecgpatch.research.episodes import characterise

        openings = {}
        for episode in episodes:
            end_ms = min(episode.start_ms + _VF_OPENING_MS, self.end_ms(episode))
            openings[episode] = self.evidence_mv(episode.start_ms, end_ms)
        return {episode: characterise(ecg_mv, FS_HZ) for episode, ecg_mv in openings.items()}


def joined_ms(spans_ms: Iterable[tuple[int, int]], slack_ms: int = 0) -> list[tuple[int, int]]:
    """Join the spans that overlap or are at most ``slack_ms`` apart, and drop the empty ones."""
    joined: list[tuple[int, int]] = []
    for first, last in sorted(span for span in spans_ms if span[0] < span[1]):
        if joined and first <= joined[-1][1] + slack_ms:
            joined[-1] = joined[-1][0], max(joined[-1][1], last)
        else:
            joined.append((first, last))
    return joined


def lay_out_mv(pieces: Sequence[Ecg], start_ms: int, end_ms: int, period_ms: int) -> Floats:
    """Place pieces of one period on an even grid over a span, with NaN between them."""
    ecg_mv = np.full(max(end_ms - start_ms, 0) // period_ms, np.nan)
    for piece in pieces:
        if piece.time_ms < end_ms and piece.end_ms > start_ms:
            at = round((piece.time_ms - start_ms) / period_ms)
            first, last = max(at, 0), min(at + len(piece.samples_uv), len(ecg_mv))
            ecg_mv[first:last] = piece.samples_mv[first - at : last - at]
    return ecg_mv
