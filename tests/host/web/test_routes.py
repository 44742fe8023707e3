import asyncio
import json
import struct
import time

import aiohttp
import pytest

from ecgpatch import InputError
from ecgpatch.records import RawRecord, Tier
from ecgpatch.store import Status, Store
from ecgpatch.store.writer import Writer
from ecgpatch.web import serving, views
from ecgpatch.web.address import Address
from ecgpatch.web.overview import overview
from ecgpatch.web.snapshot import Snapshot
from tests.host.store.support import (
    ZERO_MS,
    add_alert,
    add_boot,
    add_pause,
    add_wearer,
    beats,
    episode,
)

TOKEN = "a-long-enough-secret"
OURS = {"X-Ecgpatch": "1"}
ACKNOWLEDGE = "api/alerts/1/acknowledge"


@pytest.fixture
def writer(tmp_path):
    with Writer(tmp_path / "store.db", durable=False) as writer:
        wearer_id = add_wearer(writer, "Bed 1")
        ecg = RawRecord(3, Tier.EVIDENCE, 0, struct.pack("<H3h", 4, 500, -32768, -250)).pack()
        add_boot(writer, wearer_id, [beats(0, [0] + [800] * 60), ecg])
        add_alert(writer, wearer_id)
        yield writer


def overview_of(store, now_ms):
    return overview(Snapshot.read(store, now_ms), now_ms)


def ask(writer, *requests, token=None):
    """Each request is a method, a path and headers. Returns status, text and headers for each."""

    async def run():
        async with (
            serving(writer.path, "127.0.0.1:0", token) as url,
            aiohttp.ClientSession(url, cookie_jar=aiohttp.CookieJar(unsafe=True)) as client,
        ):
            answers = []
            for method, path, headers in requests:
                async with client.request(method, path, headers=headers) as response:
                    answers.append((response.status, await response.text(), response.headers))
            return answers

    return asyncio.run(run())


def test_the_routes_show_the_store_and_acknowledge(writer):
    paths = ["api/overview", "api/wearers/1?hours=1", "api/alerts/1/ecg"]
    answers = ask(writer, *(("GET", path, {}) for path in paths), ("POST", ACKNOWLEDGE, OURS))
    overview, detail, ecg, alert = (json.loads(text) for _, text, _ in answers)
    assert [(w["name"], w["priority"]) for w in overview["wearers"]] == [("Bed 1", "high")]
    assert detail["heart_rate"]["bpm"] == [75]
    onset = (ZERO_MS - ecg["start_ms"]) // 4
    assert ecg["samples_mv"][onset - 1 : onset + 4] == [None, 0.5, None, -0.25, None]
    assert alert["state"] == writer.alert(1).state == "acknowledged"


def test_a_long_history_keeps_the_worst_of_every_kind_and_counts_the_rest(writer):
    longest = add_pause(writer, 5.9)
    add_alert(writer, 1, kind="noise", priority="low", category="technical", cleared_ms=ZERO_MS)
    for _ in range(110):
        add_pause(writer, 3.1)
    detail = views.detail(writer, 1, 1, ZERO_MS + 60_000)
    ids = [alert["id"] for alert in detail["alerts"]]
    assert (len(ids), detail["alerts_left_out"]) == (100, 13)
    assert (ids[0], ids[-3:]) == (113, [3, longest.id, 1])
    assert [alert.id for alert in writer.worst_alerts(writer.alerts(), 3)] == [3, longest.id, 1]
    assert writer.alerts(limit=3) == writer.alerts()[:3]


def test_a_shorter_pause_does_not_hide_the_longer_one_before_it(writer):
    wearer_id = add_wearer(writer, "Bed 2")
    first = add_pause(writer, 5.9, wearer_id)
    add_pause(writer, 3.1, wearer_id, id=first.id, count=2, onset_ms=ZERO_MS + 400_000)
    add_pause(writer, 4.0, wearer_id)
    overview = overview_of(writer, ZERO_MS)
    [card] = [alert for alert in overview["alerts"] if alert["id"] == first.id]
    assert card["message"] == "Pause (3.1 s)"
    assert card["worse_before"] == "The worst of them: Pause (5.9 s)"
    assert overview["wearers"][1]["condition"] == "Earlier: Pause (5.9 s)"
    assert views.alert_ecg(writer, writer.alert(first.id))["onset_ms"] == first.onset_ms


def test_the_ecg_of_a_long_pause_reaches_past_its_end(writer):
    ecg = views.alert_ecg(writer, add_pause(writer, 5.9))
    assert ecg["start_ms"] + ecg["period_ms"] * len(ecg["samples_mv"]) == ZERO_MS + 7900


def test_a_wearer_whose_heart_cannot_be_seen_is_not_shown_as_well(writer):
    wearer_id = add_wearer(writer, "Bed 2")
    add_boot(writer, wearer_id, [episode("unreadable", 0)])
    writer.commit([lambda w: w.save_status(wearer_id, Status(True, ZERO_MS))])
    assert "cannot be seen" in overview_of(writer, ZERO_MS)["wearers"][1]["condition"]


