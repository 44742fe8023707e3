"""Hourly N(alpha) histograms, summed over the day and over Semrád's three six-hour periods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from ecgpatch.records import AlphaHistogram, ScalingSummary
from ecgpatch.reference.scaling import delta_alpha

PERIOD_HOURS = {
    "24h": tuple(range(24)),
    "night": (23, 0, 1, 2, 3, 4),
    "morning": tuple(range(7, 13)),
    "afternoon": tuple(range(15, 21)),
}


@dataclass(frozen=True, slots=True)
class PeriodSum:
    """The sum of ``hours`` hourly summaries."""

    hours: int
    published: AlphaHistogram
    wide: AlphaHistogram


def histogram_sums(summaries: Iterable[ScalingSummary], start: datetime) -> dict[str, PeriodSum]:
    """Sum the summaries by the local clock hour that they lie in, whatever the day.

    ``start`` is the time at which ``time_ms`` is 0, and its time zone sets the clock. A period with
    no summary is left out.
    """
    by_hour = [(_clock_hour(summary, start), summary) for summary in summaries]
    periods = {
        name: [summary for hour, summary in by_hour if hour in hours]
        for name, hours in PERIOD_HOURS.items()
    }
    return {name: sum_summaries(members) for name, members in periods.items() if members}


def sum_summaries(summaries: Sequence[ScalingSummary]) -> PeriodSum:
    """Sum one or more. If the wide radius was changed, only those at the latest one count."""
    r2_ms = max(summaries, key=lambda summary: summary.time_ms).wide.r2_ms
    alike = [summary for summary in summaries if summary.wide.r2_ms == r2_ms]
    return PeriodSum(
        hours=len(alike),
        published=_sum_histograms([summary.published for summary in alike]),
        wide=_sum_histograms([summary.wide for summary in alike]).without_lone_peak(),
    )


def _sum_histograms(histograms: Sequence[AlphaHistogram]) -> AlphaHistogram:
    sinus = np.sum([histogram.sinus for histogram in histograms], axis=0)
    ectopic = np.sum([histogram.ectopic for histogram in histograms], axis=0)
    distance = delta_alpha(sinus, ectopic)
    return replace(
        histograms[0],
        sinus=tuple(sinus.tolist()),
        ectopic=tuple(ectopic.tolist()),
        lone=sum(histogram.lone for histogram in histograms),
        delta_alpha=distance,
        peak_distance=distance,
    )


def _clock_hour(summary: ScalingSummary, start: datetime) -> int:
    # A summary starts on the hour, where a slight error in the clock would misplace it.
    return clock_at(start, summary.time_ms + summary.duration_ms / 2).hour


def clock_at(start: datetime, time_ms: float) -> datetime:
    """The wall clock that long after ``start``."""
    elapsed = timedelta(milliseconds=time_ms)
    if start.tzinfo is None:
        return start + elapsed
    # Adding in the zone itself would move the wall clock, and miss a daylight-saving change.
    return (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo)
