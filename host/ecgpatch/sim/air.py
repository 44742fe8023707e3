"""The virtual radio that simulated patches and hosts share."""

import asyncio
import logging
from collections.abc import Callable
from datetime import datetime
from itertools import count

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bumble.device import Device
from bumble.hci import Address
from bumble.host import Host
from bumble.pairing import PairingConfig, PairingDelegate

from ecgpatch.link.radio import CONNECT_TIMEOUT_S, Listener, Radio
from ecgpatch.sim import clock
from ecgpatch.sim.backend import Adapter, Client, Scanner
from ecgpatch.sim.controller import Controller, Link

# Bumble logs each packet that crosses a disconnection, which here is routine.
logging.getLogger("bumble").addHandler(logging.NullHandler())
logging.getLogger("bumble").propagate = False

_FIRST_ADDRESS = 0xC0EC60000001  # the top two bits make it a static random address


class Air:
    """A virtual Bluetooth medium, built on Bumble, that simulated patches and hosts share.

    Addresses are given out in order, so a repeated simulation has the same ones.
    """

    def __init__(self) -> None:
        self._link = Link()
        self._addresses = count(_FIRST_ADDRESS)

    def new_address(self) -> str:
        """Return a Bluetooth address that is not yet in use here."""
        return next(self._addresses).to_bytes(6).hex(":").upper()

    def radio(self) -> Radio:
        """A new computer, with no bonds."""
        address = self.new_address()
        return _VirtualRadio(Adapter(lambda: asyncio.create_task(self.device("host", address))))

    async def device(self, name: str, address: str | None = None) -> Device:
        """A powered Bumble device. It takes the place of any that had this address."""
        own = Address(address or self.new_address())
        controller = self._link.by_address[own] = Controller(name, link=self._link)
        device = Device(name, address=own, host=Host(controller, controller))
        controller.host = device.host
        device.pairing_config_factory = lambda _: just_works()
        await device.power_on()
        return device

    def controller(self, address: str) -> Controller:
        """Return the virtual controller of the device that has this address."""
        return self._link.by_address[Address(address)]


def just_works() -> PairingConfig:
    keys = PairingDelegate.KeyDistribution.DISTRIBUTE_ENCRYPTION_KEY
    delegate = PairingDelegate(
        local_initiator_key_distribution=keys, local_responder_key_distribution=keys
    )
    return PairingConfig(mitm=False, delegate=delegate)


class _VirtualRadio(Radio):
    def __init__(self, adapter: Adapter) -> None:
        super().__init__()
        self._adapter = adapter

    def now(self) -> datetime:
        return clock.now()

    def new_scanner(self, listener: Listener) -> BleakScanner:
        return BleakScanner(listener, backend=Scanner, virtual=self._adapter)

    def new_client(
        self, device: BLEDevice, on_disconnect: Callable[[BleakClient], None]
    ) -> BleakClient:
        return BleakClient(
            device, on_disconnect, timeout=CONNECT_TIMEOUT_S, backend=Client, virtual=self._adapter
        )

    async def bond(self, client: BleakClient) -> None:
        await client.pair()
