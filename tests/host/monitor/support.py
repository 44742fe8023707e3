"""A monitor around simulated patches, or around batches that a test writes itself."""

import asyncio
import sqlite3
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import numpy as np

from ecgpatch import sim, synthetic
from ecgpatch.link.model import Anchor, Batch, Entry, Frontier, Identity
from ecgpatch.monitor import settings
from ecgpatch.monitor.monitor import Monitor
from ecgpatch.monitor.simulated_patches import running_patches
from ecgpatch.monitor.tasks import running
from ecgpatch.store import Store
from ecgpatch.store.writer import Writer
from tests.host.store.support import ZERO_MS

ABSENT = "00:00:00:00:00:AA"


def simulated(main):
    return sim.run(main, datetime.fromtimestamp(ZERO_MS / 1000, UTC))


@asynccontextmanager
async def worn(*wearers, patch_type=sim.SimulatedPatch):
    """Yields the radio, and a paired patch for each synthetic wearer."""
    air = sim.Air()
    radio = air.radio()
    patches = [patch_type(air, wearer.recording()) for wearer in wearers]
    async with running_patches(radio, patches):
        yield radio, *patches


@dataclass
class Session:
    monitor: Monitor
    writer: Writer
    open_store: object
    events: list

    @property
    def store(self):
        """As another process would see it."""
        return self.open_store()

    @property
    def calls(self):
        return [event.alert.kind for event in self.events if event.notifies]

    async def states(self):
        await self.monitor.settled()
        return [(alert.kind, alert.state) for alert in self.store.alerts()[::-1]]

    def source(self, wearer_id=1):
        return self.monitor.ward.device_tasks[wearer_id].source

    def connect(self, boot, wearer_id=1):
        self.source(wearer_id).connected(Identity("d", "", _anchor(boot)))

    def send(self, boot, records, frontier=None, wearer_id=1):
        """``records`` are by number. By default they leave nothing outstanding."""
        entries = tuple(Entry(boot, seq, record) for seq, record in records.items())
        reached = Frontier(*frontier or (boot, max(records) + 1))
        batch = Batch("d", entries, (_anchor(boot),), reached)
        return self.source(wearer_id).commit(batch)


def _anchor(boot):
    """Boot ``n`` began ``n`` hours after the test did."""
    return Anchor(boot, ZERO_MS + 3_600_000 * boot, exact=True)


@asynccontextmanager
async def monitoring(
    db, radio=None, devices=None, *, webhooks=(), kind="patch", more=None, **alerts
):
    """With no radio no device answers, and the link is not missed. ``more`` are other settings."""
    table = {
        "time_zone": "Europe/Prague",
        "wearers": [
            {"name": name, "device": address, "kind": kind}
            for name, address in ({"Ada": ABSENT} if devices is None else devices).items()
        ],
        "notifiers": [
            {"name": f"hook{n}", "url": hook.url, "priority": "medium"}
            for n, hook in enumerate(webhooks, 1)
        ],
        "alerts": ({} if radio else {"link_lost_s": 86_400}) | alerts,
    }
    events = []
    with Writer(db, durable=False) as writer, ExitStack() as stack:
        chosen = settings.parse(table | (more or {}), "test")
        monitor = Monitor(writer, chosen, radio or sim.Air().radio(), events.append)
        async with running(monitor.run()):
            await asyncio.sleep(0)
            yield Session(monitor, writer, cache(lambda: stack.enter_context(Store(db))), events)


@contextmanager
def full_disk(writer):
    """SQLite's own limit on size fails a write just as the disk's does."""
    writer._all("PRAGMA max_page_count = 1")
    yield
    writer._all("PRAGMA max_page_count = 1000000")


@contextmanager
def locked(path, *, even_to_readers=False):
    with closing(sqlite3.connect(path)) as other:
        if even_to_readers:
            other.execute("PRAGMA locking_mode = EXCLUSIVE")
        other.execute("BEGIN EXCLUSIVE")
        yield


def stored_bytes(db, wearer="%"):
    query = """SELECT data FROM records JOIN wearers ON wearers.id = wearer
        WHERE name LIKE ? ORDER BY seq"""
    with closing(sqlite3.connect(db)) as connection:
        return [data for (data,) in connection.execute(query, (wearer,))]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def heart(*stretches):
    """Each is a rhythm and its seconds. A rhythm is "vf", "asystole", a rate, or "V" and a rate."""
    start_s, times_s, labels, vf_s = 0, [], [], []
    for rhythm, seconds in stretches:
        if rhythm == "vf":
            vf_s.append((start_s, start_s + seconds))
        elif rhythm != "asystole":
            label, bpm = rhythm if isinstance(rhythm, tuple) else ("N", rhythm)
            beats_s = np.arange(start_s + 60 / bpm, start_s + seconds, 60 / bpm)
            times_s += list(beats_s)
            labels += label * len(beats_s)
        start_s += seconds
    return synthetic.Wearer(np.array(times_s), labels, start_s, vf_s)
