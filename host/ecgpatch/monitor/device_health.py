"""Whether a wearer's device is heard from, and the alerts for when it is not."""

import asyncio
import logging
from dataclasses import replace

from ecgpatch.alerts import technical
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import AlertSettings
from ecgpatch.store import Wearer

_SAVE_EVERY_S = 4.0  # a little under the period of a patch's status, to spare an SD card
_RATE_LASTS_S = 12.0  # two status messages may be missed
_RECHARGED_PERCENT = 10  # above the limit; a cell's voltage recovers by less than this at rest

_logger = logging.getLogger(__name__)


class DeviceHealth:
    def __init__(self, wearer: Wearer, settings: AlertSettings, services: Services) -> None:
        self._wearer = wearer
        self._settings = settings
        self._services = services
        self._clock_s = asyncio.get_running_loop().time
        self.status = self._saved = wearer.status
        self._heard_s = self._saved_s = self._clock_s()
        self.cause: str | None = None
        """Why the last connection ended."""
        self._missed = False

    def connected(self) -> None:
        _logger.info("%s: connected", self._wearer.name)
        self.status = replace(self.status, connected=True)
        self._save()
        self._services.alerts.resolve(None, technical.NO_BLUETOOTH)

    def disconnected(self, cause: str) -> None:
        if self.status.connected or cause != self.cause:
            _logger.info("%s: %s; trying again", self._wearer.name, cause)
        self.cause = cause
        self.status = replace(self.status, connected=False, heart_rate_bpm=None)
        self._save()

    def heard(self, heart_rate_bpm: int | None) -> None:
        """The device has shown that it is measuring."""
        self._heard_s, self._missed = self._clock_s(), False
        self.status = replace(
            self.status, heard_ms=self._services.now_ms(), heart_rate_bpm=heart_rate_bpm
        )
        self._services.alerts.resolve(self._wearer, technical.LINK_LOST)
        self._services.alerts.resolve(self._wearer, technical.DEVICE_SILENT)

    def battery(self, percent: int | None) -> None:
        self.status = replace(self.status, battery_percent=percent)
        alerts, limit = self._services.alerts, self._settings.battery_low_percent
        if percent is not None and percent <= limit:
            alerts.ensure(self._wearer, technical.battery_low(percent, self._services.now_ms()))
        elif percent is not None and percent >= limit + _RECHARGED_PERCENT:
            alerts.resolve(self._wearer, technical.BATTERY_LOW)

    def refused(self, message: str) -> None:
        alert = technical.settings_refused(message, self._services.now_ms())
        self._services.alerts.apply(self._wearer, alert)

    def tick(self) -> None:
        silent_s = self._clock_s() - self._heard_s
        if silent_s > _RATE_LASTS_S and self.status.heart_rate_bpm is not None:
            self.status = replace(self.status, heart_rate_bpm=None)
        if self._clock_s() - self._saved_s >= _SAVE_EVERY_S:
            self._save()
        if silent_s > self._settings.link_lost_s and not self._missed:
            self._missed = True
            now_ms = self._services.now_ms()
            since_ms = now_ms - round(1000 * silent_s)
            if self.status.connected:
                alert = technical.device_silent(since_ms, now_ms)
            else:
                alert = technical.link_lost(since_ms, now_ms, self.cause)
            self._services.alerts.ensure(self._wearer, alert)

    def _save(self) -> None:
        status, wearer_id = self.status, self._wearer.id
        if status != self._saved:
            self._saved, self._saved_s = status, self._clock_s()
            self._services.store.write(
                ("status", wearer_id), lambda writer: writer.save_status(wearer_id, status)
            )
