"""Joins the alert manager to the store, the notifiers and the people who answer."""

import asyncio
from collections.abc import Callable, Collection
from functools import partial

from ecgpatch.alerts import technical
from ecgpatch.alerts.manager import AlertEvent, AlertManager
from ecgpatch.alerts.outbox import Outbox
from ecgpatch.monitor.clock import Clock
from ecgpatch.monitor.settings import Settings
from ecgpatch.monitor.store_worker import StoreWorker
from ecgpatch.store import Delivery, StoredAlert
from ecgpatch.store.model import Response
from ecgpatch.store.roster import Roster
from ecgpatch.store.writer import Writer


class AlertDesk:
    def __init__(
        self,
        last_id: int,
        settings: Settings,
        store: StoreWorker,
        clock: Clock,
        tasks: asyncio.TaskGroup,
        *,
        describe: Callable[[StoredAlert], str],
        on_alert: Callable[[AlertEvent], None],
    ) -> None:
        self._settings = settings
        self._store = store
        self._clock = clock
        self._on_alert = on_alert
        self.manager = AlertManager(last_id, settings.timing(), clock, self._alert_changed)
        self._outbox = Outbox(
            [each.notifier() for each in settings.notifiers],
            tasks,
            describe=describe,
            save=self._delivery_changed,
        )
        self._inherited: list[StoredAlert] = []
        self._unsaved: dict[int, StoredAlert] = {}
        self._last_response = 0

    def inherit(self, writer: Writer, roster: Roster) -> None:
        """Take up what the last monitor left. A simulation takes only its own wearers' alerts."""
        settings = self._settings
        names = {own.name for own in settings.wearers}
        since_ms = self._clock.now_ms() - settings.timing().quiet_ms
        for alert in sorted(writer.settling_alerts(since_ms), key=lambda alert: alert.id):
            if settings.simulated and alert.wearer not in names:
                continue
            member = roster.members.get(alert.wearer_id or 0)
            left = member and member.admission in (None, "simulated") and member.name not in names
            self.manager.inherit(alert, writer.responses(alert.id), dormant=bool(left))
            self._inherited.append(alert)

    def resume(self) -> None:
        """Send what was left undelivered, and end the alerts that can no longer end themselves."""
        self._outbox.resume(self._inherited)
        notifiers = {notifier.name for notifier in self._settings.notifiers}
        for alert in self.manager.active(None):
            removed = alert.kind == technical.DELIVERY_FAILED and alert.subject not in notifiers
            if removed or alert.kind in (technical.HEARTBEAT_FAILED, technical.DASHBOARD_DOWN):
                self.manager.resolve(None, alert.kind, alert.subject, recovered=False)
        self._inherited.clear()

    def tick(self, watched_ids: Collection[int]) -> None:
        self.manager.dismiss_all_but(watched_ids)
        self.manager.tick()
        if self._store.idle:
            self._unsaved.clear()

    def alerts(self) -> list[StoredAlert]:
        """Those that may be newer than the store's."""
        return list((self._unsaved | {each.id: each for each in self.manager.alerts()}).values())

    def respond(self, alert: StoredAlert, by: str, minutes: float | None = None) -> StoredAlert:
        """Acknowledge an alert, or silence it, whether or not the store works."""
        response = Response.to(alert, self._clock.now_ms(), by, minutes)
        before = next((each for each in self.alerts() if each.id == alert.id), alert)
        if response.applied_to(before) == before:
            return before
        after = self.manager.respond(response)
        if after is None:
            self._save(after := response.applied_to(before))
        self._store.write(response, lambda writer: writer.save_response(response))
        return after

    async def take_stored_responses(self) -> None:
        """Those that other programs have given to the store."""
        if self._settings.simulated and not self.manager.alerts():
            return
        for number, response in (await self._store.read(Writer.pending_responses)).items():
            if number > self._last_response:
                self._last_response = number
                if self.manager.respond(response) or not self._settings.simulated:
                    self._mark_applied(number)

    def _mark_applied(self, number: int) -> None:
        self._store.write(("applied", number), lambda writer: writer.mark_applied(number))

    def _save(self, alert: StoredAlert) -> None:
        self._unsaved[alert.id] = alert
        saving = partial(Writer.save_alert, alert=alert, last_response=self._last_response)
        self._store.write(("alert", alert.id, alert.count), saving)

    def _alert_changed(self, event: AlertEvent) -> None:
        self._save(event.alert)
        self._outbox.take(event)
        self._on_alert(event)

    def _delivery_changed(self, alert_id: int, delivery: Delivery) -> None:
        name = delivery.notifier
        self._store.write(
            ("delivery", alert_id, name), lambda writer: writer.save_delivery(alert_id, delivery)
        )
        self.manager.note_delivery(alert_id, delivery)
        if delivery.state == "failing":
            alert = technical.delivery_failed(name, delivery.error or "", self._clock.now_ms())
            self.manager.ensure(None, alert, name)
        elif delivery.state == "delivered" and delivery.id is not None:  # and not withdrawn
            self.manager.resolve(None, technical.DELIVERY_FAILED, name)
