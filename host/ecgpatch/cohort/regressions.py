"""Odds ratios and hazard ratios of the outcome, for a yes-or-no test and for each measure."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgpatch.arrays import Bools, Floats
from ecgpatch.cohort import figures
from ecgpatch.cohort.blocks import Block, Picture, Table
from ecgpatch.cohort.catalogue import Measure
from ecgpatch.cohort.comparisons import Comparison
from ecgpatch.cohort.study import Study
from ecgpatch.research import regression
from ecgpatch.research.regression import Regression
from ecgpatch.research.statistics import Estimate, format_p, holm

_Predictor = Mapping[str, float] | Mapping[str, bool]
"""By person."""

_METHOD = (
    "Each row is a model of its own, adjusted for nothing, of the people who have that value. A"
    " measure's ratio is for a rise of one standard deviation among them. p is the likelihood"
    " ratio's, and Holm p is corrected for the rows of this table."
)
_SEPARATED = (
    "A ratio of 0 or infinity means that the predictor parts the outcomes in these people, so only"
    " the other end of its interval says how strong it is."
)
_NO_FOLLOW_UP = "There is no hazard ratio: it needs a table with a follow_up_days column."
_LARGEST_SHOWN = 1e6


@dataclass(frozen=True)
class Call:
    """A paper's yes-or-no test."""

    words: str
    positive: Mapping[str, bool]


def odds_ratios(study: Study, call: Call, measures: Sequence[Measure]) -> Comparison:
    """The logistic regression of Durin et al."""
    if len(set(study.outcomes.values())) < 2:
        return Comparison("", [])

    def fit(values: Floats | Bools, names: Sequence[str]) -> Regression:
        return regression.logistic(values, _of(study.outcomes, names))

    predictors = _predictors(study, call, measures)
    return _ratios("Logistic regression", "Odds ratio", predictors, call, study.outcomes, fit, "")


def hazard_ratios(study: Study, call: Call | None, measures: Sequence[Measure]) -> Comparison:
    """The Cox regression of the chapter's Table 8."""
    days = {p.name: p.follow_up_days for p in study.people if p.follow_up_days is not None}
    if not days:
        return Comparison("", [_NO_FOLLOW_UP] if study.outcomes_given else [])
    outcomes = {p.name: p.outcome for p in study.people if p.name in days and p.outcome is not None}
    if not outcomes:
        return Comparison("No hazard ratio: nobody has both a follow-up time and an outcome.", [])

    def fit(values: Floats | Bools, names: Sequence[str]) -> Regression:
        return regression.cox(values, _of(days, names), _of(outcomes, names))

    note = "The model takes each ratio to be the same throughout the follow-up."
    if untimed := len(study.outcomes) - len(outcomes):
        note += f" Left out for having an outcome but no follow-up time: {untimed}."
    predictors = _predictors(study, call, measures)
    ratios = _ratios("Cox regression", "Hazard ratio", predictors, call, outcomes, fit, note)
    curves = {
        label: (_of(days, names), _of(outcomes, names))
        for label, wanted in (("negative", False), ("positive", True))
        if call and (names := [name for name in outcomes if call.positive.get(name) is wanted])
    }
    if not call or not curves:
        return ratios
    caption = (
        f"{call.words}: Kaplan-Meier curves, with a tick where a person's follow-up ended without"
        " the outcome. Curves that cross have no single hazard ratio."
    )
    picture = Picture(figures.survival_plot(curves), caption)
    return Comparison(ratios.finding, [*ratios.blocks, picture])


def _of(by_person: _Predictor, names: Sequence[str]) -> NDArray[Any]:
    return np.array([by_person[name] for name in names])


def _predictors(
    study: Study, call: Call | None, measures: Sequence[Measure]
) -> dict[str, _Predictor]:
    predictors: dict[str, _Predictor] = {call.words: call.positive} if call else {}
    for measure in measures:
        name = measure.name
        predictors[measure.label] = {
            p.name: p.values[name] for p in study.people if name in p.values
        }
    return predictors


def _ratios(
    title: str,
    ratio_name: str,
    predictors: Mapping[str, _Predictor],
    call: Call | None,
    outcomes: Mapping[str, bool],
    fit: Callable[[Floats | Bools, Sequence[str]], Regression],
    note: str,
) -> Comparison:
    """The finding is the call's, which its paper chose beforehand, so its p is not corrected."""
    fits, counts = {}, []
    for label, values in predictors.items():
        if names := [name for name in values if name in outcomes]:
            fits[label] = fit(_of(values, names), names)
            counts.append(f"{len(names)}, {sum(outcomes[name] for name in names)}")
    finding = ""
    if call and call.words in fits:
        own = fits[call.words]
        finding = f"{ratio_name} of a positive test: {_format(own.ratio)}, p {format_p(own.p)}."
        if own.reason:
            usable = sum(name in outcomes for name in call.positive)
            finding = f"No {ratio_name.lower()} for that test (n = {usable}): {own.reason}."
    by_reason: dict[str, list[str]] = {}
    for label, one in fits.items():
        if one.reason:
            by_reason.setdefault(one.reason, []).append(label)
    if all(one.reason for one in fits.values()):
        causes = "; ".join(by_reason) or "nobody with an outcome has these measures"
        return Comparison(finding, [f"There is no {ratio_name.lower()}: {causes}."])
    notes = [_METHOD, note, _SEPARATED if any(one.separated for one in fits.values()) else ""]
    notes += [f"None for {', '.join(labels)}: {reason}." for reason, labels in by_reason.items()]
    adjusted = holm([one.p for one in fits.values()])
    rows = [
        (label, count, _format(one.ratio), format_p(one.p), format_p(p))
        for (label, one), count, p in zip(fits.items(), counts, adjusted, strict=True)
    ]
    header = ("Predictor", "People, outcomes", ratio_name, "p", "Holm p")
    blocks: list[Block] = [Table(title, header, rows, " ".join(filter(None, notes)))]
    return Comparison(finding, blocks)


def _format(ratio: Estimate) -> str:
    """Three figures, since a ratio may be of any size."""

    def number(value: float) -> str:
        if math.isinf(value):
            return "infinite"
        return f"{value:,.0f}" if 100 <= value < _LARGEST_SHOWN else f"{value:.3g}"

    if math.isnan(ratio.value):
        return "none"
    if math.isinf(ratio.value):
        return f"infinite (at least {number(ratio.low)})"
    if ratio.value == 0:
        return f"0 (at most {number(ratio.high)})"
    return f"{number(ratio.value)} ({number(ratio.low)} to {number(ratio.high)})"
