"""The life of alerts: raised, held back, repeated, escalated, answered and cleared.

The manager keeps its state in memory and does no I/O, so an alarm sounds even if the store fails.
Every wait is timed on the steady clock. The wall clock only dates things (docs/alerts.md).
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from ecgpatch.alerts import technical
from ecgpatch.alerts.model import OUTCOME_UNKNOWN, Alert, AlertChange, Cleared, OutcomeUnknown
from ecgpatch.alerts.tracked import Clock, Timing, TrackedAlert, same_condition, size_of
from ecgpatch.store.model import Delivery, Response, StoredAlert

Change = Literal[
    "raised", "held", "repeated", "amended", "expired", "escalated",
    "acknowledged", "silenced", "cleared", "resolved", "updated",
]  # fmt: skip

# A condition that has come back must stay away this long before people are told that it is over.
_SETTLE_MS = 120_000


@dataclass(frozen=True, slots=True)
class AlertEvent:
    change: Change
    alert: StoredAlert
    escalated_to: frozenset[str] = frozenset()
    """The notifiers of escalations that this event is for."""

    @property
    def notifies(self) -> bool:
        """Whether it calls people to the alert."""
        return self.change in ("raised", "repeated", "amended", "expired")


class Owner(Protocol):
    """The wearer whom an alert is about."""

    @property
    def id(self) -> int: ...
    @property
    def name(self) -> str: ...


class AlertManager:
    """Holds the alerts that something may still happen to, and reports each change."""

    def __init__(
        self, last_id: int, timing: Timing, clock: Clock, report: Callable[[AlertEvent], None]
    ) -> None:
        self._entries: dict[int, TrackedAlert] = {}
        self._last_id = last_id
        self._timing = timing
        self._clock = clock
        self._report = report

    def inherit(
        self, alert: StoredAlert, responses: Sequence[Response] = (), *, dormant: bool = False
    ) -> None:
        """Take up an earlier monitor's alert. Call it in order of id."""
        self._entries[alert.id] = TrackedAlert.resume(alert, responses, self._timing, self._clock)
        self._entries[alert.id].dormant = dormant

    def alerts(self) -> list[StoredAlert]:
        return [entry.alert for entry in self._entries.values()]

    def active(self, owner: Owner | None) -> list[StoredAlert]:
        return [entry.alert for entry in self._of(owner) if entry.alert.active]

    def apply(
        self,
        owner: Owner | None,
        change: AlertChange,
        subject: str = "",
        epoch_ms: Callable[[int], int] | None = None,
    ) -> None:
        """Apply a rule's change. It bears on earlier alerts of its kind, but not on later ones.

        With ``epoch_ms`` the change is on a boot's clock, which that function maps to the epoch.
        """
        at_ms = change.onset_ms if isinstance(change, Alert) else change.time_ms
        dated_ms = epoch_ms(at_ms) if epoch_ms else at_ms

        def is_earlier(alert: StoredAlert) -> bool:
            if epoch_ms is None:
                return True
            if alert.boot_onset_ms is None:
                return alert.onset_ms <= dated_ms
            return alert.boot_onset_ms <= at_ms

        earlier = [e for e in self._active(owner, change.kind, subject) if is_earlier(e.alert)]
        if isinstance(change, Alert):
            if epoch_ms:
                change = replace(change, onset_ms=dated_ms, time_ms=epoch_ms(change.time_ms))
            self._raise(owner, change, subject, at_ms if epoch_ms else None, earlier)
            return
        for entry in earlier:
            if isinstance(change, Cleared):
                self._clear(entry, dated_ms, recovered=change.recovered)
            else:
                self._amend(entry, change)

    def ensure(self, owner: Owner | None, alert: Alert, subject: str = "") -> None:
        """Raise an alert unless its condition is already known."""
        if not self._active(owner, alert.kind, subject):
            self._raise(owner, alert, subject, None, [])

    def resolve(
        self, owner: Owner | None, kind: str, subject: str = "", *, recovered: bool = True
    ) -> None:
        """End a condition now. People hear that it is over only if it has ``recovered``."""
        for entry in self._active(owner, kind, subject):
            self._clear(entry, self._clock.now_ms(), recovered=recovered)

    def lose_sight(self, owner: Owner, cause: str, subject: str | None = None) -> None:
        """Say of the high alerts that go on, of one subject or all, that the outcome is unknown."""
        for entry in self._of(owner):
            alert = entry.alert
            known = alert.active and OUTCOME_UNKNOWN not in alert.message
            if known and alert.priority == "high" and subject in (None, alert.subject):
                self._amend(entry, OutcomeUnknown(alert.kind, self._clock.now_ms(), cause))

    def regain_sight(
        self, owner: Owner, cause: str, subject: str = "", kind: str | None = None
    ) -> None:
        """Take back what ``lose_sight`` said for this cause, of one condition or of all."""
        for entry in self._of(owner) if kind is None else self._active(owner, kind, subject):
            message = entry.alert.message.removesuffix(OUTCOME_UNKNOWN + cause)
            if message != entry.alert.message:
                self._change("updated", entry, replace(entry.alert, message=message))

    def dismiss_all_but(self, watched_ids: Collection[int]) -> None:
        """No word will come of others' conditions. What nobody has seen of a heart stays open."""
        for entry in self._entries.values():
            alert = entry.alert
            absent = alert.wearer_id is not None and alert.wearer_id not in watched_ids
            entry.dormant &= absent
            unseen = alert.category != "technical" and entry.unacknowledged
            if absent and alert.active and not unseen:
                self._clear(entry, self._clock.now_ms(), recovered=False)

    def respond(self, response: Response) -> StoredAlert | None:
        """Take an acknowledgement or a silence. Returns the alert, if it is one of these."""
        entry = self._entries.get(response.alert_id)
        if entry is None:
            return None
        after = response.applied_to(entry.alert)
        steady_ms = self._clock.steady_ms()
        if after == entry.alert:
            # The store may hold a response that does not apply, and is put right.
            self._change("updated", entry, after)
        elif response.silence_ms is None:
            entry.acknowledged_ms, entry.escalated_to = steady_ms, frozenset()
            self._change("acknowledged", entry, after)
        elif response.silence_ms:
            entry.silence_ends_ms = steady_ms + response.silence_ms
            self._change("silenced", entry, after)
        else:
            self._end_silence(entry)
        return entry.alert

    def note_delivery(self, alert_id: int, delivery: Delivery) -> None:
        if entry := self._entries.get(alert_id):
            latest = {each.notifier: each for each in (*entry.alert.deliveries, delivery)}
            entry.alert = replace(entry.alert, deliveries=tuple(latest.values()))

    def clock_stepped(self, step_ms: int) -> None:
        """A silence keeps its length, so the date of its end moves."""
        for entry in self._entries.values():
            if (until_ms := entry.alert.silenced_until_ms) is not None:
                moved = replace(entry.alert, silenced_until_ms=until_ms + step_ms)
                self._change("updated", entry, moved)

    def tick(self) -> None:
        """Send what is due, and forget what is settled."""
        newest_high: dict[tuple[int | None, str], TrackedAlert] = {}
        for entry in list(self._entries.values()):
            if not entry.dormant:
                self._run_timers(entry)
            alert = entry.alert
            if alert.priority == "high" and entry.unacknowledged:
                if not self._is_overtaken(entry):
                    newest_high[alert.wearer_id, alert.kind] = entry
            elif self._is_settled(entry):
                del self._entries[alert.id]
        for entry in newest_high.values():
            if not (entry.dormant or entry.silenced):
                if self._since(entry.announced_ms) >= self._timing.repeat_ms:
                    self._announce("repeated", entry, entry.alert)
                self._escalate(entry)

    def _run_timers(self, entry: TrackedAlert) -> None:
        timing = self._timing
        if entry.silenced and self._since(entry.silence_ends_ms) >= 0:
            self._end_silence(entry)
        if self._since(entry.cleared_ms) >= _SETTLE_MS:
            self._tell_recovery(entry)
        alert = entry.alert
        if entry.silenced:
            return
        if not entry.unacknowledged:
            lasts_ms = timing.acknowledged_for_ms(alert)
            if alert.active and self._since(entry.acknowledged_ms) >= lasts_ms:
                self._call_again("expired", entry, alert)
            return
        due = alert.held and self._since(entry.announced_ms) >= timing.quiet_ms
        if due and not self._is_overtaken(entry):
            self._announce("repeated", entry, alert)
        if alert.active and alert.kind in technical.LOSS_OF_MONITORING:
            self._escalate(entry)

    def _is_overtaken(self, entry: TrackedAlert) -> bool:
        """Whether it is over but its condition is back, so that word of it would mislead."""
        return not entry.alert.active and any(
            other.alert.active and same_condition(other.alert, entry.alert)
            for other in self._entries.values()
        )

    def _is_settled(self, entry: TrackedAlert) -> bool:
        if entry.alert.active:
            return False
        may_recur = entry.unacknowledged and self._since(entry.announced_ms) < self._timing.quiet_ms
        owed = entry.told_active or entry.alert.held
        return entry.dormant or not (owed or entry.silenced or may_recur)

    def _of(self, owner: Owner | None) -> list[TrackedAlert]:
        wearer_id = None if owner is None else owner.id
        return [entry for entry in self._entries.values() if entry.alert.wearer_id == wearer_id]

    def _active(self, owner: Owner | None, kind: str, subject: str) -> list[TrackedAlert]:
        return [
            entry
            for entry in self._of(owner)
            if entry.alert.active and (entry.alert.kind, entry.alert.subject) == (kind, subject)
        ]

    def _raise(
        self,
        owner: Owner | None,
        alert: Alert,
        subject: str,
        boot_onset_ms: int | None,
        replaced: Iterable[TrackedAlert],
    ) -> None:
        now_ms, steady_ms = self._clock.now_ms(), self._clock.steady_ms()
        stored = StoredAlert(
            id=self._last_id + 1,
            count=1,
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
            announced_ms=now_ms,
            boot_onset_ms=boot_onset_ms,
        )
        alike = [each for each in self._entries.values() if same_condition(each.alert, stored)]
        waiting = [each for each in alike if each.unacknowledged and each.alert.open]
        entry = next((each for each in reversed(alike) if self._recurs(each, alert)), None)
        for old in replaced:
            self._clear(old, max(alert.onset_ms, old.alert.time_ms), recovered=False)
            entry = None
        for old in alike:
            if old is not entry and not old.alert.active:
                old.told_active = False  # word of its end would now mislead
        if entry is not None:
            self._recur(entry, stored)
            return
        self._last_id += 1
        # Episode after episode must not keep putting the escalation off.
        waiting = [e for e in waiting if e.alert.priority == alert.priority and not e.silenced]
        entry = self._entries[stored.id] = TrackedAlert(
            alert=stored,
            announced_ms=steady_ms,
            unanswered_ms=min((each.unanswered_ms for each in waiting), default=steady_ms),
            escalated_to=frozenset().union(*(each.escalated_to for each in waiting)),
            size=size_of(stored),
            told_active=False,
        )
        self._announce("raised", entry, stored)

    def _recurs(self, entry: TrackedAlert, new: Alert) -> bool:
        """Whether ``new`` is one more occurrence of an alert. A high or a worse one never is."""
        old = entry.alert
        recent = old.held or self._since(entry.announced_ms) < self._timing.quiet_ms
        return (
            old.priority == new.priority != "high"
            and not (old.active or entry.dormant)
            and size_of(new) <= entry.size
            and (entry.silenced or (entry.unacknowledged and recent))
        )

    def _recur(self, entry: TrackedAlert, occurrence: StoredAlert) -> None:
        """It waits, unless people who were told of a recovery need to know that it has ended."""
        old = entry.alert
        alert = replace(
            occurrence,
            id=old.id,
            count=old.count + 1,
            announced_ms=old.announced_ms,
            deliveries=old.deliveries,
            silenced_until_ms=old.silenced_until_ms,
            silenced_by=old.silenced_by,
        )
        if alert.lasting and alert.priority != "low" and not entry.told_active:
            self._announce("raised", entry, alert)
        else:
            self._change("held", entry, replace(alert, held=True))

    def _clear(self, entry: TrackedAlert, time_ms: int, *, recovered: bool) -> None:
        alert = replace(entry.alert, cleared_ms=time_ms)
        entry.cleared_ms = self._clock.steady_ms()
        entry.told_active &= recovered and not entry.dormant
        self._change("cleared", entry, alert)
        if alert.count == 1 or alert.kind in technical.LOSS_OF_LINK:
            self._tell_recovery(entry)

    def _tell_recovery(self, entry: TrackedAlert) -> None:
        may_return_unsaid = entry.silenced and entry.alert.priority != "high"
        if entry.told_active and not (entry.alert.active or may_return_unsaid):
            entry.told_active = False
            self._change("resolved", entry, replace(entry.alert, held=False))

    def _amend(self, entry: TrackedAlert, news: OutcomeUnknown) -> None:
        message = news.amend(entry.alert.message)
        if message != entry.alert.message:
            alert = replace(entry.alert, message=message, silenced_until_ms=None, silenced_by=None)
            self._call_again("updated" if entry.dormant else "amended", entry, alert)

    def _end_silence(self, entry: TrackedAlert) -> None:
        alert = replace(entry.alert, silenced_until_ms=None, silenced_by=None)
        entry.unanswered_ms = self._clock.steady_ms()
        owed = alert.held or alert.active or alert.priority == "high"
        if owed and entry.unacknowledged and not (entry.dormant or self._is_overtaken(entry)):
            self._announce("repeated", entry, alert)
        else:
            self._change("updated", entry, alert)

    def _call_again(self, change: Change, entry: TrackedAlert, alert: StoredAlert) -> None:
        if not entry.unacknowledged or entry.silenced:
            entry.unanswered_ms = self._clock.steady_ms()
        self._announce(change, entry, replace(alert, acknowledged_ms=None, acknowledged_by=None))

    def _escalate(self, entry: TrackedAlert) -> None:
        waited_ms = self._since(entry.unanswered_ms)
        due = {name for name, ms in self._timing.escalations_ms.items() if waited_ms >= ms}
        if further := frozenset(due - entry.escalated_to):
            entry.escalated_to |= further
            self._report(AlertEvent("escalated", entry.alert, further))

    def _announce(self, change: Change, entry: TrackedAlert, alert: StoredAlert) -> None:
        entry.announced_ms, entry.told_active = self._clock.steady_ms(), alert.active
        self._change(change, entry, replace(alert, announced_ms=self._clock.now_ms(), held=False))

    def _change(self, change: Change, entry: TrackedAlert, alert: StoredAlert) -> None:
        entry.alert = alert
        self._report(AlertEvent(change, alert, entry.escalated_to))

    def _since(self, steady_ms: int) -> int:
        return self._clock.steady_ms() - steady_ms
