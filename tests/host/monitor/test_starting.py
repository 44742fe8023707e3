"""A monitor starts on whatever store it finds, and harms nothing that is in it."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from ecgpatch import synthetic
from ecgpatch.analysis import core_records
from ecgpatch.monitor.simulation import simulate
from ecgpatch.store import Delivery, Store, StoreError, database, schema
from ecgpatch.store.writer import Writer
from tests.host.monitor.support import locked, monitoring, simulated, stored_bytes, worn
from tests.host.store.support import ZERO_MS, add_alert, add_wearer

WEARER = synthetic.fibrillating(90, onset_s=20, vf_s=20)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0)


def released_store(db, monkeypatch, device):
    """Of version 1, in which Bo's asystole is still to be acknowledged."""
    times = ", ".join([str(ZERO_MS - 99_000)] * 4)
    with monkeypatch.context() as then:
        then.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
        with closing(database.connect(db, create=True)) as old:
            old.executescript(
                f"""INSERT INTO wearers (name, device, kind, time_zone, watched)
                VALUES ('Bo', '{device}', 'patch', 'UTC', 1);
                INSERT INTO alerts VALUES (7, 1, 1, 1, 'boot 1', 'asystole', 'high',
                    'physiological', 'Asystole', '{{}}', 1, {times},
                    0, NULL, {ZERO_MS - 9000});
                UPDATE last_alert SET id = 7;"""
            )


@pytest.mark.parametrize("even_to_readers", [False, True])
@pytest.mark.parametrize("found", ["new", "released", "current"])
def test_a_locked_store_does_not_stop_the_start(db, monkeypatch, found, even_to_readers):
    async def main():
        async with worn(WEARER) as (radio, patch):
            devices = {"Ada": patch.address, "Bo": "00:00:00:00:00:BB"}
            if found != "new":
                released_store(db, monkeypatch, devices["Bo"])
            if found == "current":
                Writer(db).close()
            lock = locked(db, even_to_readers=even_to_readers)
            lock.__enter__()
            async with monitoring(db, radio, devices, link_lost_s=999) as session:
                await asyncio.sleep(35)
                inherited = [] if found == "new" else ["asystole"]
                assert session.calls == ["store_failing", *inherited, "vf"]
                lock.__exit__(None, None, None)
                await patch.drained()
                kinds = [kind for kind, _ in await session.states()]
                assert kinds == [*inherited, "store_failing", "vf"]

    simulated(main())
    assert stored_bytes(db, "Ada") == list(core_records(WEARER.recording(), None))


def test_what_is_only_in_the_log_of_a_locked_store_is_seen(db):
    Writer(db).close()
    with closing(sqlite3.connect(db, isolation_level=None)) as other:
        other.execute("PRAGMA locking_mode = EXCLUSIVE")
        other.execute("UPDATE last_alert SET id = 41")
        with Writer(db) as writer:
            assert writer.last_ids() == (0, 41)


def test_a_released_store_that_cannot_be_upgraded_is_read_and_left_as_it_is(db, monkeypatch):
    released_store(db, monkeypatch, "d")
    with closing(database.claim(db)), Store(db) as store:
        assert (store.wearer().name, store.alert(7).state) == ("Bo", "latched")
        with pytest.raises(StoreError, match="in use by a monitor of that release"):
            store.acknowledge(7)
    with Store(db) as store:
        assert store.acknowledge(7, by="Cy").state == "cleared"


def test_a_simulation_leaves_real_alerts_alone(db):
    with Writer(db, durable=False) as writer:
        ada = add_wearer(writer, "Ada")
        add_alert(writer, ada)
        add_alert(writer, ada, kind="lead_off", priority="medium", category="technical")
        add_alert(writer, ada, kind="vt")
        for kind, subject in (
            ("no_bluetooth", ""),
            ("store_failing", ""),
            ("delivery_failed", "w"),
        ):
            add_alert(writer, None, kind=kind, priority="medium", subject=subject)
        writer.commit([lambda w: w.save_delivery(1, Delivery("w", "failing", 3, "it is down"))])
        writer.acknowledge(3)
        before = writer.alerts(every_occurrence=True)
    simulate(synthetic.fibrillating(200, 20).recording(), db=db)
    with Writer(db) as writer:
        assert [alert for alert in writer.alerts(every_occurrence=True) if alert.id <= 6] == before
        assert len(writer.pending_responses()) == 1
        assert writer.alert(7).kind == "vf"
