"""The researcher's choices. The command line imports this, so it stays light."""

from dataclasses import dataclass
from enum import StrEnum


class Pd2iRule(StrEnum):
    """The chapter's cut-points: for arrhythmic death, diabetic neuropathy, and hypotension."""

    MIN_1_4 = "min-1.4"
    MIN_2_0 = "min-2.0"
    PEAK_3_9 = "peak-3.9"

    @property
    def column(self) -> str:
        return "pd2i_peak" if self is Pd2iRule.PEAK_3_9 else "pd2i_min"

    @property
    def words(self) -> str:
        measure = "peak" if self is Pd2iRule.PEAK_3_9 else "minimum"
        relation = "at most" if self is Pd2iRule.MIN_1_4 else "below"
        return f"PD2i {measure} {relation} {self._cut}"

    @property
    def _cut(self) -> float:
        return float(self.partition("-")[2])

    def is_positive(self, value: float) -> bool:
        return value <= self._cut if self is Pd2iRule.MIN_1_4 else value < self._cut


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    controls: str | None = None
    pd2i_rule: Pd2iRule = Pd2iRule.MIN_1_4
    pd2i_all_vectors: bool = False
    clusters: int = 2
    seed: int = 0
