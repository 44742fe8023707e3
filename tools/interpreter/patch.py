"""A patch in the interpreter, on the simulator's radio and clock."""

import asyncio
import os
import socket
import subprocess
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecgpatch.arrays import Samples
from ecgpatch.flash import bundle, models
from ecgpatch.records.signal import SAMPLE_MAX_UV
from ecgpatch.sim.air import Air
from ecgpatch.sim.bluetooth import Ble
from tools.interpreter.hosted import RemoteCore
from tools.interpreter.standins.channel import Channel
from tools.interpreter.standins.max30003 import TAG_FAST, UV_PER_COUNT

if TYPE_CHECKING:
    from tools.interpreter.standins.channel import Value

HEAP_LIMIT_BYTES = (96 + 20) * 1024
"""A board's budget, and the extra that its objects take on 64 bits (docs/hardware.md)."""

_ROOT = Path(__file__).parents[2]
_BOOT = "import tools.interpreter.standins.boot"
_WHOLE_HEAP = "heapsize=200K"  # with room for the stand-ins, which are compiled as they load
_STANDARD_ERROR = 2  # for its tracebacks
_HOLD_BUTTON_S = 2.5
_START_S = 0.2


def fifo_words(samples_uv: Samples) -> bytes:
    """What a MAX30003 would make of these samples. Its counts are fine enough to lose nothing."""
    counts = np.round(samples_uv / UV_PER_COUNT).astype(np.int32)
    words = np.where(samples_uv < -SAMPLE_MAX_UV, TAG_FAST, counts << 6).astype(">i4")
    return words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()


def install(folder: Path, module: bytes | None) -> None:
    """Write what ``ecgpatch flash`` gives an ESP32-C3, but with this module, or with none."""
    model, choices = models.MODELS["esp32c3"], bundle.Choices(board={"battery": True})
    files = bundle.build(module or b"", bundle.settings_for(model, choices, None))
    bundle.write({name: data for name, data in files.items() if data}, folder)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    repeat: bool = False
    """Whether the signal goes round. Otherwise the application gets Ctrl-C at its end."""
    first_ticks_ms: int = 0
    late_ms: int = 0
    """By how much every sleep overruns."""


class InterpretedPatch:
    def __init__(self, air: Air, folder: Path) -> None:
        self.address = air.new_address()
        self._air = air
        self._folder = folder
        self._core = RemoteCore()
        self._set_up: Value = None
        self._began_s = 0.0
        self._alone_until_ms = 0
        self._channel: Channel
        self._ble: Ble

    @asynccontextmanager
    async def running(
        self, samples_uv: Samples, conditions: Conditions
    ) -> AsyncIterator[asyncio.Task[None]]:
        """One boot. The task ends with the application, and leaving the block cuts the power."""
        signal = self._folder / "signal"
        signal.write_bytes(fifo_words(samples_uv))
        native = (self._folder / models.MODULE_FILE).exists()
        self._set_up = (signal.name, native, HEAP_LIMIT_BYTES, astuple(conditions))
        self._ble = Ble(await self._air.device("interpreter", self.address))
        self._ble.irq(lambda event, data: self._channel.call("irq", event, data))
        self._began_s = asyncio.get_running_loop().time()
        self._alone_until_ms = 0
        with self._interpreter():
            async with asyncio.TaskGroup() as tasks:
                application = tasks.create_task(self._keep_step())
                await asyncio.sleep(_START_S)
                yield application
                application.cancel()

    async def hold_button(self) -> None:
        self._channel.call("button", True)
        await asyncio.sleep(_HOLD_BUTTON_S)
        self._channel.call("button", False)

    async def stay_away_until(self, time_s: int) -> None:
        """Let the interpreter run by itself, which is much faster, to this time since its boot."""
        await asyncio.sleep(_START_S)  # for a connection that has just ended
        self._alone_until_ms = 1000 * time_s
        await self._sleep_until(time_s)

    def heap_bytes(self) -> int:
        """What the application holds after a collection."""
        return int(self._channel.call("heap"))

    async def _keep_step(self) -> None:
        try:
            while (until_ms := self._channel.wait_for("sleep")) is not None:
                await self._sleep_until(until_ms / 1000)
                self._channel.send("wake", max(until_ms, self._alone_until_ms))
        finally:
            self._ble.active(False)
            controller = self._air.controller(self.address)
            controller.lose_connections()
            controller.le_legacy_advertiser.stop()

    async def _sleep_until(self, time_s: float) -> None:
        await asyncio.sleep(self._began_s + time_s - asyncio.get_running_loop().time())

    @contextmanager
    def _interpreter(self) -> Iterator[None]:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                ["micropython", "-X", _WHOLE_HEAP, "-c", _BOOT],
                cwd=self._folder,
                env=os.environ | {"MICROPYPATH": f"{self._folder}:{_ROOT}"},
                stdin=theirs.fileno(),
                stdout=_STANDARD_ERROR,
            )
        with process, ours, ours.makefile("rwb", buffering=0) as stream:
            try:
                self._channel = Channel(stream, self._serve)
                yield
            finally:
                process.kill()

    def _serve(self, name: str, values: "Value") -> "Value":
        if name == "ble":
            method, arguments, named = values
            return getattr(self._ble, method)(*arguments, **dict(named))
        if name == "core":
            return getattr(self._core, values[0])(*values[1:])
        return self._set_up
