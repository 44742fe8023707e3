import pytest

from ecgpatch.alerts.model import Alert, Cleared, OutcomeUnknown
from ecgpatch.errors import InputError
from tests.host.alerts.desk import BO, Desk


@pytest.fixture
def desk():
    return Desk()


def test_a_high_alert_repeats_after_it_is_over_until_it_is_acknowledged(desk):
    desk.begin("vf", "high")
    desk.wait(10)
    desk.end("vf")
    desk.wait(120)
    assert desk.alerts[1].state == "latched"
    desk.answer(1)
    desk.wait(300)
    assert desk.calls == [(0, 1, 1), (60, 1, 1), (120, 1, 1)]
    assert desk.alerts[1].state == "cleared"


def test_a_second_vf_is_heard_at_once_and_the_first_is_not_forgotten(desk):
    desk.begin("vf", "high")
    desk.wait(10)
    desk.begin("vf", "high")
    desk.wait(70)
    desk.answer(2)
    desk.wait(9)  # while VF goes on, to say that an earlier one is over would mislead
    desk.end("vf")
    desk.wait(1)
    assert desk.calls == [(0, 1, 1), (10, 2, 1), (70, 2, 1), (90, 1, 1)]


def test_a_flapping_condition_floods_nobody_and_is_never_said_to_be_over_while_it_is_not(desk):
    for _ in range(100):
        desk.begin("lead_off", "medium")
        desk.wait(5)
        desk.end("lead_off")
        desk.wait(6)
    desk.wait(3000)
    assert desk.calls == [(0, 1, 1), (11, 1, 2), (911, 1, 83), (913, 1, 84)]
    assert desk.times_of("resolved") == [5, 1094 + 120]
    assert desk.manager.alerts() == []


def test_each_loss_of_the_link_is_told_at_once_and_so_is_its_return(desk):
    for _ in range(3):
        desk.begin("link_lost", "medium")
        desk.wait(30)
        desk.end("link_lost")
        desk.wait(70)
    assert desk.calls == [(0, 1, 1), (100, 1, 2), (200, 1, 3)]
    assert desk.times_of("resolved") == [30, 130, 230]


@pytest.mark.parametrize(
    ("kind", "first", "lesser", "worse"),
    [
        ("pause", {"duration_s": 3.4}, {"duration_s": 3.1}, {"duration_s": 7.6}),
        ("bradycardia", {"bpm": 38}, {"bpm": 39}, {"bpm": 31}),
        ("tachycardia", {"bpm": 155}, {"bpm": 152}, {"bpm": 210}),
    ],
)
def test_something_worse_is_a_new_alert_at_once_even_in_a_silence(desk, kind, first, lesser, worse):
    desk.begin(kind, "medium", **first)
    desk.answer(1, minutes=60)
    for evidence in (lesser, worse):
        desk.end(kind)
        desk.wait(60)
        desk.begin(kind, "medium", **evidence)
    assert desk.calls == [(0, 1, 1), (120, 2, 1)]


def test_nothing_hides_behind_an_acknowledged_alert_or_another_wearers(desk):
    desk.begin("lead_off", "medium")
    desk.end("lead_off")
    desk.begin("lead_off", "medium", BO)
    desk.answer(1)
    desk.begin("lead_off", "medium")
    assert desk.calls == [(0, 1, 1), (0, 2, 1), (0, 3, 1)]


def test_acknowledging_an_earlier_occurrence_leaves_the_later_one_owed(desk):
    desk.begin("pause", "medium")
    first = desk.alerts[1]
    desk.begin("pause", "medium")
    desk.answer(first)
    desk.wait(900)
    assert desk.calls == [(0, 1, 1), (900, 1, 2)]


def test_the_end_of_an_older_episode_does_not_clear_a_newer_one(desk):
    desk.wait(100)
    desk.begin("lead_off", "medium")
    desk.apply(Cleared("lead_off", 50_000))
    assert desk.alerts[1].active


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_step_of_the_clock_delays_repeats_and_expires_nothing(desk, step_s):
    desk.begin("vf", "high")
    desk.begin("asystole", "high", BO)
    desk.answer(2)
    desk.begin("lead_off", "medium")
    desk.answer(3, minutes=2.5)
    desk.wait(10)
    desk.step_s = step_s
    desk.wait(145)
    assert desk.calls[3:] == [(60, 1, 1), (120, 2, 1), (120, 1, 1), (150, 3, 1)]
    desk.end("vf")
    assert not desk.alerts[1].active


