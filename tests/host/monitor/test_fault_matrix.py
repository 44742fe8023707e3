"""Each fault, crossed with VF that begins before it, during it and after it.

The whole chain runs on the simulated clock: a patch, the monitor, two webhooks and the dashboard.
"""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta
from functools import cache

import aiohttp
import pytest

from ecgpatch import synthetic
from ecgpatch.analysis import core_records
from ecgpatch.monitor.store_worker import StoreWorker
from ecgpatch.store import database
from ecgpatch.web import serving
from tests.host.monitor.support import full_disk, locked, monitoring, simulated, stored_bytes, worn

WEARER = synthetic.fibrillating(300, onset_s=110, vf_s=95)
ALARM_S = 118  # the patch has raised it by then
FAULT_S = 70
FAULT_BEGINS_S = {"before": 130, "during": 70, "after": 15}
RECONNECTS_S = 15


@cache
def all_records():
    return list(core_records(WEARER.recording(), None))


class Station:
    """What an operator has in front of them, through restarts of the monitor."""

    def __init__(self, db, radio, patch, webhooks, monkeypatch):
        self.db, self.radio, self.patch = db, radio, patch
        self.first, self.second = self.webhooks = webhooks
        self.monkeypatch = monkeypatch
        self.stack = AsyncExitStack()

    async def start(self):
        enter = self.stack.enter_async_context
        devices = {"Ada": self.patch.address}
        self.session = await enter(monitoring(self.db, self.radio, devices, webhooks=self.webhooks))
        monitor = self.session.monitor
        url = await enter(serving(self.db, "127.0.0.1:0", live=monitor.live, station=monitor))
        self.browser = await enter(aiohttp.ClientSession(url, headers={"X-Ecgpatch": "1"}))

    async def overview(self):
        async with self.browser.get("/api/overview") as answer:
            return await answer.json()

    async def shown(self):
        """The kinds of the open alerts, and the state of the link."""
        overview = await self.overview()
        [wearer] = overview["wearers"]
        return {wearer["contact"], *(alert["kind"] for alert in overview["alerts"])}

    async def acknowledge_vf(self):
        [alert] = [each for each in (await self.overview())["alerts"] if each["kind"] == "vf"]
        route = f"/api/alerts/{alert['id']}/acknowledge"
        async with self.browser.post(route, json={"by": "Cy"}) as answer:
            assert (await answer.json())["state"] == "acknowledged"

    async def until(self, second):
        await asyncio.sleep(second - asyncio.get_running_loop().time())


@asynccontextmanager
async def store_locked(station):
    with locked(station.db):
        yield


@asynccontextmanager
async def disk_full(station):
    with full_disk(station.session.writer):
        # Free room in the pages that it has would put the failure off.
        station.session.monitor.services.store.write(
            "filler", lambda writer: writer._all("CREATE TABLE filler AS SELECT zeroblob(99999)")
        )
        yield


@asynccontextmanager
async def notifier_down(station):
    station.first.status = 503
    # A notifier can only be seen to fail when there is something to send.
    station.session.monitor.ward.device_tasks[1].health.refused("A message")
    yield
    station.first.status = 200


@asynccontextmanager
async def out_of_range(station):
    station.patch.set_in_range(False)
    yield
    station.patch.set_in_range(True)


@asynccontextmanager
async def adapter_off(station):
    adapter = station.radio.computer.adapters[0]
    await adapter.set_powered(False)
    yield
    await adapter.set_powered(True)


def clock_set(hours):
    @asynccontextmanager
    async def step(station):
        now = station.radio.now
        station.monkeypatch.setattr(station.radio, "now", lambda: now() + timedelta(hours=hours))
        yield

    return step


@asynccontextmanager
async def killed(station):
    with station.monkeypatch.context() as dying:
        dying.setattr(StoreWorker, "close", lambda worker: worker._thread.shutdown())
        station.radio.kill()
        await station.stack.aclose()
    station.radio = station.radio.computer.radio()
    yield
    await station.start()


# The fault, what shows it, and whether an alarm can arrive while it lasts.
FAULTS = {
    "store locked": (store_locked, "store_failing", True),
    "disk full": (disk_full, "store_failing", True),
    "notifier": (notifier_down, "delivery_failed", True),
    "link": (out_of_range, "disconnected", False),
    "adapter": (adapter_off, "no_bluetooth", False),
    "clock forward": (clock_set(2), "clock_stepped", True),
    "clock back": (clock_set(-2), "clock_stepped", True),
    "restart": (killed, "monitor_restarted", False),
}


@pytest.mark.parametrize("alarm_comes", FAULT_BEGINS_S)
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_hides_no_alarm(db, new_webhook, monkeypatch, name, alarm_comes):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0)
    fault, sign, lets_alarms_through = FAULTS[name]
    begins_s = FAULT_BEGINS_S[alarm_comes]
    ends_s = begins_s + FAULT_S
    held_up = alarm_comes == "during" and not lets_alarms_through

    async def expect_alarm(station, second):
        await station.until(second)
        assert "vf" in await station.shown()
        assert station.second.titles.count("HIGH vf: Ada") == 1

    async def play(station):
        if alarm_comes == "before":
            await expect_alarm(station, ALARM_S)
        await station.until(begins_s)
        async with fault(station):
            await asyncio.sleep(6)
            if fault is not killed:
                assert sign in await station.shown()
            if alarm_comes == "during" and not held_up:
                await expect_alarm(station, ALARM_S)
                assert {"vf", sign} <= await station.shown()
                await station.acknowledge_vf()
            await station.until(ends_s)
        if fault is killed:
            await asyncio.sleep(1)
            assert sign in await station.shown()
        if held_up or alarm_comes == "after":
            await expect_alarm(station, ends_s + RECONNECTS_S if held_up else ALARM_S)
        if alarm_comes == "before":
            await asyncio.sleep(2)
            assert "vf" in await station.shown()
            assert station.second.titles.count("HIGH vf: Ada") >= 2, "it must go on repeating"
        await station.patch.drained()
        await station.session.monitor.settled()

    async def main():
        async with worn(WEARER) as (radio, patch):
            station = Station(db, radio, patch, [new_webhook(), new_webhook()], monkeypatch)
            async with station.stack:
                await station.start()
                await play(station)
                return station, station.session.store.alerts(every_occurrence=True)

    station, alerts = simulated(main())
    [vf] = [alert for alert in alerts if alert.priority == "high"]
    assert (vf.kind, vf.active) == ("vf", False)
    assert "unknown" not in vf.message
    assert vf.acknowledged_by == ("Cy" if alarm_comes == "during" and not held_up else None)
    assert [alert.kind for alert in alerts if alert.active] == []
    assert "HIGH vf: Ada" in station.first.titles
    assert stored_bytes(db) == all_records()
