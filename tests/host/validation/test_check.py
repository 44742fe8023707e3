"""Validation catches every wrong value, and allows for rounding and no more."""

from dataclasses import replace

import numpy as np
import pytest

import ecgpatch
from ecgpatch import synthetic
from ecgpatch.core.engine import complete_settings
from ecgpatch.records import Beats, Ecg, Pd2iSummary, RqaSummary, decode, unpack
from ecgpatch.reference.dimension import Estimates
from ecgpatch.validation import RecentInputs, check, pd2i
from tests.host.reference import series
from tests.host.validation.support import (
    PD2I,
    RQA,
    SCALING,
    STEPS,
    Everything,
    alter,
    records_of_ecg,
    records_of_rr,
)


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


def test_a_minimum_cannot_be_moved_across_the_published_limit():
    rr_ms = series.torus(700, step=0.3)
    for share in np.linspace(0, 1, 400):  # of the torus in a sine, until the minimum is just above
        mixed = (1 - share) * series.sine(700) + share * rr_ms
        if 1.402 < np.nanmin(ecgpatch.pd2i(np.rint(mixed), 1024)) < 1.409:
            break
    records = records_of_rr(np.rint(mixed))
    (test,) = (record for record in map(decode, records) if isinstance(record, Pd2iSummary))
    assert 1.402 < test.min < 1.409
    assert check(test, Everything(records)).verdict == "verified"
    assert check(replace(test, min=1.4), Everything(records)).verdict == "mismatched"


@pytest.mark.parametrize("period_s", [300, None], ids=["today", "first release"])
def test_a_wrong_end_index_cannot_hide_an_ectopic_beat(period_s):
    times_s = np.arange(0.5, 30, 0.8)
    times_s[28] -= 0.28
    labels = ["V" if beat in {12, 28} else "N" for beat in range(len(times_s))]
    times_s[12] -= 0.28
    records = records_of_ecg(synthetic.ecg_from_beats(times_s, labels, 30.1))
    (strip,) = (record for record in map(decode, records) if isinstance(record, RqaSummary))
    strip, inputs = replace(strip, period_s=period_s), Everything(records)
    assert (strip.sinus, check(strip, inputs).verdict) == (False, "verified")
    for end_index in range(len(times_s)):
        forged = replace(strip, sinus=True, end_index=end_index)
        assert check(forged, inputs).verdict == "mismatched"


def test_a_strip_is_unverifiable_if_the_beats_after_its_end_index_are_lost(records):
    _, strip = (record for record in map(decode, records) if isinstance(record, RqaSummary))
    beats = [record for record in map(decode, records) if isinstance(record, Beats)]
    lost = next(r for r in beats if r.first_index + len(r.rr_ms) > strip.end_index)
    inputs = Everything([r for r in records if decode(r).time_ms != lost.time_ms])
    assert lost.time_ms < strip.end_ms
    assert check(replace(strip, end_index=lost.first_index), inputs).verdict == "unverifiable"


def test_a_strip_needs_no_beats_beyond_the_first_after_it(records):
    _, strip = (record for record in map(decode, records) if isinstance(record, RqaSummary))
    beats = [record for record in map(decode, records) if isinstance(record, Beats)]
    inputs = Everything([record for record in records if not isinstance(decode(record), Beats)])
    for record in beats:  # a record for each beat, but for one
        for at, time_ms in enumerate(record.times_ms.tolist()):
            one = {"rr_ms": record.rr_ms[at : at + 1], "labels": record.labels[at : at + 1]}
            if (index := record.first_index + at) != strip.end_index + 1:
                inputs.records.append(replace(record, time_ms=time_ms, first_index=index, **one))
    assert check(strip, inputs).verdict == "verified"


@pytest.mark.parametrize("first_release", [False, True])
@pytest.mark.parametrize("made_at", [{"pd2i_test_beats": 512}, {"pd2i_test_s": 700}])
def test_a_test_of_another_length_cannot_claim_the_settings_that_were_set(made_at, first_release):
    # A constant rhythm has no estimate, by either revision of the rules.
    records = records_of_rr(np.full(1000, 800), settings=made_at)
    raw = next(raw for raw in map(unpack, records) if raw.type == PD2I)
    if first_release:
        test = decode(replace(raw, payload=raw.payload[:34]).pack())
    else:
        test = replace(decode(raw.pack()), test_beats=1024, test_s=600)
    outcome = check(test, Everything(records), complete_settings(None))
    assert outcome.verdict == "mismatched"
    assert outcome.detail.startswith(f"the number of beats is {test.beats}, but")


def test_a_window_cannot_be_stretched_over_a_gap_after_it():
    records = records_of_rr(np.append(np.full(500, 800), [-5000, 800]))
    (hour,) = (decode(record) for record in records if unpack(record).type == SCALING)
    assert check(hour, Everything(records)).verdict == "verified"
    stretched = replace(hour, beats=hour.beats + 1, duration_ms=hour.duration_ms + 5000)
    assert check(stretched, Everything(records)).verdict == "mismatched"


@pytest.mark.parametrize(
    ("kind", "name"), [(RQA, "rqa_dim"), (SCALING, "scaling_wide_r2_ms"), (PD2I, "pd2i_stationary")]
)
def test_a_right_summary_at_other_settings_is_a_mismatch(kind, name, first, inputs):
    summary = decode(first[kind])
    value = summary.settings[name]
    outcome = check(summary, inputs, {name: value + 1})
    assert outcome.verdict == "mismatched"
    assert outcome.detail == f"it was made with {name} at {value}, but {value + 1} was set"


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
        (PD2I, {"test_beats": 0}),
        (PD2I, {"test_s": 0}),
        (PD2I, {"window_beats": 4096}),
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
        lambda *_: Estimates(
            slopes, margins, np.zeros(200, bool), np.ones(200, bool), *np.full((2, 200), 100.0)
        ),
    )
    summary = replace(
        decode(first[PD2I]),
        estimates=200,
        accepted=accepted / 200,
        min=lowest,
        mean=slopes[:accepted].mean(),
        peak=5,
        stationary_estimates=accepted,
    )
    assert check(summary, inputs).verdict == verdict


def test_recent_inputs_keep_what_the_longest_test_needs_and_let_go_of_the_rest():
    inputs = RecentInputs()
    for record in map(decode, records_of_rr(np.full(20_000, 800))):
        inputs.add(record)
    assert inputs.beats(0, 10_000) == []
    assert inputs.beats(20_000 - 5120, 20_000)[0].first_index <= 20_000 - 5120
