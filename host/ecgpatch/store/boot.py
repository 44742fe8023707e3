"""One run of a device on one wearer, and how its clock maps onto the epoch."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import TypeVar

from ecgpatch.records import Record

_R = TypeVar("_R", bound=Record)
Anchors = tuple[tuple[int, int], ...]


def epoch_ms(anchors: Anchors, time_ms: int) -> int:
    index = bisect_right(anchors, time_ms, key=itemgetter(0))
    return anchors[max(index - 1, 0)][1] + time_ms


@dataclass(frozen=True, slots=True, kw_only=True)
class Boot:
    id: int
    wearer_id: int
    device: str
    number: int
    anchors: Anchors
    """From this time on the boot's clock, its zero counts as this time since the epoch.

    A new anchor corrects drift for later records only, so a stored record never moves.
    """
    complete_seq: int = 0
    """Every record below this has arrived, or never will."""
    reviewed_seq: int = 0
    """The rules that depend on order have seen every record below this."""
    ended: bool = False
    """The device has restarted, and all of this boot has arrived."""
    settings: Mapping[str, int] | None = None
    """Every setting of its core, if the host is known to have set them."""

    @property
    def subject(self) -> str:
        """Of the alerts that its records raise."""
        return f"boot {self.id}"

    def epoch_ms(self, time_ms: int) -> int:
        return epoch_ms(self.anchors, time_ms)

    def on_epoch(self, record: _R) -> _R:
        return replace(record, time_ms=self.epoch_ms(record.time_ms))
