from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from ecgpatch import InputError, recordings
from ecgpatch.analysis import core_records
from ecgpatch.export import export
from ecgpatch.periods import histogram_sums
from ecgpatch.recordings.model import RrRecording, Source
from ecgpatch.records import Beats, Ecg, EpisodeChange, ScalingSummary, decode
from ecgpatch.result.stored import stored_result
from ecgpatch.store import Status, Store
from ecgpatch.store.writer import Writer
from ecgpatch.synthetic import sinus_rr_ms
from tests.host.store.support import (
    HOSTILE_NAMES,
    ZERO_MS,
    add_alert,
    add_boot,
    add_records,
    add_wearer,
    beats,
    ecg,
    episode,
)


@pytest.fixture
def writer(tmp_path):
    with Writer(tmp_path / "s.db", durable=False) as writer:
        add_wearer(writer, "Ada")
        yield writer


def starts_ms(stored):
    return [each.record.time_ms - ZERO_MS for each in stored]


def test_boots_share_one_clock_whichever_arrived_first(writer):
    add_boot(writer, 1, [beats(500, [0, 800])], ZERO_MS + 60_000)
    add_boot(writer, 1, [beats(9000, [0, 800]), ecg(2000)])
    assert starts_ms(writer.records(1)) == [2000, 9000, 60_500]
    assert starts_ms(writer.records(1, [Beats])) == [9000, 60_500]
    assert writer.wearer().span_ms == (ZERO_MS + 2000, ZERO_MS + 61_300)


def test_a_span_takes_the_records_that_overlap_it(writer):
    add_boot(writer, 1, [ecg(time_ms) for time_ms in range(0, 9000, 1000)])
    assert starts_ms(writer.records(1, [Ecg], ZERO_MS + 2500, ZERO_MS + 4500)) == [2000, 3000, 4000]


def test_a_later_anchor_moves_only_later_records(writer):
    boot = add_boot(writer, 1, [])
    drifted = replace(boot, anchors=(*boot.anchors, (5000, ZERO_MS + 3000)))
    add_records(writer, drifted, [ecg(4000), ecg(5000)])
    assert starts_ms(writer.records(1)) == [4000, 8000]
    assert writer.boots(1) == [drifted]


def test_the_trend_counts_a_resent_record_once_and_leaves_gaps_out(writer):
    ventricular, doubtful = 2 << 14, 3 << 14
    records = [
        beats(58_000, [0, 1000, 500, 500, 500 | ventricular, 300 | doubtful]),
        beats(200_000, [0, 2000]),
    ]
    add_records(writer, add_boot(writer, 1, records), records)
    trend = writer.trend(1)
    assert list(trend.start_ms - ZERO_MS) == [0, 60_000, 180_000]
    assert list(trend.heart_rate_bpm) == [80, 120, 30]
    assert list(trend.intervals) == [2, 2, 1]
    assert list(trend.ectopic) == [0, 1, 0]
    assert list(writer.trend(1, step_minutes=2).heart_rate_bpm) == [96, 30]


def test_an_episode_is_open_until_its_end_arrives(writer):
    records = [episode("vf", 1000), episode("vf", 1000, began=False, duration_ms=9000)]
    boot = add_boot(writer, 1, records[:1])
    assert [open_.kind for open_ in writer.wearer().open_episodes] == ["vf"]
    add_records(writer, boot, records)
    assert writer.wearer().open_episodes == ()
    assert not list(writer.records(1, [EpisodeChange], ZERO_MS + 11_000))


def test_a_repeated_beginning_is_one_open_episode(writer):
    add_boot(writer, 1, [episode("bradycardia", 1000)] * 3)
    assert [open_.kind for open_ in writer.wearer().open_episodes] == ["bradycardia"]
    assert len(list(writer.records(1, [EpisodeChange]))) == 3


def test_a_reboot_ends_an_episode_at_the_last_data(writer):
    add_boot(writer, 1, [episode("vf", 1000), ecg(7000)], ended=True)
    changes = [stored.record for stored in writer.records(1, [EpisodeChange])]
    assert [(c.began, c.duration_ms) for c in changes] == [(True, None), (False, 7000)]
    assert writer.wearer().open_episodes == ()


def test_nobody_is_connected_once_the_monitor_has_gone(writer):
    status = Status(connected=True, heard_ms=ZERO_MS, heart_rate_bpm=70, battery_percent=80)
    writer.commit([lambda w: w.save_status(1, status)])
    with Store(writer.path) as store:
        assert store.wearer().status == status
        writer.close()
        assert store.wearer().status == replace(status, connected=False, heart_rate_bpm=None)
        assert not store.wearer().watched


