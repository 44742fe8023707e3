"""A patch that runs the device's own files, with a recording for a wearer."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import NoReturn

from bumble.device import Connection

from ecgpatch.analysis import hour_at_s
from ecgpatch.core.engine import Core
from ecgpatch.errors import InputError
from ecgpatch.recordings.model import Recording
from ecgpatch.records import FS_HZ
from ecgpatch.sim import clock
from ecgpatch.sim.air import Air
from ecgpatch.sim.bluetooth import Ble, Faults
from ecgpatch.sim.flash import Flash
from ecgpatch.sim.playback import Playback
from ecgpatch_device import settings as settings_file
from ecgpatch_device.patch import TICK_MS, Patch

# An idle patch ticks less often than on a board, as this front end has no FIFO to overflow.
_IDLE_VIRTUAL_S = 1.0
_IDLE_REAL_S = 0.2
_TICKS_PERIOD = 1 << 30
_FIRST_TICKS_MS = _TICKS_PERIOD - 30_000  # so that every run crosses the wrap


class SimulatedPatch:
    """A patch that runs the device's own code and the C core, with a recording as its signal.

    Start ``run()`` as a task, and connect to ``address``. The object also serves as the
    ``interfaces.Board`` of the device's code.

    Args:
        air: The virtual medium on which it advertises.
        recording: The ECG or the intervals to play.
        name: The name that it advertises.
        settings: The settings of the core that differ from their defaults, by name.
        faults: What is wrong with its radio.

    Raises:
        InputError: If the core refuses the settings.
    """

    model = "simulator"
    ble: Ble
    _patch: Patch

    def __init__(
        self,
        air: Air,
        recording: Recording,
        *,
        name: str = "",
        settings: Mapping[str, int] | None = None,
        faults: Faults | None = None,
    ) -> None:
        Core(settings)  # says what is wrong with them
        self.address = air.new_address()
        self.battery: int | None = 100
        self.front_end = Playback(recording, self._played_s)
        self.storage = Flash()
        fitted = name.encode()[: settings_file.NAME_MAX_BYTES].decode(errors="ignore")
        flashed = settings_file.Settings(name=fitted, core=dict(settings or {}))
        self.storage.files[settings_file.FILE] = flashed.encode()
        self._air = air
        self._faults = faults or Faults()
        self._hour_at_s = hour_at_s(recording.source.start)
        self._began_s = 0.0
        self._woken = asyncio.Event()
        self._drained = asyncio.Event()

    @property
    def time_s(self) -> float:
        """How far the recording has played."""
        return self.front_end.count / FS_HZ

    async def drained(self) -> None:
        """Wait until the recording has ended and a host has acknowledged every record."""
        await self._drained.wait()

    def set_in_range(self, in_range: bool) -> None:
        """Move the patch into or out of radio range. Leaving drops its connections."""
        controller = self._air.controller(self.address)
        controller.in_range = in_range
        if not in_range:
            controller.lose_connections()

    def hold_button(self) -> None:
        """Make the running patch accept one new host within the next minute."""
        self._patch.open_pairing()
        self._woken.set()

    async def run(self) -> NoReturn:
        """Switch on, ready to pair. Cancelling cuts the power, and pauses the recording."""
        self._began_s = asyncio.get_running_loop().time() - self.time_s
        device = await self._air.device(self.model, self.address)
        self.ble = Ble(device, self._faults, self._woken.set)
        device.on(device.EVENT_CONNECTION, self._schedule_drop)
        try:
            patch = self._patch = Patch(self, settings_file.load(self.storage))
            patch.set_hour((self._hour_at_s - round(self.time_s)) % 3600)
            patch.open_pairing()
            self.front_end.on_end = patch.end_input
            await self._schedule(patch)
        finally:
            self.ble.active(False)
            self.set_in_range(False)
            self._air.controller(self.address).le_legacy_advertiser.stop()

    async def _schedule(self, patch: Patch) -> NoReturn:
        loop = asyncio.get_running_loop()
        idle_s = _IDLE_VIRTUAL_S if clock.is_virtual() else _IDLE_REAL_S
        while True:
            self._woken.clear()
            sleep_ms = patch.tick()
            if patch.drained:
                self._drained.set()
            if sleep_ms:
                delay_s = idle_s if sleep_ms > TICK_MS // 2 else sleep_ms / 1000
                alarm = loop.call_later(delay_s, self._woken.set)
                await self._woken.wait()
                alarm.cancel()
            else:
                await asyncio.sleep(0)

    def _schedule_drop(self, connection: Connection) -> None:
        # Counted from each connection, so that even a short period lets the records through.
        if (period_s := self._faults.drop_link_every_s) is not None:
            lose = self._air.controller(self.address).lose_connections
            drop = asyncio.get_running_loop().call_later(period_s, lose)
            connection.once(connection.EVENT_DISCONNECTION, lambda _: drop.cancel())

    def _played_s(self) -> float:
        return asyncio.get_running_loop().time() - self._began_s

    def uuid(self, value: int | str) -> int | str:
        return value

    def accepts(self, core_settings: dict[str, int]) -> bool:
        with suppress(InputError):
            return Core(core_settings) is not None
        return False

    def start_core(self, core_settings: dict[str, int]) -> Core:
        return self.front_end.start_core(core_settings)

    def ticks_ms(self) -> int:
        return (_FIRST_TICKS_MS + round(self._played_s() * 1000)) % _TICKS_PERIOD

    def battery_percent(self) -> int | None:
        return self.battery

    def feed_watchdog(self) -> None:
        pass
