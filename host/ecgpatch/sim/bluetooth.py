"""MicroPython's ``bluetooth.BLE``, as its NimBLE ports behave, over a Bumble device.

As there: anyone may pair or subscribe; a notification goes out whether or not the link is
encrypted, cut to the MTU; a write is cut to 20 bytes; a full queue is ENOMEM; and advertising
stops when a central connects.
"""

import asyncio
import errno
import os
from collections.abc import Callable, Coroutine, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from bumble import att, core, gatt
from bumble.device import Connection, Device

from ecgpatch.sim.secrets import Irq, Secrets

Service = tuple[int | str, Sequence[tuple[int | str, int]]]

_IRQ_CONNECT = 1
_IRQ_DISCONNECT = 2
_IRQ_WRITE = 3
_IRQ_READ_REQUEST = 4
_IRQ_MTU = 21
_IRQ_ENCRYPTION = 28
_READ, _WRITES, _PROPERTIES = 0x0002, 0x000C, 0x00FF
_READ_ENCRYPTED, _WRITE_ENCRYPTED = 0x0200, 0x1000
_PAIRING_OPTIONS = ("bond", "le_secure", "mitm", "io")
_KEY_BYTES = 16
_VALUE_BYTES = 20
_ATT_HEADER_BYTES = 3
_ADVERTISEMENT_BYTES = 31
# The STM32 port's pool of packet buffers, which here empties once each connection interval.
_BLOCKS = 12
_BLOCK_BYTES = 292
_CONNECTION_INTERVAL_S = 0.03


@dataclass(frozen=True, kw_only=True)
class Faults:
    """The limits and faults of a simulated patch's radio. The defaults are a sound one's.

    Attributes:
        mtu: The largest ATT MTU that it agrees to, in bytes.
        can_bond: Whether it can bond. A Pico W cannot.
        drop_link_every_s: Each connection is cut after this many seconds, unless it is None.
        mangle: A function that gives what arrives in place of each frame, in either direction.
    """

    mtu: int = 517
    can_bond: bool = True
    drop_link_every_s: float | None = None
    mangle: Callable[[bytes], Iterable[bytes]] = lambda frame: (frame,)


