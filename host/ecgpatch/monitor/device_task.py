"""Keeps one device connected."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import ExitStack
from zoneinfo import ZoneInfo

from ecgpatch.alerts import technical
from ecgpatch.link.model import InUseError, LinkError, NotPairedError, RadioError
from ecgpatch.link.radio import Radio
from ecgpatch.monitor.device_health import DeviceHealth
from ecgpatch.monitor.dispatcher import Dispatcher
from ecgpatch.monitor.patch import PatchSource, Viewers
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import AlertSettings, WearerSettings
from ecgpatch.monitor.strap import StrapSource
from ecgpatch.store.roster import Member

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0  # an alarm waits this long at most, once its patch is back in range

_logger = logging.getLogger(__name__)


class DeviceTask:
    def __init__(
        self,
        wearer: Member,
        own: WearerSettings,
        core_settings: Mapping[str, int] | None,
        dispatcher: Dispatcher,
        viewers: Viewers,
        radio: Radio,
        services: Services,
        limits: AlertSettings | None,
    ) -> None:
        """With no ``limits`` nobody wears the device, and it is not missed."""
        self.address = own.device.upper()
        self.dispatcher = dispatcher
        self._wearer = wearer
        self._services = services
        self._radio = radio
        self._worn = limits is not None
        self._reservation: ExitStack | None = None
        self.health = DeviceHealth(wearer, limits, services)
        parts = radio, own.device, core_settings, dispatcher, self.health
        self.source = (
            PatchSource(*parts, viewers)
            if own.has_patch_link
            else StrapSource(*parts, zone=ZoneInfo(wearer.time_zone), clock=services.clock)
        )

    async def run(self) -> None:
        try:
            await self._stay_connected()
        finally:
            self._release()
            if isinstance(self.source, StrapSource):
                self.source.close()

    async def _stay_connected(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            heard_ms = self.health.status.heard_ms
            self.health.disconnected(await self._serve_once())
            worked = self.health.status.heard_ms != heard_ms
            retry_s = _FIRST_RETRY_S if worked else min(2 * retry_s, _LONGEST_RETRY_S)
            await asyncio.sleep(retry_s)

    def _reserve(self) -> None:
        """It is kept between connections, or another monitor could take the device then."""
        if self._reservation is None:
            reservation = ExitStack()
            reservation.enter_context(self._radio.reserve(self.address))
            self._reservation = reservation

    def _release(self) -> None:
        if self._reservation is not None:
            self._reservation.close()
            self._reservation = None

    async def _serve_once(self) -> str:
        """Returns why the connection ended. No fault of one device stops the others."""
        alerts = self._services.alerts
        try:
            self._reserve()
            await self.source.serve()
        except InUseError as error:
            return str(error)
        except RadioError as error:
            self._release()
            alerts.ensure(None, technical.no_bluetooth(str(error), self._services.clock.now_ms()))
            return str(error)
        except LinkError as error:
            if isinstance(error, NotPairedError) or not self._worn:
                self._release()  # another monitor may be able to serve it
            alerts.resolve(None, technical.NO_BLUETOOTH)
            return str(error)
        except Exception as error:
            cause = f"an unexpected {type(error).__name__}"
            if cause != self.health.cause:
                _logger.exception("The connection to %r failed", self._wearer.name)
            return cause
        return "the connection ended"
