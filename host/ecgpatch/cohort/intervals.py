"""The columns that come from beats alone: Semrád's and Skinner's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ecgpatch.arrays import Floats, Ints, Labels
from ecgpatch.cohort.catalogue import Paper
from ecgpatch.cohort.job import Measured
from ecgpatch.periods import PERIOD_HOURS, PeriodSum, histogram_sums, sum_summaries
from ecgpatch.records import LABELS, AlphaHistogram, Pd2iSummary
from ecgpatch.records.signal import normal_intervals
from ecgpatch.records.summaries import (
    ALPHA_BIN_WIDTH,
    FREQUENT_ECTOPY,
    IRREGULAR,
    PEAK_POINTS,
    SCALING_INTERVALS,
)
from ecgpatch.reference.scaling import alpha_histogram, delta_alpha, ectopic_points
from ecgpatch.research import classical, variability
from ecgpatch.research.determinism import pd2i_surrogate_test
from ecgpatch.result import BeatSeries, Result

_T = TypeVar("_T")

_DAY_MS = 24 * 3600 * 1000
_MOST_HRV_WINDOWS = 24
_NN_RANGE_MS = (250, 3000)  # 240 to 20 beats a minute.


def ectopic_share(labels: Labels) -> float | None:
    ectopic = np.isin(labels, [LABELS.index("S"), LABELS.index("V")])
    return float(ectopic.mean()) if len(labels) else None


def spread(items: Sequence[_T], most: int) -> list[_T]:
    """At most so many, evenly spaced."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def add_scaling(measured: Measured, result: Result) -> None:
    """Delta alpha from 500 beats an hour, over the first day and each whole 6 h period of it."""
    hours = [hour for hour in result.scaling if hour.time_ms < result.scaling[0].time_ms + _DAY_MS]
    if not hours:
        measured.reasons[Paper.SEMRAD] = f"fewer than {SCALING_INTERVALS} intervals"
        return
    day = sum_summaries(hours)
    for ending, histogram in _by_radii(day).items():
        measured.add({f"delta_alpha{ending}": histogram.delta_alpha})
        measured.add({f"sinus_alpha{ending}": _peak(histogram.sinus)})
        measured.add({f"lone_share{ending}": histogram.lone_share})
    measured.add({"delta_mean_alpha_wide": day.wide.delta_mean_alpha})
    if day.published.delta_alpha is None:
        measured.reasons[Paper.SEMRAD] = "too few ectopic or sinus beats for two peaks"
    elif day.wide.reason:
        measured.reasons[Paper.SEMRAD] = day.wide.reason
    periods = histogram_sums(hours, result.source.start) if result.source.start else {}
    for name, period in periods.items():
        if name != "24h" and period.hours >= len(PERIOD_HOURS[name]):
            for ending, histogram in _by_radii(period).items():
                measured.add({f"delta_alpha{ending}_{name}": histogram.delta_alpha})


def add_classical_scaling(measured: Measured, result: Result) -> None:
    """Delta alpha from every beat of the first day, at the radii of its hourly summaries."""
    if not result.scaling:
        return
    count = int(np.searchsorted(result.beats.times_ms, result.scaling[0].time_ms + _DAY_MS))
    rr_ms, labels = result.beats.rr_ms[1:count], result.beats.labels[:count]
    if np.count_nonzero(rr_ms) < SCALING_INTERVALS:
        return
    ectopic = ectopic_points(labels, rr_ms > 0)
    published, wide = result.scaling[0].published, result.scaling[0].wide
    radii_ms = published.r1_ms, published.r2_ms, wide.r2_ms
    outer, *inner = classical.neighbours(rr_ms[rr_ms > 0].astype(np.float64), radii_ms)
    for ending, counts, r2_ms in zip(("", "_wide"), inner, radii_ms[1:], strict=True):
        alpha = classical.alpha(outer, counts, published.r1_ms, r2_ms)
        sinus, others = alpha_histogram(alpha, ectopic)
        lone = alpha_histogram(alpha[counts == 1], ectopic[counts == 1])
        if not (ending == "_wide" and any(map(_peaks_in_lone_points, (sinus, others), lone))):
            measured.add({f"delta_alpha{ending}_classical": delta_alpha(sinus, others)})
        measured.add({f"sinus_alpha{ending}_classical": _peak(sinus)})


def add_pd2i(measured: Measured, result: Result) -> None:
    """The medians over the tests that the core accepted."""
    tests = [test for test in result.pd2i if test.reason is None]
    measured.add({"pd2i_tests": len(tests), "pd2i_rejected": len(result.pd2i) - len(tests)})
    measured.add_medians(
        [{"pd2i_min": test.min, "pd2i_mean": test.mean, "pd2i_peak": test.peak} for test in tests]
    )
    if not result.pd2i:
        measured.reasons[Paper.SKINNER] = "too few beats for a test"
    elif not tests:
        ((commonest, _),) = Counter(test.reason for test in result.pd2i).most_common(1)
        measured.reasons[Paper.SKINNER] = f"every test rejected ({commonest})"


def add_pd2i_surrogates(measured: Measured, result: Result, seed: int) -> None:
    """On the first accepted test."""
    if test := next((test for test in result.pd2i if test.reason is None), None):
        outcome = pd2i_surrogate_test(_nn_ms(result.beats, test), seed=seed)
        measured.add({"pd2i_surrogate_mean": outcome.surrogate_mean, "pd2i_surrogate_p": outcome.p})
        measured.add({"pd2i_surrogate_own_mean": outcome.mean})


def add_hrv(measured: Measured, result: Result) -> None:
    """The medians over the beats of the PD2i tests that were in sinus rhythm."""
    in_sinus = [test for test in result.pd2i if test.reason not in (IRREGULAR, FREQUENT_ECTOPY)]
    windows = [_nn_ms(result.beats, test) for test in spread(in_sinus, _MOST_HRV_WINDOWS)]
    measured.add_medians(
        [asdict(variability.hrv(nn)) for nn in windows if len(nn) >= variability.MIN_INTERVALS]
    )


def _peak(counts: ArrayLike) -> float | None:
    """The middle of the fullest bin."""
    return (
        (int(np.argmax(counts)) + 0.5) * ALPHA_BIN_WIDTH if np.sum(counts) >= PEAK_POINTS else None
    )


def _peaks_in_lone_points(counts: Ints, lone_counts: Ints) -> bool:
    """Whether most of the fullest bin is lone points, whose alpha says nothing of the rhythm."""
    peak = int(counts.argmax())
    return peak < len(lone_counts) and bool(2 * lone_counts[peak] > counts[peak])


def _by_radii(period: PeriodSum) -> dict[str, AlphaHistogram]:
    return {"": period.published, "_wide": period.wide}


def _nn_ms(beats: BeatSeries, test: Pd2iSummary) -> Floats:
    """The intervals between two sinus beats, joined up."""
    inside = beats.between(test.time_ms, test.end_ms + 1)
    rr_ms = inside.rr_ms[normal_intervals(inside.rr_ms, inside.labels)]
    plausible = (rr_ms >= _NN_RANGE_MS[0]) & (rr_ms <= _NN_RANGE_MS[1])
    return np.asarray(rr_ms[plausible], np.float64)
