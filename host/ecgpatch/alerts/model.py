"""What the rules say about a stream of records."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ecgpatch.episode_kinds import Category, Priority

OUTCOME_UNKNOWN = ". The outcome is unknown, because "


@dataclass(frozen=True, slots=True, kw_only=True)
class Alert:
    """A condition was noticed at ``time_ms``, on the clock of the records."""

    kind: str
    priority: Priority
    category: Category
    time_ms: int
    onset_ms: int
    message: str
    evidence: Mapping[str, float] = field(default_factory=dict)
    lasting: bool = True
    """Whether the condition goes on until a ``Cleared`` of its kind."""


@dataclass(frozen=True, slots=True)
class Cleared:
    """The condition behind the last alert of this kind is over."""

    kind: str
    time_ms: int
    recovered: bool = True
    """False if another high alarm has taken its place."""


@dataclass(frozen=True, slots=True)
class OutcomeUnknown:
    """The heart was lost from view during the last alert of this kind, which therefore goes on."""

    kind: str
    time_ms: int
    cause: str
    """A clause such as "an electrode came off"."""

    def amend(self, message: str) -> str:
        """Return the alert's message with this news at its end, in place of any earlier cause."""
        return f"{message.partition(OUTCOME_UNKNOWN)[0]}{OUTCOME_UNKNOWN}{self.cause}"


AlertChange = Alert | Cleared | OutcomeUnknown
