"""The store as its one monitor sees it."""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from ecgpatch.records import LABELS, Beats, Ecg, EpisodeChange, Record, Summary, decode
from ecgpatch.store import database
from ecgpatch.store.boot import Boot
from ecgpatch.store.model import Delivery, DeviceKind, Response, Status, StoredAlert, Verdict
from ecgpatch.store.roster_store import RosterStore
from ecgpatch.store.schema import FOREVER, MINUTE_MS, OTHER_TYPE, TYPES

_ECTOPIC = [LABELS.index("S"), LABELS.index("V")]
_UNCLASSIFIED = LABELS.index("Q")


@dataclass(frozen=True, slots=True)
class Arrival:
    """A record of some boot, on that boot's clock."""

    seq: int
    alarm: bool
    data: bytes
    record: Record | None
    """None if it cannot be decoded."""


class Writer(RosterStore):
    """Holds the lock that keeps other monitors out. Changes are made through ``commit``.

    It opens a store that is locked or on a full disk too. Commits fail until that has passed.
    """

    def __init__(self, path: Path, *, create: bool = True, durable: bool = True) -> None:
        """Without ``durable`` a commit survives a crash but not a power cut, and is far faster."""
        self._durable = durable
        try:
            super().__init__(path, create=create)
        except database.StoreError as error:
            if not database.may_pass(error):
                raise
            self._db = database.look_past_locks(path)
        with ExitStack() as undo:
            undo.callback(super().close)
            self._lock = database.claim(path)
            undo.pop_all()
        self._set_durability()

    def close(self) -> None:
        super().close()
        self._lock.close()

    def commit(self, changes: Iterable[Callable[["Writer"], object]]) -> None:
        """Make all of the changes, or none."""
        if not database.is_writable(self._db):
            stand_in, self._db = self._db, database.connect(self.path, create=True, own=True)
            stand_in.close()
            self._set_durability()
        with self._transaction():
            for change in changes:
                change(self)

    def _set_durability(self) -> None:
        if not self._durable:
            self._all("PRAGMA synchronous = NORMAL")

    def outside_changes(self) -> int:
        """A number that changes when another program has committed."""
        return int(self._all("PRAGMA data_version")[0][0])

    def last_sign_of_life_ms(self) -> int | None:
        """Of the last monitor, if it did not end in order."""
        [(time_ms,)] = self._all(
            """SELECT max(max(started_ms), (SELECT ifnull(max(heard_ms), 0) FROM wearers))
            FROM running_monitor"""
        )
        return None if time_ms is None else int(time_ms)

    def mark_running(self, started_ms: int | None) -> None:
        """None marks an orderly end."""
        self._all("DELETE FROM running_monitor")
        if started_ms is not None:
            self._all("INSERT INTO running_monitor VALUES (?)", (started_ms,))

    def disconnect_all(self) -> None:
        self._all("UPDATE wearers SET connected = 0")

    def mark_watched(self, wearer_ids: Collection[int]) -> None:
        self._all(
            "UPDATE wearers SET watched = id IN (SELECT value FROM json_each(?))",
            (json.dumps(list(wearer_ids)),),
        )

    def watch(self, name: str, device: str, kind: DeviceKind, time_zone: str) -> None:
        self._all(
            """INSERT INTO wearers (name, device, kind, time_zone, watched) VALUES (?, ?, ?, ?, 1)
            ON CONFLICT (name) DO UPDATE SET device = excluded.device, kind = excluded.kind,
                time_zone = excluded.time_zone, watched = 1""",
            (name, device, kind, time_zone),
        )

    def save_status(self, wearer_id: int, status: Status) -> None:
        self._all(
            """UPDATE wearers SET connected = ?, heard_ms = ?, heart_rate_bpm = ?,
            battery_percent = ? WHERE id = ?""",
            (
                status.connected,
                status.heard_ms,
                status.heart_rate_bpm,
                status.battery_percent,
                wearer_id,
            ),
        )

    def save_boot(self, boot: Boot) -> None:
        settings = None if boot.settings is None else json.dumps(dict(boot.settings))
        progress = (boot.complete_seq, boot.reviewed_seq, boot.ended, settings)
        self._all(
            """INSERT INTO boots
            (id, wearer, device, number, complete_seq, reviewed_seq, ended, settings)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?)
            ON CONFLICT (id) DO UPDATE SET complete_seq = excluded.complete_seq,
                reviewed_seq = excluded.reviewed_seq, ended = excluded.ended,
                settings = excluded.settings""",
            (boot.id, boot.wearer_id, boot.device, boot.number, *progress),
        )
        self._db.executemany(
            "INSERT OR IGNORE INTO anchors VALUES (?, ?, ?)",
            [(boot.id, *anchor) for anchor in boot.anchors],
        )

    def add_record(self, boot: Boot, arrival: Arrival) -> None:
        """Keep a record, unless it is already there."""
        record = arrival.record or Record(0)
        type_ = TYPES.get(type(record), OTHER_TYPE)
        start_ms, length_ms = boot.epoch_ms(record.time_ms), _length_ms(record)
        lasts = isinstance(record, EpisodeChange) and record.duration_ms is None
        added = self._db.execute(
            """INSERT INTO records
            (wearer, boot, seq, alarm, type, boot_from, boot_to, start_ms, end_ms, verdict, data)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING""",
            (
                *(boot.wearer_id, boot.id, arrival.seq, arrival.alarm, type_),
                *_place_in_boot(record),
                *(start_ms, FOREVER if lasts else start_ms + length_ms),
                *("pending" if isinstance(record, Summary) else None, arrival.data),
            ),
        ).rowcount
        if not added or type_ == OTHER_TYPE:
            return
        self._all(
            """UPDATE boots SET first_ms = min(ifnull(first_ms, :start), :start),
            last_ms = max(ifnull(last_ms, :end), :end) WHERE id = :id""",
            {"id": boot.id, "start": start_ms, "end": start_ms + length_ms},
        )
        if isinstance(record, Beats):
            self._count_minutes(boot.wearer_id, replace(record, time_ms=start_ms))
        elif isinstance(record, EpisodeChange) and (lasts or not record.began):
            self._end_episode(boot, arrival.seq, record, start_ms + length_ms)

    def save_verdict(self, boot_id: int, seq: int, verdict: Verdict, reason: str | None) -> None:
        self._all(
            """UPDATE records SET verdict = ?, reason = ?
            WHERE boot = ? AND seq = ? AND verdict = 'pending'""",
            (verdict, reason, boot_id, seq),
        )

    def save_alert(self, alert: StoredAlert, last_response: int = 0) -> None:
        """Add an occurrence, or bring it up to date, but undo no response after the last known."""
        unknown = self._responses("alert = ? AND id > ? AND NOT applied", (alert.id, last_response))
        for response in unknown.values():
            alert = response.applied_to(alert)
        self._all(
            """INSERT INTO alerts (id, count, wearer, subject, kind, priority, category, message,
                evidence, lasting, onset_ms, time_ms, raised_ms, announced_ms, held, boot_onset_ms)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING""",
            (
                *(alert.id, alert.count, alert.wearer_id, alert.subject, alert.kind),
                *(alert.priority, alert.category, alert.message, json.dumps(dict(alert.evidence))),
                *(alert.lasting, alert.onset_ms, alert.time_ms, alert.raised_ms),
                *(alert.announced_ms, alert.held, alert.boot_onset_ms),
            ),
        )
        self._save_state(alert)
        self._all(
            "UPDATE alerts SET latest = 0 WHERE id = ? AND count = ? - 1", (alert.id, alert.count)
        )
        self._all("UPDATE last_alert SET id = max(id, ?)", (alert.id,))

    def save_delivery(self, alert_id: int, delivery: Delivery) -> None:
        self._all(
            "INSERT OR REPLACE INTO deliveries VALUES (?, ?, ?, ?, ?, ?, ?)",
            (alert_id, *astuple(delivery)),
        )

    def save_response(self, response: Response) -> None:
        """Keep one that was given to the monitor itself."""
        self._add_response(response, applied=True)

    def pending_responses(self) -> dict[int, Response]:
        """By number, those that were given to the store, and that no monitor has taken up."""
        return self._responses("NOT applied")

    def mark_applied(self, number: int) -> None:
        self._all("UPDATE responses SET applied = 1 WHERE id = ?", (number,))

    def delete_wearer(self, wearer_id: int) -> None:
        """Remove all of a wearer, and leave none of it in free pages or the write-ahead log."""

        def delete(_: Writer) -> None:
            self._all("PRAGMA secure_delete = ON")
            roster = self.roster()
            roster.disown(wearer_id)
            self.save_roster(roster)
            of_wearer = "alert IN (SELECT id FROM alerts WHERE wearer = ?)"
            for table in ("deliveries", "responses"):
                self._all(f"DELETE FROM {table} WHERE {of_wearer}", (wearer_id,))
            self._all("DELETE FROM wearers WHERE id = ?", (wearer_id,))

        self.commit([delete])
        self._all("VACUUM")
        [(busy, _, _)] = self._all("PRAGMA wal_checkpoint(TRUNCATE)")
        if busy:
            raise database.StoreError(
                f"the wearer is deleted, but traces stay in {self.path} until the other program"
                " that is reading it closes"
            )

    def last_ids(self) -> tuple[int, int]:
        """Of boots and of alerts. A monitor numbers both itself, so that it need not wait."""
        [(boot_id, alert_id)] = self._all(
            "SELECT (SELECT ifnull(max(id), 0) FROM boots), id FROM last_alert"
        )
        return boot_id, alert_id

    def boots(self, wearer_id: int) -> list[Boot]:
        rows = self._all("SELECT * FROM boots WHERE wearer = ? ORDER BY id", (wearer_id,))
        return [self._boot(row) for row in rows]

    def first_seq(self, boot: Boot, history_ms: int) -> int:
        """Where to start, to replay ``history_ms`` before the boot's end and its active alerts."""
        [(seq,)] = self._all(
            """SELECT min(seq) FROM records INDEXED BY records_by_time
            WHERE wearer = :wearer AND type IN (:beats, :episodes) AND boot = :boot
            AND end_ms >= (SELECT min(time_ms) - :history FROM (
                SELECT last_ms AS time_ms FROM boots WHERE id = :boot UNION ALL
                SELECT onset_ms FROM alerts WHERE wearer = :wearer AND subject = :subject
                AND lasting AND cleared_ms IS NULL))""",
            {
                "wearer": boot.wearer_id,
                "boot": boot.id,
                "subject": boot.subject,
                "history": history_ms,
                "beats": TYPES[Beats],
                "episodes": TYPES[EpisodeChange],
            },
        )
        return boot.reviewed_seq if seq is None else min(int(seq), boot.reviewed_seq)

    def alarms(self, boot_id: int, from_seq: int) -> list[tuple[int, Record | None]]:
        """The number and record of each alarm, with None for one that is not read back."""
        rows = self._all(
            """SELECT seq, type, data FROM records INDEXED BY records_alarms
            WHERE boot = ? AND seq >= ? AND alarm ORDER BY seq""",
            (boot_id, from_seq),
        )
        return [(seq, None if type_ == OTHER_TYPE else decode(data)) for seq, type_, data in rows]

    def latest_episodes(self, boot_id: int) -> list[EpisodeChange]:
        """The last alarm record of each kind of episode, which is a record's 13th byte."""
        rows = self._all(
            """SELECT data, max(seq) FROM records INDEXED BY records_alarms
            WHERE boot = ? AND alarm AND +type = ? GROUP BY substr(data, 13, 1)""",
            (boot_id, TYPES[EpisodeChange]),
        )
        return [cast("EpisodeChange", decode(data)) for data, _ in rows]

    def in_sequence(self, boot: Boot, from_seq: int, limit: int) -> list[tuple[int, Record]]:
        """The number and record of all but ECG, as far as the boot is complete."""
        rows = self._all(
            """SELECT seq, data FROM records WHERE boot = ? AND seq >= ? AND seq < ?
            AND +type NOT IN (?, ?) ORDER BY seq LIMIT ?""",
            (boot.id, from_seq, boot.complete_seq, OTHER_TYPE, TYPES[Ecg], limit),
        )
        return [(seq, decode(data)) for seq, data in rows]

    def next_pending(self, wearer_id: int) -> tuple[Boot, int, Summary] | None:
        """The boot, number and record of a summary whose inputs have had their chance."""
        for row in self._all(
            """SELECT boots.*, seq, data FROM records INDEXED BY records_pending
            JOIN boots ON boots.id = boot
            WHERE records.wearer = ? AND verdict = 'pending' AND seq < complete_seq
            ORDER BY boot, seq LIMIT 1""",
            (wearer_id,),
        ):
            return self._boot(row), row["seq"], cast("Summary", decode(row["data"]))
        return None

    def settling_alerts(self, announced_since_ms: int) -> list[StoredAlert]:
        """Those that a monitor which starts now may still have to act on."""
        return self._alerts(
            """latest AND (lasting AND cleared_ms IS NULL
            OR acknowledged_ms IS NULL AND (priority = 'high' OR held OR announced_ms >= ?)
            OR silenced_until_ms IS NOT NULL
            OR alerts.id IN (SELECT alert FROM deliveries WHERE state != 'delivered'))""",
            (announced_since_ms,),
        )

    def _boot(self, row: sqlite3.Row) -> Boot:
        anchors = self._all(
            "SELECT boot_from_ms, zero_ms FROM anchors WHERE boot = ? ORDER BY 1", (row["id"],)
        )
        return Boot(
            id=row["id"],
            wearer_id=row["wearer"],
            device=row["device"],
            number=row["number"],
            anchors=tuple((from_ms, zero_ms) for from_ms, zero_ms in anchors),
            complete_seq=row["complete_seq"],
            reviewed_seq=row["reviewed_seq"],
            ended=bool(row["ended"]),
            settings=json.loads(row["settings"] or "null"),
        )

    def _count_minutes(self, wearer_id: int, beats: Beats) -> None:
        counted = (beats.rr_ms > 0) & (beats.labels != _UNCLASSIFIED)
        ectopic = np.isin(beats.labels, _ECTOPIC)
        minutes_ms = beats.times_ms // MINUTE_MS * MINUTE_MS
        for minute_ms in np.unique(minutes_ms[counted]):
            inside = counted & (minutes_ms == minute_ms)
            sums = (inside.sum(), beats.rr_ms[inside].sum(), ectopic[inside].sum())
            self._all(
                """INSERT INTO minutes VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
                intervals = intervals + excluded.intervals, rr_sum = rr_sum + excluded.rr_sum,
                ectopic = ectopic + excluded.ectopic""",
                (wearer_id, int(minute_ms), *map(int, sums)),
            )

    def _end_episode(self, boot: Boot, seq: int, change: EpisodeChange, end_ms: int) -> None:
        """End the open record that this one follows, be it an end or news of a changed rate."""
        rows = self._all(
            """SELECT id, data FROM records INDEXED BY records_by_time
            WHERE wearer = ? AND type = ? AND end_ms = ? AND boot = ? AND seq < ?""",
            (boot.wearer_id, TYPES[EpisodeChange], FOREVER, boot.id, seq),
        )
        for row_id, data in rows:
            begun = decode(data)
            if isinstance(begun, EpisodeChange) and begun.kind == change.kind:
                self._all("UPDATE records SET end_ms = ? WHERE id = ?", (end_ms, row_id))


def _place_in_boot(record: Record) -> tuple[int, int]:
    if isinstance(record, Beats):
        return record.first_index, record.first_index + len(record.rr_ms)
    return record.time_ms, record.time_ms + _length_ms(record)


def _length_ms(record: Record) -> int:
    if isinstance(record, Beats):
        return int(record.rr_ms[1:].sum())
    if isinstance(record, Ecg):
        return record.end_ms - record.time_ms
    if isinstance(record, EpisodeChange):
        return record.noticed_after_ms if record.duration_ms is None else record.duration_ms
    return record.duration_ms if isinstance(record, Summary) else 0
