"""No field of any summary can be altered, beyond rounding, and still be verified."""

import struct
from dataclasses import fields, is_dataclass, replace
from itertools import product

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from ecgpatch import reference, synthetic
from ecgpatch.core.engine import SETTINGS
from ecgpatch.errors import RecordError
from ecgpatch.records import decode, summaries, unpack
from ecgpatch.reference.dimension import estimate
from ecgpatch.validation import check
from ecgpatch.validation.pd2i import borderline, slope_tolerance
from tests.host.reference import series
from tests.host.validation.support import (
    PD2I,
    RQA,
    SCALING,
    STEPS,
    Everything,
    records_of_ecg,
    records_of_rr,
)

DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}
NEAR_AN_EDGE = 3e-5
seeds = st.integers(0, 2**32)


def chosen(*names):
    ranges = {name: st.integers(SETTINGS[name].minimum, SETTINGS[name].maximum) for name in names}
    return st.fixed_dictionaries({}, optional=ranges)


class Trial:
    """The first summary of one kind among some records, which must be verified as it stands."""

    def __init__(self, kind, records, changed):
        self.raw = next(raw for raw in map(unpack, records) if raw.type == kind)
        self.summary = decode(self.raw.pack())
        self.inputs, self.settings = Everything(records), DEFAULTS | changed
        assert self.is_verified(self.summary)

    def is_verified(self, summary):
        return check(summary, self.inputs, self.settings).verdict == "verified"

    def passes_with(self, layout, steps, offset=0):
        """Whether it is still verified when the fields at these places move by these steps."""
        values = list(layout.unpack_from(self.raw.payload, offset))
        for place, step in steps.items():
            values[place] += step
        if any(values[place] < 0 <= values[place] - step for place, step in steps.items()):
            return False  # an unsigned field cannot say that
        payload = bytearray(self.raw.payload)
        try:
            layout.pack_into(payload, offset, *values)
            return self.is_verified(decode(replace(self.raw, payload=bytes(payload)).pack()))
        except (RecordError, struct.error):
            return False

    def survivors(self, layout, least=None, offset=0):
        """The places and signs at which a step of 1, or of ``least``, goes unnoticed."""
        places = range(len(layout.unpack_from(self.raw.payload, offset)))
        return [
            (place, sign)
            for place, sign in product(places, (1, -1))
            if self.passes_with(layout, {place: sign * (least or {}).get(place, 1)}, offset)
        ]


@settings(max_examples=5)
@given(seeds, chosen(*(name for name in SETTINGS if name.startswith("rqa_"))))
def test_rqa(seed, changed):
    trial = Trial(RQA, records_of_ecg(synthetic.healthy(30, seed=seed).ecg_mv(), changed), changed)
    assert trial.survivors(summaries.RQA_LAYOUT, dict(STEPS[RQA].values())) == []


@settings(max_examples=3)
@given(seeds, st.integers(0, 40), chosen("scaling_wide_r2_ms"))
def test_scaling(seed, ectopic_beats, changed):
    rr_ms = np.rint(synthetic.sinus_rr_ms(510, seed=seed))
    positions = np.random.default_rng(seed).choice(500, ectopic_beats, replace=False)
    rr_ms[positions] -= 250
    trial = Trial(SCALING, records_of_rr(rr_ms, dict.fromkeys(positions, "V"), changed), changed)
    assert trial.survivors(summaries.SCALING_LAYOUT) == []
    layout = summaries.HISTOGRAM_LAYOUT
    for number, histogram in enumerate([trial.summary.published, trial.summary.wide]):
        offset = summaries.SCALING_LAYOUT.size + number * layout.size
        alpha = reference.scaling_index(rr_ms[:500], r2_ms=histogram.r2_ms)
        assert trial.survivors(layout, offset=offset) == []
        # One point moves: to the other kind, or to the next bin.
        for place, on in product(range(4, 2 + 2 * summaries.ALPHA_BINS), (1, 2)):
            edge = (place // 2 - 1) * histogram.bin_width
            if on == 1 or abs(alpha - edge).min() > NEAR_AN_EDGE:
                assert not trial.passes_with(layout, {place: -1, place + on: 1}, offset)


RHYTHMS = {
    "sinus": lambda seed: synthetic.sinus_rr_ms(420, seed=seed),
    "torus": lambda seed: series.torus(420, 0.3 + seed % 100 / 200),
    "slowing": lambda seed: synthetic.sinus_rr_ms(420, seed=seed) / 6 + np.linspace(400, 900, 420),
    "cycle": lambda seed: np.resize(np.random.default_rng(seed).uniform(770, 830, 7), 420),
    "irregular": lambda seed: np.random.default_rng(seed).uniform(450, 1100, 420),
}


@pytest.mark.parametrize("rhythm", RHYTHMS)
@settings(max_examples=4, suppress_health_check=[HealthCheck.filter_too_much])
@given(seeds, chosen(*(name for name in SETTINGS if name.startswith("pd2i_"))))
def test_pd2i(rhythm, seed, changed):
    rr_ms = np.rint(RHYTHMS[rhythm](seed))
    last = np.arange(255, len(rr_ms))
    estimates = estimate(rr_ms, last, 0 * last, last + 1)
    assert borderline(estimates).max() < 0.01
    assume((abs(estimates.margin) > borderline(estimates)).all())
    assume(not (abs(estimates.slope - summaries.PD2I_LIMIT) <= slope_tolerance(estimates)).any())
    trial = Trial(PD2I, records_of_rr(rr_ms, settings=changed), changed)
    least = {}
    if trial.summary.reason is None:
        values = reference.pd2i(rr_ms, 1024, stationary=trial.summary.stationary)
        exact = {"min": np.nanmin(values), "mean": np.nanmean(values), "peak": np.nanmax(values)}
        for name, value in exact.items():
            # The bound that docs/methods.md gives, counted from where the core's value lies.
            bound = 0.00037 + 0.00014 * (1 + value) + abs(getattr(trial.summary, name) - value)
            least[STEPS[PD2I][name][0]] = int(bound * 2**12) + 1
    assert trial.survivors(summaries.PD2I_LAYOUT, least) == []


def altered(value):
    """Copies of a decoded summary, or of a part of one, that each differ in one attribute."""
    if is_dataclass(value):
        for field in fields(value):
            for other in altered(getattr(value, field.name)):
                yield replace(value, **{field.name: other})
    elif isinstance(value, tuple):
        yield from (value[:-1], (value[0] + 1, *value[1:]))
    elif isinstance(value, bool):
        yield not value
    elif value is None or isinstance(value, str):
        yield 1 if value is None else None
    else:
        yield value + (1 if isinstance(value, int) else 0.05)


@pytest.mark.parametrize("kind", [RQA, SCALING, PD2I])
def test_nor_can_any_attribute_of_a_decoded_summary(kind):
    trial = Trial(kind, records_of_ecg(synthetic.healthy(420).ecg_mv()), {})
    assert [summary for summary in altered(trial.summary) if trial.is_verified(summary)] == []
