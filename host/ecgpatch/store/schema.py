"""The tables (docs/store.md).

Times count from the Unix epoch. Columns that start with ``boot_`` count from one boot's start
instead: in milliseconds, or for a record of beats, in beats.
"""

from ecgpatch.records import RECORD_TYPES, Record

APPLICATION_ID = int.from_bytes(b"ECGP")
FOREVER = 1 << 62
"""Past any time or sequence number. It is the end of an episode that is still going on."""
MINUTE_MS = 60_000

TYPES: dict[type[Record], int] = {cls: code for code, cls in RECORD_TYPES.items() if code < 128}
"""The values of ``records.type``, which are the core's type numbers."""
OTHER_TYPE = 0
"""For records that are kept but not read back: the device's own, and undecodable ones."""

_VERSION_1 = (
    """CREATE TABLE wearers (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL UNIQUE,
        device TEXT NOT NULL,
        kind TEXT NOT NULL,
        time_zone TEXT NOT NULL,
        watched INTEGER NOT NULL DEFAULT 0,
        connected INTEGER NOT NULL DEFAULT 0,
        heard_ms INTEGER,
        heart_rate_bpm INTEGER,
        battery_percent INTEGER,
        verified INTEGER NOT NULL DEFAULT 0,
        mismatched INTEGER NOT NULL DEFAULT 0,
        unverifiable INTEGER NOT NULL DEFAULT 0
    )""",
    """CREATE TABLE boots (
        id INTEGER PRIMARY KEY,
        wearer INTEGER NOT NULL REFERENCES wearers ON DELETE CASCADE,
        device TEXT NOT NULL,
        number INTEGER NOT NULL,
        first_ms INTEGER,
        last_ms INTEGER,
        complete_seq INTEGER NOT NULL DEFAULT 0,
        reviewed_seq INTEGER NOT NULL DEFAULT 0,
        ended INTEGER NOT NULL DEFAULT 0,
        UNIQUE (wearer, device, number)
    )""",
    """CREATE TABLE anchors (
        boot INTEGER NOT NULL REFERENCES boots ON DELETE CASCADE,
        boot_from_ms INTEGER NOT NULL,
        zero_ms INTEGER NOT NULL,
        PRIMARY KEY (boot, boot_from_ms)
    ) WITHOUT ROWID""",
    """CREATE TABLE records (
        id INTEGER PRIMARY KEY,
        wearer INTEGER NOT NULL,
        boot INTEGER NOT NULL REFERENCES boots ON DELETE CASCADE,
        seq INTEGER NOT NULL,
        alarm INTEGER NOT NULL,
        type INTEGER NOT NULL,
        boot_from INTEGER NOT NULL,
        boot_to INTEGER NOT NULL,
        start_ms INTEGER NOT NULL,
        end_ms INTEGER NOT NULL,
        verdict TEXT,
        reason TEXT,
        data BLOB NOT NULL,
        UNIQUE (boot, seq)
    )""",
    "CREATE INDEX records_by_time ON records (wearer, type, end_ms, start_ms)",
    "CREATE INDEX records_in_boot ON records (boot, type, boot_to, boot_from)",
    "CREATE INDEX records_alarms ON records (boot, seq) WHERE alarm",
    "CREATE INDEX records_pending ON records (wearer, boot, seq) WHERE verdict = 'pending'",
    """CREATE TRIGGER count_verdict AFTER UPDATE OF verdict ON records BEGIN
        UPDATE wearers SET
            verified = verified + (new.verdict = 'verified'),
            mismatched = mismatched + (new.verdict = 'mismatched'),
            unverifiable = unverifiable + (new.verdict = 'unverifiable')
        WHERE id = new.wearer;
    END""",
    """CREATE TABLE minutes (
        wearer INTEGER NOT NULL REFERENCES wearers ON DELETE CASCADE,
        start_ms INTEGER NOT NULL,
        intervals INTEGER NOT NULL,
        rr_sum INTEGER NOT NULL,
        ectopic INTEGER NOT NULL,
        PRIMARY KEY (wearer, start_ms)
    ) WITHOUT ROWID""",
    """CREATE TABLE alerts (
        id INTEGER NOT NULL,
        count INTEGER NOT NULL,
        latest INTEGER NOT NULL DEFAULT 1,
        wearer INTEGER REFERENCES wearers ON DELETE CASCADE,
        subject TEXT NOT NULL,
        kind TEXT NOT NULL,
        priority TEXT NOT NULL,
        category TEXT NOT NULL,
        message TEXT NOT NULL,
        evidence TEXT NOT NULL,
        lasting INTEGER NOT NULL,
        onset_ms INTEGER NOT NULL,
        time_ms INTEGER NOT NULL,
        raised_ms INTEGER NOT NULL,
        announced_ms INTEGER NOT NULL,
        held INTEGER NOT NULL,
        acknowledged_ms INTEGER,
        cleared_ms INTEGER,
        PRIMARY KEY (id, count)
    )""",
    "CREATE INDEX alerts_by_wearer ON alerts (wearer, time_ms)",
    "CREATE INDEX alerts_latest ON alerts (time_ms) WHERE latest",
    """CREATE TABLE deliveries (
        alert INTEGER NOT NULL,
        notifier TEXT NOT NULL,
        state TEXT NOT NULL,
        failures INTEGER NOT NULL,
        error TEXT,
        PRIMARY KEY (alert, notifier)
    ) WITHOUT ROWID""",
    # Kept apart from the alerts, so that deleting a wearer never frees an id for reuse.
    "CREATE TABLE last_alert (id INTEGER NOT NULL)",
    "INSERT INTO last_alert VALUES (0)",
)

_VERSION_2 = (
    "ALTER TABLE wearers ADD admission TEXT",
    "ALTER TABLE wearers ADD listed_device TEXT",
    "UPDATE wearers SET listed_device = upper(device) WHERE watched",
    "ALTER TABLE boots ADD settings TEXT",
    "ALTER TABLE alerts ADD boot_onset_ms INTEGER",
    "ALTER TABLE alerts ADD acknowledged_by TEXT",
    "ALTER TABLE alerts ADD silenced_until_ms INTEGER",
    "ALTER TABLE alerts ADD silenced_by TEXT",
    "ALTER TABLE deliveries ADD id TEXT",
    "ALTER TABLE deliveries ADD resolved INTEGER",
    """CREATE TABLE responses (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        alert INTEGER NOT NULL,
        count INTEGER NOT NULL,
        message TEXT NOT NULL,
        time_ms INTEGER NOT NULL,
        person TEXT NOT NULL,
        silence_ms INTEGER,
        applied INTEGER NOT NULL
    )""",
    "CREATE INDEX responses_by_alert ON responses (alert)",
    "CREATE INDEX responses_pending ON responses (id) WHERE NOT applied",
    """CREATE TABLE handovers (
        id INTEGER PRIMARY KEY,
        device TEXT NOT NULL,
        from_ms INTEGER NOT NULL,
        wearer INTEGER NOT NULL REFERENCES wearers ON DELETE CASCADE,
        collecting INTEGER NOT NULL,
        boot_number INTEGER,
        boot_from_ms INTEGER
    )""",
    # It has a row from a monitor's start until its orderly end.
    "CREATE TABLE running_monitor (started_ms INTEGER NOT NULL)",
)

MIGRATIONS: tuple[tuple[str, ...], ...] = (_VERSION_1, _VERSION_2)
"""Item ``n`` takes a store from version ``n`` to ``n + 1``. A released item is never edited."""