class Ble:
    """``wake`` is called after each IRQ. The counters are of notifications and writes."""

    def __init__(
        self, device: Device, faults: Faults | None = None, wake: Callable[[], None] = lambda: None
    ) -> None:
        self.sent_frames = self.sent_bytes = self.received_frames = self.received_bytes = 0
        self._device = device
        self._faults = faults or Faults()
        self._wake = wake
        self._handler: Irq = lambda event, data: None
        self._active = self._bonding = False
        self._values: dict[int, bytes] = {}
        self._blocks_used = 0
        self._blocks_freed_at = 0.0
        self._jobs: set[asyncio.Task[None]] = set()
        self._one_job = asyncio.Lock()
        self._secrets = device.keystore = Secrets(self._irq)
        device.gatt_server.max_mtu = att.ATT_DEFAULT_MTU
        device.on(device.EVENT_CONNECTION, self._on_connection)

    def irq(self, handler: Irq) -> None:
        self._handler = handler

    def active(self, active: bool) -> bool:
        self._active = active
        if active and self._faults.can_bond:
            self._secrets.load_identity(os.urandom(_KEY_BYTES))
        return active

    def config(self, *names: str, **values: object) -> tuple[int, bytes] | None:
        self._require_active()
        if names == ("mac",):
            address = self._device.random_address
            return address.address_type, bytes(address)[::-1]
        for name, value in [*dict.fromkeys(names).items(), *values.items()]:
            if name == "mtu" and isinstance(value, int):
                self._device.gatt_server.max_mtu = min(value, self._faults.mtu)
            elif name in _PAIRING_OPTIONS and self._faults.can_bond:
                self._bonding = bool(values.get("bond", self._bonding))
            elif name != "gap_name":
                raise ValueError("unknown config param")
        return None

    def gap_advertise(self, interval_us: int, adv_data: bytes, *, resp_data: bytes) -> None:
        self._require_active()
        if max(len(adv_data), len(resp_data)) > _ADVERTISEMENT_BYTES:
            raise OSError(errno.EINVAL, "the advertisement is too long")
        self._start(self._advertise(interval_us / 1000, bytes(adv_data), bytes(resp_data)))

    def gap_disconnect(self, handle: int) -> bool:
        connection = self._device.lookup_connection(handle)
        if connection is not None:
            self._start(self._disconnect(connection))
        return connection is not None

    def gatts_register_services(self, services: Sequence[Service]) -> list[list[int]]:
        self._require_active()
        handles = []
        for uuid, members in services:
            characteristics = [self._characteristic(*member) for member in members]
            self._device.add_service(gatt.Service(core.UUID(uuid), characteristics))
            handles.append([characteristic.handle for characteristic in characteristics])
            self._values.update(dict.fromkeys(handles[-1], b""))
        return handles

    def gatts_read(self, handle: int) -> bytes:
        return self._values[handle]

    def gatts_write(self, handle: int, data: bytes) -> None:
        self._values[handle] = bytes(data)

    def gatts_notify(self, handle: int, value_handle: int, data: bytes | memoryview) -> None:
        connection = self._device.lookup_connection(handle)
        if connection is None:
            raise OSError(errno.ENOTCONN, "not connected")
        self._take_blocks(len(data) // _BLOCK_BYTES + 1)
        value = bytes(data[: connection.att_mtu - _ATT_HEADER_BYTES])
        self.sent_frames += 1
        self.sent_bytes += len(value)
        for frame in self._faults.mangle(value):
            notification = att.ATT_Handle_Value_Notification(value_handle, frame)
            self._device.gatt_server.send_gatt_pdu(connection, bytes(notification))

    def _require_active(self) -> None:
        if not self._active:
            raise OSError(errno.ENODEV, "Bluetooth is not active")

    def _take_blocks(self, count: int) -> None:
        now = asyncio.get_running_loop().time()
        if now >= self._blocks_freed_at:
            self._blocks_used = 0
            self._blocks_freed_at = now + _CONNECTION_INTERVAL_S
        if self._blocks_used + count > _BLOCKS:
            raise OSError(errno.ENOMEM, "the queue is full")
        self._blocks_used += count

    def _characteristic(self, uuid: int | str, flags: int) -> gatt.Characteristic[bytes]:
        permissions = att.Attribute.READABLE | att.Attribute.WRITEABLE
        if flags & _READ_ENCRYPTED:
            permissions |= att.Attribute.READ_REQUIRES_ENCRYPTION
        if flags & _WRITE_ENCRYPTED:
            permissions |= att.Attribute.WRITE_REQUIRES_ENCRYPTION
        properties = gatt.Characteristic.Properties(flags & _PROPERTIES)
        made: gatt.Characteristic[bytes] = gatt.Characteristic(
            core.UUID(uuid), properties, permissions
        )
        made.value = att.AttributeValue(partial(self._on_read, made), partial(self._on_write, made))
        return made

    def _on_read(self, source: gatt.Characteristic[bytes], connection: Connection) -> bytes:
        if not source.properties & _READ:
            raise att.ATT_Error(att.ATT_READ_NOT_PERMITTED_ERROR)
        refusal = self._irq(_IRQ_READ_REQUEST, (connection.handle, source.handle))
        if isinstance(refusal, int) and refusal:
            raise att.ATT_Error(refusal)
        return self._values[source.handle]

    def _on_write(
        self, target: gatt.Characteristic[bytes], connection: Connection, value: bytes
    ) -> None:
        if not target.properties & _WRITES:
            raise att.ATT_Error(att.ATT_WRITE_NOT_PERMITTED_ERROR)
        self.received_frames += 1
        self.received_bytes += len(value)
        for frame in self._faults.mangle(value):
            self._values[target.handle] = frame[:_VALUE_BYTES]
            self._irq(_IRQ_WRITE, (connection.handle, target.handle))

    def _on_connection(self, connection: Connection) -> None:
        handle, peer = connection.handle, connection.peer_address
        who = (handle, peer.address_type, bytes(peer)[::-1])

        def on_mtu() -> None:
            self._irq(_IRQ_MTU, (handle, connection.att_mtu))

        connection.on(connection.EVENT_DISCONNECTION, lambda _: self._irq(_IRQ_DISCONNECT, who))
        connection.on(connection.EVENT_CONNECTION_ATT_MTU_UPDATE, on_mtu)
        if self._faults.can_bond:
            self._watch_security(connection)
        self._irq(_IRQ_CONNECT, who)

    def _watch_security(self, connection: Connection) -> None:
        peer = connection.peer_address

        def is_bonded() -> bool:
            pairing = self._device.smp_manager.sessions.get(connection.handle)
            return pairing is None or (pairing.bonding and self._bonding)

        def on_encryption() -> None:
            state = (connection.is_encrypted, False, is_bonded(), _KEY_BYTES)
            self._irq(_IRQ_ENCRYPTION, (connection.handle, *state))

        connection.on(connection.EVENT_CONNECTION_ENCRYPTION_CHANGE, on_encryption)
        connection.on(
            connection.EVENT_PAIRING_START, lambda: self._secrets.on_pairing_request(peer)
        )
        connection.on(
            connection.EVENT_PAIRING,
            lambda keys: self._secrets.store(peer, keys) if is_bonded() else None,
        )

    def _irq(self, event: int, data: tuple[object, ...]) -> object:
        if not self._active:
            return None
        result = self._handler(event, data)
        self._wake()
        return result

    async def _advertise(self, interval_ms: float, data: bytes, response: bytes) -> None:
        async with self._one_job:
            await self._device.start_advertising(
                advertising_data=data,
                scan_response_data=response,
                advertising_interval_min=interval_ms,
                advertising_interval_max=interval_ms,
            )

    async def _disconnect(self, connection: Connection) -> None:
        async with self._one_job:
            if self._device.lookup_connection(connection.handle) is connection:
                with suppress(core.BaseBumbleError):
                    await connection.disconnect()

    def _start(self, job: Coroutine[object, object, None]) -> None:
        task = asyncio.create_task(job)
        self._jobs.add(task)
        task.add_done_callback(self._jobs.remove)
