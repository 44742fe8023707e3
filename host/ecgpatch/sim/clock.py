"""An event loop whose clock jumps to the next timer instead of waiting for it."""

import asyncio
import selectors
from collections.abc import Callable, Coroutine
from concurrent.futures import Executor
from datetime import datetime, timedelta
from typing import TypeVar, TypeVarTuple

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")

_FIRST_YEAR = 1971  # a patch's clock is unsigned Unix time
_STAND_IN_YEAR = 2000  # a leap year, so that it has every date


class _Selector(selectors.DefaultSelector):
    time_s = 0.0
    jobs = 0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout == 0:
            return []
        if timeout is None or self.jobs:
            return super().select(None)
        events = super().select(0)
        if not events:
            self.time_s += timeout
        return events


class _VirtualLoop(asyncio.SelectorEventLoop):
    """Time stands still while a job is in an executor, so that threads cost none of it."""

    def __init__(self, start: datetime) -> None:
        self.start = start
        self._virtual = _Selector()
        super().__init__(self._virtual)

    def time(self) -> float:
        return self._virtual.time_s

    def run_in_executor(
        self, executor: Executor | None, func: Callable[[*_Args], _T], *args: *_Args
    ) -> asyncio.Future[_T]:
        future = super().run_in_executor(executor, func, *args)
        self._virtual.jobs += 1
        future.add_done_callback(self._job_done)
        return future

    async def shutdown_default_executor(self, timeout: float | None = None) -> None:
        """With no time limit, which this clock would reach at once."""
        await super().shutdown_default_executor()

    def _job_done(self, _: object) -> None:
        self._virtual.jobs -= 1


def run(main: Coroutine[object, object, _T], start: datetime | None = None) -> _T:
    """Run a coroutine as ``asyncio.run`` does, but on a simulated clock that skips every wait.

    Args:
        main: The coroutine.
        start: The date and time at which the clock begins. The default is the hour just past.

    Returns:
        What ``main`` returns.
    """
    start = start or datetime.now().replace(minute=0, second=0, microsecond=0)
    if start.year < _FIRST_YEAR:
        start = start.replace(year=_STAND_IN_YEAR)
    aware = start if start.tzinfo else start.astimezone()
    with asyncio.Runner(loop_factory=lambda: _VirtualLoop(aware)) as runner:
        return runner.run(main)


def is_virtual() -> bool:
    return isinstance(asyncio.get_running_loop(), _VirtualLoop)


def now() -> datetime:
    """The running loop's date and time, simulated or real."""
    loop = asyncio.get_running_loop()
    if isinstance(loop, _VirtualLoop):
        return loop.start + timedelta(seconds=loop.time())
    return datetime.now().astimezone()
