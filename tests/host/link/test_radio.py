"""The adapter's failures, with bleak and D-Bus mocked, and the scan and pair commands."""

import asyncio
import json
import subprocess
import sys
from unittest.mock import AsyncMock, MagicMock

import pytest
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
)
from typer.testing import CliRunner

from ecgpatch import sim, synthetic
from ecgpatch.cli import app
from ecgpatch.errors import InputError
from ecgpatch.link import radio
from ecgpatch.link.adapters import Adapter
from ecgpatch.link.discovery import SERVICE_UUIDS
from ecgpatch.link.model import LinkError, NotPairedError, RadioError
from ecgpatch_device import protocol
from tests.host.link.support import Bench, running

WEARER = synthetic.healthy(60).recording()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="BlueZ is Linux's")


def unavailable(reason):
    return BleakBluetoothNotAvailableError(
        "bleak's words", BleakBluetoothNotAvailableReason[reason]
    )


@pytest.mark.parametrize(
    ("failure", "advice"),
    [
        (unavailable("NO_BLUETOOTH"), "no Bluetooth adapter was found; plug in"),
        (unavailable("POWERED_OFF"), "switched off; switch it on"),
        (unavailable("DENIED_BY_USER"), "privacy settings"),
        (unavailable("UNKNOWN"), "bleak's words"),
        (BleakDBusError("org.bluez.Error.NotReady", []), "switched off"),
        (BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", []), "install BlueZ"),
        (FileNotFoundError(2, "No such file or directory"), "install BlueZ"),
    ],
)
@pytest.mark.parametrize("command", ["scan", "pair"])
def test_a_missing_adapter_gets_advice(monkeypatch, command, failure, advice):
    scanner = AsyncMock(**{"start.side_effect": failure})
    adapters = AsyncMock(return_value=[Adapter("hci0", "00:00:00:00:00:01")])
    monkeypatch.setattr(radio.Radio, "adapters", adapters)
    monkeypatch.setattr(radio, "BleakScanner", lambda listener, bluez: scanner)
    error = CliRunner().invoke(app, [command]).exception
    assert isinstance(error, RadioError)
    assert advice in str(error)


@pytest.fixture
def ecgpatch(monkeypatch):
    """Runs a command among simulated patches with these names, and a chest strap."""

    def invoke(names, *arguments):
        air = sim.Air()

        async def among_patches(job):
            async with asyncio.TaskGroup() as group:
                patches = [sim.SimulatedPatch(air, WEARER, name=name) for name in names]
                tasks = [group.create_task(patch.run()) for patch in patches]
                strap = await air.device("strap")
                await strap.start_advertising(advertising_data=b"\x03\x03\x0d\x18\x04\x09H10")
                (result,) = await asyncio.gather(job, return_exceptions=True)
                for task in tasks:
                    task.cancel()
            if isinstance(result, Exception):
                raise result
            return result

        monkeypatch.setattr(radio, "Radio", lambda adapter: air.computer().radio(adapter))
        monkeypatch.setattr(asyncio, "run", lambda job: sim.run(among_patches(job)))
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    return invoke


def test_scan_lists_patches_and_straps_as_plain_text(ecgpatch):
    lines = ecgpatch(["\x1b[2J[red]Bed 4"], "scan").splitlines()
    patch, strap = sorted(lines[1:])
    assert "\x1b" not in patch
    assert all(part in patch for part in ("C0:EC:60:00:00:02", "[red]Bed 4", "ready to pair"))
    assert all(part in strap for part in ("H10", "chest strap"))


def test_scan_as_json(ecgpatch):
    devices = json.loads(ecgpatch([""], "scan", "--json"))["devices"]
    patch = {"address": "C0:EC:60:00:00:02", "name": "ecgpatch-0002", "rssi_dbm": -50}
    assert patch | {"kind": "patch", "access": "pairing"} in devices


@pytest.mark.parametrize("seconds", ["0", "nan", "inf"])
def test_scan_needs_a_sensible_time(ecgpatch, seconds):
    with pytest.raises(InputError, match="--seconds"):
        ecgpatch([], "scan", "--seconds", seconds)


def test_pair_takes_the_one_patch_that_is_ready_or_the_one_named(ecgpatch):
    assert "Paired with Bed 4 (C0:EC:60:00:00:02)" in ecgpatch(["Bed 4"], "pair")
    assert "Paired with B " in ecgpatch(["A", "B"], "pair", "c0:ec:60:00:00:03")
    with pytest.raises(LinkError, match="several patches"):
        ecgpatch(["A", "B"], "pair")
    with pytest.raises(NotPairedError, match="no patch is ready to pair; hold"):
        ecgpatch([], "pair")
    with pytest.raises(LinkError, match="is not a patch"):
        ecgpatch([], "pair", "C0:EC:60:00:00:02")


@pytest.mark.parametrize("command", ["scan", "pair"])
def test_a_command_takes_an_adapter(ecgpatch, command):
    assert "Bed 4" in ecgpatch(["Bed 4"], command, "--adapter", "HCI0")
    with pytest.raises(RadioError, match="no Bluetooth adapter hci1; this computer has hci0"):
        ecgpatch(["Bed 4"], command, "--adapter", "hci1")


def test_scan_lists_a_strap_that_is_silent_because_this_computer_has_it(monkeypatch):
    own = sim.Air().radio()
    links = {"C0:00:00:00:00:01": [SERVICE_UUIDS[1]], "C0:00:00:00:00:02": ["a keyboard's"]}
    own.adapters = AsyncMock(return_value=[Adapter("hci0", "", connected=links)])
    monkeypatch.setattr(radio, "Radio", lambda adapter: own)
    monkeypatch.setattr(asyncio, "run", sim.run)
    printed = CliRunner().invoke(app, ["scan"], catch_exceptions=False).stdout
    assert printed == "Already connected to this computer: C0:00:00:00:00:01\n"


def test_a_patch_of_another_protocol_version_is_explained(ecgpatch, monkeypatch):
    ecgpatch([], "scan")
    monkeypatch.setattr(protocol, "VERSION", 2)
    assert "another release" in " ".join(ecgpatch(["A"], "scan").split())
    with pytest.raises(LinkError, match="install the same release"):
        ecgpatch(["A"], "pair", "C0:EC:60:00:00:02")


def test_looking_for_a_missing_patch_does_not_hold_up_another():
    async def look_for_ever(adapter):
        while True:
            with pytest.raises(LinkError):
                await adapter.find("C0:00:00:00:00:99")

    async def main():
        async with Bench(WEARER).paired() as bench, running(look_for_ever(bench.radio)):
            await bench.serve_for(3)
        assert bench.sink.identities

    sim.run(main())


@on_linux
def test_on_bluez_an_agent_agrees_to_this_patch_alone(monkeypatch):
    from dbus_fast import Message, MessageType

    from ecgpatch.link import bluez

    bus = MagicMock(call=AsyncMock(return_value=MagicMock(error_name=None)))
    bus.connect = AsyncMock(return_value=bus)
    monkeypatch.setattr(bluez, "MessageBus", lambda bus_type, auth: bus)
    answers = []

    def pair():
        register, make_default = (call.args[0] for call in bus.call.call_args_list)
        assert (register.member, register.body[1]) == ("RegisterAgent", "NoInputNoOutput")
        assert (make_default.member, make_default.body) == (
            "RequestDefaultAgent",
            register.body[:1],
        )
        for device in ("AA_BB_CC_00_11_22", "AA_BB_CC_00_11_23"):
            request = Message(
                path=register.body[0],
                member="RequestAuthorization",
                signature="o",
                body=[f"/org/bluez/hci0/dev_{device}"],
                serial=1,
            )
            answers.append(bus.add_message_handler.call_args.args[0](request).message_type)

    async def main():
        async with radio.Radio().pairing_agent("aa:bb:cc:00:11:22"):
            pair()

    asyncio.run(main())
    assert answers == [MessageType.METHOD_RETURN, MessageType.ERROR]
    bus.disconnect.assert_called_once()


@on_linux
def test_bluez_describes_each_adapter_with_its_own_bonds_and_links(monkeypatch):
    def adapter(address, powered=True, roles=("central",)):
        return {"org.bluez.Adapter1": {"Address": address, "Powered": powered, "Roles": roles}}

    def device(on, address, paired, connected):
        state = {"Paired": paired, "Connected": connected, "UUIDs": ["180d"]}
        return {"org.bluez.Device1": {"Adapter": f"/org/bluez/{on}", "Address": address, **state}}

    objects = {
        "/org/bluez": {"org.bluez.AgentManager1": {}},
        "/org/bluez/hci1": adapter("A1"),
        "/org/bluez/hci10": adapter("A2", powered=False),
        "/org/bluez/hci2": adapter("A3", roles=()),
        "/org/bluez/hci1/dev_D1": device("hci1", "D1", paired=False, connected=True),
        "/org/bluez/hci10/dev_D1": device("hci10", "D1", paired=True, connected=False),
    }
    reply = MagicMock(error_name=None, body=[objects])
    bus = MagicMock(connect=AsyncMock(), call=AsyncMock(return_value=reply))
    monkeypatch.setattr(radio.bluez, "MessageBus", lambda bus_type, auth: bus)
    assert asyncio.run(radio.Radio().adapters()) == [
        Adapter("hci1", "A1", True, frozenset(), {"D1": ["180d"]}),
        Adapter("hci10", "A2", False, frozenset({"D1"}), {}),
    ]


@on_linux
def test_on_bluez_a_change_to_a_remembered_device_is_no_advertisement(monkeypatch):
    monkeypatch.setattr(radio, "BleakScanner", lambda on_report, bluez: on_report)
    heard = []
    on_report = radio.Radio().new_scanner(lambda device, _: heard.append(device), "hci0")
    for name, properties in {
        "remembered": {"Connected": False},
        "linked": {"Connected": True, "RSSI": -50},
        "advertising": {"Connected": False, "RSSI": -50},
    }.items():
        on_report(name, MagicMock(platform_data=("", properties)))
    assert heard == ["advertising"]


@on_linux
def test_a_claim_shows_to_other_processes_until_its_own_is_killed(tmp_path):
    device = tmp_path.as_posix()[-40:]  # unlike that of any other run
    script = (
        "import sys; from ecgpatch.link.bluez import claim\n"
        "with claim(sys.argv[1]): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, device], **pipes) as holder:
        holder.stdout.readline()
        with radio.Radio().claim(device):
            pass
        assert radio.Radio().is_claimed(device)
        assert not radio.Radio().is_claimed(device[:-1])
        holder.kill()
    assert not radio.Radio().is_claimed(device)


@on_linux
def test_only_one_monitor_can_reserve_a_device(tmp_path):
    device = tmp_path.as_posix()[-40:]  # unlike that of any other run
    for _ in range(2):
        with (
            radio.Radio().reserve(device),
            pytest.raises(LinkError, match="in use by another ecgpatch"),
            radio.Radio().reserve(device.swapcase()),
        ):
            pass
