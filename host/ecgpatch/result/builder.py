"""Gathers records into a result."""

from collections.abc import Iterable
from operator import attrgetter

import numpy as np

from ecgpatch.alerts.model import Alert
from ecgpatch.episode_kinds import EPISODE_KINDS, episode_severity
from ecgpatch.recordings.model import Source
from ecgpatch.records import (
    Beats,
    Ecg,
    EpisodeChange,
    Pd2iSummary,
    Record,
    RqaSummary,
    ScalingSummary,
    Summary,
)
from ecgpatch.result.document import Result
from ecgpatch.result.model import BeatSeries, Episode
from ecgpatch.validation import Check

_BY_TIME = attrgetter("time_ms")
_EXTREME_NOTICED_MS = 10_000
"""About how long after a rate becomes extreme the core says so."""


class ResultBuilder:
    """Gathers decoded records into a ``Result``. Call ``add`` for each, and then ``build``.

    Records may come in any order, except that those of one episode must keep theirs.
    """

    def __init__(self) -> None:
        self._records: list[Record] = []
        self._episodes: dict[tuple[int, str], Episode] = {}
        self._checks: dict[Summary, Check] = {}

    def add(self, record: Record, check: Check | None = None) -> None:
        """Take one record and, for a summary that was validated, the outcome."""
        if isinstance(record, EpisodeChange):
            key = record.time_ms, record.kind
            self._episodes[key] = _updated(self._episodes.get(key), record)
            return
        self._records.append(record)
        if check is not None and isinstance(record, Summary):
            self._checks[record] = check

    def build(
        self, source: Source, fs_hz: float | None, duration_ms: int, alerts: Iterable[Alert]
    ) -> Result:
        """Return the result. ``fs_hz`` is the input's rate, or None if it was intervals."""
        records = sorted(self._records, key=_BY_TIME)
        return Result(
            source=source,
            fs_hz=fs_hz,
            duration_ms=duration_ms,
            beats=_join([r for r in records if isinstance(r, Beats)], duration_ms),
            rqa=[r for r in records if isinstance(r, RqaSummary)],
            scaling=[r for r in records if isinstance(r, ScalingSummary)],
            pd2i=[r for r in records if isinstance(r, Pd2iSummary)],
            episodes=[episode for _, episode in sorted(self._episodes.items())],
            alerts=sorted(alerts, key=attrgetter("time_ms", "kind")),
            checks=self._checks,
            ecg=[r for r in records if isinstance(r, Ecg)],
        )


def _updated(earlier: Episode | None, change: EpisodeChange) -> Episode:
    """The episode after one more of its records."""
    kind, start_ms = change.kind, change.time_ms
    end_ms = None if change.duration_ms is None else start_ms + change.duration_ms
    values = filter(None, [change.value, earlier.value if earlier else None])
    worst = max(values, key=lambda value: episode_severity(kind, value, 0).size, default=None)
    whole = change.began and end_ms is not None
    merged = not (whole or EPISODE_KINDS[kind].lasting)
    return Episode(kind, start_ms, end_ms, worst, merged, _high_ms(earlier, change, end_ms))


def _high_ms(
    earlier: Episode | None, change: EpisodeChange, end_ms: int | None
) -> tuple[tuple[int, int | None], ...]:
    spans_ms = earlier.high_ms if earlier else ()
    if spans_ms and spans_ms[-1][1] is None:
        if change.escalated and end_ms is None:
            return spans_ms
        return (*spans_ms[:-1], (spans_ms[-1][0], change.noticed_ms if end_ms is None else end_ms))
    if not change.escalated or (spans_ms and end_ms is not None):
        return spans_ms
    from_ms = change.time_ms if earlier is None else change.noticed_ms - _EXTREME_NOTICED_MS
    return (*spans_ms, (max(from_ms, change.time_ms), end_ms))


def _join(records: list[Beats], duration_ms: int) -> BeatSeries:
    """Records at the edges of a span reach past it, so their outer beats are cut."""
    times_ms = np.concatenate([np.empty(0, np.int64), *(r.times_ms for r in records)])
    rr_ms = np.concatenate([np.empty(0, np.int64), *(r.rr_ms for r in records)])
    labels = np.concatenate([np.empty(0, np.uint8), *(r.labels for r in records)])
    return BeatSeries(times_ms, rr_ms, labels).between(0, duration_ms + 1)
