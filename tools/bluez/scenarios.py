"""What an operator goes through. Each scenario starts with no adapter, bond or store."""

import asyncio
from collections.abc import Awaitable, Callable

from ecgpatch.monitor.tasks import running
from ecgpatch.sim import Air
from tools.bluez.devices import Strap, WornPatch
from tools.bluez.host import Host, require, until

_CONNECTED = ": connected"
_ALARM = "fibrillation"
_STREAM_S = 8
_PATCH_GIVES_UP_S = 30


async def _pair(host: Host, patch: WornPatch, *arguments: str) -> None:
    """The button is held again until the command has started, which may take over a minute."""

    async def hold_button() -> None:
        before = patch.bonds
        while patch.bonds == before:
            patch.hold_button()
            await asyncio.sleep(5)

    async with running(hold_button()):
        output = await host.ecgpatch("pair", *arguments)
    require("Paired with" in output, output)


async def _stream(host: Host, *arguments: str) -> None:
    await host.start_monitor(*arguments)
    await host.says(_CONNECTED)
    await asyncio.sleep(_STREAM_S)
    require("trying again" not in host.said().partition(_CONNECTED)[2], "the link did not last")


async def _check_store(host: Host, patch: WornPatch, alarms: int) -> None:
    async with host.step(f"the store has every record once, and {alarms} VF alarm(s)"):
        patch.worn = False
        await patch.drained()
        await host.stop_monitor()
        stored = [data for (data,) in await host.stored("SELECT data FROM records ORDER BY seq")]
        require(
            patch.records and stored == patch.records,
            f"the patch made {len(patch.records)} records, and {len(stored)} are stored",
        )
        found = await host.stored("SELECT priority FROM alerts WHERE kind = 'vf'")
        require(found == [("high",)] * alarms, f"the VF alerts are {found}")


async def kill(host: Host, air: Air) -> None:
    patch = WornPatch(air)
    async with running(patch.run()):
        async with host.step("pair"):
            await host.plug_in(0)
            await _pair(host, patch)
        async with host.step("stream"):
            await _stream(host, patch.address)
        async with host.step("a second program leaves the monitor's link alone"):
            output = await host.ecgpatch("pair", patch.address, status=2)
            require("in use by another ecgpatch" in output, output)
            require("trying again" not in host.said(), "the monitor lost its link")
        async with host.step("kill -9 as VF begins, and BlueZ keeps the link"):
            patch.fibrillating = True
            await host.stop_monitor("KILL")
            await asyncio.sleep(3)
            require(host.is_linked(), "the link ended with the monitor")
        async with host.step("a new monitor reconnects, and sounds the alarm"):
            await host.start_monitor(patch.address)
            await host.says(_ALARM)
            require("out of range" not in host.said(), "it waited for the patch to end the link")
        async with host.step("the link outlasts steps of the clock"):
            for step in ("-1 hour", "+2 hours", "-1 hour"):
                await host.shell(f"date -s '{step}'")
                await asyncio.sleep(_PATCH_GIVES_UP_S / 2)
            require("trying again" not in host.said().partition(_CONNECTED)[2], "the link ended")
        await _check_store(host, patch, alarms=1)


async def bond(host: Host, air: Air) -> None:
    patch = WornPatch(air)
    async with running(patch.run()):
        async with host.step("a monitor does not pair, even with a patch that is ready to"):
            await host.plug_in(0)
            await host.start_monitor(patch.address)
            await host.says("Watching")
            patch.hold_button()
            before = patch.bonds
            await host.says("is not paired with this computer")
            require(patch.bonds == before, "the monitor paired")
        async with host.step("pair beside that monitor, which then streams"):
            await _pair(host, patch)
            await host.says(_CONNECTED)
            await asyncio.sleep(_STREAM_S)
            await host.stop_monitor()
        async with host.step("the patch loses its bond as VF begins, and a monitor says so"):
            await patch.lose_bond()
            patch.fibrillating = True
            patch.hold_button()
            before = patch.bonds
            await host.start_monitor(patch.address)
            await host.says("lost its bond")
            require(patch.bonds == before, "the monitor paired")
        async with host.step("pair again beside that monitor, which then sounds the alarm"):
            await _pair(host, patch)
            await host.says(_ALARM)
        await _check_store(host, patch, alarms=1)


async def strap(host: Host, air: Air) -> None:
    worn = Strap(air)
    async with running(worn.run()):
        async with host.step("stream"):
            await host.plug_in(0)
            await _stream(host, "--strap", worn.address)
        async with host.step("kill -9, and BlueZ keeps the link"):
            await host.stop_monitor("KILL")
            await asyncio.sleep(3)
            require(host.is_linked(), "the link ended with the monitor")
        async with host.step("a new monitor streams, and stores its beats"):
            await _stream(host, "--strap", worn.address)
            await host.stop_monitor("TERM")
            latest = "SELECT 1 FROM records WHERE boot = (SELECT max(id) FROM boots)"
            require(await host.stored(latest), "no record is stored")
        async with host.step("a clean exit ends the link"):
            await until(lambda: not host.is_linked())


async def adapters(host: Host, air: Air) -> None:
    patch = WornPatch(air)
    async with running(patch.run()):
        async with host.step("an absent adapter is refused, and those present are named"):
            await host.plug_in(0)
            first = await host.adapter_names()
            await host.plug_in(1)
            [second] = await host.adapter_names() - first
            output = await host.ecgpatch("scan", "--adapter", "hci7", status=2)
            require(f"{second} ({host.addresses[1]})" in output, output)
        async with host.step("pair with the second, by its name"):
            await _pair(host, patch, "--adapter", second)
        async with host.step("a monitor that is given no adapter takes the one with the bond"):
            await _stream(host, patch.address)
            require(host.is_linked(1), "it took the other")
        async with host.step("both are unplugged as VF begins, and return with swapped numbers"):
            patch.fibrillating = True
            for change, number in ((host.unplug, 0), (host.unplug, 1), (host.plug_in, 1)):
                await change(number)
            await host.plug_in(0)
            await host.says(_ALARM)
            require(host.is_linked(1), "it took the other")
        async with host.step("bluetoothd is killed and started again, and the monitor reconnects"):
            connections = host.said().count(_CONNECTED)
            await host.shell("kill -9 $bluetoothd")
            await host.start_bluetoothd()
            await host.says(_CONNECTED, connections + 1)
        await _check_store(host, patch, alarms=1)


SCENARIOS: dict[str, Callable[[Host, Air], Awaitable[None]]] = {
    scenario.__name__: scenario for scenario in (kill, bond, strap, adapters)
}
