"""The routes."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from ecgpatch.errors import EcgpatchError, InputError
from ecgpatch.link.model import LiveEcg
from ecgpatch.store import Store
from ecgpatch.web import views
from ecgpatch.web.address import Address
from ecgpatch.web.guard import add_headers, guard

Live = Callable[[int], AbstractAsyncContextManager[asyncio.Queue[LiveEcg]]]
"""Streams the ECG of the wearer with this id, for as long as the context lasts."""

_STATIC = Path(__file__).with_name("static")
_ID = r"{id:\d{1,15}}"
_LONGEST_SPAN_HOURS = 24 * 31
_KEEP_ALIVE_S = 2


class _Routes:
    def __init__(self, db_path: Path, live: Live | None, threads: ThreadPoolExecutor) -> None:
        self._db_path = db_path
        self._live = live
        self._threads = threads

    async def page(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def overview(self, _: web.Request) -> web.Response:
        return await self._answer(lambda store: views.overview(store, _now_ms()))

    async def detail(self, request: web.Request) -> web.Response:
        hours = request.query.get("hours", "24")
        if not (hours.isdecimal() and len(hours) < 5 and 1 <= int(hours) <= _LONGEST_SPAN_HOURS):
            raise web.HTTPBadRequest(text=f"hours must be from 1 to {_LONGEST_SPAN_HOURS}")
        return await self._answer(lambda s: views.detail(s, _id(request), int(hours), _now_ms()))

    async def alert_ecg(self, request: web.Request) -> web.Response:
        return await self._answer(lambda store: views.alert_ecg(store, _id(request)))

    async def acknowledge(self, request: web.Request) -> web.Response:
        return await self._answer(lambda store: views.alert(store, store.acknowledge(_id(request))))

    async def live(self, request: web.Request) -> web.StreamResponse:
        if self._live is None:
            raise web.HTTPNotFound(text="there is live ECG only under `monitor --web`")
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        async with self._live(_id(request)) as queue:
            await response.prepare(request)
            with suppress(ConnectionError):
                while True:
                    await response.write(await _next_event(queue))
        return response

    async def _answer(self, view: Callable[[Store], object]) -> web.Response:
        """The store is read on threads of its own, so a slow page never holds up an alarm."""

        def read() -> str:
            with Store(self._db_path) as store:
                return json.dumps(view(store), allow_nan=False)

        body = await asyncio.get_running_loop().run_in_executor(self._threads, read)
        return web.json_response(text=body)


async def _next_event(queue: asyncio.Queue[LiveEcg]) -> bytes:
    try:
        async with asyncio.timeout(_KEEP_ALIVE_S):
            piece = await queue.get()
    except TimeoutError:
        return b":\n\n"  # writing is the only way to learn that the page has gone
    return f"data: {json.dumps(views.live_ecg(piece))}\n\n".encode()


def _id(request: web.Request) -> int:
    return int(request.match_info["id"])


def _now_ms() -> int:
    return time.time_ns() // 1_000_000


@web.middleware
async def _explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        raise web.HTTPNotFound(text=str(error)) from error
    except EcgpatchError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from error


def _application(routes: _Routes, token: str | None) -> web.Application:
    app = web.Application(middlewares=[guard(token), _explain_errors])
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", routes.page),
            web.get("/api/overview", routes.overview),
            web.get(f"/api/wearers/{_ID}", routes.detail),
            web.get(f"/api/wearers/{_ID}/live", routes.live, allow_head=False),
            web.get(f"/api/alerts/{_ID}/ecg", routes.alert_ecg),
            web.post(f"/api/alerts/{_ID}/acknowledge", routes.acknowledge),
            web.static("/static", _STATIC),
        ]
    )
    return app


@asynccontextmanager
async def serving(
    db_path: Path, address: str | None = None, token: str | None = None, live: Live | None = None
) -> AsyncIterator[str]:
    """Serve the dashboard for as long as the context lasts (docs/dashboard.md).

    Args:
        db_path: The store to show.
        address: Where to listen, as HOST:PORT. The default is 127.0.0.1:8750, and port 0 takes a
            free one.
        token: The secret that clients must give. Any address but loopback requires one.
        live: A monitor's source of live ECG, if there is one.

    Yields:
        The dashboard's URL.

    Raises:
        InputError: If the address cannot be used, or needs a token that was not given.
    """
    where = Address.parse(address, token)
    with ThreadPoolExecutor(4, "dashboard") as threads:
        app = _application(_Routes(db_path, live, threads), where.token)
        # No access log: the first request has the token in its address.
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, where.host, where.port).start()
            except OSError as error:
                raise InputError(
                    f"the dashboard cannot listen on {where.host} port {where.port} "
                    f"({error.strerror}); choose another with --address"
                ) from error
            host = f"[{where.host}]" if ":" in where.host else where.host
            yield f"http://{host}:{runner.addresses[0][1]}/"
        finally:
            await runner.cleanup()
