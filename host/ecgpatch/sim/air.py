"""The virtual radio that simulated patches and hosts share."""

import logging
from itertools import count

from bumble.device import Device
from bumble.hci import Address
from bumble.host import Host
from bumble.pairing import PairingConfig, PairingDelegate

from ecgpatch.sim.computer import Computer, VirtualRadio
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

    def radio(self) -> VirtualRadio:
        """The radio of a new computer, which has one adapter and no bonds."""
        return self.computer().radio()

    def computer(self, adapters: int = 1) -> Computer:
        """A new computer with so many adapters, and no bonds."""
        addresses = [self.new_address() for _ in range(adapters)]
        return Computer(addresses, lambda address: self.device("host", address))

    async def device(self, name: str, address: str | None = None) -> Device:
        """A powered Bumble device. It takes the place of any that had this address."""
        own = Address(address or self.new_address())
        controller = self._link.by_address[own] = Controller(name, link=self._link)
        device = Device(name, address=own, host=Host(controller, controller))
        controller.host = device.host
        device.pairing_config_factory = lambda _: just_works()
        await device.power_on()
        return device

    def dongle(self, address: str) -> Controller:
        """A controller with this public address and no host, for a real stack to drive."""
        own = Address(address, Address.PUBLIC_DEVICE_ADDRESS)
        self._link.by_address[own] = Controller("dongle", link=self._link, public_address=own)
        return self._link.by_address[own]

    def controller(self, address: str) -> Controller:
        """Return the virtual controller of the device that has this address."""
        return self._link.by_address[Address(address)]


def just_works() -> PairingConfig:
    keys = PairingDelegate.KeyDistribution.DISTRIBUTE_ENCRYPTION_KEY
    delegate = PairingDelegate(
        local_initiator_key_distribution=keys, local_responder_key_distribution=keys
    )
    return PairingConfig(mitm=False, delegate=delegate)
