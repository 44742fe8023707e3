from dataclasses import replace

import numpy as np
import pytest

from ecgpatch.alerts.model import Alert, Cleared, OutcomeUnknown
from ecgpatch.alerts.rules import Rules
from ecgpatch.episode_kinds import (
    CARDIAC_KINDS,
    EPISODE_KINDS,
    HIGH_KINDS,
    KIND_BY_CODE,
    SIGNAL_KINDS,
    alert_severity,
)
from ecgpatch.records import Beats, End, EpisodeChange


def began(kind, start_s):
    return EpisodeChange(start_s * 1000, kind, True, None, 4000, None)


def ended(kind, start_s, duration_s):
    return EpisodeChange(start_s * 1000, kind, False, duration_s * 1000, duration_s * 1000, None)


def whole(kind, start_s, duration_s, value=None):
    return EpisodeChange(start_s * 1000, kind, True, duration_s * 1000, duration_s * 1000, value)


def beat(time_s):
    return Beats(time_s * 1000, 0, np.array([800]), np.array([0], np.uint8))


def changes(*records):
    rules = Rules()
    return [(type(c), c.time_ms // 1000) for record in records for c in rules.feed(record)]


def test_every_kind_of_episode_has_a_rule():
    assert len(KIND_BY_CODE) == len(EPISODE_KINDS)
    assert set(KIND_BY_CODE.values()) == CARDIAC_KINDS | SIGNAL_KINDS
    assert HIGH_KINDS == ["vf", "vt", "asystole"]


@pytest.mark.parametrize("kind", sorted(HIGH_KINDS))
def test_a_high_episode_always_alerts_however_soon_after_the_last(kind):
    records = began(kind, 10), ended(kind, 10, 8), began(kind, 18)
    assert changes(*records) == [(Alert, 14), (Cleared, 18), (Alert, 22)]


def test_noise_that_comes_and_goes_is_one_alert_until_it_has_stayed_away():
    bursts = [r for s in range(0, 600, 60) for r in (began("noise", s), ended("noise", s, 10))]
    assert changes(*bursts, beat(700)) == [(Alert, 4)]
    assert changes(*bursts, beat(851)) == [(Alert, 4), (Cleared, 550)]
    assert changes(*bursts, began("noise", 851)) == [(Alert, 4), (Cleared, 550), (Alert, 855)]
    assert changes(*bursts, End(600_000)) == [(Alert, 4), (Cleared, 550)]


def test_a_condition_that_came_back_is_not_cleared():
    records = began("noise", 0), ended("noise", 0, 10), began("noise", 20), beat(9000)
    assert changes(*records) == [(Alert, 4)]


def test_a_worse_run_alerts_within_the_quiet_time():
    runs = [whole("vt_run", s, 2, beats) for s, beats in ((0, 4), (20, 3), (40, 9), (400, 3))]
    assert changes(*runs) == [(Alert, 2), (Alert, 42), (Alert, 402)]


def test_a_longer_pause_alerts_within_the_quiet_time_though_its_record_is_late():
    late = EpisodeChange(60_000, "pause", True, 5900, 120_000, None)
    records = whole("pause", 0, 4), whole("pause", 20, 3), beat(170), late, whole("pause", 190, 5)
    assert changes(*records) == [(Alert, 4), (Alert, 180)]


def test_the_length_of_merged_pauses_neither_alerts_nor_hides_a_longer_pause():
    merged = began("pause", 10), ended("pause", 10, 120)
    assert changes(whole("pause", 0, 3), *merged, whole("pause", 140, 5)) == [
        (Alert, 3),
        (Alert, 145),
    ]


@pytest.mark.parametrize(
    ("kind", "rates_bpm"), [("bradycardia", (35, 38, 22)), ("tachycardia", (190, 185, 230))]
)
def test_a_rate_that_comes_back_more_extreme_alerts_again(kind, rates_bpm):
    records = []
    for start_s, bpm in zip((0, 40, 80), rates_bpm, strict=True):
        records += [replace(began(kind, start_s), value=bpm), ended(kind, start_s, 20)]
    assert changes(*records) == [(Alert, 4), (Alert, 84)]


def test_unreadable_signal_is_a_medium_technical_alert():
    [alert] = Rules().feed(began("unreadable", 10))
    assert (alert.priority, alert.category, alert.lasting) == ("medium", "technical", True)


def test_only_a_long_gap_alerts():
    assert changes(whole("gap", 0, 1), whole("gap", 10, 60)) == [(Alert, 70)]


def test_an_end_clears_though_the_beginning_was_never_seen():
    assert changes(ended("vf", 10, 8)) == [(Cleared, 18)]


def test_an_end_without_an_outcome_is_no_recovery_while_an_electrode_is_off():
    """So the first release's core reports it."""
    lost = began("vf", 10), began("lead_off", 20), ended("vf", 10, 50)
    beats = Beats(101_000, 0, np.full(9, 800), np.zeros(9, np.uint8))
    assert changes(*lost, beats) == [(Alert, 14), (Alert, 24), (OutcomeUnknown, 60)]
    assert changes(*lost, ended("lead_off", 20, 80), beats)[3:] == [(Cleared, 107)]


def test_a_lesser_rate_waits_while_the_outcome_of_a_high_one_is_unknown():
    high = replace(began("bradycardia", 10), value=22, extreme=True, escalated=True)
    lost = replace(high, began=False, duration_ms=30_000, noticed_after_ms=40_000, outcome="gap")
    lesser = replace(began("bradycardia", 100), value=37, outcome="gap")
    seen = replace(lesser, noticed_after_ms=9000, outcome="recovered")
    assert changes(high, lost, lesser, beat(900)) == [(Alert, 14), (OutcomeUnknown, 50)]
    assert changes(high, lost, lesser, seen)[2:] == [(Alert, 109)]


def random_records(rng):
    """Pauses, runs and slow spells as the core reports them, among beats."""
    now_s = 0
    for _ in range(60):
        now_s += int(rng.integers(5, 200))
        yield beat(now_s)
        yield whole("pause", now_s, int(rng.integers(3, 8)))
        yield whole("vt_run", now_s, 2, int(rng.integers(3, 30)))
        start_s, bpm, on_ecg = now_s - 4, int(rng.integers(20, 40)), bool(rng.integers(2))
        for _ in range(rng.integers(1, 4)):
            now_s += 10
            change = EpisodeChange(
                *(1000 * start_s, "bradycardia", True, None, 1000 * (now_s - start_s), bpm),
                extreme=bpm < 30,
                escalated=bpm < 30 and on_ecg,
            )
            yield change
            bpm -= 4
        outcome = "recovered" if change.escalated else None
        yield replace(change, began=False, duration_ms=change.noticed_after_ms, outcome=outcome)


@pytest.mark.parametrize("seed", range(30))
def test_no_record_is_worse_than_the_alert_that_stands_for_it(seed):
    in_order, on_arrival, standing = Rules(), Rules(), {}
    for record in random_records(np.random.default_rng(seed)):
        found = in_order.feed(record)
        for change in found:
            standing[change.kind] = change
        if not isinstance(record, EpisodeChange):
            continue
        alerts = [change for change in found if isinstance(change, Alert)]
        assert alerts == [change for change in on_arrival.feed(record) if isinstance(change, Alert)]
        if record.began:
            [alone] = Rules().feed(record)
            told, due = (
                alert_severity(each.kind, each.priority, each.evidence, 0)
                for each in (standing[record.kind], alone)
            )
            assert told.size >= due.size
            assert told.priority == due.priority
            assert alerts or due.priority != "high"
