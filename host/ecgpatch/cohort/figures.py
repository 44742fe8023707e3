"""The report's plots."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import stats
from scipy.cluster import hierarchy

from ecgpatch.arrays import Bools, Floats
from ecgpatch.report import page
from ecgpatch.research.clustering import Clustering
from ecgpatch.research.statistics import roc
from ecgpatch.text import plain

_COLOURS = (page.BLUE, page.RED, page.GREEN, page.PURPLE, page.ORANGE, page.SKY)
_PANELS_ACROSS = 4
_LONGEST_LABEL = 16
_LETTERS_ACROSS_A_PANEL = 20
_MOST_LEAF_LABELS = 80
_FEWEST_FOR_A_BOX = 5


def group_plots(panels: Mapping[str, Mapping[str, Floats]]) -> Figure:
    """For each measure, each group's people as dots over their quartiles."""
    labels = [_label(name) for name in next(iter(panels.values()))]
    crowded = len(labels) * max(map(len, labels)) > _LETTERS_ACROSS_A_PANEL
    figure, grid = _grid(len(panels), 2.6 if crowded else 2.1)
    for axes, (title, groups) in zip(grid, panels.items(), strict=True):
        for place, (values, colour) in enumerate(zip(groups.values(), cycle(_COLOURS))):
            if len(values) >= _FEWEST_FOR_A_BOX:
                grey = {"color": page.GREY}
                axes.boxplot(
                    values, positions=[place], widths=0.6, showfliers=False, showcaps=False,
                    boxprops=grey, whiskerprops=grey, medianprops={"color": "black"},
                )  # fmt: skip
            spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(place + spread, values, "o", color=colour, markersize=3, alpha=0.7)
        axes.set_xticks(
            range(len(groups)), labels,
            rotation=35 if crowded else 0, ha="right" if crowded else "center",
        )  # fmt: skip
        axes.set_xlim(-0.6, len(groups) - 0.4)
        axes.set_title(title, fontsize=9)
    return figure


def roc_plots(panels: Mapping[str, tuple[Floats, Floats]]) -> Figure:
    """For each title, the scores of the cases and of the controls."""
    figure, grid = _grid(len(panels), 2.2)
    for axes, (title, (cases, controls)) in zip(grid, panels.items(), strict=True):
        axes.plot([0, 1], [0, 1], ":", color=page.GREY)
        axes.plot(*roc(cases, controls), color=page.BLUE)
        axes.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1], xlabel="1 - specificity")
        axes.xaxis.label.set_fontsize(9)
        axes.set_title(title, fontsize=9)
    for axes in grid[::_PANELS_ACROSS]:
        axes.set_ylabel("sensitivity", fontsize=9)
    return figure


def survival_plot(curves: Mapping[str, tuple[Floats, Bools]]) -> Figure:
    """For each label, its people's days of follow-up, and whether the outcome ended them."""
    figure = page.new_figure(2.8, page.PAGE_WIDTH_IN * 0.8)
    axes = figure.add_subplot()
    for (label, (days, event)), colour in zip(curves.items(), cycle(_COLOURS)):
        survival = stats.ecdf(stats.CensoredData.right_censored(days, ~event)).sf
        steps = np.append(0, survival.quantiles), np.append(1, survival.probabilities)
        axes.step(*steps, where="post", color=colour, label=f"{label} (n = {len(days)})")
        axes.plot(days[~event], survival.evaluate(days[~event]), "|", color=colour)
    axes.set_ylim(-0.03, 1.03)
    axes.set_xlabel("days of follow-up", fontsize=9)
    axes.set_ylabel("share without the outcome", fontsize=9)
    figure.legend(fontsize=9, loc="outside right upper")
    return figure


def agreement_plots(panels: Mapping[tuple[str, str], tuple[Floats, Floats]]) -> Figure:
    """For each pair of axis names, one person a dot, beside the line of equality."""
    figure, grid = _grid(len(panels), 2.3)
    every = np.concatenate([values for pair in panels.values() for values in pair])
    ends = every.min(), every.max()
    for axes, (names, (x, y)) in zip(grid, panels.items(), strict=True):
        axes.plot(ends, ends, ":", color=page.GREY)
        axes.plot(x, y, "o", color=page.BLUE, markersize=3, alpha=0.7)
        axes.set_xlabel(names[0], fontsize=9)
        axes.set_ylabel(names[1], fontsize=9)
    return figure


def dendrogram(
    clustering: Clustering, names: Sequence[str], groups: Sequence[str], order: Sequence[str]
) -> Figure:
    """``names`` and ``groups`` are each person's; ``order`` gives the groups their colours."""
    figure = page.new_figure(4)
    axes = figure.add_subplot()
    tree = hierarchy.dendrogram(clustering.linkage, no_plot=True)
    for x, y in zip(tree["icoord"], tree["dcoord"], strict=True):
        axes.plot(np.array(x) / 10 - 0.5, y, color=page.GREY, linewidth=1)  # scipy's leaves: 5, 15
    colours = dict(zip(order, cycle(_COLOURS)))
    leaves = hierarchy.leaves_list(clustering.linkage).tolist()
    axes.scatter(
        range(len(leaves)), [0] * len(leaves), 22, [colours[groups[i]] for i in leaves], zorder=3
    )
    cut = float(clustering.linkage[-clustering.count :, 2][:2].mean())
    axes.axhline(cut, linestyle="--", color="black", linewidth=0.8)
    labelled = leaves if len(leaves) <= _MOST_LEAF_LABELS else []
    axes.set_xticks(range(len(labelled)), [_label(names[i]) for i in labelled], rotation=90)
    axes.set_ylabel("mean distance (standard deviations)", fontsize=9)
    dots = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in colours.values()]
    figure.legend(
        dots, [f" {_label(name)}" for name in colours], loc="outside right upper", fontsize=9
    )
    return figure


def _grid(count: int, row_height_in: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _PANELS_ACROSS)
    across = min(count, _PANELS_ACROSS)
    figure = page.new_figure(rows * row_height_in, page.PAGE_WIDTH_IN * across / _PANELS_ACROSS)
    return figure, [figure.add_subplot(rows, across, place + 1) for place in range(count)]


def _label(name: str) -> str:
    """Short, and safe from Matplotlib, which reads text between dollars as mathematics."""
    text = plain(name)
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2 - 1]}…{text[-_LONGEST_LABEL // 2 :]}"
    return text.replace("$", r"\$")