@pytest.mark.parametrize("name", HOSTILE_NAMES)
def test_a_name_is_only_a_name(writer, name):
    add_alert(writer, add_wearer(writer, name))
    assert writer.wearer(name).name == writer.alert(1).wearer == name


def test_a_wearer_must_be_named_among_several(writer):
    add_wearer(writer, "Bo")
    with pytest.raises(InputError, match=r"name one wearer.*'Ada', 'Bo'"):
        writer.wearer()
    with pytest.raises(InputError, match="no wearer 'Cy'"):
        writer.wearer("Cy")


@pytest.mark.parametrize(
    ("fields", "before", "after"),
    [
        ({}, "raised", "acknowledged"),
        ({"cleared_ms": ZERO_MS}, "latched", "cleared"),
        ({"cleared_ms": ZERO_MS, "priority": "medium"}, "cleared", "cleared"),
        ({"lasting": False, "priority": "medium"}, "latched", "cleared"),
    ],
)
def test_states_before_and_after_acknowledging(writer, fields, before, after):
    add_alert(writer, 1, **fields)
    for state in (before, after):
        assert writer.alert(1).state == state
        assert len(writer.alerts(only_open=True)) == (state != "cleared")
        writer.acknowledge(1)


def test_a_monitor_cannot_undo_an_acknowledgement_but_a_new_occurrence_needs_its_own(writer):
    first = add_alert(writer, 1)
    writer.acknowledge(1, now_ms=7)
    writer.commit([lambda w: w.save_alert(first)])
    assert writer.acknowledge(1).acknowledged_ms == 7
    add_alert(writer, 1, id=1, count=2)
    assert [(a.count, a.acknowledged_ms) for a in writer.alerts()] == [(2, None)]
    assert len(writer.alerts(every_occurrence=True)) == 2


@pytest.mark.parametrize("alert_id", [1, -1, 10**30])
def test_an_unknown_alert_cannot_be_acknowledged(writer, alert_id):
    with pytest.raises(InputError, match="there is no alert"):
        writer.acknowledge(alert_id)


@pytest.mark.parametrize(("day", "hours"), [((2027, 3, 27), 5), ((2027, 10, 30), 7)])
def test_a_night_on_which_the_clocks_change_sums_its_own_hours(writer, day, hours):
    start = datetime(*day, 21, tzinfo=ZoneInfo("Europe/Prague"))
    recording = RrRecording(Source(name="", format="rr"), sinus_rr_ms(12 * 3600, bpm=60))
    records = [data for data in core_records(recording) if isinstance(decode(data), ScalingSummary)]
    add_boot(writer, 1, records, zero_ms=1000 * int(start.timestamp()))
    result = stored_result(writer, writer.wearer())
    assert histogram_sums(result.scaling, result.source.start)["night"].hours == hours


def test_a_result_has_settings_only_if_every_boot_in_it_had_the_same_known_ones(writer):
    for number, settings in enumerate([{"rqa_dim": 4}, {"rqa_dim": 4}, {"rqa_dim": 5}, None]):
        add_boot(writer, 1, [beats(0, [0, 800])], ZERO_MS + 10_000 * number, settings=settings)

    def shown(since_ms, until_ms):
        span_ms = ZERO_MS + since_ms, ZERO_MS + until_ms
        return stored_result(writer, writer.wearer(), *span_ms).to_dict()["settings"]

    assert shown(0, 15_000) == {"rqa_dim": 4}
    assert shown(15_000, 25_000) == {"rqa_dim": 5}
    assert shown(0, 25_000) is shown(15_000, 35_000) is None


def test_time_that_no_record_tells_of_is_a_gap_in_results_and_exports(writer, tmp_path):
    add_boot(writer, 1, [beats(0, [0, 800, 800])], ZERO_MS + 100_000)
    kept = [beats(0, [0, 800]), beats(1600, [800, 800], 2), beats(6400, [800, 800], 8)]
    add_boot(writer, 1, kept)
    add_boot(writer, 1, [])

    def spans_ms(*span_ms):
        result = stored_result(writer, writer.wearer(), *span_ms)
        return [(episode.kind, episode.start_ms, episode.end_ms) for episode in result.episodes]

    assert spans_ms() == [("gap", 2400, 6400), ("gap", 7200, 100_000)]
    assert spans_ms(ZERO_MS + 10_000, ZERO_MS + 20_000) == [("gap", -2800, 90_000)]
    export(stored_result(writer, writer.wearer()), tmp_path, ["wfdb"])
    rr_ms = recordings.read(tmp_path / "Ada.hea").rr_ms
    assert set(rr_ms[rr_ms > 0]) == {800}
