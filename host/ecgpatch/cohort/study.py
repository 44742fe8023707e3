"""From a roster to a table of people, and the yes-or-no calls that are made on it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.cohort.job import Failed, Job, Measured, code_digest
from ecgpatch.cohort.options import StudyOptions
from ecgpatch.cohort.people import Person, gather
from ecgpatch.cohort.progress import Progress, content_digest
from ecgpatch.cohort.roster import Entry
from ecgpatch.errors import InputError
from ecgpatch.research import clustering
from ecgpatch.research.clustering import Clustering, Placement

_CONTROL_NAMES = ("control", "controls", "healthy")

Runner = Callable[[Mapping[str, Job]], Iterator[tuple[str, Measured | Failed]]]


@dataclass(frozen=True)
class Run:
    answers: Sequence[tuple[Entry, Measured | Failed]]
    """In the roster's order."""
    resumed: int
    warnings: Sequence[str]

    @property
    def failures(self) -> list[tuple[Path, str]]:
        return [
            (e.path, answer.message) for e, answer in self.answers if isinstance(answer, Failed)
        ]


def measure_all(
    entries: Sequence[Entry],
    options: StudyOptions,
    progress: Progress,
    runner: Runner,
    on_done: Callable[[float], None],
) -> Run:
    """Run what ``progress`` does not hold. A failure is not kept, so it is tried again."""
    keys: list[str] = []
    jobs: dict[str, Job] = {}
    answers: dict[str, Measured | Failed] = {}
    first_with: dict[object, Entry] = {}
    copies = []
    for entry in entries:
        job = Job(
            entry.path.absolute(),
            entry.wearer,
            entry.read_options,
            entry.vf_at_s,
            options.seed,
            code_digest(),
            options.pd2i_all_vectors,
        )
        content = content_digest(job)
        key = progress.key(job, content) if content else f"not kept {len(keys)}"
        keys.append(key)
        if kept := progress.load(key):
            answers[key] = kept
        else:
            jobs[key] = job
        first = first_with.setdefault((content or key, entry.part), entry)
        if first.person != entry.person:
            copies.append(f"{entry.path} is a copy of {first.path}, but counts as another person.")
    resumed = sum(key in answers for key in keys)
    on_done(resumed)
    for key, answer in runner(jobs) if jobs else ():
        answers[key] = answer
        # A file that changed while it waited would be filed under what it no longer holds.
        if isinstance(answer, Measured) and key == progress.key(
            jobs[key], content_digest(jobs[key])
        ):
            progress.save(key, answer)
        on_done(len(answers))
    return Run([(e, answers[key]) for e, key in zip(entries, keys, strict=True)], resumed, copies)


def control_group(entries: Sequence[Entry], wanted: str | None) -> str | None:
    groups = list(dict.fromkeys(entry.group for entry in entries))
    if wanted is None:
        return next((group for group in groups if group.casefold() in _CONTROL_NAMES), None)
    if wanted not in groups:
        raise InputError(f"--controls: there is no group {wanted!r}, only {', '.join(groups)}")
    return wanted


@dataclass(frozen=True)
class Study:
    run: Run
    options: StudyOptions
    against: Clustering | None = None
    """A saved cohort, which takes the place of clustering these people."""

    @cached_property
    def people(self) -> list[Person]:
        return gather(self.run.answers)

    @cached_property
    def groups(self) -> dict[str, list[Person]]:
        """The controls first."""
        groups: dict[str, list[Person]] = {}
        for person in sorted(self.people, key=lambda one: one.group != self.options.controls):
            groups.setdefault(person.group, []).append(person)
        return groups

    @property
    def outcomes_given(self) -> bool:
        return any(person.outcome is not None for person in self.people)

    @cached_property
    def outcomes(self) -> dict[str, bool]:
        """By person. Where none are given, not being a control stands in for the outcome."""
        if self.outcomes_given or self.options.controls is None or len(self.groups) < 2:
            return {p.name: p.outcome for p in self.people if p.outcome is not None}
        return {person.name: person.group != self.options.controls for person in self.people}

    def with_outcome(self, outcome: bool) -> list[Person]:
        return [person for person in self.people if self.outcomes.get(person.name) is outcome]

    @cached_property
    def with_strips(self) -> list[Person]:
        return [p for p in self.people if all(name in p.values for name in clustering.MEASURES)]

    @cached_property
    def clustering(self) -> Clustering | str:
        """Or why there is none."""
        if self.against:
            return self.against
        values = np.array([_strip_values(person) for person in self.with_strips])
        controls = np.array([person.group == self.options.controls for person in self.with_strips])
        try:
            return Clustering(values, controls, self.options.clusters)
        except InputError as error:
            return str(error)

    @cached_property
    def placements(self) -> dict[str, Placement]:
        """Against the saved cohort, by person."""
        if self.against is None:
            return {}
        return {p.name: self.against.place(_strip_values(p)) for p in self.with_strips}

    @cached_property
    def clusters(self) -> dict[str, int]:
        """By person."""
        if self.against or isinstance(self.clustering, str):
            return {name: placed.cluster for name, placed in self.placements.items()}
        names = (person.name for person in self.with_strips)
        return dict(zip(names, self.clustering.clusters.tolist(), strict=True))

    @property
    def cluster_positive(self) -> dict[str, bool]:
        if isinstance(self.clustering, str) or self.clustering.negative is None:
            return {}
        negative = self.clustering.negative
        return {name: cluster != negative for name, cluster in self.clusters.items()}

    @property
    def pd2i_positive(self) -> dict[str, bool]:
        rule = self.options.pd2i_rule
        tested = (person for person in self.people if rule.column in person.values)
        return {person.name: rule.is_positive(person.values[rule.column]) for person in tested}


def _strip_values(person: Person) -> Floats:
    return np.array([person.values[name] for name in clustering.MEASURES])
