"""The wearers and their open alerts at one moment, from the store and from a monitor's memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from ecgpatch.episode_kinds import worst_first
from ecgpatch.records import Pd2iSummary
from ecgpatch.store import Store, database
from ecgpatch.store.model import Status, StoredAlert, Wearer
from ecgpatch.web.station import Station

_PD2I_CURRENT_MS = 25 * 60_000
"""Two tests and a half: an older value is not shown as the wearer's present one."""


@dataclass(frozen=True)
class Snapshot:
    """Alerts are keyed by their id, and everything else by the wearer's."""

    wearers: Mapping[int, Wearer] = field(default_factory=dict)
    silent_ms: Mapping[int, int] = field(default_factory=dict)
    """How long ago each device was heard, if it ever was."""
    pd2i_min: Mapping[int, float | None] = field(default_factory=dict)
    alerts: Mapping[int, StoredAlert] = field(default_factory=dict)
    worst: Mapping[int, StoredAlert] = field(default_factory=dict)
    """The worst occurrence of each alert."""
    monitored: bool = False
    from_memory: bool = False
    store_problem: str | None = None
    """Why the store's part is old or missing."""

    @classmethod
    def read(cls, store: Store, now_ms: int, before: Self | None = None) -> Self:
        """The occurrences of an alert that is as it was ``before`` are not read again."""
        wearers = store.wearers()
        alerts = store.alerts(only_open=True)
        return cls(
            wearers={each.id: each for each in wearers},
            silent_ms={
                each.id: now_ms - each.status.heard_ms
                for each in wearers
                if each.status.heard_ms is not None
            },
            pd2i_min={each.id: _pd2i_min(store, each, now_ms) for each in wearers if each.watched},
            alerts={each.id: each for each in alerts},
            worst={
                each.id: before.worst[each.id]
                if before and before.alerts.get(each.id) == each
                else store.worst_occurrence(each)
                for each in alerts
            },
            monitored=database.is_claimed(store.path),
        )

    def under(self, station: Station) -> Self:
        """Lay a monitor's memory over this. The monitor alone says who is watched."""
        wearers = {
            each.id: replace(each, watched=False, status=_without_link(each.status))
            for each in self.wearers.values()
        }
        silent_ms = dict(self.silent_ms)
        for own in station.wearers():
            stored = self.wearers.get(own.id, own)
            wearers[own.id] = replace(
                own,
                watched=True,
                span_ms=stored.span_ms,
                open_episodes=stored.open_episodes,
                validation=stored.validation,
            )
            if own.status.heard_ms is not None:
                silent_ms[own.id] = round(1000 * station.silent_s(own.id))
        alerts = [each for each in merged(self.alerts.values(), station.alerts()) if each.open]
        return replace(
            self,
            wearers=wearers,
            silent_ms=silent_ms,
            alerts={each.id: each for each in alerts},
            worst={each.id: self.worst_of(each) for each in alerts},
            monitored=True,
            from_memory=True,
        )

    def worst_of(self, alert: StoredAlert) -> StoredAlert:
        """Return the worse of this occurrence and the worst that is known to have come before."""
        known = self.worst.get(alert.id, alert)
        if known.count >= alert.count:
            return alert
        return worst_first([alert, known], lambda each: each.severity)[0]


def merged(stored: Iterable[StoredAlert], memory: Iterable[StoredAlert]) -> list[StoredAlert]:
    """An alert in memory replaces the stored one, but only the store may know its deliveries."""
    alerts = {each.id: each for each in stored}
    for own in memory:
        deliveries = own.deliveries or alerts.get(own.id, own).deliveries
        alerts[own.id] = replace(own, deliveries=deliveries)
    return list(alerts.values())


def _without_link(status: Status) -> Status:
    return replace(status, connected=False, heart_rate_bpm=None)


def _pd2i_min(store: Store, wearer: Wearer, now_ms: int) -> float | None:
    stored = store.records(wearer.id, [Pd2iSummary], now_ms - _PD2I_CURRENT_MS, now_ms)
    tests = [each.record for each in stored if isinstance(each.record, Pd2iSummary)]
    return tests[-1].min if tests else None
