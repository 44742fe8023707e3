"""A monitor's memory that a test sets by hand, and a dashboard on it."""

import asyncio
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace
from functools import cache

import numpy as np

from ecgpatch import InputError, synthetic
from ecgpatch.episode_kinds import EPISODE_KINDS
from ecgpatch.link.model import LiveEcg
from ecgpatch.store import Status, StoredAlert, Wearer
from ecgpatch.web import serving
from ecgpatch.web.sources import now_ms

_PIECE = 50  # samples, which take 0.2 s


@cache
def _healthy_uv():
    return np.round(1000 * synthetic.healthy(20).ecg_mv()).astype(np.int16)


class FakeStation:
    """Its state is replaced and never changed in place, so another thread may set it."""

    flat_uv = np.zeros(_PIECE, np.int16)

    def __init__(self, wearers=0):
        self.watched, self.held, self.silent, self.ecg_uv = {}, {}, {}, {}
        for number in range(1, wearers + 1):
            self.admit(number)

    def admit(self, wearer_id, name=None, **fields):
        defaults = {"kind": "patch", "status": Status(True, now_ms(), 60 + wearer_id, 80)}
        wearer = Wearer(
            id=wearer_id,
            name=name or f"Bed {wearer_id}",
            device="C0:00:00:00:00:01",
            time_zone="UTC",
            watched=True,
            span_ms=None,
            open_episodes=(),
            validation=dict.fromkeys(("verified", "mismatched", "unverifiable", "pending"), 0),
            **defaults | fields,
        )
        self.watched = self.watched | {wearer_id: wearer}

    def discharge(self, wearer_id):
        self.watched = {id_: each for id_, each in self.watched.items() if id_ != wearer_id}

    def alarm(self, wearer_id, kind, **fields):
        row = EPISODE_KINDS.get(kind)
        defaults = {
            "id": max(self.held, default=100) + 1,
            "count": 1,
            "wearer": wearer_id and self.watched[wearer_id].name,
            "subject": "",
            "priority": row.priority if row else "medium",
            "category": row.category if row else "technical",
            "message": row.title if row else kind,
            "evidence": {},
            "lasting": row.lasting if row else True,
            **dict.fromkeys(("onset_ms", "time_ms", "raised_ms", "announced_ms"), now_ms()),
        }
        return self._hold(StoredAlert(wearer_id=wearer_id, kind=kind, **defaults | fields))

    def change(self, alert, **fields):
        return self._hold(replace(self.held.get(alert.id, alert), **fields))

    def _hold(self, alert):
        self.held = self.held | {alert.id: alert}
        return alert

    def wearers(self):
        return list(self.watched.values())

    def silent_s(self, wearer_id):
        return self.silent.get(wearer_id, 0)

    def alerts(self):
        return list(self.held.values())

    def acknowledge(self, alert, by):
        return self.change(alert, acknowledged_ms=now_ms(), acknowledged_by=by)

    def silence(self, alert, minutes, by):
        if minutes > 15:
            raise InputError("a silence lasts at most 15 minutes")
        until_ms = now_ms() + round(60_000 * minutes) if minutes else None
        return self.change(alert, silenced_until_ms=until_ms, silenced_by=by if minutes else None)

    @asynccontextmanager
    async def live(self, wearer_id):
        queue = asyncio.Queue()

        async def measure():
            first = 137 * wearer_id
            while True:
                ecg_uv = self.ecg_uv.get(wearer_id, _healthy_uv())
                if len(ecg_uv):
                    piece = ecg_uv.take(range(first, first + _PIECE), mode="wrap")
                    queue.put_nowait(LiveEcg(4 * first, piece))
                first += _PIECE
                await asyncio.sleep(0.2)

        task = asyncio.create_task(measure())
        try:
            yield queue
        finally:
            task.cancel()


@contextmanager
def served(path, station=None, address="0"):
    """Run the dashboard in a thread, and give its URL."""
    url, stop = Future(), Future()

    async def serve():
        async with serving(path, address, live=station and station.live, station=station) as at:
            url.set_result(at)
            await asyncio.wrap_future(stop)

    with ThreadPoolExecutor(1) as thread:
        server = thread.submit(asyncio.run, serve())
        try:
            yield next(as_completed([url, server])).result()
        finally:
            stop.set_result(None)
        server.result()
