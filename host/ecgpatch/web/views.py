"""Alerts, trends and ECG as the routes give them; ``static/types.d.ts`` gives the shapes."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from ecgpatch.alerts.wording import worse_before
from ecgpatch.arrays import Floats
from ecgpatch.errors import InputError
from ecgpatch.link.model import LiveEcg
from ecgpatch.periods import histogram_sums
from ecgpatch.records import FS_HZ, Ecg, Pd2iSummary, Record, RqaSummary, ScalingSummary, Summary
from ecgpatch.result.digest import PERIOD_TITLES
from ecgpatch.result.model import lay_out_mv
from ecgpatch.store import Store
from ecgpatch.store.model import StoredAlert
from ecgpatch.text import plain
from ecgpatch.web.snapshot import merged

Json = dict[str, object]
_R = TypeVar("_R", bound=Record)

_HOUR_MS = 3_600_000
_PERIOD_MS = 1000 // FS_HZ
_LATE_AFTER_MS = 60_000
_ECG_BEFORE_MS, _ECG_AFTER_MS = 4000, 5000
_ECG_AFTER_EVENT_MS = 2000
"""The core keeps this much after a pause or a run."""
_MOST_ALERTS = 100


def silence_left_ms(stored: StoredAlert, now_ms: int) -> int:
    return max((stored.silenced_until_ms or 0) - now_ms, 0)


def alert(stored: StoredAlert, worst: StoredAlert, now_ms: int) -> Json:
    left_ms = silence_left_ms(stored, now_ms)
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
        "worse_before": worse_before(stored, worst),
        "state": stored.state,
        "onset_ms": stored.onset_ms,
        "late_ms": late_ms if late_ms > _LATE_AFTER_MS else None,
        "acknowledged_ms": stored.acknowledged_ms,
        "acknowledged_by": stored.acknowledged_by and plain(stored.acknowledged_by),
        "silence_left_ms": left_ms or None,
        "silenced_by": plain(stored.silenced_by) if left_ms and stored.silenced_by else None,
        "delivery_failures": [
            f"Not delivered to {delivery.notifier}: {delivery.error}"
            for delivery in stored.deliveries
            if delivery.state == "failing"
        ],
    }


def detail(
    store: Store, wearer_id: int, hours: int, now_ms: int, memory: Iterable[StoredAlert] = ()
) -> Json:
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
    newer = (each for each in memory if each.wearer_id == wearer_id and each.time_ms >= start_ms)
    alerts = merged(store.alerts(wearer_id, start_ms), newer)
    alerts.sort(key=lambda each: (each.time_ms, each.id), reverse=True)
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
        "alerts": [alert(each, store.worst_occurrence(each), now_ms) for each in shown],
        "alerts_left_out": len(alerts) - len(shown),
    }


def _records(store: Store, wearer_id: int, type_: type[_R], start_ms: int, end_ms: int) -> list[_R]:
    stored = store.records(wearer_id, [type_], start_ms, end_ms)
    return [each.record for each in stored if isinstance(each.record, type_)]


def _trend(summaries: Sequence[Summary], measures: Iterable[str]) -> Json:
    return {
        "time_ms": [summary.end_ms for summary in summaries],
        **{name: [getattr(summary, name) for summary in summaries] for name in measures},
    }


def _histograms(summaries: Sequence[ScalingSummary], zone: ZoneInfo) -> list[Json]:
    return [
        {
            "period": PERIOD_TITLES[period],
            "r2_ms": round(total.wide.r2_ms, 2),
            "bin_width": total.wide.bin_width,
            "sinus": total.wide.sinus,
            "ectopic": total.wide.ectopic,
            "delta_alpha": total.wide.delta_alpha,
            "reason": total.wide.reason,
        }
        for period, total in histogram_sums(summaries, datetime.fromtimestamp(0, zone)).items()
    ]


def alert_ecg(store: Store, latest: StoredAlert) -> Json:
    """Of the worst occurrence, which is also the likeliest to have had its ECG kept."""
    stored = store.worst_occurrence(latest)
    start_ms, end_ms = stored.onset_ms - _ECG_BEFORE_MS, stored.onset_ms + _ECG_AFTER_MS
    if not stored.lasting:
        length_ms = round(1000 * stored.evidence.get("duration_s", 0))
        end_ms = max(end_ms, stored.onset_ms + length_ms + _ECG_AFTER_EVENT_MS)
    pieces = _records(store, stored.wearer_id or 0, Ecg, start_ms, end_ms)
    evidence = [piece for piece in pieces if not piece.is_strip]
    ecg_mv = lay_out_mv(evidence, start_ms, end_ms, _PERIOD_MS)
    return {**_ecg(start_ms, ecg_mv), "onset_ms": stored.onset_ms}


def live_ecg(piece: LiveEcg) -> Json:
    return _ecg(piece.time_ms, Ecg(piece.time_ms, False, _PERIOD_MS, piece.samples_uv).samples_mv)


def _ecg(start_ms: int, ecg_mv: Floats) -> Json:
    samples_mv = [None if np.isnan(mv) else mv for mv in ecg_mv.tolist()]
    return {"start_ms": start_ms, "period_ms": _PERIOD_MS, "samples_mv": samples_mv}
