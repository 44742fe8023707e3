"""Signs of life, for whatever watches the monitor: a URL, and systemd's watchdog."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import urlopen

from ecgpatch.alerts import technical, threads
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import HeartbeatSettings

_TIMEOUT_S = 30.0
_RETRY_S = 5.0


def tell_systemd(state: str) -> None:
    """Send a line of the sd_notify protocol, if systemd is listening."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            abstract = address.startswith("@")
            channel.sendto(state.encode(), f"\0{address[1:]}" if abstract else address)


def ping(url: str) -> str | None:
    """Block until it has answered. Returns the cause of a failure, without the secret URL."""
    try:
        with urlopen(url, timeout=_TIMEOUT_S):
            return None
    except HTTPError as error:
        return f"it answered HTTP {error.code}"
    except (OSError, HTTPException, ValueError):
        return "it cannot be reached, or refused"


async def send_heartbeats(
    settings: HeartbeatSettings, is_well: Callable[[], bool], services: Services
) -> None:
    while True:
        while not is_well():
            await asyncio.sleep(1)
        error = await threads.attempt(partial(ping, settings.url.get_secret_value()))
        if error is None:
            services.alerts.resolve(None, technical.HEARTBEAT_FAILED)
        else:
            services.alerts.ensure(None, technical.heartbeat_failed(error, services.clock.now_ms()))
        await asyncio.sleep(min(settings.every_s, _RETRY_S) if error else settings.every_s)
