"""What BlueZ does to a host, on the simulator's stack. `make check-bluez` runs the real one."""

import asyncio
from datetime import timedelta

import pytest

from ecgpatch import analysis, records, sim, synthetic
from ecgpatch.errors import InputError
from ecgpatch.link.discovery import pair, survey
from ecgpatch.link.model import LinkError, NotPairedError, RadioError
from ecgpatch.link.radio import Radio
from ecgpatch.link.session import PatchLink
from ecgpatch_device import bonds
from tests.host.link.support import Bench, MemorySink, running
from tools.bluez.devices import Strap

VF_AT_S = 40
WEARER = synthetic.fibrillating(90, VF_AT_S, 40).recording()
RECORDS = list(analysis.core_records(WEARER, {}))
# The first record of the VF, which the patch makes a few seconds into it.
ALARM = next(data for data in RECORDS if getattr(records.decode(data), "kind", "") == "vf")
WHEN = pytest.mark.parametrize("fault_at_s", [20, VF_AT_S, 60], ids=["before", "at", "during VF"])


def now_s():
    return asyncio.get_running_loop().time()


class Ward(Bench):
    """A computer with several adapters, on which programs come and go."""

    def __init__(self, adapters=1):
        super().__init__(WEARER)
        self.computer = self.air.computer(adapters)
        self.restart()

    def restart(self, adapter=None):
        self.radio = self.computer.radio(adapter)
        self.link = PatchLink(self.radio, self.patch.address, self.sink)

    async def hold_button(self):
        self.patch.hold_button()
        await asyncio.sleep(0.1)

    async def lose_bond(self):
        for _ in range(bonds.HOSTS_MAX):
            await self.hold_button()
            await pair(self.air.radio(), self.patch.address)

    async def serve_until_killed(self, seconds):
        async with running(self.serve_for_ever()):
            await asyncio.sleep(seconds)
            self.radio.kill()
        self.restart()

    async def seconds_to_connect(self):
        began_s, before = now_s(), len(self.sink.identities)
        async with running(self.serve_for_ever()), asyncio.timeout(60):
            while len(self.sink.identities) == before:
                await asyncio.sleep(0.1)
        return now_s() - began_s

    async def nothing_is_lost(self):
        await self.drain()
        assert self.sink.in_order() == RECORDS

    def alarm_s(self):
        return next(at_s for at_s, entry in self.sink.arrivals if entry.record == ALARM)


@WHEN
def test_a_patch_is_taken_back_at_once_after_a_kill(fault_at_s):
    async def main():
        async with Ward().paired() as ward:
            await ward.serve_until_killed(fault_at_s)
            assert list(ward.computer.adapters[0].links) == [ward.patch.address]
            assert await ward.seconds_to_connect() < 2
            await ward.nothing_is_lost()
        assert ward.alarm_s() < VF_AT_S + 12
        assert ward.sink.errors == []

    sim.run(main())


@pytest.mark.parametrize("left_on", ["hci0", "hci1"])
def test_a_strap_is_taken_back_after_a_kill_on_any_adapter(left_on):
    async def main():
        air = sim.Air()
        computer, strap, beats = air.computer(2), Strap(air), []
        killed = computer.radio(left_on)
        async with running(strap.run()):
            async with killed.connect(strap.address):
                killed.kill()
            await asyncio.sleep(600)
            assert await survey(computer.radio(), 5) == []
            async with computer.radio().connect(strap.address.lower()) as client:
                await client.start_notify("2a37", lambda _, data: beats.append(data))
                await asyncio.sleep(5)
        assert len(beats) == 5
        assert not any(adapter.links for adapter in computer.adapters)

    sim.run(main())


def test_pair_finds_a_patch_that_a_killed_monitor_still_holds():
    async def main():
        async with Ward().paired() as ward:
            await ward.serve_until_killed(5)
            await ward.hold_button()
            assert (await pair(ward.radio)).address == ward.patch.address

    sim.run(main())


def test_a_link_that_a_living_program_uses_is_left_alone():
    async def main():
        async with Ward().paired() as ward, running(ward.serve_for_ever()):
            await asyncio.sleep(VF_AT_S)
            other = ward.computer.radio()
            with pytest.raises(LinkError, match="in use by another ecgpatch"):
                await PatchLink(other, ward.patch.address, MemorySink()).serve()
            with pytest.raises(NotPairedError, match="no patch is ready"):
                await pair(other)
        assert (len(ward.sink.identities), ward.sink.errors) == (1, [])

    sim.run(main())


