"""Turns records into alerts. It has no clock and does no I/O, so a replay gives the same alerts."""

from ecgpatch.alerts.advisories import Advisories
from ecgpatch.alerts.model import Alert, AlertChange, Cleared
from ecgpatch.episode_kinds import EPISODE_KINDS, episode_severity
from ecgpatch.records import Beats, End, EpisodeChange, Record, Summary
from ecgpatch.text import duration


def mismatch_alert(summary: Summary, detail: str) -> Alert:
    return Alert(
        kind="mismatch",
        priority="medium",
        category="technical",
        time_ms=summary.end_ms,
        onset_ms=summary.time_ms,
        message=f"A summary disagrees with the float reference: {detail}",
        lasting=False,
    )


def _alert(change: EpisodeChange) -> Alert:
    kind = EPISODE_KINDS[change.kind]
    evidence: dict[str, float] = {}
    details = []
    if change.value is not None:
        evidence[kind.unit] = change.value
        details.append(f"{change.value} {kind.unit}")
    if change.duration_ms is not None:
        evidence["duration_s"] = change.duration_ms / 1000
        details.append(duration(change.duration_ms / 1000))
    return Alert(
        kind=change.kind,
        priority=kind.priority,
        category=kind.category,
        time_ms=change.time_ms + change.noticed_after_ms,
        onset_ms=change.time_ms,
        message=f"{kind.title} ({', '.join(details)})" if details else kind.title,
        evidence=evidence,
        lasting=kind.lasting,
    )


class Rules:
    """The alerts of one wearer. Every high episode alerts; lesser ones are kept from flooding."""

    def __init__(self) -> None:
        self._advisories = Advisories()
        self._ended_ms: dict[str, int] = {}
        """Conditions that are over, but whose alert stands until they have stayed away."""
        self._last_alerted: dict[str, EpisodeChange] = {}

    def feed(self, record: Record) -> list[AlertChange]:
        if isinstance(record, EpisodeChange):
            lasting = EPISODE_KINDS[record.kind].lasting
            return self._condition(record) if lasting else self._event(record)
        if isinstance(record, Summary):
            return list(self._advisories.feed(record))
        if isinstance(record, Beats):
            return self._clear_ended(int(record.times_ms[-1])) if self._ended_ms else []
        if isinstance(record, End):
            return [self._clear(kind) for kind in list(self._ended_ms)]
        return []

    def _event(self, change: EpisodeChange) -> list[AlertChange]:
        """Within the hold-off time, an event alerts only if it is worse than the last one."""
        if not change.began:
            # The first release merged events. The length of such an episode is that of no event.
            return []
        last = self._last_alerted.get(change.kind)
        holdoff_ms = 1000 * EPISODE_KINDS[change.kind].holdoff_s
        if last and change.time_ms - last.time_ms < holdoff_ms and not self._is_worse(change):
            return []
        return [self._raise(change)]

    def _condition(self, change: EpisodeChange) -> list[AlertChange]:
        kind, duration_ms = change.kind, change.duration_ms
        over_at_once = change.began and duration_ms is not None
        if over_at_once and (duration_ms or 0) < 1000 * EPISODE_KINDS[kind].min_alert_s:
            return []
        changes: list[AlertChange] = []
        if change.began:
            if kind in self._ended_ms and self._is_over(kind, change.time_ms):
                changes.append(self._clear(kind))
            came_back = self._ended_ms.pop(kind, None) is not None
            if not came_back or (change.value is not None and self._is_worse(change)):
                changes.append(self._raise(change))
        if duration_ms is not None:
            self._ended_ms[kind] = change.time_ms + duration_ms
            if not EPISODE_KINDS[kind].holdoff_s:
                changes.append(self._clear(kind))
        return changes

    def _raise(self, change: EpisodeChange) -> Alert:
        self._last_alerted[change.kind] = change
        return _alert(change)

    def _is_worse(self, change: EpisodeChange) -> bool:
        last = self._last_alerted.get(change.kind)
        return last is None or _size(change) > _size(last)

    def _is_over(self, kind: str, now_ms: int) -> bool:
        return now_ms - self._ended_ms[kind] >= 1000 * EPISODE_KINDS[kind].holdoff_s

    def _clear_ended(self, now_ms: int) -> list[AlertChange]:
        return [self._clear(kind) for kind in list(self._ended_ms) if self._is_over(kind, now_ms)]

    def _clear(self, kind: str) -> Cleared:
        return Cleared(kind, self._ended_ms.pop(kind))


def _size(change: EpisodeChange) -> float:
    return episode_severity(change.kind, change.value, (change.duration_ms or 0) / 1000).size