@pytest.mark.parametrize(("priority", "lasts_s"), [("high", 120), ("medium", 1800)])
def test_an_acknowledgement_expires_only_while_the_condition_goes_on(desk, priority, lasts_s):
    desk.begin("tachycardia", priority)
    assert desk.answer(1).acknowledged_by == "Cy"
    desk.wait(lasts_s)
    assert desk.calls == [(0, 1, 1), (lasts_s, 1, 1)]
    assert (desk.alerts[1].state, desk.alerts[1].acknowledged_by) == ("raised", None)
    desk.answer(1)
    desk.end("tachycardia")
    desk.wait(2 * lasts_s)
    assert (len(desk.calls), desk.alerts[1].state) == (2, "cleared")


def test_a_silence_ends_by_itself_or_on_request_and_has_a_limit(desk):
    desk.begin("vf", "high")
    desk.answer(1, minutes=5)
    desk.wait(310)
    desk.answer(1, minutes=5)
    desk.wait(10)
    desk.answer(1, minutes=0)
    assert desk.calls == [(0, 1, 1), (300, 1, 1), (320, 1, 1)]
    for minutes in (16, -1, float("nan")):
        with pytest.raises(InputError, match="up to 15 minutes"):
            desk.answer(1, minutes=minutes)


@pytest.mark.parametrize("minutes", [None, 10])
def test_losing_the_heart_from_view_is_news_and_no_recovery(desk, minutes):
    desk.begin("vf", "high")
    seen = desk.answer(1, minutes=minutes)
    desk.wait(20)
    desk.apply(OutcomeUnknown("vf", 20_000, "an electrode came off"))
    desk.answer(seen)  # from a page that is out of date
    desk.wait(60)
    assert desk.calls == [(0, 1, 1), (20, 1, 1), (80, 1, 1)]
    assert (desk.alerts[1].state, desk.alerts[1].priority) == ("raised", "high")
    assert "outcome is unknown, because an electrode came off" in desk.alerts[1].message
    assert desk.times_of("resolved") == []


@pytest.mark.parametrize(
    ("kind", "priority", "expected"),
    [("vf", "high", [100, 400]), ("lead_off", "medium", [100, 400]), ("battery_low", "medium", [])],
)
def test_what_escalates(kind, priority, expected):
    desk = Desk(nurse=100_000, doctor=400_000)
    desk.begin(kind, priority)
    desk.wait(1000)
    assert desk.times_of("escalated") == expected


def test_an_answer_stops_the_escalation_until_it_expires():
    desk = Desk(nurse=100_000)
    desk.begin("vf", "high")
    desk.wait(90)
    desk.answer(1)
    desk.wait(300)
    assert desk.times_of("escalated") == [90 + 120 + 100]


def test_episode_after_episode_does_not_put_the_escalation_off():
    desk = Desk(nurse=100_000)
    for _ in range(5):
        desk.begin("vf", "high")
        desk.wait(30)
    assert desk.times_of("escalated") == [100]


def test_a_restart_keeps_every_timer():
    desk = Desk(nurse=100_000)
    for kind in ("vf", "vt", "asystole"):
        desk.begin(kind, "high")
    desk.answer(2)
    desk.answer(3, minutes=1.5)
    desk.wait(30)
    desk.restart()
    desk.wait(90)
    assert desk.calls[3:] == [(60, 1, 1), (90, 3, 1), (120, 2, 1), (120, 1, 1)]
    assert desk.times_of("escalated") == [100]


def test_a_restart_does_not_bring_an_escalation_forward():
    desk = Desk(nurse=100_000)
    desk.begin("vf", "high")
    desk.answer(1)
    desk.wait(130)
    desk.restart()
    desk.wait(100)
    assert desk.times_of("escalated") == [220]


def test_a_finished_episode_that_arrives_late_does_not_quiet_one_that_goes_on():
    desk = Desk(nurse=100_000)
    desk.wait(50)
    desk.begin("vf", "high")
    late = Alert(
        kind="vf", priority="high", category="physiological", message="", time_ms=9, onset_ms=0
    )
    for change in (late, Cleared("vf", 20_000)):
        desk.apply(change)
    desk.wait(100)
    assert desk.calls[2:] == [(110, 1, 1)]
    assert desk.times_of("escalated") == [150]
