"""Lists that are cut keep the worst, and strips show only the ECG that was kept."""

import re

import numpy as np
import pytest

import ecgpatch
from ecgpatch import synthetic
from ecgpatch.alerts.model import Alert
from ecgpatch.alerts.rules import Rules
from ecgpatch.cli.results import present
from ecgpatch.episode_kinds import episode_severity, worst_first
from ecgpatch.recordings.model import Source
from ecgpatch.records import Beats, Ecg, EpisodeChange
from ecgpatch.report.paper import paper_figure, strip_span_ms
from ecgpatch.report.timeline import rhythm_figure
from ecgpatch.result import ResultBuilder
from ecgpatch.result.digest import digest
from tests.host.report.test_wearer import html_of
from tests.host.rhythm.support import analyze, at_rates


def whole(kind, start_s, duration_s, value=None):
    duration_ms = round(1000 * duration_s)
    return EpisodeChange(1000 * start_s, kind, True, duration_ms, duration_ms, value)


def kept(start_s, end_s):
    return [Ecg(1000 * s, False, 4, np.ones(250, np.int16)) for s in range(start_s, end_s)]


def result_of(*records):
    builder, rules, alerts = ResultBuilder(), Rules(), []
    for record in records:
        builder.add(record)
        alerts += [change for change in rules.feed(record) if isinstance(change, Alert)]
    duration_ms = max(record.time_ms for record in records) + 600_000
    return builder.build(Source(name="x", format="array"), 250, duration_ms, alerts)


def strip_titles(html):
    return re.findall(r"<figure>\s*<h3>(.*?)</h3>", html)


def rows_of(result, episode):
    """The trace of each row of a strip, with the width of the paper under it in large squares."""
    figure, _ = paper_figure(result, episode, strip_span_ms(result, episode))
    return [
        (axes.lines[0].get_ydata(), axes.collections[1].get_segments()[0][1, 0])
        for axes in figure.axes
    ]


@pytest.mark.parametrize(
    ("kind", "lesser", "worse"),
    [
        ("pause", (None, 3.1), (None, 5.9)),
        ("vt_run", (4, 2.0), (5, 1.2)),
        ("vt_run", (4, 1.2), (4, 2.0)),
        ("tachycardia", (190, 60), (230, 20)),
        ("bradycardia", (38, 60), (22, 20)),
        ("vf", (None, 5), (None, 90)),
    ],
)
def test_what_is_worse_within_a_kind(kind, lesser, worse):
    ranked = worst_first([lesser, worse], lambda each: episode_severity(kind, *each))
    assert ranked == [worse, lesser]


def test_every_kind_comes_before_the_second_of_any_and_then_priority_decides():
    items = [("noise", 900), ("noise", 800), ("pause", 3), ("pause", 4), ("vf", 5), ("vf", 6)]
    ranked = worst_first(items, lambda each: episode_severity(each[0], None, each[1]))
    assert [size for _, size in ranked] == [6, 4, 900, 5, 3, 800]


def test_the_terminal_and_the_report_keep_the_worst_alerts_and_say_what_was_cut(tmp_path, capsys):
    pauses = [whole("pause", 400 * i, 5.9 if i == 68 else 3.1) for i in range(70)]
    result = result_of(*pauses, whole("noise", 30_000, 9), whole("unreadable", 30_100, 40))
    present(result, as_json=False, report=None)
    for text, cut in ((capsys.readouterr().out, 60), (html_of(result, tmp_path), 12)):
        assert "Pause (5.9 s)" in text
        assert "The signal is noisy" in text
        assert "The heart cannot be seen" in text
        assert f" {cut} more" in text


def test_of_lasting_alerts_the_one_that_stood_for_the_most_time_is_kept():
    spans_s = (0, 20), (1000, 5), (1010, 500), (3000, 30)
    changes = [
        EpisodeChange(1000 * start_s, "lead_off", length_ms is None, length_ms, 0, None)
        for start_s, length_s in spans_s
        for length_ms in (None, 1000 * length_s)
    ]
    assert [alert.onset_ms for alert in result_of(*changes).main_alerts(1)] == [1_000_000]


def test_the_strips_are_the_worst_of_every_kind(tmp_path):
    records = [whole("vt_run", 2000, 1, 3), *kept(1998, 2003)]
    for i in range(1, 15):
        records += [whole("pause", 60 * i, 3 + i / 10), *kept(60 * i - 2, 60 * i + 7)]
    html = html_of(result_of(*records), tmp_path)
    titles = strip_titles(html)
    assert titles[0] == "Pause: 0:14:00, 4.4 s"
    assert titles[-2:] == [
        "Pause: 0:04:00, 3.4 s",
        "Run of ventricular beats: 0:33:20, 3 beats, 1 s",
    ]
    assert "12 of 15 episodes drawn" in html


