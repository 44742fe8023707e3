"""A result from what a store holds."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from ecgpatch.alerts.model import Alert
from ecgpatch.errors import InputError
from ecgpatch.recordings.model import Source
from ecgpatch.records import FS_HZ, Beats, Ecg, EpisodeChange, Record, Summary
from ecgpatch.result.builder import ResultBuilder
from ecgpatch.result.document import Result
from ecgpatch.store import Store
from ecgpatch.store.model import StoredAlert, Wearer
from ecgpatch.validation import Check

_EVERY_TYPE: Collection[type[Record]] = (Beats, Ecg, EpisodeChange, *Summary.__args__)


def stored_result(
    store: Store, wearer: Wearer, since_ms: int | None = None, until_ms: int | None = None
) -> Result:
    """One wearer between two times since the Unix epoch, by default all that there is."""
    if wearer.span_ms is None:
        raise InputError(f"{store.path} holds no data of {wearer.name!r} yet")
    first_ms, last_ms = wearer.span_ms
    start_ms = first_ms if since_ms is None else max(since_ms, first_ms)
    end_ms = last_ms if until_ms is None else min(until_ms, last_ms)
    zone = ZoneInfo(wearer.time_zone)
    if start_ms > end_ms:
        first, last = (datetime.fromtimestamp(ms // 1000, zone) for ms in wearer.span_ms)
        raise InputError(f"that span is empty; {wearer.name!r} has data from {first} to {last}")
    builder = ResultBuilder()
    for stored in store.records(wearer.id, _EVERY_TYPE, start_ms, end_ms):
        check = None
        if stored.verdict is not None and stored.verdict != "pending":
            check = Check(stored.verdict, stored.reason or "")
        builder.add(replace(stored.record, time_ms=stored.record.time_ms - start_ms), check)
    for from_ms, to_ms in store.gaps_ms(wearer.id):
        if from_ms < end_ms and to_ms > start_ms:
            builder.add(_gap(from_ms - start_ms, to_ms - from_ms))
    # A lost link is noticed after the last data, so an open end takes every later alert.
    alerts = [
        _alert(alert, start_ms)
        for alert in store.alerts(wearer.id, since_ms or 0, every_occurrence=True)
        if until_ms is None or alert.time_ms <= until_ms
    ]
    start = datetime.fromtimestamp(start_ms / 1000, zone)
    source = Source(name=wearer.name, format=wearer.kind, start=start)
    fs_hz = FS_HZ if wearer.kind == "patch" else None
    result = builder.build(source, fs_hz, end_ms - start_ms, alerts)
    return replace(result, settings=store.core_settings(wearer.id, start_ms, end_ms))


def _gap(time_ms: int, duration_ms: int) -> EpisodeChange:
    return EpisodeChange(
        time_ms, "gap", began=True, duration_ms=duration_ms, noticed_after_ms=0, value=None
    )


def _alert(stored: StoredAlert, start_ms: int) -> Alert:
    return Alert(
        kind=stored.kind,
        priority=stored.priority,
        category=stored.category,
        time_ms=stored.time_ms - start_ms,
        onset_ms=stored.onset_ms - start_ms,
        message=stored.message,
        evidence=stored.evidence,
        lasting=stored.lasting,
    )
