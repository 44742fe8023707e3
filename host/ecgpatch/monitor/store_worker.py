"""The monitor's access to the store. One thread batches the commits, and retries failed ones."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from ecgpatch.store import StoreError
from ecgpatch.store.writer import Writer

_RETRY_S = 1.0
_T = TypeVar("_T")
_Change = Callable[[Writer], object]


class StoreWorker:
    """Changes that are queued with no ``await`` between them share a transaction."""

    def __init__(self, writer: Writer, report: Callable[[StoreError | None], None]) -> None:
        """``report`` is told of each failure, and of each commit with None."""
        self.path = writer.path
        self._writer = writer
        self._report = report
        self._thread = ThreadPoolExecutor(1, "store")
        self._queued: dict[Hashable, _Change] = {}
        self._waiters: list[asyncio.Future[None]] = []
        self._wanted = asyncio.Event()
        self._committing = False
        self.failing = False
        """Whether the last commit failed."""

    @property
    def idle(self) -> bool:
        """Whether all that was queued is on the disk."""
        return not (self._queued or self._committing)

    def write(self, key: Hashable, change: _Change) -> None:
        """Queue a change, which must be idempotent.

        It takes the place of a queued one with its key, which bounds the queue of a failing store.
        """
        self._queued[key] = change
        self._wanted.set()

    def committed(self) -> asyncio.Future[None]:
        """Completes when all that was queued so far is on the disk."""
        waiter = asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        self._wanted.set()
        return waiter

    async def read(self, query: Callable[[Writer], _T]) -> _T:
        while True:
            try:
                return await self._in_thread(query)
            except StoreError as error:
                self._report(error)
                await asyncio.sleep(_RETRY_S)

    async def run(self) -> None:
        while True:
            await self._wanted.wait()
            self._wanted.clear()
            self._waiters = [waiter for waiter in self._waiters if not waiter.done()]
            waiters = list(self._waiters)
            try:
                await self._commit()
            except StoreError as error:
                self._report(error)
                self._wanted.set()
                await asyncio.sleep(_RETRY_S)
                continue
            for waiter in waiters:
                if not waiter.done():
                    waiter.set_result(None)

    def close(self) -> None:
        """Make one last attempt. What fails was never acknowledged to a patch."""
        self._thread.shutdown()
        with suppress(StoreError):
            self._writer.commit(self._queued.values())

    async def _commit(self) -> None:
        changes, self._queued = self._queued, {}
        if not changes:
            return
        self._committing = True
        try:
            await self._in_thread(lambda writer: writer.commit(changes.values()))
        except BaseException:
            self._queued = changes | self._queued
            self.failing = True
            raise
        finally:
            self._committing = False
        self.failing = False
        self._report(None)

    async def _in_thread(self, call: Callable[[Writer], _T]) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, call, self._writer)
