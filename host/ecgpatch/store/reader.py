"""Reading a store, and acknowledging its alerts. Safe while a monitor writes."""

import getpass
import json
import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, replace
from pathlib import Path
from typing import Self

import numpy as np

from ecgpatch.episode_kinds import worst_first
from ecgpatch.errors import InputError
from ecgpatch.records import Beats, EpisodeChange, Record, decode
from ecgpatch.store import database
from ecgpatch.store.model import (
    Delivery,
    Response,
    Status,
    StoredAlert,
    StoredRecord,
    Trend,
    Wearer,
)
from ecgpatch.store.schema import FOREVER, MINUTE_MS, TYPES

_OPEN = """(lasting AND cleared_ms IS NULL
    OR acknowledged_ms IS NULL AND (priority = 'high' OR NOT lasting))"""  # StoredAlert.open
_WEARERS = """SELECT * FROM wearers WHERE admission IS NOT 'nobody'
    OR id IN (SELECT wearer FROM boots WHERE first_ms IS NOT NULL) ORDER BY name"""
_Parameters = Sequence[object] | Mapping[str, object]


class Store:
    """A connection that reads a store and acknowledges its alerts (docs/store.md).

    Use it as a context manager, from one thread at a time. It can be open beside a running monitor.
    Times are milliseconds since the Unix epoch, and spans include both of their ends.

    Args:
        path: The SQLite file.
        create: Whether to make the store if there is none.

    Raises:
        StoreError: If the file is missing, is not a store, or is from a newer release.
    """

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self._db = database.connect(path, create=create)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection."""
        self._db.close()

    def wearers(self) -> list[Wearer]:
        """Return every wearer, in order of name."""
        monitored = database.is_claimed(self.path)
        return [self._wearer(row, monitored) for row in self._all(_WEARERS)]

    def wearer(self, name: str | None = None) -> Wearer:
        """Return the wearer of that name, or with no name the only one, or raise ``InputError``."""
        rows = self._all(_WEARERS)
        matches = [row for row in rows if name in (None, row["name"])]
        if len(matches) == 1:
            return self._wearer(matches[0], database.is_claimed(self.path))
        if not rows:
            raise InputError(f"{self.path} holds no wearer")
        names = ", ".join(repr(row["name"]) for row in rows)
        problem = "name one wearer" if name is None else f"there is no wearer {name!r}"
        raise InputError(f"{problem}; {self.path} holds {names}")

    def records(
        self,
        wearer_id: int,
        types: Collection[type[Record]] = tuple(TYPES),
        start_ms: int = -FOREVER,
        end_ms: int = FOREVER,
    ) -> Iterator[StoredRecord]:
        """The records that overlap a span, in order of their start, on the epoch's clock.

        An episode that a reboot left open ends with the last data of its boot.
        """
        codes = ", ".join(str(TYPES[type_]) for type_ in types)
        query = f"""SELECT start_ms, end_ms, ended, last_ms, verdict, reason, data
            FROM records INDEXED BY records_by_time JOIN boots ON boots.id = boot
            WHERE records.wearer = ? AND type IN ({codes}) AND end_ms >= ? AND start_ms <= ?
            ORDER BY start_ms, boot, seq"""
        with database.explained(self.path):
            for row in self._db.execute(query, (wearer_id, start_ms, end_ms)):
                record = replace(decode(row["data"]), time_ms=row["start_ms"])
                cut_short = row["ended"] and row["end_ms"] == FOREVER
                if cut_short and isinstance(record, EpisodeChange):
                    if row["last_ms"] < start_ms:
                        continue
                    yield StoredRecord(record, None, None)
                    duration_ms = row["last_ms"] - record.time_ms
                    record = replace(record, began=False, duration_ms=duration_ms)
                yield StoredRecord(record, row["verdict"], row["reason"])

    def gaps_ms(self, wearer_id: int) -> list[tuple[int, int]]:
        """Spans that no record tells of: between boots, and where beats have not arrived."""
        rows = self._all(
            """SELECT from_ms, to_ms FROM (
                SELECT first_ms AS to_ms, max(last_ms) OVER (ORDER BY first_ms
                    ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS from_ms
                FROM boots WHERE wearer = :wearer
            UNION ALL
                SELECT to_ms, from_ms FROM (
                    SELECT start_ms AS to_ms, lag(end_ms) OVER in_order AS from_ms,
                        boot_from - lag(boot_to) OVER in_order AS lost
                    FROM records WHERE wearer = :wearer AND type = :beats
                    WINDOW in_order AS (PARTITION BY boot ORDER BY seq))
                WHERE lost > 0)
            WHERE from_ms < to_ms ORDER BY from_ms""",
            {"wearer": wearer_id, "beats": TYPES[Beats]},
        )
        return [(from_ms, to_ms) for from_ms, to_ms in rows]

    def core_settings(
        self, wearer_id: int, start_ms: int = -FOREVER, end_ms: int = FOREVER
    ) -> dict[str, int] | None:
        """All the core's settings in a span, if the host set them and they stayed the same."""
        rows = self._all(
            "SELECT settings FROM boots WHERE wearer = ? AND last_ms >= ? AND first_ms <= ?",
            (wearer_id, start_ms, end_ms),
        )
        known: list[dict[str, int] | None] = [json.loads(text or "null") for (text,) in rows]
        return known[0] if known and all(each == known[0] for each in known) else None

    def trend(
        self,
        wearer_id: int,
        start_ms: int = -FOREVER,
        end_ms: int = FOREVER,
        step_minutes: int = 1,
    ) -> Trend:
        """The mean heart rate in steps of whole minutes, without reading any beats."""
        rows = self._all(
            """SELECT start_ms / :step * :step, sum(intervals), sum(rr_sum), sum(ectopic)
            FROM minutes WHERE wearer = :wearer AND start_ms > :start AND start_ms <= :end
            GROUP BY 1 ORDER BY 1""",
            {
                "wearer": wearer_id,
                "start": start_ms - MINUTE_MS,
                "end": end_ms,
                "step": step_minutes * MINUTE_MS,
            },
        )
        table = np.array([tuple(row) for row in rows], np.int64).reshape(-1, 4)
        starts_ms, intervals, rr_sum_ms, ectopic = table.T
        return Trend(starts_ms, MINUTE_MS * intervals / rr_sum_ms, intervals, ectopic)

    def alerts(
        self,
        wearer_id: int | None = None,
        start_ms: int = -FOREVER,
        end_ms: int = FOREVER,
        *,
        only_open: bool = False,
        every_occurrence: bool = False,
        limit: int | None = None,
    ) -> list[StoredAlert]:
        """Alerts noticed in a span, newest first; each as its latest occurrence by default.

        ``limit`` keeps the newest. Use ``worst_alerts`` to cut a list that people will read.
        """
        conditions = ["time_ms BETWEEN :start AND :end"]
        if wearer_id is not None:
            conditions.append("alerts.wearer = :wearer")
        if only_open:
            conditions.append(_OPEN)
        if not every_occurrence:
            conditions.append("latest")
        parameters = {"wearer": wearer_id, "start": start_ms, "end": end_ms}
        found = self._alerts(" AND ".join(conditions), parameters)
        return found if limit is None or limit < 0 else found[:limit]

    def worst_alerts(self, alerts: Sequence[StoredAlert], most: int) -> list[StoredAlert]:
        """Return the ``most`` worst of some alerts, with every kind among them, in the same order.

        An alert that has recurred is as bad as its worst occurrence.
        """
        if len(alerts) <= most:
            return list(alerts)
        ranked = worst_first(alerts, lambda alert: self.worst_occurrence(alert).severity)
        kept = {(alert.id, alert.count) for alert in ranked[:most]}
        return [alert for alert in alerts if (alert.id, alert.count) in kept]

    def worst_occurrence(self, alert: StoredAlert) -> StoredAlert:
        """Return the worst occurrence of an alert up to this one, or of equals the latest."""
        if alert.count == 1:
            return alert
        earlier = self._alerts("alerts.id = ? AND count < ?", (alert.id, alert.count))
        return worst_first([alert, *earlier], lambda each: each.severity)[0]

    def alert(self, alert_id: int) -> StoredAlert:
        """Return the latest occurrence of an alert, or raise ``InputError`` if there is none."""
        in_range = 0 < alert_id < FOREVER  # SQLite cannot bind any integer
        found = self._alerts("alerts.id = ? AND latest", (alert_id,)) if in_range else []
        if not found:
            raise InputError(f"there is no alert {alert_id} in {self.path}")
        return found[0]

    def acknowledge(
        self, alert_id: int, now_ms: int | None = None, *, by: str | None = None
    ) -> StoredAlert:
        """Say that someone, by default this user, has seen an alert.

        A running monitor notices within a second.
        """
        return self.respond(self.alert(alert_id), by, None, now_ms)

    def silence(self, alert_id: int, minutes: float, *, by: str | None = None) -> StoredAlert:
        """Pause the messages about an alert, but for anything worse. 0 minutes ends the pause."""
        return self.respond(self.alert(alert_id), by, minutes)

    def responses(self, alert_id: int) -> list[Response]:
        """Return every acknowledgement and silence of an alert, oldest first."""
        return list(self._responses("alert = ?", (alert_id,)).values())

    def respond(
        self, alert: StoredAlert, by: str | None, minutes: float | None, now_ms: int | None = None
    ) -> StoredAlert:
        """Acknowledge an alert as it was read, or silence it, but not any news since."""
        now_ms = time.time_ns() // 1_000_000 if now_ms is None else now_ms
        response = Response.to(alert, now_ms, by or _login_name(), minutes)
        with self._transaction():
            alert = self.alert(alert.id)
            if (after := response.applied_to(alert)) != alert:
                self._save_state(after)
                self._add_response(response, applied=False)
        return after

    def _save_state(self, alert: StoredAlert) -> None:
        """Write all that can change in an occurrence."""
        self._all(
            """UPDATE alerts SET message = ?, announced_ms = ?, held = ?, cleared_ms = ?,
            acknowledged_ms = ?, acknowledged_by = ?, silenced_until_ms = ?, silenced_by = ?
            WHERE id = ? AND count = ?""",
            (
                *(alert.message, alert.announced_ms, alert.held, alert.cleared_ms),
                *(alert.acknowledged_ms, alert.acknowledged_by),
                *(alert.silenced_until_ms, alert.silenced_by, alert.id, alert.count),
            ),
        )

    def _add_response(self, response: Response, *, applied: bool) -> None:
        """An acknowledgement also covers the earlier occurrences."""
        self._all(
            "INSERT INTO responses VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            (*astuple(response), applied),
        )
        if response.silence_ms is None:
            self._all(
                """UPDATE alerts SET acknowledged_ms = ?, acknowledged_by = ?
                WHERE id = ? AND count < ? AND acknowledged_ms IS NULL""",
                (response.time_ms, response.by, response.alert_id, response.count),
            )

    def _responses(self, condition: str, parameters: _Parameters = ()) -> dict[int, Response]:
        rows = self._all(
            f"""SELECT id, alert, count, message, time_ms, person, silence_ms FROM responses
            WHERE {condition} ORDER BY id""",
            parameters,
        )
        return {number: Response(*fields) for number, *fields in rows}

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with database.explained(self.path):
            if not database.is_writable(self._db):
                raise database.StoreError(
                    f"{self.path} is from an earlier release, and cannot be changed while it is"
                    " locked, read-only or in use by a monitor of that release"
                )
            with database.transaction(self._db):
                yield

    def _all(self, query: str, parameters: _Parameters = ()) -> list[sqlite3.Row]:
        with database.explained(self.path):
            return self._db.execute(query, parameters).fetchall()

    def _wearer(self, row: sqlite3.Row, monitored: bool) -> Wearer:
        watched = monitored and bool(row["watched"])
        connected = watched and bool(row["connected"])
        rate_bpm = row["heart_rate_bpm"] if connected else None
        [(pending,)] = self._all(
            """SELECT count(*) FROM records INDEXED BY records_pending
            WHERE wearer = ? AND verdict = 'pending'""",
            (row["id"],),
        )
        lasting = self.records(row["id"], [EpisodeChange], start_ms=FOREVER)
        return Wearer(
            id=row["id"],
            name=row["name"],
            device=row["device"],
            kind=row["kind"],
            time_zone=row["time_zone"],
            watched=watched,
            status=Status(connected, row["heard_ms"], rate_bpm, row["battery_percent"]),
            span_ms=self._span_ms(row["id"]),
            open_episodes=tuple(s.record for s in lasting if isinstance(s.record, EpisodeChange)),
            validation={
                "verified": row["verified"],
                "mismatched": row["mismatched"],
                "unverifiable": row["unverifiable"],
                "pending": pending,
            },
        )

    def _span_ms(self, wearer_id: int) -> tuple[int, int] | None:
        [(first_ms, last_ms)] = self._all(
            "SELECT min(first_ms), max(last_ms) FROM boots WHERE wearer = ?", (wearer_id,)
        )
        return None if first_ms is None else (first_ms, last_ms)

    def _alerts(self, condition: str, parameters: _Parameters) -> list[StoredAlert]:
        rows = self._all(
            f"""SELECT alerts.*, name,
                (SELECT json_group_array(
                    json_array(notifier, state, failures, error, deliveries.id, resolved))
                FROM deliveries WHERE alert = alerts.id) AS deliveries
            FROM alerts LEFT JOIN wearers ON wearers.id = alerts.wearer WHERE {condition}
            ORDER BY time_ms DESC, alerts.id DESC, count DESC""",
            parameters,
        )
        return [_alert(row) for row in rows]


def _alert(row: sqlite3.Row) -> StoredAlert:
    return StoredAlert(
        id=row["id"],
        count=row["count"],
        wearer_id=row["wearer"],
        wearer=row["name"],
        subject=row["subject"],
        kind=row["kind"],
        priority=row["priority"],
        category=row["category"],
        message=row["message"],
        evidence=json.loads(row["evidence"]),
        lasting=bool(row["lasting"]),
        onset_ms=row["onset_ms"],
        time_ms=row["time_ms"],
        raised_ms=row["raised_ms"],
        announced_ms=row["announced_ms"],
        held=bool(row["held"]),
        acknowledged_ms=row["acknowledged_ms"],
        cleared_ms=row["cleared_ms"],
        deliveries=tuple(
            replace(Delivery(*fields), resolved=bool(resolved))
            for *fields, resolved in json.loads(row["deliveries"])
        ),
        acknowledged_by=row["acknowledged_by"],
        silenced_until_ms=row["silenced_until_ms"],
        silenced_by=row["silenced_by"],
        boot_onset_ms=row["boot_onset_ms"],
    )


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a user id with no account, as in a container
        return "unknown"
