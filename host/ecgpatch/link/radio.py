"""This computer's Bluetooth, shared by every connection."""

import asyncio
import sys
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    asynccontextmanager,
    nullcontext,
    suppress,
)
from dataclasses import dataclass
from datetime import datetime

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from ecgpatch.link.adapters import Adapter, parse_adapter, usable
from ecgpatch.link.failures import FAILURES, link_errors, radio_errors
from ecgpatch.link.model import DroppedError, InUseError, LinkError, RadioError
from ecgpatch.link.scanning import Listener, SharedScan

if sys.platform == "linux":  # D-Bus is installed only there
    from ecgpatch.link import bluez

_FIND_TIMEOUT_S = 15.0
CONNECT_TIMEOUT_S = 15.0
_CLOSE_TIMEOUT_S = 5.0
# BlueZ encrypts as it connects, and ends the link if the device has no key, without saying why.
# bleak then tries again until its time is up, while other devices wait for the adapter.
DROPS_MAX = 3


@dataclass(frozen=True, slots=True)
class Found:
    """A device that is advertising, and the adapter that heard it."""

    device: BLEDevice
    advertisement: AdvertisementData
    adapter: Adapter

    @property
    def address(self) -> str:
        return self.device.address.upper()


class _Attempt:
    """bleak also reports the end of each link that it loses while it is still connecting."""

    def __init__(self, address: str, on_end: Callable[[], None]) -> None:
        self._address = address
        self._on_end = on_end
        self._drops = 0
        self._limit: asyncio.Timeout | None = None

    async def connect(self, client: BleakClient) -> None:
        try:
            with link_errors(self._address):
                # bleak's own limit leaves out the discovery of services on macOS.
                async with asyncio.timeout(2 * CONNECT_TIMEOUT_S) as self._limit:
                    await client.connect()
        except LinkError as error:
            # bleak itself ends a link on which it has waited too long.
            if self._drops and (self._drops > 1 or not isinstance(error.__cause__, TimeoutError)):
                raise DroppedError(self._address, self._drops) from error.__cause__
            raise
        finally:
            self._limit = None

    def on_disconnect(self, _: BleakClient) -> None:
        if self._limit is None:
            self._on_end()
            return
        self._drops += 1
        if self._drops == DROPS_MAX and not self._limit.expired():
            self._limit.reschedule(asyncio.get_running_loop().time())


