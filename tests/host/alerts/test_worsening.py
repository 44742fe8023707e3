"""Random lives of two wearers, through the rules and the manager, seen as people see them."""

import random
from dataclasses import dataclass, field

import pytest

from ecgpatch.alerts.rules import Rules
from ecgpatch.records import EpisodeChange
from tests.host.alerts.desk import ADA, BO, Desk

HIGH = ("vf", "vt", "asystole")
BLINDING = ("link_lost", "lead_off")
SIZES = {
    "pause": range(3000, 8000, 100),
    "vt_run": range(3, 30),
    "tachycardia": range(151, 220),
    "bradycardia": range(31, 40),
}


@dataclass
class Life:
    owner: object
    rules: Rules = field(default_factory=Rules)
    onsets_ms: dict = field(default_factory=dict)


def worst_told(desk, owner, kind):
    """The largest size that people have lately been told or have seen, or that still stands."""
    in_mind = {each.id for each in desk.manager.alerts()}
    sizes = [
        event.alert.severity.size
        for second, event in desk.events
        if (event.alert.wearer_id, event.alert.kind) == (owner.id, kind)
        if event.notifies or event.change == "acknowledged"
        if desk.now_s - second <= 900 or event.alert.id in in_mind
    ]
    return max(sizes, default=-float("inf"))


def last_word(desk, owner, kind):
    for _, event in reversed(desk.events):
        about = (event.alert.wearer_id, event.alert.kind) == (owner.id, kind)
        if about and (event.notifies or event.change == "resolved"):
            return event.alert
    return None


def happen(desk, life, kind, draw):
    """Begin or end an episode. Returns its size, if it began and has one."""
    now_ms, size = desk.steady_ms(), draw.choice(SIZES.get(kind, [None]))
    if kind in life.onsets_ms:
        onset_ms = life.onsets_ms.pop(kind)
        record = EpisodeChange(onset_ms, kind, False, now_ms - onset_ms, now_ms - onset_ms, None)
    elif kind == "pause":
        record = EpisodeChange(now_ms - size, kind, True, size, size, None)
    elif kind == "vt_run":
        record = EpisodeChange(now_ms - 1000, kind, True, 1000, 1000, size)
    else:
        life.onsets_ms[kind] = now_ms
        record = EpisodeChange(now_ms, kind, True, None, 0, size)
    if kind != "link_lost":
        for change in life.rules.feed(record):
            desk.apply(change, life.owner)
    elif record.began:
        desk.begin(kind, "medium", life.owner)
    else:
        desk.end(kind, life.owner)
    if size is None or not record.began:
        return None
    return {"pause": size / 1000, "bradycardia": -size}.get(kind, size)


def check_nothing_is_forgotten(desk, life):
    """An emergency or a loss of monitoring is known to go on, or someone has just answered it."""
    for kind in life.onsets_ms.keys() & {*HIGH, *BLINDING}:
        alerts = desk.manager.active(life.owner)
        [alert] = [each for each in alerts if each.kind == kind]
        assert last_word(desk, life.owner, kind).active
        if kind in HIGH:
            answered = ("acknowledged", "silenced")
            [*_, (second, last)] = (
                (second, event)
                for second, event in desk.events
                if event.alert.id == alert.id and (event.notifies or event.change in answered)
            )
            silenced = alert.silenced_until_ms is not None
            assert desk.now_s - second <= (900 if silenced else 120), last


@pytest.mark.parametrize("seed", range(40))
def test_no_worsening_goes_unannounced(seed):
    draw, desk = random.Random(seed), Desk(nurse=90_000)
    lives = [Life(ADA), Life(BO)]
    kinds = draw.sample([*HIGH, *BLINDING, *SIZES], 4)
    desk.wait(10)
    for _ in range(120):
        life, action = draw.choice(lives), draw.random()
        if action < 0.55:
            kind, before = draw.choice(kinds), len(desk.calls)
            size = happen(desk, life, kind, draw)
            assert size is None or worst_told(desk, life.owner, kind) >= size
            assert kind not in life.onsets_ms or kind not in HIGH or len(desk.calls) > before
        elif action < 0.8 and (alerts := desk.manager.alerts()):
            desk.answer(draw.choice(alerts), draw.choice([None, None, 0, 2, 15]))
        elif action < 0.85:
            desk.step_s += draw.choice([-7200, -30, 30, 7200])
        desk.wait(draw.choice([1, 1, 5, 20, 70, 200]))
        for each in lives:
            check_nothing_is_forgotten(desk, each)
