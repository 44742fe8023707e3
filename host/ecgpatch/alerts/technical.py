"""Alerts about the equipment. Lead-off is an episode, and comes from the rules."""

from collections.abc import Mapping

from ecgpatch.alerts.model import Alert
from ecgpatch.episode_kinds import Priority
from ecgpatch.records import Tier
from ecgpatch.records.device import Dropped
from ecgpatch.text import duration

LINK_LOST = "link_lost"
DEVICE_SILENT = "device_silent"
BATTERY_LOW = "battery_low"
NO_BLUETOOTH = "no_bluetooth"
STORE_FAILING = "store_failing"
DELIVERY_FAILED = "delivery_failed"
HEARTBEAT_FAILED = "heartbeat_failed"
DASHBOARD_DOWN = "dashboard_down"

NO_DATA = "no data arrives from the device"
"""The cause for which an alarm's outcome is unknown while its link is lost."""
DISCHARGED = "the wearer was discharged"

LOSS_OF_LINK = frozenset({LINK_LOST, DEVICE_SILENT, NO_BLUETOOTH})
LOSS_OF_MONITORING = LOSS_OF_LINK | {"lead_off", "flat_line", "unreadable"}
"""While one of these goes on, an arrest would go unseen."""

# Strips are left out: a patch gives them up as a matter of course after hours away.
_LOSSES: Mapping[Tier, tuple[Priority, str]] = {
    Tier.ALARM: ("medium", "alarms"),
    Tier.SUMMARY: ("medium", "beats and summaries"),
    Tier.EVIDENCE: ("low", "ECG of episodes"),
}


def link_lost(since_ms: int, now_ms: int, cause: str | None) -> Alert:
    message = "The link is down, so no alarm can arrive" + (f": {cause}" if cause else "")
    return _alert(LINK_LOST, message, now_ms, onset_ms=since_ms)


def device_silent(since_ms: int, now_ms: int) -> Alert:
    message = "The device is connected but sends no data: check its contact, or restart it"
    return _alert(DEVICE_SILENT, message, now_ms, onset_ms=since_ms)


def battery_low(percent: int, now_ms: int) -> Alert:
    message = f"The battery is down to {percent}%"
    return _alert(BATTERY_LOW, message, now_ms, evidence={"battery_percent": percent})


def settings_refused(message: str, now_ms: int) -> Alert:
    return _alert("settings_refused", message, now_ms, lasting=False)


def no_bluetooth(cause: str, now_ms: int) -> Alert:
    return _alert(NO_BLUETOOTH, f"Nobody is being monitored: {cause}", now_ms)


def store_failing(cause: str, now_ms: int) -> Alert:
    message = f"Nothing can be saved: {cause}. Alarms still sound, and patches keep their records"
    return _alert(STORE_FAILING, message, now_ms)


def delivery_failed(notifier: str, cause: str, now_ms: int) -> Alert:
    message = f"Alerts are not reaching the notifier {notifier!r}: {cause}. They are being retried"
    return _alert(DELIVERY_FAILED, message, now_ms)


def heartbeat_failed(cause: str, now_ms: int) -> Alert:
    return _alert(HEARTBEAT_FAILED, f"The heartbeat is not getting through: {cause}", now_ms)


def monitor_restarted(since_ms: int, now_ms: int) -> Alert:
    down_s = max(now_ms - since_ms, 0) // 1000
    return _alert(
        "monitor_restarted",
        f"The last monitor was cut off, and nobody was watched for up to {duration(down_s + 1)}",
        now_ms,
        onset_ms=min(since_ms, now_ms),
        evidence={"duration_s": down_s},
        lasting=False,
    )


def clock_stepped(step_ms: int, now_ms: int) -> Alert:
    way, size_s = "forward" if step_ms > 0 else "back", abs(step_ms) / 1000
    message = f"This computer's clock was set {way} by {duration(size_s)}; earlier dates are kept"
    evidence = {"duration_s": size_s}
    return _alert(
        "clock_stepped", message, now_ms, priority="low", evidence=evidence, lasting=False
    )


def dashboard_down(cause: str, now_ms: int) -> Alert:
    return _alert(DASHBOARD_DOWN, f"Monitoring goes on, but {cause}", now_ms)


def unreadable_record(cause: str, now_ms: int) -> Alert:
    message = f"A record was kept but cannot be read, and may be an alarm: {cause}"
    return _alert("unreadable_record", message, now_ms, lasting=False)


def journal_overflow(dropped: Dropped) -> Alert | None:
    if dropped.tier not in _LOSSES:
        return None
    priority, what = _LOSSES[dropped.tier]
    return _alert(
        "journal_overflow",
        f"The patch's journal was full, and gave up {dropped.size_bytes:,} bytes of {what}",
        dropped.time_ms,
        priority=priority,
        onset_ms=dropped.time_ms - dropped.oldest_age_ms,
        evidence={"size_bytes": dropped.size_bytes},
        lasting=False,
    )


def _alert(
    kind: str,
    message: str,
    time_ms: int,
    *,
    priority: Priority = "medium",
    onset_ms: int | None = None,
    evidence: Mapping[str, float] | None = None,
    lasting: bool = True,
) -> Alert:
    return Alert(
        kind=kind,
        priority=priority,
        category="technical",
        time_ms=time_ms,
        onset_ms=time_ms if onset_ms is None else onset_ms,
        message=message,
        evidence=evidence or {},
        lasting=lasting,
    )
