"""Finding patches, connecting to one that trusts this computer, and pairing with one."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakDBusError, BleakError, BleakGATTProtocolError, BleakGATTProtocolErrorCode
from bleak.uuids import normalize_uuid_16

from ecgpatch.link.adapters import Adapter
from ecgpatch.link.failures import link_errors, reason
from ecgpatch.link.model import DroppedError, LinkError, NotPairedError, ProtocolError
from ecgpatch.link.radio import DROPS_MAX, Found, Radio
from ecgpatch_device import protocol

SERVICE_UUIDS = (protocol.SERVICE_UUID, normalize_uuid_16(0x180D))  # a patch's, and Heart Rate
_SERIAL_NUMBER_UUID = normalize_uuid_16(0x2A25)
_HOW_TO_PAIR = "hold the patch's button for 2 s, and run `ecgpatch pair` within a minute"
_REQUEST_TIMEOUT_S = 30.0  # ATT's own
_REFUSALS = ("NotPermitted", "NotAuthorized", "Authentication")  # in BlueZ's error names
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
    # A system can report a device that it remembers before it has its manufacturer data again.
    state = advertisement.manufacturer_data.get(protocol.COMPANY_ID)
    access = Access.BONDED if state is None else _ADVERTISED.get(state, Access.INCOMPATIBLE)
    return ScanResult(device.address, name, advertisement.rssi, "patch", access)


async def survey(radio: Radio, seconds: float) -> list[ScanResult]:
    """The patches and chest straps that are advertising, nearest first. A connected one is not."""
    seen = await radio.scan(seconds, SERVICE_UUIDS)
    return sorted((_scan_result(*pair) for pair in seen), key=lambda heard: -heard.rssi_dbm)


async def _find_patch(
    radio: Radio, address: str, adapter: Adapter | None = None
) -> tuple[Found, ScanResult]:
    """Find a patch that could serve this computer, or say why it cannot."""
    found = await radio.find(address, adapter)
    patch = _scan_result(found.device, found.advertisement)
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
    return found, patch


@asynccontextmanager
async def trusted_connection(
    radio: Radio, address: str, on_disconnect: Callable[[], None] = lambda: None
) -> AsyncIterator[BleakClient]:
    """A connection on which the patch serves this computer. It never pairs."""
    drops: Counter[str] = Counter()  # by adapter, as another may have a key that still works
    async with AsyncExitStack() as stack:
        while True:
            found, patch = await _find_patch(radio, address)
            # Interference can end a new link too, but seldom this many in a row.
            if drops[found.adapter.address] >= DROPS_MAX:
                raise NotPairedError(
                    f"{address} ends each connection before it is encrypted, so it has probably"
                    f" lost its bond with this computer; {_HOW_TO_PAIR}"
                )
            await _require_bond(radio, found, patch)
            try:
                client = await _open(radio, found, patch, stack, on_disconnect)
                break
            except DroppedError as error:
                drops[found.adapter.address] += error.drops
                radio.note_rejection(found)
        yield client


async def _open(
    radio: Radio,
    found: Found,
    patch: ScanResult,
    stack: AsyncExitStack,
    on_disconnect: Callable[[], None],
) -> BleakClient:
    """Connect until ``stack`` closes. Only the end of a link that has opened is reported."""
    is_open = False
    async with AsyncExitStack() as attempt:
        client = await attempt.enter_async_context(
            radio.connect(found, lambda: on_disconnect() if is_open else None)
        )
        await _require_bond(radio, found, patch)  # `pair` may have removed it meanwhile
        await _prove_trust(client)
        stack.push_async_exit(attempt.pop_all())
    is_open = True
    return client


async def _require_bond(radio: Radio, found: Found, patch: ScanResult) -> None:
    """BlueZ would pair by itself on reading without one, and so take the patch's window."""
    bonded, others = await radio.bonds(found)
    if bonded or patch.access is Access.OPEN:
        return
    if not others:
        raise _not_paired(patch.address)
    advice = "use that adapter" if others[0].powered else "switch that adapter on"
    raise NotPairedError(
        f"{patch.address} is paired with the adapter {others[0]}, not with {found.adapter};"
        f" {advice}, or hold the patch's button for 2 s and run"
        f" `ecgpatch pair --adapter {found.adapter.address}`"
    )


async def _prove_trust(client: BleakClient) -> None:
    """Read what only a trusted host may. This also makes the system encrypt the link."""
    with link_errors(client.address):
        try:
            async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                await client.read_gatt_char(_SERIAL_NUMBER_UUID)
        except BleakError as error:
            if _is_refusal(error):
                raise _not_paired(client.address) from error
            raise DroppedError(client.address, 1) from error


def _is_refusal(error: BleakError) -> bool:
    if isinstance(error, BleakDBusError):
        return any(word in error.dbus_error for word in _REFUSALS)
    # BlueZ gives this code to a request that the end of the link has cut short.
    cut_short = BleakGATTProtocolErrorCode.UNLIKELY_ERROR
    return isinstance(error, BleakGATTProtocolError) and error.code != cut_short


def _not_paired(address: str) -> NotPairedError:
    return NotPairedError(f"{address} is not paired with this computer; {_HOW_TO_PAIR}")


def _not_accepting(address: str) -> NotPairedError:
    return NotPairedError(f"{address} is not accepting a new host; {_HOW_TO_PAIR}")


async def pair(radio: Radio, address: str | None = None) -> ScanResult:
    """Bond with a patch whose window is open. An existing bond, or an open patch, passes too."""
    address = address or await _the_one_pairing(radio)
    found, patch = await _find_patch(radio, address)
    if not patch.pairing:
        with suppress(NotPairedError):
            async with trusted_connection(radio, address):
                return patch
        raise _not_accepting(address)
    bonded, _ = await radio.bonds(found)
    if bonded:
        with suppress(LinkError):
            async with radio.connect(found) as client:
                await _prove_trust(client)
                return patch
        # No link can be made with a key that the patch has lost, so the key must go first. It may
        # be a good one, so it goes only if the patch is still there to give another.
        found, patch = await _find_patch(radio, address, found.adapter)
        if not patch.pairing:
            raise _not_accepting(address)
        await radio.forget(found)
        found, _ = await _find_patch(radio, address, found.adapter)
    await _bond(radio, found)
    return patch


async def _the_one_pairing(radio: Radio) -> str:
    for address in await radio.connected([protocol.SERVICE_UUID]):
        await radio.release(address)
    ready = [patch.address for patch in await survey(radio, _LOOK_S) if patch.pairing]
    if not ready:
        raise NotPairedError(f"no patch is ready to pair; {_HOW_TO_PAIR}")
    if len(ready) > 1:
        raise LinkError(f"several patches are ready to pair; name one of {', '.join(ready)}")
    return ready[0]


async def _bond(radio: Radio, found: Found) -> None:
    # It pairs as it connects. Otherwise BlueZ reads the battery level as soon as it has found the
    # services, and starts a pairing of its own for that, which keeps no key.
    try:
        with link_errors(found.address):
            async with (
                radio.pairing_agent(found.address),
                radio.connect(found, pair=True) as client,
            ):
                await _prove_trust(client)
    except LinkError as error:
        await radio.forget(found)  # a patch lets a stranger pair, and then does not keep the key
        raise NotPairedError(
            f"pairing with {found.address} failed ({reason(error.__cause__ or error)});"
            f" remove it in the system's Bluetooth settings, then {_HOW_TO_PAIR}"
        ) from error
