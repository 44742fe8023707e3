"""One device's records: when each was made, and so whose it is."""

import asyncio
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ecgpatch.alerts import technical
from ecgpatch.alerts.model import Alert
from ecgpatch.episode_kinds import CARDIAC_KINDS
from ecgpatch.errors import RecordError
from ecgpatch.link.model import Anchor, Batch, Entry
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.ingest import STALLED_MS, Ingester
from ecgpatch.monitor.services import Services
from ecgpatch.records import EpisodeChange, Record, Tier, decode, unpack
from ecgpatch.records.device import Dropped
from ecgpatch.store.boot import Anchors, Boot, epoch_ms
from ecgpatch.store.roster import Handover
from ecgpatch.store.schema import FOREVER
from ecgpatch.store.writer import Arrival

_LAST_DATE_MS = 1 << 43  # the year 2248
_DRIFT_MS = 2000  # far more than a notification's delay, and about a day of a 20 ppm crystal
_FAR_OFF_MS = 60_000  # no status is so late, so one reading is enough
_DRIFT_READINGS = 12  # a minute of status messages, of which the least delayed counts
_WRITTEN_WITHIN_MS = 40_000  # the core holds beats for 30 s


@dataclass(slots=True)
class Holder:
    handover: Handover
    ingester: Ingester

    def has_device(self, number: int, anchors: Anchors, time_ms: int) -> bool:
        """Whether the handover lies before this time of a boot."""
        handover = self.handover
        if handover.boot_number == number and handover.boot_from_ms is not None:
            return time_ms >= handover.boot_from_ms
        return epoch_ms(anchors, time_ms) >= handover.from_ms


