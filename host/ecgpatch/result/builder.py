"""Gathers records into a result."""

from collections.abc import Iterable
from operator import attrgetter

import numpy as np

from ecgpatch.alerts.model import Alert
from ecgpatch.episode_kinds import EPISODE_KINDS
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


class ResultBuilder:
    """Gathers decoded records into a ``Result``. Call ``add`` for each, and then ``build``.

    Records may come in any order, except that an episode's beginning must precede its end.
    """

    def __init__(self) -> None:
        self._records: list[Record] = []
        self._episodes: dict[tuple[int, str], Episode] = {}
        self._checks: dict[Summary, Check] = {}

    def add(self, record: Record, check: Check | None = None) -> None:
        """Take one record and, for a summary that was validated, the outcome."""
        if isinstance(record, EpisodeChange):
            start_ms, duration_ms = record.time_ms, record.duration_ms
            end_ms = None if duration_ms is None else start_ms + duration_ms
            begun = self._episodes.get((start_ms, record.kind))
            value = record.value or (begun.value if begun else None)
            whole = record.began and duration_ms is not None
            merged = not (whole or EPISODE_KINDS[record.kind].lasting)
            episode = Episode(record.kind, start_ms, end_ms, value, merged)
            self._episodes[start_ms, record.kind] = episode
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


def _join(records: list[Beats], duration_ms: int) -> BeatSeries:
    """Records at the edges of a span reach past it, so their outer beats are cut."""
    times_ms = np.concatenate([np.empty(0, np.int64), *(r.times_ms for r in records)])
    rr_ms = np.concatenate([np.empty(0, np.int64), *(r.rr_ms for r in records)])
    labels = np.concatenate([np.empty(0, np.uint8), *(r.labels for r in records)])
    return BeatSeries(times_ms, rr_ms, labels).between(0, duration_ms + 1)
