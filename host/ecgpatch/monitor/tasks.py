"""Background work."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager


@asynccontextmanager
async def running(*jobs: Coroutine[object, object, object]) -> AsyncIterator[None]:
    """Run jobs for as long as the block. The first failure of any ends them all, and passes on."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            yield
            for task in tasks:
                task.cancel()
    except ExceptionGroup as failures:
        first: BaseException = failures
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


class BackgroundJob:
    """Work that is done again whenever there may be more of it."""

    def __init__(self, work: Callable[[], Awaitable[None]]) -> None:
        self._work = work
        self._wanted = asyncio.Event()
        self._idle = asyncio.Event()
        self.request()

    @property
    def busy(self) -> bool:
        return not self._idle.is_set()

    def request(self) -> None:
        self._idle.clear()
        self._wanted.set()

    async def idle(self) -> None:
        await self._idle.wait()

    async def run(self) -> None:
        while True:
            await self._wanted.wait()
            self._wanted.clear()
            await self._work()
            if not self._wanted.is_set():
                self._idle.set()