class Dispatcher:
    def __init__(self, holders: Sequence[Holder], services: Services) -> None:
        """``holders`` have worn the device in turn, and the last has it now."""
        self._holders = holders
        self._wearer = holders[-1].ingester
        self._services = services
        self._running: AlertEvaluator | None = None
        self._zeros_ms: deque[int] = deque(maxlen=_DRIFT_READINGS)
        self._flowed_ms = services.clock.steady_ms()
        self._taken_over = False
        self.collected = False
        """Whether all that the earlier wearers left on the patch has arrived."""
        last: AlertEvaluator | None = None
        for holder in holders:
            if last is not None and holder.handover.boot_number is None:
                # A step that this boot has missed may have put the clock right, or wrong. Too late
                # a time is the safer, as the patch's first status corrects it.
                set_back_ms = max(0, last.stepped_ms - services.clock.stepped_ms)
                from_ms = holder.handover.from_ms + set_back_ms - last.boot.anchors[-1][1]
                self._place(holder, last.boot.number, from_ms)
            evaluators = holder.ingester.evaluators.values()
            last = max(evaluators, key=lambda each: each.boot.id, default=last)

    @property
    def stalled(self) -> bool:
        """Whether the patch has long had records that do not arrive."""
        return self._services.clock.steady_ms() - self._flowed_ms > STALLED_MS

    def start(self, device: str, anchor: Anchor) -> None:
        """Say which boot is running."""
        running = self._wearer.open(device, anchor.boot, self._anchors(device, anchor))
        if running is not self._running:
            running.watched_from_ms = self._services.clock.now_ms() - running.boot.anchors[-1][1]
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
        clock, boot, holder = self._services.clock, self._running.boot, self._holders[-1]
        self._zeros_ms.append(clock.now_ms() - time_ms)
        zero_ms = min(self._zeros_ms)
        limit_ms = _DRIFT_MS if len(self._zeros_ms) == _DRIFT_READINGS else _FAR_OFF_MS
        if abs(zero_ms - boot.anchors[-1][1]) > limit_ms:
            self._anchor(time_ms + 1, zero_ms)
            self._running.watched_from_ms = time_ms
        self._running.stepped_ms = clock.stepped_ms
        if not holder.has_device(boot.number, self._running.boot.anchors, time_ms):
            # Whatever the clocks have done, the handover has happened.
            self._place(holder, boot.number, min(time_ms, holder.handover.from_ms - zero_ms))
        if not backlog_bytes:
            self._flowed_ms = clock.steady_ms()
        # Alarms are sent first, so by the second status it is known which episodes go on.
        if len(self._zeros_ms) > 1 and not self.collected:
            self._pass_on_episodes(self._running)
            before_ms = time_ms - _WRITTEN_WITHIN_MS
            written = holder.has_device(boot.number, boot.anchors, before_ms)
            self.collected = written and not backlog_bytes
        if self.collected:
            for ingester, evaluator in self._evaluators(boot.device):
                if ingester is not self._wearer:
                    ingester.complete(evaluator, FOREVER)

    def clock_stepped(self, step_ms: int) -> None:
        self._zeros_ms.clear()
        if self._running is not None:
            self._running.stepped_ms += step_ms
            zero_ms = self._running.boot.anchors[-1][1] + step_ms
            self._anchor(self._services.clock.now_ms() - zero_ms, zero_ms)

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

    def _anchor(self, from_ms: int, zero_ms: int) -> None:
        if self._running is not None:
            boot = self._running.boot
            anchor = (max(from_ms, boot.anchors[-1][0] + 1), zero_ms)
            self._wearer.save(self._running, replace(boot, anchors=(*boot.anchors, anchor)))

    def _place(self, holder: Holder, number: int, time_ms: int) -> None:
        """Put a handover on a boot's clock."""
        placed = holder.handover = replace(
            holder.handover, boot_number=number, boot_from_ms=time_ms
        )
        self._services.store.write(("handover", placed.id), lambda w: w.save_boot_time(placed))

    def _take(self, device: str, entry: Entry, anchors: Anchors) -> None:
        now_ms = self._services.clock.now_ms()
        record: Record | None = None
        about_patch: Alert | None = None
        try:
            record = _decode(anchors, entry.record)
            alarm = unpack(entry.record).tier is Tier.ALARM
        except RecordError as error:
            alarm, about_patch = True, technical.unreadable_record(str(error), now_ms)
        if isinstance(record, Dropped):
            dated = replace(record, time_ms=epoch_ms(anchors, record.time_ms))
            about_patch = technical.journal_overflow(dated)
        ingester = self._wearer if record is None else self._owner(entry.boot, anchors, record)
        evaluator = ingester.open(device, entry.boot, anchors)
        if isinstance(record, EpisodeChange) and not record.began and record.kind in CARDIAC_KINDS:
            begun = self._latest_episodes(evaluator.boot).get(record.kind)
            unknown = begun != evaluator.latest_episodes.get(record.kind)
            if begun and unknown and (begun.time_ms, begun.duration_ms) == (record.time_ms, None):
                ingester.take_over(evaluator, begun)
        ingester.take(evaluator, Arrival(entry.seq, alarm, entry.record, record), about_patch)

    def _owner(self, number: int, anchors: Anchors, record: Record) -> Ingester:
        made_ms = record.noticed_ms if isinstance(record, EpisodeChange) else record.time_ms
        owners = (each for each in self._holders[::-1] if each.has_device(number, anchors, made_ms))
        return next(owners, self._holders[0]).ingester

    def _latest_episodes(self, boot: Boot) -> dict[str, EpisodeChange]:
        """The last record of each kind, whoever wore the patch then."""
        records = (
            record
            for _, evaluator in self._evaluators(boot.device, boot.number)
            for record in evaluator.latest_episodes.values()
        )
        in_order = sorted(records, key=lambda each: (each.noticed_ms, each.duration_ms is None))
        return {record.kind: record for record in in_order}

    def _pass_on_episodes(self, running: AlertEvaluator) -> None:
        """A patch may be put on before the handover is entered, or come back to a wearer."""
        for kind, episode in self._latest_episodes(running.boot).items():
            known = running.latest_episodes.get(kind) == episode
            if episode.duration_ms is None and not (known and self._taken_over):
                self._wearer.take_over(running, episode)
            elif not known:
                self._wearer.take_over_end(running, episode)
        self._taken_over = True


def _decode(anchors: Anchors, data: bytes) -> Record:
    record = decode(data)
    if not _is_date(epoch_ms(anchors, record.time_ms)):
        raise RecordError("its time is not a possible one")
    return record


def _is_date(time_ms: int) -> bool:
    """A time that cannot be stored or printed would stop the monitor for everyone."""
    return 0 <= time_ms < _LAST_DATE_MS
