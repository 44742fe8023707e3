"""Rates that worsen or are extreme, from the core's input to the alerts."""

from itertools import pairwise

import numpy as np
import pytest

from ecgpatch import synthetic
from ecgpatch.analysis import core_records
from ecgpatch.recordings.model import RrRecording, Source
from ecgpatch.records import Tier, unpack
from tests.host.rhythm.support import (
    FS_HZ,
    analyze,
    at_rates,
    from_intervals,
    has_ecg,
    high_alarms,
    intervals_ms,
    p_waves,
    white,
)


def told(result, kind):
    return [(a.priority, a.evidence["bpm"]) for a in result.alerts if a.kind == kind]


def rates(result, kind):
    return [(e["priority"], e["bpm"]) for e in result.to_dict()["episodes"] if e["kind"] == kind]


@pytest.mark.parametrize(
    ("kind", "first", "then", "priority"),
    [
        ("bradycardia", 38, 21, "high"),
        ("bradycardia", 31, 29, "high"),
        ("tachycardia", 155, 210, "medium"),
        ("tachycardia", 215, 225, "high"),
    ],
)
@pytest.mark.parametrize("has_ecg_input", [True, False])
def test_a_worse_rate_is_a_new_alert_in_the_same_episode(
    kind, first, then, priority, has_ecg_input
):
    spells = (75, 20), (first, 60), (then, 60), (75, 30)
    result = analyze(at_rates(*spells)) if has_ecg_input else from_intervals(intervals_ms(*spells))
    worst = (priority if has_ecg_input else "medium", pytest.approx(then, abs=1))
    alerts = told(result, kind)
    assert (alerts[0], alerts[-1]) == (("medium", first), worst)
    assert len(alerts) <= 3
    assert max(alert.time_ms for alert in result.alerts) < 100_000
    assert rates(result, kind) == [worst]


@pytest.mark.parametrize(
    ("kind", "first", "last"), [("bradycardia", 38, 21), ("tachycardia", 155, 210)]
)
def test_a_slow_slide_is_told_in_steps(kind, first, last):
    slide = [(bpm, 20) for bpm in np.linspace(first, last, 60)]
    result = from_intervals(intervals_ms(*slide, (last, 30)))
    assert 3 <= len(told(result, kind)) <= 6
    assert told(result, kind)[-1][1] == pytest.approx(last, rel=0.15)
    assert rates(result, kind) == [("medium", last)]


def test_a_rate_that_worsens_again_long_after_it_eased_is_news():
    def alerts(eased_s):
        spells = (210, 30), (155, eased_s), (210, 30)
        return told(from_intervals(intervals_ms(*spells)), "tachycardia")

    assert alerts(100) == [("medium", 210)]
    assert alerts(400) == [("medium", 210)] * 2


def test_a_dropout_of_a_strap_is_no_worsening():
    assert told(from_intervals(([1580] * 30 + [6320]) * 5), "bradycardia") == [("medium", 38)]


def test_two_dropouts_of_a_strap_are_no_extreme_rate():
    assert not from_intervals([800] * 50 + [5600, 6400] + [800] * 50).alerts


def test_vt_that_speeds_up_greatly_alarms_again():
    def alerts(bpm):
        return told(analyze(at_rates((75, 20), (110, 45, "V"), (bpm, 20, "V"))), "vt")

    assert alerts(125) == [("high", 110)]
    assert alerts(165) == [("high", 110), ("high", 165)]


@pytest.mark.parametrize("lead_in_s", [0, 30])
@pytest.mark.parametrize("bpm", [10, 19, 20, 21, 29, 225, 280])
def test_an_extreme_rate_alarms_promptly_and_keeps_its_ecg(bpm, lead_in_s):
    result = analyze(at_rates((75, lead_in_s), (bpm, 45)), rate_sustained_s=300)
    [alarm] = [alert for alert in result.alerts if alert.priority == "high"]
    assert alarm.kind == ("bradycardia" if bpm < 30 else "tachycardia")
    assert alarm.evidence["bpm"] == pytest.approx(bpm, abs=1)
    assert alarm.time_ms / 1000 < lead_in_s + 22
    assert has_ecg(result, alarm.time_ms / 1000 - 10, alarm.time_ms / 1000 + 4)


def test_p_waves_between_the_beats_do_not_lower_the_alarm():
    ecg_mv = at_rates((75, 20), (24, 40))
    assert high_alarms(analyze(ecg_mv + p_waves(0.2, len(ecg_mv) / FS_HZ))) == ["bradycardia"]


@pytest.mark.parametrize(
    ("bpm", "settings", "priority"),
    [
        (35, {"extreme_bradycardia_bpm": 38}, "high"),
        (25, {"extreme_bradycardia_bpm": 20}, "medium"),
        (27, {"bradycardia_bpm": 25}, None),
        (23, {"bradycardia_bpm": 25}, "high"),
        (190, {"extreme_tachycardia_bpm": 180}, "high"),
        (230, {"tachycardia_bpm": 240}, None),
        (250, {"tachycardia_bpm": 240}, "high"),
    ],
)
def test_the_limit_that_is_further_out_is_the_extreme_one(bpm, settings, priority):
    result = analyze(at_rates((75, 20), (bpm, 40)), **settings)
    assert [a.priority for a in result.alerts][-1:] == [priority] * bool(priority)


