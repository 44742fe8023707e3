"""Serves one patch: receives for a sink, and acknowledges what the sink has committed."""

import asyncio
import json
import struct
from collections.abc import Mapping
from datetime import timedelta
from typing import NoReturn

from bleak import BleakClient

from ecgpatch.errors import InputError
from ecgpatch.link.discovery import trusted_connection
from ecgpatch.link.failures import link_errors
from ecgpatch.link.model import Identity, LinkError, LiveEcg, Sink, Status
from ecgpatch.link.radio import Radio
from ecgpatch.link.stream import Event, Marked, Refusal, Stream
from ecgpatch_device import protocol

_SILENCE_S = 20.0  # four status messages
_CLOCK_EVERY_S = 10.0  # a third of the silence that the patch allows
_REQUEST_TIMEOUT_S = 30.0  # ATT's own


class PatchLink:
    """``core_settings``, unless None, replace the patch's; if they differ, a new boot begins."""

    def __init__(
        self,
        radio: Radio,
        address: str,
        sink: Sink,
        core_settings: Mapping[str, int] | None = None,
    ) -> None:
        self.address = address
        self._radio = radio
        self._sink = sink
        self._settings = None if core_settings is None else _encode_settings(core_settings)
        self._live = False
        self._connection: _Connection | None = None

    def set_live(self, live: bool) -> None:
        """Ask for live ECG, or stop asking, on this connection and later ones."""
        if live != self._live and self._connection is not None:
            self._connection.send(protocol.SET_LIVE, struct.pack(protocol.SET_LIVE_LAYOUT, live))
        self._live = live

    async def serve(self) -> NoReturn:
        """Serve one connection. It ends in ``LinkError``, or in what the sink raised."""
        connection = _Connection(self._radio, self.address, self._sink)
        async with trusted_connection(
            self._radio, self.address, connection.on_disconnect
        ) as client:
            await connection.open(client)
            if self._settings is not None:
                connection.send(protocol.SETTINGS, self._settings)
            if self._live:
                connection.send(protocol.SET_LIVE, struct.pack(protocol.SET_LIVE_LAYOUT, True))
            self._connection = connection
            try:
                await connection.run(client)
            finally:
                self._connection = None


class _Connection:
    def __init__(self, radio: Radio, address: str, sink: Sink) -> None:
        self._radio = radio
        self._address = address
        self._sink = sink
        self._frames: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._commands: asyncio.Queue[tuple[int, bytes]] = asyncio.Queue()
        self._commits: asyncio.Queue[tuple[int, asyncio.Future[object]]] = asyncio.Queue()
        self._outbox = protocol.Outbox(2 * protocol.PAYLOAD_MAX_BYTES)

    def on_disconnect(self) -> None:
        self._frames.put_nowait(None)

    def send(self, kind: int, payload: bytes) -> None:
        self._commands.put_nowait((kind, payload))

    async def open(self, client: BleakClient) -> None:
        with link_errors(self._address):
            async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                await client.start_notify(
                    protocol.DATA_UUID, lambda _, frame: self._frames.put_nowait(bytes(frame))
                )

    async def run(self, client: BleakClient) -> NoReturn:
        jobs = (self._receive(), self._acknowledge(), self._transmit(client))
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            await next(task for task in tasks if task in done)
        finally:
            commits = [self._commits.get_nowait()[1] for _ in range(self._commits.qsize())]
            for task in tasks:
                task.cancel()
            for commit in commits:
                commit.cancel()
            await asyncio.gather(*tasks, *commits, return_exceptions=True)

    async def _receive(self) -> NoReturn:
        stream = Stream()
        loop = asyncio.get_running_loop()
        silence = asyncio.timeout(_SILENCE_S)
        try:
            async with silence:
                while (frame := await self._frames.get()) is not None:
                    silence.reschedule(loop.time() + _SILENCE_S)
                    for event in stream.feed(frame):
                        self._deliver(event)
        except TimeoutError:
            if not silence.expired():
                raise
            raise LinkError(f"{self._address} has been silent for {_SILENCE_S:.0f} s") from None
        raise LinkError(f"{self._address} has disconnected")

    def _deliver(self, event: Event) -> None:
        match event:
            case Identity():
                self._sink.connected(event)
            case Marked(mark, batch):
                self._commits.put_nowait((mark, asyncio.ensure_future(self._sink.commit(batch))))
            case Status():
                self._sink.status(event)
            case LiveEcg():
                self._sink.live(event)
            case Refusal():
                self._sink.refused(
                    f"{self._address} refused the core settings and keeps its own;"
                    " flash it with this release of ecgpatch"
                )

    async def _acknowledge(self) -> NoReturn:
        while True:
            mark, committed = await self._commits.get()
            await committed
            self.send(protocol.ACK, struct.pack(protocol.ACK_LAYOUT, mark))

    async def _transmit(self, client: BleakClient) -> NoReturn:
        while True:
            await self._write(client, protocol.CLOCK, self._clock())
            due = asyncio.get_running_loop().time() + _CLOCK_EVERY_S
            while command := await self._next_command(due):
                await self._write(client, *command)

    async def _next_command(self, due: float) -> tuple[int, bytes] | None:
        try:
            async with asyncio.timeout_at(due):
                return await self._commands.get()
        except TimeoutError:
            return None

    async def _write(self, client: BleakClient, kind: int, payload: bytes) -> None:
        # BlueZ misreports the MTU, so commands go in frames that any MTU carries.
        self._outbox.put(kind, payload)
        while self._outbox.pending:
            frame = self._outbox.frame(protocol.FRAME_MIN_BYTES)
            with link_errors(self._address):
                async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                    await client.write_gatt_char(protocol.COMMAND_UUID, bytes(frame), response=True)
            self._outbox.sent(frame)

    def _clock(self) -> bytes:
        now = self._radio.now()
        offset_min = (now.utcoffset() or timedelta()) // timedelta(minutes=1)
        unix_ms = max(0, round(now.timestamp() * 1000))  # the field is unsigned
        return struct.pack(protocol.CLOCK_LAYOUT, unix_ms, offset_min)


def _encode_settings(core_settings: Mapping[str, int]) -> bytes:
    payload = json.dumps(dict(core_settings), separators=(",", ":")).encode()
    if len(payload) > protocol.PAYLOAD_MAX_BYTES:
        raise InputError("there are too many core settings to send; leave out those at the default")
    return payload
