"""The monitor: a task for each device, around one store, one alert manager and one outbox."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import partial
from itertools import count
from zoneinfo import ZoneInfo

from ecgpatch.alerts import technical, wording
from ecgpatch.alerts.manager import AlertEvent, AlertManager
from ecgpatch.alerts.notifier import Notifier
from ecgpatch.alerts.outbox import Outbox
from ecgpatch.link.model import LiveEcg
from ecgpatch.link.radio import Radio
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.device_task import DeviceTask
from ecgpatch.monitor.patch import PatchSource
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import Settings
from ecgpatch.monitor.store_worker import StoreWorker
from ecgpatch.store import Delivery, StoredAlert, StoreError
from ecgpatch.store.writer import Writer

_TICK_S = 1.0


class Monitor:
    """Make it inside the event loop, and run it once. It has the writer to itself until then."""

    def __init__(
        self,
        writer: Writer,
        settings: Settings,
        radio: Radio,
        on_alert: Callable[[AlertEvent], None] = lambda _: None,
    ) -> None:
        """``on_alert`` is called in the event loop, before the store has the change."""
        self._settings = settings
        self._radio = radio
        self._on_alert = on_alert
        self._store = StoreWorker(writer, self._store_outcome)
        self._executor = ThreadPoolExecutor(1, "validation")
        self._tasks = asyncio.TaskGroup()
        writer.commit([self._register_wearers])
        self._wearers = {wearer.id: wearer for wearer in writer.wearers()}
        last_boot_id, last_alert_id = writer.last_ids()
        quiet_ms = round(1000 * settings.alerts.quiet_s)
        self._inherited = writer.settling_alerts(self.now_ms() - quiet_ms)
        # The alerts of wearers who are not monitored notify nobody.
        watched = {None, *(wearer.id for wearer in self._wearers.values() if wearer.watched)}
        self._alerts = AlertManager(
            [alert for alert in self._inherited if alert.wearer_id in watched],
            last_alert_id,
            repeat_ms=round(1000 * settings.alerts.repeat_s),
            quiet_ms=quiet_ms,
            now_ms=self.now_ms,
            report=self._alert_changed,
        )
        self._outbox = Outbox(
            [Notifier(n.name, n.url.get_secret_value(), n.priority) for n in settings.notifiers],
            self._tasks,
            describe=self.describe,
            save=self._delivery_changed,
        )
        services = Services(self._store, self._alerts, self.now_ms, count(last_boot_id + 1))
        self.device_tasks: dict[int, DeviceTask] = {}
        """By wearer id."""
        for own in settings.wearers:
            wearer = writer.wearer(own.name)
            evaluators = [AlertEvaluator.restore(writer, boot) for boot in writer.boots(wearer.id)]
            self.device_tasks[wearer.id] = DeviceTask(
                wearer, evaluators, own, settings, radio, services, self._executor
            )

    async def run(self) -> None:
        """Until it is cancelled."""
        try:
            async with self._tasks as tasks:
                self._outbox.resume(reversed(self._inherited))
                self._clear_removed_notifiers()
                tasks.create_task(self._store.run())
                tasks.create_task(self._tick())
                tasks.create_task(self._poll_acknowledgements())
                for task in self.device_tasks.values():
                    tasks.create_task(task.run())
        finally:
            self._executor.shutdown(wait=False, cancel_futures=True)
            self._store.close()

    async def settled(self) -> None:
        """Wait until all that has arrived is stored, evaluated and validated."""
        for task in self.device_tasks.values():
            await task.settled()
        await self._store.committed()

    @asynccontextmanager
    async def live(self, wearer_id: int) -> AsyncIterator[asyncio.Queue[LiveEcg]]:
        """ECG as it is measured, on the epoch's clock. Without a patch the queue stays empty."""
        task = self.device_tasks.get(wearer_id)
        if task is not None and isinstance(task.source, PatchSource):
            with task.source.view() as viewer:
                yield viewer
        else:
            yield asyncio.Queue()

    def now_ms(self) -> int:
        return round(1000 * self._radio.now().timestamp())

    def describe(self, alert: StoredAlert) -> str:
        """What happened and when, in the wearer's time zone."""
        wearer = self._wearers.get(alert.wearer_id or 0)
        zone = ZoneInfo(wearer.time_zone if wearer else self._settings.time_zone)
        return wording.body(alert, self.now_ms(), zone)

    def _register_wearers(self, writer: Writer) -> None:
        writer.unwatch_all()
        for own in self._settings.wearers:
            writer.watch(own.name, own.device, own.kind, self._settings.zone_of(own))
        writer.clear_unwatched(self.now_ms())

    def _clear_removed_notifiers(self) -> None:
        """End the alerts about notifiers that have left the settings."""
        notifiers = {notifier.name for notifier in self._settings.notifiers}
        for alert in self._inherited:
            if alert.kind == technical.DELIVERY_FAILED and alert.subject not in notifiers:
                self._alerts.resolve(None, alert.kind, alert.subject)

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            self._alerts.tick()
            for task in self.device_tasks.values():
                task.health.tick()

    async def _poll_acknowledgements(self) -> None:
        while True:
            if alert_ids := self._alerts.unacknowledged_ids():
                query = partial(Writer.acknowledgements, alert_ids=alert_ids)
                for acknowledgement in await self._store.read(query):
                    self._alerts.acknowledged(*acknowledgement)
            await asyncio.sleep(_TICK_S)

    def _alert_changed(self, event: AlertEvent) -> None:
        alert = event.alert
        self._store.write(("alert", alert.id, alert.count), lambda writer: writer.save_alert(alert))
        self._outbox.take(event)
        self._on_alert(event)

    def _delivery_changed(self, alert_id: int, delivery: Delivery) -> None:
        name = delivery.notifier
        self._store.write(
            ("delivery", alert_id, name), lambda writer: writer.save_delivery(alert_id, delivery)
        )
        if delivery.state == "failing":
            alert = technical.delivery_failed(name, delivery.error or "", self.now_ms())
            self._alerts.ensure(None, alert, name)
        elif delivery.state == "delivered":
            self._alerts.resolve(None, technical.DELIVERY_FAILED, name)

    def _store_outcome(self, error: StoreError | None) -> None:
        if error is None:
            self._alerts.resolve(None, technical.STORE_FAILING)
        else:
            self._alerts.ensure(None, technical.store_failing(str(error), self.now_ms()))
