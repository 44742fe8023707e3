"""A record belongs to whoever wore the patch when it was made."""

import asyncio
from contextlib import AsyncExitStack
from datetime import timedelta

import pytest

from ecgpatch import synthetic
from ecgpatch.analysis import core_records
from ecgpatch.records import Beats
from ecgpatch.store.roster_store import RosterStore
from ecgpatch.store.writer import Writer
from tests.host.monitor.support import heart, monitoring, simulated, stored_bytes, worn
from tests.host.store.support import ZERO_MS

EARLY_VF = synthetic.fibrillating(400, onset_s=60, vf_s=30)


def change(session, action, *arguments):
    """As ``ecgpatch wearers`` does from another process."""
    if action != "discharge":
        arguments = (*arguments, "patch", "UTC")
    with RosterStore(session.writer.path) as store, store.changing_roster() as roster:
        getattr(roster, action)(*arguments, session.monitor.now_ms())


def high_alerts(session):
    return [(a.wearer, a.kind) for a in session.store.alerts()[::-1] if a.priority == "high"]


def beats_begin_s(store, name):
    stored = store.records(store.wearer(name).id, [Beats])
    return [(each.record.time_ms - ZERO_MS) / 1000 for each in stored]


def watched(session):
    return [wearer.name for wearer in session.store.wearers() if wearer.watched]


@pytest.mark.parametrize("by", ["command", "settings"])
def test_a_backlog_goes_to_the_wearer_before(db, by):
    async def finish(session, patch):
        await asyncio.sleep(50)
        patch.set_in_range(True)
        await patch.drained()
        await session.monitor.settled()
        assert high_alerts(session) == [("Ada", "vf")]
        assert "vf" in session.calls
        assert max(beats_begin_s(session.store, "Ada")) < 150
        assert 150 <= min(beats_begin_s(session.store, "Bo")) < 185
        assert watched(session) == ["Bo"]
        assert [(a.wearer, a.kind) for a in session.store.alerts(only_open=True)] == [("Ada", "vf")]

    async def main():
        async with worn(EARLY_VF) as (radio, patch):
            async with monitoring(db, radio, {"Ada": patch.address}) as session:
                await asyncio.sleep(20)
                patch.set_in_range(False)
                await asyncio.sleep(130)
                if by == "command":
                    change(session, "reassign", "Bo", patch.address.lower())
                    return await finish(session, patch)
            async with monitoring(db, radio, {"Bo": patch.address}) as session:
                return await finish(session, patch)

    simulated(main())
    assert stored_bytes(db) == list(core_records(EARLY_VF.recording(), None))


