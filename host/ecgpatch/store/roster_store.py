"""The roster in the store. Unlike records, it may be changed beside a running monitor."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, astuple, fields

from ecgpatch.store import database
from ecgpatch.store.reader import Store
from ecgpatch.store.roster import Handover, Member, Roster


class RosterStore(Store):
    def roster(self) -> Roster:
        # Handovers are read first, so that a change in between leaves none without its wearer.
        handovers = self._all("SELECT * FROM handovers ORDER BY id")
        members = self._all(f"SELECT {', '.join(f.name for f in fields(Member))} FROM wearers")
        [(last_id,)] = self._all("SELECT max(seq) FROM sqlite_sequence WHERE name = 'wearers'")
        return Roster(
            (Member(**row) for row in members),
            (Handover(*row) for row in handovers),
            last_id or 0,
        )

    @contextmanager
    def changing_roster(self) -> Iterator[Roster]:
        """A running monitor follows the change within a second."""
        with closing(database.claim_roster(self.path)), self._transaction():
            roster = self.roster()
            yield roster
            self.save_roster(roster)

    def save_roster(self, roster: Roster) -> None:
        self._db.executemany(
            """INSERT INTO wearers (id, name, device, kind, time_zone, admission, listed_device)
            VALUES (:id, :name, :device, :kind, :time_zone, :admission, :listed_device)
            ON CONFLICT (id) DO UPDATE SET device = :device, kind = :kind, time_zone = :time_zone,
                admission = :admission, listed_device = :listed_device""",
            map(asdict, roster.members.values()),
        )
        self._db.executemany(
            "INSERT OR REPLACE INTO handovers VALUES (?, ?, ?, ?, ?, ?, ?)",
            map(astuple, roster.handovers),
        )

    def end_collecting(self, handover_id: int) -> None:
        self._all("UPDATE handovers SET collecting = 0 WHERE id = ?", (handover_id,))

    def save_boot_time(self, handover: Handover) -> None:
        self._all(
            "UPDATE handovers SET boot_number = ?, boot_from_ms = ? WHERE id = ?",
            (handover.boot_number, handover.boot_from_ms, handover.id),
        )