def test_bad_requests_are_explained(writer):
    paths = ["api/wearers/9", "api/alerts/9/ecg", "api/wearers/1?hours=x", "api/wearers/1/live"]
    answers = ask(writer, *(("GET", path, {}) for path in paths))
    assert [status for status, *_ in answers] == [404, 404, 400, 404]
    assert "no wearer 9" in answers[0][1]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example"},
    ],
)
def test_other_sites_can_neither_read_nor_acknowledge(writer, headers):
    answers = ask(writer, ("GET", "api/overview", headers), ("POST", ACKNOWLEDGE, OURS | headers))
    assert [status for status, *_ in answers] == [403, 403]
    assert not any("Access-Control-Allow-Origin" in sent for *_, sent in answers)
    assert writer.alert(1).acknowledged_ms is None


def test_a_form_cannot_acknowledge_and_the_page_cannot_be_framed(writer):
    post, get, page = ask(
        writer, ("POST", ACKNOWLEDGE, {}), ("GET", ACKNOWLEDGE, {}), ("GET", "", {})
    )
    assert (post[0], get[0], page[0]) == (403, 405, 200)
    assert "frame-ancestors 'none'" in page[2]["Content-Security-Policy"]


def test_a_token_is_needed_once_set_and_is_then_remembered(writer):
    answers = ask(
        writer,
        ("GET", "api/overview", {}),
        ("GET", "?token=wrong\N{SNOWMAN}", {}),
        ("POST", ACKNOWLEDGE, OURS | {"Authorization": "Bearer wrong"}),
        ("GET", "api/overview", {"Authorization": f"Bearer {TOKEN}"}),
        ("GET", f"?token={TOKEN}", {}),
        ("GET", "api/overview", {}),
        token=TOKEN,
    )
    assert [status for status, *_ in answers] == [401, 401, 401, 200, 200, 200]


def test_only_loopback_needs_no_token():
    assert Address.parse(None, None) == Address("127.0.0.1", 8750, None)
    assert Address.parse("9000", None) == Address("127.0.0.1", 9000, None)
    assert Address.parse("[::1]:1", None).host == "::1"
    assert Address.parse("0.0.0.0", TOKEN).token == TOKEN
    for address in ("0.0.0.0", "[::]:80", "localhost.example:80"):
        with pytest.raises(InputError, match="needs a token"):
            Address.parse(address, None)
    for address, token in (("99999", None), ("http://localhost/", None), (None, "short")):
        with pytest.raises(InputError, match="must"):
            Address.parse(address, token)


def test_a_port_in_use_is_explained(writer):
    async def run():
        async with serving(writer.path, "0") as url, serving(writer.path, url[7:-1]):
            pass

    with pytest.raises(InputError, match="choose another with --address"):
        asyncio.run(run())


def test_wearers_are_sorted_by_urgency_and_old_values_are_withheld(writer):
    now_ms = round(time.time() * 1000)
    heard = {"a well": now_ms, "b advised": now_ms, "c silent": now_ms - 60_000, "d seen": now_ms}
    for name, heard_ms in heard.items():
        status, wearer_id = Status(True, heard_ms, 70), add_wearer(writer, name)
        writer.commit([lambda w, i=wearer_id, s=status: w.save_status(i, s)])
    add_alert(writer, writer.wearer("b advised").id, kind="noise", priority="low")
    writer.acknowledge(add_alert(writer, writer.wearer("d seen").id, time_ms=ZERO_MS + 1).id)
    with Store(writer.path) as store:
        wearers = overview_of(store, now_ms)["wearers"]
    assert [(w["name"], w["heart_rate_bpm"]) for w in wearers] == [
        ("Bed 1", None),
        ("d seen", None),
        ("c silent", None),
        ("b advised", 70),
        ("a well", 70),
    ]
    assert (wearers[2]["contact"], wearers[2]["condition"]) == ("silent", "Not known")


def test_an_alarm_that_goes_on_comes_before_one_that_is_over(writer):
    later = {"time_ms": ZERO_MS + 1, "cleared_ms": ZERO_MS + 2, "message": "Asystole"}
    for wearer_id in (1, add_wearer(writer, "Bed 0")):
        add_alert(writer, wearer_id, kind="asystole", **later)

    def cards():
        return [(w["name"], w["condition"]) for w in overview_of(writer, ZERO_MS)["wearers"]]

    both = "Ventricular fibrillation · Earlier: Asystole"
    expected = [("Bed 1", both), ("Bed 0", "Earlier: Asystole")]
    assert cards() == expected
    assert overview_of(writer, ZERO_MS)["alerts"][0]["id"] == 1
    writer.acknowledge(1)
    assert dict(cards()) == dict(expected)
