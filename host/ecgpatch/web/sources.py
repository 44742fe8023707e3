"""Where the routes get their facts and send their changes: a store, or a monitor and its store."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ecgpatch.errors import EcgpatchError
from ecgpatch.store import Store, StoredAlert, StoreError
from ecgpatch.web.snapshot import Snapshot
from ecgpatch.web.station import Station

_T = TypeVar("_T")

_OVERVIEW_WAITS_S = 0.5
_OTHERS_WAIT_S = 3.0
_READ_LASTS_S = 5.0
"""A slow store is reported once the last good read is this old."""

_logger = logging.getLogger(__name__)


def now_ms() -> int:
    return time.time_ns() // 1_000_000


class StoreSource:
    """The store is used on threads of its own, so a slow page never holds up an alarm."""

    def __init__(self, db_path: Path) -> None:
        self._db_path = db_path
        self._threads = ThreadPoolExecutor(4, "dashboard")
        self._own_thread = ThreadPoolExecutor(1, "overview")  # never waits behind trends
        self._last = Snapshot()

    def close(self) -> None:
        for threads in (self._threads, self._own_thread):
            threads.shutdown(wait=False, cancel_futures=True)

    def memory(self) -> list[StoredAlert]:
        """Return the alerts that may be newer than the store's."""
        return []

    async def snapshot(self) -> Snapshot:
        before = self._last
        self._last = await self._on(self._own_thread, lambda s: Snapshot.read(s, now_ms(), before))
        return self._last

    async def use(self, job: Callable[[Store], _T]) -> _T:
        return await self._on(self._threads, job)

    async def alert(self, alert_id: int) -> StoredAlert:
        return await self.use(lambda store: store.alert(alert_id))

    async def acknowledge(self, alert: StoredAlert, by: str) -> StoredAlert:
        return await self.use(lambda store: store.respond(alert, by, None))

    async def silence(self, alert: StoredAlert, minutes: float, by: str) -> StoredAlert:
        return await self.use(lambda store: store.respond(alert, by, minutes))

    async def worst_of(self, alert: StoredAlert) -> StoredAlert:
        return await self.use(lambda store: store.worst_occurrence(alert))

    async def _on(self, threads: ThreadPoolExecutor, job: Callable[[Store], _T]) -> _T:
        def run() -> _T:
            with Store(self._db_path) as store:
                return job(store)

        return await asyncio.get_running_loop().run_in_executor(threads, run)


class StationSource(StoreSource):
    """Shows alerts and takes acknowledgements whatever state the store is in."""

    def __init__(self, db_path: Path, station: Station) -> None:
        super().__init__(db_path)
        self._station = station
        self._clock_s = asyncio.get_running_loop().time
        self._reading: asyncio.Task[None] | None = None
        self._began_s = self._read_s = -math.inf
        self._failure: str | None = None

    def close(self) -> None:
        if self._reading is not None:
            self._reading.cancel()
        super().close()

    def memory(self) -> list[StoredAlert]:
        return self._station.alerts()

    async def snapshot(self) -> Snapshot:
        problem = await self._refresh(_OVERVIEW_WAITS_S)
        # This is kept, or an old read would bring back what the monitor has settled and forgotten.
        self._last = self._last.under(self._station)
        return replace(self._last, store_problem=problem)

    async def use(self, job: Callable[[Store], _T]) -> _T:
        if problem := await self._refresh(_OTHERS_WAIT_S):
            raise StoreError(problem)
        return await super().use(job)

    async def alert(self, alert_id: int) -> StoredAlert:
        found = self._in_memory(alert_id) or (await self.snapshot()).alerts.get(alert_id)
        found = found or await super().alert(alert_id)
        return self._in_memory(alert_id) or found

    async def acknowledge(self, alert: StoredAlert, by: str) -> StoredAlert:
        return self._station.acknowledge(alert, by)

    async def silence(self, alert: StoredAlert, minutes: float, by: str) -> StoredAlert:
        return self._station.silence(alert, minutes, by)

    async def worst_of(self, alert: StoredAlert) -> StoredAlert:
        return self._last.worst_of(alert)

    def _in_memory(self, alert_id: int) -> StoredAlert | None:
        return next((each for each in self.memory() if each.id == alert_id), None)

    async def _refresh(self, patience_s: float) -> str | None:
        """Wait for a read until it is ``patience_s`` old, and return what is wrong, if anything."""
        if self._reading is None or self._reading.done():
            self._began_s, self._reading = self._clock_s(), asyncio.create_task(self._try_reading())
        left_s = self._began_s + patience_s - self._clock_s()
        await asyncio.wait([self._reading], timeout=max(left_s, 0))
        if self._failure is None and self._clock_s() - self._read_s > _READ_LASTS_S:
            return f"{self._db_path} is slow to answer"
        return self._failure

    async def _try_reading(self) -> None:
        try:
            await super().snapshot()
        except EcgpatchError as error:
            self._failure = str(error)
        except Exception as error:  # a damaged row must not take the alarms off the page
            failure = f"{self._db_path} gave an unexpected {type(error).__name__}"
            if failure != self._failure:
                _logger.exception("The dashboard cannot read the store")
            self._failure = failure
        else:
            self._failure, self._read_s = None, self._clock_s()
