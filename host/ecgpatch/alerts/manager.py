"""The life of alerts: raised, repeated or held back, acknowledged, cleared (docs/monitoring.md).

The manager keeps its state in memory and does no I/O, so an alarm sounds even if the store fails.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from ecgpatch.alerts.model import Alert, AlertChange
from ecgpatch.store.model import StoredAlert

Change = Literal["raised", "held", "repeated", "acknowledged", "cleared"]


@dataclass(frozen=True, slots=True)
class AlertEvent:
    change: Change
    alert: StoredAlert

    @property
    def notifies(self) -> bool:
        return self.change in ("raised", "repeated")


class Owner(Protocol):
    """The wearer whom an alert is about."""

    @property
    def id(self) -> int: ...
    @property
    def name(self) -> str: ...


class AlertManager:
    """Holds the alerts that something may still happen to, and reports each change."""

    def __init__(
        self,
        alerts: Iterable[StoredAlert],
        last_id: int,
        *,
        repeat_ms: int,
        quiet_ms: int,
        now_ms: Callable[[], int],
        report: Callable[[AlertEvent], None],
    ) -> None:
        self._alerts = {alert.id: alert for alert in sorted(alerts, key=lambda alert: alert.id)}
        self._last_id = last_id
        self._repeat_ms = repeat_ms
        self._quiet_ms = quiet_ms
        self._now_ms = now_ms
        self._report = report

    def apply(self, owner: Owner | None, change: AlertChange, subject: str = "") -> None:
        """Apply a rule's change. It clears earlier alerts of its kind, but not later ones."""
        until_ms = change.onset_ms if isinstance(change, Alert) else change.time_ms
        for alert in self._active(owner, change.kind, subject):
            if alert.onset_ms <= until_ms:
                self._change("cleared", replace(alert, cleared_ms=until_ms))
        if isinstance(change, Alert):
            self._raise(owner, change, subject)

    def ensure(self, owner: Owner | None, alert: Alert, subject: str = "") -> None:
        """Raise an alert unless its condition is already known."""
        if not self._active(owner, alert.kind, subject):
            self._raise(owner, alert, subject)

    def resolve(self, owner: Owner | None, kind: str | None, subject: str = "") -> None:
        """End a condition now, or with no kind every condition of the subject."""
        for alert in self._active(owner, kind, subject):
            self._change("cleared", replace(alert, cleared_ms=self._now_ms()))

    def unacknowledged_ids(self) -> list[int]:
        return [alert.id for alert in self._alerts.values() if alert.acknowledged_ms is None]

    def acknowledged(self, alert_id: int, count: int, time_ms: int) -> None:
        """An occurrence that came after the one acknowledged stays unacknowledged."""
        alert = self._alerts.get(alert_id)
        if alert is not None and alert.count == count:
            self._change("acknowledged", replace(alert, acknowledged_ms=time_ms, held=False))

    def tick(self) -> None:
        """Repeat what is due, and forget what is settled."""
        unacknowledged: dict[tuple[int | None, str], StoredAlert] = {}
        for alert in list(self._alerts.values()):
            waiting = alert.acknowledged_ms is None
            if waiting and alert.priority == "high":
                unacknowledged[alert.wearer_id, alert.kind] = alert  # only the newest is repeated
            elif waiting and self._announced_within(alert, self._quiet_ms):
                continue
            elif waiting and alert.held:
                self._repeat(alert)
            elif not alert.active:
                del self._alerts[alert.id]
        for alert in unacknowledged.values():
            if not self._announced_within(alert, self._repeat_ms):
                self._repeat(alert)

    def _of(self, owner: Owner | None) -> list[StoredAlert]:
        wearer_id = None if owner is None else owner.id
        return [alert for alert in self._alerts.values() if alert.wearer_id == wearer_id]

    def _active(self, owner: Owner | None, kind: str | None, subject: str) -> list[StoredAlert]:
        return [
            alert
            for alert in self._of(owner)
            if alert.active and alert.subject == subject and kind in (None, alert.kind)
        ]

    def _raise(self, owner: Owner | None, alert: Alert, subject: str) -> None:
        now_ms = self._now_ms()
        earlier = next((old for old in self._of(owner) if self._recurs(old, alert)), None)
        if earlier is None:
            self._last_id += 1
        stored = StoredAlert(
            id=earlier.id if earlier else self._last_id,
            count=earlier.count + 1 if earlier else 1,
            wearer_id=owner.id if owner else None,
            wearer=owner.name if owner else None,
            subject=subject,
            kind=alert.kind,
            priority=alert.priority,
            category=alert.category,
            message=alert.message,
            evidence=alert.evidence,
            lasting=alert.lasting,
            onset_ms=alert.onset_ms,
            time_ms=alert.time_ms,
            raised_ms=now_ms,
            announced_ms=earlier.announced_ms if earlier else now_ms,
            held=earlier is not None,
        )
        self._change("held" if earlier else "raised", stored)

    def _recurs(self, old: StoredAlert, new: Alert) -> bool:
        """Whether ``new`` is one more occurrence of ``old``. A high alert never is."""
        return (
            (old.kind, old.priority) == (new.kind, new.priority)
            and new.priority != "high"
            and not old.active
            and old.acknowledged_ms is None
            and (old.held or self._announced_within(old, self._quiet_ms))
        )

    def _announced_within(self, alert: StoredAlert, period_ms: int) -> bool:
        # A clock that was set back must not silence anything.
        return 0 <= self._now_ms() - alert.announced_ms < period_ms

    def _repeat(self, alert: StoredAlert) -> None:
        self._change("repeated", replace(alert, announced_ms=self._now_ms(), held=False))

    def _change(self, change: Change, alert: StoredAlert) -> None:
        self._alerts[alert.id] = alert
        self._report(AlertEvent(change, alert))
