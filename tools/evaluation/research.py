"""The papers' other results, as far as public recordings can repeat them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ecgpatch import recordings
from ecgpatch.arrays import Floats
from ecgpatch.cohort import agreement, intervals, strips
from ecgpatch.cohort.catalogue import MEASURES, RADII, SHORTER_K_SAMPLES, Paper
from ecgpatch.cohort.job import Measured
from ecgpatch.cohort.recording import add_vf
from ecgpatch.core.front_filter import filtered_mv
from ecgpatch.recordings import EcgRecording, ReadOptions, RrRecording
from ecgpatch.research import clustering, divergence, waveform
from ecgpatch.research.statistics import (
    SIGNIFICANCE,
    Contingency,
    format_p,
    mean_and_sd,
    rank_correlation,
)
from tools.evaluation import databases
from tools.evaluation.databases import table

_Values = Mapping[str, float]

# Mean and standard deviation in each paper's two groups: González-González's Table 1 (anterior,
# inferior infarct), and Jagrič's Results (successful, failed shock).
_PUBLISHED = {
    "vf_dominant_hz": ((4.85, 0.52), (4.83, 0.52)),
    "vf_regularity": ((0.79, 0.12), (0.82, 0.10)),
    "vf_organization": ((0.83, 0.10), (0.82, 0.10)),
    "vf_sample_entropy": ((0.47, 0.20), (0.57, 0.17)),
    "vf_kurtosis": ((3.32, 0.15), (2.71, 0.89)),
    "vf_skewness": ((0.62, 0.61), (0.34, 0.41)),
    "vf_k": ((1.31, 0.31), (0.93, 0.27)),
}
_NEAR_ZERO_K = 0.3  # About one of the paper's standard deviations.
_AGREEMENT_ALPHA = 0.1  # Two bins of the histogram.
_AGREEING_SHARE = 0.8
_CONTROL_ECTOPY = 0.01
_CLUSTER_COUNTS = (2, 3, 4)


def section(data: Path) -> str:
    return "\n\n".join(
        [
            "## The papers' other results",
            "`python -m tools.evaluation research` makes this section, with the code behind"
            " `ecgpatch cohort` and seed 0. [research.md](research.md) defines the measures.",
            *_fibrillation(data),
            *_scaling(data),
            *_clusters(data),
        ]
    )


def _column(people: Sequence[_Values], name: str) -> Floats:
    return np.array([person[name] for person in people if name in person])


def _onsets(folder: Path) -> list[_Values]:
    onsets: list[_Values] = []
    for header in recordings.find(folder):
        onset_s = databases.first_mark_s(header, databases.FIBRILLATION)
        recording = recordings.read(header)
        if onset_s is not None and isinstance(recording, EcgRecording):
            measured = Measured()
            add_vf(measured, filtered_mv(recording, onset_s, waveform.DURATION_S), seed=0)
            onsets.append(measured.values)
    return onsets


def _fibrillation(data: Path) -> list[str]:
    cudb, vfdb = _onsets(data / "cudb"), _onsets(data / "vfdb")
    both = [*cudb, *vfdb]
    rows = []
    for measure in (*MEASURES[Paper.GONZALEZ], *MEASURES[Paper.JAGRIC]):
        if groups := _PUBLISHED.get(measure.name):
            mean = _column(both, measure.name).mean()
            agrees = any(abs(mean - centre) <= spread for centre, spread in groups)
            rows.append(
                [
                    measure.label,
                    *(mean_and_sd(_column(one, measure.name)) for one in (cudb, vfdb)),
                    ", ".join(f"{centre:.2f} ± {spread:.2f}" for centre, spread in groups),
                    "agrees" if agrees else "differs",
                ]
            )
    with_k = [onset for onset in both if "vf_k" in onset]
    k, surrogate, error, intercept = (
        _column(with_k, f"vf_k{part}")
        for part in ("", "_surrogate", "_standard_error", "_intercept")
    )
    enough = int((_column(both, "vf_k_pairs") >= divergence.MIN_PAIRS).sum())
    out_of_band = len(_column(both, "vf_dominant_hz")) - len(_column(both, "vf_regularity"))
    above = int((_column(both, "vf_k_surrogate_p") <= SIGNIFICANCE).sum())
    shorter = ", ".join(f"{len(_column(both, f'vf_k_{n}'))} at {n}" for n in SHORTER_K_SAMPLES)
    near_zero = abs(np.median(surrogate)) < _NEAR_ZERO_K
    return [
        "### VF at its onset",
        f"The first marked onset of VF or flutter in each record: {len(cudb)} in cudb and"
        f" {len(vfdb)} in vfdb, through the core's filter. In {out_of_band} the dominant frequency"
        " is outside the band of the regularity and organization indices, which are then missing."
        " A measure agrees if the mean of all is within a standard deviation"
        " of either of its paper's groups. González-González's signals are from inside the heart,"
        " and skewness on the skin follows the lead's polarity, so agreement was not assured.",
        table(("Measure", "cudb", "vfdb", "The paper's two groups", "Reading"), rows),
        f"k needs {divergence.MIN_PAIRS} close pairs, which {enough} of the {len(both)} onsets have"
        f" at 600 samples, and a standard error of at most {divergence.MAX_STANDARD_ERROR}, which"
        f" leaves {len(k)}. The paper's shorter lengths leave {shorter}. The table has only"
        f" those k. Their median standard error is {np.median(error):.2f}, and their"
        f" median intercept {np.median(intercept):.3f} standard deviations.",
        "The paper found its surrogates' k near zero. Here their median is"
        f" {np.median(surrogate):.2f}. Each onset's k less that of its own surrogates is"
        f" {mean_and_sd(k - surrogate)}, and the signal is above its surrogates (p at most"
        f" {SIGNIFICANCE}) in {above} of {len(k)}, where chance would give"
        f" {SIGNIFICANCE * len(k):.1f}. **Surrogates near zero are"
        f" {'reproduced' if near_zero else 'not reproduced'}.**",
        "Not testable: whether the indices follow the infarct's site, and whether k foretells a"
        " successful shock. Neither database records those outcomes.",
    ]


def _scaling(data: Path) -> list[str]:
    parts = [
        "### The 500-beat scaling index against the classical one",
        "Semrád found no difference in delta alpha between a day and its 6 h periods, and offers"
        f" 500 beats an hour in place of the whole recording. {agreement.LEGEND} Two values agree"
        f" if they are within {_AGREEMENT_ALPHA} in {_AGREEING_SHARE:.0%} of people. Many sddb"
        " headers start at exactly 12:00, so its periods may not be the true time of day.",
    ]
    for name in ("nsrdb", "sddb"):
        people = []
        for header in recordings.find(data / name):
            measured = Measured()
            intervals.add_scaling(measured, databases.analysed(header))
            intervals.add_classical_scaling(measured, databases.analysed(header))
            people.append(measured.values)
        rows = [(*each.cells, _agreement(each)) for each in agreement.pairings(people)]
        parts += [f"**{name}**, {len(people)} people.", _peaks(people)]
        parts += [table((*agreement.HEADER, "Close"), rows)]
    return parts


def _peaks(people: Sequence[_Values]) -> str:
    """What can be compared even without ectopic beats."""
    rows = []
    for ending, words in RADII.items():
        names = f"sinus_alpha{ending}", f"sinus_alpha{ending}_classical"
        both = [person for person in people if all(name in person for name in names)]
        fast, classical = (_column(both, name) for name in names)
        delta, rank = _column(people, f"delta_alpha{ending}"), rank_correlation(fast, classical)
        rows.append(
            (
                words,
                f"{np.median(_column(people, f'lone_share{ending}')):.0%}",
                f"{(delta == 0).sum()} of {len(delta)}",
                mean_and_sd(fast),
                mean_and_sd(classical),
                "none" if np.isnan(rank) else f"{rank:.2f}",
            )
        )
    header = ("Radii", "Lone points (median)", "Delta alpha is exactly 0", "Sinus peak, 500 beats")
    return table((*header, "Sinus peak, classical", "Rank correlation"), rows)


def _agreement(pairing: agreement.Pairing) -> str:
    close = np.abs(pairing.other - pairing.fast).round(2) <= _AGREEMENT_ALPHA
    if np.isnan(pairing.p):
        return "too few to say"
    verdict = "agrees" if close.mean() >= _AGREEING_SHARE else "differs"
    zeros = int(((pairing.fast == 0) & (pairing.other == 0)).sum())
    return f"{close.sum()} of {len(close)} ({zeros} as both are 0): {verdict}"


def _clusters(data: Path) -> list[str]:
    people = databases.by_person(data / "mitdb")
    strip_values = [(paths, _strip_values(paths)) for paths in people]
    usable = [(paths, values) for paths, values in strip_values if values]
    marks = databases.TACHYCARDIA + databases.FIBRILLATION
    has_vt = np.array(
        [any(databases.first_mark_s(p, marks) is not None for p in paths) for paths, _ in usable]
    )
    controls = ~has_vt & [
        max(map(_annotated_ectopy, paths)) < _CONTROL_ECTOPY for paths, _ in usable
    ]
    values = np.array([[own[name] for name in clustering.MEASURES] for _, own in usable])
    rows, found = [], []
    for count in _CLUSTER_COUNTS:
        tree = clustering.Clustering(values, controls, count)
        sizes = ", ".join(map(str, sorted(np.bincount(tree.clusters)[1:], reverse=True)))
        if tree.negative is None:
            rows.append((count, sizes, "split", "none", "none", "none"))
            continue
        positive = tree.clusters != tree.negative
        test = Contingency.count(positive[~controls], has_vt[~controls])
        found.append(test.fisher_p < SIGNIFICANCE and test.relative_risk.value > 1)
        rows.append(
            (
                count,
                sizes,
                f"{(~positive[controls]).sum()} of {controls.sum()}",
                f"{test.sensitivity:.0%}",
                f"{test.specificity:.0%}",
                format_p(test.fisher_p),
            )
        )
    return [
        "### Clusters of mitdb's strips",
        f"{len(usable)} of {len(people)} people have a clean 20 s strip in which the detector"
        " labels every beat N, as it may in a steady paced rhythm. mitdb has no healthy group, so"
        f" the controls are the {controls.sum()} with under"
        f" {_CONTROL_ECTOPY:.0%} ectopic beats and no VT in the reference annotations. Among the"
        f" rest, the outcome is an annotated run of VT or flutter, which {has_vt.sum()} have.",
        table(
            ("Clusters", "Sizes", "Controls together", "Sensitivity", "Specificity", "Fisher p"),
            rows,
        ),
        "Durin's clusters parted patients perfectly."
        f" **Here they {'do' if any(found) else 'do not'} pick out those with VT.**"
        " Not testable: the paper's own outcome, VT induced in an"
        " electrophysiological study, which none of these databases records.",
    ]


def _strip_values(paths: Sequence[Path]) -> _Values:
    """Empty if there is no clean strip."""
    rows = []
    for path in paths:
        measured = Measured()
        strips.add_strips(measured, databases.analysed(path))
        rows.append({name: measured.values.get(name) for name in clustering.MEASURES})
    person = Measured()
    person.add_medians(rows)
    return person.values


def _annotated_ectopy(header: Path) -> float:
    beats = recordings.read(header, ReadOptions(annotator="atr"))
    assert isinstance(beats, RrRecording)
    assert beats.labels is not None
    return intervals.ectopic_share(beats.labels) or 0.0
