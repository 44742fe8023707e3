"""The check of an RQA summary."""

import math

from ecgpatch import reference
from ecgpatch.measure_inputs import TIE
from ecgpatch.records import LABELS, RqaSummary
from ecgpatch.records.summaries import STRIP_MS
from ecgpatch.validation.compare import (
    LOG2_ERROR,
    MismatchError,
    expect_between,
    expect_close,
    expect_equal,
    half_step,
)
from ecgpatch.validation.inputs import Inputs, MissingInputError, gather_beats, gather_strip_uv

_NATS_PER_BIT = math.log(2)
# A mean in bits is cut down to Q16, and is then rounded to Q16 in nats.
_MEAN_NATS_ERROR = 2 * half_step(16) * _NATS_PER_BIT + half_step(16)

TOLERANCES = {
    "recurrence": half_step(30),
    "determinism": half_step(30),
    "laminarity": half_step(30),
    "ratio": half_step(14),
    "entropy": 2 * LOG2_ERROR * _NATS_PER_BIT + _MEAN_NATS_ERROR,
    "mutual_information": 4 * LOG2_ERROR * _NATS_PER_BIT + _MEAN_NATS_ERROR,
}

_BEATS_SINCE_STRIP_BEGAN = 128  # at most: it is chosen within 25 s, and beats are 200 ms apart
_BEATS_AFTER_STRIP = 32  # enough to pass the time at which it was chosen
_CHOSEN_WITHIN_MS = 5000  # of the strip's end


def verify(summary: RqaSummary, inputs: Inputs) -> None:
    expect_equal("the duration in ms", summary.duration_ms, STRIP_MS)
    end_ms = summary.time_ms + STRIP_MS
    strip_uv = gather_strip_uv(inputs, summary.time_ms, end_ms)

    # The core rounds the squared radius up to a whole number, which changes no comparison.
    squared = float(strip_uv.var()) * (summary.radius_percent / 100) ** 2
    lowest, highest = math.ceil(squared * (1 - TIE)), math.ceil(squared * (1 + TIE))
    radius_squared = round((summary.radius_uv or 0) ** 2)
    expect_between("the squared radius", radius_squared, lowest, highest)
    expect_equal("the radius", summary.radius_uv, math.sqrt(radius_squared) or None)

    expected = reference.rqa(
        strip_uv,
        summary.dim,
        summary.delay,
        summary.radius_uv,
        min_line=summary.min_line,
        theiler=summary.theiler,
    )
    for name in TOLERANCES:
        value, exact, tolerance = getattr(summary, name), getattr(expected, name), TOLERANCES[name]
        if name == "ratio":  # which is cut down, not rounded, and starts from a rounded determinism
            exact -= half_step(14)
            tolerance += half_step(30) / expected.recurrence
        expect_close(name.replace("_", " "), value, exact, tolerance)
    expect_equal("the reason for a missing value", summary.reason, expected.reason)
    _verify_beats(summary, inputs)


def _verify_beats(summary: RqaSummary, inputs: Inputs) -> None:
    # The beats after `end_index` are read too, so that a wrong index cannot hide one in the strip.
    first_index = max(0, summary.end_index - _BEATS_SINCE_STRIP_BEGAN)
    beats = gather_beats(inputs, first_index, summary.end_index, later=_BEATS_AFTER_STRIP)
    first, end = beats.times_ms.searchsorted([summary.time_ms, summary.end_ms]).tolist()
    after = first_index + end
    if end == len(beats.times_ms) and any(
        record.first_index > after for record in inputs.beats(after, after + _BEATS_AFTER_STRIP)
    ):
        raise MissingInputError(f"beat {after}, which may lie in its strip, has not arrived")
    if first == end:
        raise MismatchError(f"no beat around beat {summary.end_index} lies in its strip")
    if summary.period_s is None:  # the first release counted all that it had found by then
        latest = int(beats.times_ms.searchsorted(summary.end_ms + _CHOSEN_WITHIN_MS))
        expect_between("the end index", summary.end_index, after, first_index + latest)
    else:
        expect_equal("the end index", summary.end_index, after)
    sinus = bool((beats.labels[first:end] == LABELS.index("N")).all())
    expect_equal("the sinus flag", summary.sinus, sinus)
