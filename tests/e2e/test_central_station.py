"""The dashboard in Chromium as an operator meets it, with 20 wearers whose alerts a test sets."""

import re
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from ecgpatch.store import Status, database
from ecgpatch.store.writer import Writer
from ecgpatch.web.sources import now_ms
from tests.host.store.support import add_alert, add_wearer
from tests.host.web.support import FakeStation, served

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
both_screens = pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
HIGH_HZ, MEDIUM_HZ, FAULT_HZ = 880, 660, 440
UNKNOWN = "Ventricular fibrillation. The outcome is unknown, because an electrode is off"
LISTEN = """
    window.tones = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function () {
        if (this.context.state === "running") tones.push(this.frequency.value);
        start.call(this);
    };
    window.ahead = 0;
    const now = performance.now.bind(performance);
    performance.now = () => now() + ahead;
"""
# The page asks again at once after an action. tests/e2e/test_dashboard.py waits for its own pace.
HURRY = "setInterval(() => document.dispatchEvent(new Event('acted')), 100)"
INKED_ROWS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const inked = [...Array(data.length / 4).keys()].filter((pixel) => data[4 * pixel + 3]);
    return new Set(inked.map((pixel) => Math.floor(pixel / canvas.width))).size;
}"""


@pytest.fixture(scope="module")
def twenty_beds(tmp_path_factory):
    with Writer(tmp_path_factory.mktemp("beds") / "ward.db", durable=False) as writer:
        for number in range(1, 21):
            add_wearer(writer, f"Bed {number}")
    return writer.path


@pytest.fixture
def db(twenty_beds, tmp_path):
    return Path(shutil.copy(twenty_beds, tmp_path))


@pytest.fixture
def station():
    station = FakeStation(20)
    station.ecg_uv = dict.fromkeys(range(2, 21), ())  # drawing them would only slow most tests
    return station


@pytest.fixture
def visit(page, db, station):
    with served(db, station) as url:
        yield lambda screen=LAPTOP: open_page(page, url, screen)


def open_page(page, url, screen=LAPTOP):
    page.add_init_script(LISTEN + HURRY)
    page.set_viewport_size(screen)
    page.emulate_media(reduced_motion="reduce")
    page.goto(url)
    expect(page.locator("#wearers a").first).to_be_visible()


def card(page, alert, place="#open"):
    return page.locator(f"{place} [data-id='{alert.id}']")


def tile(page, wearer_id):
    return page.locator(f"#wearers [data-id='{wearer_id}']")


def acknowledge_button(card):
    return card.get_by_role("button", name="Acknowledge")


def once_read(card):
    """Skip the second that a card's new buttons wait for, and return its Acknowledge."""
    button = acknowledge_button(card)
    until(card.page, lambda: button.is_enabled() or card.page.evaluate("void (ahead += 500)"))
    return button


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def until(page, condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        page.wait_for_timeout(50)


def allow_sound(page):
    page.locator("#status").click()
    expect(page.locator("#sound")).to_have_text("Sound is on")


def hears(page, hz):
    until(page, lambda: hz in page.evaluate("tones.splice(0)"))


def pass_time(page, seconds):
    """Put the page's steady clock forward, and let it hear from the server again."""
    page.evaluate(f"ahead += {1000 * seconds}")
    for _ in range(2):
        with page.expect_request_finished(lambda request: "overview" in request.url):
            pass


def hears_no_alarm(page):
    page.evaluate("tones.length = 0")
    pass_time(page, 20)
    assert not {HIGH_HZ, MEDIUM_HZ} & set(page.evaluate("tones"))


@both_screens
def test_the_worst_alarm_is_in_view_wherever_the_page_is(page, station, visit, screen):
    for wearer_id in range(1, 20):
        station.alarm(wearer_id, "tachycardia", priority="high" if wearer_id < 4 else "medium")
    visit(screen)
    vf = card(page, station.alarm(20, "vf", time_ms=0, message=UNKNOWN), "#worst")
    for view in ("#wearers-view", "#alerts-view", "#3"):
        page.goto(page.url.split("#")[0] + view)
        expect(vf).to_contain_text(f"Bed 20{UNKNOWN}")
        page.evaluate("document.querySelectorAll('html, section').forEach(e => e.scroll(0, 1e5))")
        expect(vf).to_be_in_viewport(ratio=1)
        expect(page.get_by_text("2 more high")).to_be_in_viewport(ratio=1)
        assert vf.locator(".message").evaluate("e => e.scrollHeight <= e.clientHeight + 1")
        once_read(vf).click(trial=True)  # nothing covers it
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]


