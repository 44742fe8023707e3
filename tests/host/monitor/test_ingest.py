"""Orders of arrival that a link may produce, written out by hand."""

import asyncio
import struct
from datetime import timedelta

import pytest

from ecgpatch import sim
from ecgpatch.alerts.rules import Rules
from ecgpatch.link.model import Status
from ecgpatch.records import Beats, RawRecord, Tier
from tests.host.monitor.support import ABSENT, monitoring, simulated
from tests.host.store.support import ZERO_MS, beats, episode

VF = episode("vf", 1000)
VF_OVER = episode("vf", 1000, began=False, duration_ms=20_000)


def test_an_alarm_sounds_before_its_backlog_and_only_once(db):
    async def main():
        async with monitoring(db) as session:
            session.connect(0)
            session.send(0, {2: VF}, frontier=(0, 0))
            assert session.calls == ["vf"]
            await session.send(0, {0: beats(0, [0]), 1: beats(800, [800], 1), 2: VF})
            await session.monitor.settled()
            await session.send(0, {2: VF})
            assert await session.states() == [("vf", "raised")]
            assert session.calls == ["vf"]

    simulated(main())


@pytest.mark.parametrize("frontier_seq", [0, 1])
def test_a_restart_neither_repeats_an_alarm_nor_misses_its_end(db, frontier_seq):
    async def main():
        async with monitoring(db) as session:
            await session.send(0, {0: VF}, frontier=(0, frontier_seq))
            await session.monitor.settled()
        async with monitoring(db) as session:
            await session.send(0, {0: VF, 1: VF_OVER})
            assert await session.states() == [("vf", "latched")]
            assert session.calls == []
            await asyncio.sleep(62)
            assert session.calls == ["vf"]
            session.store.acknowledge(1)
            await asyncio.sleep(300)
            assert session.calls == ["vf"]
        async with monitoring(db) as session:
            await asyncio.sleep(300)
            assert (await session.states(), session.calls) == ([("vf", "cleared")], [])

    simulated(main())


def test_a_reboot_closes_its_open_episode_and_hides_no_new_one(db):
    async def main():
        async with monitoring(db) as session:
            await session.send(-2, {0: VF})
            session.store.acknowledge(1)
            session.connect(-1)
            await session.send(-1, {0: VF}, frontier=(-2, 1))
            assert session.calls == ["vf", "vf"]
            await session.send(-1, {1: beats(0, [0])})
            assert await session.states() == [("vf", "cleared"), ("vf", "raised")]
            [still_open] = session.store.wearer().open_episodes
            assert still_open.time_ms == ZERO_MS - 3_600_000 + 1000

    simulated(main())


def test_old_beats_do_not_clear_the_lead_off_that_overtook_them(db):
    records = [
        episode("lead_off", 1000),
        episode("lead_off", 1000, began=False, duration_ms=5000),
        beats(60_000, [0, 800]),
        episode("lead_off", 90_000),
    ]

    async def main():
        async with monitoring(db, quiet_s=0) as session:
            session.send(0, {seq: records[seq] for seq in (0, 1, 3)}, frontier=(0, 2))
            await session.send(0, {2: records[2]}, frontier=(0, 4))
            assert await session.states() == [("lead_off", "cleared"), ("lead_off", "raised")]

    simulated(main())


@pytest.mark.parametrize(
    ("tier", "expected"), [(Tier.SUMMARY, ["journal_overflow"]), (Tier.STRIP, [])]
)
def test_what_the_journal_gave_up(db, tier, expected):
    dropped = RawRecord(128, Tier.ALARM, 9000, struct.pack("<BIII", tier, 4096, 9, 2)).pack()

    async def main():
        for _ in range(2):
            async with monitoring(db) as session:
                await session.send(0, {0: dropped})
                await session.monitor.settled()
                alerts = session.store.alerts(every_occurrence=True)
                assert [alert.kind for alert in alerts] == expected

    simulated(main())


@pytest.mark.parametrize(
    "unknown",
    [RawRecord(99, Tier.ALARM, 0, b"from the future").pack(), episode("vf", (1 << 48) - 1)],
    ids=["type", "time"],
)
def test_an_unreadable_record_is_kept_and_reported(db, unknown):
    async def main():
        async with monitoring(db) as session:
            await session.send(0, {0: unknown, 1: VF})
            assert session.calls == ["unreadable_record", "vf"]

    simulated(main())
    assert unknown in db.read_bytes()


def test_a_record_that_breaks_the_rules_stops_nothing(db, monkeypatch):
    feed = Rules.feed
    monkeypatch.setattr(Rules, "feed", lambda r, x: 1 / 0 if isinstance(x, Beats) else feed(r, x))

    async def main():
        async with monitoring(db) as session:
            await session.send(0, {0: beats(0, [0])})
            await session.monitor.settled()
            await session.send(0, {1: VF})
            assert await session.states() == [("vf", "raised")]

    simulated(main())


def test_drift_is_corrected_and_a_late_status_is_not(db):
    async def main():
        async with monitoring(db) as session:
            session.connect(0)
            source = session.source()
            for seq, behind_ms in enumerate([[0] * 6 + [9000] * 6, [3000] * 12]):
                for lag_ms in behind_ms:
                    await asyncio.sleep(10)
                    now_ms = session.monitor.now_ms() - ZERO_MS
                    source.status(Status(now_ms - lag_ms, 100, 70, 0))
                await session.send(0, {seq: beats(1_000_000 * (seq + 1), [0], seq)})
            stored = session.store.records(1, [Beats])
            assert [each.record.time_ms - ZERO_MS for each in stored] == [1_000_000, 2_003_000]

    simulated(main())


def test_a_wearer_who_has_left_keeps_an_unseen_alarm_but_calls_nobody(db):
    async def main():
        async with monitoring(db) as session:
            await session.send(0, {0: VF, 1: episode("lead_off", 9000)})
        async with monitoring(db, devices={"Bo": ABSENT}) as session:
            await asyncio.sleep(200)
            assert await session.states() == [("vf", "raised"), ("lead_off", "cleared")]
            assert session.calls == []

    simulated(main())


def test_an_electrode_that_comes_off_in_vf_is_news_at_once(db):
    async def main():
        async with monitoring(db) as session:
            await session.send(0, {0: VF})
            session.store.acknowledge(1)
            await asyncio.sleep(2)
            await session.send(0, {1: episode("lead_off", 9000)})
            vf = session.store.alert(1)
            assert (vf.state, session.calls.count("vf")) == ("raised", 2)
            assert vf.message.endswith("outcome is unknown, because an electrode is off")
            await session.send(0, {2: episode("lead_off", 9000, began=False, duration_ms=5000)})
            assert "unknown" not in session.store.alert(1).message

    simulated(main())


def test_a_silence_keeps_its_length_when_the_clock_is_set(db, monkeypatch):
    async def main():
        radio = sim.Air().radio()
        async with monitoring(db, radio) as session:
            await session.send(0, {0: episode("tachycardia", 0)})
            session.monitor.silence(session.store.alert(1), 5, "Cy")
            now = radio.now
            monkeypatch.setattr(radio, "now", lambda: now() + timedelta(hours=1))
            await asyncio.sleep(10)
            assert session.store.alert(1).silenced_until_ms == session.monitor.now_ms() + 290_000

    simulated(main())
