"""Validation catches every wrong value, and allows for rounding and no more."""

from dataclasses import replace

import numpy as np
import pytest

from ecgpatch import synthetic
from ecgpatch.errors import RecordError
from ecgpatch.records import Beats, Ecg, decode, unpack
from ecgpatch.reference.dimension import Estimates
from ecgpatch.validation import RecentInputs, check, pd2i
from tests.host.validation.support import (
    PD2I,
    RQA,
    SCALING,
    STEPS,
    alter,
    records_of_ecg,
    records_of_rr,
)


class Everything:
    """Gives all that it has for any request, twice over and backwards."""

    def __init__(self, records):
        self.records = [decode(record) for record in reversed(records)] * 2

    def beats(self, first_index, end_index):
        return [record for record in self.records if isinstance(record, Beats)]

    def strip(self, from_ms, to_ms):
        return [record for record in self.records if isinstance(record, Ecg)]


@pytest.fixture(scope="module")
def records():
    return records_of_ecg(synthetic.healthy(420).ecg_mv())


@pytest.fixture(scope="module")
def inputs(records):
    return Everything(records)


@pytest.fixture(scope="module")
def first(records):
    """The first record of each type."""
    return {unpack(record).type: record for record in reversed(records)}


@pytest.mark.parametrize("kind", [RQA, SCALING, PD2I])
def test_a_summary_is_verified_until_it_is_altered(kind, first, inputs):
    assert check(decode(first[kind]), inputs).verdict == "verified"
    assert check(decode(alter(first[kind])), inputs).verdict == "mismatched"


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in STEPS for name in STEPS[k]])
def test_each_value_just_past_its_tolerance_is_named(kind, name, sign, first, inputs):
    outcome = check(decode(alter(first[kind], name, sign)), inputs)
    assert outcome.verdict == "mismatched"
    assert outcome.detail.startswith(name.replace("_", " ") + " is ")


@pytest.mark.parametrize(
    ("kind", "name", "step"),
    [(RQA, "recurrence", 9e-5), (RQA, "entropy", 9e-4), (PD2I, "min", 9e-3)],
)
def test_a_value_within_its_tolerance_passes(kind, name, step, first, inputs):
    summary = decode(first[kind])
    moved = replace(summary, **{name: getattr(summary, name) + step})
    assert check(moved, inputs).verdict == "verified"


@pytest.mark.parametrize(
    ("kind", "places"),
    [
        # Not the low bytes of fixed-point values, which lie within tolerance, nor the two limits
        # for PD2i, which are settings that this test is far from.
        (RQA, [0, 7, *range(8, 18), *range(20, 42, 4)]),
        (SCALING, [*range(26), 109, 199, *range(200, 214), 300, 387]),
        (PD2I, [*range(8), 8, 9, *range(14, 22), 23, 27, 31]),
    ],
)
def test_no_changed_byte_is_verified(kind, places, first, inputs):
    raw = unpack(first[kind])
    for place in places:
        payload = bytearray(raw.payload)
        payload[place] = payload[place] - 1 if place == 8 else payload[place] ^ 0x14
        try:
            summary = decode(replace(raw, payload=bytes(payload)).pack())
        except RecordError:
            continue
        assert check(summary, inputs).verdict != "verified", f"byte {place}"


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        (RQA, {"entropy": None}),
        (RQA, {"dim": 0}),
        (RQA, {"radius_uv": None}),
        (SCALING, {"time_ms": 1}),
        (SCALING, {"beats": 0}),
        (PD2I, {"time_ms": 1}),
        (PD2I, {"mean": None}),
        (PD2I, {"beats": 0}),
        (PD2I, {"window_beats": 0}),
        (PD2I, {"min_accepted_percent": 99}),
    ],
)
def test_missing_and_impossible_values_are_mismatches(kind, changes, first, inputs):
    assert check(replace(decode(first[kind]), **changes), inputs).verdict == "mismatched"


@pytest.mark.parametrize(("kind", "lost"), [(RQA, Ecg), (SCALING, Beats), (PD2I, Beats)])
def test_one_lost_record_makes_it_unverifiable(kind, lost, records, first):
    second = [record for record in records if isinstance(decode(record), lost)][1]
    outcome = check(decode(first[kind]), Everything([r for r in records if r is not second]))
    assert outcome.verdict == "unverifiable"
    assert "not arrived" in outcome.detail


@pytest.mark.parametrize(
    ("margin", "accepted", "lowest", "verdict"),
    [
        (0.0005, 199, 5, "verified"),
        (-0.0005, 200, 2, "verified"),
        (0.0005, 200, 5, "mismatched"),
        (0.0005, 199, 2, "mismatched"),
        (0.0005, 200, 3, "mismatched"),
        (0.0005, 198, 5, "mismatched"),
        (0.002, 199, 5, "mismatched"),
        (-0.002, 200, 2, "mismatched"),
    ],
)
def test_only_a_borderline_estimate_may_move_the_minimum(
    margin, accepted, lowest, verdict, first, inputs, monkeypatch
):
    slopes, margins = np.append(np.full(199, 5.0), 2), np.append(np.ones(199), margin)
    monkeypatch.setattr(
        pd2i,
        "estimate",
        lambda *_: Estimates(slopes, margins, np.zeros(200, bool), np.ones(200, bool)),
    )
    summary = replace(
        decode(first[PD2I]),
        estimates=200,
        accepted=accepted / 200,
        min=lowest,
        mean=slopes[:accepted].mean(),
        peak=5,
    )
    assert check(summary, inputs).verdict == verdict


def test_recent_inputs_keep_what_the_longest_test_needs_and_let_go_of_the_rest():
    inputs = RecentInputs()
    for record in map(decode, records_of_rr(np.full(20_000, 800))):
        inputs.add(record)
    assert inputs.beats(0, 10_000) == []
    assert inputs.beats(20_000 - 5120, 20_000)[0].first_index <= 20_000 - 5120
