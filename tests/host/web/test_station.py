"""The routes with a monitor's memory laid over the store, and what acknowledging sends."""

import asyncio
import json
import threading

import aiohttp
import pytest

from ecgpatch.store import Delivery, Status, Store
from ecgpatch.store.writer import Writer
from ecgpatch.web import serving, sources
from ecgpatch.web.overview import overview
from ecgpatch.web.snapshot import Snapshot
from ecgpatch.web.sources import now_ms
from tests.host.store.support import add_alert, add_pause, add_wearer
from tests.host.web.support import FakeStation


@pytest.fixture
def writer(tmp_path):
    with Writer(tmp_path / "store.db", durable=False) as writer:
        add_wearer(writer, "Bed 1")
        yield writer


@pytest.fixture
def station():
    return FakeStation(2)


def talk(path, station, conversation):
    async def run():
        async with (
            serving(path, "0", live=station and station.live, station=station) as url,
            aiohttp.ClientSession(f"{url}api/", headers={"X-Ecgpatch": "1"}) as client,
        ):
            return await conversation(client)

    return asyncio.run(run())


def post(path, station, route, **body):
    async def conversation(client):
        response = await client.post(f"alerts/{route}", **body)
        return response.status, await (response.json() if response.ok else response.text())

    return talk(path, station, conversation)


async def get(client, route="overview"):
    return await (await client.get(route, raise_for_status=True)).json()


def test_memory_replaces_and_adds_to_the_store(writer, station):
    former = add_wearer(writer, "Former")
    ended, kept = add_alert(writer, 1), add_alert(writer, former, kind="asystole")
    longest = add_pause(writer, 5.9)
    failing = Delivery("pager", "failing", 1, "refused")
    writer.commit([lambda w: w.save_delivery(longest.id, failing)])
    station.change(ended, cleared_ms=1, acknowledged_ms=1)
    station.change(longest, count=2, message="Pause (3.1 s)", evidence={"duration_s": 3.1})
    station.discharge(2)
    station.admit(3)
    station.silent[3] = 21
    new = station.alarm(3, "vf")

    seen = overview(Snapshot.read(writer, now_ms()).under(station), now_ms())
    alerts = {alert["id"]: alert for alert in seen["alerts"]}
    assert alerts.keys() == {kept.id, longest.id, new.id}
    assert alerts[longest.id]["worse_before"] == "The worst of them: Pause (5.9 s)"
    assert alerts[longest.id]["delivery_failures"] == ["Not delivered to pager: refused"]
    contacts = {each["name"]: (each["contact"], each["heart_rate_bpm"]) for each in seen["wearers"]}
    assert contacts == {
        "Bed 1": ("live", 61),
        "Former": ("unmonitored", None),
        "Bed 3": ("silent", None),
    }


def test_a_step_of_the_hosts_clock_neither_fakes_nor_hides_a_silent_device(writer, station):
    for step_ms in (-3_600_000, 3_600_000):
        seen = overview(Snapshot().under(station), now_ms() + step_ms)
        assert {each["contact"] for each in seen["wearers"]} == {"live"}
    writer.commit([lambda w: w.save_status(1, Status(True, now_ms() + 3_600_000, 70))])
    assert overview(Snapshot.read(writer, now_ms()), now_ms())["wearers"][0]["contact"] == "silent"


def test_the_occurrences_of_an_unchanged_alert_are_read_once(writer, monkeypatch):
    first = add_pause(writer, 5.9)
    add_pause(writer, 3.1, id=first.id, count=2)
    before = Snapshot.read(writer, 0)
    with monkeypatch.context() as patch:
        patch.delattr(Store, "worst_occurrence")
        assert Snapshot.read(writer, 0, before).worst[first.id].message == first.message
    add_pause(writer, 6.5, id=first.id, count=3)
    assert Snapshot.read(writer, 0, before).worst[first.id].message == "Pause (6.5 s)"


