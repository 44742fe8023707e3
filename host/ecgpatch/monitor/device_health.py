"""Whether a wearer's device is heard from, and the alerts for when it is not."""

import logging
from dataclasses import replace

from ecgpatch.alerts import technical
from ecgpatch.monitor.services import Services
from ecgpatch.monitor.settings import AlertSettings
from ecgpatch.store import Status
from ecgpatch.store.roster import Member

_SAVE_EVERY_S = 4.0  # a little under the period of a patch's status, to spare an SD card
_RATE_LASTS_S = 12.0  # two status messages may be missed
_CURRENT_S = 20.0
_RECHARGED_PERCENT = 10  # above the limit; a cell's voltage recovers by less than this at rest
_NEARLY_EMPTY = 1 / 3  # of the limit

_logger = logging.getLogger(__name__)


class DeviceHealth:
    def __init__(self, wearer: Member, limits: AlertSettings | None, services: Services) -> None:
        self._wearer = wearer
        self._limits = limits
        self._services = services
        self.status = Status(heard_ms=wearer.heard_ms, battery_percent=wearer.battery_percent)
        self._saved: Status | None = None
        self._heard_s = self._saved_s = self._connected_s = self._clock_s()
        self.cause: str | None = None
        """Why the last connection ended."""
        self.ever_heard = False
        self._missed = False

    @property
    def silent_s(self) -> float:
        return self._clock_s() - self._heard_s

    @property
    def current(self) -> bool:
        """Whether the device has just shown that it is measuring."""
        return self.ever_heard and self.silent_s <= _CURRENT_S

    def connected(self) -> None:
        _logger.info("%s: connected", self._wearer.name)
        self.status = replace(self.status, connected=True)
        self._connected_s = self._clock_s()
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
        alerts, was_missed = self._services.alerts, self._missed or not self.current
        self._heard_s, self._missed, self.ever_heard = self._clock_s(), False, True
        self.status = replace(self.status, heard_ms=self._now_ms(), heart_rate_bpm=heart_rate_bpm)
        if was_missed:
            alerts.resolve(self._wearer, technical.LINK_LOST)
            alerts.resolve(self._wearer, technical.DEVICE_SILENT)
            alerts.regain_sight(self._wearer, technical.NO_DATA)

    def battery(self, percent: int | None) -> None:
        self.status = replace(self.status, battery_percent=percent)
        if percent is None or self._limits is None:
            return
        alerts, limit = self._services.alerts, self._limits.battery_low_percent
        if percent >= limit + _RECHARGED_PERCENT:
            alerts.resolve(self._wearer, technical.BATTERY_LOW)
        elif percent <= limit:
            told = [
                each for each in alerts.active(self._wearer) if each.kind == technical.BATTERY_LOW
            ]
            if all(percent <= limit * _NEARLY_EMPTY < a.evidence["battery_percent"] for a in told):
                alerts.apply(self._wearer, technical.battery_low(percent, self._now_ms()))

    def refused(self, message: str) -> None:
        alert = technical.settings_refused(message, self._now_ms())
        self._services.alerts.apply(self._wearer, alert)

    def tick(self) -> None:
        silent_s = self.silent_s
        if silent_s > _RATE_LASTS_S and self.status.heart_rate_bpm is not None:
            self.status = replace(self.status, heart_rate_bpm=None)
        if self._clock_s() - self._saved_s >= _SAVE_EVERY_S:
            self._save()
        if self._limits is None:
            return
        # A backlog's alarms come before the first status, and do not mean that contact is lost.
        just_back = self.status.connected and self._clock_s() - self._connected_s < _RATE_LASTS_S
        if silent_s > _CURRENT_S and not just_back:
            self._services.alerts.lose_sight(self._wearer, technical.NO_DATA)
        if silent_s > self._limits.link_lost_s and not self._missed:
            self._missed = True
            now_ms = self._now_ms()
            since_ms = now_ms - round(1000 * silent_s)
            if self.status.connected:
                alert = technical.device_silent(since_ms, now_ms)
            else:
                alert = technical.link_lost(since_ms, now_ms, self.cause)
            self._services.alerts.ensure(self._wearer, alert)

    def _now_ms(self) -> int:
        return self._services.clock.now_ms()

    def _clock_s(self) -> float:
        return self._services.clock.steady_ms() / 1000

    def _save(self) -> None:
        status, wearer_id = self.status, self._wearer.id
        if status != self._saved:
            self._saved, self._saved_s = status, self._clock_s()
            self._services.store.write(
                ("status", wearer_id), lambda writer: writer.save_status(wearer_id, status)
            )
