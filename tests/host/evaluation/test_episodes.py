import numpy as np
import pytest
import wfdb

from ecgpatch.evaluation.episodes import (
    Alarm,
    EpisodeScore,
    Span,
    reference_episodes,
    score_alarms,
    score_episodes,
)


def annotation(*marks):
    """Each mark is seconds, a symbol, and a note or a subtype."""
    return wfdb.Annotation(
        "record",
        "atr",
        np.array([250 * mark[0] for mark in marks]),
        symbol=[mark[1] for mark in marks],
        aux_note=[mark[2] if isinstance(mark[2], str) else "" for mark in marks],
        subtype=np.array([0 if isinstance(mark[2], str) else mark[2] for mark in marks]),
        fs=250,
    )


def alarm(kind, start_s, end_s, delay_s=5):
    return Alarm(Span(kind, start_s, end_s), start_s + delay_s)


def test_rhythm_marks_last_until_the_next():
    notes = ["(N", "(VT\0", "(VFL", "(VFIB", "(NOISE", "(ASYS"]
    marks = annotation(*((10 * index, "+", note) for index, note in enumerate(notes)))
    assert reference_episodes(marks, 70) == [
        Span("vt", 10, 20),
        Span("vf", 20, 40),
        Span("noise", 40, 50),
        Span("asystole", 50, 70),
    ]


def test_brackets_bound_vf_and_only_unreadable_signal_is_noise():
    marks = annotation(
        (5, "~", 1), (10, "+", "(VF"), (10, "[", ""), (20, "]", ""), (20, "~", -1), (25, "~", 1),
        (30, "[", ""),
    )  # fmt: skip
    expected = [Span("vf", 10, 20), Span("noise", 20, 25), Span("vf", 30, 40)]
    assert reference_episodes(marks, 40) == expected


def test_a_worked_example():
    reference = [Span("vf", 10, 30), Span("vt", 40, 47), Span("vf", 60, 64), Span("noise", 70, 72)]
    alarms = [alarm("vf", 15, 35), alarm("vf", 40, 44), alarm("asystole", 80, 90)]
    assert score_alarms(reference, alarms, 102).to_dict() == {
        "vf_episodes": 2,
        "episode_sensitivity": 1 / 2,
        "episode_positive_predictivity": 1 / 2,
        "duration_sensitivity": 15 / 24,
        "duration_positive_predictivity": 15 / 24,
        # Of 25 windows, 5 are VF, 2 are on its edges, 2 touch VT and 1 touches noise.
        "window_sensitivity": 3 / 5,
        "window_specificity": 14 / 15,
        "vt_windows_called_vf": 1 / 2,
        "noise_windows_called_vf": 0,
        "median_delay_s": 10,
        "false_high_alarms": 2,
    }


@pytest.mark.parametrize(
    ("truth", "kind", "false"),
    [
        (Span("vt", 0, 30), "vf", 0),
        (Span("vt", 0, 30), "vt", 0),
        (Span("vt", 0, 30), "asystole", 1),
        (Span("vt", 0, 14), "vt", 1),
        (Span("asystole", 0, 30), "asystole", 0),
        (Span("asystole", 0, 30), "vf", 1),
        (Span("noise", 0, 30), "vf", 1),
        (Span("vf", 20, 30), "vf", 1),
    ],
)
def test_what_justifies_an_alarm(truth, kind, false):
    assert score_alarms([truth], [alarm(kind, 5, 20)], 60).false_alarms.total() == false


def test_only_annotated_beats_at_an_extreme_rate_justify_its_alarm():
    times_s = [*range(10), 12, 15, 18, 21, *range(22, 40), *range(60, 70)]
    reference = reference_episodes(annotation(*((time_s, "N", "") for time_s in times_s)), 70)
    alarms = [
        alarm("bradycardia", 9, 21),
        alarm("bradycardia", 39, 60),
        alarm("tachycardia", 9, 21),
    ]
    assert score_alarms(reference, alarms, 70).false_alarms == {"bradycardia": 1, "tachycardia": 1}


def test_an_alarm_that_is_still_on_does_not_count_as_a_second_prompt_one():
    score = score_alarms([Span("vf", 0, 20), Span("vf", 25, 40)], [alarm("vf", 1, 40)], 60)
    assert score.delays_s == (6,)


def test_scores_add_and_nothing_to_score_is_missing_not_zero():
    found = score_alarms([Span("vf", 0, 8)], [alarm("vf", 0, 8)], 8)
    missed = score_alarms([Span("vf", 0, 24)], [], 24)
    assert sum([found, missed], EpisodeScore()).cells()["Window Se"] == "25.00"
    assert found.to_dict()["window_specificity"] is None
    assert found.cells()["Window Sp"] == "-"


def test_a_result_is_scored_from_its_episodes_and_alerts(vf_result):
    figures = score_episodes([Span("vf", 540, 570)], vf_result).to_dict()
    assert figures["window_sensitivity"] == figures["window_specificity"] == 1
    assert 3 < figures["median_delay_s"] < 8
