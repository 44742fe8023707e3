"""``monitor``, ``alerts`` and ``delete``, as a user meets them."""

import json
import signal
import socket
import subprocess
import sys

import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason

from ecgpatch import cli, sim, store
from ecgpatch.cli import monitoring as command
from ecgpatch.link.radio import Radio
from ecgpatch.monitor import settings
from ecgpatch.store import Delivery, Store
from ecgpatch.store.writer import Writer
from ecgpatch.text import plain
from tests.host.monitor.support import ABSENT
from tests.host.store.support import HOSTILE_NAMES, ZERO_MS, add_alert, add_pause, add_wearer


@pytest.fixture
def ecgpatch(monkeypatch, capsys, tmp_path):
    """Runs a command with its default files in the test's folder, and with no adapter."""

    def no_adapter(*_):
        raise BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason.NO_BLUETOOTH)

    monkeypatch.setattr(Radio, "adapters", no_adapter)
    monkeypatch.setattr(store, "default_path", lambda: tmp_path / "store.db")
    monkeypatch.setattr(settings, "default_path", lambda: tmp_path / "settings.toml")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ecgpatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        printed = capsys.readouterr()
        return ended.value.code, printed.out + printed.err

    return run


@pytest.fixture
def for_a_minute(monkeypatch):
    """The monitor runs on the simulated clock, and stops by itself."""

    async def briefly(job):
        with pytest.raises(TimeoutError):
            await command.asyncio.wait_for(job, 55)

    monkeypatch.setattr(command, "_until_stopped", lambda job: sim.run(briefly(job)))


def with_notifier(tmp_path, webhook):
    text = f'[[notifiers]]\nname = "ward"\nurl = "{webhook.url}"\n'
    (tmp_path / "settings.toml").write_text(text)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "nobody to watch"),
        (["settings.toml"], "is not an address"),
        ([ABSENT], "no Bluetooth adapter was found; plug in"),
        ([f"Ada={ABSENT}", "--strap", f"Bo={ABSENT.lower()}"], "is given twice"),
        (["--settings", "absent.toml"], "absent.toml: No such file"),
        (["--simulate", 1, ABSENT], "no real devices"),
        (["--simulate", 1, "--notify"], "needs [[notifiers]]"),
    ],
)
def test_monitor_says_what_is_wrong(ecgpatch, tmp_path, arguments, expected):
    status, printed = ecgpatch("monitor", *arguments)
    assert (status, printed.count("\n")) == (2, 1)
    assert expected in printed
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("for_a_minute")
@pytest.mark.parametrize(
    ("flags", "paged"),
    [([], []), (["--notify"], ["HIGH vf: Simulated 1"])],
    ids=["quiet", "notify"],
)
def test_a_trial_touches_nothing_real_unless_asked(ecgpatch, tmp_path, webhook, flags, paged):
    with_notifier(tmp_path, webhook)
    status, printed = ecgpatch("monitor", "--simulate", 2, *flags)
    assert status == 0
    assert "HIGH vf: Simulated 1" in printed
    assert webhook.SECRET not in printed
    assert webhook.titles == paged
    assert [file.name for file in tmp_path.iterdir()] == ["settings.toml"]


