import numpy as np

from ecgpatch.cohort import figures
from ecgpatch.report import page
from ecgpatch.research.clustering import Clustering

NAMES = [r"$\nosuch$", "_hidden", "a name that is much too long"]
LOW, HIGH = np.arange(6.0), np.arange(6.0) + 3


def test_groups_of_any_name_and_size_are_drawn():
    figure = figures.group_plots({"SDNN": dict(zip(NAMES, [LOW, HIGH[:1], LOW[:0]], strict=True))})
    assert page.embed(figure).startswith("data:image/png")
    labels = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert labels == [r"\$\nosuch\$", "_hidden", "a name …too long"]


def test_the_dendrogram_names_its_leaves_in_order_and_cuts_between_the_clusters():
    clustering = Clustering(np.array([[0.0], [9], [1]]), np.array([True, False, False]))
    figure = figures.dendrogram(clustering, ["near", "far", "next"], NAMES, NAMES)
    page.embed(figure)
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["far", "near", "next"]
    assert len(figure.legends[0].get_texts()) == 3
    lower, upper = clustering.linkage[:, 2]
    assert lower < axes.lines[-1].get_ydata()[0] < upper


def test_the_survival_curve_is_kaplan_and_meier_s():
    figure = figures.survival_plot({"positive": (np.arange(1.0, 5), np.array([1, 0, 1, 0], bool))})
    curve, ticks = figure.axes[0].lines
    assert np.allclose(curve.get_data(), [[0, 1, 2, 3, 4], [1, 0.75, 0.75, 0.375, 0.375]])
    assert np.allclose(ticks.get_data(), [[2, 4], [0.75, 0.375]])
    assert page.embed(figure).startswith("data:image/png")


def test_roc_and_agreement_plots_show_their_values():
    false, true = figures.roc_plots({"k": (HIGH, LOW)}).axes[0].lines[-1].get_data()
    assert np.isclose(np.trapezoid(true, false), 0.875)
    x, y = figures.agreement_plots({("fast", "night"): (LOW, HIGH)}).axes[0].lines[-1].get_data()
    assert (y - x == 3).all()


def test_the_legend_does_not_cover_a_survival_curve():
    figure = figures.survival_plot({"positive": (np.array([1.0, 9]), np.array([True, True]))})
    figure.draw_without_rendering()
    [legend], [axes] = figure.legends, figure.axes
    assert not legend.get_window_extent().overlaps(axes.get_window_extent())
