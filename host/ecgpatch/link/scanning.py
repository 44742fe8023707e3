"""One adapter's scan, shared by all who listen: BlueZ allows a program only one."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from ecgpatch.link.failures import radio_errors
from ecgpatch.link.model import RadioError

Listener = Callable[[BLEDevice, AdvertisementData], None]

_STALE_S = 15.0


class SharedScan:
    def __init__(self, new_scanner: Callable[[Listener], BleakScanner]) -> None:
        self._new_scanner = new_scanner
        self._scanner: BleakScanner | None = None
        self._stale_at_s = 0.0
        self._listeners: list[Listener] = []
        self._lock = asyncio.Lock()

    @asynccontextmanager
    async def listening(self, listener: Listener) -> AsyncIterator[None]:
        self._listeners.append(listener)
        try:
            async with self._lock:
                await self._ensure_started()
            yield
        finally:
            self._listeners.remove(listener)
            if not self._listeners:  # or a failure would queue behind every other listener's
                async with self._lock:
                    if not self._listeners:
                        await self._stop()

    async def _ensure_started(self) -> None:
        # A scan dies silently with its adapter, so an old one is started afresh.
        now_s = asyncio.get_running_loop().time()
        if now_s >= self._stale_at_s:
            await self._stop()
            async with radio_errors():
                self._scanner = self._new_scanner(self._on_advertisement)
                await self._scanner.start()
            self._stale_at_s = now_s + _STALE_S

    async def _stop(self) -> None:
        scanner, self._scanner = self._scanner, None
        self._stale_at_s = 0.0
        if scanner is not None:
            with suppress(RadioError):
                async with radio_errors():
                    await scanner.stop()

    def _on_advertisement(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        for listener in self._listeners:
            listener(device, advertisement)
