"""One row a person, however many recordings they have."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecgpatch.arrays import Floats
from ecgpatch.cohort.catalogue import COLUMNS, MEASURES, OF_ONE_STRETCH, TOTALS, Paper
from ecgpatch.cohort.job import Failed, Measured
from ecgpatch.cohort.roster import Entry
from ecgpatch.text import spreadsheet_cell

# The table holds what the statistics use, so they can be repeated from it. The digits dropped are
# those in which two machines' floating point may differ.
_DIGITS = 6


@dataclass(frozen=True)
class Person:
    name: str
    group: str
    outcome: bool | None
    files: int
    """That could be read."""
    values: Mapping[str, float]
    reasons: Mapping[Paper, str]
    """Where none of their files gave a paper's main measure."""
    follow_up_days: float | None = None


def gather(answers: Iterable[tuple[Entry, Measured | Failed]]) -> list[Person]:
    """In the order in which the people first appear."""
    by_person: dict[str, list[tuple[Entry, Measured | Failed]]] = defaultdict(list)
    for entry, answer in answers:
        by_person[entry.person].append((entry, answer))
    return [
        _person(own[0][0], [answer for _, answer in own if isinstance(answer, Measured)])
        for own in by_person.values()
    ]


def column(people: Iterable[Person], name: str) -> Floats:
    """The values of those who have one."""
    return np.array([person.values[name] for person in people if name in person.values])


def as_csv(people: Sequence[Person], verdicts: Mapping[str, Mapping[str, int]]) -> str:
    """``verdicts`` are further columns, each by person."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(
        ["person", "group", "outcome", "files", *COLUMNS, *verdicts, "follow_up_days", "missing"]
    )
    for person in people:
        numbers = [
            person.outcome,
            person.files,
            *(person.values.get(name) for name in COLUMNS),
            *(verdict.get(person.name) for verdict in verdicts.values()),
            person.follow_up_days,
        ]
        missing = "; ".join(f"{paper}: {reason}" for paper, reason in person.reasons.items())
        table.writerow(
            [
                spreadsheet_cell(person.name),
                spreadsheet_cell(person.group),
                *("" if number is None else f"{number:.12g}" for number in numbers),
                spreadsheet_cell(missing),
            ]
        )
    return text.getvalue()


def _person(entry: Entry, files: Sequence[Measured]) -> Person:
    sources = dict.fromkeys(COLUMNS, files)
    for names in OF_ONE_STRETCH:
        # Where no file has the first column, another may still have the figures that say why.
        having = [file for name in names for file in files if name in file.values]
        sources |= dict.fromkeys(names, having[:1])
    values = {}
    for name, source in sources.items():
        if found := [file.values[name] for file in source if name in file.values]:
            total = name in TOTALS
            values[name] = math.fsum(found) if total else float(f"{np.median(found):.{_DIGITS}g}")
    reasons = dict.fromkeys(Paper, "no readable file")
    if files:
        reasons = {
            paper: (sources[MEASURES[paper][0].name] or files)[0].reasons[paper]
            for paper in Paper
            if all(paper in file.reasons for file in files)
        }
    return Person(
        entry.person, entry.group, entry.outcome, len(files), values, reasons, entry.follow_up_days
    )
