from types import SimpleNamespace

import pytest

from ecgpatch.alerts.manager import AlertManager
from ecgpatch.alerts.model import Alert, Cleared

ADA, BO = SimpleNamespace(id=1, name="Ada"), SimpleNamespace(id=2, name="Bo")


class Desk:
    """A manager, its clock, and the calls that it made: seconds, id and count."""

    def __init__(self):
        self.now_s = 0
        self.calls = []
        self.alerts = {}
        self.manager = AlertManager(
            [],
            0,
            repeat_ms=60_000,
            quiet_ms=900_000,
            now_ms=lambda: 1000 * self.now_s,
            report=self._note,
        )

    def _note(self, event):
        self.alerts[event.alert.id] = event.alert
        if event.notifies:
            self.calls.append((self.now_s, event.alert.id, event.alert.count))

    def begin(self, kind, priority, owner=ADA):
        times = dict.fromkeys(("time_ms", "onset_ms"), 1000 * self.now_s)
        alert = Alert(kind=kind, priority=priority, category="technical", message="", **times)
        self.manager.apply(owner, alert)

    def end(self, kind):
        self.manager.apply(ADA, Cleared(kind, 1000 * self.now_s))

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self.manager.tick()


@pytest.fixture
def desk():
    return Desk()


def test_a_high_alert_repeats_after_it_is_over_until_it_is_acknowledged(desk):
    desk.begin("vf", "high")
    desk.wait(10)
    desk.end("vf")
    desk.wait(120)
    assert desk.alerts[1].state == "latched"
    desk.manager.acknowledged(1, 1, 130_000)
    desk.wait(300)
    assert desk.calls == [(0, 1, 1), (60, 1, 1), (120, 1, 1)]
    assert desk.alerts[1].state == "cleared"


def test_a_second_vf_is_heard_at_once_and_the_first_is_not_forgotten(desk):
    desk.begin("vf", "high")
    desk.wait(10)
    desk.begin("vf", "high")
    desk.wait(70)
    desk.manager.acknowledged(2, 1, 80_000)
    desk.wait(1)
    assert desk.calls == [(0, 1, 1), (10, 2, 1), (70, 2, 1), (81, 1, 1)]


def test_a_flapping_condition_calls_once_in_each_quiet_period(desk):
    for _ in range(100):
        desk.begin("lead_off", "medium")
        desk.wait(5)
        desk.end("lead_off")
        desk.wait(6)
    desk.wait(3000)
    assert desk.calls == [(0, 1, 1), (900, 1, 82), (1800, 1, 100)]
    assert desk.manager.unacknowledged_ids() == []


def test_nothing_hides_behind_an_acknowledged_alert_or_another_wearers(desk):
    desk.begin("lead_off", "medium")
    desk.end("lead_off")
    desk.begin("lead_off", "medium", BO)
    desk.manager.acknowledged(1, 1, 0)
    desk.begin("lead_off", "medium")
    assert desk.calls == [(0, 1, 1), (0, 2, 1), (0, 3, 1)]


def test_acknowledging_an_earlier_occurrence_leaves_the_later_one_owed(desk):
    desk.begin("pause", "medium")
    desk.begin("pause", "medium")
    desk.manager.acknowledged(1, 1, 0)
    desk.wait(900)
    assert desk.calls == [(0, 1, 1), (900, 1, 2)]


def test_the_end_of_an_older_episode_does_not_clear_a_newer_one(desk):
    desk.wait(100)
    desk.begin("lead_off", "medium")
    desk.manager.apply(ADA, Cleared("lead_off", 50_000))
    assert desk.alerts[1].active


def test_a_clock_that_is_set_back_does_not_silence_an_alarm(desk):
    desk.begin("vf", "high")
    desk.now_s = -3600
    desk.wait(61)
    assert len(desk.calls) == 3
