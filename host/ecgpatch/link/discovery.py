"""Finding patches, and pairing with one."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_16

from ecgpatch.link.model import LinkError, NotPairedError, ProtocolError
from ecgpatch.link.radio import Radio
from ecgpatch_device import protocol

SERIAL_NUMBER_UUID = normalize_uuid_16(0x2A25)
_HEART_RATE_SERVICE_UUID = normalize_uuid_16(0x180D)
HOW_TO_PAIR = "hold the patch's button for 2 s, and run `ecgpatch pair` within a minute"
_PAIR_TIMEOUT_S = 30.0  # the Security Manager's own
_LOOK_S = 3.0  # for a patch that is ready to pair, and advertises ten times a second


class Access(StrEnum):
    BONDED = "bonded"
    PAIRING = "pairing"
    OPEN = "open"
    LOCKED = "locked"
    INCOMPATIBLE = "incompatible"


_ADVERTISED = {
    bytes([protocol.VERSION, protocol.ACCESS_BONDED]): Access.BONDED,
    bytes([protocol.VERSION, protocol.ACCESS_PAIRING]): Access.PAIRING,
    bytes([protocol.VERSION, protocol.ACCESS_OPEN]): Access.OPEN,
    bytes([protocol.VERSION, protocol.ACCESS_LOCKED]): Access.LOCKED,
}


@dataclass(frozen=True, slots=True)
class ScanResult:
    address: str
    name: str
    rssi_dbm: int
    kind: Literal["patch", "strap"]
    access: Access

    @property
    def pairing(self) -> bool:
        return self.access is Access.PAIRING


def _scan_result(device: BLEDevice, advertisement: AdvertisementData) -> ScanResult:
    name = advertisement.local_name or device.name or ""
    if protocol.SERVICE_UUID not in advertisement.service_uuids:
        return ScanResult(device.address, name, advertisement.rssi, "strap", Access.OPEN)
    # BlueZ can report a device that it remembers before it has its manufacturer data again.
    state = advertisement.manufacturer_data.get(protocol.COMPANY_ID)
    access = Access.BONDED if state is None else _ADVERTISED.get(state, Access.INCOMPATIBLE)
    return ScanResult(device.address, name, advertisement.rssi, "patch", access)


async def survey(radio: Radio, seconds: float) -> list[ScanResult]:
    """The patches and chest straps that are advertising, nearest first. A connected one is not."""
    seen = await radio.scan(seconds, [protocol.SERVICE_UUID, _HEART_RATE_SERVICE_UUID])
    return sorted((_scan_result(*pair) for pair in seen), key=lambda heard: -heard.rssi_dbm)


async def find_patch(radio: Radio, address: str) -> tuple[BLEDevice, ScanResult]:
    """Find a patch that could serve this computer, or say why it cannot."""
    device, advertisement = await radio.find(address)
    patch = _scan_result(device, advertisement)
    if patch.kind != "patch":
        raise LinkError(f"{address} is not a patch; a chest strap is watched with `--strap`")
    if patch.access is Access.INCOMPATIBLE:
        raise ProtocolError(
            f"{address} does not speak protocol version {protocol.VERSION};"
            " install the same release of ecgpatch on it and here"
        )
    if patch.access is Access.LOCKED:
        raise NotPairedError(
            f"{address} is a board that cannot bond, so it sends nothing; to let anyone nearby"
            " read it, flash it again with `--allow-unbonded`"
        )
    return device, patch


async def pair(radio: Radio, address: str | None = None) -> ScanResult:
    """Bond with a patch whose window is open. An existing bond, or an open patch, passes too."""
    address = address or await _the_one_pairing(radio)
    device, patch = await find_patch(radio, address)
    failure = await _try_access(radio, device, bond=patch.pairing)
    if failure and not patch.pairing:
        raise NotPairedError(f"{address} is not accepting a new host; {HOW_TO_PAIR}")
    # The first attempt has cleared any bond that the patch no longer knows.
    if failure and (failure := await _try_access(radio, address, bond=True)):
        raise NotPairedError(
            f"pairing with {address} failed ({str(failure) or 'no answer'});"
            f" remove it in the system's Bluetooth settings, then {HOW_TO_PAIR}"
        )
    return patch


async def _the_one_pairing(radio: Radio) -> str:
    ready = [patch.address for patch in await survey(radio, _LOOK_S) if patch.pairing]
    if not ready:
        raise NotPairedError(f"no patch is ready to pair; {HOW_TO_PAIR}")
    if len(ready) > 1:
        raise LinkError(f"several patches are ready to pair; name one of {', '.join(ready)}")
    return ready[0]


async def _try_access(radio: Radio, device: BLEDevice | str, *, bond: bool) -> Exception | None:
    """Read what only a trusted host may, and return what went wrong."""
    async with radio.connect(device) as client:
        try:
            async with asyncio.timeout(_PAIR_TIMEOUT_S):
                if bond:
                    await radio.bond(client)
                await client.read_gatt_char(SERIAL_NUMBER_UUID)
        except (BleakError, OSError) as failure:
            if bond:
                with suppress(BleakError, NotImplementedError):
                    await client.unpair()
            return failure
    return None
