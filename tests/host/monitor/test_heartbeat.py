"""The heartbeat and the watchdog stop when records are no longer ruled on."""

import asyncio
import socket
from contextlib import ExitStack, suppress

import pytest

from ecgpatch import synthetic
from ecgpatch.alerts.rules import Rules
from ecgpatch.monitor import clock
from ecgpatch.monitor.ingest import Ingester
from ecgpatch.store import database
from tests.host.monitor.support import locked, monitoring, simulated, worn
from tests.host.store.support import episode


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    """Gives the lines that have been sent since it was last called."""
    monkeypatch.chdir(tmp_path)  # the path of a socket must be short
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("notify")
        listener.setblocking(False)

        def read():
            lines = set()
            with suppress(BlockingIOError):
                while True:
                    lines.add(listener.recv(99).decode())
            return lines

        yield read


def heartbeat_to(webhook):
    url = f"http://127.0.0.1:{webhook.server_port}/{webhook.SECRET}"
    return {"heartbeat": {"url": url, "every_s": 10}}


@pytest.mark.parametrize("fault", ["out of range", "rules raise", "review hangs", "store locked"])
def test_signs_of_life_follow_the_records(db, webhook, systemd, monkeypatch, fault):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0)
    review = Ingester._review_some

    async def signs():
        systemd()
        webhook.gets = 0
        await asyncio.sleep(25)
        return webhook.gets > 0, "WATCHDOG=1" in systemd()

    async def main():
        mended = asyncio.Event()

        async def hang(*arguments):
            await mended.wait()
            return await review(*arguments)

        async with (
            worn(synthetic.fibrillating(600, 100, 30)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}, more=heartbeat_to(webhook)),
        ):
            assert (systemd(), webhook.gets) == ({"READY=1"}, 0)
            assert await signs() == (True, True)
            with ExitStack() as stack:
                broken = stack.enter_context(monkeypatch.context())
                patch.set_in_range(fault != "out of range")
                if fault == "rules raise":
                    broken.setattr(Rules, "feed", lambda *_: 1 / 0)
                elif fault == "review hangs":
                    broken.setattr(Ingester, "_review_some", hang)
                elif fault == "store locked":
                    stack.enter_context(locked(db))
                await asyncio.sleep(100)
                assert await signs() == (False, fault == "store locked")
            patch.set_in_range(True)
            mended.set()
            await asyncio.sleep(70)
            assert await signs() == (True, True)

    simulated(main())


def test_a_heartbeat_that_is_refused_is_an_alert_without_its_secret(db, webhook):
    webhook.status = 404

    async def main():
        async with (
            worn(synthetic.healthy(100)) as (radio, patch),
            monitoring(db, radio, {"Ada": patch.address}, more=heartbeat_to(webhook)) as session,
        ):
            await asyncio.sleep(20)
            assert session.store.alert(1).message.endswith("it answered HTTP 404")
            webhook.status = 200
            await asyncio.sleep(10)
            assert await session.states() == [("heartbeat_failed", "cleared")]

    simulated(main())


def test_time_asleep_counts(db, monkeypatch):
    async def main():
        monkeypatch.setattr(clock, "_asleep_s", lambda: 0)
        async with monitoring(db, link_lost_s=600) as session:
            await session.send(0, {0: episode("vf", 0)})
            session.store.acknowledge(1)
            await asyncio.sleep(5)
            monkeypatch.setattr(clock, "_asleep_s", lambda: 3600)
            await asyncio.sleep(2)
            assert session.calls.count("vf") > 1
            assert "link_lost" in session.calls

    simulated(main())
