"""The overview: who and what is most urgent, and whether the page can be trusted to say."""

from collections.abc import Sequence

from ecgpatch.alerts.technical import LOSS_OF_LINK, LOSS_OF_MONITORING
from ecgpatch.episode_kinds import (
    CARDIAC_KINDS,
    EPISODE_KINDS,
    HIGH_KINDS,
    PRIORITY_RANKS,
    worst_first,
)
from ecgpatch.store.model import StoredAlert, Wearer
from ecgpatch.text import plain
from ecgpatch.web import views
from ecgpatch.web.snapshot import Snapshot
from ecgpatch.web.views import Json

_SILENT_AFTER_MS = 20_000
_NO_ALERT = (len(PRIORITY_RANKS), True, True)
_VITAL = CARDIAC_KINDS | LOSS_OF_MONITORING
_RATE_OUTDATED_MS = 20_000  # further back, it is the clock that was set back
_WITHOUT_RATE = ("vf", "asystole")


def overview(snapshot: Snapshot, now_ms: int) -> Json:
    alerts = sorted(snapshot.alerts.values(), key=_urgency)
    own: dict[int | None, list[StoredAlert]] = {wearer_id: [] for wearer_id in snapshot.wearers}
    for each in alerts:
        own.setdefault(each.wearer_id, []).append(each)

    def urgency(wearer: Wearer) -> tuple[object, ...]:
        """Someone who should be heard and is not comes before any low-priority alert."""
        rank = _urgency(own[wearer.id][0])[:3] if own[wearer.id] else _NO_ALERT
        if wearer.watched and _contact(snapshot, wearer) != "live":
            rank = min(rank, (PRIORITY_RANKS["medium"], True, False))
        return (*rank, not wearer.watched, wearer.name)

    wearers = sorted(snapshot.wearers.values(), key=urgency)
    return {
        "now_ms": now_ms,
        "monitor": _monitor(snapshot),
        "store_problem": snapshot.store_problem,
        "wearers": [_wearer(snapshot, each, own[each.id]) for each in wearers],
        "alerts": [views.alert(each, snapshot.worst[each.id], now_ms) for each in alerts],
        "worst_ids": [each.id for each in _worst_two(alerts, now_ms)],
    }


def _urgency(alert: StoredAlert) -> tuple[int, bool, bool, int, int]:
    seen = alert.acknowledged_ms is not None
    return PRIORITY_RANKS[alert.priority], seen, not alert.active, -alert.time_ms, -alert.id


def _gravity(alert: StoredAlert) -> tuple[int, bool, bool]:
    """Within a priority an arrest comes first, and then the heart or losing sight of it."""
    return PRIORITY_RANKS[alert.priority], alert.kind not in HIGH_KINDS, alert.kind not in _VITAL


def _worst_two(alerts: Sequence[StoredAlert], now_ms: int) -> list[StoredAlert]:
    """One place is kept for the worst that goes on, so that nothing which is over can cover it."""

    def need(alert: StoredAlert) -> tuple[object, ...]:
        seen = alert.acknowledged_ms is not None or views.silence_left_ms(alert, now_ms) > 0
        technical = alert.category != "physiological"
        return PRIORITY_RANKS[alert.priority], seen, not alert.active, _gravity(alert), technical

    by_need = sorted(alerts, key=need)
    current = sorted((each for each in by_need if each.active), key=_gravity)[:1]
    return sorted([*current, *(each for each in by_need if each not in current)][:2], key=_gravity)


def _contact(snapshot: Snapshot, wearer: Wearer) -> str:
    if not wearer.watched:
        return "unmonitored"
    if not wearer.status.connected:
        return "disconnected"
    # A time far ahead means that the clock was set back, and that nothing has been heard since.
    silent_ms = snapshot.silent_ms.get(wearer.id)
    return "silent" if silent_ms is None or abs(silent_ms) > _SILENT_AFTER_MS else "live"


def _monitor(snapshot: Snapshot) -> str:
    """A monitor that is stuck or cannot write leaves every device silent, with no alert for it."""
    if not snapshot.monitored:
        return "absent"
    alerts = snapshot.alerts.values()
    explained = {each.wearer_id for each in alerts if each.active and each.kind in LOSS_OF_LINK}
    contacts = {each.id: _contact(snapshot, each) for each in snapshot.wearers.values()}
    silent = {id_ for id_ in snapshot.silent_ms if contacts[id_] == "silent"}
    working = snapshot.from_memory or "live" in contacts.values() or silent <= explained
    return "running" if working else "stalled"


def _gravest(alerts: Sequence[StoredAlert]) -> StoredAlert | None:
    return min(worst_first(alerts, lambda each: each.severity), key=_gravity, default=None)


def _heart_rate_bpm(wearer: Wearer, alerts: Sequence[StoredAlert]) -> int | None:
    """An alarm comes at once and a rate only every 5 s, so the rate may be from before it."""
    heard_ms = wearer.status.heard_ms or 0
    outdated = any(
        each.kind in _WITHOUT_RATE or 0 <= each.raised_ms - heard_ms <= _RATE_OUTDATED_MS
        for each in alerts
        if each.active and each.kind in _VITAL
    )
    return None if outdated else wearer.status.heart_rate_bpm


def _wearer(snapshot: Snapshot, wearer: Wearer, alerts: Sequence[StoredAlert]) -> Json:
    contact = _contact(snapshot, wearer)
    live = contact == "live"
    current = _gravest([each for each in alerts if each.active])
    earlier = _gravest([snapshot.worst[each.id] for each in alerts if not each.active])
    episodes = "; ".join(EPISODE_KINDS[episode.kind].title for episode in wearer.open_episodes)
    now = current.message if current else episodes if live else ""
    parts = [now, f"Earlier: {earlier.message}" if earlier else ""]
    quiet = "No open alert" if live else "Not known"
    return {
        "id": wearer.id,
        "name": plain(wearer.name),
        "kind": wearer.kind,
        "priority": alerts[0].priority if alerts else None,
        "condition": " · ".join(filter(None, parts)) or quiet,
        "current": {"priority": current and current.priority, "message": now} if now else None,
        "earlier": earlier and {"priority": earlier.priority, "message": earlier.message},
        "contact": contact,
        "heard_ms": wearer.status.heard_ms,
        "silent_ms": snapshot.silent_ms.get(wearer.id),
        "heart_rate_bpm": _heart_rate_bpm(wearer, alerts) if live else None,
        "battery_percent": wearer.status.battery_percent,
        "pd2i_min": snapshot.pd2i_min.get(wearer.id) if live else None,
        "validation": dict(wearer.validation),
    }
