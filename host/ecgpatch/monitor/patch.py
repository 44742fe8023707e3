"""A patch as a source of records."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from ecgpatch.core.engine import complete_settings
from ecgpatch.link.model import Batch, Identity, LiveEcg, Status
from ecgpatch.link.radio import Radio
from ecgpatch.link.session import PatchLink
from ecgpatch.monitor.device_health import DeviceHealth
from ecgpatch.monitor.dispatcher import Dispatcher

_LIVE_PIECES = 64
# A patch answers settings that it already has with nothing. After a minute of status messages,
# any write of them has been taken, refused or timed out.
_STATUSES_UNTIL_SET = 13


class Viewers:
    """Those who look at one wearer's ECG, whichever patch it comes from."""

    def __init__(self) -> None:
        self.queues: list[asyncio.Queue[LiveEcg]] = []
        self.set_live: Callable[[bool], None] = lambda _: None

    @contextmanager
    def view(self) -> Iterator[asyncio.Queue[LiveEcg]]:
        """The patch streams for as long as anyone is looking."""
        queue: asyncio.Queue[LiveEcg] = asyncio.Queue(_LIVE_PIECES)
        self.queues.append(queue)
        self.set_live(True)
        try:
            yield queue
        finally:
            self.queues.remove(queue)
            self.set_live(bool(self.queues))

    def show(self, ecg: LiveEcg) -> None:
        for queue in self.queues:
            if queue.full():
                queue.get_nowait()
            queue.put_nowait(ecg)


class PatchSource:
    """The link's ``Sink``."""

    def __init__(
        self,
        radio: Radio,
        address: str,
        core_settings: Mapping[str, int] | None,
        dispatcher: Dispatcher,
        health: DeviceHealth,
        viewers: Viewers,
    ) -> None:
        self._link = PatchLink(radio, address, self, core_settings)
        self._core_settings = core_settings
        self._dispatcher = dispatcher
        self._health = health
        self._viewers = viewers
        self._time_ms: int | None = None
        self._statuses: int | None = None
        """In this connection, or None before the patch has introduced itself."""
        self._refused = False
        viewers.set_live = self._link.set_live
        self._link.set_live(bool(viewers.queues))

    async def serve(self) -> None:
        """One connection, which ends in a ``LinkError``."""
        self._statuses, self._refused = None, False
        await self._link.serve()

    def connected(self, identity: Identity, /) -> None:
        self._dispatcher.start(identity.device, identity.anchor)
        if self._statuses is not None:  # the settings have started this boot
            self._know_settings()
        self._statuses = 0
        self._health.connected()

    def commit(self, batch: Batch, /) -> asyncio.Future[None]:
        return self._dispatcher.receive(batch)

    def status(self, status: Status, /) -> None:
        self._statuses = (self._statuses or 0) + 1
        if self._statuses == _STATUSES_UNTIL_SET:
            self._know_settings()
        self._health.battery(status.battery_percent)
        # The patch's time is its count of samples, so it stands still when nothing is measured.
        if status.time_ms != self._time_ms:
            self._time_ms = status.time_ms
            self._dispatcher.status(status.time_ms, status.backlog_bytes)
            self._health.heard(status.heart_rate_bpm)

    def refused(self, message: str, /) -> None:
        self._refused = True
        self._health.refused(message)

    def live(self, ecg: LiveEcg, /) -> None:
        self._viewers.show(replace(ecg, time_ms=self._dispatcher.epoch_ms(ecg.time_ms)))

    def _know_settings(self) -> None:
        if self._core_settings is not None and not self._refused:
            self._dispatcher.know_settings(complete_settings(self._core_settings))
