"""Validation of one wearer's stored summaries, away from the event loop."""

import asyncio
import logging
from concurrent.futures import Executor
from pathlib import Path

from ecgpatch.alerts.rules import mismatch_alert
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.tasks import BackgroundJob
from ecgpatch.records import Summary
from ecgpatch.store import StoreError
from ecgpatch.store.boot import Boot
from ecgpatch.store.inputs import StoredInputs
from ecgpatch.store.roster import Member
from ecgpatch.validation import Check, check

_logger = logging.getLogger(__name__)


class SummaryValidator:
    """A summary is pending in the store until its verdict, and any alert, are stored together."""

    def __init__(self, wearer: Member, services: Services, executor: Executor) -> None:
        self._wearer = wearer
        self._services = services
        self._executor = executor
        self.job = BackgroundJob(self._check_pending)

    async def _check_pending(self) -> None:
        store = self._services.store
        while pending := await store.read(lambda writer: writer.next_pending(self._wearer.id)):
            try:
                await self._check(*pending)
            except StoreError:
                return  # it stays pending, for when more arrives

    async def _check(self, boot: Boot, seq: int, summary: Summary) -> None:
        store = self._services.store
        found = await asyncio.get_running_loop().run_in_executor(
            self._executor, _recompute, store.path, boot, summary
        )
        store.write(
            ("verdict", boot.id, seq),
            lambda writer: writer.save_verdict(boot.id, seq, found.verdict, found.detail or None),
        )
        if found.verdict == "mismatched":
            alert = mismatch_alert(boot.on_epoch(summary), found.detail)
            self._services.alerts.apply(self._wearer, alert)
        await store.committed()


def _recompute(path: Path, boot: Boot, summary: Summary) -> Check:
    with StoredInputs(path, boot.id) as inputs:
        try:
            return check(summary, inputs, boot.settings)
        except StoreError:
            raise
        except Exception as error:
            # Left pending, such a summary would stop the monitor again at every start.
            _logger.exception("A summary could not be recomputed")
            return Check("unverifiable", f"the reference raised {type(error).__name__}")