@both_screens
def test_every_wearer_has_their_own_trace_over_one_connection(page, station, visit, screen):
    streams = []
    page.on("request", lambda request: request.resource_type == "eventsource" and streams.append(1))
    station.ecg_uv = {5: station.flat_uv}
    visit(screen)
    for wearer_id in range(1, 21):
        canvas = tile(page, wearer_id).locator("canvas")
        if screen is PHONE:
            canvas.evaluate("e => e.scrollIntoView({block: 'center'})")
        expect(canvas).to_be_in_viewport(ratio=1)
        rows = range(1, 5) if wearer_id == 5 else range(20, 200)
        until(page, lambda c=canvas, r=rows: c.evaluate(INKED_ROWS) in r)
    assert len(streams) == 1

    station.ecg_uv[20] = []
    expect(tile(page, 20)).to_contain_text("No ECG is arriving")
    assert canvas.evaluate(INKED_ROWS) == 0


def test_tiles_keep_their_places_through_alarms_admissions_and_discharges(page, station, visit):
    visit()
    before = {number: tile(page, number).bounding_box() for number in range(1, 21)}
    tile(page, 10).hover()
    station.alarm(19, "vf")
    station.discharge(2)
    expect(page.locator("#others")).to_contain_text("Bed 2")
    station.admit(21, "Bed 0")
    station.admit(22, "Bed 00")
    expect(tile(page, 22)).to_contain_text("Bed 00")
    expect(tile(page, 19)).to_contain_text("Ventricular fibrillation")
    before[21] = before.pop(2)
    assert {number: tile(page, number).bounding_box() for number in before} == before
    until(page, lambda: tile(page, 21).locator("canvas").evaluate(INKED_ROWS))


def test_alerts_hold_still_under_the_pointer_and_the_click_lands_on_the_one_read(
    page, station, visit
):
    read, grows, goes = (station.alarm(n, "lead_off", time_ms=n) for n in (1, 2, 3))
    visit()
    button = once_read(card(page, read))
    place = middle(button)
    page.mouse.move(*place)
    station.change(goes, cleared_ms=now_ms())
    station.change(grows, message=3 * UNKNOWN)
    worse = [station.alarm(4, "vf"), station.alarm(1, "asystole")]
    expect(card(page, worse[1])).to_be_visible()
    assert middle(button) == place
    page.mouse.down()
    page.mouse.up()
    expect(card(page, read)).to_contain_text("acknowledged")
    assert [each.id for each in station.alerts() if each.acknowledged_ms] == [read.id]

    page.locator("h1").hover()
    expect(page.locator("#open li").nth(1)).to_contain_class("high")
    expect(page.locator("#open li")).to_have_count(4)


@pytest.mark.parametrize("news", ["another wearer", "a new message", "a new occurrence"])
def test_a_click_is_refused_when_news_has_come_under_the_pointer(page, station, visit, news):
    read = station.alarm(1, "bradycardia")
    station.alarm(2, "vf")
    visit()
    place = middle(acknowledge_button(card(page, read, "#worst")))
    page.mouse.move(*place)
    if news == "another wearer":
        newer, words = station.alarm(3, "asystole"), "Asystole"
    elif news == "a new message":
        newer, words = station.change(read, message=UNKNOWN), "unknown"
    else:
        newer, words = station.change(read, count=2), "2 times"
    expect(card(page, newer, "#worst")).to_contain_text(words)
    assert middle(acknowledge_button(card(page, newer, "#worst"))) == place
    pass_time(page, 2)
    page.mouse.click(*place)
    expect(page.locator("#note")).to_contain_text("NOT acknowledged")
    assert not any(each.acknowledged_ms for each in station.alerts())
    page.mouse.click(*place)
    expect(card(page, newer)).to_contain_text("acknowledged")