@WHEN
def test_a_lost_bond_is_named_and_only_pair_renews_it(fault_at_s):
    async def main():
        async with Ward().paired() as ward:
            await ward.serve_for(fault_at_s)
            await ward.lose_bond()
            with pytest.raises(NotPairedError, match="not accepting a new host"):
                await pair(ward.computer.radio(), ward.patch.address)
            await ward.hold_button()
            before = ward.patch.storage.files[bonds.FILE]
            async with running(ward.serve_for_ever()):
                await asyncio.sleep(5)
                assert ward.patch.storage.files[bonds.FILE] == before
                assert {type(error) for error in ward.sink.errors} == {NotPairedError}
                assert "lost its bond with this computer; hold" in str(ward.sink.errors[0])
                await pair(ward.computer.radio())
                await asyncio.sleep(3)
                assert len(ward.sink.identities) == 2
            await ward.nothing_is_lost()

    sim.run(main())


def test_a_monitor_with_no_bond_does_not_take_an_open_window():
    async def main():
        ward = Ward()
        async with running(ward.patch.run()):
            await ward.serve_for(50)
            assert "is not paired with this computer" in str(ward.sink.errors[0])
            assert not await ward.computer.adapters[0].bonded()
            # The stack would have paired, had it been asked to read.
            async with ward.radio.connect(ward.patch.address) as client:
                await client.read_gatt_char("2a25")
            assert await ward.computer.adapters[0].bonded() == {ward.patch.address}

    sim.run(main())


def test_links_that_interference_ends_are_not_taken_for_a_lost_bond():
    async def main():
        async with Ward().paired() as ward:
            host, spoilt = await ward.computer.adapters[0].device(), []

            def spoil(connection):
                if len(spoilt) < 2:
                    spoilt.append(connection)
                    lose = ward.air.controller(ward.patch.address).lose_connections
                    connection.once(connection.EVENT_CONNECTION_ATT_MTU_UPDATE, lose)

            host.on(host.EVENT_CONNECTION, spoil)
            await ward.seconds_to_connect()
        assert (len(spoilt), ward.sink.errors) == (2, [])

    sim.run(main())


def test_a_link_that_is_lost_while_connecting_is_not_the_end_of_the_connection():
    async def main():
        air = sim.Air()
        radio, strap, ends = air.radio(), Strap(air), []
        host = await radio.computer.adapters[0].device()
        host.once(host.EVENT_CONNECTION, lambda _: air.controller(strap.address).lose_connections())
        async with running(strap.run()), radio.connect(strap.address, lambda: ends.append(1)):
            assert ends == []
        assert ends == [1]

    sim.run(main())


def test_pairing_again_keeps_a_bond_that_works():
    async def main():
        async with Ward().paired() as ward:
            await asyncio.sleep(1)
            before = ward.patch.storage.files[bonds.FILE]
            await ward.hold_button()
            await pair(ward.radio)
            await ward.serve_for(2)
            assert ward.patch.storage.files[bonds.FILE] == before
        assert ward.sink.identities

    sim.run(main())


def test_pairing_again_keeps_the_bond_of_a_patch_that_goes_out_of_range():
    async def main():
        async with Ward().paired() as ward:
            host = await ward.computer.adapters[0].device()
            leave = asyncio.get_running_loop().call_soon
            host.once(host.EVENT_CONNECTION, lambda _: leave(ward.patch.set_in_range, False))
            await ward.hold_button()
            with pytest.raises(LinkError, match="out of range"):
                await pair(ward.radio, ward.patch.address)
            ward.patch.set_in_range(True)
            await ward.seconds_to_connect()

    sim.run(main())


def test_pairing_again_stays_with_the_adapter_that_had_the_bond():
    async def main():
        ward = Ward(2)
        ward.restart("hci1")
        async with ward.paired():
            await ward.lose_bond()
            await ward.hold_button()
            await pair(ward.computer.radio())
            await ward.seconds_to_connect()

    sim.run(main())


def renumber(computer):
    computer.adapters.reverse()
    for number, adapter in enumerate(computer.adapters):
        adapter.name = f"hci{number}"


