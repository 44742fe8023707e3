"""The rules by which a later version keeps a fact."""

import pytest

from tools.compatibility.facts import ANYTHING, EXISTS, Rule, breaks, json_shape


@pytest.mark.parametrize(
    ("rule", "released", "keeping", "breaking"),
    [
        (Rule.EQUALS, 0, 0, 1),
        (Rule.ACCEPTS, ["a", "b"], ["c", "b", "a"], ["a", "c"]),
        (Rule.ACCEPTS, ["a"], [ANYTHING], []),
        (Rule.ACCEPTS, [ANYTHING], [ANYTHING], ["a"]),
        (Rule.REQUIRES, ["a"], [], ["a", "b"]),
        (Rule.ORDER, ["a", "b"], ["a", "b", "c"], ["a", "c", "b"]),
        (Rule.RANGE, [0, 9], [None, 10], [1, 9]),
        (Rule.RANGE, [0, None], [-1, None], [0, 1000]),
        (Rule.TYPES, ["float"], ["int", "null"], ["str"]),
        (Rule.TYPES, ["int"], ["int"], ["float"]),
        (Rule.TYPES, ["int"], ["int", "null"], ["null"]),
        (Rule.TYPES, ["null", "str"], ["null"], ["bool"]),
        (Rule.HOLDS, [{"a": 1}], [{"a": 1, "b": 2}], [{"b": 2}]),
        (Rule.HOLDS, [1, 2], [1, 2], [1]),
        (Rule.HOLDS, [1, 2], [1, 2], [1, 2, 2]),
        (Rule.HOLDS, {"a": [None]}, {"a": [None]}, {"a": [0]}),
    ],
)
def test_each_rule_allows_growth_and_refuses_loss(rule, released, keeping, breaking):
    assert not list(breaks({"x": (rule, released)}, {"x": (rule, keeping), "new": EXISTS}))
    assert list(breaks({"x": (rule, released)}, {"x": (rule, breaking)}))


def test_what_is_gone_is_reported_without_its_parts():
    released = dict.fromkeys(["scan", "scan --json", "scanner"], EXISTS)
    assert list(breaks(released, {})) == ["scan: it is gone", "scanner: it is gone"]


def shape_breaks(released, current):
    return list(breaks(json_shape("run", released), json_shape("run", current)))


def test_other_results_and_other_kinds_of_alert_are_no_break():
    released = {"alerts": [{"kind": "vt", "time_s": 1.5, "evidence": {"bpm": 180}}]}
    current = {"alerts": [{"kind": "af", "time_s": 9.0, "evidence": {"beats": 64}}], "new": 1}
    assert not shape_breaks(released, current)


def test_a_key_that_one_kind_has_lost_is_a_break():
    released = [{"kind": "vt", "evidence": {"bpm": 180}}]
    current = [{"kind": "vt", "evidence": {"rate": 180}}]
    assert shape_breaks(released, current) == ["run $[] of kind vt: it has lost evidence.bpm"]


def test_a_list_that_a_run_no_longer_fills_is_a_break():
    assert shape_breaks({"rqa": [{"ratio": 1.0}]}, {"rqa": []}) == ["run $.rqa[]: it is gone"]
