"""One device's records: when each was made, and so whose it is."""

import asyncio
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ecgpatch.alerts import technical
from ecgpatch.alerts.model import Alert
from ecgpatch.errors import RecordError
from ecgpatch.link.model import Anchor, Batch, Entry
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.ingest import STALLED_MS, Ingester
from ecgpatch.monitor.services import Services
from ecgpatch.records import EpisodeChange, Record, Tier, decode, unpack
from ecgpatch.records.device import Dropped
from ecgpatch.store.boot import Anchors, epoch_ms
from ecgpatch.store.schema import FOREVER
from ecgpatch.store.writer import Arrival

_LAST_DATE_MS = 1 << 43  # the year 2248
_DRIFT_MS = 2000  # far more than a notification's delay, and about a day of a 20 ppm crystal
_DRIFT_READINGS = 12  # a minute of status messages, of which the least delayed counts
_WRITTEN_WITHIN_MS = 40_000  # the core holds beats for 30 s


class Holder(NamedTuple):
    from_ms: int
    ingester: Ingester


class Dispatcher:
    def __init__(self, holders: Sequence[Holder], services: Services) -> None:
        """``holders`` have worn the device in turn, and the last has it now."""
        self._holders = holders
        self._wearer = holders[-1].ingester
        self._services = services
        self._running: AlertEvaluator | None = None
        self._latest_ms = 0
        """The latest time of the running boot that has been heard of."""
        self._zeros_ms: deque[int] = deque(maxlen=_DRIFT_READINGS)
        self._flowed_ms = services.clock.steady_ms()
        self.collected = False
        """Whether all that the earlier wearers left on the patch has arrived."""

    @property
    def stalled(self) -> bool:
        """Whether the patch has long had records that do not arrive."""
        return self._services.clock.steady_ms() - self._flowed_ms > STALLED_MS

    def start(self, device: str, anchor: Anchor) -> None:
        """Say which boot is running."""
        running = self._wearer.open(device, anchor.boot, self._anchors(device, anchor))
        if running is not self._running:
            self._latest_ms = 0
        self._running = self._wearer.running = running
        self._zeros_ms.clear()

    def know_settings(self, settings: Mapping[str, int]) -> None:
        """Say that the running boot has exactly these."""
        if self._running and self._running.boot.settings != settings:
            self._wearer.save(self._running, replace(self._running.boot, settings=settings))

    def epoch_ms(self, time_ms: int) -> int:
        """Of a time in the running boot."""
        return self._running.boot.epoch_ms(time_ms) if self._running else time_ms

    def status(self, time_ms: int, backlog_bytes: int) -> None:
        """Take the running boot's time now, and anchor it anew if either clock has strayed."""
        if self._running is None:
            return
        clock, boot = self._services.clock, self._running.boot
        self._latest_ms = time_ms
        self._zeros_ms.append(clock.now_ms() - time_ms)
        zero_ms = min(self._zeros_ms)
        strayed = abs(zero_ms - boot.anchors[-1][1]) > _DRIFT_MS
        if strayed and len(self._zeros_ms) == _DRIFT_READINGS:
            self._anchor(zero_ms)
        if not backlog_bytes:
            self._flowed_ms = clock.steady_ms()
        # Alarms are sent first, so by the second status it is known which episodes go on.
        if len(self._zeros_ms) > 1 and not self.collected:
            self._pass_on_open_episodes(self._running)
            written = boot.epoch_ms(time_ms) > self._holders[-1].from_ms + _WRITTEN_WITHIN_MS
            self.collected = written and not backlog_bytes
        if self.collected:
            for ingester, evaluator in self._evaluators(boot.device):
                if ingester is not self._wearer:
                    ingester.complete(evaluator, FOREVER)

    def clock_stepped(self, step_ms: int) -> None:
        self._zeros_ms.clear()
        if self._running is not None:
            self._anchor(self._running.boot.anchors[-1][1] + step_ms)

    def receive(self, batch: Batch) -> asyncio.Future[None]:
        """Sound its alarms now. The result completes when they and the records are stored."""
        anchors = {anchor.boot: self._anchors(batch.device, anchor) for anchor in batch.anchors}
        for entry in batch.entries:
            self._take(batch.device, entry, anchors[entry.boot])
            self._flowed_ms = self._services.clock.steady_ms()
        running = self._running
        caught_up = running is not None and running.boot.number == batch.frontier.boot
        for ingester, evaluator in self._evaluators(batch.device):
            if evaluator.boot.number == batch.frontier.boot:
                ingester.complete(evaluator, batch.frontier.seq)
            elif caught_up:
                ingester.complete(evaluator, FOREVER)
        if caught_up and not self._wearer.owed:
            for evaluator in self._wearer.evaluators.values():
                if evaluator.boot.device != batch.device:
                    self._wearer.complete(evaluator, FOREVER)
        return self._services.store.committed()

    def _evaluators(
        self, device: str, number: int | None = None
    ) -> Iterator[tuple[Ingester, AlertEvaluator]]:
        """Of one boot or of all, from the latest wearer back."""
        for ingester in dict.fromkeys(holder.ingester for holder in reversed(self._holders)):
            for evaluator in ingester.evaluators.values():
                if evaluator.boot.device == device and number in (None, evaluator.boot.number):
                    yield ingester, evaluator

    def _anchors(self, device: str, anchor: Anchor) -> Anchors:
        for _, evaluator in self._evaluators(device, anchor.boot):
            return evaluator.boot.anchors
        usable = _is_date(anchor.unix_ms)
        return ((0, anchor.unix_ms if usable else self._services.clock.now_ms()),)

    def _anchor(self, zero_ms: int) -> None:
        if self._running is not None:
            boot = self._running.boot
            from_ms = max(self._latest_ms, boot.anchors[-1][0]) + 1
            anchors = (*boot.anchors, (from_ms, zero_ms))
            self._wearer.save(self._running, replace(boot, anchors=anchors))

    def _take(self, device: str, entry: Entry, anchors: Anchors) -> None:
        now_ms = self._services.clock.now_ms()
        record: Record | None = None
        about_patch: Alert | None = None
        try:
            record = _decode(anchors, entry.record)
            alarm = unpack(entry.record).tier is Tier.ALARM
        except RecordError as error:
            alarm, about_patch = True, technical.unreadable_record(str(error), now_ms)
        made_ms = now_ms
        if record is not None:
            late_ms = record.noticed_after_ms if isinstance(record, EpisodeChange) else 0
            made_ms = epoch_ms(anchors, record.time_ms + late_ms)
            if self._running and self._running.boot.number == entry.boot:
                self._latest_ms = max(self._latest_ms, record.time_ms + late_ms)
        if isinstance(record, Dropped):
            about_patch = technical.journal_overflow(replace(record, time_ms=made_ms))
        wearers = (each.ingester for each in reversed(self._holders) if each.from_ms <= made_ms)
        ingester = next(wearers, self._holders[0].ingester)
        arrival = Arrival(entry.seq, alarm, entry.record, record)
        ingester.take(ingester.open(device, entry.boot, anchors), arrival, about_patch)

    def _pass_on_open_episodes(self, running: AlertEvaluator) -> None:
        """A patch may be put on before the handover is entered, and so may begin an episode."""
        latest: dict[str, EpisodeChange] = {}
        for _, evaluator in self._evaluators(running.boot.device, running.boot.number):
            for kind, episode in evaluator.latest_episodes.items():
                if kind not in latest or _written_ms(episode) > _written_ms(latest[kind]):
                    latest[kind] = episode
        for kind, episode in latest.items():
            if running.latest_episodes.get(kind) != episode and episode.duration_ms is None:
                self._wearer.take_over(running, episode)


def _written_ms(episode: EpisodeChange) -> int:
    return episode.time_ms + episode.noticed_after_ms


def _decode(anchors: Anchors, data: bytes) -> Record:
    record = decode(data)
    if not _is_date(epoch_ms(anchors, record.time_ms)):
        raise RecordError("its time is not a possible one")
    return record


def _is_date(time_ms: int) -> bool:
    """A time that cannot be stored or printed would stop the monitor for everyone."""
    return 0 <= time_ms < _LAST_DATE_MS