@pytest.mark.parametrize("renumbered", [False, True])
def test_a_new_bond_goes_to_the_lowest_address_that_is_on(renumbered):
    async def main():
        ward = Ward(3)
        off, lowest, highest = ward.computer.adapters
        await off.set_powered(False)
        if renumbered:
            renumber(ward.computer)
        async with ward.paired():
            assert [bool(await each.bonded()) for each in (off, lowest, highest)] == [0, 1, 0]

    sim.run(main())


@WHEN
@pytest.mark.parametrize("named", [None, "hci1"])
def test_a_monitor_follows_its_adapter_to_a_new_number(fault_at_s, named):
    async def main():
        ward = Ward(2)
        ward.restart("hci1")
        own = ward.computer.adapters[1]
        async with ward.paired():
            ward.restart(named)
            async with running(ward.serve_for_ever()):
                await asyncio.sleep(fault_at_s)
                await own.set_powered(False)
                await asyncio.sleep(3)
                advice = "is switched off" if named else "switch that adapter on"
                assert all(text in str(ward.sink.errors[-1]) for text in (own.address, advice))
                renumber(ward.computer)
                await own.set_powered(True)
                await asyncio.sleep(3)
                assert list(own.links) == [ward.patch.address]
            await ward.nothing_is_lost()
        assert ward.alarm_s() < VF_AT_S + 12

    sim.run(main())


def test_a_monitor_on_the_wrong_adapter_is_told_which_has_the_bond():
    async def main():
        async with Ward(2).paired() as ward:
            own, other = ward.computer.adapters
            ward.restart(other.address.lower())
            with pytest.raises(NotPairedError) as refusal:
                await ward.link.serve()
        assert f"paired with the adapter hci0 ({own.address}), not with hci1" in str(refusal.value)
        assert f"ecgpatch pair --adapter {other.address}" in str(refusal.value)

    sim.run(main())


def test_a_stale_bond_on_one_adapter_does_not_hide_a_good_one_on_another():
    async def main():
        async with Ward(2).paired() as ward:
            await ward.lose_bond()
            await ward.hold_button()
            await pair(ward.computer.radio("hci1"))
            await asyncio.sleep(VF_AT_S + 15)
            ward.restart()
            assert await ward.seconds_to_connect() < 7  # six advertisements: four on the stale one
            await ward.nothing_is_lost()
        assert ward.sink.errors == []

    sim.run(main())


@pytest.mark.parametrize("named", ["hci2", "00:11:22:33:44:55"])
def test_an_absent_adapter_is_named_with_those_that_are_there(named):
    computer = sim.Air().computer(2)
    with pytest.raises(RadioError) as refusal:
        sim.run(survey(computer.radio(named), 1))
    assert str(refusal.value) == (
        f"there is no Bluetooth adapter {named}; this computer has"
        " hci0 (C0:EC:60:00:00:01), hci1 (C0:EC:60:00:00:02)"
    )


@pytest.mark.parametrize("text", ["", "1", "hci", "hci0/dev", "hci0\n", "00:11:22:33:44"])
def test_what_is_no_adapters_name_is_refused(text):
    with pytest.raises(InputError, match="give a name such as hci1"):
        Radio(text)


def test_a_service_that_never_answers_is_reported(monkeypatch):
    radio = sim.Air().radio()
    monkeypatch.setattr(radio, "adapters", asyncio.Event().wait)
    with pytest.raises(RadioError, match="does not answer"):
        sim.run(radio.find("C0:00:00:00:00:99"))


@WHEN
def test_a_step_of_the_wall_clock_delays_and_breaks_nothing(fault_at_s):
    async def alarm_s(step_days):
        async with Ward().paired() as ward, running(ward.serve_for_ever()):
            await asyncio.sleep(fault_at_s)
            ward.radio.now = lambda: sim.clock.now() + timedelta(step_days)
            await asyncio.wait_for(ward.patch.drained(), 100)
        assert (len(ward.sink.identities), ward.sink.errors) == (1, [])
        assert ward.sink.in_order() == RECORDS
        return ward.alarm_s()

    # A century back is before 1970.
    steps_days = (0, -1 / 24, 1 / 24, -36_500, 36_500)
    assert len({sim.run(alarm_s(step_days)) for step_days in steps_days}) == 1
