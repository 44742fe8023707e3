"""A bleak backend over a Bumble device, which is as unkind as BlueZ.

An adapter keeps its own bonds, and keeps a link until someone ends it. It encrypts as it connects,
and ends the link if the peer has lost the key. It pairs unasked when a read needs encryption.
"""

import asyncio
import struct
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import TypeVar, cast

from bleak.args import SizedBuffer
from bleak.assigned_numbers import CharacteristicPropertyName, gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.descriptor import BleakGATTDescriptor
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, AdvertisementDataCallback, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDBusError, BleakError, BleakGATTProtocolError
from bleak.uuids import normalize_uuid_16, normalize_uuid_str
from bumble import att, core, hci
from bumble.device import Advertisement, Connection, Device

from ecgpatch.link.adapters import Adapter
from ecgpatch.sim.controller import Controller

PowerOn = Callable[[str], Awaitable[Device]]

_T = TypeVar("_T")
_Field = core.AdvertisingData.Type
_MTU = 517
_ATT_HEADER_BYTES = 3
_CCCD_UUID = normalize_uuid_16(0x2902)
_NEEDS_PAIRING = (att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR, att.ATT_INSUFFICIENT_ENCRYPTION_ERROR)
_UUID_LISTS = (
    _Field.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
    _Field.INCOMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
    _Field.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
    _Field.INCOMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
)


class VirtualAdapter:
    """What outlives scanners, clients and their programs, as the operating system does."""

    def __init__(self, name: str, address: str, power_on: PowerOn) -> None:
        self.name = name
        self.address = address
        self.powered = True
        self.pairs_unasked = True
        """As it does on a desktop, whose agent agrees."""
        self.services: dict[str, BleakGATTServiceCollection] = {}
        self.links: dict[str, Connection] = {}
        self.listeners: list[Callable[[Advertisement], None]] = []
        self.connecting = asyncio.Lock()
        self._power_on = power_on
        self._device: asyncio.Task[Device] | None = None
        self._switching = asyncio.Lock()
        self._jobs: set[asyncio.Task[object]] = set()

    async def device(self) -> Device:
        self._device = self._device or asyncio.create_task(self._new_device())
        return await asyncio.shield(self._device)

    async def set_powered(self, powered: bool) -> None:
        """Switching off ends its links, and its scans without a word."""
        self.powered = powered
        if not powered:
            self.listeners.clear()
            cast("Controller", (await self.device()).host.hci_sink).lose_connections()

    def require_power(self) -> None:
        if not self.powered:
            raise BleakDBusError("org.bluez.Error.NotReady", ["Resource Not Ready"])

    async def describe(self) -> Adapter:
        connected = {
            address: [service.uuid for service in self.services.get(address, ())]
            for address in self.links
        }
        return Adapter(self.name, self.address, self.powered, await self.bonded(), connected)

    async def bonded(self) -> frozenset[str]:
        keys = (await self.device()).keystore
        return frozenset(name for name, _ in await keys.get_all()) if keys else frozenset()

    async def disconnect(self, address: str) -> None:
        if link := self.links.get(address):
            await asyncio.wait([self.start(link.disconnect())])

    async def update_scan(self) -> None:
        """Scan for as long as any program listens."""
        await asyncio.shield(self.start(self._update_scan()))

    async def _update_scan(self) -> None:
        device = await self.device()
        async with self._switching:
            if bool(self.listeners) != device.is_scanning:
                await (device.start_scanning() if self.listeners else device.stop_scanning())

    async def _new_device(self) -> Device:
        device = await self._power_on(self.address)
        device.on(device.EVENT_ADVERTISEMENT, self._on_advertisement)
        device.on(device.EVENT_CONNECTION, self._on_connection)
        return device

    def _on_advertisement(self, heard: Advertisement) -> None:
        for listener in self.listeners:
            listener(heard)

    def _on_connection(self, link: Connection) -> None:
        address = link.peer_address.to_string(False)
        self.links[address] = link
        link.once(link.EVENT_DISCONNECTION, lambda _: self.links.pop(address))

    def start(self, job: Coroutine[object, object, _T]) -> asyncio.Task[_T]:
        """Run ``job`` apart from its caller: cancelling an HCI command leaves Bumble confused."""
        task = asyncio.create_task(job)
        self._jobs.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: asyncio.Task[object]) -> None:
        self._jobs.remove(task)
        if not task.cancelled():
            task.exception()  # whoever cares has awaited it


