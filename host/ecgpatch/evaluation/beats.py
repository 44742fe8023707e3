"""Beat-by-beat comparison (docs/beats.md)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ecgpatch.arrays import Bools, Floats, Ints

MATCH_S = 0.15
LEARNING_S = 300.0
NO_BEAT = "O"
"""In place of a class or label, for a beat that only one side has."""

# EC57's classes, except that paced beats are N, as they are to the core, and not Q.
_SYMBOLS = {"N": "NLRBejn/f", "S": "AaJS", "V": "VEr", "F": "F", "Q": "Q?"}
_CLASS_OF = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols}
# EC57 neither rewards nor blames an ectopic label on a beat of these classes.
_NOT_FALSE_POSITIVE = {"V": "FQ", "S": "Q"}


@dataclass(frozen=True)
class ReferenceBeats:
    """The annotated beats, with a class letter each, and the spans of VF, which are not scored."""

    times_s: Floats
    classes: str
    vf_spans_s: Sequence[tuple[float, float]] = ()

    @classmethod
    def from_annotations(cls, times_s: Floats, symbols: Sequence[str]) -> Self:
        """From WFDB's symbols, where ``[`` and ``]`` bound VF."""
        beats = [index for index, symbol in enumerate(symbols) if symbol in _CLASS_OF]
        spans_s: list[tuple[float, float]] = []
        for time_s, symbol in zip(times_s, symbols, strict=True):
            is_open = bool(spans_s) and spans_s[-1][1] == np.inf
            if symbol == "[" and not is_open:
                spans_s.append((time_s, np.inf))
            elif symbol == "]" and is_open:
                spans_s[-1] = (spans_s[-1][0], time_s)
        return cls(times_s[beats], "".join(_CLASS_OF[symbols[index]] for index in beats), spans_s)

    def scored(self, times_s: Floats, from_s: float = 0) -> Bools:
        keep = times_s >= from_s
        for start_s, end_s in self.vf_spans_s:
            keep &= (times_s < start_s) | (times_s > end_s)
        return keep


@dataclass(frozen=True)
class DetectionCounts:
    """Of one kind of event: those found, those missed, and those reported falsely."""

    found: int
    missed: int
    false: int

    @property
    def sensitivity(self) -> float | None:
        return _share(self.found, self.found + self.missed)

    @property
    def predictivity(self) -> float | None:
        return _share(self.found, self.found + self.false)

    @property
    def f1(self) -> float | None:
        return _share(2 * self.found, 2 * self.found + self.missed + self.false)

    def to_dict(self) -> dict[str, float | None]:
        return {
            "found": self.found,
            "missed": self.missed,
            "false": self.false,
            "sensitivity": self.sensitivity,
            "positive_predictivity": self.predictivity,
            "f1": self.f1,
        }


@dataclass(frozen=True)
class BeatScore:
    """Beats by (reference class, label given). Adding scores gives gross statistics."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def __add__(self, other: "BeatScore") -> "BeatScore":
        return BeatScore(self.counts + other.counts)

    @property
    def qrs(self) -> DetectionCounts:
        missed = sum(n for (_, label), n in self.counts.items() if label == NO_BEAT)
        false = sum(n for (truth, _), n in self.counts.items() if truth == NO_BEAT)
        return DetectionCounts(self.counts.total() - missed - false, missed, false)

    def ectopic(self, name: str) -> DetectionCounts:
        """For V or S. A missed beat and a false detection count against it too."""
        found = self.counts[name, name]
        actual = sum(n for (truth, _), n in self.counts.items() if truth == name)
        claimed = sum(
            n
            for (truth, label), n in self.counts.items()
            if label == name and truth not in _NOT_FALSE_POSITIVE[name]
        )
        return DetectionCounts(found, actual - found, claimed - found)

    def to_dict(self) -> dict[str, dict[str, float | None]]:
        return {
            "qrs": self.qrs.to_dict(),
            "ventricular": self.ectopic("V").to_dict(),
            "supraventricular": self.ectopic("S").to_dict(),
        }

    def cells(self) -> dict[str, str]:
        """A row of a table, by column heading."""
        qrs = self.qrs
        cells = {"Beats": qrs.found + qrs.missed, "Missed": qrs.missed, "False": qrs.false}
        row = {heading: f"{count:,}" for heading, count in cells.items()}
        for name, counts in (("QRS", qrs), ("V", self.ectopic("V")), ("S", self.ectopic("S"))):
            row[f"{name} Se"] = percent(counts.sensitivity)
            row[f"{name} +P"] = percent(counts.predictivity)
        return row


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}"


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def match(reference_s: Floats, detected_s: Floats, window_s: float = MATCH_S) -> Ints:
    """For each detection, the index of its reference beat, or -1. Both must be in rising order.

    Pairs are one to one, and the closest are made first.
    """
    partners = np.full(len(detected_s), -1)
    references, detections = np.arange(len(reference_s)), np.arange(len(detected_s))
    while len(references) and len(detections):
        free_s, open_s = reference_s[references], detected_s[detections]
        nearest = _nearest(free_s, open_s)
        mutual = _nearest(open_s, free_s)[nearest] == np.arange(len(open_s))
        close = np.abs(free_s[nearest] - open_s) <= window_s
        paired = mutual & close
        partners[detections[paired]] = references[nearest[paired]]
        references, detections = np.delete(references, nearest[paired]), detections[close & ~mutual]
    return partners


def _nearest(among_s: Floats, times_s: Floats) -> Ints:
    after = np.minimum(np.searchsorted(among_s, times_s), len(among_s) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(times_s - among_s[before] <= among_s[after] - times_s, before, after)


def score_beats(
    reference: ReferenceBeats, times_s: Floats, labels: Sequence[str], from_s: float = LEARNING_S
) -> BeatScore:
    """A pair is scored if its reference beat is, so none is split by the edge of a span."""
    partners = match(reference.times_s, times_s)
    given = np.full(len(reference.times_s), NO_BEAT)
    letters = np.array(list(labels), dtype="U1")
    given[partners[partners >= 0]] = letters[partners >= 0]
    scored = reference.scored(reference.times_s, from_s)
    classes = np.array(list(reference.classes), dtype="U1")
    counts = Counter(zip(classes[scored].tolist(), given[scored].tolist(), strict=True))
    unmatched = (partners < 0) & reference.scored(times_s, from_s)
    counts.update((NO_BEAT, label) for label in letters[unmatched].tolist())
    return BeatScore(counts)