class Radio:
    """The real one. The simulator overrides the methods from ``now`` to ``is_claimed``.

    ``adapter`` is a name such as ``hci1``, or an address. A name stays with the adapter that had
    it when it was first used. With none, a device is reached through the adapter that holds its
    bond, and otherwise through the one with the lowest address.
    """

    def __init__(self, adapter: str | None = None) -> None:
        self._named = None if adapter is None else parse_adapter(adapter)
        self._scans: dict[str, SharedScan] = {}
        # An adapter makes one connection attempt at a time.
        self._connecting: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._rejections: Counter[tuple[str, str]] = Counter()
        self._last_bonded: dict[str, Adapter] = {}

    def now(self) -> datetime:
        """The time that patches are given, in the local zone. Nothing here is timed by it."""
        return datetime.now().astimezone()

    async def adapters(self) -> list[Adapter]:
        if sys.platform == "linux":
            return await bluez.adapters()
        if self._named is not None:
            raise RadioError("a Bluetooth adapter can be chosen only on Linux")
        return [Adapter("", "")]

    def new_scanner(self, listener: Listener, adapter_name: str) -> BleakScanner:
        def on_report(device: BLEDevice, report: AdvertisementData) -> None:
            if sys.platform != "linux" or bluez.is_advertising(report):
                listener(device, report)

        return BleakScanner(on_report, bluez={"adapter": adapter_name})

    def new_client(
        self, device: BLEDevice, on_disconnect: Callable[[BleakClient], None], pair: bool = False
    ) -> BleakClient:
        pair &= sys.platform != "darwin"  # macOS pairs on the first encrypted read instead
        return BleakClient(device, on_disconnect, timeout=CONNECT_TIMEOUT_S, pair=pair)

    def pairing_agent(self, address: str) -> AbstractAsyncContextManager[None]:
        return bluez.pairing_agent(address) if sys.platform == "linux" else nullcontext()

    async def disconnect(self, adapter: Adapter, address: str) -> None:
        """End a link for which there is no client. Only BlueZ keeps such links."""
        if sys.platform == "linux":
            await bluez.disconnect(adapter, address)

    def claim(self, address: str) -> AbstractContextManager[None]:
        return bluez.claim(address) if sys.platform == "linux" else nullcontext()

    def reserve(self, address: str) -> AbstractContextManager[None]:
        """Be this device's only monitor here. BlueZ would let two share its link, and its data."""
        return bluez.reserve(address.upper()) if sys.platform == "linux" else nullcontext()

    def is_claimed(self, address: str) -> bool:
        """Whether a living process of ecgpatch is using the link to this device."""
        return sys.platform == "linux" and bluez.is_claimed(address)

    async def scan(
        self, seconds: float, service_uuids: Sequence[str]
    ) -> list[tuple[BLEDevice, AdvertisementData]]:
        """The latest advertisement of each device that offers one of these services."""
        seen = {}

        def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
            if any(uuid in advertisement.service_uuids for uuid in service_uuids):
                seen[device.address] = (device, advertisement)

        async with self._scan_of(self._usable(await self._present())[0]).listening(note):
            await asyncio.sleep(seconds)
        return list(seen.values())

    async def connected(self, service_uuids: Sequence[str]) -> list[str]:
        """The devices with one of these services that are silent because they are linked here."""
        return sorted(
            address
            for adapter in self._usable(await self._present())
            for address, offered in adapter.connected.items()
            if any(uuid in offered for uuid in service_uuids)
        )

    async def release(self, address: str) -> None:
        """End any link to this device that a killed program has left, so that it advertises."""
        await self._release(address.upper(), await self._present())

    async def find(self, address: str, adapter: Adapter | None = None) -> Found:
        wanted = address.upper()
        present = await self._present()
        chosen = adapter or min(
            self._usable(present),
            key=lambda it: (not it.may_have_bond(wanted), self._rejections[wanted, it.address]),
        )
        await self._release(wanted, present)
        found: asyncio.Queue[Found] = asyncio.Queue()

        def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
            if device.address.upper() == wanted:
                found.put_nowait(Found(device, advertisement, chosen))

        async with self._scan_of(chosen).listening(note):
            with suppress(TimeoutError):
                async with asyncio.timeout(_FIND_TIMEOUT_S):
                    return await found.get()
        self._usable(await self._present())  # a scan dies silently with its adapter
        if self.is_claimed(wanted):
            raise InUseError(address)
        raise LinkError(f"{address} is out of range, switched off, or connected to something else")

    @asynccontextmanager
    async def connect(
        self,
        device: Found | str,
        on_disconnect: Callable[[], None] = lambda: None,
        *,
        pair: bool = False,
    ) -> AsyncIterator[BleakClient]:
        """A fresh client for one connection. bleak's errors in the block become ``LinkError``."""
        found = await self.find(device) if isinstance(device, str) else device
        attempt = _Attempt(found.address, on_disconnect)
        client = self.new_client(found.device, attempt.on_disconnect, pair)
        with self.claim(found.address):
            try:
                async with self._connecting[found.adapter.address]:
                    await attempt.connect(client)
                with link_errors(found.address, (BleakError, TimeoutError)):
                    yield client
            finally:
                with suppress(*FAILURES):
                    async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                        await client.disconnect()

    async def bonds(self, found: Found) -> tuple[bool, list[Adapter]]:
        """Whether the adapter that found a device may have its bond now, and which others have."""
        present = await self._present()
        holders = [it for it in present if it.may_have_bond(found.address)]
        if holders:
            self._last_bonded[found.address] = holders[0]
        elif (last := self._last_bonded.get(found.address)) and last.address not in (
            it.address for it in present
        ):
            raise LinkError(f"{found.address} is paired with the adapter {last}, which is gone")
        others = [it for it in holders if it.address != found.adapter.address]
        return len(others) < len(holders), others

    def note_rejection(self, found: Found) -> None:
        """The device did not take this adapter's key, so another that has one is tried next."""
        self._rejections[found.address, found.adapter.address] += 1

    async def forget(self, found: Found) -> None:
        """Remove the adapter's bond, where the system allows. The device must be found again."""
        with suppress(NotImplementedError, *FAILURES):
            async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                await self.new_client(found.device, lambda _: None).unpair()

    async def _present(self) -> list[Adapter]:
        async with radio_errors():
            return await self.adapters()

    def _usable(self, present: Sequence[Adapter]) -> list[Adapter]:
        adapters = usable(present, self._named)
        if self._named is not None:
            self._named = adapters[0].address  # its number may change if it is plugged in again
        return adapters

    async def _release(self, address: str, present: Sequence[Adapter]) -> None:
        for adapter in present:
            if address in adapter.connected and not self.is_claimed(address):
                with suppress(*FAILURES):  # it may have ended meanwhile
                    async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                        await self.disconnect(adapter, address)

    def _scan_of(self, adapter: Adapter) -> SharedScan:
        name = adapter.name
        if name not in self._scans:
            self._scans[name] = SharedScan(lambda listener: self.new_scanner(listener, name))
        return self._scans[name]
