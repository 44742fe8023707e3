"""Do PD2i, delta alpha and plain HRV tell who is about to fibrillate? Every verdict is computed."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ecgpatch import recordings
from ecgpatch.arrays import Bools, Floats
from ecgpatch.cohort import intervals, retest
from ecgpatch.cohort.catalogue import MEASURES, Measure
from ecgpatch.cohort.job import Measured
from ecgpatch.cohort.recording import analyze, cut
from ecgpatch.records import Pd2iSummary, Summary
from ecgpatch.records.summaries import FREQUENT_ECTOPY, IRREGULAR, PD2I_LIMIT
from ecgpatch.research import statistics
from ecgpatch.research.statistics import SIGNIFICANCE, Contingency, Estimate, format_p
from ecgpatch.result import Result
from tools.evaluation import databases
from tools.evaluation.databases import table

# The lowest figures in Skinner's Table 2.
CLAIMED_SENSITIVITY, CLAIMED_SPECIFICITY = 0.96, 0.81

_HOUR_MS = 3_600_000
_NAMES = (
    *("pd2i_min", "pd2i_mean", "delta_alpha", "delta_alpha_wide", "delta_mean_alpha_wide"),
    *("mean_nn_ms", "sdnn_ms", "pnn30", "lf_hf", "dfa_alpha1", "sample_entropy"),
)
_BY_NAME = {measure.name: measure for measures in MEASURES.values() for measure in measures}
_MEASURES = [_BY_NAME[name] for name in _NAMES]
_ECTOPY = Measure("ectopic_share", "Share of ectopic beats")
_ROUNDED = "sddb at 128 Hz"
_CONTRASTS = (("sddb", "nsrdb"), ("sddb", "chf2db"), ("vfdb", "mitdb"))
_DEFAULT, _STATIONARY, _ALL_VECTORS = "default", "with the stationary rule", "all vectors"
_READINGS: Mapping[str, Callable[[Sequence[bool]], bool]] = {
    "first test": lambda calls: calls[0],
    "half of the tests": lambda calls: 2 * sum(calls) >= len(calls),
    "any test": any,
}


@dataclass(frozen=True)
class Person:
    tests: Sequence[Pd2iSummary]
    values: Mapping[str, float]

    @property
    def calls(self) -> list[bool]:
        """Of the accepted tests, in order."""
        return [test.positive for test in self.tests if test.positive is not None]


Groups = Mapping[str, Sequence[Person]]
_Results = Mapping[str, Sequence[Sequence[Result]]]
"""By database, each person's recordings."""


def section(data: Path) -> str:
    results = _results(data, stationary=False)
    before_vf = [result for (result,) in results["sddb"]]
    groups = {name: [_person(own) for own in people] for name, people in results.items()}
    variants = {
        _DEFAULT: groups,
        _STATIONARY: _tests_alone(_results(data, stationary=True), lambda result: result),
        _ALL_VECTORS: _tests_alone(results, retest.with_all_vectors),
    }
    return "\n\n".join(
        [
            "## The papers' claims about risk",
            "`python -m tools.evaluation claims` makes this section. Each person counts once, so"
            " mitdb's 201 and 202 are one."
            " sddb is cut at the onset of VF, and vfdb at its first marked VT, flutter or VF, so"
            " nothing is measured on the event itself. vfdb and mitdb go through the detector; the"
            " others have only intervals. Ranges in brackets are 95% intervals.",
            *_rule(variants),
            *_separation(groups),
            *_last_hour(before_vf),
            "### What confounds these figures",
            _CONFOUNDERS,
        ]
    )


def verdict(test: Contingency) -> str:
    """Whether the published sensitivity and specificity are met, or ruled out, together."""
    claims = ((test.sensitivity, CLAIMED_SENSITIVITY), (test.specificity, CLAIMED_SPECIFICITY))
    if any(found.high < claimed for found, claimed in claims):
        return "does not hold"
    met = all(found.value >= claimed for found, claimed in claims)
    return "holds" if met and test.fisher_p < SIGNIFICANCE else "is undecided"


