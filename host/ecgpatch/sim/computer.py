"""A simulated host: its adapters, and the radio of each program that runs on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext
from datetime import datetime

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from ecgpatch.link.adapters import Adapter
from ecgpatch.link.model import InUseError
from ecgpatch.link.radio import CONNECT_TIMEOUT_S, Radio
from ecgpatch.link.scanning import Listener
from ecgpatch.sim import clock
from ecgpatch.sim.backend import Client, PowerOn, Scanner, VirtualAdapter


class Computer:
    """Its ``adapters`` may be switched off, renamed or taken out of the list."""

    def __init__(self, addresses: Sequence[str], power_on: PowerOn) -> None:
        self.adapters = [
            VirtualAdapter(f"hci{number}", address, power_on)
            for number, address in enumerate(addresses)
        ]
        self.claims: list[str] = []
        self.reserved: set[str] = set()

    def radio(self, adapter: str | None = None) -> "VirtualRadio":
        """The radio of one more program."""
        return VirtualRadio(self, adapter)


class VirtualRadio(Radio):
    def __init__(self, computer: Computer, adapter: str | None) -> None:
        super().__init__(adapter)
        self.computer = computer
        self._killed = False

    def kill(self) -> None:
        """Call this and then cancel the program's tasks, to leave its links as SIGKILL does."""
        self._killed = True

    def now(self) -> datetime:
        return clock.now()

    async def adapters(self) -> list[Adapter]:
        return [await adapter.describe() for adapter in self.computer.adapters]

    def new_scanner(self, listener: Listener, adapter_name: str) -> BleakScanner:
        return BleakScanner(listener, backend=Scanner, virtual=self._virtual(adapter_name))

    def new_client(
        self, device: BLEDevice, on_disconnect: Callable[[BleakClient], None], pair: bool = False
    ) -> BleakClient:
        return BleakClient(
            device,
            on_disconnect,
            timeout=CONNECT_TIMEOUT_S,
            pair=pair,
            backend=Client,
            is_killed=lambda: self._killed,
        )

    def pairing_agent(self, address: str) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    async def disconnect(self, adapter: Adapter, address: str) -> None:
        await self._virtual(adapter.name).disconnect(address)

    @contextmanager
    def claim(self, address: str) -> Iterator[None]:
        self.computer.claims.append(address)
        try:
            yield
        finally:
            self.computer.claims.remove(address)

    @contextmanager
    def reserve(self, address: str) -> Iterator[None]:
        if address.upper() in self.computer.reserved:
            raise InUseError(address)
        self.computer.reserved.add(address.upper())
        try:
            yield
        finally:
            self.computer.reserved.remove(address.upper())

    def is_claimed(self, address: str) -> bool:
        return address in self.computer.claims

    def _virtual(self, name: str) -> VirtualAdapter:
        for adapter in self.computer.adapters:
            if adapter.name == name:
                return adapter
        raise BleakError(f"adapter '{name}' not found")
