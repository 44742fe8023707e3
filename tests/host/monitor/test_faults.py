"""Simulated patches on the virtual radio, while something goes wrong."""

import asyncio
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from ecgpatch import sim, synthetic
from ecgpatch.analysis import core_records
from ecgpatch.link.model import RadioError
from ecgpatch.monitor import validator
from ecgpatch.monitor.patch import PatchSource
from ecgpatch.monitor.simulated_patches import running_patches
from ecgpatch.monitor.store_worker import StoreWorker
from ecgpatch.monitor.tasks import running
from ecgpatch.store import StoreError, database
from ecgpatch.store.writer import Writer
from tests.host.monitor.support import ABSENT, monitoring, simulated, until, worn
from tests.host.store.support import episode

FIBRILLATING = synthetic.fibrillating(240, onset_s=100, vf_s=30)


def stored_bytes(db):
    with closing(sqlite3.connect(db)) as connection:
        return [data for (data,) in connection.execute("SELECT data FROM records ORDER BY seq")]


@contextmanager
def full_disk(writer):
    """SQLite's own limit on size fails a write just as the disk's does."""
    writer._all("PRAGMA max_page_count = 1")
    yield
    writer._all("PRAGMA max_page_count = 1000000")


@contextmanager
def locked(writer):
    with closing(sqlite3.connect(writer.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        yield


@pytest.mark.parametrize(("fault", "cause"), [(full_disk, "disk is full"), (locked, "is locked")])
def test_a_failing_store_loses_nothing_and_silences_nothing(db, webhook, monkeypatch, fault, cause):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0)

    async def main():
        async with (
            worn(FIBRILLATING) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}, webhooks=[webhook]) as session,
        ):
            await asyncio.sleep(3.5)
            with fault(session.writer):
                await asyncio.sleep(115)
                assert session.calls == ["store_failing", "vf"]
                assert webhook.titles == ["MEDIUM store_failing: the monitor", "HIGH vf: Ada"]
                assert cause in webhook.messages[0]["message"]
                assert session.store.alerts() == []
            await patch.drained()
            assert await session.states() == [("store_failing", "cleared"), ("vf", "latched")]

    simulated(main())
    assert stored_bytes(db) == list(core_records(FIBRILLATING.recording(), None))


def test_a_host_that_dies_at_any_commit_loses_nothing_and_doubles_nothing(tmp_path, monkeypatch):
    wearer = synthetic.fibrillating(45, onset_s=20, vf_s=14)
    expected = list(core_records(wearer.recording(), None))
    commit, commits_left = Writer.commit, 0

    def dying_commit(writer, changes):
        nonlocal commits_left
        commits_left -= 1
        if commits_left == 0:
            raise SystemError("dead")
        commit(writer, changes)

    async def main(db):
        async with worn(wearer) as (radio, patch):
            for _ in range(2):
                try:
                    async with monitoring(db, radio, {"Ada": patch.address}) as session:
                        await patch.drained()
                        return await session.states()
                except SystemError:
                    await asyncio.sleep(1)
        return None

    monkeypatch.setattr(Writer, "commit", dying_commit)
    monkeypatch.setattr(StoreWorker, "close", lambda _: None)
    fatal = 0
    while commits_left <= 0:
        commits_left = fatal = fatal + 1
        db = tmp_path / f"{fatal}.db"
        states = [each for each in simulated(main(db)) if each[0] != "monitor_restarted"]
        assert states == [("vf", "latched")], f"died at commit {fatal}"
        assert stored_bytes(db) == expected, f"died at commit {fatal}"
    assert fatal > 10


def test_a_killed_process_has_stored_all_that_it_acknowledged(db):
    command = [sys.executable, "-m", "tests.host.monitor.victim", db]
    root = Path(__file__).parents[3]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as host:
        acknowledged = [bytes.fromhex(host.stdout.readline()) for _ in range(45)]
        host.kill()
        acknowledged += [bytes.fromhex(line) for line in host.stdout]
    assert host.returncode == -signal.SIGKILL
    assert set(acknowledged) <= set(stored_bytes(db))
    with Writer(db) as writer:  # the lock died with its holder
        assert [alert.kind for alert in writer.alerts()] == ["vf"]


def test_an_absent_patch_is_missed_and_its_alarm_arrives_late(db):
    async def main():
        async with (
            worn(FIBRILLATING, synthetic.healthy(300)) as (radio, ada, bo),
            monitoring(db, radio, {"Ada": ada.address, "Bo": bo.address}) as session,
        ):
            await asyncio.sleep(20)
            ada.set_in_range(False)
            await asyncio.sleep(180)
            assert await session.states() == [("link_lost", "raised")]
            away, present = (wearer.status for wearer in session.store.wearers())
            assert (away.connected, away.heart_rate_bpm) == (False, None)
            assert present.connected
            assert present.heart_rate_bpm == pytest.approx(75, abs=12)
            ada.set_in_range(True)
            await asyncio.sleep(20)
            assert await session.states() == [("link_lost", "cleared"), ("vf", "latched")]
            vf = session.store.alert(2)
            assert 80_000 < vf.raised_ms - vf.time_ms < 120_000

    simulated(main())