def test_an_acknowledged_vf_keeps_its_place_beside_the_worst_that_waits(station):
    vf = station.acknowledge(station.alarm(1, "vf"), "someone")
    station.acknowledge(station.alarm(1, "vt", time_ms=0), "someone")
    fast = station.alarm(2, "tachycardia", priority="high", time_ms=0)
    station.silence(station.alarm(2, "bradycardia", priority="high"), 2, "someone")
    assert overview(Snapshot().under(station), now_ms())["worst_ids"] == [vf.id, fast.id]


def first_wearer(station):
    return overview(Snapshot().under(station), now_ms())["wearers"][0]


@pytest.mark.parametrize(
    ("kind", "before", "after"),
    [
        ("vf", None, None),
        ("asystole", None, None),
        ("vt", None, 180),
        ("tachycardia", None, 180),
        ("lead_off", None, 180),
        ("pause", 73, 180),
        ("battery_low", 73, 180),
    ],
)
def test_a_heart_rate_from_before_an_alarm_is_withheld(station, kind, before, after):
    station.admit(1, status=Status(True, 1000, 73))
    alert = station.alarm(1, kind, raised_ms=2000)
    assert first_wearer(station)["heart_rate_bpm"] == before
    station.admit(1, status=Status(True, 6000, 180))
    assert first_wearer(station)["heart_rate_bpm"] == after
    station.change(alert, raised_ms=3_600_000)  # as if the clock was then set back
    assert first_wearer(station)["heart_rate_bpm"] == after
    station.change(alert, cleared_ms=7000)
    assert first_wearer(station)["heart_rate_bpm"] == 180


@pytest.mark.parametrize(
    ("graver", "lesser", "priority"),
    [("vf", "tachycardia", "high"), ("link_lost", "battery_low", "medium")],
)
def test_the_graver_alert_of_one_priority_is_the_one_shown(station, graver, lesser, priority):
    alert = station.alarm(1, graver, time_ms=0)
    for wearer_id in (1, 2):
        station.alarm(wearer_id, lesser, priority=priority)
    assert first_wearer(station)["current"]["message"] == alert.message
    assert overview(Snapshot().under(station), now_ms())["worst_ids"][0] == alert.id


@pytest.mark.parametrize(
    ("kind", "state"),
    [("device_silent", "running"), ("noise", "stalled"), ("battery_low", "stalled")],
)
def test_only_an_alert_about_the_link_explains_why_nothing_arrives(writer, kind, state):
    add_alert(writer, 1, kind=kind, priority="medium", category="technical")
    writer.commit([lambda w: w.save_status(1, Status(True, now_ms() - 30_000, 70))])
    assert overview(Snapshot.read(writer, now_ms()), now_ms())["monitor"] == state


def test_with_no_store_at_all_alerts_show_and_are_taken(tmp_path, station):
    vf = station.alarm(1, "vf")

    async def conversation(client):
        await client.post(f"alerts/{vf.id}/acknowledge", raise_for_status=True)
        await client.post(f"alerts/{vf.id}/silence", json={"minutes": 2}, raise_for_status=True)
        return await get(client), (await client.get("wearers/1")).status

    seen, detail_status = talk(tmp_path / "absent.db", station, conversation)
    [alert] = seen["alerts"]
    assert (alert["state"], alert["acknowledged_by"]) == ("acknowledged", "dashboard at 127.0.0.1")
    assert 0 < alert["silence_left_ms"] <= 120_000
    assert (len(seen["wearers"]), detail_status) == (2, 503)
    assert "there is no store" in seen["store_problem"]


def test_a_store_that_blocks_holds_up_nothing_and_brings_nothing_back(writer, station, monkeypatch):
    stored, settled = add_alert(writer, 1), add_pause(writer, 4)
    release, opened = threading.Event(), []

    def blocked(path):
        opened.append(path)
        release.wait()
        return Store(path)

    async def conversation(client):
        while (await get(client))["store_problem"]:
            pass
        monkeypatch.setattr(sources, "Store", blocked)
        monkeypatch.setattr(sources, "_READ_LASTS_S", 0)
        vf = station.alarm(2, "vf")
        for alert in (stored, settled):
            await client.post(f"alerts/{alert.id}/acknowledge", raise_for_status=True)
        await get(client)
        del station.held[settled.id]
        return vf, await get(client)

    try:
        vf, seen = talk(writer.path, station, conversation)
    finally:
        release.set()
    states = {alert["id"]: alert["state"] for alert in seen["alerts"]}
    assert states == {vf.id: "raised", stored.id: "acknowledged"}
    assert "slow to answer" in seen["store_problem"]
    assert len(opened) == 1


