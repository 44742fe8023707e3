"""One alert as the manager holds it, with its timers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

from ecgpatch.alerts.model import Alert
from ecgpatch.episode_kinds import alert_severity
from ecgpatch.store.model import Response, StoredAlert

_LONG_AGO_MS = 1 << 40


@dataclass(frozen=True, slots=True, kw_only=True)
class Timing:
    repeat_ms: int
    quiet_ms: int
    high_acknowledgement_ms: int
    acknowledgement_ms: int
    escalations_ms: Mapping[str, int] = field(default_factory=dict)
    """By notifier, how long an alert goes unanswered before it is sent there."""

    def acknowledged_for_ms(self, alert: StoredAlert) -> int:
        high = alert.priority == "high"
        return self.high_acknowledgement_ms if high else self.acknowledgement_ms


class Clock(Protocol):
    def now_ms(self) -> int: ...
    def steady_ms(self) -> int: ...


@dataclass(slots=True, kw_only=True)
class TrackedAlert:
    """An alert, and its timers on the steady clock."""

    alert: StoredAlert
    announced_ms: int
    unanswered_ms: int
    """Since when it has waited for a person."""
    size: float
    """The severity that people were told of. Anything larger is another alert."""
    told_active: bool
    """Whether the last that people heard is that the condition goes on."""
    acknowledged_ms: int = 0
    silence_ends_ms: int = 0
    cleared_ms: int = 0
    escalated_to: frozenset[str] = frozenset()
    dormant: bool = False
    """It was left by a wearer who is no longer in the settings, and calls nobody."""

    @property
    def unacknowledged(self) -> bool:
        return self.alert.acknowledged_ms is None

    @property
    def silenced(self) -> bool:
        return self.alert.silenced_until_ms is not None

    @classmethod
    def resume(
        cls, alert: StoredAlert, responses: Sequence[Response], timing: Timing, clock: Clock
    ) -> Self:
        """Set the timers from the dates that an earlier monitor stored."""
        now_ms, steady_ms = clock.now_ms(), clock.steady_ms()

        def steady(time_ms: int) -> int:
            # A time in the future shows that the clock was set back, so the wait counts as over.
            return steady_ms - (now_ms - time_ms if time_ms <= now_ms else _LONG_AGO_MS)

        unanswered_ms = alert.raised_ms
        for last in responses[-1:]:
            lasts_ms = last.silence_ms
            lasts_ms = timing.acknowledged_for_ms(alert) if lasts_ms is None else lasts_ms
            unanswered_ms = min(last.time_ms + lasts_ms, alert.announced_ms)
        silence_ms = (alert.silenced_until_ms or 0) - now_ms if alert.announced_ms <= now_ms else 0
        answered = alert.acknowledged_ms is not None
        return cls(
            alert=alert,
            announced_ms=steady(alert.announced_ms),
            unanswered_ms=steady(unanswered_ms),
            size=size_of(alert),
            told_active=alert.active and not alert.held,
            acknowledged_ms=steady(alert.acknowledged_ms or 0),
            silence_ends_ms=steady_ms + silence_ms,
            escalated_to=frozenset(each.notifier for each in alert.deliveries if not answered),
        )


def same_condition(one: StoredAlert, other: StoredAlert) -> bool:
    """A wearer's subjects are boots, and a condition outlasts those."""
    same_subject = one.wearer_id is not None or one.subject == other.subject
    return same_subject and (one.wearer_id, one.kind) == (other.wearer_id, other.kind)


def size_of(alert: Alert | StoredAlert) -> float:
    return alert_severity(alert.kind, alert.priority, alert.evidence, 0).size
