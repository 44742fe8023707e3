"""One wearer's records, from their arrival to the store and the rules."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ecgpatch.alerts import technical
from ecgpatch.alerts.model import Alert, AlertChange, OutcomeUnknown
from ecgpatch.alerts.tracked import size_of
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.tasks import BackgroundJob
from ecgpatch.records import EpisodeChange
from ecgpatch.store.boot import Anchors, Boot
from ecgpatch.store.model import StoredAlert
from ecgpatch.store.roster import Member
from ecgpatch.store.schema import FOREVER
from ecgpatch.store.writer import Arrival

_REVIEW_RECORDS = 100  # at a time: a few milliseconds of the event loop
_BOOT_OVER = "the patch was restarted, changed or handed on"
_LEAD_OFF = "an electrode is off"
_VT_UNSEEN = (
    "a patch that starts in slow VT takes it for the normal rhythm."
    " Check the wearer: acknowledging now ends this alert"
)
STALLED_MS = 60_000
"""Records that have waited this long are not being ruled on."""


class Ingester:
    def __init__(
        self,
        wearer: Member,
        evaluators: Iterable[AlertEvaluator],
        services: Services,
        on_progress: Callable[[], None],
    ) -> None:
        """``on_progress`` is called when more of the records are stored and complete."""
        self.wearer = wearer
        self.watched = False
        self.owed = False
        """Whether a patch that the wearer has given back may still deliver their records."""
        self.running: AlertEvaluator | None = None
        """Of the boot that the wearer has on now."""
        self.evaluators = {(each.boot.device, each.boot.number): each for each in evaluators}
        self._services = services
        self._on_progress = on_progress
        self._reviewed_ms = services.clock.steady_ms()
        self._failed_ms = self._reviewed_ms - STALLED_MS
        self.review = BackgroundJob(self._review)

    @property
    def stalled(self) -> bool:
        """Whether records have long been waiting for the rules, or have just broken them."""
        since_ms = self._services.clock.steady_ms() - STALLED_MS
        return self._failed_ms > since_ms or (self.review.busy and self._reviewed_ms < since_ms)

    def open(self, device: str, number: int, anchors: Anchors) -> AlertEvaluator:
        """Return the evaluator of a boot from which records are to come."""
        evaluator = self.evaluators.get((device, number))
        if evaluator is None:
            boot = Boot(
                id=next(self._services.boot_ids),
                wearer_id=self.wearer.id,
                device=device,
                number=number,
                anchors=anchors,
            )
            evaluator = self.evaluators[device, number] = AlertEvaluator(boot)
            self.save(evaluator, boot)
        elif evaluator.boot.complete_seq == FOREVER:  # a patch that was swapped out and back
            boot = evaluator.boot
            self.save(evaluator, replace(boot, complete_seq=boot.reviewed_seq, ended=False))
        return evaluator

    def take(self, evaluator: AlertEvaluator, arrival: Arrival, about_patch: Alert | None) -> None:
        """Queue a record for the store, and sound it now if it is an alarm."""
        boot = evaluator.boot
        self._services.store.write(
            ("record", boot.id, arrival.seq), lambda writer: writer.add_record(boot, arrival)
        )
        if arrival.alarm and evaluator.is_new_alarm(arrival.seq):
            self._services.alerts.regain_sight(self.wearer, technical.NO_DATA)
            self._apply(evaluator, evaluator.alarm(arrival.seq, arrival.record))
            if isinstance(arrival.record, EpisodeChange) and arrival.record.kind == "lead_off":
                self._note_electrode(evaluator, arrival.record)
            if about_patch is not None:
                self._services.alerts.apply(self.wearer, about_patch)

    def take_over(self, evaluator: AlertEvaluator, episode: EpisodeChange) -> None:
        """Alert for an episode that was going on when the wearer was given the patch."""
        active = self._services.alerts.active(self.wearer)
        told = [each for each in active if each.subject == evaluator.boot.subject]
        for alert in evaluator.take_over(episode):
            if isinstance(alert, Alert) and not any(_covers(each, alert) for each in told):
                self._apply(evaluator, [alert])
        for cause in (technical.DISCHARGED, _BOOT_OVER):
            self._services.alerts.regain_sight(
                self.wearer, cause, evaluator.boot.subject, episode.kind
            )

    def take_over_end(self, evaluator: AlertEvaluator, episode: EpisodeChange) -> None:
        """Learn of an end that came while another wore the patch, and so is no recovery."""
        evaluator.take_over(episode)
        if episode.outcome in (None, "recovered", "superseded"):
            subject = evaluator.boot.subject
            self._services.alerts.resolve(self.wearer, episode.kind, subject, recovered=False)

    def complete(self, evaluator: AlertEvaluator, seq: int) -> None:
        """Every record below ``seq`` has arrived, or never will."""
        if seq > evaluator.boot.complete_seq:
            self.save(evaluator, replace(evaluator.boot, complete_seq=seq))
            if not self.review.busy:
                self._reviewed_ms = self._services.clock.steady_ms()
            self.review.request()

    def save(self, evaluator: AlertEvaluator, boot: Boot) -> None:
        evaluator.boot = boot
        self._services.store.write(("boot", boot.id), lambda writer: writer.save_boot(boot))

    def _note_electrode(self, evaluator: AlertEvaluator, lead_off: EpisodeChange) -> None:
        """The core holds an alarm for a while before it gives up, but people should know now."""
        if lead_off.duration_ms is None:
            self._services.alerts.lose_sight(self.wearer, _LEAD_OFF, evaluator.boot.subject)
        else:
            self._services.alerts.regain_sight(self.wearer, _LEAD_OFF)

    def _apply(self, evaluator: AlertEvaluator, changes: Iterable[AlertChange]) -> None:
        boot = evaluator.boot
        for change in changes:
            # Nobody can now act on the electrodes of someone who has left.
            if self.watched or not (isinstance(change, Alert) and change.category == "technical"):
                self._services.alerts.apply(self.wearer, change, boot.subject, boot.epoch_ms)
        if evaluator.failed:
            evaluator.failed, self._failed_ms = False, self._services.clock.steady_ms()

    async def _review(self) -> None:
        for evaluator in list(self.evaluators.values()):
            while not evaluator.boot.ended and await self._review_some(evaluator):
                pass
        self._settle_earlier_boots()
        self._on_progress()

    async def _review_some(self, evaluator: AlertEvaluator) -> bool:
        """The alerts and the mark of how far the review has come are stored together."""
        store, boot = self._services.store, evaluator.boot
        await store.committed()
        records = await store.read(
            lambda writer: writer.in_sequence(boot, evaluator.next_seq, _REVIEW_RECORDS)
        )
        self._apply(evaluator, evaluator.review(records))
        self._reviewed_ms = self._services.clock.steady_ms()
        more = len(records) == _REVIEW_RECORDS
        ended = not more and boot.complete_seq == evaluator.boot.complete_seq == FOREVER
        if ended or evaluator.next_seq > evaluator.boot.reviewed_seq:
            reviewed_seq = max(evaluator.next_seq, evaluator.boot.reviewed_seq)
            self.save(evaluator, replace(evaluator.boot, reviewed_seq=reviewed_seq, ended=ended))
        return more

    def _settle_earlier_boots(self) -> None:
        """Their conditions end with them, but a high alert stands until the heart is seen again."""
        alerts, running = self._services.alerts, self.running
        over = {
            each.boot.subject
            for each in self.evaluators.values()
            if each.boot.ended or (running and each.boot.device != running.boot.device)
        }
        active = alerts.active(self.wearer)
        now = [each for each in active if running and each.subject == running.boot.subject]
        for alert in (each for each in active if each.subject in over):
            replaced = any(each.priority == "high" or each.kind == alert.kind for each in now)
            if alert.priority != "high" or replaced:
                alerts.resolve(self.wearer, alert.kind, alert.subject, recovered=False)
            elif not (running and running.sees_heart):
                alerts.lose_sight(self.wearer, _BOOT_OVER, alert.subject)
            elif alert.kind != "vt":
                alerts.resolve(self.wearer, alert.kind, alert.subject)
            elif not alert.message.endswith(_VT_UNSEEN):
                alerts.apply(self.wearer, OutcomeUnknown("vt", 0, _VT_UNSEEN), alert.subject)
            elif alert.acknowledged_ms is not None:
                alerts.resolve(self.wearer, alert.kind, alert.subject, recovered=False)


def _covers(told: StoredAlert, alert: Alert) -> bool:
    same = (told.kind, told.priority) == (alert.kind, alert.priority)
    return same and size_of(told) >= size_of(alert)
