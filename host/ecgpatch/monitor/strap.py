"""A chest strap as a source of records: its intervals go through the core, here on the host."""

import asyncio
import secrets
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, tzinfo

from bleak import BleakClient
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_16

from ecgpatch.analysis import hour_at_s
from ecgpatch.core.engine import Core, complete_settings
from ecgpatch.link.model import Anchor, Batch, Entry, Frontier, LinkError
from ecgpatch.link.radio import Radio
from ecgpatch.monitor import heart_rate
from ecgpatch.monitor.clock import Clock
from ecgpatch.monitor.device_health import DeviceHealth
from ecgpatch.monitor.dispatcher import Dispatcher
from ecgpatch.monitor.tasks import running

_MEASUREMENT = normalize_uuid_16(0x2A37)
_BATTERY_LEVEL = normalize_uuid_16(0x2A19)
_BATTERY_EVERY_S = 600
_STALLED_S = 120  # a connection that brings nothing for this long is made anew
_REQUEST_TIMEOUT_S = 30.0  # ATT's own
_BOOT_BITS = 48


class StrapSource:
    """One run of the monitor is one boot, and the time between connections is a gap in it."""

    def __init__(
        self,
        radio: Radio,
        address: str,
        core_settings: Mapping[str, int] | None,
        dispatcher: Dispatcher,
        health: DeviceHealth,
        *,
        zone: tzinfo,
        clock: Clock,
    ) -> None:
        self._radio = radio
        self._address = address
        self._settings = complete_settings(core_settings)
        self._core = Core(core_settings, rr_input=True)
        self._dispatcher = dispatcher
        self._health = health
        self._zone = zone
        self._clock = clock
        self._series = heart_rate.IntervalSeries()
        self._anchor: Anchor | None = None
        self._seq = 0

    async def serve(self) -> None:
        """One connection, which ends in a ``LinkError``."""
        arrivals: asyncio.Queue[tuple[int, bytes] | None] = asyncio.Queue()
        try:
            async with self._radio.connect(
                self._address, lambda: arrivals.put_nowait(None)
            ) as client:
                if client.services.get_characteristic(_MEASUREMENT) is None:
                    raise LinkError(f"{self._address} has no Heart Rate Service")
                subscribing = client.start_notify(
                    _MEASUREMENT,
                    lambda _, data: arrivals.put_nowait((self._clock.steady_ms(), bytes(data))),
                )
                await asyncio.wait_for(subscribing, _REQUEST_TIMEOUT_S)
                self._health.connected()
                async with running(self._watch_battery(client)):
                    await self._listen(arrivals)
        finally:
            self._feed(self._series.interrupt())

    def close(self) -> None:
        """Store the beats that the core still holds."""
        if self._anchor is not None:
            self._hand_over(self._anchor, self._core.close())

    async def _listen(self, arrivals: asyncio.Queue[tuple[int, bytes] | None]) -> None:
        while True:
            try:
                async with asyncio.timeout(_STALLED_S):
                    arrival = await arrivals.get()
            except TimeoutError:
                raise LinkError("the strap stopped sending") from None
            if arrival is None:
                raise LinkError("the strap disconnected")
            self._take(*arrival)

    def _take(self, arrival_ms: int, packet: bytes) -> None:
        measurement = heart_rate.parse(packet)
        if measurement is None or not measurement.contact:
            self._feed(self._series.interrupt())
            return
        self._feed(self._series.add(arrival_ms, measurement.rr_ms))
        # Off the skin, many straps go on sending their last rate, but no intervals.
        if measurement.rr_ms:
            self._health.heard(measurement.heart_rate_bpm or None)

    async def _watch_battery(self, client: BleakClient) -> None:
        with suppress(BleakError, OSError):  # the service is optional
            while level := await client.read_gatt_char(_BATTERY_LEVEL):
                self._health.battery(min(level[0], 100))
                await asyncio.sleep(_BATTERY_EVERY_S)

    def _feed(self, rr_ms: list[float]) -> None:
        start_ms = self._series.start_ms
        if not rr_ms or start_ms is None:
            return
        if self._anchor is None:
            start_ms += self._clock.now_ms() - self._clock.steady_ms()
            self._anchor = Anchor(secrets.randbits(_BOOT_BITS), start_ms, exact=True)
            self._core.set_clock(hour_at_s(datetime.fromtimestamp(start_ms / 1000, self._zone)))
            self._dispatcher.start(self._address, self._anchor)
            self._dispatcher.know_settings(self._settings)
        self._hand_over(self._anchor, self._core.feed_rr(rr_ms))

    def _hand_over(self, anchor: Anchor, records: list[bytes]) -> None:
        entries = tuple(
            Entry(anchor.boot, seq, record) for seq, record in enumerate(records, self._seq)
        )
        self._seq += len(entries)
        if entries:
            # A strap cannot send again, so there is nothing to acknowledge.
            batch = Batch(self._address, entries, (anchor,), Frontier(anchor.boot, self._seq))
            self._dispatcher.receive(batch).cancel()
