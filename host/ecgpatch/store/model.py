"""What the store gives back. Times are milliseconds since the Unix epoch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from ecgpatch.arrays import Floats, Ints
from ecgpatch.episode_kinds import Category, Priority, Severity, alert_severity
from ecgpatch.errors import InputError
from ecgpatch.records import EpisodeChange, Record

DeviceKind = Literal["patch", "strap"]
Verdict = Literal["pending", "verified", "mismatched", "unverifiable"]

_LONGEST_HIGH_SILENCE_MINUTES = 15
_LONGEST_SILENCE_MINUTES = 240


@dataclass(frozen=True, slots=True)
class Status:
    """What a monitor last knew of a device."""

    connected: bool = False
    heard_ms: int | None = None
    """When the device last sent anything."""
    heart_rate_bpm: int | None = None
    """None unless it is current."""
    battery_percent: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Wearer:
    """One person in a store, with their device and the state of their data.

    ``device`` is a Bluetooth address. ``kind`` is "patch" for ECG, or "strap" for intervals alone.
    ``validation`` counts the summaries by verdict. Times are milliseconds since the Unix epoch.
    """

    id: int
    name: str
    device: str
    kind: DeviceKind
    time_zone: str
    """An IANA name."""
    watched: bool
    """Whether a running monitor is looking after this wearer."""
    status: Status
    span_ms: tuple[int, int] | None
    """From the start of the first record to the end of the last."""
    open_episodes: tuple[EpisodeChange, ...]
    validation: Mapping[Verdict, int]


@dataclass(frozen=True, slots=True)
class StoredRecord:
    """A decoded record on the Unix epoch's clock, with the outcome of its validation."""

    record: Record
    verdict: Verdict | None
    """Only summaries have one."""
    reason: str | None
    """Why the summary is mismatched or unverifiable."""


@dataclass(frozen=True, slots=True, eq=False)
class Trend:
    """The heart rate over time, with one item for each step that holds any intervals.

    Attributes:
        start_ms: The start of each step, in milliseconds since the Unix epoch.
        heart_rate_bpm: The mean rate in it, in beats a minute.
        intervals: How many intervals it holds.
        ectopic: How many ectopic beats it holds.
    """

    start_ms: Ints
    heart_rate_bpm: Floats
    intervals: Ints
    ectopic: Ints


@dataclass(frozen=True, slots=True)
class Delivery:
    """The state of one alert's delivery to one notifier, with its failures and the last error."""

    notifier: str
    state: Literal["pending", "failing", "delivered"] = "pending"
    failures: int = 0
    error: str | None = None
    id: str | None = None
    """Of the latest message. It stays the same when that message is tried again."""
    resolved: bool = False
    """Whether that message says that the condition is over."""


@dataclass(frozen=True, slots=True, kw_only=True)
class StoredAlert:
    """Occurrence number ``count`` of an alert. Those that follow closely share an id."""

    id: int
    count: int
    wearer_id: int | None
    """None for an alert about the monitor itself."""
    wearer: str | None
    subject: str
    """Tells apart conditions of one kind, such as two failing notifiers."""
    kind: str
    priority: Priority
    category: Category
    message: str
    evidence: Mapping[str, float]
    lasting: bool
    onset_ms: int
    time_ms: int
    """When the condition was noticed, on the wearer."""
    raised_ms: int
    """When the monitor learnt of it, which is later if the patch was out of range."""
    announced_ms: int
    """When people were last told of this alert."""
    held: bool = False
    """Whether they are still to be told of this occurrence, which waits to prevent a flood."""
    acknowledged_ms: int | None = None
    cleared_ms: int | None = None
    deliveries: tuple[Delivery, ...] = ()
    acknowledged_by: str | None = None
    silenced_until_ms: int | None = None
    """The end of the silence that it is under, if it is under one."""
    silenced_by: str | None = None
    boot_onset_ms: int | None = None
    """The onset on the device's own clock, which never steps, if a record raised the alert."""

    @property
    def active(self) -> bool:
        """Whether the condition is still going on."""
        return self.lasting and self.cleared_ms is None

    @property
    def state(self) -> Literal["raised", "acknowledged", "latched", "cleared"]:
        """A high alert, and one about a single event, stays latched until it is acknowledged."""
        if self.active:
            return "raised" if self.acknowledged_ms is None else "acknowledged"
        latches = self.priority == "high" or not self.lasting
        return "latched" if latches and self.acknowledged_ms is None else "cleared"

    @property
    def open(self) -> bool:
        return self.state != "cleared"

    @property
    def severity(self) -> Severity:
        """How bad this occurrence is. A condition that goes on counts as the longest."""
        end_ms = math.inf if self.cleared_ms is None else self.cleared_ms
        lasted_s = (end_ms - self.onset_ms) / 1000 if self.lasting else 0
        return alert_severity(self.kind, self.priority, self.evidence, lasted_s)


@dataclass(frozen=True, slots=True)
class Response:
    """Someone acknowledged an alert or silenced it, having seen this count and message."""

    alert_id: int
    count: int
    message: str
    time_ms: int
    by: str
    silence_ms: int | None = None
    """None for an acknowledgement, and 0 for the end of a silence."""

    @classmethod
    def to(
        cls, alert: StoredAlert, now_ms: int, by: str, minutes: float | None = None
    ) -> "Response":
        """Return an acknowledgement, or with ``minutes`` a silence."""
        high = alert.priority == "high"
        longest = _LONGEST_HIGH_SILENCE_MINUTES if high else _LONGEST_SILENCE_MINUTES
        if minutes is not None and not 0 <= minutes <= longest:
            raise InputError(
                f"a {alert.priority} alert can be silenced for up to {longest} minutes,"
                f" not {minutes:g}"
            )
        silence_ms = None if minutes is None else round(60_000 * minutes)
        # SQLite cannot hold the lone surrogates that stand for undecodable bytes.
        by = by.encode(errors="backslashreplace").decode()
        return cls(alert.id, alert.count, alert.message, now_ms, by, silence_ms)

    def applied_to(self, alert: StoredAlert) -> StoredAlert:
        """Return the alert afterwards. News that the person has not seen is left as it is."""
        unseen = alert.active and not self.message.startswith(alert.message)
        if unseen or alert.count != self.count:
            return alert
        if self.silence_ms:
            until_ms = self.time_ms + self.silence_ms
            return replace(alert, silenced_until_ms=until_ms, silenced_by=self.by)
        if self.silence_ms == 0:
            return replace(alert, silenced_until_ms=None, silenced_by=None)
        if alert.acknowledged_ms is not None:
            return alert
        return replace(alert, acknowledged_ms=self.time_ms, acknowledged_by=self.by, held=False)
