"""Alerts on their way to webhooks, which are servers on loopback."""

import asyncio
import logging

import pytest

from ecgpatch.text import plain
from tests.host.monitor.support import monitoring, simulated, until
from tests.host.store.support import HOSTILE_NAMES, episode

VF = episode("vf", 1000)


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


@pytest.mark.parametrize(("status", "cause"), [(503, "HTTP 503"), (None, "cannot be reached")])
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
