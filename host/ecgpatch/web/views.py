"""What the routes answer; ``static/types.d.ts`` gives the shapes."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from ecgpatch.alerts.wording import worse_before
from ecgpatch.arrays import Floats
from ecgpatch.episode_kinds import EPISODE_KINDS, PRIORITY_RANKS, worst_first
from ecgpatch.errors import InputError
from ecgpatch.link.model import LiveEcg
from ecgpatch.periods import histogram_sums
from ecgpatch.records import FS_HZ, Ecg, Pd2iSummary, Record, RqaSummary, ScalingSummary, Summary
from ecgpatch.result.digest import PERIOD_TITLES
from ecgpatch.result.model import lay_out_mv
from ecgpatch.store import Store
from ecgpatch.store.model import StoredAlert, Wearer
from ecgpatch.text import plain

_Json = dict[str, object]
_R = TypeVar("_R", bound=Record)

_HOUR_MS = 3_600_000
_PERIOD_MS = 1000 // FS_HZ
_SILENT_AFTER_MS = 20_000
_LATE_AFTER_MS = 60_000
_PD2I_CURRENT_MS = 25 * 60_000
"""Two tests and a half: an older value is not shown as the wearer's present one."""
_ECG_BEFORE_MS, _ECG_AFTER_MS = 4000, 5000
_ECG_AFTER_EVENT_MS = 2000
"""The core keeps this much after a pause or a run."""
_MOST_ALERTS = 100
_NO_ALERT = (len(PRIORITY_RANKS), True, True)


def overview(store: Store, now_ms: int) -> _Json:
    alerts = sorted(store.alerts(only_open=True), key=_urgency)
    worst = {each.wearer_id: each for each in reversed(alerts)}
    # An acknowledged alarm that goes on says more of a wearer than an unseen one that is over.
    occurrences = (each if each.active else store.worst_occurrence(each) for each in alerts)
    by_gravity = sorted(
        worst_first(occurrences, lambda each: each.severity),
        key=lambda each: (PRIORITY_RANKS[each.priority], not each.active),
    )
    shown = {each.wearer_id: each for each in reversed(by_gravity)}

    def urgency(wearer: Wearer) -> tuple[object, ...]:
        """Someone who should be heard and is not comes before any low-priority alert."""
        rank = _urgency(worst[wearer.id])[:3] if wearer.id in worst else _NO_ALERT
        if wearer.watched and _contact(wearer, now_ms) != "live":
            rank = min(rank, (PRIORITY_RANKS["medium"], True, False))
        return (*rank, not wearer.watched, wearer.name)

    wearers = sorted(store.wearers(), key=urgency)
    return {
        "now_ms": now_ms,
        "wearers": [_wearer(store, each, shown.get(each.id), now_ms) for each in wearers],
        "alerts": [alert(store, each) for each in alerts],
    }


def _urgency(stored: StoredAlert) -> tuple[int, bool, bool, int]:
    seen = stored.acknowledged_ms is not None
    return PRIORITY_RANKS[stored.priority], seen, not stored.active, -stored.time_ms


def _condition(stored: StoredAlert) -> str:
    return stored.message if stored.active else f"Earlier: {stored.message}"


def _contact(wearer: Wearer, now_ms: int) -> str:
    if not wearer.watched:
        return "unmonitored"
    if not wearer.status.connected:
        return "disconnected"
    return "silent" if now_ms - (wearer.status.heard_ms or 0) > _SILENT_AFTER_MS else "live"


def _wearer(store: Store, wearer: Wearer, worst: StoredAlert | None, now_ms: int) -> _Json:
    contact = _contact(wearer, now_ms)
    live = contact == "live"
    tests = (
        _records(store, wearer.id, Pd2iSummary, now_ms - _PD2I_CURRENT_MS, now_ms) if live else []
    )
    conditions = [EPISODE_KINDS[episode.kind].title for episode in wearer.open_episodes]
    quiet = "; ".join(conditions) or "No open alert" if live else "Not known"
    return {
        "id": wearer.id,
        "name": plain(wearer.name),
        "kind": wearer.kind,
        "priority": worst.priority if worst else None,
        "condition": _condition(worst) if worst else quiet,
        "contact": contact,
        "heard_ms": wearer.status.heard_ms,
        "heart_rate_bpm": wearer.status.heart_rate_bpm if live else None,
        "battery_percent": wearer.status.battery_percent,
        "pd2i_min": tests[-1].min if tests else None,
        "validation": dict(wearer.validation),
    }


