"""This computer's Bluetooth adapter, shared by every connection."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import datetime

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
    BleakError,
)

from ecgpatch.link.model import LinkError, RadioError

Listener = Callable[[BLEDevice, AdvertisementData], None]

_FIND_TIMEOUT_S = 15.0
CONNECT_TIMEOUT_S = 15.0
_CLOSE_TIMEOUT_S = 5.0
# EOFError is how a lost connection to D-Bus shows.
_FAILURES = (BleakError, OSError, EOFError)

_Reason = BleakBluetoothNotAvailableReason
_NO_ADAPTER = "no Bluetooth adapter was found; plug in one that supports Bluetooth Low Energy"
_SWITCHED_OFF = (
    "Bluetooth is switched off; switch it on"
    " (on Linux: `rfkill unblock bluetooth`, then `bluetoothctl power on`)"
)
_NO_SERVICE = (
    "the Bluetooth service cannot be reached; on Linux, install BlueZ"
    " and run `sudo systemctl start bluetooth`"
)
_DENIED = (
    "this program may not use Bluetooth; allow it in the system's privacy settings"
    " (on Linux, join the `bluetooth` group)"
)
_ADVICE = {
    _Reason.NO_BLUETOOTH: _NO_ADAPTER,
    _Reason.NO_BLE_CENTRAL_ROLE: _NO_ADAPTER,
    _Reason.POWERED_OFF: _SWITCHED_OFF,
    _Reason.DENIED_BY_USER: _DENIED,
    _Reason.DENIED_BY_SYSTEM: _DENIED,
    _Reason.DENIED_BY_UNKNOWN: _DENIED,
    "org.bluez.Error.NotReady": _SWITCHED_OFF,
    "org.freedesktop.DBus.Error.AccessDenied": _DENIED,
}


class Radio:
    """The real one. The simulator overrides the first four methods."""

    def __init__(self, adapter: str | None = None) -> None:
        self._named = adapter
        # BlueZ allows a program one scan, and an adapter one connection attempt, at a time.
        self._scanner: BleakScanner | None = None
        self._scan_stale_at_s = 0.0
        self._listeners: list[Listener] = []
        self._scan_lock = asyncio.Lock()
        self._connect_lock = asyncio.Lock()

    def now(self) -> datetime:
        """The time that patches are given, in the local zone."""
        return datetime.now().astimezone()

    def new_scanner(self, listener: Listener) -> BleakScanner:
        if self._named is None:
            return BleakScanner(listener)
        return BleakScanner(listener, bluez={"adapter": self._named})

    def new_client(
        self, device: BLEDevice, on_disconnect: Callable[[BleakClient], None]
    ) -> BleakClient:
        return BleakClient(device, on_disconnect, timeout=CONNECT_TIMEOUT_S)

    async def bond(self, client: BleakClient) -> None:
        if sys.platform == "linux":
            from ecgpatch.link.agent import pairing_agent  # D-Bus is installed only there

            async with pairing_agent(client.address):
                await client.pair()
        elif sys.platform != "darwin":  # macOS pairs on the first encrypted read instead
            await client.pair()

    async def scan(
        self, seconds: float, service_uuids: Sequence[str]
    ) -> list[tuple[BLEDevice, AdvertisementData]]:
        """The latest advertisement of each device that offers one of these services."""
        seen = {}

        def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
            if any(uuid in advertisement.service_uuids for uuid in service_uuids):
                seen[device.address] = (device, advertisement)

        async with self._listening(note):
            await asyncio.sleep(seconds)
        return list(seen.values())

    async def find(self, address: str) -> tuple[BLEDevice, AdvertisementData]:
        found: asyncio.Queue[tuple[BLEDevice, AdvertisementData]] = asyncio.Queue()

        def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
            if device.address.upper() == address.upper():
                found.put_nowait((device, advertisement))

        async with self._listening(note):
            with suppress(TimeoutError):
                async with asyncio.timeout(_FIND_TIMEOUT_S):
                    return await found.get()
        raise LinkError(f"{address} is out of range, switched off, or connected to something else")

    @asynccontextmanager
    async def connect(
        self, device: BLEDevice | str, on_disconnect: Callable[[], None] = lambda: None
    ) -> AsyncIterator[BleakClient]:
        """A fresh client for one connection. bleak's errors in the block become ``LinkError``."""
        if isinstance(device, str):
            device, _ = await self.find(device)
        client = self.new_client(device, lambda _: on_disconnect())
        try:
            async with self._connect_lock:
                with link_errors(device.address):
                    await client.connect()
            with link_errors(device.address, (BleakError, TimeoutError)):
                yield client
        finally:
            with suppress(*_FAILURES):
                async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                    await client.disconnect()

    @asynccontextmanager
    async def _listening(self, listener: Listener) -> AsyncIterator[None]:
        self._listeners.append(listener)
        try:
            async with self._scan_lock:
                await self._ensure_scanning()
            yield
        finally:
            self._listeners.remove(listener)
            async with self._scan_lock:
                if not self._listeners:
                    await self._stop_scanning()

    async def _ensure_scanning(self) -> None:
        # A scan dies silently with its adapter, so an old one is started afresh.
        now_s = asyncio.get_running_loop().time()
        if now_s >= self._scan_stale_at_s:
            await self._stop_scanning()
            with _radio_errors():
                self._scanner = self.new_scanner(self._on_advertisement)
                await self._scanner.start()
            self._scan_stale_at_s = now_s + _FIND_TIMEOUT_S

    async def _stop_scanning(self) -> None:
        scanner, self._scanner = self._scanner, None
        self._scan_stale_at_s = 0.0
        if scanner is not None:
            with suppress(*_FAILURES):
                await scanner.stop()

    def _on_advertisement(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        for listener in self._listeners:
            listener(device, advertisement)


@contextmanager
def link_errors(address: str, failures: tuple[type[Exception], ...] = _FAILURES) -> Iterator[None]:
    try:
        yield
    except failures as error:
        raise LinkError(f"the link to {address} failed: {str(error) or 'no answer'}") from error


@contextmanager
def _radio_errors() -> Iterator[None]:
    try:
        yield
    except BleakBluetoothNotAvailableError as error:
        raise RadioError(_ADVICE.get(error.reason, error.args[0])) from error
    except BleakDBusError as error:
        raise RadioError(_ADVICE.get(error.dbus_error, f"{_NO_SERVICE} ({error})")) from error
    except BleakError as error:
        raise RadioError(f"Bluetooth is not usable: {error}") from error
    except (OSError, EOFError) as error:
        raise RadioError(_NO_SERVICE) from error
