"""A running guest: a shell in it, and serial ports with a virtual controller on each."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from bumble.transport.common import PacketParser

from ecgpatch.sim.controller import Controller
from tools.bluez.image import UnavailableError

_END = "=== status "
_BOOT_S = {"kvm": 30, "tcg": 300}


class Guest:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.accelerator = ""
        self._reader = reader
        self._writer = writer
        self._sent = 0

    async def run(self, command: str) -> tuple[int, str]:
        """A shell command's status and output. One that was given up on is passed over."""
        self._sent += 1
        self._writer.write(
            f'{{ {command}\n}} </dev/null 2>&1; echo "\n{_END}{self._sent} $?"\n'.encode()
        )
        lines: list[str] = []
        while line := (await self._reader.readline()).decode(errors="replace"):
            if not line.startswith(_END):
                lines.append(line)
            elif int(line.split()[-2]) == self._sent:
                return int(line.split()[-1]), "".join(lines).strip()
            else:
                lines.clear()
        raise UnavailableError("the guest has stopped")


@asynccontextmanager
async def booted(
    boot: tuple[Path, Path], out: Path, dongles: Sequence[Controller], *, kvm: bool
) -> AsyncIterator[Guest]:
    """``out`` is the guest's /run/out, and the dongles are on /dev/hvc0 and up."""
    # /dev/kvm can be there and yet not run a guest, as in some virtual machines.
    for accelerator in ["kvm"] * (kvm and os.access("/dev/kvm", os.R_OK | os.W_OK)) + ["tcg"]:
        async with AsyncExitStack() as stack:
            guest = await _start(stack, accelerator, boot, out, dongles)
            try:
                async with asyncio.timeout(_BOOT_S[accelerator]):
                    await guest.run("true")
            except (TimeoutError, ConnectionError, UnavailableError):
                continue
            guest.accelerator = accelerator
            yield guest
            return
    raise UnavailableError(f"the guest did not boot; see the logs in {out}")


async def _start(
    stack: AsyncExitStack,
    accelerator: str,
    boot: tuple[Path, Path],
    out: Path,
    dongles: Sequence[Controller],
) -> Guest:
    share = "security_model=none,multidevs=remap"
    folder = str(out).replace(",", ",,")
    arguments = [
        *("-accel", accelerator, "-cpu", "max" if accelerator == "kvm" else "Nehalem"),
        *("-m", "1536", "-nodefaults", "-display", "none", "-nic", "none", "-no-reboot"),
        *("-kernel", str(boot[0]), "-initrd", str(boot[1])),
        *("-append", "console=ttyS0 panic=-1", "-serial", f"file:{out / 'kernel.log'}"),
        *("-virtfs", f"local,path=/,mount_tag=root,readonly=on,{share}"),
        *("-virtfs", f"local,path={folder},mount_tag=out,{share}"),
        *("-device", "virtio-serial-pci"),
    ]
    ports = [*("virtconsole" for _ in dongles), "virtserialport,name=shell"]
    ours, theirs = zip(*(socket.socketpair() for _ in ports), strict=True)
    for number, (port, end) in enumerate(zip(ports, theirs, strict=True)):
        arguments += ["-chardev", f"socket,id=port{number},fd={end.fileno()}"]
        arguments += ["-device", f"{port},chardev=port{number}"]
    with (out / "qemu.log").open("ab") as log:
        qemu = await asyncio.create_subprocess_exec(
            *("setpriv", "--pdeathsig", "KILL", "qemu-system-x86_64", *arguments),
            stdin=asyncio.subprocess.DEVNULL,
            stderr=log,
            pass_fds=[end.fileno() for end in theirs],
        )
    stack.push_async_callback(_stop, qemu)
    for end in theirs:
        end.close()
    loop = asyncio.get_running_loop()
    for dongle, end in zip(dongles, ours, strict=False):
        transport, _ = await loop.create_connection(_Uart(dongle).itself, sock=end)
        stack.callback(transport.close)
    reader, writer = await asyncio.open_connection(sock=ours[-1])
    stack.callback(writer.close)
    return Guest(reader, writer)


async def _stop(qemu: asyncio.subprocess.Process) -> None:
    with suppress(ProcessLookupError):
        qemu.kill()
    await qemu.wait()


class _Uart(asyncio.Protocol):
    """Carries HCI packets between the guest's serial port and a controller."""

    _transport: asyncio.WriteTransport

    def __init__(self, dongle: Controller) -> None:
        self._parser = PacketParser(dongle)
        dongle.host = self

    def itself(self) -> "_Uart":
        return self

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.WriteTransport)
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        self._parser.feed_data(data)

    def on_packet(self, packet: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(packet)
