"""Pending deliveries to notifiers. Each is saved, and retried until it succeeds."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from threading import Thread
from typing import ParamSpec, TypeVar

from ecgpatch.alerts import technical, wording
from ecgpatch.alerts.manager import AlertEvent
from ecgpatch.alerts.notifier import Notifier
from ecgpatch.store.model import Delivery, StoredAlert

_FIRST_RETRY_S = 2.0
_LONGEST_RETRY_S = 60.0
_SEND_TIMEOUT_S = 60.0
_P = ParamSpec("_P")
_T = TypeVar("_T")


@dataclass
class _Job:
    alert: StoredAlert
    delivery: Delivery


@dataclass
class _SendQueue:
    """Messages that go to a notifier one at a time, by alert id."""

    jobs: dict[int, _Job] = field(default_factory=dict)
    changed: asyncio.Event = field(default_factory=asyncio.Event)


class Outbox:
    """Each wearer's high alerts have their own queue to each notifier, so they never wait."""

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
        self._queues: dict[tuple[str, bool, int | None], _SendQueue] = {}

    def resume(self, alerts: Iterable[StoredAlert]) -> None:
        """Take up what an earlier monitor left undelivered."""
        for alert in alerts:
            for delivery in alert.deliveries:
                if delivery.state != "delivered" and delivery.notifier in self._notifiers:
                    self._queue(_Job(alert, delivery))

    def take(self, event: AlertEvent) -> None:
        """A message that is still waiting is brought up to date, so repeats never pile up."""
        alert = event.alert
        for name, notifier in self._notifiers.items():
            queue = self._queues.get(_queue_key(name, alert))
            about_itself = (alert.kind, alert.subject) == (technical.DELIVERY_FAILED, name)
            if queue is not None and alert.id in queue.jobs:
                queue.jobs[alert.id].alert = alert
            elif event.notifies and notifier.wants(alert.priority) and not about_itself:
                self._queue(_Job(alert, Delivery(name)))
                self._save(alert.id, Delivery(name))

    def _queue(self, job: _Job) -> None:
        name = job.delivery.notifier
        key = _queue_key(name, job.alert)
        if key not in self._queues:
            self._queues[key] = _SendQueue()
            self._tasks.create_task(self._serve(self._notifiers[name], self._queues[key]))
        self._queues[key].jobs[job.alert.id] = job
        self._queues[key].changed.set()

    async def _serve(self, notifier: Notifier, queue: _SendQueue) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            queue.changed.clear()
            if not queue.jobs:
                await queue.changed.wait()
            # The least tried goes first, so a message that is always refused blocks no other.
            job = min(queue.jobs.values(), key=lambda job: job.delivery.failures)
            if await self._attempt(notifier, job):
                del queue.jobs[job.alert.id]
                retry_s = _FIRST_RETRY_S
                continue
            try:
                await asyncio.wait_for(queue.changed.wait(), retry_s)
            except TimeoutError:
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    async def _attempt(self, notifier: Notifier, job: _Job) -> bool:
        message = wording.title(job.alert), self._describe(job.alert), job.alert.priority
        sending = asyncio.get_running_loop().run_in_executor(_OwnThreads(), notifier.send, *message)
        try:
            error = await asyncio.wait_for(sending, _SEND_TIMEOUT_S)
        except TimeoutError:
            error = "it did not answer"
        except Exception as failure:  # noqa: BLE001 - from any plugin; its text may quote the URL
            error = f"sending raised {type(failure).__name__}"
        job.delivery = replace(
            job.delivery,
            state="delivered" if error is None else "failing",
            failures=job.delivery.failures + (error is not None),
            error=error,
        )
        self._save(job.alert.id, job.delivery)
        return error is None


def _queue_key(notifier: str, alert: StoredAlert) -> tuple[str, bool, int | None]:
    high = alert.priority == "high"
    return notifier, high, alert.wearer_id if high else None


class _OwnThreads(Executor):
    """A pool could be filled by stuck notifiers, and would keep the process from ending."""

    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        outcome: Future[_T] = Future()
        outcome.set_running_or_notify_cancel()

        def run() -> None:
            try:
                outcome.set_result(fn(*args, **kwargs))
            except Exception as error:  # noqa: BLE001 - it goes to the caller
                outcome.set_exception(error)

        Thread(target=run, daemon=True).start()
        return outcome
