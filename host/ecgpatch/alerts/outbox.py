"""Pending deliveries to notifiers. Each is saved, and retried until it succeeds."""

import asyncio
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal
from uuid import uuid4

from ecgpatch.alerts import technical, threads, wording
from ecgpatch.alerts.manager import AlertEvent
from ecgpatch.alerts.notifier import Notifier, Tone
from ecgpatch.alerts.tracked import same_condition
from ecgpatch.episode_kinds import PRIORITY_RANKS
from ecgpatch.store.model import Delivery, StoredAlert

_FIRST_RETRY_S = 2.0
_LONGEST_RETRY_S = 60.0


@dataclass
class _Job:
    alert: StoredAlert
    delivery: Delivery
    news: Literal["alert", "resolved"] | None = None
    """What has happened since its message was last put into words."""
    withdrawn: bool = False
    """It would say that a condition is over, and that has come back."""


@dataclass
class _SendQueue:
    """Messages that go to a notifier one at a time, by alert id."""

    jobs: dict[int, _Job] = field(default_factory=dict)
    changed: asyncio.Event = field(default_factory=asyncio.Event)


class Outbox:
    """Each kind of high alert of each wearer has its own queue to each notifier."""

    def __init__(
        self,
        notifiers: Sequence[Notifier],
        tasks: asyncio.TaskGroup,
        *,
        describe: Callable[[StoredAlert], str],
        save: Callable[[int, Delivery], None],
    ) -> None:
        self._notifiers = {notifier.name: notifier for notifier in notifiers}
        self._tasks = tasks
        self._describe = describe
        self._save = save
        self._queues: dict[Hashable, _SendQueue] = {}

    def resume(self, alerts: Iterable[StoredAlert]) -> None:
        """Take up what an earlier monitor left undelivered."""
        for alert in alerts:
            for delivery in alert.deliveries:
                if delivery.state != "delivered" and delivery.notifier in self._notifiers:
                    self._queue(alert, replace(delivery, id=delivery.id or uuid4().hex))

    def take(self, event: AlertEvent) -> None:
        """A message that is still waiting is brought up to date, so repeats never pile up."""
        alert, resolved = event.alert, event.change == "resolved"
        if event.change == "raised" and alert.active:
            self._withdraw_resolutions(alert)
        for name, notifier in self._notifiers.items():
            queue = self._queues.get(_queue_key(name, alert))
            job = queue.jobs.get(alert.id) if queue else None
            if job is None:
                if _is_for(notifier, event):
                    self._queue(alert, Delivery(name, id=uuid4().hex, resolved=resolved))
                continue
            told, job.alert = job.alert, alert
            ending = job.delivery.resolved or job.news == "resolved"
            same = event.change == "repeated" and told.count == alert.count and not ending
            if (_is_for(notifier, event) and not same) or (ending and alert.active):
                job.news = "resolved" if resolved else "alert"

    def _withdraw_resolutions(self, alert: StoredAlert) -> None:
        for job in (job for queue in self._queues.values() for job in queue.jobs.values()):
            if job.alert.id != alert.id and same_condition(job.alert, alert):
                job.news = None if job.news == "resolved" else job.news
                job.withdrawn = job.delivery.resolved and job.news is None

    def _queue(self, alert: StoredAlert, delivery: Delivery) -> None:
        key = _queue_key(delivery.notifier, alert)
        if key not in self._queues:
            self._queues[key] = _SendQueue()
            self._tasks.create_task(self._serve(self._notifiers[delivery.notifier], key))
        self._queues[key].jobs[alert.id] = _Job(alert, delivery)
        self._queues[key].changed.set()
        self._save(alert.id, delivery)

    async def _serve(self, notifier: Notifier, key: Hashable) -> None:
        queue, retry_s = self._queues[key], _FIRST_RETRY_S
        while queue.jobs:
            queue.changed.clear()
            job = min(queue.jobs.values(), key=_turn)
            if await self._attempt(notifier, job):
                retry_s = _FIRST_RETRY_S
                del queue.jobs[job.alert.id]
                if job.news:
                    resolved = job.news == "resolved"
                    self._queue(
                        job.alert, Delivery(notifier.name, id=uuid4().hex, resolved=resolved)
                    )
                continue
            try:
                await asyncio.wait_for(queue.changed.wait(), retry_s)
            except TimeoutError:
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
        del self._queues[key]

    async def _attempt(self, notifier: Notifier, job: _Job) -> bool:
        if job.withdrawn and not job.news:
            self._save(job.alert.id, Delivery(notifier.name, "delivered"))  # its alarm was
            return True
        if job.news:
            # An alarm that never arrived is still sent as one, and says when it cleared.
            resolved = job.delivery.resolved and job.news == "resolved"
            job.delivery, job.news = replace(job.delivery, id=uuid4().hex, resolved=resolved), None
        alert, delivery = job.alert, job.delivery
        tone: Tone = "resolved" if delivery.resolved else alert.priority
        title, body = wording.title(alert, resolved=delivery.resolved), self._describe(alert)
        if notifier.escalates and alert.acknowledged_ms is None and not delivery.resolved:
            body = f"Nobody has acknowledged this. {body}"
        error = await threads.attempt(partial(notifier.send, title, body, tone, delivery.id or ""))
        job.delivery = replace(
            delivery,
            state="delivered" if error is None else "failing",
            failures=delivery.failures + (error is not None),
            error=error,
        )
        self._save(alert.id, job.delivery)
        return error is None


def _is_for(notifier: Notifier, event: AlertEvent) -> bool:
    alert, name = event.alert, notifier.name
    if event.change == "resolved":
        return any(delivery.notifier == name for delivery in alert.deliveries)
    about_itself = (alert.kind, alert.subject) == (technical.DELIVERY_FAILED, name)
    if about_itself or not notifier.wants(alert.priority):
        return False
    if notifier.escalates:
        return name in event.escalated_to and (event.notifies or event.change == "escalated")
    return event.notifies


def _turn(job: _Job) -> tuple[int, bool, int]:
    """The least tried goes first, so a message that is always refused blocks no other."""
    return job.delivery.failures, job.delivery.resolved, PRIORITY_RANKS[job.alert.priority]


def _queue_key(notifier: str, alert: StoredAlert) -> Hashable:
    return (notifier, alert.wearer_id, alert.kind) if alert.priority == "high" else notifier
