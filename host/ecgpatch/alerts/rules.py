"""Turns records into alerts. It has no clock and does no I/O, so a replay gives the same alerts."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ecgpatch.alerts.advisories import Advisories
from ecgpatch.alerts.model import Alert, AlertChange, Cleared, OutcomeUnknown
from ecgpatch.episode_kinds import CARDIAC_KINDS, EPISODE_KINDS, episode_severity
from ecgpatch.records import LABELS, Beats, End, EpisodeChange, Record, Summary
from ecgpatch.text import duration

_CAUSES = {
    "lead_off": "an electrode came off",
    "gap": "data is missing",
    "flat_line": "the ECG signal was lost",
    "unreadable": "the heart cannot be seen",
    "saturation": "the signal is clipped",
    "noise": "noise hides the heart",
    "no_rhythm": "no ordinary rhythm followed",
    "input_ended": "the recording ended",
}
"""For each outcome of a record that is unknown."""
_BLINDING_KINDS = ("lead_off", "gap", "flat_line", "unreadable")
_RECOVERY_BEATS = 8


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


def collect(alerts: list[Alert], changes: Iterable[AlertChange]) -> None:
    """Add new alerts to a list, and amend those whose outcome is unknown."""
    for change in changes:
        if isinstance(change, Alert):
            alerts.append(change)
        elif isinstance(change, OutcomeUnknown):
            for index in reversed(range(len(alerts))):
                if (alert := alerts[index]).kind == change.kind:
                    alerts[index] = replace(alert, message=change.amend(alert.message))
                    break


def _alert(change: EpisodeChange, eased: bool) -> Alert:
    kind = EPISODE_KINDS[change.kind]
    evidence: dict[str, float] = {}
    details = []
    if change.value is not None:
        evidence[kind.unit] = change.value
        details.append(f"{change.value} {kind.unit}")
    if change.duration_ms is not None:
        evidence["duration_s"] = change.duration_ms / 1000
        details.append(duration(change.duration_ms / 1000))
    if eased:
        details.append("no longer extreme")
    title = (change.extreme and kind.extreme_title) or kind.title
    return Alert(
        kind=change.kind,
        priority=change.priority,
        category=kind.category,
        time_ms=change.noticed_ms,
        onset_ms=change.time_ms,
        message=f"{title} ({', '.join(details)})" if details else title,
        evidence=evidence,
        lasting=kind.lasting,
    )


class Rules:
    """The alerts of one wearer. Whatever is high or worse alerts; the rest must not flood.

    The alarm tier's records alone give the same alerts of the heart as all records do.
    """

    def __init__(self) -> None:
        self._advisories = Advisories()
        self._onsets_ms: dict[str, int] = {}
        """Of the episodes that are going on."""
        self._ended_ms: dict[str, int] = {}
        """Conditions that are over, but whose alert stands until they have stayed away."""
        self._last_alerted: dict[str, EpisodeChange] = {}
        self._unknown: set[str] = set()
        """The kinds whose high alert stands because the heart was lost from view."""
        self._awaiting_beats_ms: dict[str, int] = {}
        """Those of them of which the core will say no more, and when the heart was lost."""

    def feed(self, record: Record) -> list[AlertChange]:
        if isinstance(record, EpisodeChange):
            lasting = EPISODE_KINDS[record.kind].lasting
            return self._condition(record) if lasting else self._event(record)
        if isinstance(record, Summary):
            return list(self._advisories.feed(record))
        if isinstance(record, Beats):
            return [*self._clear_seen(record), *self._clear_ended(record)]
        if isinstance(record, End):
            return [self._clear(kind, end_ms) for kind, end_ms in list(self._ended_ms.items())]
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
        repeated = self._onsets_ms.pop(kind, None) == change.time_ms
        if duration_ms is None:
            self._onsets_ms[kind] = change.time_ms
        if change.outcome == "returned":
            return []
        if change.outcome in _CAUSES:
            return self._lose(change, change.outcome)
        changes = self._begin(change, repeated) if change.began else []
        if duration_ms is not None:
            changes += self._end(change, change.time_ms + duration_ms)
        return changes

    def _begin(self, change: EpisodeChange, repeated: bool) -> list[AlertChange]:
        """The core repeats a beginning only when its rate is news."""
        kind = change.kind
        changes: list[AlertChange] = []
        # Beats may have cleared a rate while its next episode was still to be noticed. Going by the
        # record's own time gives the same alert whether they were seen or not.
        back_ms = change.noticed_ms if kind in CARDIAC_KINDS else change.time_ms
        if kind in self._ended_ms and self._is_over(kind, back_ms):
            changes.append(self._clear(kind, self._ended_ms[kind]))
        came_back = self._ended_ms.pop(kind, None) is not None
        worse = change.priority == "high" or (change.value is not None and self._is_worse(change))
        if worse or not came_back:
            last = self._last_alerted.get(kind)
            eased = repeated and last is not None and last.extreme and not change.extreme
            changes.append(self._raise(change, eased))
        return changes

    def _end(self, change: EpisodeChange, end_ms: int) -> list[AlertChange]:
        kind = change.kind
        if change.outcome is not None:
            cleared = self._clear(kind, change.noticed_ms if kind in self._unknown else end_ms)
            return [replace(cleared, recovered=change.outcome != "superseded")]
        if change.priority == "high" and (fault := self._blinding_fault()):
            # The first release's core gives no outcome.
            self._awaiting_beats_ms[kind] = change.noticed_ms
            return self._lose(change, fault)
        if change.priority == "high":
            return [self._clear(kind, end_ms)]
        self._ended_ms[kind] = end_ms
        return []

    def _lose(self, change: EpisodeChange, outcome: str) -> list[AlertChange]:
        """A lesser episode that comes meanwhile waits: the core repeats it with the outcome."""
        if change.kind in self._unknown:
            return []
        self._unknown.add(change.kind)
        return [OutcomeUnknown(change.kind, change.noticed_ms, _CAUSES[outcome])]

    def _blinding_fault(self) -> str | None:
        return next((kind for kind in _BLINDING_KINDS if kind in self._onsets_ms), None)

    def _raise(self, change: EpisodeChange, eased: bool = False) -> Alert:
        self._forget(change.kind)
        self._last_alerted[change.kind] = change
        return _alert(change, eased)

    def _is_worse(self, change: EpisodeChange) -> bool:
        last = self._last_alerted.get(change.kind)
        return last is None or _size(change) > _size(last)

    def _is_over(self, kind: str, now_ms: int) -> bool:
        return now_ms - self._ended_ms[kind] >= 1000 * EPISODE_KINDS[kind].holdoff_s

    def _clear_ended(self, beats: Beats) -> list[Cleared]:
        over = [kind for kind in self._ended_ms if self._is_over(kind, int(beats.times_ms[-1]))]
        return [self._clear(kind, self._ended_ms[kind]) for kind in over]

    def _clear_seen(self, beats: Beats) -> list[Cleared]:
        if not self._awaiting_beats_ms or self._blinding_fault() or "noise" in self._onsets_ms:
            return []
        normal_ms = beats.times_ms[beats.labels == LABELS.index("N")]
        return [
            self._clear(kind, int(normal_ms[-1]))
            for kind, lost_ms in list(self._awaiting_beats_ms.items())
            if np.count_nonzero(normal_ms > lost_ms) >= _RECOVERY_BEATS
        ]

    def _clear(self, kind: str, time_ms: int) -> Cleared:
        self._forget(kind)
        return Cleared(kind, time_ms)

    def _forget(self, kind: str) -> None:
        self._unknown.discard(kind)
        self._ended_ms.pop(kind, None)
        self._awaiting_beats_ms.pop(kind, None)


def _size(change: EpisodeChange) -> tuple[bool, float]:
    severity = episode_severity(change.kind, change.value, (change.duration_ms or 0) / 1000)
    return change.extreme, severity.size
