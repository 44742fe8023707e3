"""A computer's Bluetooth adapters, and which of them may be used."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ecgpatch.errors import InputError
from ecgpatch.link.model import RadioError

NO_ADAPTER = "no Bluetooth adapter was found; plug in one that supports Bluetooth Low Energy"
SWITCHED_OFF = (
    "Bluetooth is switched off; switch it on"
    " (on Linux: `rfkill unblock bluetooth`, then `bluetoothctl power on`)"
)

_NAME = re.compile(r"hci[0-9]+", re.IGNORECASE)
_ADDRESS = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Adapter:
    """An adapter as the system described it at one moment. Addresses are in upper case."""

    name: str
    """Such as ``hci0``. The numbers follow the order in which the adapters appeared."""
    address: str
    powered: bool = True
    bonded: frozenset[str] | None = None
    """The devices for which it has keys, or None on a system that does not say."""
    connected: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The devices to which it has a link, for any program, with the UUIDs of their services."""

    def __str__(self) -> str:
        return f"{self.name} ({self.address})"

    def may_have_bond(self, device: str) -> bool:
        return self.bonded is None or device in self.bonded


def parse_adapter(text: str) -> str:
    """An adapter's name or address, as the system spells it."""
    if _NAME.fullmatch(text):
        return text.lower()
    if _ADDRESS.fullmatch(text):
        return text.upper()
    raise InputError(
        f"{text!r} is not a Bluetooth adapter; give a name such as hci1, or an address from"
        " `bluetoothctl list`"
    )


def usable(adapters: Sequence[Adapter], named: str | None) -> list[Adapter]:
    """The one that is named, or else all that are on, from the lowest address."""
    present = sorted(adapters, key=lambda adapter: adapter.address)
    if not present:
        raise RadioError(NO_ADAPTER)
    allowed = [adapter for adapter in present if named in (None, adapter.name, adapter.address)]
    if not allowed:
        raise RadioError(
            f"there is no Bluetooth adapter {named}; this computer has"
            f" {', '.join(map(str, present))}"
        )
    if powered := [adapter for adapter in allowed if adapter.powered]:
        return powered
    if len(present) == 1 or named is None:
        raise RadioError(SWITCHED_OFF)
    raise RadioError(
        f"the Bluetooth adapter {allowed[0]} is switched off; in `bluetoothctl`, enter"
        f" `select {allowed[0].address}` and `power on`"
    )
