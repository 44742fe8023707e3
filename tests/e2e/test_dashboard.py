"""The dashboard in headless Chromium, served by the real commands on loopback."""

import re
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime

import pytest
from playwright.sync_api import expect

from ecgpatch import synthetic
from ecgpatch.analysis import analyze_recording
from ecgpatch.report.wearer import write_report
from ecgpatch.store.writer import Writer
from tests.host.store.support import (
    HOSTILE_NAMES,
    ZERO_MS,
    add_alert,
    add_boot,
    add_pause,
    add_wearer,
    beats,
    ecg,
)

A4_TEXT_WIDTH_PX = 680


@pytest.fixture
def started(environment):
    @contextmanager
    def start(*arguments):
        command = [sys.executable, "-m", "ecgpatch", *map(str, arguments), "--address", "0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as child:
            try:
                yield (
                    next(line for line in child.stdout if "Dashboard" in line)
                    .split(": ")[1]
                    .split()[0]
                )
            finally:
                child.kill()

    return start


def test_vf_is_acknowledged_on_a_locked_store_and_stays_so_over_a_restart(page, started, tmp_path):
    db = tmp_path / "ward.db"
    alarm, failing = (page.locator(f"#worst [data-kind={k}]") for k in ("vf", "store_failing"))
    with started("monitor", "--simulate", 2, "--web", "--db", db) as url:
        page.goto(url)
        expect(page.locator("#wearers output").last).to_have_text(re.compile(r"\d\d"))
        with closing(sqlite3.connect(db, timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            page.locator("#wearers a").first.click()
            expect(page.locator("#live .trace")).to_be_visible()
            expect(failing).to_contain_text("locked")
            expect(alarm).to_contain_text("Ventricular fibrillation")
            expect(page).to_have_title(re.compile("ALARM"))
            page.get_by_label("Your name").fill("Night shift")
            alarm.get_by_role("button", name="Acknowledge").click()
            expect(alarm).to_contain_text("by Night shift")
        expect(failing).to_have_count(0)
        expect(page.locator("#evidence .trace")).to_be_visible()
    expect(page.locator("#status")).to_contain_text("NOT UPDATING")

    with started("monitor", "--simulate", 2, "--web", "--db", db) as url:
        page.goto(f"{url}#1")
        seen = page.locator("#history [data-kind=vf]").last
        expect(seen).to_contain_text(re.compile("acknowledged .* by Night shift"))


def test_names_stay_text_and_stale_data_says_so_at_phone_width(page, started, tmp_path):
    names = [*HOSTILE_NAMES, "<img src=x onerror=alert(2)>", "W" * 80]
    with Writer(tmp_path / "names.db", durable=False) as writer:
        for name in names:
            wearer_id = add_wearer(writer, name)
            add_boot(writer, wearer_id, [beats(0, [0] + [800] * 60)])
            add_alert(writer, wearer_id, message=name)
    page.set_viewport_size({"width": 360, "height": 740})
    with started("serve", "--db", tmp_path / "names.db") as url:
        page.goto(url)
        expect(page.locator("#wearers a.stale")).to_have_count(len(names))
        shown = page.locator("#wearers b").all_text_contents()
        assert {name for name in names if name.isprintable()} <= set(shown)
        page.locator("#wearers a", has_text="<script>").click()
        expect(page.locator("#name")).to_have_text("<script>alert(1)</script>")
        expect(page.locator("#state")).to_contain_text("STALE")
        expect(page.locator("#charts svg").first).to_be_visible()
        assert page.locator("body script, body img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_cut_history_says_so_and_a_pause_has_no_blank_paper(page, started, tmp_path):
    with Writer(tmp_path / "pauses.db", durable=False) as writer:
        wearer_id = add_wearer(writer, "Ada")
        add_boot(writer, wearer_id, [ecg(1000 * second) for second in range(10)])
        longest = add_pause(writer, 5.9, onset_ms=ZERO_MS + 2000)
        for _ in range(110):
            writer.acknowledge(add_pause(writer, 3.1).id)
    with started("serve", "--db", tmp_path / "pauses.db") as url:
        page.goto(f"{url}#{wearer_id}")
        expect(page.locator("#left-out")).to_contain_text("the worst 100 of 111")
        card = page.locator("#history li", has_text=longest.message)
        card.get_by_role("button", name="Show ECG").click()
        expect(page.locator("#evidence-title")).to_contain_text(longest.message)
        trace, paper = (page.locator(f"#evidence {n}").bounding_box() for n in (".trace", "svg"))
        assert trace["width"] > 0.98 * paper["width"]


def test_a_report_of_vf_fits_the_printed_page(page, tmp_path):
    recording = synthetic.fibrillating(20, onset_s=8).recording()
    source = replace(recording.source, start=datetime(2025, 3, 5))
    write_report(analyze_recording(replace(recording, source=source)), tmp_path / "r.html")
    page.set_viewport_size({"width": A4_TEXT_WIDTH_PX, "height": 1000})
    page.emulate_media(media="print")
    page.set_content((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert page.get_by_text("Surrogates' k").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH_PX