def reading(area: Estimate) -> str:
    if math.isnan(area.value):
        return "untested"
    return "separates" if area.low > 0.5 else "reversed" if area.high < 0.5 else "no evidence"


def _results(data: Path, *, stationary: bool) -> _Results:
    run = partial(analyze, pd2i_stationary=stationary)
    # The default is called as the other sections call it, so that they share its cache.
    read = partial(databases.analysed, pd2i_stationary=True) if stationary else databases.analysed
    results = {
        name: [[read(path) for path in paths] for paths in databases.by_person(data / name)]
        for name in ("nsrdb", "chf2db", "mitdb")
    }
    results["vfdb"] = [
        [run(cut(recordings.read(path), onset_s))]
        for (path,) in databases.by_person(data / "vfdb")
        if (onset_s := databases.first_mark_s(path, databases.FIBRILLATION + databases.TACHYCARDIA))
    ]
    sudden = databases.before_sudden_death(data)
    results["sddb"] = [[run(one)] for one in sudden]
    if not stationary:
        results[_ROUNDED] = [
            [run(databases.as_if_sampled(one, databases.NSRDB_HZ))] for one in sudden
        ]
    return results


def _tests_alone(results: _Results, change: Callable[[Result], Result]) -> Groups:
    """Each person's PD2i tests, without the other measures."""
    return {
        name: [Person([test for one in own for test in change(one).pd2i], {}) for own in people]
        for name, people in results.items()
        if name != _ROUNDED
    }


def _person(results: Sequence[Result]) -> Person:
    person = Measured()
    files = [_values(result) for result in results]
    person.add_medians([{name: file.get(name) for name in _NAMES} for file in files])
    labels = np.concatenate([result.beats.labels for result in results])
    person.add({_ECTOPY.name: intervals.ectopic_share(labels)})
    return Person([test for result in results for test in result.pd2i], person.values)


def _values(result: Result) -> dict[str, float]:
    measured = Measured()
    for add in (intervals.add_scaling, intervals.add_pd2i, intervals.add_hrv):
        add(measured, result)
    return measured.values


def _rejections(groups: Groups) -> str:
    rows = []
    for name in ("nsrdb", "chf2db", "sddb", _ROUNDED, "mitdb", "vfdb"):
        people = groups[name]
        reasons = Counter(test.reason for person in people for test in person.tests)
        calls = [call for person in people for call in person.calls]
        total = reasons.total()
        causes = [reasons[FREQUENT_ECTOPY], reasons[IRREGULAR]]
        causes.append(total - len(calls) - sum(causes))
        row = [name, len(people), sum(not person.calls for person in people), f"{total:,}"]
        row += [f"{cause / total:.0%}" for cause in causes]
        rows.append([*row, f"{sum(calls):,} of {len(calls):,}"])
    header = ("Database", "People", "With no accepted test", "Tests", "Rejected: ectopy", "AF-like")
    return table((*header, "other", "Accepted tests that are positive"), rows)


def _comparisons(groups: Groups) -> list[list[str]]:
    rows = []
    for names in _CONTRASTS:
        for words, read in _READINGS.items():
            cases, controls = ([read(p.calls) for p in groups[name] if p.calls] for name in names)
            test = _contingency(np.array(cases, bool), np.array(controls, bool))
            row = [" against ".join(names), words, f"{len(cases)}, {len(controls)}"]
            rows.append([*row, f"{test.sensitivity:.0%}", f"{test.specificity:.0%}", verdict(test)])
    return rows


def _variants(variants: Mapping[str, Groups]) -> str:
    """The cut-point aside, is a person's median minimum lower before sudden death?"""
    names, rows = ("sddb", "nsrdb", "chf2db"), []
    for variant, groups in variants.items():
        row = [variant]
        for name in names:
            calls = [person.calls for person in groups[name] if person.calls]
            tests = f"{sum(map(sum, calls)):,} of {sum(map(len, calls)):,} tests"
            row.append(f"{tests}, in {sum(map(any, calls))} of {len(calls)} people")
        cases, *others = (
            -np.array([_median_minimum(p) for p in groups[name] if p.calls]) for name in names
        )
        rows.append([*row, *(f"{statistics.auc(cases, controls):.2f}" for controls in others)])
    header = [f"Positive in {name}" for name in names]
    return table(["PD2i", *header, *(f"AUC, sddb against {name}" for name in names[1:])], rows)


