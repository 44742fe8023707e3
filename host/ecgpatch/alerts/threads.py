"""Blocking calls to other machines."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor, Future
from threading import Thread
from typing import ParamSpec, TypeVar

_TIMEOUT_S = 90.0
_P = ParamSpec("_P")
_T = TypeVar("_T")


async def attempt(send: Callable[[], str | None]) -> str | None:
    """Run ``send``, which returns the cause of its failure, in a thread of its own."""
    sending = asyncio.get_running_loop().run_in_executor(_OwnThreads(), send)
    try:
        return await asyncio.wait_for(sending, _TIMEOUT_S)
    except TimeoutError:
        return "it did not answer"


class _OwnThreads(Executor):
    """A pool could be filled by stuck notifiers, and would keep the process from ending."""

    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        outcome: Future[_T] = Future()
        outcome.set_running_or_notify_cancel()

        def run() -> None:
            try:
                outcome.set_result(fn(*args, **kwargs))
            except Exception as error:  # noqa: BLE001 - it goes to the caller
                outcome.set_exception(error)

        Thread(target=run, daemon=True).start()
        return outcome
