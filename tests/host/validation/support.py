"""Summaries from the core, their checks, and summaries altered under a valid checksum."""

from dataclasses import replace

import numpy as np

from ecgpatch.core.engine import Core
from ecgpatch.records import LABELS, Beats, Ecg, Summary, decode, summaries, unpack
from ecgpatch.records.signal import SAMPLE_MISSING
from ecgpatch.validation import RecentInputs, check

RQA, SCALING, PD2I = 4, 5, 6

# By record type and name: a field's place in the layout, and the least step that the core's own
# rounding cannot hide.
STEPS = {
    RQA: {
        "recurrence": (9, 1),
        "determinism": (10, 1),
        "laminarity": (11, 1),
        "ratio": (12, 2),
        "entropy": (13, 5),
        "mutual_information": (14, 7),
    },
    PD2I: {"min": (10, 8), "mean": (11, 45), "peak": (12, 16)},
}


def alter(record, name=None, sign=1):
    """Move one value of a summary just past its tolerance. Other records come back unchanged.

    In a scaling summary, one point moves up by a bin.
    """
    raw = unpack(record)
    if raw.type == SCALING:
        start = summaries.SCALING_LAYOUT.size
        fields = list(summaries.HISTOGRAM_LAYOUT.unpack_from(raw.payload, start))
        fullest = fields.index(max(fields[4:]), 4)
        fields[fullest] -= 1
        fields[fullest + 2] += 1
        histogram = summaries.HISTOGRAM_LAYOUT.pack(*fields)
        payload = raw.payload[:start] + histogram + raw.payload[start + len(histogram) :]
    elif raw.type in STEPS:
        layout = summaries.RQA_LAYOUT if raw.type == RQA else summaries.PD2I_LAYOUT
        place, step = STEPS[raw.type][name or next(iter(STEPS[raw.type]))]
        fields = list(layout.unpack(raw.payload))
        fields[place] = (fields[place] + sign * step) % 2**32
        payload = layout.pack(*fields)
    else:
        return record
    return replace(raw, payload=payload).pack()


def records_of_rr(rr_ms, letters=None, settings=None, hour_at_s=0):
    """``letters`` maps the positions of intervals to the labels of the beats that end them."""
    labels = np.zeros(len(rr_ms), np.uint8)
    for position, letter in (letters or {}).items():
        labels[position] = LABELS.index(letter)
    core = Core(settings, rr_input=True)
    core.set_clock(hour_at_s)
    return core.feed_rr(rr_ms, labels) + core.close()


def records_of_ecg(ecg_mv, settings=None):
    core = Core(settings)
    samples_uv = np.nan_to_num(np.rint(1000 * ecg_mv), nan=SAMPLE_MISSING).astype(np.int16)
    return core.feed(samples_uv) + core.close()


class Everything:
    """Gives all that it has for any request, twice over and backwards."""

    def __init__(self, records):
        self.records = [decode(record) for record in reversed(records)] * 2

    def beats(self, first_index, end_index):
        return [record for record in self.records if isinstance(record, Beats)]

    def strip(self, from_ms, to_ms):
        return [record for record in self.records if isinstance(record, Ecg)]


def checked(records):
    """Each summary, with its check as it arrives."""
    inputs, pairs = RecentInputs(), []
    for record in map(decode, records):
        inputs.add(record)
        if isinstance(record, Summary):
            pairs.append((record, check(record, inputs)))
    return pairs


def scaling_summary(time_ms, sinus_bin=10, ectopic_bin=34, ectopic_points=0, r2_ms=25):
    """One with each kind of point in a single bin, and the ectopic ones alone."""
    bins = np.arange(summaries.ALPHA_BINS)
    sinus = tuple((498 - ectopic_points) * (bins == sinus_bin))
    ectopic = tuple(ectopic_points * (bins == ectopic_bin))
    histogram = summaries.AlphaHistogram(935, r2_ms, 0.05, sinus, ectopic, ectopic_points, None)
    return summaries.ScalingSummary(time_ms, 400_000, None, histogram, histogram)