def alert(store: Store, stored: StoredAlert) -> _Json:
    late_ms = stored.raised_ms - stored.time_ms
    return {
        "id": stored.id,
        "count": stored.count,
        "wearer_id": stored.wearer_id,
        "wearer": stored.wearer and plain(stored.wearer),
        "kind": stored.kind,
        "priority": stored.priority,
        "category": stored.category,
        "message": stored.message,
        "worse_before": worse_before(stored, store.worst_occurrence(stored)),
        "state": stored.state,
        "onset_ms": stored.onset_ms,
        "late_ms": late_ms if late_ms > _LATE_AFTER_MS else None,
        "acknowledged_ms": stored.acknowledged_ms,
        "delivery_failures": [
            f"Not delivered to {delivery.notifier}: {delivery.error}"
            for delivery in stored.deliveries
            if delivery.state == "failing"
        ],
    }


def detail(store: Store, wearer_id: int, hours: int, now_ms: int) -> _Json:
    """The span ends now for someone who is monitored, so that missing data shows as a blank."""
    wearer = next((each for each in store.wearers() if each.id == wearer_id), None)
    if wearer is None:
        raise InputError(f"there is no wearer {wearer_id}")
    first_ms, last_ms = wearer.span_ms or (now_ms, now_ms)
    end_ms = max(now_ms, last_ms) if wearer.watched else last_ms
    start_ms = max(end_ms - hours * _HOUR_MS, min(first_ms, end_ms - _HOUR_MS // 6))
    step_minutes = max(1, (end_ms - start_ms) // (6 * _HOUR_MS))  # about 360 points
    rate = store.trend(wearer_id, start_ms, end_ms, step_minutes)
    middles_ms = (rate.start_ms + step_minutes * 30_000).clip(start_ms, end_ms)
    strips = _records(store, wearer_id, RqaSummary, start_ms, end_ms)
    scaling = _records(store, wearer_id, ScalingSummary, start_ms, end_ms)
    alerts = store.alerts(wearer_id, start_ms)
    shown = store.worst_alerts(alerts, _MOST_ALERTS)
    return {
        "start_ms": start_ms,
        "end_ms": end_ms,
        "heart_rate": {
            "time_ms": middles_ms.tolist(),
            "bpm": rate.heart_rate_bpm.round(1).tolist(),
        },
        "pd2i": _trend(_records(store, wearer_id, Pd2iSummary, start_ms, end_ms), ["min", "mean"]),
        "rqa": _trend(strips, ["recurrence", "determinism", "entropy", "mutual_information"]),
        "histograms": _histograms(scaling, ZoneInfo(wearer.time_zone)),
        "alerts": [alert(store, each) for each in shown],
        "alerts_left_out": len(alerts) - len(shown),
    }


def _records(store: Store, wearer_id: int, type_: type[_R], start_ms: int, end_ms: int) -> list[_R]:
    stored = store.records(wearer_id, [type_], start_ms, end_ms)
    return [each.record for each in stored if isinstance(each.record, type_)]


def _trend(summaries: Sequence[Summary], measures: Iterable[str]) -> _Json:
    return {
        "time_ms": [summary.end_ms for summary in summaries],
        **{name: [getattr(summary, name) for summary in summaries] for name in measures},
    }


def _histograms(summaries: Sequence[ScalingSummary], zone: ZoneInfo) -> list[_Json]:
    return [
        {
            "period": PERIOD_TITLES[period],
            "r2_ms": round(total.wide.r2_ms, 2),
            "bin_width": total.wide.bin_width,
            "sinus": total.wide.sinus,
            "ectopic": total.wide.ectopic,
            "delta_alpha": total.wide.delta_alpha,
        }
        for period, total in histogram_sums(summaries, datetime.fromtimestamp(0, zone)).items()
    ]


def alert_ecg(store: Store, alert_id: int) -> _Json:
    """Of the worst occurrence, which is also the likeliest to have had its ECG kept."""
    stored = store.worst_occurrence(store.alert(alert_id))
    start_ms, end_ms = stored.onset_ms - _ECG_BEFORE_MS, stored.onset_ms + _ECG_AFTER_MS
    if not stored.lasting:
        length_ms = round(1000 * stored.evidence.get("duration_s", 0))
        end_ms = max(end_ms, stored.onset_ms + length_ms + _ECG_AFTER_EVENT_MS)
    pieces = _records(store, stored.wearer_id or 0, Ecg, start_ms, end_ms)
    evidence = [piece for piece in pieces if not piece.is_strip]
    ecg_mv = lay_out_mv(evidence, start_ms, end_ms, _PERIOD_MS)
    return {**_ecg(start_ms, ecg_mv), "onset_ms": stored.onset_ms}


def live_ecg(piece: LiveEcg) -> _Json:
    return _ecg(piece.time_ms, Ecg(piece.time_ms, False, _PERIOD_MS, piece.samples_uv).samples_mv)


def _ecg(start_ms: int, ecg_mv: Floats) -> _Json:
    samples_mv = [None if np.isnan(mv) else mv for mv in ecg_mv.tolist()]
    return {"start_ms": start_ms, "period_ms": _PERIOD_MS, "samples_mv": samples_mv}
