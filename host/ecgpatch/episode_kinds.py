"""The kinds of episode, how the host treats each, and which of two is worse (docs/episodes.md).

A new kind needs one row here. The decoder, the alert rules, the JSON, the report, the exports and
the dashboard all read this table.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar, get_args

Priority = Literal["high", "medium", "low"]
Category = Literal["physiological", "advisory", "technical"]
_T = TypeVar("_T")

PRIORITY_RANKS: Mapping[Priority, int] = {name: i for i, name in enumerate(get_args(Priority))}
"""High is 0, so it sorts first."""


@dataclass(frozen=True)
class EpisodeKind:
    """One row of the table."""

    code: int
    """The number that an episode record carries (docs/records.md)."""
    title: str
    """What people are shown."""
    priority: Priority
    """An extreme rate's record raises it to high."""
    category: Category
    holdoff_s: int = 0
    """How long the condition must stay away before its return raises a new alert."""
    unit: str = "bpm"
    """The unit of the episode's value, which is also that value's key in JSON."""
    lasting: bool = True
    """False for a single event, such as a pause, which has no later end to wait for."""
    min_alert_s: int = 0
    """An episode that is already over when it is reported raises no alert if it was shorter."""
    signal_lost: bool = False
    """Whether the span holds no ECG that can be read. WFDB exports mark it so."""
    lower_is_worse: bool = False
    """Whether the episode is the more severe the lower its value is."""
    extreme_title: str = ""
    """What people are shown when its rate is beyond the extreme limit."""


EPISODE_KINDS = {
    "vf": EpisodeKind(1, "Ventricular fibrillation or flutter", "high", "physiological"),
    "vt": EpisodeKind(2, "Sustained ventricular tachycardia", "high", "physiological"),
    "asystole": EpisodeKind(3, "Asystole", "high", "physiological"),
    "vt_run": EpisodeKind(
        4, "Run of ventricular beats", "medium", "physiological", 300, unit="beats", lasting=False
    ),
    "pause": EpisodeKind(5, "Pause", "medium", "physiological", 300, lasting=False),
    "tachycardia": EpisodeKind(
        6,
        "Very fast heart rate",
        "medium",
        "physiological",
        120,
        extreme_title="Extremely fast heart rate",
    ),
    "bradycardia": EpisodeKind(
        7,
        "Very slow heart rate",
        "medium",
        "physiological",
        120,
        lower_is_worse=True,
        extreme_title="Extremely slow heart rate",
    ),
    "noise": EpisodeKind(8, "The signal is noisy", "low", "technical", 300),
    "saturation": EpisodeKind(9, "The signal is clipped", "low", "technical", 300),
    "flat_line": EpisodeKind(10, "No ECG signal", "medium", "technical", 15),
    "lead_off": EpisodeKind(11, "An electrode is off", "medium", "technical", 15, signal_lost=True),
    "gap": EpisodeKind(
        12, "Data is missing", "low", "technical", 300, min_alert_s=5, signal_lost=True
    ),
    "unreadable": EpisodeKind(
        13,
        "The heart cannot be seen: check the wearer and the electrodes",
        "medium",
        "technical",
        120,
        signal_lost=True,
    ),
}
KIND_BY_CODE = {kind.code: name for name, kind in EPISODE_KINDS.items()}
HIGH_KINDS = [name for name, kind in EPISODE_KINDS.items() if kind.priority == "high"]
"""Those that are always high. To find high alarms, go by the priority of each."""
RATE_KINDS = [name for name, kind in EPISODE_KINDS.items() if kind.extreme_title]
"""Those that are high when they are extreme."""
CARDIAC_KINDS = {name for name, kind in EPISODE_KINDS.items() if kind.category == "physiological"}
SIGNAL_KINDS = EPISODE_KINDS.keys() - CARDIAC_KINDS


class Severity(NamedTuple):
    """How bad an episode or an alert is. Every hold-off and every list that is cut goes by this.

    Attributes:
        kind: The kind of episode or alert. Sizes can be compared only within one kind.
        priority: Its priority.
        size: Its beats, or its rate (negated where slower is worse), or else its seconds.
        duration_s: Its length, which decides between equal sizes. It is 0 if it is not known.
    """

    kind: str
    priority: Priority
    size: float
    duration_s: float


def episode_severity(
    kind: str, value: float | None, duration_s: float, priority: Priority | None = None
) -> Severity:
    """Return the severity of an episode. Its kind gives the unit, and by default the priority."""
    row = EPISODE_KINDS[kind]
    size = duration_s if value is None else -value if row.lower_is_worse else value
    return Severity(kind, priority or row.priority, size, duration_s)


def alert_severity(
    kind: str, priority: Priority, evidence: Mapping[str, float], lasted_s: float
) -> Severity:
    """Return the severity of an alert of any kind, whose condition went on for ``lasted_s``."""
    duration_s = max(evidence.get("duration_s", 0), lasted_s)
    if kind not in EPISODE_KINDS:
        return Severity(kind, priority, duration_s, duration_s)
    value = evidence.get(EPISODE_KINDS[kind].unit)
    return episode_severity(kind, value, duration_s, priority)


def worst_first(items: Iterable[_T], severity: Callable[[_T], Severity]) -> list[_T]:
    """Order items so that a list which is cut anywhere keeps the worst.

    The worst of each kind come first, by priority. The rest follow by priority, and within one the
    kinds take turns, each from its largest down. Equal items stay in the order given.
    """
    rated = [(severity(item), item) for item in items]
    rated.sort(key=lambda r: (PRIORITY_RANKS[r[0].priority], -r[0].size, -r[0].duration_s))
    seen: Counter[str] = Counter()
    placed = []
    for (kind, priority, _, _), item in rated:
        turn = seen[kind]
        seen[kind] += 1
        place = (turn > 0, PRIORITY_RANKS[priority], turn, kind not in CARDIAC_KINDS, kind)
        placed.append((place, item))
    return [item for _, item in sorted(placed, key=lambda pair: pair[0])]
