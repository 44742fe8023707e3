"""The routes."""

import json
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from ecgpatch.errors import EcgpatchError, InputError
from ecgpatch.store import Store, StoredAlert
from ecgpatch.web import views
from ecgpatch.web.actions import Action
from ecgpatch.web.address import Address
from ecgpatch.web.guard import add_headers, guard
from ecgpatch.web.live import Live, stream
from ecgpatch.web.overview import overview
from ecgpatch.web.sources import StationSource, StoreSource, now_ms
from ecgpatch.web.station import Station

_STATIC = Path(__file__).with_name("static")
_ID = r"{id:\d{1,15}}"
_IDS = re.compile(r"\d{1,15}(,\d{1,15})*")
_LONGEST_SPAN_HOURS = 24 * 31


class _Routes:
    def __init__(self, source: StoreSource, live: Live | None) -> None:
        self._source = source
        self._live = live

    async def page(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def overview(self, _: web.Request) -> web.Response:
        return web.json_response(overview(await self._source.snapshot(), now_ms()), dumps=_dumps)

    async def detail(self, request: web.Request) -> web.Response:
        hours = request.query.get("hours", "24")
        if not (hours.isdecimal() and len(hours) < 5 and 1 <= int(hours) <= _LONGEST_SPAN_HOURS):
            raise web.HTTPBadRequest(text=f"hours must be from 1 to {_LONGEST_SPAN_HOURS}")
        memory = self._source.memory()
        return await self._view(
            lambda store: views.detail(store, _id(request), int(hours), now_ms(), memory)
        )

    async def alert_ecg(self, request: web.Request) -> web.Response:
        alert = await self._source.alert(_id(request))
        return await self._view(lambda store: views.alert_ecg(store, alert))

    async def acknowledge(self, request: web.Request) -> web.Response:
        action = await Action.read(request)
        alert = await self._source.alert(_id(request))
        action.check(alert)
        return await self._alert(await self._source.acknowledge(alert, action.by))

    async def silence(self, request: web.Request) -> web.Response:
        action = await Action.read(request)
        if action.minutes is None:
            raise web.HTTPBadRequest(text='give the length in a JSON body, such as {"minutes": 2}')
        alert = await self._source.alert(_id(request))
        action.check(alert)
        try:
            alert = await self._source.silence(alert, action.minutes, action.by)
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error)) from error
        return await self._alert(alert)

    async def live_of_one(self, request: web.Request) -> web.StreamResponse:
        return await self._stream(request, {_id(request)})

    async def live_of_many(self, request: web.Request) -> web.StreamResponse:
        ids = request.query.get("wearers", "")
        if not _IDS.fullmatch(ids):
            raise web.HTTPBadRequest(text="wearers must be a list of ids, such as 1,2,3")
        return await self._stream(request, set(map(int, ids.split(","))))

    async def _stream(self, request: web.Request, wearer_ids: set[int]) -> web.StreamResponse:
        if self._live is None:
            raise web.HTTPNotFound(text="there is live ECG only under `monitor --web`")
        return await stream(request, self._live, wearer_ids)

    async def _view(self, view: Callable[[Store], object]) -> web.Response:
        return web.json_response(text=await self._source.use(lambda store: _dumps(view(store))))

    async def _alert(self, alert: StoredAlert) -> web.Response:
        return web.json_response(views.alert(alert, await self._source.worst_of(alert), now_ms()))


def _dumps(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def _id(request: web.Request) -> int:
    return int(request.match_info["id"])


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
            web.get(f"/api/wearers/{_ID}/live", routes.live_of_one, allow_head=False),
            web.get("/api/live", routes.live_of_many, allow_head=False),
            web.get(f"/api/alerts/{_ID}/ecg", routes.alert_ecg),
            web.post(f"/api/alerts/{_ID}/acknowledge", routes.acknowledge),
            web.post(f"/api/alerts/{_ID}/silence", routes.silence),
            web.static("/static", _STATIC),
        ]
    )
    return app


@asynccontextmanager
async def serving(
    db_path: Path,
    address: str | None = None,
    token: str | None = None,
    live: Live | None = None,
    *,
    station: Station | None = None,
) -> AsyncIterator[str]:
    """Serve the dashboard for as long as the context lasts (docs/dashboard.md).

    Args:
        db_path: The store to show.
        address: Where to listen, as HOST:PORT. The default is 127.0.0.1:8750, and port 0 takes a
            free one.
        token: The secret that clients must give. Any address but loopback requires one.
        live: A monitor's source of live ECG, if there is one.
        station: A monitor in this event loop. What it remembers is laid over the store, and it
            takes acknowledgements and silences, so that both work when the store does not.

    Yields:
        The dashboard's URL.

    Raises:
        InputError: If the address cannot be used, or needs a token that was not given.
    """
    where = Address.parse(address, token)
    source = StoreSource(db_path) if station is None else StationSource(db_path, station)
    with closing(source):
        app = _application(_Routes(source, live), where.token)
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