def test_a_tap_is_refused_on_an_alert_that_has_only_just_moved_there(page, station, visit):
    read = station.alarm(1, "bradycardia")
    visit(PHONE)
    button = once_read(card(page, read, "#worst"))
    place = middle(button)
    page.evaluate("{ const held = performance.now() + 1000; performance.now = () => held; }")
    newer = station.alarm(2, "vf")
    assert middle(acknowledge_button(card(page, newer, "#worst"))) == place
    page.touchscreen.tap(*place)
    expect(page.locator("#note")).to_contain_text("NOT acknowledged: Bed 2")
    assert not any(each.acknowledged_ms for each in station.alerts())


def test_a_click_is_refused_when_the_server_has_news_that_the_page_has_not(page, station, visit):
    read = station.alarm(1, "vf")
    visit()
    old = page.request.get(f"{page.url}api/overview").text()
    page.route("**/overview", lambda route: route.fulfill(body=old))
    pass_time(page, 0)
    station.change(read, message=UNKNOWN)
    once_read(card(page, read)).click()
    expect(page.locator("#note")).to_contain_text("The alert has changed")
    assert station.held[read.id].acknowledged_ms is None


@both_screens
def test_what_is_over_never_covers_a_current_alarm(page, station, visit, screen):
    current = station.alarm(1, "noise")
    for wearer_id in (3, 2, 1):
        earlier = station.alarm(wearer_id, "vf", cleared_ms=now_ms())
    visit(screen)
    for words in ("The signal is noisy", "Earlier: Ventricular fibrillation"):
        expect(tile(page, 1).get_by_text(words)).to_be_in_viewport(ratio=0.95)
    expect(card(page, current, "#worst")).to_be_in_viewport(ratio=1)
    expect(card(page, earlier, "#worst")).to_contain_text("Earlier: Ventricular")


def test_sound_that_is_blocked_or_off_is_warned_of(page, station, visit):
    visit()
    status = page.locator("#status")
    expect(status).to_contain_text("SOUND IS BLOCKED")
    station.alarm(1, "lead_off")
    page.get_by_role("button", name="Allow sound").click()
    expect(status).to_contain_text("20 monitored")
    hears(page, MEDIUM_HZ)
    page.get_by_role("button", name="Sound is on").click()
    expect(card(page, station.alarm(2, "bradycardia", priority="high"))).to_be_visible()
    hears_no_alarm(page)
    expect(status).to_contain_text("SOUND IS OFF")
    page.get_by_role("button", name="Sound is OFF").click()
    hears(page, HIGH_HZ)


def test_a_lost_server_is_seen_and_heard_and_the_page_recovers(page, db, station):
    with served(db, station) as url:
        open_page(page, url)
        allow_sound(page)
        tile(page, 2).click()
        expect(page.locator("#state")).to_have_text("Live · 62 bpm · battery 80% · No open alert")
    expect(page.locator("#status")).to_contain_text("NOT UPDATING")
    expect(page.locator("#state")).to_have_text(re.compile("^STALE[^·]*· battery 80% · Not known"))
    page.go_back()
    expect(tile(page, 2).locator("output")).to_have_text("\N{EN DASH}")
    expect(page).to_have_title("NOT UPDATING · ecgpatch")
    expect(page.locator("#worst")).to_have_attribute("data-none", "Alerts are not known")
    hears(page, FAULT_HZ)
    vf = station.alarm(1, "vf")
    with served(db, station, str(urlsplit(url).port)):
        expect(card(page, vf, "#worst")).to_be_visible()
        expect(page.locator("#status")).to_contain_text("20 monitored")
        hears(page, HIGH_HZ)
        until(page, lambda: tile(page, 1).locator("canvas").evaluate(INKED_ROWS))