class Scanner(BaseBleakScanner):
    def __init__(
        self,
        detection_callback: AdvertisementDataCallback | None,
        service_uuids: list[str] | None,
        *_: object,
        virtual: VirtualAdapter,
        **__: object,
    ) -> None:
        super().__init__(detection_callback, service_uuids)
        self._adapter = virtual

    async def start(self) -> None:
        self._adapter.require_power()
        self._adapter.listeners.append(self._on_advertisement)
        await self._adapter.update_scan()

    async def stop(self) -> None:
        with suppress(ValueError):  # the adapter has been switched off meanwhile
            self._adapter.listeners.remove(self._on_advertisement)
        await self._adapter.update_scan()

    def _on_advertisement(self, heard: Advertisement) -> None:
        fields = heard.data
        name = fields.get(_Field.COMPLETE_LOCAL_NAME, raw=True)
        lists = (cast("list[core.UUID]", fields.get(kind) or []) for kind in _UUID_LISTS)
        makers = fields.get_all(_Field.MANUFACTURER_SPECIFIC_DATA, raw=True)
        advertisement = AdvertisementData(
            local_name=None if name is None else name.decode(errors="replace"),
            manufacturer_data={int.from_bytes(data[:2], "little"): data[2:] for data in makers},
            service_data={},
            service_uuids=[_uuid(uuid) for uuids in lists for uuid in uuids],
            tx_power=None,
            rssi=heard.rssi,
            platform_data=(),
        )
        if self.is_allowed_uuid(advertisement.service_uuids):
            address = heard.address.to_string(False)
            details = self._adapter, heard.address
            device = self.create_or_update_device(
                address, address, advertisement.local_name, details, advertisement
            )
            self.call_detection_callbacks(device, advertisement)


