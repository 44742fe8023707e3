"""The guest as an operator's computer: its adapters, its bluetoothd, and the commands."""

import asyncio
import shlex
import sqlite3
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, closing
from pathlib import Path

from ecgpatch.sim.controller import Controller
from tools.bluez.guest import Guest

_POLL_S = 0.2
_STEP_S = 300  # without KVM, a command takes half a minute to start, or more on a busy machine


class FailedError(Exception):
    """The product did not do what it should."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise FailedError(otherwise)


async def until(condition: Callable[[], object]) -> None:
    while not condition():
        await asyncio.sleep(_POLL_S)


class Host:
    def __init__(
        self, guest: Guest, out: Path, dongles: Sequence[Controller], command: Sequence[str]
    ) -> None:
        self.addresses = [dongle.public_address.to_string(False) for dongle in dongles]
        self._dongles = dongles
        self._ports = [dongle.host for dongle in dongles]
        self._guest = guest
        self._out = out
        self._command = shlex.join(command)
        self._scenario = ""
        self._monitors = 0

    @asynccontextmanager
    async def step(self, title: str) -> AsyncIterator[None]:
        """Prints one line, with how it went."""
        clock_s = asyncio.get_running_loop().time
        began_s, verdict = clock_s(), "FAIL"
        try:
            async with asyncio.timeout(_STEP_S):
                yield
            verdict = "ok"
        except TimeoutError:
            raise FailedError(f"it did not happen within {_STEP_S} s") from None
        finally:
            print(
                f"{verdict:4} {clock_s() - began_s:5.1f} s  {self._scenario}: {title}", flush=True
            )

    async def shell(self, command: str) -> str:
        status, output = await self._guest.run(command)
        require(status == 0, f"`{command}` ended with status {status}: {output}")
        return output

    async def reset(self, scenario: str) -> None:
        """A computer with no adapter, no bond and no store."""
        self._scenario = scenario
        await self._guest.run("kill -9 $monitor $bluetoothd $btmon; wait $monitor $bluetoothd")
        for number in range(len(self._dongles)):
            await self.unplug(number)
        await self.shell("rm -rf /var/lib/bluetooth/* /run/store.db*")
        await self.shell(f"btmon -w /run/out/{scenario}.btsnoop >/dev/null & btmon=$!")
        await self.start_bluetoothd()

    async def start_bluetoothd(self) -> None:
        log = f"/run/out/{self._scenario}-bluetoothd.log"
        await self.shell(f"/usr/libexec/bluetooth/bluetoothd -n >>{log} 2>&1 & bluetoothd=$!")

    async def plug_in(self, number: int) -> None:
        """The adapter takes the lowest hci number that is free."""
        self._dongles[number].host = self._ports[number]
        await self.shell(f"btattach -B /dev/hvc{number} -P h4 >/dev/null & dongle{number}=$!")
        while "Powered: yes" not in await self.bluetoothctl("show", self.addresses[number]):
            await asyncio.sleep(_POLL_S)

    async def adapter_names(self) -> set[str]:
        """They need not start at hci0, as the kernel can be slow to free a number."""
        return set((await self.shell("ls /sys/class/bluetooth")).split())

    async def unplug(self, number: int) -> None:
        self._dongles[number].host = None  # a port that is a terminal again would echo it
        await self._guest.run(f"kill $dongle{number} && wait $dongle{number}; dongle{number}=")
        self._dongles[number].lose_connections()
        self._dongles[number].le_scan_enable = False
        self._dongles[number].pending_le_connection = None

    def is_linked(self, number: int = 0) -> bool:
        return bool(self._dongles[number].le_connections)

    async def bluetoothctl(self, *arguments: str) -> str:
        return (await self._guest.run(f"timeout 10 bluetoothctl {shlex.join(arguments)}"))[1]

    async def ecgpatch(self, *arguments: str, status: int = 0) -> str:
        """What the command printed, on one line."""
        ended, output = await self._guest.run(f"{self._command} {shlex.join(arguments)}")
        output = " ".join(output.split())
        require(ended == status, f"`ecgpatch {arguments[0]}` ended with status {ended}: {output}")
        return output

    async def start_monitor(self, *arguments: str) -> None:
        self._monitors += 1
        self._log.touch()
        await self.shell(
            f"{self._command} monitor --db /run/store.db {shlex.join(arguments)}"
            f" >/run/out/{self._log.name} 2>&1 & monitor=$!"
        )

    async def stop_monitor(self, signal: str = "TERM") -> None:
        status, _ = await self._guest.run(f"kill -{signal} $monitor; wait $monitor")
        require(status == 0 or signal == "KILL", f"the monitor ended with status {status}")
        require("Traceback" not in self.said(), "the monitor printed a traceback")
        await self.shell("monitor=")

    def said(self) -> str:
        """What the latest monitor has printed."""
        return self._log.read_text(errors="replace")

    async def says(self, words: str, times: int = 1) -> None:
        await until(lambda: self.said().count(words) >= times)

    async def stored(self, query: str) -> list[tuple[object, ...]]:
        """Rows of the store. The monitor must have stopped."""
        copy = self._out / f"{self._scenario}.db"
        for old in self._out.glob(f"{copy.name}*"):
            old.unlink()
        await self.shell(
            "for file in /run/store.db*;"
            f" do cp $file /run/out/{copy.name}${{file#/run/store.db}}; done"
        )
        with closing(sqlite3.connect(copy)) as store:
            return store.execute(query).fetchall()

    @property
    def _log(self) -> Path:
        return self._out / f"{self._scenario}-monitor-{self._monitors}.log"
