"""The JSON of the commands and the routes, from real runs on what the release wrote."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from typing import Any
from unittest import mock

from tools.compatibility import declarations
from tools.compatibility.facts import Facts, Rule, json_shape
from tools.compatibility.product import command, public, without_drawing
from tools.compatibility.stored import START, STORE, TOKEN

_ROUTES = Path("routes.json")
_PATIENCE_S = 60


def results() -> Facts:
    runs = {
        "analyze": [
            _json("analyze", "records/ecg", *START),
            _json("analyze", "records/short"),
            _json("analyze", "blank.txt", "--fs", 250),
            # These fill the sums of the night, the morning and the afternoon.
            _json("analyze", "hours.txt", "--validate", "none", "--start", "2024-03-05T01:00Z"),
            _json("analyze", "rr.txt", "--validate", "none", "--start", "2024-03-05T09:00Z"),
            _json("analyze", "rr.txt", "--validate", "none", "--start", "2024-03-05T17:00Z"),
        ],
        "simulate": [_json("simulate", name, *START) for name in ("records/ecg", "records/short")],
        "demo": [_demo()],
        "evaluate": [_json("evaluate", "records"), _json("evaluate", "blank", "--from", 0)],
        "alerts": [_json("alerts", "--db", STORE)],
        "scan": [_scan()],
    }
    if "wearers" in _having_json():  # the first release has no such command
        runs["wearers"] = [_json("wearers", "--db", STORE)]
    facts: Facts = {}
    for name, documents in runs.items():
        facts |= json_shape(f"ecgpatch {name} --json", *documents)
    command("export", "exported", "--db", STORE, "--wearer", "ecg", "--format", "json")
    exported = json.loads(Path("exported/ecg.json").read_text())
    return facts | json_shape("ecgpatch export --format json", exported)


def write_results() -> None:
    """Refuse a release in which a command has ``--json``, and ``results`` does not run it."""
    run = {"analyze", "simulate", "demo", "evaluate", "alerts", "scan", "wearers"}
    if missed := _having_json() - run:
        raise RuntimeError(f"{__file__} needs a run of {', '.join(sorted(missed))} with --json")


def _having_json() -> set[str]:
    flags = (name.split() for name in declarations.commands())
    return {words[1] for words in flags if words[-1] == "--json"}


def _json(*arguments: object) -> dict[str, Any]:
    return dict(json.loads(command(*arguments, "--json")))


@without_drawing()
def _demo() -> dict[str, Any]:
    """Run the demo on a shorter wearer than its own, whose three hours take half a minute."""
    synthetic = public("synthetic")
    with mock.patch.object(synthetic, "demo", return_value=synthetic.fibrillating(120, 60, 30)):
        return _json("demo")


def _scan() -> dict[str, Any]:
    """Scan with the virtual radio in the place of this computer's."""
    sim = public("sim")
    real = [class_ for class_ in type(sim.Air().radio()).__mro__ if "scan" in vars(class_)][-1]
    scan = vars(real)["scan"]

    async def virtual_scan(_: object, *arguments: object, **keywords: object) -> object:
        air = sim.Air()
        patch = sim.SimulatedPatch(air, public("synthetic").healthy(60).recording())
        running = asyncio.create_task(patch.run())
        try:
            return await scan(air.radio(), *arguments, **keywords)
        finally:
            running.cancel()

    async def on_simulated_clock(*arguments: object, **keywords: object) -> object:
        return await asyncio.to_thread(sim.run, virtual_scan(*arguments, **keywords))

    with mock.patch.object(real, "scan", on_simulated_clock):
        return _json("scan")


