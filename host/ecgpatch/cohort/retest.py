"""PD2i tests made again from their beats, so that everyone in a study is tested by one rule."""

from dataclasses import replace

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.core.engine import SETTINGS
from ecgpatch.core.measures import pd2i
from ecgpatch.measure_inputs import PD2I_MIN_INTERVALS
from ecgpatch.records import Pd2iSummary
from ecgpatch.records.signal import normal_intervals
from ecgpatch.records.summaries import PD2I_RULES, TOO_FEW_ACCEPTED, TOO_FEW_INTERVALS
from ecgpatch.result import BeatSeries, Result

_WINDOW_BEATS = SETTINGS["pd2i_window_beats"].default
_MIN_ACCEPTED_PERCENT = SETTINGS["pd2i_min_accepted_percent"].default


def with_all_vectors(result: Result) -> Result:
    """As in the chapter: each vector against all the others of its test, later ones too."""
    return replace(result, pd2i=[_again(result.beats, test, None) for test in result.pd2i])


def with_default_rules(result: Result) -> Result:
    """A store may hold tests of an earlier release, or of a patch with other settings."""
    tests = [
        test if _has_default_rules(test) else _again(result.beats, test, _WINDOW_BEATS)
        for test in result.pd2i
    ]
    return replace(result, pd2i=tests)


def _has_default_rules(test: Pd2iSummary) -> bool:
    made_by = test.rules, test.stationary, test.window_beats, test.min_accepted_percent
    return made_by == (PD2I_RULES, False, _WINDOW_BEATS, _MIN_ACCEPTED_PERCENT)


def _again(beats: BeatSeries, test: Pd2iSummary, window: int | None) -> Pd2iSummary:
    """Only ``reason``, ``min``, ``mean`` and ``peak`` change. A rejected rhythm stays rejected."""
    if test.reason not in (None, TOO_FEW_ACCEPTED):
        return test
    estimates = _estimates(beats, test, window)
    accepted = estimates[np.isfinite(estimates)]
    if not len(accepted) or 100 * len(accepted) < _MIN_ACCEPTED_PERCENT * len(estimates):
        reason = TOO_FEW_ACCEPTED if len(estimates) else TOO_FEW_INTERVALS
        return replace(test, reason=reason, min=None, mean=None, peak=None)
    lowest, mean, peak = (float(of(accepted)) for of in (np.min, np.mean, np.max))
    return replace(test, reason=None, min=lowest, mean=mean, peak=peak)


def _estimates(beats: BeatSeries, test: Pd2iSummary, window: int | None) -> Floats:
    """At the test's normal intervals, where enough others are there to compare with."""
    first, end = beats.times_ms.searchsorted([test.time_ms, test.end_ms + 1])
    start = max(first - (window or 0) - 1, 0)  # The label of the beat before an interval counts.
    normal = normal_intervals(beats.rr_ms[start:end], beats.labels[start:end])
    nn_ms, earlier = beats.rr_ms[start:end][normal], int(normal[: first - start].sum())
    if window:
        return pd2i(nn_ms, window)[max(earlier, PD2I_MIN_INTERVALS - 1) :]
    own_ms = nn_ms[earlier:]
    return pd2i(own_ms) if len(own_ms) >= PD2I_MIN_INTERVALS else np.empty(0)
