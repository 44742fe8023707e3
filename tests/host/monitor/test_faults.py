"""Simulated patches on the virtual radio, while something goes wrong."""

import asyncio
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from ecgpatch import sim, synthetic
from ecgpatch.analysis import core_records
from ecgpatch.monitor import validator
from ecgpatch.monitor.patch import PatchSource
from ecgpatch.monitor.simulated_patches import running_patches
from ecgpatch.monitor.store_worker import StoreWorker
from ecgpatch.monitor.tasks import running
from ecgpatch.sim import backend
from ecgpatch.store import StoreError
from ecgpatch.store.writer import Writer
from tests.host.monitor.support import (
    ABSENT,
    heart,
    monitoring,
    simulated,
    stored_bytes,
    until,
    worn,
)
from tests.host.store.support import episode

FIBRILLATING = synthetic.fibrillating(240, onset_s=100, vf_s=30)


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
    monkeypatch.setattr(StoreWorker, "close", lambda worker: worker._thread.shutdown())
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


def test_a_low_battery_alerts_at_the_limit_and_again_when_nearly_empty(db):
    async def main():
        async with (
            worn(synthetic.healthy(600)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            for patch.battery in (16, 15, 17, 14):
                await asyncio.sleep(70)
            assert await session.states() == [("battery_low", "raised")]
            for patch.battery in (5, 4, 90):
                await asyncio.sleep(70)
            assert await session.states() == [("battery_low", "cleared")] * 2
            assert session.calls == ["battery_low"] * 2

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


def resolved(session):
    return [event.alert.kind for event in session.events if event.change == "resolved"]


def test_vf_that_turns_to_asystole_is_not_said_to_be_resolved(db):
    async def main():
        async with (
            worn(heart((70, 40), ("vf", 40), ("asystole", 100))) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(130)
            assert await session.states() == [("vf", "latched"), ("asystole", "raised")]
            assert resolved(session) == []

    simulated(main())


def test_a_patch_that_restarts_in_slow_vt_does_not_resolve_it(db):
    async def main():
        air = sim.Air()
        radio = air.radio()
        patch = sim.SimulatedPatch(air, heart((70, 60), (("V", 120), 400)).recording())
        async with monitoring(db, radio, {"Ada": patch.address}) as session:
            async with running_patches(radio, [patch]):
                await asyncio.sleep(130)
            async with running(patch.run()):
                await asyncio.sleep(45)
                session.store.acknowledge(1)
                await asyncio.sleep(70)
                vt = session.store.alert(1)
                assert (vt.kind, vt.state, "Check the wearer" in vt.message) == (
                    "vt",
                    "raised",
                    True,
                )
                session.store.acknowledge(1)
                await asyncio.sleep(40)
                assert (session.store.alert(1).state, resolved(session)) == ("cleared", [])

    simulated(main())


def test_an_absent_patch_does_not_hide_that_the_adapter_is_off(db):
    async def main():
        async with (
            worn(synthetic.healthy(100)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address, "Bo": ABSENT}) as session,
        ):
            await asyncio.sleep(5)
            await radio.computer.adapters[0].set_powered(False)
            await asyncio.sleep(40)
            assert (session.calls, resolved(session)) == (["no_bluetooth"], [])

    simulated(main())


def test_a_scan_that_never_starts_is_told_promptly_in_a_full_ward(db, monkeypatch):
    monkeypatch.setattr(backend.Scanner, "start", lambda _: asyncio.Event().wait())
    devices = {f"w{number}": f"00:00:00:00:01:{number:02}" for number in range(50)}

    async def main():
        async with monitoring(db, sim.Air().radio(), devices) as session:
            await asyncio.sleep(30)
            assert session.calls == ["no_bluetooth"]

    simulated(main())


def test_an_unplugged_adapter_is_named_in_place_of_advice_to_pair_again(db):
    async def main():
        air = sim.Air()
        computer, patch = air.computer(2), sim.SimulatedPatch(air, FIBRILLATING.recording())
        async with (
            running_patches(computer.radio("hci1"), [patch]),
            monitoring(db, computer.radio(), {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(20)
            await computer.adapters[1].set_powered(False)
            computer.adapters.pop()
            await asyncio.sleep(70)
            assert session.store.alert(1).message.endswith("which is gone")

    simulated(main())


def test_a_second_monitor_cannot_take_a_patch_after_a_dropout(db):
    async def main():
        async with (
            worn(FIBRILLATING) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as first,
            monitoring(db.with_name("b"), radio.computer.radio(), {"Ada": patch.address}) as second,
        ):
            for in_range in (False, True):
                await asyncio.sleep(10)
                patch.set_in_range(in_range)
            await asyncio.sleep(100)
            assert (first.calls, second.calls) == (["vf"], ["link_lost"])
            assert "in use by another ecgpatch" in second.store.alert(1).message

    simulated(main())


def test_a_monitor_without_an_adapter_leaves_its_patch_to_one_that_has_one(db):
    async def main():
        air = sim.Air()
        computer, patch = air.computer(2), sim.SimulatedPatch(air, FIBRILLATING.recording())
        devices = {"Ada": patch.address}
        await computer.adapters[0].set_powered(False)
        async with (
            running_patches(computer.radio("hci1"), [patch]),
            monitoring(db, computer.radio("hci0"), devices | {"Bo": ABSENT}) as first,
            monitoring(db.with_name("b"), computer.radio("hci1"), devices) as second,
        ):
            await asyncio.sleep(120)
            assert second.calls == ["vf"]
            assert (first.calls.count("no_bluetooth"), resolved(first)) == (1, [])

    simulated(main())
