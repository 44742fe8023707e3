"""The kinds of episode, and how the host treats each (docs/episodes.md).

A new kind needs one row here. The decoder, the alert rules, the JSON, the report, the exports and
the dashboard all read this table.
"""

from dataclasses import dataclass
from typing import Literal

Priority = Literal["high", "medium", "low"]
Category = Literal["physiological", "advisory", "technical"]


@dataclass(frozen=True)
class EpisodeKind:
    """One row of the table. Reports and the dashboard colour a kind by its priority."""

    code: int
    """The number that an episode record carries (docs/records.md)."""
    title: str
    """What people are shown."""
    priority: Priority
    category: Category
    holdoff_s: int = 0
    """How long the condition must stay away before its return raises a new alert."""
    unit: str = "bpm"
    """The unit of the episode's value, which is also that value's key in JSON."""
    lasting: bool = True
    """False for a single event, such as a pause, which has no later end to wait for."""
    min_alert_s: int = 0
    """An episode that is already over when it is reported raises no alert if it was shorter."""
    unreadable: bool = False
    """Whether WFDB exports mark the span as unreadable."""


EPISODE_KINDS = {
    "vf": EpisodeKind(1, "Ventricular fibrillation or flutter", "high", "physiological"),
    "vt": EpisodeKind(2, "Sustained ventricular tachycardia", "high", "physiological"),
    "asystole": EpisodeKind(3, "Asystole", "high", "physiological"),
    "vt_run": EpisodeKind(
        4, "Run of ventricular beats", "medium", "physiological", 300, unit="beats", lasting=False
    ),
    "pause": EpisodeKind(5, "Pause", "medium", "physiological", 300, lasting=False),
    "tachycardia": EpisodeKind(6, "Very fast heart rate", "medium", "physiological", 120),
    "bradycardia": EpisodeKind(7, "Very slow heart rate", "medium", "physiological", 120),
    "noise": EpisodeKind(8, "The signal is noisy", "low", "technical", 300),
    "saturation": EpisodeKind(9, "The signal is clipped", "low", "technical", 300),
    "flat_line": EpisodeKind(10, "No ECG signal", "medium", "technical", 15),
    "lead_off": EpisodeKind(11, "An electrode is off", "medium", "technical", 15, unreadable=True),
    "gap": EpisodeKind(
        12, "Data is missing", "low", "technical", 300, min_alert_s=5, unreadable=True
    ),
    "unreadable": EpisodeKind(
        13,
        "The heart cannot be seen: check the wearer and the electrodes",
        "medium",
        "technical",
        120,
        unreadable=True,
    ),
}
KIND_BY_CODE = {kind.code: name for name, kind in EPISODE_KINDS.items()}
HIGH_KINDS = [name for name, kind in EPISODE_KINDS.items() if kind.priority == "high"]
CARDIAC_KINDS = {name for name, kind in EPISODE_KINDS.items() if kind.category == "physiological"}
SIGNAL_KINDS = EPISODE_KINDS.keys() - CARDIAC_KINDS