@pytest.mark.usefixtures("for_a_minute")
def test_with_notifiers_a_missing_adapter_is_an_alert(ecgpatch, tmp_path, webhook):
    with_notifier(tmp_path, webhook)
    _, printed = ecgpatch("monitor", f"{HOSTILE_NAMES[3]}={ABSENT}")
    assert webhook.titles == ["MEDIUM no_bluetooth: the monitor"]
    assert plain(HOSTILE_NAMES[3]) in printed
    assert "\x1b" not in printed
    assert (tmp_path / "store.db").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_monitor_refuses_a_second_and_stops_cleanly(ecgpatch, db, tmp_path, stop):
    (tmp_path / "empty.toml").touch()
    arguments = ["monitor", "--simulate", "1", "--db", db, "--settings", tmp_path / "empty.toml"]
    with subprocess.Popen(
        [sys.executable, "-m", "ecgpatch", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as first:
        try:
            assert any("Simulated 1: connected" in line for line in first.stdout)
            status, printed = ecgpatch(*arguments)
        finally:
            first.send_signal(stop)
        _, errors = first.communicate()
    assert status == 2
    assert "a monitor is running" in printed
    assert (first.returncode, errors) == (0, "")


def test_alerts_lists_and_acknowledges(ecgpatch, db):
    with Writer(db) as writer:
        for name in HOSTILE_NAMES:
            add_alert(writer, add_wearer(writer, name), message=name, raised_ms=ZERO_MS + 7_200_000)
        writer.commit([lambda w: w.save_delivery(1, Delivery("ward", "failing", 3, "it is down"))])
    _, printed = ecgpatch("alerts")
    assert all(printed.count(plain(name)) == 2 for name in HOSTILE_NAMES)
    assert "\x1b" not in printed
    for expected in ("09:00:00 CET", "Arrived 2 h late", "NOT delivered to ward: it is down"):
        assert expected in printed
    assert ecgpatch("alerts", "-a", 1, "-a", 99)[0] == 2
    assert ecgpatch("alerts", "--acknowledge", 2)[0] == 0
    alerts = json.loads(ecgpatch("alerts", "--json")[1])["alerts"]
    assert [alert["wearer"] for alert in alerts] == HOSTILE_NAMES
    assert [alert["state"] for alert in alerts[:2]] == ["raised", "acknowledged"]
    assert alerts[0]["time"] == "2027-01-15T08:00:00.000+00:00"


def test_cleared_alerts_never_push_an_open_one_off_the_list(ecgpatch, db):
    with Writer(db, durable=False) as writer:
        add_alert(writer, add_wearer(writer, "Ada"))
        for _ in range(25):
            add_alert(writer, 1, kind="noise", priority="low", cleared_ms=ZERO_MS)
    for flags, shown in [([], 20), (["--all"], 25), (["--open"], 0)]:
        _, printed = ecgpatch("alerts", *flags)
        assert (printed.count("HIGH vf"), printed.count("LOW noise")) == (1, shown)


def test_the_list_keeps_the_worst_cleared_alerts_and_says_that_it_was_cut(ecgpatch, db):
    with Writer(db, durable=False) as writer:
        add_wearer(writer, "Ada")
        add_pause(writer, 5.9)
        add_pause(writer, 3.0, id=1, count=2)
        for _ in range(25):
            add_pause(writer, 3.1)
        for alert in writer.alerts():
            writer.acknowledge(alert.id)
    _, printed = ecgpatch("alerts")
    assert "The worst of them: Pause (5.9 s)" in printed
    assert "6 lesser cleared alerts left out" in printed


def test_delete_needs_consent_and_a_stopped_monitor(ecgpatch, db):
    with Writer(db) as writer:
        add_wearer(writer, "Ada")
        add_wearer(writer, "Bo")
        assert "stop it first" in ecgpatch("delete", "Ada", "--yes")[1]
    assert "add --yes" in ecgpatch("delete", "Ada")[1]
    assert "no wearer 'Cy'" in ecgpatch("delete", "Cy", "--yes")[1]
    assert ecgpatch("delete", "Ada", "--yes") == (0, "Deleted Ada.\n")
    with Store(db) as remaining:
        assert remaining.wearer().name == "Bo"


def test_alerts_records_who_answered(ecgpatch, db):
    with Writer(db) as writer:
        add_alert(writer, add_wearer(writer, "Ada"))
        add_pause(writer, 3.2)
    status, printed = ecgpatch("alerts", "--silence", 2, "--silence", 1, "--minutes", 30)
    assert (status, "up to 15 minutes" in printed) == (2, True)
    assert "Silenced by Bo until" in ecgpatch("alerts", "--silence", 1, "--by", "Bo")[1]
    assert "\x1b" not in ecgpatch("alerts", "-a", 1, "--by", HOSTILE_NAMES[3])[1]
    vf, pause = json.loads(ecgpatch("alerts", "--json")[1])["alerts"]
    assert (vf["acknowledged_by"], vf["silenced_by"]) == (HOSTILE_NAMES[3], "Bo")
    assert [each["silence_s"] for each in vf["responses"]] == [300, None]
    assert pause["responses"] == []


def test_each_notifier_can_be_sent_a_test(ecgpatch, tmp_path, webhook):
    assert ecgpatch("monitor", "--test-notifiers")[0] == 2
    with_notifier(tmp_path, webhook)
    status, printed = ecgpatch("monitor", "--test-notifiers")
    assert (status, "ward: delivered" in printed, webhook.titles) == (0, True, ["TEST: ward"])
    webhook.status = 302
    status, printed = ecgpatch("monitor", "--test-notifiers")
    assert (status, "ward: FAILED, it answered HTTP 302" in printed) == (1, True)
    assert not (tmp_path / "store.db").exists()


def test_a_busy_port_stops_no_monitoring_and_is_taken_once_it_is_free(ecgpatch, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:

        async def briefly(job):
            command.asyncio.get_running_loop().call_later(45, other.close)
            with pytest.raises(TimeoutError):
                await command.asyncio.wait_for(job, 55)

        monkeypatch.setattr(command, "_until_stopped", lambda job: sim.run(briefly(job)))
        status, printed = ecgpatch("monitor", "--simulate", 1, "--address", other.getsockname()[1])
    assert status == 0
    places = [printed.index(text) for text in ("dashboard_down", "HIGH vf", "Dashboard: http")]
    assert places == sorted(places)


def test_wearers_admits_reassigns_discharges_and_lists(ecgpatch):
    first, second = "C0:00:00:00:00:01", "C0:00:00:00:00:02"

    def listed():
        wearers = json.loads(ecgpatch("wearers", "--json")[1])["wearers"]
        return [(each["name"], each["device"], each["kind"], each["state"]) for each in wearers]

    assert "No monitor is running" in ecgpatch("wearers", "admit", "Ada", first)[1]
    assert ecgpatch("wearers", "admit", "Bo", second, "--strap")[0] == 0
    before = listed()
    for arguments, cause in [
        (["admit", "Cy", first.lower()], "is worn by 'Ada'"),
        (["admit", "Ada", ABSENT], "already wears"),
        (["admit", "Cy", "kitchen"], "is not an address"),
        (["admit", "", ABSENT], "name"),
        (["admit", "Cy", ABSENT, "--time-zone", "Mars"], "is not a time zone"),
        (["discharge", "Cy"], "'Cy' is not admitted"),
        (["discharge", "Ada", "--at", "2999-01-01"], "in the future"),
        (["discharge", "Ada", "--at", "noon"], "--at takes a time"),
    ]:
        status, printed = ecgpatch("wearers", *arguments)
        assert (status, cause in printed, listed()) == (2, True, before), printed
    assert "Discharged Bo." in ecgpatch("wearers", "reassign", "Ada", second)[1]
    assert "give a later time" in ecgpatch("wearers", "discharge", "Ada", "--at", "5m")[1]
    assert listed() == [("Ada", second, "strap", "admitted"), ("Bo", second, "strap", "discharged")]
    assert ecgpatch("wearers", "admit", "Ada", second, "--patch")[0] == 0
    assert listed()[0] == ("Ada", second, "patch", "admitted")
    assert ecgpatch("wearers", "discharge", "Ada") == (0, "Discharged Ada.\n")
    assert ecgpatch("wearers", "admit", HOSTILE_NAMES[3], first)[0] == 0
    printed = ecgpatch("wearers", "list")[1]
    assert "\x1b" not in printed
    assert "NOT monitored" in " ".join(printed.split())