class Client(BaseBleakClient):
    def __init__(
        self,
        device: BLEDevice,
        *,
        disconnected_callback: Callable[[], None] | None,
        timeout: float,
        is_killed: Callable[[], bool],
        **_: object,
    ) -> None:
        super().__init__(device, disconnected_callback=disconnected_callback, timeout=timeout)
        self._adapter, self._peer = cast("tuple[VirtualAdapter, hci.Address]", device.details)
        self._is_killed = is_killed
        self._attempt: asyncio.Task[None] | None = None
        self._connection: Connection | None = None
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    @property
    def mtu_size(self) -> int:
        return self._live.att_mtu

    @property
    def _live(self) -> Connection:
        if self._connection is None:
            raise BleakError("Not connected")
        return self._connection

    async def connect(self, pair: bool, **_: object) -> None:
        async with asyncio.timeout(self._timeout):
            while not await self._link_up():
                pass  # bleak tries again, and tells of each link that it has lost
        await self._request(self._live.gatt_client.request_mtu(_MTU))
        bonded = await self._is_bonded()
        known = self._adapter.services.get(self.address) if bonded else None
        self.services = known or await self._request(_discover(self._live))
        self._adapter.services[self.address] = self.services
        if pair:
            await self.pair()

    async def disconnect(self) -> None:
        if not self._is_killed():
            await asyncio.shield(self._adapter.start(self._release()))
        elif self._connection is not None:
            self._connection.gatt_client.notification_subscribers.clear()

    async def pair(self, *_: object, **__: object) -> None:
        if not await self._is_bonded():
            await self._request(self._live.pair())

    async def unpair(self) -> None:
        keys = (await self._adapter.device()).keystore
        if keys is not None and await self._is_bonded():
            await keys.delete(self.address)
        await self._adapter.disconnect(self.address)

    async def read_gatt_char(
        self, characteristic: BleakGATTCharacteristic | BleakGATTDescriptor, **_: object
    ) -> bytearray:
        client = self._live.gatt_client
        try:
            return bytearray(await self._request(client.read_value(characteristic.handle)))
        except BleakGATTProtocolError as error:
            if int(error.code) not in _NEEDS_PAIRING or not self._adapter.pairs_unasked:
                raise
        await self.pair()
        return bytearray(await self._request(client.read_value(characteristic.handle)))

    async def read_gatt_descriptor(self, descriptor: BleakGATTDescriptor, **_: object) -> bytearray:
        return await self.read_gatt_char(descriptor)

    async def write_gatt_char(
        self,
        characteristic: BleakGATTCharacteristic | BleakGATTDescriptor,
        data: SizedBuffer,
        response: bool,
    ) -> None:
        client = self._live.gatt_client
        await self._request(client.write_value(characteristic.handle, bytes(data), response))

    async def write_gatt_descriptor(
        self, descriptor: BleakGATTDescriptor, data: SizedBuffer
    ) -> None:
        await self.write_gatt_char(descriptor, data, True)

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: object
    ) -> None:
        subscribers = self._live.gatt_client.notification_subscribers
        subscribers[characteristic.handle] = {lambda value: callback(bytearray(value))}
        await self._subscribe(characteristic, True)

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        self._live.gatt_client.notification_subscribers.pop(characteristic.handle, None)
        await self._subscribe(characteristic, False)

    async def _subscribe(self, characteristic: BleakGATTCharacteristic, on: bool) -> None:
        descriptor = characteristic.get_descriptor(_CCCD_UUID)
        if descriptor is None:
            raise BleakError("The characteristic does not notify")
        await self.write_gatt_descriptor(descriptor, struct.pack("<H", on))

    async def _link_up(self) -> bool:
        self._adapter.require_power()
        self._ended = asyncio.get_running_loop().create_future()
        self._attempt = self._adapter.start(self._establish())
        await asyncio.shield(self._attempt)
        try:
            if await self._is_bonded() and not self._live.is_encrypted:
                await self._request(self._live.encrypt())
        except BleakError:
            await self._adapter.disconnect(self.address)
        return self.is_connected

    async def _establish(self) -> None:
        device = await self._adapter.device()
        try:
            async with self._adapter.connecting:
                link = self._adapter.links.get(self.address)  # programs share one
                link = link or await device.connect(self._peer, timeout=self._timeout)
        except core.TimeoutError as error:
            raise TimeoutError from error
        self._connection = link
        if self._adapter.links.get(self.address) is link:
            link.once(Connection.EVENT_DISCONNECTION, self._on_disconnection)
        else:
            self._on_disconnection(hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR)

    async def _release(self) -> None:
        if self._attempt is not None:
            await asyncio.wait([self._attempt])
        if self._connection is not None:
            with suppress(BleakError):
                await self._request(self._connection.disconnect())

    async def _is_bonded(self) -> bool:
        return self.address in await self._adapter.bonded()

    def _on_disconnection(self, _reason: int) -> None:
        self._connection = None
        self._ended.set_result(None)
        if self._disconnected_callback is not None:
            self._disconnected_callback()

    async def _request(self, job: Coroutine[object, object, _T]) -> _T:
        task = self._adapter.start(job)
        either: list[Awaitable[object]] = [task, self._ended]
        await asyncio.wait(map(asyncio.ensure_future, either), return_when=asyncio.FIRST_COMPLETED)
        if not task.done() or task.cancelled():
            raise BleakError("Disconnected")
        try:
            return task.result()
        except att.ATT_Error as error:
            raise BleakGATTProtocolError(error.error_code) from error
        except core.BaseBumbleError as error:
            raise BleakError(str(error)) from error


async def _discover(connection: Connection) -> BleakGATTServiceCollection:
    client = connection.gatt_client
    found = BleakGATTServiceCollection()
    for remote in await client.discover_services():
        service = BleakGATTService(None, remote.handle, _uuid(remote.uuid))
        found.add_service(service)
        for item in await client.discover_characteristics([], remote):
            properties: list[CharacteristicPropertyName] = [
                *gatt_char_props_to_strs(item.properties)
            ]
            size = connection.att_mtu - _ATT_HEADER_BYTES
            characteristic = BleakGATTCharacteristic(
                None, item.handle, _uuid(item.uuid), properties, size.__int__, service
            )
            found.add_characteristic(characteristic)
            for part in await client.discover_descriptors(item):
                found.add_descriptor(
                    BleakGATTDescriptor(None, part.handle, _uuid(part.type), characteristic)
                )
    return found


def _uuid(uuid: core.UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str())