def _median_minimum(person: Person) -> float:
    return float(np.median([test.min for test in person.tests if test.min is not None]))


def _rule(variants: Mapping[str, Groups]) -> list[str]:
    rows, conclusions = [], []
    for variant, groups in variants.items():
        own = _comparisons(groups)
        rows += [[variant, *row] for row in own]
        verdicts = Counter(row[-1] for row in own).most_common()
        outcomes = ", ".join(f"{words} in {count}" for words, count in verdicts)
        conclusions.append(
            f"{variant.capitalize()}: the claim {outcomes} of {len(own)} comparisons."
        )
    header = ("Cases and controls", "Positive if", "People tested", "Sensitivity", "Specificity")
    return [
        f"### PD2i's {PD2I_LIMIT} rule",
        f"The chapter calls a test of about 1,000 beats positive if its minimum PD2i is at most"
        f" {PD2I_LIMIT}, and reports sensitivity from {CLAIMED_SENSITIVITY:.0%} and specificity"
        f" from {CLAIMED_SPECIFICITY:.0%}. PD2i here is a reconstruction, so this tests the rule as"
        " it can be rebuilt from what is published, not the vendor's software. The AUCs further"
        " down do not depend on the cut-point.",
        _rejections(variants[_DEFAULT]),
        "The rule is tested on three forms of PD2i. The default is the patch's, which the rest of"
        " this page uses. The stationary rule (`pd2i_stationary`) discards estimates while the"
        " heart rate moves to a new level, which the chapter does not do. With all vectors"
        " (`cohort --pd2i-all-vectors`), each is compared with all the others of its test, as in"
        " the chapter. The AUC is of each person's median minimum, and is above 0.5 if that is"
        " lower before sudden death.",
        _variants(variants),
        "The chapter made one test a person. A day holds about a hundred, so the rule is read in"
        " three ways. The claim does not hold where an interval lies wholly below its figure.",
        table(("PD2i", *header, "The claim"), rows),
        f"**{' '.join(conclusions)}**",
    ]


def _contingency(cases: Bools, controls: Bools) -> Contingency:
    hits, false = int(cases.sum()), int(controls.sum())
    return Contingency(hits, false, len(cases) - hits, len(controls) - false)


def _scores(people: Sequence[Person], measure: Measure) -> Floats:
    """Higher is more like the outcome."""
    values = np.array([p.values[measure.name] for p in people if measure.name in p.values])
    return -values if measure.low_is_positive else values


def _separation(groups: Groups) -> list[str]:
    parts = [
        "### Each measure on its own",
        "A person's value is the median over their tests; delta alpha is from their summed hourly"
        " histograms. Those without a value are left out, which for delta alpha is everyone with"
        " few ectopic beats, and at the wide radii also everyone whose peak is only the bin of lone"
        " points. Delta mean alpha compares means in place of peaks, and is in no paper."
        " No paper gives cut-points here, so sensitivity and specificity are at"
        " the median of both groups together. A measure separates if its AUC's interval is above"
        " 0.5, in a direction fixed beforehand, with no correction for the number of rows. The last"
        " row is what merely counting ectopic beats achieves.",
    ]
    for case_name, control_name in (*_CONTRASTS, ("chf2db", "nsrdb")):
        header = ["Measure", "Positive when", "People", "Sensitivity", "Specificity", "AUC"]
        header += ["Reading", f"AUC, {_ROUNDED}"] if case_name == "sddb" else ["Reading"]
        rows = []
        for measure in (*_MEASURES, _ECTOPY):
            cases, controls = (_scores(groups[n], measure) for n in (case_name, control_name))
            both = np.concatenate([cases, controls])
            split = np.median(both) if len(both) else math.nan
            test = _contingency(cases > split, controls > split)
            area = statistics.auc(cases, controls)
            row = [measure.label, "low" if measure.low_is_positive else "high"]
            row += [f"{len(cases)}, {len(controls)}", f"{test.sensitivity:.0%}"]
            row += [f"{test.specificity:.0%}", f"{area:.2f}", reading(area)]
            if case_name == "sddb":
                row.append(f"{statistics.auc(_scores(groups[_ROUNDED], measure), controls):.2f}")
            rows.append(row)
        separating = "; ".join(row[0] for row in rows if "separates" in row) or "nothing"
        parts += [f"**{case_name} against {control_name}.** What separates them: {separating}."]
        parts += [table(header, rows)]
    return parts


