"""Keeps the monitor's tasks in step with the roster, as wearers come and go."""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ecgpatch.alerts import technical
from ecgpatch.link.radio import Radio
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.device_task import DeviceTask
from ecgpatch.monitor.dispatcher import Dispatcher, Holder
from ecgpatch.monitor.ingest import Ingester
from ecgpatch.monitor.patch import Viewers
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import Settings, WearerSettings
from ecgpatch.monitor.validator import SummaryValidator
from ecgpatch.store.roster import Handover, Member, Roster
from ecgpatch.store.writer import Writer

_logger = logging.getLogger(__name__)

Restored = Mapping[int, list[AlertEvaluator]]
"""By wearer id."""


class _Post(NamedTuple):
    """What a device's task is made from. When this changes, it is made anew."""

    own: WearerSettings
    handover_ids: tuple[int, ...]


class Ward:
    def __init__(
        self,
        settings: Settings,
        radio: Radio,
        services: Services,
        tasks: asyncio.TaskGroup,
        executor: Executor,
    ) -> None:
        self._settings = settings
        self._radio = radio
        self._services = services
        self._tasks = tasks
        self._executor = executor
        self.roster = Roster([], [], 0)
        self.watched: dict[int, Member] = {}
        self.device_tasks: dict[int, DeviceTask] = {}
        """By the id of the wearer who has the device now."""
        self._posts: dict[int, tuple[_Post, asyncio.Task[None]]] = {}
        self._ending: dict[str, asyncio.Task[None]] = {}
        self._ingesters: dict[int, Ingester] = {}
        self._validators: list[SummaryValidator] = []
        self._viewers: dict[int, Viewers] = {}

    def restore(self, writer: Writer, roster: Roster) -> Restored:
        """Read what ``follow`` needs of the wearers who are new to this run."""
        members = (roster.members[wearer_id] for wearer_id, _ in self._wanted(roster))
        ids = {each.wearer_id for member in members for each in self._history(roster, member)}
        return {
            wearer_id: [AlertEvaluator.restore(writer, boot) for boot in writer.boots(wearer_id)]
            for wearer_id in ids - self._ingesters.keys()
        }

    def follow(self, roster: Roster, restored: Restored) -> None:
        self.roster = roster
        wanted = dict(self._wanted(roster))
        before = self.watched
        self.watched = {m.id: m for m in roster.members.values() if self._is_watched(m)}
        ids = set(self.watched)
        self._services.store.write("watched", lambda writer: writer.mark_watched(ids))
        for wearer_id, evaluators in restored.items():
            self._add_wearer(roster.members[wearer_id], evaluators)
        owed = roster.owed_to()
        for wearer_id, ingester in self._ingesters.items():
            ingester.watched, ingester.owed = wearer_id in ids, wearer_id in owed
        for wearer_id, (post, _) in list(self._posts.items()):
            if wanted.get(wearer_id) != post:
                self._stop(wearer_id)
        for wearer_id in wanted.keys() - self._posts.keys():
            self._start(roster.members[wearer_id], wanted[wearer_id])
        for wearer_id in before.keys() - ids:
            _logger.info("%s: discharged", before[wearer_id].name)
            self._services.alerts.lose_sight(before[wearer_id], technical.DISCHARGED)

    def tick(self) -> None:
        for task in self.device_tasks.values():
            task.health.tick()
        collected = {t.address for t in self.device_tasks.values() if t.dispatcher.collected}
        for index, handover in enumerate(self.roster.handovers):
            if handover.collecting and handover.device in collected:
                self.roster.handovers[index] = replace(handover, collecting=False)
                ending = partial(Writer.end_collecting, handover_id=handover.id)
                self._services.store.write(("collected", handover.id), ending)
                self.follow(self.roster, {})

    def clock_stepped(self, step_ms: int) -> None:
        for task in self.device_tasks.values():
            task.dispatcher.clock_stepped(step_ms)

    def viewers(self, wearer_id: int) -> Viewers:
        return self._viewers.get(wearer_id) or Viewers()

    @property
    def hears_anyone(self) -> bool:
        return any(self.device_tasks[each].health.current for each in self.watched)

    @property
    def rules_on_records(self) -> bool:
        """Whether some device's records are arriving, and none are stuck before the rules."""
        tasks = (self.device_tasks[each] for each in self.watched)
        arriving = any(task.health.current and not task.dispatcher.stalled for task in tasks)
        return arriving and not any(each.stalled for each in self._ingesters.values())

    async def settled(self) -> None:
        for ingester in self._ingesters.values():
            await ingester.review.idle()
        for validator in self._validators:
            await validator.job.idle()

    def _is_watched(self, member: Member) -> bool:
        if self._settings.simulated:
            return any(own.name == member.name for own in self._settings.wearers)
        return member.present

    def _wanted(self, roster: Roster) -> Iterator[tuple[int, _Post]]:
        collectors = {each.wearer_id for each in roster.handovers if each.collecting}
        for member in roster.members.values():
            if self._is_watched(member) or (
                member.id in collectors and not self._settings.simulated
            ):
                handover_ids = tuple(each.id for each in self._history(roster, member))
                yield member.id, _Post(self._own(member), handover_ids)

    def _history(self, roster: Roster, member: Member) -> list[Handover]:
        history = [] if self._settings.simulated else roster.history(member.device)
        return history or [Handover(0, member.device, 0, member.id)]

    def _own(self, member: Member) -> WearerSettings:
        listed = next((own for own in self._settings.wearers if own.name == member.name), None)
        values = {"device": member.device, "kind": member.kind, "time_zone": member.time_zone}
        if listed is None:
            return WearerSettings.model_construct(None, name=member.name, **values)
        return listed.model_copy(update=values)

    def _add_wearer(self, member: Member, evaluators: list[AlertEvaluator]) -> None:
        validator = SummaryValidator(member, self._services, self._executor)
        ingester = Ingester(member, evaluators, self._services, validator.job.request)
        self._ingesters[member.id], self._viewers[member.id] = ingester, Viewers()
        self._validators.append(validator)
        self._tasks.create_task(ingester.review.run())
        self._tasks.create_task(validator.job.run())

    def _start(self, member: Member, post: _Post) -> None:
        history = self._history(self.roster, member)
        holders = [Holder(each, self._ingesters[each.wearer_id]) for each in history]
        core = self._settings.core_of(post.own) if member.id in self.watched else None
        others = {each.ingester for each in holders} - {holders[-1].ingester}
        if core is None and member.id in self.watched and any(map(self._had_own_core, others)):
            core = {}  # or the patch would keep another wearer's limits
        task = self.device_tasks[member.id] = DeviceTask(
            member,
            post.own,
            core,
            Dispatcher(holders, self._services),
            self._viewers[member.id],
            self._radio,
            self._services,
            self._settings.alerts if member.id in self.watched else None,
        )
        ending = self._ending.pop(task.address, None)

        async def run() -> None:
            if ending is not None:
                await asyncio.wait([ending])  # a device takes one connection
            await task.run()

        self._posts[member.id] = post, self._tasks.create_task(run())

    def _had_own_core(self, ingester: Ingester) -> bool:
        listed = any(
            own.core and own.name == ingester.wearer.name for own in self._settings.wearers
        )
        return listed or any(each.boot.settings for each in ingester.evaluators.values())

    def _stop(self, wearer_id: int) -> None:
        _, running = self._posts.pop(wearer_id)
        running.cancel()
        self._ending[self.device_tasks.pop(wearer_id).address] = running
        self._ingesters[wearer_id].running = None