def test_a_patch_that_loses_power_in_vf_alarms_again_and_leaves_nothing_open(db):
    async def main():
        air = sim.Air()
        radio = air.radio()
        patch = sim.SimulatedPatch(air, synthetic.fibrillating(150, 20, 90).recording())
        async with (
            running_patches(radio, [patch]),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(45)
            assert len(session.store.wearer().open_episodes) == 1
        async with (
            running(patch.run()),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await patch.drained()
            assert await session.states() == [("vf", "latched")] * 2
            assert session.store.wearer().open_episodes == ()

    simulated(main())


def test_a_low_battery_alerts_once_until_it_is_charged(db):
    async def main():
        async with (
            worn(synthetic.healthy(600)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            for patch.battery in (16, 15, 17, 14):
                await asyncio.sleep(70)
            assert await session.states() == [("battery_low", "raised")]
            patch.battery = 90
            await asyncio.sleep(70)
            assert await session.states() == [("battery_low", "cleared")]
            assert session.calls == ["battery_low"]

    simulated(main())


def test_a_patch_that_talks_but_does_not_measure_is_silent(db):
    async def main():
        async with (
            worn(synthetic.healthy(200)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(20)
            patch.front_end.read = lambda *_: 0
            await asyncio.sleep(70)
            assert session.calls == ["device_silent"]
            assert session.store.wearer().status.heart_rate_bpm is None

    simulated(main())


def test_bluetooth_that_is_switched_off_is_an_alert_until_it_is_back(db, monkeypatch):
    async def switched_off(_):
        raise RadioError("Bluetooth is switched off; switch it on")

    async def main():
        async with worn(synthetic.healthy(100)) as (radio, patch):
            monkeypatch.setattr(radio, "find", switched_off)
            async with monitoring(db, radio, {"Ada": patch.address}) as session:
                await asyncio.sleep(30)
                assert "switch it on" in session.store.alert(1).message
                monkeypatch.undo()
                await asyncio.sleep(20)
                assert await session.states() == [("no_bluetooth", "cleared")]

    simulated(main())


def test_a_bug_in_one_connection_stops_no_other(db, monkeypatch):
    serve = PatchSource.serve

    async def main():
        async with worn(FIBRILLATING) as (radio, patch):

            async def buggy(source):
                return await serve(source) if source._link.address == patch.address else 1 / 0

            monkeypatch.setattr(PatchSource, "serve", buggy)
            async with monitoring(db, radio, {"Ada": ABSENT, "Bo": patch.address}) as session:
                await asyncio.sleep(120)
                assert session.calls == ["link_lost", "vf"]
                assert "ZeroDivisionError" in session.store.alert(1).message

    simulated(main())


def test_an_alarm_does_not_wait_for_validation(db, monkeypatch):
    records = list(core_records(synthetic.healthy(60).recording(), None))
    checking_now, may_finish = threading.Event(), threading.Event()

    def stuck(*_):
        checking_now.set()
        may_finish.wait()
        raise StoreError("given up")

    async def main():
        async with monitoring(db) as session:
            await session.send(0, dict(enumerate(records)))
            await until(checking_now.is_set)
            await session.send(0, {len(records): episode("vf", 70_000)})
            assert session.store.alert(1).kind == "vf"

    monkeypatch.setattr(validator, "check", stuck)
    try:
        asyncio.run(main())
    finally:
        may_finish.set()
    monkeypatch.undo()

    async def restart():
        async with monitoring(db) as session:
            assert session.store.wearer().validation["pending"] > 0
            await session.monitor.settled()
            return session.store.wearer().validation

    validation = simulated(restart())
    assert validation["pending"] == validation["mismatched"] == 0 < validation["verified"]


def test_live_ecg_flows_only_while_someone_looks(db):
    async def main():
        async with (
            worn(synthetic.healthy(100)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            async with session.monitor.live(1) as viewer:
                piece = await asyncio.wait_for(viewer.get(), 20)
                assert abs(piece.time_ms - session.monitor.now_ms()) < 3000
            await asyncio.sleep(5)
            before = patch.ble.sent_bytes
            await asyncio.sleep(10)
            assert patch.ble.sent_bytes - before < 10 * 250 * 2

    simulated(main())
