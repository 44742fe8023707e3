"""Alerts on their way to webhooks, which are servers on loopback."""

import asyncio
import logging

import pytest

from ecgpatch.text import plain
from tests.host.monitor.support import monitoring, simulated, until
from tests.host.store.support import HOSTILE_NAMES, episode

VF = episode("vf", 1000)
VF_OVER = episode("vf", 1000, began=False, duration_ms=20_000)


def test_a_late_alarm_says_when_it_happened_in_the_wearers_zone(db, webhook):
    async def main():
        async with monitoring(db, webhooks=[webhook]) as session:
            await session.send(-3, {0: VF, 1: episode("noise", 0)})
            await asyncio.sleep(1)
            assert session.store.alert(1).deliveries[0].state == "delivered"

    simulated(main())
    [message] = webhook.messages  # the low alert is below the notifier's priority
    assert message["title"] == "HIGH vf: Ada"
    assert "Happened at 2027-01-15 06:00:05 CET, 2 h 59 min ago" in message["message"]


@pytest.mark.parametrize(
    ("status", "cause"), [(503, "HTTP 503"), (302, "a redirect"), (None, "cannot be reached")]
)
def test_a_webhook_that_is_down_gets_the_alarm_once_it_is_back(
    db, new_webhook, caplog, status, cause
):
    down, up = new_webhook(), new_webhook()
    down.status = status
    caplog.set_level(logging.DEBUG, "ecgpatch")

    async def main():
        async with monitoring(db, webhooks=[down, up]) as session:
            await session.send(0, {0: VF})
            await asyncio.sleep(200)
            assert up.titles.count("MEDIUM delivery_failed: the monitor") == 1
            assert up.titles.count("HIGH vf: Ada") == 4
            failing, delivered = session.store.alert(1).deliveries
            assert (failing.state, delivered.state) == ("failing", "delivered")
            assert cause in failing.error
            session.store.acknowledge(1, session.monitor.now_ms())
        down.status = 200
        async with monitoring(db, webhooks=[down, up]) as session:
            await asyncio.sleep(100)
            assert sorted(await session.states()) == [
                ("delivery_failed", "cleared"),
                ("vf", "acknowledged"),
            ]

    simulated(main())
    assert down.titles == ["HIGH vf: Ada"]
    assert len(down.attempts) > 5
    # The message changed once, to say that no data arrives.
    assert list(dict.fromkeys(down.attempts))[1:] == [down.messages[0]["delivery_id"]]
    assert len(set(up.attempts)) == len(up.attempts)
    assert down.SECRET not in db.read_bytes().decode("latin-1") + caplog.text + str(up.messages)


def test_an_alarm_waits_for_no_other_message(db, new_webhook):
    stuck, prompt = new_webhook(), new_webhook()
    stuck.answering.clear()
    stuck.url += "?rto=600"
    devices = {f"w{number}": f"00:00:00:00:00:{number:02}" for number in range(1, 41)}

    async def main():
        async with monitoring(db, devices=devices, webhooks=[stuck, prompt]) as session:
            for wearer_id in session.monitor.ward.device_tasks:
                session.send(0, {0: episode("lead_off", 0), 1: VF}, wearer_id=wearer_id)
            await until(lambda: (len(stuck.messages), len(prompt.messages)) == (41, 80))

    asyncio.run(main())
    assert sum("lead_off" in title for title in stuck.titles) == 1


def test_names_stay_text(db, webhook):
    async def main():
        devices = {name: f"00:00:00:00:00:{n:02}" for n, name in enumerate(HOSTILE_NAMES)}
        async with monitoring(db, devices=devices, webhooks=[webhook]) as session:
            for wearer_id in session.monitor.ward.device_tasks:
                session.send(0, {0: VF}, wearer_id=wearer_id)
            await asyncio.sleep(1)

    simulated(main())
    assert sorted(webhook.titles) == sorted(f"HIGH vf: {plain(name)}" for name in HOSTILE_NAMES)


def test_a_webhook_that_takes_six_seconds_gets_the_alarm_once(db, webhook):
    webhook.delay_s = 6

    async def main():
        async with monitoring(db, webhooks=[webhook]) as session:
            await session.send(0, {0: VF})
            await asyncio.sleep(15)
            assert session.calls == ["vf"]
            assert session.store.alert(1).deliveries[0].state == "delivered"

    simulated(main())
    assert webhook.titles == ["HIGH vf: Ada"]


def test_an_end_is_told_after_its_alarm_even_while_that_is_on_its_way(db, webhook):
    webhook.answering.clear()

    async def main():
        async with monitoring(db, webhooks=[webhook]) as session:
            await session.send(0, {0: VF})
            await until(lambda: webhook.messages)
            await session.send(0, {1: VF_OVER})
            webhook.answering.set()
            await until(lambda: len(webhook.messages) == 2)

    asyncio.run(main())
    assert webhook.titles == ["HIGH vf: Ada", "RESOLVED vf: Ada"]
    assert [message["type"] for message in webhook.messages] == ["failure", "success"]
    assert len(set(webhook.attempts)) == 2


def test_an_alarm_that_ended_before_it_could_be_sent_is_still_sent_as_an_alarm(db, webhook):
    webhook.status = 503

    async def main():
        async with monitoring(db, webhooks=[webhook]) as session:
            await session.send(0, {0: VF})
            await asyncio.sleep(5)
            await session.send(0, {1: VF_OVER})
            webhook.status = 200
            await asyncio.sleep(30)

    simulated(main())
    assert webhook.titles == ["HIGH vf: Ada"]
    assert "Cleared at" in webhook.messages[0]["message"]


def test_what_stays_unanswered_goes_to_further_notifiers(db, new_webhook):
    nurse, doctor = new_webhook(), new_webhook()
    notifiers = [
        {"name": "nurse", "url": nurse.url, "escalate_after_s": 100},
        {"name": "doctor", "url": doctor.url, "escalate_after_s": 300},
    ]

    async def main():
        async with monitoring(db, more={"notifiers": notifiers}) as session:
            await session.send(0, {0: episode("tachycardia", 0), 1: VF, 2: VF_OVER})
            await session.send(0, {3: episode("lead_off", 40_000)})
            await asyncio.sleep(95)
            assert nurse.titles == []
            await asyncio.sleep(10)
            assert sorted(nurse.titles) == ["HIGH vf: Ada", "MEDIUM lead_off: Ada"]
            assert nurse.messages[0]["message"].startswith("Nobody has acknowledged this.")
            session.store.acknowledge(2, by="Cy")
            await asyncio.sleep(400)

    simulated(main())
    assert len(nurse.titles) == 2
    assert doctor.titles == ["MEDIUM lead_off: Ada"]


def test_word_of_an_end_is_withdrawn_when_the_condition_is_back(db, webhook):
    async def main():
        async with monitoring(db, webhooks=[webhook]) as session:
            await session.send(0, {0: VF})
            await asyncio.sleep(1)
            webhook.status = 503
            await session.send(0, {1: VF_OVER})
            await asyncio.sleep(3)
            await session.send(0, {2: episode("vf", 50_000)})
            webhook.status = 200
            await asyncio.sleep(12)
            assert [each.state for each in session.store.alert(1).deliveries] == ["delivered"]

    simulated(main())
    assert webhook.titles == ["HIGH vf: Ada"] * 2
