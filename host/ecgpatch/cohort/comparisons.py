"""The tables that every paper's study shares: by group, by outcome, and of yes-or-no tests."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.cohort import figures
from ecgpatch.cohort.blocks import Block, Picture, Table
from ecgpatch.cohort.catalogue import Measure, Paper
from ecgpatch.cohort.people import Person, column
from ecgpatch.cohort.study import Study
from ecgpatch.research import statistics
from ecgpatch.research.statistics import (
    SIGNIFICANCE,
    Contingency,
    bootstrap_difference,
    format_p,
    mean_and_sd,
)
from ecgpatch.text import counted

NO_OUTCOMES = "That needs measured people with and without the outcome (or --controls)."


@dataclass(frozen=True)
class Comparison:
    finding: str
    blocks: Sequence[Block]


_Values = Mapping[str, Mapping[str, Floats]]
"""By measure, and then by group. The others are compared with the first group."""


@dataclass(frozen=True)
class _Tested:
    header: Sequence[str]
    cells: Sequence[Sequence[str]]
    """For each measure."""
    note: str
    finding: str


def compare(study: Study, measures: Sequence[Measure], *, by_bootstrap: bool) -> Comparison:
    """By group, and by outcome where one is given. Measures that nobody has are left out.

    The finding rests on ANOVA, or on the bootstrap where that is the paper's own test.
    """
    test = partial(_bootstrap if by_bootstrap else _anova, seed=study.options.seed)
    present = [measure for measure in measures if len(column(study.people, measure.name))]
    splits = {}
    if len(study.groups) > 1 or not study.outcomes_given:
        splits["group"] = study.groups
    if study.outcomes_given:
        splits["outcome"] = {"no": study.with_outcome(False), "yes": study.with_outcome(True)}
    parts = [_between(name, split, present, test) for name, split in splits.items()]
    blocks = [block for part in parts for block in part.blocks]
    return Comparison(" ".join(part.finding for part in parts), [*blocks, *_roc(study, present)])


def contingency(study: Study, positive: Mapping[str, bool]) -> Contingency | None:
    """Over those who have both a result and an outcome, if both outcomes occur among them."""
    names = [name for name in positive if name in study.outcomes]
    outcomes = np.array([study.outcomes[name] for name in names], bool)
    if outcomes.all() or not outcomes.any():
        return None
    return Contingency.count(np.array([positive[name] for name in names]), outcomes)


def contingency_table(tests: Mapping[str, Contingency], note: str = "") -> Table:
    header = ("Positive if", "TP, FP, FN, TN", "Sensitivity", "Specificity", "PPV", "NPV")
    rows = [
        (
            words,
            f"{t.true_positive}, {t.false_positive}, {t.false_negative}, {t.true_negative}",
            f"{t.sensitivity:.0%}",
            f"{t.specificity:.0%}",
            f"{t.positive_predictive_value:.0%}",
            f"{t.negative_predictive_value:.0%}",
            f"{t.relative_risk:.2f}",
            format_p(t.fisher_p),
        )
        for words, t in tests.items()
    ]
    legend = "TP, FP, FN and TN are true and false positives, and false and true negatives."
    return Table(
        "Against the outcome", (*header, "Relative risk", "Fisher p"), rows, f"{legend} {note}"
    )


def accuracy(test: Contingency) -> str:
    return (
        f"sensitivity {test.sensitivity.value:.0%}, specificity {test.specificity.value:.0%},"
        f" Fisher p {format_p(test.fisher_p)}"
    )


def why_missing(people: Sequence[Person], paper: Paper) -> str:
    """Such as ``3 with no ECG; 1 with no clean strip``. Empty if nobody is missing."""
    reasons = Counter(person.reasons[paper] for person in people if paper in person.reasons)
    return "; ".join(f"{count} with {reason}" for reason, count in reasons.most_common())


def _between(
    factor: str,
    split: Mapping[str, Sequence[Person]],
    measures: Sequence[Measure],
    test: Callable[[str, _Values], _Tested | None],
) -> Comparison:
    untested = f"Too few measured people for a test by {factor}."
    if len(split) == 1:
        untested = f"There is no other {factor} to compare with."
    split = {
        name: people
        for name, people in split.items()
        if any(len(column(people, measure.name)) for measure in measures)
    }
    if not split:
        return Comparison(untested, [])
    values = {
        measure.label: {name: column(people, measure.name) for name, people in split.items()}
        for measure in measures
    }
    tested = test(factor, values) or _Tested((), [()] * len(values), "", untested)
    rows = [
        (label, *map(mean_and_sd, own.values()), *cells)
        for (label, own), cells in zip(values.items(), tested.cells, strict=True)
    ]
    note = f"Mean ± standard deviation of n people. {tested.note}".strip()
    caption = f"By {factor}. A dot is a person; boxes show the median and quartiles."
    table = Table(f"By {factor}", ("Measure", *split, *tested.header), rows, note)
    return Comparison(tested.finding, [table, Picture(figures.group_plots(values), caption)])


def _anova(factor: str, values: _Values, *, seed: int) -> _Tested | None:
    anova = [statistics.anova_p(list(own.values())) for own in values.values()]
    if np.isnan(anova).all():
        return None
    first, *others = next(iter(values.values()))
    adjusted = statistics.holm(anova)
    header = [f"Bootstrap p, {name}" if others[1:] else "Bootstrap p" for name in others]
    cells = []
    for own, *p_values in zip(values.values(), anova, adjusted, strict=True):
        pairs = [bootstrap_difference(own[first], own[name], seed=seed)[1] for name in others]
        cells.append([format_p(p) for p in (*pairs, *p_values)])
    note = (
        f"The bootstrap tests the difference of means from “{first}”. Holm p is the ANOVA's,"
        " corrected for the number of measures in this table."
    )
    differing = [label for label, p in zip(values, adjusted, strict=True) if p < SIGNIFICANCE]
    tested = f"{counted(int(np.isfinite(anova).sum()), 'measure')} tested"
    return _Tested([*header, "ANOVA p", "Holm p"], cells, note, _finding(factor, differing, tested))


def _bootstrap(factor: str, values: _Values, *, seed: int) -> _Tested | None:
    first, *others = next(iter(values.values()))
    tests = {
        (label, name): bootstrap_difference(own[first], own[name], seed=seed)
        for label, own in values.items()
        for name in others
    }
    p_values = [p for _, p in tests.values()]
    if np.isnan(p_values).all():
        return None
    cells: dict[str, list[str]] = {label: [] for label in values}
    differing = []
    adjusted = statistics.holm(p_values)
    for ((label, name), (difference, p)), holm_p in zip(tests.items(), adjusted, strict=True):
        decimals = statistics.decimals_for(np.concatenate(list(values[label].values())))
        shown = f"{difference:+.{decimals}f}"
        cells[label] += shown, format_p(p), format_p(holm_p)
        if holm_p < SIGNIFICANCE:
            differing.append(f"{label}, {shown} in “{name}” against “{first}”")
    header = [
        title
        for name in others
        for title in (
            f"Difference, {name}" if others[1:] else "Difference",
            "Bootstrap p",
            "Holm p",
        )
    ]
    note = (
        f"The difference is of the means, from “{first}”. The bootstrap p is uncorrected, as in"
        " the paper, and so is the interval. Holm p is corrected for the tests in this table."
        " The test pools the groups: if the smaller one has the wider spread, p is too low and the"
        " interval too narrow."
    )
    tested = (
        f"{counted(int(np.isfinite(p_values).sum()), 'bootstrap test')} of the difference of means,"
        f" with {sum(p < SIGNIFICANCE for p in p_values)} below {SIGNIFICANCE} before correction"
    )
    return _Tested(header, list(cells.values()), note, _finding(factor, differing, tested))


def _finding(factor: str, differing: Sequence[str], tested: str) -> str:
    if differing:
        return f"These differ by {factor}: {'; '.join(differing)} ({tested})."
    return f"No difference by {factor} was found ({tested})."


def _roc(study: Study, measures: Sequence[Measure]) -> list[Block]:
    rows, panels = [], {}
    for measure in measures:
        sign = -1 if measure.low_is_positive else 1
        cases, controls = (
            sign * column(study.with_outcome(outcome), measure.name) for outcome in (True, False)
        )
        if min(len(cases), len(controls)) > 1:
            area = statistics.auc(cases, controls)
            direction = "low" if measure.low_is_positive else "high"
            rows.append((measure.label, direction, f"{len(cases)}, {len(controls)}", f"{area:.2f}"))
            panels[f"{measure.label}: {area.value:.2f}"] = cases, controls
    if not rows:
        return [f"There is no ROC. {NO_OUTCOMES}"]
    header = ("Measure", "Positive when", "People with, without the outcome", "Area")
    note = "0.5 is chance. Below it, the measure went the other way in these people."
    return [
        Table("Area under the ROC curve", header, rows, note),
        Picture(figures.roc_plots(panels), "ROC curves against the outcome, with their areas."),
    ]
