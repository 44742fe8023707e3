"""What bleak does not ask of BlueZ: its adapters and bonds, its leftover links, and an agent."""

import secrets
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any

from bleak.backends.bluezdbus.utils import get_dbus_authenticator
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakDBusError
from dbus_fast import AuthError, BusType, Message, MessageType, unpack_variants
from dbus_fast.aio import MessageBus

from ecgpatch.link.adapters import Adapter
from ecgpatch.link.model import InUseError

_ROOT = "/org/bluez"
_AGENT = "/org/ecgpatch/agent"
_ADAPTER = "org.bluez.Adapter1"
_DEVICE = "org.bluez.Device1"
_AGENTS = "org.bluez.AgentManager1"


async def adapters() -> list[Adapter]:
    """Those that can connect to a Bluetooth Low Energy device."""
    async with _system_bus() as bus:
        (tree,) = await _call(bus, "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    objects = unpack_variants(tree)
    devices = [parts[_DEVICE] for parts in objects.values() if _DEVICE in parts]
    return [
        _adapter(path, parts[_ADAPTER], [each for each in devices if each["Adapter"] == path])
        for path, parts in objects.items()
        if "central" in parts.get(_ADAPTER, {}).get("Roles", ())
    ]


def _adapter(path: str, own: dict[str, Any], devices: list[dict[str, Any]]) -> Adapter:
    return Adapter(
        path.rpartition("/")[2],
        own["Address"],
        own["Powered"],
        bonded=frozenset(each["Address"] for each in devices if each["Paired"]),
        connected={each["Address"]: each["UUIDs"] for each in devices if each["Connected"]},
    )


def is_advertising(report: AdvertisementData) -> bool:
    """bleak reports every change to a device that BlueZ remembers, with its old advertisement."""
    _, properties = report.platform_data
    return "RSSI" in properties and not properties.get("Connected")


async def disconnect(adapter: Adapter, address: str) -> None:
    async with _system_bus() as bus:
        await _call(bus, f"{_ROOT}/{adapter.name}/{_node(address)}", _DEVICE, "Disconnect")


@contextmanager
def claim(address: str) -> Iterator[None]:
    """Show other processes that the link to this device is in use, as BlueZ does not say by whom.

    The sign is a name among Linux's abstract sockets, which goes however the process ends.
    Nothing listens on it.
    """
    with socket.socket(socket.AF_UNIX) as sign:
        sign.bind(f"\0ecgpatch/{address}/{secrets.token_hex(8)}")
        yield


@contextmanager
def reserve(address: str) -> Iterator[None]:
    """Hold a name that only one process can."""
    with socket.socket(socket.AF_UNIX) as sign:
        try:
            sign.bind(f"\0ecgpatch-monitor/{address}")
        except OSError as error:
            raise InUseError(address) from error
        yield


def is_claimed(address: str) -> bool:
    with suppress(OSError):  # a service's sandbox may hide the list
        return f" @ecgpatch/{address}/".encode() in Path("/proc/net/unix").read_bytes()
    return False


@asynccontextmanager
async def pairing_agent(address: str) -> AsyncIterator[None]:
    """Agree to pair with this device alone. BlueZ returns to its former agent afterwards."""
    async with _system_bus() as bus:
        bus.add_message_handler(lambda call: _answer(call, address))
        await _call(bus, _ROOT, _AGENTS, "RegisterAgent", "os", _AGENT, "NoInputNoOutput")
        # bleak pairs over a bus connection of its own, for which BlueZ asks the default agent.
        await _call(bus, _ROOT, _AGENTS, "RequestDefaultAgent", "o", _AGENT)
        yield


def _answer(call: Message, address: str) -> Message | None:
    if call.message_type is not MessageType.METHOD_CALL or call.path != _AGENT:
        return None
    if call.member in ("Release", "Cancel") or (
        call.member in ("RequestAuthorization", "RequestConfirmation")
        and call.body[0].endswith(f"/{_node(address)}")
    ):
        return Message.new_method_return(call)
    return Message.new_error(call, "org.bluez.Error.Rejected", "not the patch being paired")


def _node(address: str) -> str:
    return "dev_" + address.upper().replace(":", "_")


@asynccontextmanager
async def _system_bus() -> AsyncIterator[MessageBus]:
    bus = MessageBus(bus_type=BusType.SYSTEM, auth=get_dbus_authenticator())
    try:
        try:
            await bus.connect()
        except AuthError as error:
            raise BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", []) from error
        yield bus
    finally:
        bus.disconnect()


async def _call(
    bus: MessageBus, path: str, interface: str, member: str, signature: str = "", *body: str
) -> list[Any]:
    reply = await bus.call(
        Message("org.bluez", path, interface, member, signature=signature, body=list(body))
    )
    if reply.error_name is not None:
        raise BleakDBusError(reply.error_name, reply.body)
    return reply.body
