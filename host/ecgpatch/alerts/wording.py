"""Alerts in words, the same for the terminal and for notifiers."""

from datetime import UTC, datetime, tzinfo

from ecgpatch.alerts.model import OUTCOME_UNKNOWN
from ecgpatch.store.model import StoredAlert
from ecgpatch.text import duration, plain

_LATE_MS = 30_000  # beyond this, a reader who took an alert for news would be misled


def local_time(time_ms: int, zone: tzinfo | None) -> str:
    """With no zone, in this computer's."""
    return f"{datetime.fromtimestamp(time_ms / 1000, UTC).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"


def title(alert: StoredAlert, *, resolved: bool = False) -> str:
    word = "RESOLVED" if resolved else alert.priority.upper()
    return plain(f"{word} {alert.kind}: {alert.wearer or 'the monitor'}")


def body(alert: StoredAlert, now_ms: int, zone: tzinfo) -> str:
    """What happened and when, as of ``now_ms``."""
    when = f"Happened at {local_time(alert.time_ms, zone)}"
    if now_ms - alert.time_ms > _LATE_MS:
        when += f", {duration((now_ms - alert.time_ms) // 1000)} ago"
    sentences = [alert.message.rstrip("."), when]
    if not alert.active:
        sentences[0] = sentences[0].replace(OUTCOME_UNKNOWN, ". It was lost from view, because ")
    if alert.count > 1:
        sentences.append(f"{alert.count} times so far")
    if alert.cleared_ms is not None:
        sentences.append(f"Cleared at {local_time(alert.cleared_ms, zone)}")
    if alert.acknowledged_ms is not None:
        sentences.append(f"Alert {alert.id} is acknowledged{by(alert.acknowledged_by)}")
    elif alert.priority == "high":
        sentences.append(f"Alert {alert.id} repeats until it is acknowledged")
    else:
        sentences.append(f"Alert {alert.id}")
    return plain(". ".join(sentences) + ".")


def by(person: str | None) -> str:
    """Such as `` by Ada``. The first release kept no names."""
    return f" by {person}" if person else ""


def worse_before(alert: StoredAlert, worst: StoredAlert) -> str | None:
    """An alert that recurs has its latest message, which must not hide that of its ``worst``."""
    return None if worst.message == alert.message else f"The worst of them: {worst.message}"


def details(alert: StoredAlert, worst: StoredAlert, zone: tzinfo | None) -> list[str]:
    """Lines for a list of alerts: the message, and whatever did not go as it should."""
    lines = [alert.message if alert.count == 1 else f"{alert.message} ({alert.count} times)"]
    if worse := worse_before(alert, worst):
        lines.append(worse)
    if alert.raised_ms - alert.time_ms > _LATE_MS:
        lines.append(f"Arrived {duration((alert.raised_ms - alert.time_ms) // 1000)} late")
    if alert.acknowledged_ms is not None:
        when = local_time(alert.acknowledged_ms, zone)
        lines.append(f"Acknowledged{by(alert.acknowledged_by)} at {when}")
    if alert.silenced_until_ms is not None:
        when = local_time(alert.silenced_until_ms, zone)
        lines.append(f"Silenced{by(alert.silenced_by)} until {when}")
    for delivery in alert.deliveries:
        if delivery.state != "delivered":
            cause = f": {delivery.error}" if delivery.error else " yet"
            lines.append(f"NOT delivered to {delivery.notifier}{cause}")
    return lines
