"""One wearer's records, from their arrival to the store and the rules."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from ecgpatch.alerts import technical
from ecgpatch.errors import RecordError
from ecgpatch.link.model import Anchor, Batch, Entry
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.tasks import BackgroundJob
from ecgpatch.records import Record, Tier, decode, unpack
from ecgpatch.records.device import Dropped
from ecgpatch.store import Wearer
from ecgpatch.store.boot import Boot
from ecgpatch.store.schema import FOREVER
from ecgpatch.store.writer import Arrival

_REVIEW_RECORDS = 100  # at a time: a few milliseconds of the event loop
_LAST_DATE_MS = 1 << 43  # the year 2248
_DRIFT_MS = 2000  # far more than a notification's delay, and about a day of a 20 ppm crystal
_DRIFT_READINGS = 12  # a minute of status messages, of which the least delayed counts


class Ingester:
    def __init__(
        self,
        wearer: Wearer,
        evaluators: Iterable[AlertEvaluator],
        services: Services,
        on_progress: Callable[[], None],
    ) -> None:
        """``on_progress`` is called when more of the records are stored and complete."""
        self._wearer = wearer
        self._evaluators = {(r.boot.device, r.boot.number): r for r in evaluators}
        self._services = services
        self._on_progress = on_progress
        self._running: AlertEvaluator | None = None
        self._zeros_ms: deque[int] = deque(maxlen=_DRIFT_READINGS)
        self.review = BackgroundJob(self._review)

    def start(self, device: str, anchor: Anchor) -> None:
        """Say which boot is running."""
        self._running = self._evaluator(device, anchor)
        self._zeros_ms.clear()

    def epoch_ms(self, time_ms: int) -> int:
        """Of a time in the running boot."""
        return self._running.boot.epoch_ms(time_ms) if self._running else time_ms

    def compare_clocks(self, time_ms: int) -> None:
        """Take the running boot's time now, and anchor it anew if either clock has strayed."""
        now_ms = self._services.now_ms()
        self._zeros_ms.append(now_ms - time_ms)
        if self._running is None or len(self._zeros_ms) < _DRIFT_READINGS:
            return
        boot, zero_ms = self._running.boot, min(self._zeros_ms)
        from_ms, anchored_ms = boot.anchors[-1]
        if abs(zero_ms - anchored_ms) > _DRIFT_MS and time_ms >= from_ms:
            self._save(
                self._running, replace(boot, anchors=(*boot.anchors, (time_ms + 1, zero_ms)))
            )

    def receive(self, batch: Batch) -> asyncio.Future[None]:
        """Sound its alarms now. The result completes when they and the records are stored."""
        evaluators = {
            anchor.boot: self._evaluator(batch.device, anchor) for anchor in batch.anchors
        }
        for entry in batch.entries:
            self._take(evaluators[entry.boot], entry)
        reached = self._evaluators.get((batch.device, batch.frontier.boot))
        if reached is not None:
            self._complete(reached, batch.frontier.seq)
        if reached is not None and reached is self._running:
            for evaluator in self._evaluators.values():
                if evaluator is not reached:
                    self._complete(evaluator, FOREVER)
        return self._services.store.committed()

    def _evaluator(self, device: str, anchor: Anchor) -> AlertEvaluator:
        evaluator = self._evaluators.get((device, anchor.boot))
        if evaluator is None:
            now_ms = self._services.now_ms()
            boot = Boot(
                id=next(self._services.boot_ids),
                wearer_id=self._wearer.id,
                device=device,
                number=anchor.boot,
                anchors=((0, anchor.unix_ms if _is_date(anchor.unix_ms) else now_ms),),
            )
            evaluator = self._evaluators[device, anchor.boot] = AlertEvaluator(boot)
            self._save(evaluator, boot)
        elif (
            evaluator.boot.complete_seq == FOREVER
        ):  # such as a patch that was swapped out and back
            boot = evaluator.boot
            self._save(evaluator, replace(boot, complete_seq=boot.reviewed_seq, ended=False))
        return evaluator

    def _take(self, evaluator: AlertEvaluator, entry: Entry) -> None:
        alerts, boot = self._services.alerts, evaluator.boot
        record: Record | None = None
        try:
            record = _decode(boot, entry.record)
            alarm = unpack(entry.record).tier is Tier.ALARM
            about_patch = None
            if isinstance(record, Dropped):
                about_patch = technical.journal_overflow(boot.on_epoch(record))
        except RecordError as error:
            alarm = True
            about_patch = technical.unreadable_record(str(error), self._services.now_ms())
        arrival = Arrival(entry.seq, alarm, entry.record, record)
        self._services.store.write(
            ("record", boot.id, entry.seq), lambda writer: writer.add_record(boot, arrival)
        )
        if alarm and evaluator.is_new_alarm(entry.seq):
            for change in evaluator.alarm(entry.seq, record):
                alerts.apply(self._wearer, change, boot.subject)
            if about_patch is not None:
                alerts.apply(self._wearer, about_patch)

    def _complete(self, evaluator: AlertEvaluator, seq: int) -> None:
        if seq > evaluator.boot.complete_seq:
            self._save(evaluator, replace(evaluator.boot, complete_seq=seq))
            self.review.request()

    def _save(self, evaluator: AlertEvaluator, boot: Boot) -> None:
        evaluator.boot = boot
        self._services.store.write(("boot", boot.id), lambda writer: writer.save_boot(boot))

    async def _review(self) -> None:
        for evaluator in list(self._evaluators.values()):
            while not evaluator.boot.ended and await self._review_some(evaluator):
                pass
        self._on_progress()

    async def _review_some(self, evaluator: AlertEvaluator) -> bool:
        """The alerts and the mark of how far the review has come are stored together."""
        store, alerts, boot = self._services.store, self._services.alerts, evaluator.boot
        await store.committed()
        records = await store.read(
            lambda writer: writer.in_sequence(boot, evaluator.next_seq, _REVIEW_RECORDS)
        )
        for change in evaluator.review(records):
            alerts.apply(self._wearer, change, boot.subject)
        more = len(records) == _REVIEW_RECORDS
        ended = not more and boot.complete_seq == evaluator.boot.complete_seq == FOREVER
        if ended:
            alerts.resolve(self._wearer, None, boot.subject)
        if ended or evaluator.next_seq > evaluator.boot.reviewed_seq:
            reviewed_seq = max(evaluator.next_seq, evaluator.boot.reviewed_seq)
            self._save(evaluator, replace(evaluator.boot, reviewed_seq=reviewed_seq, ended=ended))
        return more


def _decode(boot: Boot, data: bytes) -> Record:
    record = decode(data)
    if not _is_date(boot.epoch_ms(record.time_ms)):
        raise RecordError("its time is not a possible one")
    return record


def _is_date(time_ms: int) -> bool:
    """A time that cannot be stored or printed would stop the monitor for everyone."""
    return 0 <= time_ms < _LAST_DATE_MS
