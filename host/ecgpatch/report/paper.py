"""Episode strips on ECG paper."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgpatch.episode_kinds import EPISODE_KINDS, alert_severity
from ecgpatch.records import FS_HZ
from ecgpatch.report.page import BLUE, PAGE_WIDTH_IN, new_figure
from ecgpatch.result import Episode, Result

_ROW_MS = 7000
"""At 25 mm a second, this fills the width of a printed page."""
_LONGEST_ROW_MS = 11_000
"""A row is drawn smaller to hold up to this much, so that a pause is not split between two."""
_BEFORE_MS, _AFTER_MS = 4000, 10_000
"""Around the onset of an episode that may go on for long."""
_MARGIN_MS = 2000
"""The core keeps this much on each side of a pause or a run."""
_LONGEST_MS = 4 * _LONGEST_ROW_MS
_ENOUGH_MS = 4000
"""A strip must show this much of its episode, or all of a shorter one."""
_PERIOD_MS = 1000 // FS_HZ
_SQUARE_S, _SQUARE_MV = 0.2, 0.5
_SMALL_SQUARES = 5
_HEIGHT_MV = (2, 6)
"""The least and the most; taller ECG is drawn at a smaller gain."""


def strip_span_ms(result: Result, episode: Episode) -> tuple[int, int] | None:
    """What a strip of the episode shows: one stretch of kept ECG. None if too little was kept."""
    onset_ms, over_ms = _shown_from_ms(result, episode), result.end_ms(episode)
    start_ms, end_ms = onset_ms - _BEFORE_MS, onset_ms + _AFTER_MS
    if episode.kind == "asystole":
        end_ms = max(end_ms, over_ms + _MARGIN_MS)
    elif not (EPISODE_KINDS[episode.kind].lasting or episode.merged):
        start_ms, end_ms = onset_ms - _MARGIN_MS, over_ms + _MARGIN_MS
    enough_ms = min(over_ms - onset_ms, _ENOUGH_MS) - _PERIOD_MS
    for first_ms, last_ms in result.evidence_spans_ms(
        start_ms, min(end_ms, start_ms + _LONGEST_MS)
    ):
        if min(last_ms, over_ms) - max(first_ms, onset_ms) >= enough_ms:
            kept = np.flatnonzero(~np.isnan(result.evidence_mv(first_ms, last_ms))).tolist()
            if kept:
                return first_ms + kept[0] * _PERIOD_MS, first_ms + (kept[-1] + 1) * _PERIOD_MS
    return None


def _shown_from_ms(result: Result, episode: Episode) -> int:
    """The onset or, for an extreme rate, the seconds before its worst alarm, whose ECG was kept."""
    alarms = [
        alert
        for alert in (result.alerts if episode.high_ms else ())
        if (alert.kind, alert.onset_ms, alert.priority) == (episode.kind, episode.start_ms, "high")
    ]
    if not alarms:
        return episode.high_ms[0][0] if episode.high_ms else episode.start_ms
    worst = max(alarms, key=lambda a: alert_severity(a.kind, a.priority, a.evidence, 0).size)
    return max(episode.start_ms, worst.time_ms - _AFTER_MS)


def paper_figure(
    result: Result, episode: Episode, span_ms: tuple[int, int]
) -> tuple[Figure, float]:
    """The figure of a span from ``strip_span_ms``, and the millivolts in a large square."""
    ecg_mv = result.evidence_mv(*span_ms)
    low_mv, high_mv = np.nanmin(ecg_mv), np.nanmax(ecg_mv)
    square_mv = _SQUARE_MV * 2 ** max(0, np.ceil(np.log2((high_mv - low_mv) / _HEIGHT_MV[1] or 1)))
    # In large squares from here on, with one to spare above for the labels.
    low = np.floor(low_mv / square_mv)
    high = max(np.ceil(high_mv / square_mv) + 1, low + _HEIGHT_MV[0] / _SQUARE_MV)
    rows = np.array_split(ecg_mv, math.ceil(len(ecg_mv) * _PERIOD_MS / _LONGEST_ROW_MS))
    width = max(_ROW_MS, len(rows[0]) * _PERIOD_MS) / 1000 / _SQUARE_S
    figure = new_figure(len(rows) * (PAGE_WIDTH_IN * (high - low) / width + 0.1))
    grid = figure.subplots(len(rows), squeeze=False)
    start_ms = span_ms[0]
    for axes, row_mv in zip(grid.flat, rows, strict=True):
        end_ms = start_ms + len(row_mv) * _PERIOD_MS
        _rule(axes, len(row_mv) / FS_HZ / _SQUARE_S, low, high)
        axes.set(xlim=(-0.05, width + 0.05), ylim=(low - 0.05, high + 0.05), aspect="equal")
        across = np.arange(len(row_mv)) / FS_HZ / _SQUARE_S
        axes.plot(across, row_mv / square_mv, color="black", linewidth=0.8)
        _mark(axes, result, episode, (start_ms, end_ms), high)
        start_ms = end_ms
    return figure, float(square_mv)


def _rule(axes: Axes, width: float, low: float, high: float) -> None:
    for step, colour in ((1 / _SMALL_SQUARES, "#fbe3e3"), (1, "#eea9a9")):
        axes.vlines(np.arange(0, width + step / 100, step), low, high, colour, linewidth=0.5)
        axes.hlines(np.arange(low, high + step / 2, step), 0, width, colour, linewidth=0.5)
    axes.set_axis_off()


def _mark(
    axes: Axes, result: Result, episode: Episode, row_ms: tuple[int, int], top: float
) -> None:
    start_ms, end_ms = row_ms

    def across(time_ms: int) -> float:
        return (time_ms - start_ms) / 1000 / _SQUARE_S

    beats = result.beats.between(start_ms, end_ms)
    for time_ms, letter in zip(beats.times_ms.tolist(), beats.letters, strict=True):
        axes.text(across(time_ms), top - 0.15, letter, ha="center", va="top", fontsize=8)
    for time_ms, word in ((episode.start_ms, "onset"), (episode.end_ms, "end")):
        if time_ms is not None and start_ms <= time_ms < end_ms:
            axes.vlines(across(time_ms), axes.get_ylim()[0], top - 0.8, BLUE, linewidth=1.2)
            axes.text(
                across(time_ms) + 0.15, axes.get_ylim()[0] + 0.2, word, color=BLUE, fontsize=9
            )
