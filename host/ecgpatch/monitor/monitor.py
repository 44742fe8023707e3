"""The monitor: a task for each device, around one store, one alert manager and one outbox."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, closing
from functools import partial
from itertools import count
from zoneinfo import ZoneInfo

from ecgpatch.alerts import technical, wording
from ecgpatch.alerts.manager import AlertEvent
from ecgpatch.link.model import LiveEcg
from ecgpatch.link.radio import Radio
from ecgpatch.monitor.alert_desk import AlertDesk
from ecgpatch.monitor.clock import Clock
from ecgpatch.monitor.heartbeat import send_heartbeats, tell_systemd
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import Settings
from ecgpatch.monitor.store_worker import StoreWorker
from ecgpatch.monitor.ward import Ward
from ecgpatch.store import StoredAlert, StoreError, Wearer, database
from ecgpatch.store.roster import Roster
from ecgpatch.store.writer import Writer

_TICK_S = 1.0

_logger = logging.getLogger(__name__)


class Monitor:
    """Make it inside the event loop, and run it once. It has the writer to itself until then.

    It only reads the store before it runs, so that a store which cannot be written stops nothing.
    """

    def __init__(
        self,
        writer: Writer,
        settings: Settings,
        radio: Radio,
        on_alert: Callable[[AlertEvent], None] = lambda _: None,
    ) -> None:
        """``on_alert`` is called in the event loop, before the store has the change."""
        self._settings = settings
        self._clock = Clock(lambda: radio.now())
        self._store = StoreWorker(writer, self._store_outcome)
        self._executor = ThreadPoolExecutor(1, "validation")
        self._tasks = asyncio.TaskGroup()
        with ExitStack() as undo:
            self._roster_lock = undo.enter_context(closing(database.claim_roster(writer.path)))
            self.roster = self._register_wearers(writer.roster())
            """As it was at the start."""
            last_boot_id, last_alert_id = writer.last_ids()
            self._desk = AlertDesk(
                last_alert_id,
                settings,
                self._store,
                self._clock,
                self._tasks,
                describe=self.describe,
                on_alert=on_alert,
            )
            self._desk.inherit(writer, self.roster)
            alerts = self._desk.manager
            self.services = Services(self._store, alerts, self._clock, count(last_boot_id + 1))
            self.ward = Ward(settings, radio, self.services, self._tasks, self._executor)
            self._restored = self.ward.restore(writer, self.roster)
            self._cut_off_ms = None if settings.simulated else writer.last_sign_of_life_ms()
            undo.pop_all()

    async def run(self) -> None:
        """Until it is cancelled."""
        try:
            async with self._tasks as tasks:
                self._begin()
                tasks.create_task(self._store.run())
                tasks.create_task(self._tick())
                tasks.create_task(self._follow_store())
                if heartbeat := self._settings.heartbeat:
                    tasks.create_task(send_heartbeats(heartbeat, self._is_well, self.services))
        except asyncio.CancelledError:
            self._mark_running(None)
            raise
        finally:
            self._executor.shutdown(wait=False, cancel_futures=True)
            self._store.close()
            self._roster_lock.close()

    async def settled(self) -> None:
        """Wait until all that has arrived is stored, evaluated and validated."""
        await self.ward.settled()
        await self._store.committed()

    def now_ms(self) -> int:
        return self._clock.now_ms()

    def describe(self, alert: StoredAlert) -> str:
        """What happened and when, in the wearer's time zone."""
        wearer = self.ward.roster.members.get(alert.wearer_id or 0)
        zone = ZoneInfo(wearer.time_zone if wearer else self._settings.time_zone)
        return wording.body(alert, self.now_ms(), zone)

    # What follows, as far as ``silence``, is what the dashboard asks. None of it does any I/O.

    @asynccontextmanager
    async def live(self, wearer_id: int) -> AsyncIterator[asyncio.Queue[LiveEcg]]:
        """ECG as it is measured, on the epoch's clock. Without a patch the queue stays empty."""
        with self.ward.viewers(wearer_id).view() as viewer:
            yield viewer

    def wearers(self) -> list[Wearer]:
        """Those being watched. Only the store knows the state of their data."""
        return [
            Wearer(
                id=member.id,
                name=member.name,
                device=member.device,
                kind=member.kind,
                time_zone=member.time_zone,
                watched=True,
                status=self.ward.device_tasks[member.id].health.status,
                span_ms=None,
                open_episodes=(),
                validation={"verified": 0, "mismatched": 0, "unverifiable": 0, "pending": 0},
            )
            for member in self.ward.watched.values()
        ]

    def silent_s(self, wearer_id: int) -> float:
        """Since the device was last heard. For an earlier run, only the wall clock can tell."""
        health = self.ward.device_tasks[wearer_id].health
        if health.ever_heard or health.status.heard_ms is None:
            return health.silent_s
        return max(health.silent_s, (self.now_ms() - health.status.heard_ms) / 1000)

    def alerts(self) -> list[StoredAlert]:
        return self._desk.alerts()

    def acknowledge(self, alert: StoredAlert, by: str) -> StoredAlert:
        return self._desk.respond(alert, by)

    def silence(self, alert: StoredAlert, minutes: float, by: str) -> StoredAlert:
        return self._desk.respond(alert, by, minutes)

    def _register_wearers(self, roster: Roster) -> Roster:
        settings = self._settings
        listed = [(w.name, w.device, w.kind, settings.zone_of(w)) for w in settings.wearers]
        if settings.simulated:
            for entry in listed:
                roster.add_simulated(*entry)
            return roster
        before = [member for member in roster.members.values() if member.present]
        for member in roster.follow_settings(listed, self.now_ms()):
            _logger.warning(
                "%s is listed with %s, but `ecgpatch wearers` has since %s; that stands.",
                member.name,
                member.listed_device,
                f"given them {member.device}" if member.present else "discharged them",
            )
        for member in before:
            if not roster.members[member.id].present:
                why = "the settings give their device away" if member.admission else "not listed"
                _logger.warning("%s is NO LONGER WATCHED: %s.", member.name, why)
        return roster

    def _begin(self) -> None:
        roster = self.roster
        saved = Roster(roster.members.values(), roster.handovers, 0)
        self._store.write("disconnect", Writer.disconnect_all)
        self._store.write("roster", lambda writer: writer.save_roster(saved))
        self._mark_running(self.now_ms())
        self.ward.follow(roster, self._restored)
        self._desk.resume()
        self._desk.manager.dismiss_all_but(self.ward.watched)
        if self._cut_off_ms is not None:
            alert = technical.monitor_restarted(self._cut_off_ms, self.now_ms())
            self._desk.manager.apply(None, alert)
        tell_systemd("READY=1")

    def _mark_running(self, started_ms: int | None) -> None:
        if not self._settings.simulated:
            self._store.write("running", lambda writer: writer.mark_running(started_ms))

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            if step_ms := self._clock.step_ms():
                self.ward.clock_stepped(step_ms)
                self._desk.manager.clock_stepped(step_ms)
                self._desk.manager.apply(None, technical.clock_stepped(step_ms, self.now_ms()))
            self._desk.tick(self.ward.watched)
            self.ward.tick()
            # While the store fails, alarms are still ruled on, and a restart would lose the rest.
            ruling = self.ward.hears_anyone if self._store.failing else self.ward.rules_on_records
            if ruling:
                tell_systemd("WATCHDOG=1")

    def _is_well(self) -> bool:
        return self.ward.rules_on_records and not self._store.failing

    async def _follow_store(self) -> None:
        """Take up what other programs write: responses to alerts, and changes of wearer."""
        await self._store.committed()
        self._roster_lock.close()
        seen = None
        while True:
            await self._desk.take_stored_responses()
            if not self._settings.simulated:
                changes = await self._store.read(Writer.outside_changes)
                if changes != seen:
                    seen, roster = changes, await self._store.read(Writer.roster)
                    restored = await self._store.read(partial(self.ward.restore, roster=roster))
                    self.ward.follow(roster, restored)
            await asyncio.sleep(_TICK_S)

    def _store_outcome(self, error: StoreError | None) -> None:
        if error is None:
            self._desk.manager.resolve(None, technical.STORE_FAILING)
        else:
            self._desk.manager.ensure(None, technical.store_failing(str(error), self.now_ms()))