def test_a_damaged_row_does_not_take_the_alarms_off_the_page(writer, station):
    add_alert(writer, 1)
    writer._all("UPDATE alerts SET evidence = '{'")
    vf = station.alarm(2, "vf")
    seen = talk(writer.path, station, get)
    assert [alert["id"] for alert in seen["alerts"]] == [vf.id]
    assert seen["store_problem"]


def test_a_wearers_history_and_ecg_include_what_is_only_in_memory(writer, station):
    vf = station.alarm(1, "vf")
    station.alarm(2, "vf")

    async def conversation(client):
        return await get(client, "wearers/1"), await get(client, f"alerts/{vf.id}/ecg")

    detail, ecg = talk(writer.path, station, conversation)
    assert [alert["id"] for alert in detail["alerts"]] == [vf.id]
    assert ecg["onset_ms"] == vf.onset_ms


@pytest.mark.parametrize(
    ("action", "body", "status", "cause"),
    [
        ("acknowledge", '{"count": 2}', 409, "has changed"),
        ("acknowledge", '{"message": "Pause"}', 409, "has changed"),
        ("acknowledge", '{"by": 1}', 400, "by must be text"),
        ("acknowledge", json.dumps({"by": "x" * 61}), 400, "at most 60"),
        ("acknowledge", "{", 400, "JSON object"),
        ("silence", '{"minutes": 2, "count": 2}', 409, "has changed"),
        ("silence", "", 400, "minutes"),
        ("silence", '{"minutes": true}', 400, "must be a number"),
        ("silence", '{"minutes": NaN}', 400, "0 or more"),
        ("silence", '{"minutes": -1}', 400, "0 or more"),
        ("silence", '{"minutes": 16}', 400, "15"),
    ],
)
def test_a_bad_or_outdated_request_changes_nothing(writer, station, action, body, status, cause):
    vf = station.alarm(1, "vf")
    answer = post(writer.path, station, f"{vf.id}/{action}", data=body)
    assert answer[0] == status
    assert cause in answer[1]
    assert station.alerts() == [vf]


def test_an_unknown_alert_is_not_found(writer, station):
    assert post(writer.path, station, "9/silence", json={"minutes": 2})[0] == 404


def test_one_stream_carries_many_wearers_and_follows_a_new_patch(writer, station):
    sources_asked, working = [], station.live

    def live(wearer_id):
        """The first queue of wearer 2 is that of a patch which has been taken away."""
        sources_asked.append(wearer_id)
        return working(0 if wearer_id == 2 and sources_asked.count(2) == 1 else wearer_id)

    station.live, station.ecg_uv[0] = live, []

    async def conversation(client):
        assert (await client.get("live?wearers=1,x")).status == 400
        heard = set()
        async with client.get("live?wearers=1,2") as response:
            while heard != {1, 2}:
                if (line := await response.content.readline()).startswith(b"data:"):
                    heard.add(json.loads(line[5:])["wearer_id"])

    talk(writer.path, station, conversation)
    assert sources_asked.count(2) == 2


def test_without_a_monitor_the_store_takes_silences_and_names(writer):
    vf = add_alert(writer, 1)
    silence = f"{vf.id}/silence"
    assert post(writer.path, None, silence, json={"minutes": 16})[0] == 400
    _, alert = post(writer.path, None, silence, json={"minutes": 15, "by": "days\n1"})
    assert (alert["state"], alert["silenced_by"]) == ("raised", "days\\n1")
    assert 0 < alert["silence_left_ms"] <= 900_000
    assert post(writer.path, None, silence, json={"minutes": 0})[1]["silence_left_ms"] is None
    post(writer.path, None, f"{vf.id}/acknowledge", data="not JSON")
    assert writer.alert(vf.id).acknowledged_by == "dashboard at 127.0.0.1"
