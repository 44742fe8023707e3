"""Everything that the monitor does for one wearer."""

import asyncio
import logging
from collections.abc import Iterable
from concurrent.futures import Executor
from zoneinfo import ZoneInfo

from ecgpatch.alerts import technical
from ecgpatch.link.model import LinkError, RadioError
from ecgpatch.link.radio import Radio
from ecgpatch.monitor.alert_evaluator import AlertEvaluator
from ecgpatch.monitor.device_health import DeviceHealth
from ecgpatch.monitor.ingest import Ingester
from ecgpatch.monitor.patch import PatchSource
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import Settings, WearerSettings
from ecgpatch.monitor.strap import StrapSource
from ecgpatch.monitor.validator import SummaryValidator
from ecgpatch.store import Wearer

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0  # an alarm waits this long at most, once its patch is back in range

_logger = logging.getLogger(__name__)


class DeviceTask:
    def __init__(
        self,
        wearer: Wearer,
        evaluators: Iterable[AlertEvaluator],
        own: WearerSettings,
        settings: Settings,
        radio: Radio,
        services: Services,
        executor: Executor,
    ) -> None:
        self._wearer = wearer
        self._services = services
        self._validator = SummaryValidator(wearer, services, executor)
        self._ingester = Ingester(wearer, evaluators, services, self._validator.job.request)
        self.health = DeviceHealth(wearer, settings.alerts, services)
        parts = radio, own.device, settings.core_of(own), self._ingester, self.health
        self.source = (
            PatchSource(*parts)
            if own.has_patch_link
            else StrapSource(*parts, zone=ZoneInfo(wearer.time_zone), now_ms=services.now_ms)
        )

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._stay_connected())
                tasks.create_task(self._ingester.review.run())
                tasks.create_task(self._validator.job.run())
        finally:
            if isinstance(self.source, StrapSource):
                self.source.close()

    async def settled(self) -> None:
        await self._ingester.review.idle()
        await self._validator.job.idle()

    async def _stay_connected(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            heard_ms = self.health.status.heard_ms
            self.health.disconnected(await self._serve_once())
            worked = self.health.status.heard_ms != heard_ms
            retry_s = _FIRST_RETRY_S if worked else min(2 * retry_s, _LONGEST_RETRY_S)
            await asyncio.sleep(retry_s)

    async def _serve_once(self) -> str:
        """Returns why the connection ended. No fault of one device stops the others."""
        alerts = self._services.alerts
        try:
            await self.source.serve()
        except RadioError as error:
            alerts.ensure(None, technical.no_bluetooth(str(error), self._services.now_ms()))
            return str(error)
        except LinkError as error:
            alerts.resolve(None, technical.NO_BLUETOOTH)
            return str(error)
        except Exception as error:
            cause = f"an unexpected {type(error).__name__}"
            if cause != self.health.cause:
                _logger.exception("The connection to %r failed", self._wearer.name)
            return cause
        return "the connection ended"
