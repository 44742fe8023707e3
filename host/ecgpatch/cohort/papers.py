"""Each paper's study, as a section of the report."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from ecgpatch.cohort import agreement, figures
from ecgpatch.cohort.blocks import Block, Picture, Section, Table
from ecgpatch.cohort.catalogue import MEASURES, RADII, Paper
from ecgpatch.cohort.comparisons import (
    NO_OUTCOMES,
    Comparison,
    accuracy,
    compare,
    contingency,
    contingency_table,
    why_missing,
)
from ecgpatch.cohort.people import column
from ecgpatch.cohort.regressions import Call, hazard_ratios, odds_ratios
from ecgpatch.cohort.study import Study
from ecgpatch.research.clustering import Clustering
from ecgpatch.research.divergence import MAX_STANDARD_ERROR
from ecgpatch.research.statistics import SIGNIFICANCE, mean_and_sd

_OUTSIDE = "Outside the controls' cluster"
_CIRCULAR = (
    "The controls chose the negative cluster, which flatters the specificity and the odds ratio."
)
_OUTLIER = (
    "A cluster of one is an outlier, which average linkage splits off first."
    " With more --clusters, the rest may divide."
)
_ALL_VECTORS = "Each vector is compared with all the others of its test, as in the chapter."
_LATEST_VECTORS = (
    "Each vector is compared with those of the latest 1,024 beats, as on a patch. For the chapter's"
    " comparison with all the others of its test, give --pd2i-all-vectors."
)

_Own = tuple[str, list[Block]]
"""What is particular to a paper: its finding, and the blocks behind that."""


def sections(study: Study) -> list[Section]:
    return [
        _section(study, Paper.DURIN, "clusters of recurrence measures", _durin),
        _section(study, Paper.SEMRAD, "the scaling index", _semrad),
        _section(study, Paper.SKINNER, "PD2i beside heart-rate variability", _skinner),
        _section(study, Paper.GONZALEZ, "the waveform of VF", lambda _: ("", [])),
        _section(study, Paper.JAGRIC, "the irregularity of VF", _jagric),
    ]


def _section(study: Study, paper: Paper, topic: str, own: Callable[[Study], _Own]) -> Section:
    title = f"{paper}: {topic}"
    missing = why_missing(study.people, paper)
    if not any(len(column(study.people, measure.name)) for measure in MEASURES[paper]):
        return Section(title, f"Not possible with these people: {missing}.")
    finding, blocks = own(study)
    comparison = compare(study, MEASURES[paper], by_bootstrap=paper is Paper.GONZALEZ)
    parts = [Comparison(finding, blocks), *_regressions(study, paper), comparison]
    left_out = [f"Left out of some or all of these measures: {missing}."] if missing else []
    return Section(
        title,
        " ".join(part.finding for part in parts if part.finding),
        [*left_out, *(block for part in parts for block in part.blocks)],
    )


def _regressions(study: Study, paper: Paper) -> list[Comparison]:
    """Hazard ratios are for the measures that are taken before the event."""
    measures = MEASURES[paper]
    if paper is Paper.DURIN:
        call = Call(_OUTSIDE, study.cluster_positive)
        return [odds_ratios(study, call, measures), hazard_ratios(study, call, measures)]
    if paper is Paper.SKINNER:
        call = Call(study.options.pd2i_rule.words, study.pd2i_positive)
        return [hazard_ratios(study, call, measures)]
    return [hazard_ratios(study, None, measures)] if paper is Paper.SEMRAD else []


def _durin(study: Study) -> _Own:
    clustering = study.clustering
    if isinstance(clustering, str):
        return f"No clusters: {clustering}.", []
    blocks: list[Block] = (
        [placement_table(study)] if study.against else _clustered(study, clustering)
    )
    positive = study.cluster_positive
    if clustering.negative is None:
        cause = "none holds over half of the controls"
        if not clustering.controls.any():
            cause = "there are no controls (--controls names their group)"
        return f"No cluster is negative, since {cause}.", blocks
    whose = "saved controls'" if study.against else "controls'"
    finding = f"Outside the {whose} cluster: {sum(positive.values())} of {len(positive)}"
    test = contingency(study, positive)
    if test is None:
        return f"{finding}.", [*blocks, f"There is no contingency table. {NO_OUTCOMES}"]
    circular = not study.against and any(
        person.group == study.options.controls and person.name in study.outcomes
        for person in study.with_strips
    )
    note = _CIRCULAR if circular else ""
    table = contingency_table({_OUTSIDE: test}, note)
    return f"{finding} ({accuracy(test)}).", [*blocks, table]


def _clustered(study: Study, clustering: Clustering) -> list[Block]:
    people = study.with_strips
    names, groups = [person.name for person in people], [person.group for person in people]
    members = Counter(zip(clustering.clusters.tolist(), groups, strict=True))
    sizes = Counter(clustering.clusters.tolist())
    rows = [
        (
            str(cluster),
            _call(clustering.is_positive(cluster)),
            *(str(members[cluster, group]) for group in study.groups),
        )
        for cluster in sorted(sizes)
    ]
    note = _OUTLIER if 1 in sizes.values() else ""
    return [
        Table("People in each cluster", ("Cluster", "Call", *study.groups), rows, note),
        Picture(
            figures.dendrogram(clustering, names, groups, list(study.groups)),
            "Average linkage on the six standardised measures. The dashed line cuts the clusters.",
        ),
    ]


def placement_table(study: Study) -> Table:
    rows = [
        (name, str(p.cluster), _call(p.positive), f"{p.distance:.1f}", "yes" if p.outside else "no")
        for name, p in study.placements.items()
    ]
    return Table(
        "Placed against the saved cohort",
        ("Person", "Cluster", "Call", "Distance (SD)", "Unlike all"),
        rows,
        "Someone unlike all is farther from every cluster than the clusters are from each other,"
        " so their call means little.",
    )


def _call(positive: bool | None) -> str:
    return {None: "none", True: "positive", False: "negative"}[positive]


def _semrad(study: Study) -> _Own:
    pairings = agreement.pairings([person.values for person in study.people])
    panels = {
        (f"all hours, {p.radii} radii", p.variant): (p.fast, p.other)
        for p in pairings
        if len(p.fast)
    }
    lone = " and ".join(
        f"{np.median(column(study.people, f'lone_share{ending}')):.0%} at the {radii} radii"
        for ending, radii in RADII.items()
    )
    blocks: list[Block] = [
        Table(
            "Delta alpha beside that of 500 beats from every hour",
            agreement.HEADER,
            [pairing.cells for pairing in pairings],
            f"{agreement.LEGEND} A period needs the time of day (a start column, or --start) and"
            " all six of its hours. Finding no difference does not show agreement: read the spread"
            " and the correlation.",
        ),
        f"Points with no neighbour within the inner radius all have nearly the same alpha. Their"
        f" share in the median person is {lone}.",
    ]
    if panels:
        blocks.append(Picture(figures.agreement_plots(panels), "Delta alpha. A dot is a person."))
    tested = sum(not math.isnan(pairing.p) for pairing in pairings)
    differing = sum(pairing.p < SIGNIFICANCE for pairing in pairings)
    if not tested:
        return "Too few people have delta alpha to compare the methods or periods.", blocks
    return (
        f"Comparisons with the classical method and the 6 h periods in which the 500-beat method"
        f" differs: {differing} of {tested}."
    ), blocks


def _skinner(study: Study) -> _Own:
    rule, positive = study.options.pd2i_rule, study.pd2i_positive
    finding = f"{rule.words}: {sum(positive.values())} of {len(positive)} tested"
    tests = {}
    if test := contingency(study, positive):
        tests[rule.words] = test
        finding += f" ({accuracy(test)})"
    for measure in MEASURES[Paper.SKINNER]:
        values = {p.name: p.values[measure.name] for p in study.people if measure.name in p.values}
        if values and not measure.name.startswith("pd2i"):
            median = float(np.median(list(values.values())))
            low = measure.low_is_positive
            split = {name: v < median if low else v > median for name, v in values.items()}
            if test := contingency(study, split):
                tests[f"{measure.label} {'below' if low else 'above'} {median:.4g}"] = test
    note = "The chapter gives cut-points for PD2i alone. The others are these people's medians."
    blocks: list[Block] = [
        "PD2i here is a reconstruction: its vendor's rules are not public. "
        + (_ALL_VECTORS if study.options.pd2i_all_vectors else _LATEST_VECTORS),
        _tests_table(study),
        contingency_table(tests, note)
        if tests
        else f"There is no contingency table. {NO_OUTCOMES}",
        *_surrogates(
            study,
            ("pd2i_surrogate_own_mean", "pd2i_surrogate_mean", "pd2i_surrogate_p"),
            "Mean PD2i is below that of phase-randomised",
        ),
    ]
    return f"{finding}." if positive else "Nobody has a PD2i test.", blocks


def _tests_table(study: Study) -> Table:
    rows = []
    for group, people in study.groups.items():
        calls = Counter(study.pd2i_positive.get(person.name) for person in people)
        tests, rejected = (column(people, name).sum() for name in ("pd2i_tests", "pd2i_rejected"))
        counts = calls[True], calls[False], calls[None], int(tests), int(rejected)
        rows.append((group, *(f"{count:,}" for count in counts)))
    return Table(
        study.options.pd2i_rule.words,
        ("Group", "Positive people", "Negative", "Untested", "Tests accepted", "Tests rejected"),
        rows,
        "A person's value is the median over their tests, each of about 1,000 beats.",
    )


def _jagric(study: Study) -> _Own:
    with_k = [person for person in study.people if "vf_k" in person.values]
    blocks: list[Block] = ["k is a research measure. It must never inform the decision to shock."]
    if with_k:
        error, intercept = (
            np.median(column(with_k, name)) for name in ("vf_k_standard_error", "vf_k_intercept")
        )
        blocks.append(
            f"In the median person, k has a standard error of {error:.2f}, and its line has an"
            f" intercept of {intercept:.3f} standard deviations of the ECG. No k is given whose"
            f" standard error is over {MAX_STANDARD_ERROR}. That tends to leave out high values, so"
            " compare how many people in each group have one."
        )
    names = "vf_k", "vf_k_surrogate", "vf_k_surrogate_p"
    measured = len(column(study.people, "vf_k_pairs"))
    finding = f"People with a k: {len(with_k)} of the {measured} whose VF was measured."
    return finding, [*blocks, *_surrogates(study, names, "k is above that of IAAFT")]


def _surrogates(study: Study, names: tuple[str, str, str], claim: str) -> list[Block]:
    """``names`` are the columns of the signal's value, its surrogates' median, and p."""
    tested = [person for person in study.people if all(name in person.values for name in names)]
    if not tested:
        return []
    own, surrogate, p_values = (column(tested, name) for name in names)
    return [
        f"{claim} surrogates (p at most {SIGNIFICANCE}) in {(p_values <= SIGNIFICANCE).sum()} of"
        f" {len(tested)} people. Chance alone would give {SIGNIFICANCE * len(tested):.1f}. Each"
        f" person's value less that of their own surrogates is {mean_and_sd(own - surrogate)}."
    ]