def _hours(result: Result) -> list[Result]:
    """Counted back from the end, the last first. A summary belongs to the hour that it ends in."""

    def hour(summary: Summary) -> int:
        return (result.duration_ms - summary.end_ms) // _HOUR_MS

    return [
        replace(
            result,
            pd2i=[test for test in result.pd2i if hour(test) == back],
            scaling=[summary for summary in result.scaling if hour(summary) == back],
        )
        for back in range(result.duration_ms // _HOUR_MS + 1)
    ]


def _last_hour(results: Sequence[Result]) -> list[str]:
    pairs: dict[str, list[tuple[float, float]]] = {name: [] for name in (*_NAMES, "positive")}
    for result in results:
        hours = []
        for hour in _hours(result):
            calls = Person(hour.pd2i, {}).calls
            hours.append(_values(hour) | ({"positive": float(any(calls))} if calls else {}))
        last, *earlier = hours
        for name, found in pairs.items():
            if name in last and (own := [hour[name] for hour in earlier if name in hour]):
                found.append(
                    (float(np.mean(own) if name == "positive" else np.median(own)), last[name])
                )
    columns = {name: np.reshape(found, (-1, 2)).T for name, found in pairs.items()}
    p_values = statistics.holm([statistics.paired_p(b - a) for a, b in columns.values()])
    labels = [*(measure.label for measure in _MEASURES), "Share of hours with a positive test"]
    rows = [
        (
            label,
            statistics.mean_and_sd(a),
            statistics.mean_and_sd(b - a),
            f"{(b < a).sum()}, {(b > a).sum()}",
            format_p(p),
        )
        for label, (a, b), p in zip(labels, columns.values(), p_values, strict=True)
    ]
    changed = [label for label, p in zip(labels, p_values, strict=True) if p < SIGNIFICANCE]
    return [
        "### The last hour before VF",
        f"Each of the {len(results)} sddb patients is their own control: the last hour against the"
        " median of their earlier hours, where both have a value. This is free of the differences"
        " between databases, though not of the time of day. p is Wilcoxon's, Holm-corrected.",
        table(("Measure", "Earlier hours", "Change in the last", "Fell, rose", "p"), rows),
        f"**Changed before VF: {'; '.join(changed)}.**"
        if changed
        else "**No measure is shown to change in the last hour before VF.**",
    ]


_CONFOUNDERS = """\
- **Sampling rate.** nsrdb and chf2db time beats to 7.8 ms and sddb to 4 ms. The published inner
  radius of the scaling index, 4.57 ms, lies between the two, and coarse intervals also change PD2i
  and the entropies. The rows and columns "at 128 Hz" round sddb's beats to match.
- **Labels.** About half of sddb's records have only unaudited machine labels. chf2db has none,
  so its ectopic beats are judged by timing alone. vfdb's and mitdb's are the detector's.
- **Ectopy.** Patients have far more ectopic beats than the healthy. That removes patients from
  PD2i's tests and the healthy from delta alpha's. Unlabelled ones lower DFA alpha 1 and LF/HF.
- **Who and when.** The databases differ in age, illness, drugs and recorder, and none follows
  people forward in time. mitdb's people are patients too, some with runs of VT, and vfdb gives
  only minutes before each event. Where "no evidence" rests on few people, it says little."""
