"""A patch as a source of records."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from ecgpatch.link.model import Batch, Identity, LiveEcg, Status
from ecgpatch.link.radio import Radio
from ecgpatch.link.session import PatchLink
from ecgpatch.monitor.device_health import DeviceHealth
from ecgpatch.monitor.ingest import Ingester

_LIVE_PIECES = 64


class PatchSource:
    """The link's ``Sink``."""

    def __init__(
        self,
        radio: Radio,
        address: str,
        core_settings: Mapping[str, int] | None,
        ingester: Ingester,
        health: DeviceHealth,
    ) -> None:
        self._link = PatchLink(radio, address, self, core_settings)
        self._ingester = ingester
        self._health = health
        self._time_ms: int | None = None
        self._viewers: list[asyncio.Queue[LiveEcg]] = []

    async def serve(self) -> None:
        """One connection, which ends in a ``LinkError``."""
        await self._link.serve()

    @contextmanager
    def view(self) -> Iterator[asyncio.Queue[LiveEcg]]:
        """The patch streams for as long as anyone is looking."""
        viewer: asyncio.Queue[LiveEcg] = asyncio.Queue(_LIVE_PIECES)
        self._viewers.append(viewer)
        self._link.set_live(True)
        try:
            yield viewer
        finally:
            self._viewers.remove(viewer)
            self._link.set_live(bool(self._viewers))

    def connected(self, identity: Identity, /) -> None:
        self._ingester.start(identity.device, identity.anchor)
        self._health.connected()

    def commit(self, batch: Batch, /) -> asyncio.Future[None]:
        return self._ingester.receive(batch)

    def status(self, status: Status, /) -> None:
        self._health.battery(status.battery_percent)
        # The patch's time is its count of samples, so it stands still when nothing is measured.
        if status.time_ms != self._time_ms:
            self._time_ms = status.time_ms
            self._ingester.compare_clocks(status.time_ms)
            self._health.heard(status.heart_rate_bpm)

    def refused(self, message: str, /) -> None:
        self._health.refused(message)

    def live(self, ecg: LiveEcg, /) -> None:
        for viewer in self._viewers:
            if viewer.full():
                viewer.get_nowait()
            viewer.put_nowait(replace(ecg, time_ms=self._ingester.epoch_ms(ecg.time_ms)))
