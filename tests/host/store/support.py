"""Records made by hand, and a store filled with them."""

import struct

from ecgpatch.episode_kinds import EPISODE_KINDS
from ecgpatch.records import RawRecord, Tier, decode, unpack
from ecgpatch.store import StoredAlert
from ecgpatch.store.boot import Boot
from ecgpatch.store.writer import Arrival

ZERO_MS = 1_800_000_000_000  # 2027-01-15 08:00 UTC
HOSTILE_NAMES = ["<script>alert(1)</script>", "=1+1", "../x", "\x1b[2J\x1b]0;x\x07[bold]", "'); --"]
_CODES = {name: kind.code for name, kind in EPISODE_KINDS.items()}


def beats(time_ms, rr_ms, first_index=0):
    payload = struct.pack(f"<I{len(rr_ms)}H", first_index, *rr_ms)
    return RawRecord(1, Tier.SUMMARY, time_ms, payload).pack()


def episode(kind, time_ms, *, began=True, duration_ms=None):
    phase = began + 2 * (duration_ms is not None)
    noticed_after_ms = 4000 if duration_ms is None else duration_ms
    payload = struct.pack("<BBHII", _CODES[kind], phase, 0, noticed_after_ms, duration_ms or 0)
    return RawRecord(2, Tier.ALARM, time_ms, payload).pack()


def ecg(time_ms, samples=b"\1\0" * 250):
    return RawRecord(3, Tier.EVIDENCE, time_ms, b"\4\0" + samples).pack()


def add_wearer(writer, name):
    writer.commit([lambda w: w.watch(name, "C0:00:00:00:00:01", "patch", "Europe/Prague")])
    return writer.wearer(name).id


def add_boot(writer, wearer_id, records, zero_ms=ZERO_MS, **fields):
    boot_id = writer.last_ids()[0] + 1
    boot = Boot(
        id=boot_id,
        wearer_id=wearer_id,
        device="d",
        number=boot_id,
        anchors=((0, zero_ms),),
        **fields,
    )
    add_records(writer, boot, records)
    return boot


def add_records(writer, boot, records):
    def change(w):
        w.save_boot(boot)
        for seq, data in enumerate(records):
            w.add_record(boot, Arrival(seq, unpack(data).tier is Tier.ALARM, data, decode(data)))

    writer.commit([change])


def add_alert(writer, wearer_id, **fields):
    defaults = {
        "id": writer.last_ids()[1] + 1,
        "count": 1,
        "wearer": None,
        "subject": "",
        "kind": "vf",
        "priority": "high",
        "category": "physiological",
        "message": "Ventricular fibrillation",
        "evidence": {},
        "lasting": True,
        **dict.fromkeys(("onset_ms", "time_ms", "raised_ms", "announced_ms"), ZERO_MS),
    }
    alert = StoredAlert(wearer_id=wearer_id, **defaults | fields)
    writer.commit([lambda w: w.save_alert(alert)])
    return alert


def add_pause(writer, duration_s, wearer_id=1, **fields):
    return add_alert(
        writer,
        wearer_id,
        kind="pause",
        priority="medium",
        message=f"Pause ({duration_s} s)",
        evidence={"duration_s": duration_s},
        lasting=False,
        **fields,
    )