def test_a_server_that_hangs_is_noticed_and_a_silence_still_ends(page, station, visit):
    vf = station.silence(station.alarm(1, "vf"), 2, "someone")
    visit()
    allow_sound(page)
    with page.expect_request("**/overview"):
        page.route("**/overview", lambda route: None)
    pass_ms = "ms => { ahead += ms }"
    until(page, lambda: page.evaluate(pass_ms, 500) or "NOT UPDATING" in page.title())
    hears(page, FAULT_HZ)
    page.evaluate(pass_ms, 120_000)
    hears(page, HIGH_HZ)
    expect(card(page, vf, "#worst")).to_contain_class("unseen")


def test_serve_says_when_no_monitor_runs_or_one_writes_nothing(page, db):
    status = page.locator("#status")
    with served(db) as url:
        open_page(page, url)
        allow_sound(page)
        expect(status).to_contain_text("NO MONITOR")
        hears(page, FAULT_HZ)
        with Writer(db, durable=False) as writer:
            writer.commit([lambda w: w.save_status(1, Status(True, now_ms(), 70))])
            expect(status).to_contain_text("20 monitored, 19 of them NOT HEARD")
            page.evaluate("tones.length = 0")
            writer.commit([lambda w: w.save_status(1, Status(True, now_ms() - 30_000, 70))])
            expect(status).to_contain_text("NOTHING NEW is reaching the store")
            hears(page, FAULT_HZ)


def test_a_name_is_asked_for_once_and_never_delays_an_acknowledgement(page, station, visit):
    first, second, third = (station.alarm(number, "vf") for number in (1, 2, 3))
    visit()
    once_read(card(page, first)).click()
    expect(card(page, first)).to_contain_text("by dashboard at 127.0.0.1")
    expect(page.locator("#note")).to_contain_text("without a name")
    page.mouse.move(0, 0)
    page.reload()
    once_read(card(page, second)).click()
    expect(card(page, second)).to_contain_text("by dashboard")
    assert page.locator("#note").is_hidden()
    page.get_by_label("Your name").fill("<b>Nights</b>")
    page.mouse.move(0, 0)
    page.reload()
    once_read(card(page, third)).click()
    expect(card(page, third)).to_contain_text("by <b>Nights</b>")


def test_a_silence_counts_down_in_view_whatever_the_browsers_clock_says(page, station, visit):
    page.add_init_script("""
        const Real = Date;
        let calls = 0;
        const wrong = () => Real.now() + (calls++ % 2 ? 1e10 : -1e10);
        Date = class extends Real {
            constructor(ms = wrong()) { super(ms); }
            static now = wrong;
        };
    """)
    vf = station.alarm(1, "vf")
    visit()
    allow_sound(page)
    hears(page, HIGH_HZ)
    shown = card(page, vf, "#worst")
    once_read(shown)
    shown.get_by_label("Silence").select_option("5 min")
    end = shown.get_by_role("button", name=re.compile(r"End silence 4:\d\d"))
    expect(end).to_be_in_viewport()
    hears_no_alarm(page)
    expect(page.locator("#status")).to_contain_text("20 monitored")
    once_read(shown)
    end.click()
    hears(page, HIGH_HZ)
    assert station.held[vf.id].silenced_until_ms is None


def test_an_alarm_sounds_again_when_its_acknowledgement_is_taken_back(page, station, visit):
    vf = station.alarm(1, "vf")
    visit()
    allow_sound(page)
    once_read(card(page, vf)).click()
    expect(card(page, vf)).to_contain_text("acknowledged")
    hears_no_alarm(page)
    for change in ({}, {"message": UNKNOWN}):
        page.mouse.move(0, 0)
        page.evaluate("tones.length = 0")
        station.change(vf, acknowledged_ms=None, acknowledged_by=None, **change)
        hears(page, HIGH_HZ)
        expect(page).to_have_title(re.compile("ALARM: Bed 1"))
        once_read(card(page, vf, "#worst")).click()
        expect(card(page, vf)).to_contain_text("acknowledged")