def test_vf_that_goes_on_through_a_handover_is_the_new_wearers_too(db):
    async def main():
        async with (
            worn(synthetic.fibrillating(300, 30, 120)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(60)
            change(session, "reassign", "Bo", patch.address)
            await asyncio.sleep(15)
            assert high_alerts(session) == [("Ada", "vf"), ("Bo", "vf")]
            assert "outcome is unknown" in session.store.alert(1).message
            await patch.drained()
            await session.monitor.settled()
            assert (session.store.alert(2).state, len(high_alerts(session))) == ("latched", 2)

    simulated(main())


def test_a_discharged_wearers_patch_is_emptied_and_then_left_alone(db):
    async def main():
        async with worn(EARLY_VF) as (radio, patch):
            async with monitoring(db, radio, {"Ada": patch.address}) as session:
                await asyncio.sleep(20)
                patch.set_in_range(False)
                await asyncio.sleep(100)
                change(session, "discharge", "Ada")
                await asyncio.sleep(3)
                assert await session.states() == [("link_lost", "cleared")]
            # The settings still list her.
            async with monitoring(db, radio, {"Ada": patch.address}) as session:
                await asyncio.sleep(80)
                assert (watched(session), session.calls) == ([], [])
                patch.set_in_range(True)
                await asyncio.sleep(40)
                assert session.calls == ["vf"]
                assert high_alerts(session) == [("Ada", "vf")]
                assert not session.monitor.ward.device_tasks
                await asyncio.sleep(60)
                change(session, "admit", "Bo", patch.address)
                await patch.drained()
                spans = [beats_begin_s(session.store, w.name) for w in session.store.wearers()]
                ada, bo, nobody = spans
                assert max(ada) < 120 <= min(nobody) <= max(nobody) < 300 <= min(bo)

    simulated(main())


def test_a_wearer_admitted_by_command_is_watched_at_once_and_after_a_restart(db):
    async def main():
        async with worn(synthetic.healthy(400), EARLY_VF) as (radio, first, second):
            async with monitoring(db, radio, {"Ada": first.address}) as session:
                await asyncio.sleep(10)
                change(session, "admit", "Bo", second.address)
                await asyncio.sleep(60)
                assert high_alerts(session) == [("Bo", "vf")]
            async with monitoring(db, radio, {"Ada": first.address}) as session:
                await asyncio.sleep(10)
                assert [wearer.status.connected for wearer in session.store.wearers()] == [True] * 2

    simulated(main())


def test_a_new_patch_in_vf_leaves_the_alarm_standing_until_the_heart_is_seen(db):
    async def main():
        async with (
            worn(synthetic.fibrillating(300, 80, 30), synthetic.healthy(300)) as (radio, old, new),
            monitoring(db, radio, {"Ada": old.address}) as session,
        ):
            new.set_in_range(False)
            await asyncio.sleep(95)
            old.set_in_range(False)
            change(session, "reassign", "Ada", new.address)
            await asyncio.sleep(30)
            vf = session.store.alert(1)
            assert (vf.state, "outcome is unknown" in vf.message) == ("raised", True)
            new.set_in_range(True)
            await asyncio.sleep(50)
            assert session.store.alert(1).state == "raised"
            await asyncio.sleep(60)
            assert session.store.alert(1).state == "latched"

    simulated(main())


def test_a_clock_that_is_set_back_gives_no_alarm_to_the_wearer_before(db, monkeypatch):
    async def main():
        async with (
            worn(EARLY_VF) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(20)
            change(session, "reassign", "Bo", patch.address)
            await asyncio.sleep(20)
            now = radio.now
            monkeypatch.setattr(radio, "now", lambda: now() - timedelta(hours=1))
            await asyncio.sleep(30)
            assert high_alerts(session) == [("Bo", "vf")]

    simulated(main())


def test_a_deleted_wearers_backlog_goes_to_no_other_person(db):
    async def main():
        async with worn(EARLY_VF) as (radio, patch):
            async with monitoring(db, radio, {"Ada": patch.address}):
                await asyncio.sleep(20)
            await asyncio.sleep(130)
            with Writer(db) as writer:
                writer.delete_wearer(writer.wearer("Ada").id)
            async with monitoring(db, radio, {"Bo": patch.address}) as session:
                await asyncio.sleep(20)
                assert high_alerts(session) == [(f"Nobody ({patch.address})", "vf")]

    simulated(main())


def test_a_patch_does_not_keep_the_limits_of_the_wearer_before(db):
    async def main():
        async with worn(synthetic.healthy(300)) as (radio, patch):
            ada = {"name": "Ada", "device": patch.address, "core": {"bradycardia_bpm": 33}}
            async with monitoring(db, radio, more={"wearers": [ada]}) as session:
                await asyncio.sleep(20)
                change(session, "reassign", "Bo", patch.address)
                await asyncio.sleep(20)
        with Writer(db) as writer:
            return [writer.boots(each)[-1].settings["bradycardia_bpm"] for each in (1, 2)]

    assert simulated(main()) == [33, 40]


@pytest.mark.parametrize("step", ["while it runs", "until soon after a restart"])
def test_a_clock_that_is_set_back_gives_no_backlog_to_the_next_wearer(db, monkeypatch, step):
    async def main():
        async with worn(EARLY_VF) as (radio, patch), AsyncExitStack() as stack:
            devices, now = {"Ada": patch.address}, radio.now
            session = await stack.enter_async_context(monitoring(db, radio, devices))
            await asyncio.sleep(20)
            patch.set_in_range(False)
            await asyncio.sleep(130)
            change(session, "reassign", "Bo", patch.address)
            await asyncio.sleep(5)
            monkeypatch.setattr(radio, "now", lambda: now() - timedelta(hours=1))
            if step != "while it runs":
                await stack.aclose()
                session = await stack.enter_async_context(monitoring(db, radio, devices))
                await asyncio.sleep(10)
                monkeypatch.undo()
            await asyncio.sleep(10)
            patch.set_in_range(True)
            await asyncio.sleep(60)
            assert high_alerts(session) == [("Ada", "vf")]
            assert beats_begin_s(session.store, "Bo")

    simulated(main())


@pytest.mark.parametrize("hours", [-1, 1])
def test_a_clock_that_is_set_between_two_runs_gives_no_alarm_to_the_wearer_before(
    db, monkeypatch, hours
):
    async def main():
        async with worn(EARLY_VF) as (radio, patch):
            async with monitoring(db, radio, {"Ada": patch.address}):
                await asyncio.sleep(30)
            now = radio.now
            monkeypatch.setattr(radio, "now", lambda: now() + timedelta(hours=hours))
            async with monitoring(db, radio, {"Bo": patch.address}) as session:
                await asyncio.sleep(60)
                assert high_alerts(session) == [("Bo", "vf")]
                assert abs(session.store.alert(1).raised_ms - session.store.alert(1).time_ms) < 3000

    simulated(main())


@pytest.mark.parametrize("left", ["by command", "from the settings"])
def test_a_wearer_who_comes_back_in_vf_alarms_again(db, left):
    async def main():
        async with worn(synthetic.fibrillating(400, 30, 300)) as (radio, patch):
            devices = {"Ada": patch.address}
            async with monitoring(db, radio, devices) as session:
                await asyncio.sleep(50)
                if left == "by command":
                    change(session, "discharge", "Ada")
                    await asyncio.sleep(60)
                session.store.acknowledge(1, session.monitor.now_ms())
            async with monitoring(db, radio, {}) as session:
                await asyncio.sleep(5)
                assert session.store.alert(1).state == "cleared"
                change(session, "admit", "Ada", patch.address)
                await asyncio.sleep(15)
                newest = session.store.alerts(1, only_open=True)[0]
                assert (newest.kind, newest.state) == ("vf", "raised")

    simulated(main())


def test_vf_that_ended_under_another_wearer_does_not_go_on_for_the_first(db):
    async def main():
        async with (
            worn(EARLY_VF) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(75)
            change(session, "reassign", "Bo", patch.address)
            await asyncio.sleep(60)
            change(session, "reassign", "Ada", patch.address)
            await asyncio.sleep(15)
            assert session.store.alert(1).state == "latched"
            told = [(event.change, event.alert.id) for event in session.events]
            assert ("resolved", 1) not in told

    simulated(main())


def test_vf_that_spans_a_handover_out_of_range_alarms_for_both(db):
    async def main():
        async with (
            worn(EARLY_VF) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(20)
            patch.set_in_range(False)
            await asyncio.sleep(55)
            change(session, "reassign", "Bo", patch.address)
            await asyncio.sleep(60)
            patch.set_in_range(True)
            await asyncio.sleep(30)
            assert high_alerts(session) == [("Ada", "vf"), ("Bo", "vf")]

    simulated(main())


def test_settings_that_drop_a_wearer_say_so_and_leave_none_of_their_limits(db, caplog):
    async def main():
        async with worn(synthetic.healthy(300)) as (radio, patch):
            ada = {"name": "Ada", "device": patch.address, "core": {"bradycardia_bpm": 33}}
            async with monitoring(db, radio, more={"wearers": [ada]}):
                await asyncio.sleep(20)
            async with monitoring(db, radio, {"Bo": patch.address}) as session:
                await asyncio.sleep(20)
                return session.monitor.ward.device_tasks[2].dispatcher._running.boot.settings

    assert simulated(main())["bradycardia_bpm"] == 40
    assert "Ada is NO LONGER WATCHED" in caplog.text


@pytest.mark.parametrize(
    ("before", "meanwhile", "expected"), [(35, 22, ["high"]), (22, 36, ["medium"]), (22, 70, [])]
)
def test_a_wearer_who_comes_back_has_the_alert_that_fits_now(db, before, meanwhile, expected):
    async def main():
        async with (
            worn(heart((70, 40), (before, 80), (meanwhile, 300))) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(100)
            patch.set_in_range(False)
            change(session, "discharge", "Ada")
            await asyncio.sleep(160)
            change(session, "admit", "Ada", patch.address)
            patch.set_in_range(True)
            await asyncio.sleep(40)
            return [alert.priority for alert in session.store.alerts(1) if alert.active]

    assert simulated(main()) == expected


def test_beats_from_an_earlier_turn_with_a_patch_are_no_recovery(db):
    async def main():
        async with (
            worn(synthetic.healthy(400), heart((70, 200), ("vf", 200))) as (radio, first, second),
            monitoring(db, radio, {"Ada": first.address}) as session,
        ):
            await asyncio.sleep(120)
            change(session, "reassign", "Ada", second.address)
            await asyncio.sleep(120)
            change(session, "reassign", "Ada", first.address)
            await asyncio.sleep(50)
            assert session.store.alert(1).state == "raised"

    simulated(main())


def test_a_step_that_an_absent_patch_has_missed_gives_no_backlog_away(db, monkeypatch):
    async def main():
        async with worn(EARLY_VF) as (radio, patch):
            async with monitoring(db, radio, {"Ada": patch.address}):
                await asyncio.sleep(30)
            patch.set_in_range(False)
            async with monitoring(db, radio, {"Ada": patch.address}) as session:
                await asyncio.sleep(120)
                now = radio.now
                monkeypatch.setattr(radio, "now", lambda: now() - timedelta(hours=1))
                await asyncio.sleep(5)
                change(session, "reassign", "Bo", patch.address)
                await asyncio.sleep(5)
                patch.set_in_range(True)
                await asyncio.sleep(30)
                assert high_alerts(session) == [("Ada", "vf")]

    simulated(main())


def test_an_alarm_that_is_seen_again_after_a_discharge_can_be_lost_again(db):
    async def main():
        async with (
            worn(synthetic.fibrillating(300, 30, 250)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}) as session,
        ):
            await asyncio.sleep(50)
            change(session, "discharge", "Ada")
            await asyncio.sleep(10)
            change(session, "admit", "Ada", patch.address)
            await asyncio.sleep(15)
            assert "unknown" not in session.store.acknowledge(1).message
            patch.set_in_range(False)
            await asyncio.sleep(25)
            assert session.store.alert(1).state == "raised"

    simulated(main())
