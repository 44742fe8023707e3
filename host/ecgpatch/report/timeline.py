"""Figures over the whole span: intervals, PD2i and the RQA measures."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from ecgpatch.arrays import Floats
from ecgpatch.core.measures import pd2i
from ecgpatch.episode_kinds import HIGH_KINDS, SIGNAL_KINDS
from ecgpatch.records import LABELS
from ecgpatch.records.signal import normal_intervals
from ecgpatch.records.summaries import PD2I_LIMIT
from ecgpatch.report.page import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from ecgpatch.result import Result
from ecgpatch.result.digest import LABEL_NAMES, LONG_INTERVAL_MS
from ecgpatch.result.model import joined_ms
from ecgpatch.text import duration, elapsed

_BEAT_STYLES = {"N": (",", BLUE), "S": ("^", GREEN), "V": ("x", RED), "Q": ("+", GREY)}
_FEW_BEATS = 30_000
"""Up to this many, normal beats are drawn as dots; more are single pixels."""
_TICK_STEPS_S = (1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_MOST_TICKS = 8
_DAY_S = 86400
_PD2I_TOP = 12
_RQA_TITLES = {
    "recurrence": "Recurrence",
    "determinism": "Determinism",
    "laminarity": "Laminarity",
    "ratio": "Ratio",
    "entropy": "Entropy (nats)",
    "mutual_information": "Mutual information (nats)",
}


def running_pd2i(result: Result) -> Floats:
    """The estimate at each beat, which the patch sums up but does not send.

    It is made anew from the normal intervals, and is NaN outside the tests that were testable.
    """
    beats = result.beats
    normal = normal_intervals(beats.rr_ms, beats.labels)
    estimates, shown = np.full(len(beats), np.nan), np.full(len(beats), np.nan)
    if result.pd2i:
        estimates[normal] = pd2i(beats.rr_ms[normal], window=result.pd2i[0].window_beats)
    for test in result.pd2i:
        if test.reason is None:
            span = slice(*beats.times_ms.searchsorted([test.time_ms, test.end_ms + 1]))
            shown[span] = estimates[span]
    return shown


def rhythm_figure(result: Result) -> Figure:
    """Intervals above and PD2i below on one time axis, each with its histogram."""
    figure = new_figure(5.4 if result.pd2i else 3)
    rows = figure.subplots(
        1 + bool(result.pd2i), 2, sharey="row", width_ratios=(6, 1), squeeze=False
    )
    _draw_intervals(result, *rows[0])
    if result.pd2i:
        _draw_pd2i(result, *rows[1])
    for axes, histogram in rows:
        _set_time_axis(result, axes, _MOST_TICKS)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8)
        histogram.locator_params(axis="x", nbins=2)
    rows[-1][0].set_xlabel(_time_title(result))
    return figure


def _draw_intervals(result: Result, axes: Axes, histogram: Axes) -> None:
    beats = result.beats
    is_long = beats.rr_ms >= LONG_INTERVAL_MS
    is_plotted = (beats.rr_ms > 0) & ~is_long
    if is_long.any():  # along the top edge: to scale, they would flatten the rest
        axes.plot(
            beats.times_ms[is_long] / 1000,
            np.ones(is_long.sum()),
            "v",
            color="black",
            markersize=4,
            transform=axes.get_xaxis_transform(),
            clip_on=False,
            label=f"{duration(LONG_INTERVAL_MS / 1000)} or more",
        )
    for letter, (marker, colour) in _BEAT_STYLES.items():
        chosen = (beats.labels == LABELS.index(letter)) & is_plotted
        if chosen.any():
            dot = "." if marker == "," else marker
            axes.plot(
                beats.times_ms[chosen] / 1000,
                beats.rr_ms[chosen],
                marker if len(beats) > _FEW_BEATS else dot,
                color=colour,
                markersize=1.8 if letter == "N" else 3.5,
            )
            axes.plot([], [], dot, color=colour, label=LABEL_NAMES[letter])
    _shade(axes, joined_ms(_high_spans_ms(result)), RED, "high alarm")
    lost_ms = [(e.start_ms, result.end_ms(e)) for e in result.episodes if e.kind in SIGNAL_KINDS]
    _shade(axes, joined_ms(lost_ms), GREY, "no usable signal")
    axes.set_ylabel("RR interval (ms)")
    histogram.hist(beats.rr_ms[is_plotted], 50, orientation="horizontal", color=BLUE)
    histogram.set_xlabel("Beats")


def _high_spans_ms(result: Result) -> Iterator[tuple[int, int]]:
    for episode in result.episodes:
        if episode.kind in HIGH_KINDS:
            yield episode.start_ms, result.end_ms(episode)
        for start_ms, end_ms in episode.high_ms:
            yield start_ms, result.end_ms(episode) if end_ms is None else end_ms


def _draw_pd2i(result: Result, axes: Axes, histogram: Axes) -> None:
    estimates = running_pd2i(result)
    marker = "," if len(estimates) > _FEW_BEATS else "."
    axes.plot(result.beats.times_ms / 1000, estimates, marker, color=BLUE, markersize=1.8)
    axes.plot([], [], ".", color=BLUE, label="estimate")
    spans_ms = [(test.time_ms, test.end_ms) for test in result.pd2i]
    starts_s, ends_s = np.transpose(spans_ms) / 1000
    minima = np.array([test.min for test in result.pd2i], np.float64)
    axes.hlines(minima, starts_s, ends_s, ORANGE, linewidth=2.5, label="minimum of a test")
    rejected = [span for span, test in zip(spans_ms, result.pd2i, strict=True) if test.reason]
    _shade(axes, rejected, GREY, "not testable")
    for each in (axes, histogram):
        each.axhline(PD2I_LIMIT, color=RED, linestyle="--", linewidth=1, label=f"{PD2I_LIMIT}")
    axes.set(ylabel="PD2i", ylim=(-0.3, _PD2I_TOP))
    accepted = estimates[~np.isnan(estimates)]
    histogram.hist(accepted, 60, range=(0, _PD2I_TOP), orientation="horizontal", color=BLUE)
    histogram.set(xlabel="Estimates", xlim=(0, None if len(accepted) else 1))


def _shade(axes: Axes, spans_ms: list[tuple[int, int]], colour: str, title: str) -> None:
    if spans_ms:
        axes.broken_barh(
            [(start / 1000, (end - start) / 1000) for start, end in spans_ms],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            color=colour,
            alpha=0.2,
            hatch="//" if colour == GREY else None,
            label=title,
        )


def rqa_trend_figure(result: Result) -> Figure:
    figure = new_figure(3.8)
    times_s = [summary.time_ms / 1000 for summary in result.rqa]
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (name, title) in zip(grid.flat, _RQA_TITLES.items(), strict=True):
        values = np.array([getattr(summary, name) for summary in result.rqa], np.float64)
        axes.plot(times_s, values, ".", color=BLUE, markersize=5, clip_on=False)
        axes.set_title(title, fontsize=10)
        _set_time_axis(result, axes, 3)
    grid[-1][1].set_xlabel(_time_title(result))
    return figure


def _time_title(result: Result) -> str:
    return "Time of day" if result.source.start else "Time from the start (h:mm:ss)"


def _set_time_axis(result: Result, axes: Axes, most_ticks: int) -> None:
    """The axis is in seconds from the start, so it stays even when the clocks change."""
    duration_s = max(result.duration_ms / 1000, 1)
    rough_s = duration_s / most_ticks
    step_s = next((s for s in _TICK_STEPS_S if s >= rough_s), _DAY_S * np.ceil(rough_s / _DAY_S))
    start = result.source.start
    into_day_s = start.hour * 3600 + start.minute * 60 + start.second if start else 0
    layout = "%H:%M:%S" if step_s < 60 else "%H:%M"
    if result.is_dated and duration_s >= _DAY_S:
        layout += "\n%d %b"

    def label(time_s: float, _: int) -> str:
        moment = result.clock(round(time_s * 1000))
        return moment.strftime(layout) if moment else elapsed(time_s)

    axes.set_xlim(0, duration_s)
    axes.xaxis.set_major_locator(MultipleLocator(step_s, -into_day_s % step_s))
    axes.xaxis.set_major_formatter(FuncFormatter(label))