@pytest.mark.parametrize("fault", ["locked", "unreadable"])
def test_vf_shows_and_is_acknowledged_while_the_store_fails(
    page, db, station, visit, fault, monkeypatch
):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0.2)
    with Writer(db, durable=False) as writer:
        older = add_alert(writer, 2, kind="noise", priority="low", category="technical")
    visit()
    expect(card(page, older)).to_be_visible()
    with closing(sqlite3.connect(db, timeout=60)) as other:
        if fault == "locked":
            other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        else:
            db.write_bytes(b"not a store" * 100)
        vf = station.alarm(1, "vf")
        failing = station.alarm(None, "store_failing", message="Nothing can be saved")
        expect(card(page, failing, "#worst")).to_contain_text("Nothing can be saved")
        once_read(card(page, vf, "#worst")).click()
        expect(card(page, vf)).to_contain_text("acknowledged")
        expect(page.locator("#status")).to_contain_text("Older alerts may be missing")
        expect(card(page, older)).to_be_visible()
        tile(page, 1).click()
        expect(page.locator("#charts")).to_contain_text("The trends cannot be shown")
        expect(page.locator("#live .trace")).to_be_visible()


@both_screens
def test_long_names_keep_the_end_that_tells_them_apart(page, station, visit, screen):
    station.admit(1, "A participant of the north wing's second study 057")
    station.admit(2, "P12")
    vf, short = station.alarm(1, "vf"), station.alarm(2, "vf")
    visit(screen)
    parts = card(page, short, "#worst").locator(".name span")
    assert parts.evaluate_all("all => all.map(e => e.scrollWidth - e.clientWidth)") == [0, 0]
    for place in (tile(page, 1), card(page, vf, "#worst")):
        expect(place.get_by_text("057", exact=True)).to_be_in_viewport(ratio=0.95)


def test_the_keyboard_keeps_its_alert_and_no_single_key_silences_one(page, station, visit):
    read, other = station.alarm(1, "vf", time_ms=0), station.alarm(2, "vf")
    visit()
    once_read(card(page, read)).focus()
    station.acknowledge(other, "someone")
    expect(page.locator("#open li").first).to_contain_text("Bed 1")
    expect(once_read(card(page, read))).to_be_focused()
    for key in ("Tab", "ArrowDown", "Escape", "2", "Escape"):
        page.keyboard.press(key)
    pass_time(page, 0)
    assert station.held[read.id].silenced_until_ms is None
    for key in ("ArrowDown", "End", "Enter"):
        page.keyboard.press(key)
    expect(card(page, read)).to_contain_text(re.compile("End silence 1[45]:"))


def test_the_last_wearer_of_a_large_ward_is_not_left_below_blanks(page, station, visit):
    for wearer_id in range(21, 61):
        station.admit(wearer_id, kind="strap")
    visit()
    expect(tile(page, 60)).not_to_be_in_viewport()
    station.watched = {60: station.watched[60]}
    expect(tile(page, 60)).to_be_in_viewport(ratio=1)


def test_a_histogram_without_a_delta_alpha_is_still_drawn(page, visit):
    visit()
    detail = page.request.get(f"{page.url}api/wearers/1").json()
    counts = {"sinus": [1, 2], "ectopic": [0, 0], "bin_width": 0.5, "r2_ms": 25}
    detail["histograms"] = [{"period": "all hours", "delta_alpha": None, **counts}]
    page.route("**/wearers/1?*", lambda route: route.fulfill(json=detail))
    tile(page, 1).click()
    figure = page.locator(
        "#charts figure", has_text="all hours: Δ\N{GREEK SMALL LETTER ALPHA} \N{EN DASH}"
    )
    expect(figure.locator("svg")).to_be_visible()
