"""The alert rules, applied to one boot's records.

Alarms overtake the backlog, and are evaluated as they arrive. Later every record is reviewed in the
order that it was made, as ``analyze`` would see it. The review adds what has not been reported.
The rules run on the boot's own clock, so a step of the host's clock changes nothing in them.
"""

import logging
import math
from collections.abc import Iterable

from ecgpatch.alerts.model import AlertChange
from ecgpatch.alerts.rules import Rules
from ecgpatch.alerts.technical import LOSS_OF_MONITORING
from ecgpatch.records import Beats, EpisodeChange, Record
from ecgpatch.store.boot import Boot
from ecgpatch.store.writer import Writer

HISTORY_MS = 25 * 3_600_000
"""The rules remember no more than this, so a replay of it restores them."""
_ALARMED_WITHIN_MS = 60_000  # from its start, a core has found any high alarm that was going on

_logger = logging.getLogger(__name__)


class AlertEvaluator:
    def __init__(self, boot: Boot, next_seq: int = 0) -> None:
        self.boot = boot
        self.next_seq = next_seq
        """Of the review. It starts below ``boot.reviewed_seq`` after a restart."""
        self._on_arrival = Rules()
        self._in_order = Rules()
        self._reported: dict[int, list[AlertChange]] = {}
        """By number, for the alarms that the review has not reached."""
        self.latest_episodes: dict[str, EpisodeChange] = {}
        """By kind, the last alarm record."""
        self._beats_to_ms = 0
        self.watched_from_ms = 0
        """Beats before this may be from an earlier turn with the patch."""
        self.stepped_ms = 0
        """The sum of the clock's steps when the boot's anchor was last known to be good."""
        self.failed = False
        """Whether a record has broken the rules, since this was last reset."""

    @property
    def sees_heart(self) -> bool:
        """Whether beats have come for long enough to trust, and nothing now hides them."""
        latest = (self.latest_episodes.get(kind) for kind in LOSS_OF_MONITORING)
        hidden_to_ms = max(
            (
                math.inf if each.duration_ms is None else each.time_ms + each.duration_ms
                for each in latest
                if each is not None
            ),
            default=0,
        )
        return self._beats_to_ms >= max(hidden_to_ms, self.watched_from_ms) + _ALARMED_WITHIN_MS

    @classmethod
    def restore(cls, writer: Writer, boot: Boot) -> "AlertEvaluator":
        first_seq = boot.reviewed_seq if boot.ended else writer.first_seq(boot, HISTORY_MS)
        evaluator = cls(boot, first_seq)
        evaluator.latest_episodes = {each.kind: each for each in writer.latest_episodes(boot.id)}
        for seq, record in writer.alarms(boot.id, first_seq):
            evaluator.alarm(seq, record)
        return evaluator

    def is_new_alarm(self, seq: int) -> bool:
        return seq >= self.boot.reviewed_seq and seq not in self._reported

    def alarm(self, seq: int, record: Record | None) -> list[AlertChange]:
        if isinstance(record, EpisodeChange):
            self.latest_episodes[record.kind] = record
        self._reported[seq] = self._feed(self._on_arrival, record) if record else []
        return self._reported[seq]

    def take_over(self, episode: EpisodeChange) -> list[AlertChange]:
        """Learn of an episode from another wearer's record. Returns what it alone would raise."""
        if self.latest_episodes.get(episode.kind) != episode:
            self.latest_episodes[episode.kind] = episode
            self._feed(self._in_order, episode)
            self._feed(self._on_arrival, episode)
        return self._feed(Rules(), episode)

    def review(self, records: Iterable[tuple[int, Record]]) -> list[AlertChange]:
        unreported = []
        for seq, record in records:
            changes = self._feed(self._in_order, record)
            if isinstance(record, Beats):
                self._beats_to_ms = record.time_ms + int(record.rr_ms[1:].sum())
            if seq >= self.boot.reviewed_seq:
                unreported += [
                    change for change in changes if change not in self._reported.get(seq, ())
                ]
            self.next_seq = seq + 1
        self._reported = {
            seq: reported for seq, reported in self._reported.items() if seq >= self.next_seq
        }
        return unreported

    def _feed(self, rules: Rules, record: Record) -> list[AlertChange]:
        try:
            return rules.feed(record)
        except Exception:
            # The record is stored, so it would stop the monitor again at every start.
            _logger.exception("The rules failed on a record, and go on without it")
            self.failed = True
            return []
