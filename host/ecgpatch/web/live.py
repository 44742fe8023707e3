"""Live ECG as server-sent events. A browser allows six connections, so wearers share one."""

import asyncio
import json
from collections.abc import Callable, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, suppress

from aiohttp import web

from ecgpatch.link.model import LiveEcg
from ecgpatch.web import views

Live = Callable[[int], AbstractAsyncContextManager[asyncio.Queue[LiveEcg]]]
"""Streams the ECG of the wearer with this id, for as long as the context lasts."""

_QUIET_S = 2


async def stream(request: web.Request, live: Live, wearer_ids: Iterable[int]) -> web.StreamResponse:
    """Send these wearers' ECG until the client goes."""
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
    await response.prepare(request)
    try:
        async with asyncio.TaskGroup() as tasks:
            for wearer_id in wearer_ids:
                tasks.create_task(_forward(live, wearer_id, response))
    except* ConnectionError:
        pass
    return response


async def _forward(live: Live, wearer_id: int, response: web.StreamResponse) -> None:
    """A queue that goes quiet is asked for again, as the wearer may have been given a new patch."""
    async with AsyncExitStack() as held:
        while True:
            async with held.pop_all():  # the old one is left last, so the patch is not told to stop
                queue = await held.enter_async_context(live(wearer_id))
            with suppress(TimeoutError):
                while True:
                    async with asyncio.timeout(_QUIET_S):
                        piece = await queue.get()
                    event = json.dumps({"wearer_id": wearer_id, **views.live_ecg(piece)})
                    await response.write(f"data: {event}\n\n".encode())
            await response.write(b":\n\n")  # only writing shows that the page has gone