def test_the_worst_episode_is_named_when_only_its_neighbours_ecg_was_kept(tmp_path):
    result = result_of(whole("pause", 10, 3), *kept(8, 15), whole("pause", 14, 5.9))
    html = html_of(result, tmp_path)
    assert strip_titles(html) == ["Pause: 0:00:10, 3 s"]
    assert "Pause: 0:00:14, 5.9 s. This is the worst of its kind, but its ECG was not" in html


def test_a_long_pause_from_the_core_is_drawn_whole_on_one_row_with_no_blank_paper():
    beats_s = np.concatenate([np.arange(0.4, 29.5, 0.8), 29.2 + 5.9 + np.arange(0, 20, 0.8)])
    result = ecgpatch.analyze(synthetic.ecg_from_beats(beats_s, None, 55), 250)
    [pause] = [episode for episode in result.episodes if episode.kind == "pause"]
    assert strip_span_ms(result, pause) == pytest.approx((27_200, 37_100), abs=30)
    [(trace, squares)] = rows_of(result, pause)
    assert not np.isnan(trace).any()
    assert squares == pytest.approx(len(trace) / 50)


def test_a_strip_ends_with_its_ecg_and_is_blank_only_in_a_true_gap():
    result = result_of(
        whole("vf", 20, 60), *kept(19, 22), whole("gap", 22, 1), *kept(23, 25), *kept(27, 30)
    )
    assert strip_span_ms(result, result.episodes[0]) == (19_000, 25_000)
    [(trace, squares)] = rows_of(result, result.episodes[0])
    assert np.flatnonzero(np.isnan(trace)).tolist() == list(range(750, 1000))
    assert squares == pytest.approx(30)


def test_an_asystole_is_drawn_to_its_end():
    result = result_of(whole("asystole", 20, 13), *kept(12, 36))
    assert strip_span_ms(result, result.episodes[0]) == (16_000, 35_000)


def test_the_digest_gives_the_worst_of_each_kind_by_priority():
    result = result_of(
        whole("noise", 0, 9),
        whole("unreadable", 10, 40),
        whole("pause", 60, 3.1),
        whole("pause", 70, 5.9),
        whole("bradycardia", 80, 20, 31),
    )
    assert dict(digest(result))["Episodes"] == (
        "1 bradycardia (down to 31 bpm, 20 s), 2 pause (9 s in all; the worst 5.9 s), "
        "1 unreadable (40 s), 1 noise (9 s)"
    )


def test_a_count_that_the_core_may_have_limited_says_so():
    result = result_of(*(whole("vt_run", 6 * i, 1, 53 if i == 150 else 3) for i in range(200)))
    assert re.match(r"at least 200 vt_run .* worst 53 beats", dict(digest(result))["Episodes"])


def test_pauses_that_the_first_release_merged_are_not_taken_for_one_long_pause(tmp_path):
    result = result_of(
        whole("pause", 10, 4),
        EpisodeChange(60_000, "pause", True, None, 5000, None),
        EpisodeChange(60_000, "pause", False, 120_000, 125_000, None),
        *kept(56, 70),
    )
    assert dict(digest(result))["Episodes"] == "at least 2 pause (4 s in all; the worst 4 s)"
    assert strip_titles(html_of(result, tmp_path)) == ["Pause: 0:01:00, several in 2 min"]
    assert result.to_dict()["episodes"][1] == {"kind": "pause", "start_s": 60, "end_s": 180}


def test_unreadable_signal_is_shaded_once_with_the_noise_inside_it():
    beats = Beats(0, 0, np.array([0, 800, 810]), np.zeros(3, np.uint8))
    result = result_of(beats, whole("unreadable", 10, 40), whole("noise", 20, 10))
    [shade] = rhythm_figure(result).axes[0].collections
    [span] = shade.get_paths()
    assert (shade.get_label(), *span.get_extents().intervalx) == ("no usable signal", 10, 50)


def test_an_extreme_rate_is_drawn_where_it_was_worst(tmp_path):
    result = analyze(at_rates((75, 20), (38, 90), (28, 40), (21, 40), (37, 120)))
    [episode] = result.episodes
    start_ms, end_ms = strip_span_ms(result, episode)
    assert 145_000 < start_ms < end_ms < 190_000
    assert episode.high_ms == (pytest.approx((110_000, 252_000), abs=8000),)
    assert result.severity(episode).priority == "high"
    [title] = strip_titles(html_of(result, tmp_path))
    assert title.endswith(f"; shown from {result.when(start_ms)}")
    assert "1 bradycardia (down to 21 bpm" in dict(digest(result))["Episodes"]