def write_routes() -> None:
    """List the release's routes from its router. Later versions are asked for these alone."""
    from aiohttp import web

    async def serve() -> None:
        async with public("web").serving(STORE, "127.0.0.1:0"):
            pass

    with mock.patch.object(web, "AppRunner", wraps=web.AppRunner) as runner:
        asyncio.run(serve())
    found = [
        (route.method, route.resource.canonical + "/index.html" * is_static)
        for route in runner.call_args.args[0].router.routes()
        for is_static in [isinstance(route.resource, web.StaticResource)]
    ]
    _ROUTES.write_text(json.dumps(found))


def routes() -> Facts:
    """Ask a running monitor for each route, about the release's wearers and a live one."""
    facts: Facts = {}
    with _monitor() as address:
        overview = _overview_with_heart_rate(address)
        wearers = [wearer["id"] for wearer in overview["wearers"]]
        live = [each["id"] for each in overview["wearers"] if each["heart_rate_bpm"]]
        alerts = [alert["id"] for alert in overview["alerts"]]
        for method, route in json.loads(_ROUTES.read_text()):
            ids = live if route.endswith("/live") else alerts if "/alerts/" in route else wearers
            paths = dict.fromkeys(re.sub(r"\{.*?\}", str(id_), route) for id_ in ids)
            answers = [_ask(address, method, path) for path in paths]
            name = f"{method} {route}"
            if any(status not in (404, 405) for status, _, _ in answers):
                facts[name] = (Rule.EQUALS, sorted({f"{s} {type_}" for s, type_, _ in answers}))
                facts |= json_shape(name, *(body for _, _, body in answers))
        for hours in (1, 24 * 31):
            status, _, _ = _ask(address, "GET", f"/api/wearers/{wearers[0]}?hours={hours}")
            facts[f"GET /api/wearers/{{id}} with ?hours={hours}"] = (Rule.EQUALS, status)
    return facts


@contextmanager
def _monitor() -> Iterator[str]:
    """Run a monitor on a copy of the store, and give the loopback address that it has taken."""
    log = Path("monitor.log")
    flags = ["--simulate", "1", "--web", "--settings", "highest.toml", "--db"]
    arguments = [sys.executable, "-m", "ecgpatch", "monitor", *flags, shutil.copy(STORE, "live.db")]
    with log.open("w") as out, subprocess.Popen(arguments, stdout=out, stderr=out) as monitor:
        try:
            for _ in _waiting("the monitor gave no address for its dashboard"):
                if found := re.search(r"http://(127\.0\.0\.1:\d+)/", log.read_text()):
                    yield found[1]
                    break
                if monitor.poll() is not None:
                    raise RuntimeError(f"`ecgpatch monitor` failed: {log.read_text()}")
        finally:
            monitor.kill()


def _overview_with_heart_rate(address: str) -> Any:  # noqa: ANN401
    for _ in _waiting("/api/overview showed no wearer with a heart_rate_bpm"):
        status, _, overview = _ask(address, "GET", "/api/overview")
        if status != 200:
            raise RuntimeError(f"GET /api/overview answered {status}")
        if any(wearer["heart_rate_bpm"] for wearer in overview["wearers"]):
            break
    return overview


def _waiting(failure: str) -> Iterator[object]:
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        yield None
        time.sleep(0.2)
    raise TimeoutError(f"in {_PATIENCE_S} s, {failure}")


def _ask(address: str, method: str, path: str) -> tuple[int, str, Any]:
    """Return the status, the content type, and the JSON of the body or of its first event."""
    with closing(HTTPConnection(address, timeout=_PATIENCE_S)) as connection:
        headers = {"Authorization": f"Bearer {TOKEN}", "X-Ecgpatch": "1"}
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        type_ = response.headers.get_content_type()
        if method != "HEAD" and type_ == "application/json":
            return response.status, type_, json.load(response)
        return response.status, type_, _event(response) if type_ == "text/event-stream" else None


def _event(response: HTTPResponse) -> object:
    for _ in _waiting("no event came"):
        if (line := response.readline()).startswith(b"data:"):
            break
    return json.loads(line.removeprefix(b"data:"))