def test_an_extreme_rate_that_has_eased_for_a_minute_is_medium():
    spells = (75, 20), (24, 40), (36, 30), (24, 20), (36, 90)
    result = analyze(at_rates(*spells))
    assert told(result, "bradycardia") == [("high", 24), ("medium", 36)]
    assert result.alerts[-1].time_ms > 160_000
    assert result.alerts[-1].message == "Very slow heart rate (36 bpm, no longer extreme)"
    assert rates(result, "bradycardia") == [("high", 24)]


def test_long_intervals_are_not_extreme_if_the_rate_is_not():
    times_s = np.cumsum([0.8] * 25 + [2.3, 0.7] * 30)
    assert not high_alarms(analyze(synthetic.ecg_from_beats(times_s, None, times_s[-1] + 1)))


@pytest.mark.parametrize(("early", "is_high"), [("V", True), ("VV", False)])
def test_early_beats_count_towards_a_slow_rate(early, is_high):
    """One after each long interval makes 27 a minute, and two make 37."""
    times_s = np.cumsum([0.8] * 25 + ([3.9] + [0.5] * len(early)) * 12)
    labels = "N" * 25 + ("N" + early) * 12
    result = analyze(synthetic.ecg_from_beats(times_s, labels, times_s[-1] + 1))
    alarms = [bpm for priority, bpm in told(result, "bradycardia") if priority == "high"]
    assert alarms == [pytest.approx(27, abs=5)] * is_high


def test_beats_that_were_missed_raise_no_high_alarm():
    """Every other beat is blanked, and leaves its tall T wave."""
    ecg_mv = at_rates((55, 90), t_wave_mv=0.9)
    for peak_s in 0.5 + 60 / 55 * np.arange(25, 80, 2):
        at = round(peak_s * FS_HZ)
        ecg_mv[at - 20 : at + 20] = white(0.008, 40 / FS_HZ)
    result = analyze(ecg_mv)
    assert told(result, "bradycardia")
    assert not high_alarms(result)


def test_t_waves_that_are_counted_raise_no_high_alarm():
    """At 120 a minute, each beat is followed by a peaked wave as tall as itself."""
    ecg_mv = at_rates((120, 60), t_wave_mv=0)
    after_s = np.arange(len(ecg_mv)) / FS_HZ % 0.5
    result = analyze(ecg_mv + 1.2 * np.exp(-0.5 * ((after_s - 0.25) / 0.02) ** 2))
    assert told(result, "tachycardia") == [("medium", 240)]
    assert not high_alarms(result)


def test_chatter_is_bounded_but_a_step_into_the_extreme_range_is_not_held_back():
    spells = [(155, 20), (180, 20), (205, 20), (75, 15)] * 400
    rr_ms = intervals_ms(*spells, (225, 10), (75, 60))
    recording = RrRecording(Source(name="strap", format="rr"), rr_ms, None)
    urgent = [raw for raw in map(unpack, core_records(recording)) if raw.tier is Tier.ALARM]
    assert len(urgent) <= 200 + rr_ms.sum() / 120_000 + 6
    last = from_intervals(rr_ms).alerts[-1]
    assert last.evidence["bpm"] == pytest.approx(225, abs=3)
    assert last.time_ms < rr_ms.sum() - 59_000


@pytest.mark.parametrize("seed", range(40))
def test_no_worsening_of_intervals_goes_unannounced(seed):
    """Within half a minute, the last alert is at most a step milder than the rate, or extreme."""
    rng = np.random.default_rng(seed)
    kind, sign, limit, low, high = [
        ("bradycardia", -1, 30, 15, 39),
        ("tachycardia", 1, 220, 154, 270),
    ][seed % 2]
    spells = [
        (75 if rng.random() < 0.3 else rng.uniform(low, high), rng.uniform(36, 150))
        for _ in range(30)
    ]
    parts_ms = [intervals_ms(spell) for spell in spells]
    rr_ms = np.concatenate([part * rng.normal(1, 0.005, len(part)) for part in parts_ms])
    alerts = [alert for alert in from_intervals(rr_ms).alerts if alert.kind == kind]
    edges = np.cumsum([0, *map(len, parts_ms)])
    for (bpm, _), (first, _) in zip(spells, pairwise(edges), strict=True):
        if bpm != 75:
            *_, last = (a for a in alerts if a.time_ms <= rr_ms[:first].sum() + 30_000)
            assert sign * (bpm - last.evidence["bpm"]) <= max(last.evidence["bpm"] / 7, 5)
            assert sign * (bpm - limit) < 0.02 * limit or last.message.startswith("Extremely")
    assert {alert.priority for alert in alerts} == {"medium"}
