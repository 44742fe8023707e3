"""The check of a scaling summary."""

import math
from dataclasses import replace

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.measure_inputs import PUBLISHED_R1_MS, PUBLISHED_R2_MS, check_radii
from ecgpatch.records import AlphaHistogram, ScalingSummary
from ecgpatch.records.summaries import ALPHA_BIN_WIDTH, ALPHA_BINS, SCALING_INTERVALS
from ecgpatch.reference import scaling
from ecgpatch.validation.compare import (
    LOG2_ERROR,
    MismatchError,
    expect_close,
    expect_equal,
    half_step,
)
from ecgpatch.validation.inputs import Inputs, gather_beats


def verify(summary: ScalingSummary, inputs: Inputs) -> None:
    beats = gather_beats(inputs, summary.first_index, summary.first_index + summary.beats)
    beats.expect_span(summary.time_ms, summary.duration_ms)
    has_interval = beats.rr_ms[1:] > 0
    rr_ms = beats.rr_ms[1:][has_interval].astype(np.float64)
    expect_equal("the number of intervals", SCALING_INTERVALS, len(rr_ms))
    expect_equal("whether its last beat ends an interval", True, bool(has_interval[-1]))
    ectopic = scaling.ectopic_points(beats.labels, has_interval)

    within_r1 = scaling.neighbours(rr_ms, PUBLISHED_R1_MS)
    for name, r2_ms in ("published", PUBLISHED_R2_MS), ("wide", round(summary.wide.r2_ms)):
        histogram: AlphaHistogram = getattr(summary, name)
        check_radii(PUBLISHED_R1_MS, r2_ms)
        expect_close(f"the {name} r1", histogram.r1_ms, PUBLISHED_R1_MS, half_step(16))
        expect_close(f"the {name} r2", histogram.r2_ms, r2_ms, half_step(16))
        expect_equal(f"the {name} bin width", histogram.bin_width, ALPHA_BIN_WIDTH)

        within_r2 = scaling.neighbours(rr_ms, r2_ms)
        alpha = scaling.alpha_of(within_r1, within_r2, PUBLISHED_R1_MS, r2_ms)
        _verify_counts(f"{name} sinus", histogram.sinus, alpha[~ectopic], r2_ms)
        _verify_counts(f"{name} ectopic", histogram.ectopic, alpha[ectopic], r2_ms)
        lone = np.count_nonzero(within_r2 == 1)
        expect_equal(f"the {name} count of lone points", histogram.lone, lone)

        distance = scaling.delta_alpha(histogram.sinus, histogram.ectopic)
        expect_equal(f"the {name} distance between peaks", histogram.peak_distance, distance)
        if name == "wide":
            distance = replace(histogram, delta_alpha=distance).without_lone_peak().delta_alpha
        expect_equal(f"the {name} delta alpha", histogram.delta_alpha, distance)
    reason = summary.published.reason or summary.wide.reason
    expect_equal("the reason for a missing value", summary.reason, reason)


def alpha_tolerance(alpha: Floats, r2_ms: float) -> Floats:
    """A point this close to the edge of a bin may be counted on either side.

    Alpha is a difference of two logarithms over that of the radii's, and is rounded to Q16.
    """
    run_error = 2 * LOG2_ERROR + math.log2(1 + half_step(16) / r2_ms)
    rise_error = 2 * LOG2_ERROR
    return (rise_error + alpha * run_error) / math.log2(PUBLISHED_R1_MS / r2_ms) + half_step(16)


def _verify_counts(name: str, counts: tuple[int, ...], alpha: Floats, r2_ms: float) -> None:
    expect_equal(f"the number of {name} bins", len(counts), ALPHA_BINS)
    expect_equal(f"the number of {name} points", sum(counts), len(alpha))
    edges = ALPHA_BIN_WIDTH * np.arange(1.0, ALPHA_BINS)
    ranked, below = np.sort(alpha), np.cumsum(counts[:-1])
    fewest = ranked.searchsorted(edges - alpha_tolerance(edges, r2_ms))
    most = ranked.searchsorted(edges + alpha_tolerance(edges, r2_ms))
    for edge in np.flatnonzero((below < fewest) | (below > most)):
        raise MismatchError(
            f"the {name} histogram has {below[edge]} points below {edges[edge]:.2f}, "
            f"but the reference gives {ranked.searchsorted(edges[edge])}"
        )
