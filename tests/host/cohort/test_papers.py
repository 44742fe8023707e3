"""Each paper's own statistics, on people whose measures are given."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from ecgpatch.cohort import figures, papers
from ecgpatch.cohort.blocks import Table
from ecgpatch.cohort.job import Measured
from ecgpatch.cohort.options import StudyOptions
from ecgpatch.cohort.roster import Entry
from ecgpatch.cohort.study import Run, Study
from ecgpatch.recordings import ReadOptions
from ecgpatch.research.clustering import MEASURES
from ecgpatch.research.regression import cox, logistic


@pytest.fixture(autouse=True)
def _with_blank_figures(monkeypatch):
    for name in ("group_plots", "roc_plots", "dendrogram"):
        monkeypatch.setattr(figures, name, lambda *_: Figure((0.1, 0.1)))


def file(person, values, group="patients", outcome=None, days=None):
    entry = Entry(Path(), str(person), group, outcome, ReadOptions(), None, follow_up_days=days)
    return entry, Measured(values)


def section(author, files, controls=None):
    study = Study(Run(files, 0, []), StudyOptions(controls=controls))
    return next(one for one in papers.sections(study) if one.title.startswith(author))


def table(section, title):
    return next(b for b in section.blocks if isinstance(b, Table) and b.title == title)


def test_durin_s_own_result_is_an_infinite_odds_ratio_with_a_lower_bound():
    rng = np.random.default_rng(0)
    people = [("controls", None)] * 25 + [("eps", False)] * 12 + [("eps", True)] * 13
    files = [
        file(i, dict(zip(MEASURES, rng.normal(9 * bool(ill), 1, 6), strict=True)), group, ill)
        for i, (group, ill) in enumerate(people)
    ]
    durin = section("Durin", files, "controls")
    low = logistic(np.arange(25) < 13, np.arange(25) < 13).ratio.low
    assert f"positive test: infinite (at least {low:.0f}), p < 0.001." in durin.finding
    regression = table(durin, "Logistic regression")
    assert [row[1] for row in regression.rows] == ["25, 13"] * 7
    assert "parts the outcomes" in regression.note
    assert "azard" not in durin.finding


def followed():
    rng = np.random.default_rng(1)
    minimum = rng.uniform(0.8, 2, 40).round(2)
    days = rng.exponential(np.where(minimum <= 1.4, 200, 900)).round()
    return minimum, np.minimum(days, 700), days < 700


def test_a_hazard_ratio_counts_each_followed_person_once():
    minimum, days, event = followed()
    files = [
        file(i, {"pd2i_min": minimum[i]}, outcome=bool(event[i]), days=days[i]) for i in range(40)
    ]
    files += [files[0]] * 5
    files.append(file("untimed", {"pd2i_min": 1}, outcome=True))
    files.append(file("unknown outcome", {"pd2i_min": 1}, days=3))
    files.append(file("untested", {"sdnn_ms": 30}, outcome=True, days=3))
    skinner, expected = section("Skinner", files), cox(minimum <= 1.4, days, event).ratio
    assert expected.low > 1
    assert f"Hazard ratio of a positive test: {expected:.3g}" in skinner.finding
    ratios = table(skinner, "Cox regression")
    assert [row[1] for row in ratios.rows] == [f"40, {event.sum()}"] * 2 + ["1, 1"]
    assert "no follow-up time: 1." in ratios.note
    assert "None for SDNN (ms): it needs 5 people with the outcome." in ratios.note


def test_being_a_patient_does_not_stand_in_for_a_timed_outcome():
    minimum, days, _ = followed()
    groups = ["controls", "patients"] * 20
    files = [file(i, {"pd2i_min": minimum[i]}, groups[i], days=days[i]) for i in range(40)]
    assert "nobody has both" in section("Skinner", files, "controls").finding


def test_too_few_events_give_a_reason():
    files = [file(i, {"pd2i_min": 1 + i / 10}, outcome=i < 3, days=i) for i in range(12)]
    files.append(file("untimed", {"pd2i_min": 1}, outcome=True))
    finding = section("Skinner", files).finding
    assert "No hazard ratio for that test (n = 12): it needs 5 people" in finding


def test_outcomes_without_follow_up_times_name_the_column():
    files = [file(i, {"pd2i_min": 1 + i / 10}, outcome=i < 6) for i in range(12)]
    assert any("follow_up_days" in str(block) for block in section("Skinner", files).blocks)


def test_jagric_s_finding_says_how_many_have_a_k():
    k = {"vf_k": 1.2, "vf_k_standard_error": 0.2, "vf_k_intercept": 0}
    files = [file(i, {"vf_k_pairs": 60} | (k if i < 2 else {})) for i in range(7)]
    files.append(file("no VF", {}))
    assert section("Jagrič", files).finding.startswith("People with a k: 2 of the 7 whose VF")


def test_gonzalez_s_finding_is_the_bootstrap_of_the_difference():
    spread = np.linspace(-0.3, 0.3, 12)
    files = [
        file((site, i), {"vf_dominant_hz": 5 + spread[i], "vf_kurtosis": level + spread[i]}, site)
        for site, level in (("anterior", 3.3), ("inferior", 2.7))
        for i in range(12)
    ]
    gonzalez = section("González", files)
    assert gonzalez.finding.startswith("These differ by group: Kurtosis, -0.60 (-0.")
    assert "in “inferior” against “anterior” (2 bootstrap tests" in gonzalez.finding
    assert table(gonzalez, "By group").rows[0][-2:] == ("1.000", "1.000")
    assert "wider spread, p is too low" in table(gonzalez, "By group").note
