"""What a central that is not bonded can get from a simulated patch: nothing."""

import asyncio
import struct
from contextlib import suppress

import pytest
from bleak.exc import BleakError

from ecgpatch import analysis, sim, synthetic
from ecgpatch.link.discovery import Access, pair, survey
from ecgpatch.link.model import NotPairedError
from ecgpatch.link.session import PatchLink
from ecgpatch.sim.air import just_works
from ecgpatch_device import bonds, protocol, settings
from tests.host.link.support import Bench, MemorySink, running

WEARER = synthetic.healthy(300).recording()
READABLE = ("2a19", "2a29", "2a24", "2a25", "2a26")


async def try_everything(radio, address, *, pairing):
    """Subscribes, reads and sends every command. Returns whatever came back."""
    got = []
    radio.computer.adapters[0].pairs_unasked = False
    outbox = protocol.Outbox(200)
    outbox.put(protocol.CLOCK, struct.pack(protocol.CLOCK_LAYOUT, 10**12, 0))
    outbox.put(protocol.SET_LIVE, b"\1")
    outbox.put(protocol.ACK, b"\1\0")
    outbox.put(protocol.SETTINGS, b'{"rqa_period_s":60}')
    async with radio.connect(address) as client:
        for uuid in (protocol.DATA_UUID, "2a19"):
            await client.start_notify(uuid, lambda _, data: got.append(data))
        if pairing:
            with suppress(BleakError):
                await client.pair()
        for uuid in READABLE:
            with suppress(BleakError):
                got.append(await client.read_gatt_char(uuid))
        while outbox.pending:
            frame = outbox.frame(20)
            with suppress(BleakError):
                await client.write_gatt_char(protocol.COMMAND_UUID, bytes(frame), response=True)
            outbox.sent(frame)
        await asyncio.sleep(65)
        assert not client.is_connected, "a central that says nothing is sent away"
    return got


def test_the_probe_works_for_the_bonded_host():
    async def main():
        async with Bench(WEARER).paired() as bench:
            assert len(await try_everything(bench.radio, bench.patch.address, pairing=False)) > 25
            assert settings.load(bench.patch.storage).core == {"rqa_period_s": 60}

    sim.run(main())


@pytest.mark.parametrize("pairing", [None, "with a bond", "with no bond"])
@pytest.mark.parametrize("same_address", [False, True], ids=["own address", "the host's address"])
def test_a_stranger_reads_acknowledges_and_changes_nothing(pairing, same_address):
    async def main():
        async with Bench(WEARER).paired() as bench:
            await asyncio.sleep(100)
            files = bench.patch.storage.files
            before = files[settings.FILE], files[bonds.FILE]
            keys = (await bench.radio.computer.adapters[0].device()).keystore.all_keys
            kept = dict(keys)
            if same_address:
                keys.clear()
            stranger = bench.radio if same_address else bench.air.radio()
            config = just_works()
            config.bonding = pairing == "with a bond"
            (await stranger.computer.adapters[0].device()).pairing_config_factory = lambda _: config
            bench.patch.battery = 50
            assert await try_everything(stranger, bench.patch.address, pairing=pairing) == []
            assert (files[settings.FILE], files[bonds.FILE]) == before
            keys.update(kept)
            await bench.drain()
        assert bench.sink.in_order() == list(analysis.core_records(WEARER, {}))

    sim.run(main())


def test_the_window_admits_one_host_and_only_for_a_minute():
    async def main():
        air = sim.Air()
        used, late = sim.SimulatedPatch(air, WEARER), sim.SimulatedPatch(air, WEARER)
        first, second = air.radio(), air.radio()
        async with running(used.run()), running(late.run()):
            await pair(first, used.address)
            seen = {patch.address: patch.access for patch in await survey(second, 2)}
            assert seen == {used.address: Access.BONDED, late.address: Access.PAIRING}
            assert await try_everything(second, used.address, pairing=True) == []
            assert await try_everything(second, late.address, pairing=True) == []
            with pytest.raises(NotPairedError, match="not accepting a new host; hold"):
                await pair(air.radio(), late.address)
            with pytest.raises(NotPairedError, match="not paired with this computer"):
                await PatchLink(air.radio(), used.address, MemorySink()).serve()
            await pair(first, used.address)

    sim.run(main())


def test_a_bond_is_kept_across_a_reset_and_renewed_after_a_wipe():
    async def main():
        bench = Bench(WEARER)
        async with bench.paired():
            await asyncio.sleep(1)
        async with running(bench.patch.run()):
            await asyncio.sleep(70)
            await bench.serve_for(5)
        assert (len(bench.sink.identities), bench.sink.errors) == (1, [])
        bench.patch.storage.files.clear()
        async with running(bench.patch.run()):
            with pytest.raises(NotPairedError):
                await bench.link.serve()
            await pair(bench.radio, bench.patch.address)
            await bench.drain()

    sim.run(main())


def test_a_board_that_cannot_bond_sends_only_after_an_opt_in():
    async def main():
        bench = Bench(WEARER, faults=sim.Faults(can_bond=False))
        async with running(bench.patch.run()):
            assert await try_everything(bench.radio, bench.patch.address, pairing=False) == []
            with pytest.raises(NotPairedError, match="--allow-unbonded"):
                await bench.link.serve()
        bench.patch.storage.replace(settings.FILE, settings.Settings(allow_unbonded=True).encode())
        async with running(bench.patch.run()):
            assert (await pair(bench.radio, bench.patch.address)).access is Access.OPEN
            await bench.drain()
        assert bench.sink.records

    sim.run(main())


def test_the_opt_in_does_not_open_a_board_that_can_bond():
    async def main():
        bench = Bench(WEARER)
        bench.patch.storage.replace(settings.FILE, settings.Settings(allow_unbonded=True).encode())
        async with bench.paired():
            assert await try_everything(bench.air.radio(), bench.patch.address, pairing=True) == []

    sim.run(main())
