"""What users keep. A release writes each of these, and then it and the working tree read them.

Every function works in the current folder, and each reader has its own copy of what was written.
"""

import csv
import json
import shutil
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tools.compatibility.facts import Facts, Rule
from tools.compatibility.headers import core_ranges
from tools.compatibility.product import command, contents, internal, public, without_drawing

START = ("--start", "2024-03-05T09:00+01:00")
STORE = Path("store.db")
TOKEN = "a token for this check alone"
WEARERS = ("ecg", "rr")

_FS_HZ = 250
_BOARDS = ("esp32c3", "stm32wb55", "picow")
_FRONT_ENDS = ("max30003", "ad8232")
_BOND_KINDS = (1, 2, 3, 10)  # NimBLE's three kinds of secret, and the patch's identity key
_JOURNAL_BYTES = 64 * 1024
_SETTINGS_FILE = """\
time_zone = "Europe/Prague"
core = {{ {core} }}

[[wearers]]
name = "Ada Šťastná"
device = "C0:EC:60:00:00:02"
time_zone = "Asia/Kolkata"
core = {{ bradycardia_bpm = 35 }}

[[wearers]]
name = "Bo"
device = "a09e1a00-0001-4000-8000-00805f9b34fb"
kind = "strap"

[[notifiers]]
name = "ward"
url = "json://notifier.invalid/alerts"
priority = "high"

[alerts]
repeat_s = 30.5
quiet_s = 600
link_lost_s = 45
battery_low_percent = 20

[web]
address = "127.0.0.1:0"
token = "{token}"
"""


def write_recordings() -> None:
    """Write recordings whose rhythms are so plain that any detector fills the whole result."""
    import wfdb

    synthetic = public("synthetic")
    # The ECG has ectopic beats, and then tachycardia, a run of V beats, two pauses and VF.
    sinus_ms, sinus_labels = _with_ectopic_beats(synthetic.sinus_rr_ms(1100, 90))
    rest_ms = [800] * 30
    rr_ms = [*sinus_ms, *[330] * 120, *rest_ms, *[400] * 6, *rest_ms, 4000]
    rr_ms += [*rest_ms, 5000, *rest_ms * 3]
    labels = np.array([*sinus_labels, *"N" * 150, *"V" * 6, *"N" * 152])
    times_s = np.cumsum(rr_ms) / 1000
    vf_s = (times_s[-1] - 55, times_s[-1] - 25)
    beating = (times_s < vf_s[0]) | (times_s > vf_s[1])
    wearer = synthetic.Wearer(times_s[beating], labels[beating], times_s[-1] + 1, [vf_s])
    _write_ecg(Path("records/ecg"), _with_regular_vf(wearer.ecg_mv(), *vf_s))
    marks = [(s, label, "") for s, label in zip(wearer.times_s, wearer.labels, strict=True)]
    marks = sorted([*marks, (0.1, "+", "(N"), (vf_s[0], "[", ""), (vf_s[1], "]", "")])
    seconds, symbols, notes = map(list, zip(*marks, strict=True))
    samples = np.round(np.array(seconds) * _FS_HZ).astype(int)
    wfdb.wrann("ecg", "atr", samples, symbols, aux_note=notes, write_dir="records")
    _write_ecg(Path("records/short"), synthetic.healthy(5).ecg_mv())
    # These two show which values may be null, and give the reasons and the notes.
    _write_ecg(Path("blank/ecg"), synthetic.ecg_from_beats([], None, 10))
    wfdb.wrann("ecg", "atr", np.array([1]), ["N"], write_dir="blank")
    np.savetxt("blank.txt", synthetic.ecg_from_beats([], None, 10), "%.4f")
    for name, count in (("rr", 640), ("hours", 14_000)):
        intervals_ms, _ = _with_ectopic_beats(synthetic.sinus_rr_ms(count))
        np.savetxt(f"{name}.txt", intervals_ms, "%d", header="RR (ms)", comments="")


def _with_ectopic_beats(rr_ms: Any) -> tuple[Any, list[str]]:  # noqa: ANN401
    """Make one beat in 50 premature, with a compensatory pause.

    Each has the same intervals around it, so that their points are neighbours and make a peak.
    """
    rr_ms[np.isin(np.arange(len(rr_ms)) % 50, range(23, 29))] = np.median(rr_ms)
    rr_ms[25:-1:50] -= 250
    rr_ms[26::50] += 250
    return rr_ms, ["V" if beat % 50 == 25 else "N" for beat in range(len(rr_ms))]


def _with_regular_vf(ecg_mv: Any, start_s: float, end_s: float) -> Any:  # noqa: ANN401
    """Give the VF so many close pairs of points that its irregularity is no mere noise."""
    samples = np.arange(round(start_s * _FS_HZ), round(end_s * _FS_HZ))
    phase = 2 * np.pi * samples / _FS_HZ
    ecg_mv[samples] = (0.7 + 0.05 * np.sin(0.37 * phase)) * np.sin(5.03 * phase)
    return ecg_mv


def _write_ecg(path: Path, ecg_mv: Any) -> None:  # noqa: ANN401
    import wfdb

    path.parent.mkdir(exist_ok=True)
    wfdb.wrsamp(
        path.name, _FS_HZ, ["mV"], ["II"], ecg_mv[:, None], fmt=["16"], write_dir=path.parent
    )


def write_store() -> None:
    for recording in ("records/ecg", "rr.txt"):
        command("simulate", recording, "--db", STORE, *START)
    alerts = json.loads(command("alerts", "--db", STORE, "--json"))["alerts"]
    command("alerts", "--db", STORE, "--acknowledge", alerts[0]["id"])
    delivery = public("store").Delivery
    deliveries = delivery("ward", "delivered"), delivery("phone", "failing", 3, "it refused")
    with internal("store writer")(STORE) as writer:
        writer.commit([lambda _: [writer.save_delivery(alerts[-1]["id"], d) for d in deliveries]])


def store() -> Facts:
    """Read all of the store, after this version has added a wearer to it."""
    grown = shutil.copy(STORE, Path("grown.db"))
    command("simulate", "records/short", "--db", grown)
    facts: Facts = {}
    with public("store").Store(grown) as opened:
        opened.wearer("short")
        for wearer in map(opened.wearer, WEARERS):
            stored = list(opened.records(wearer.id))
            held = {
                "wearer": wearer,
                "records": stored,
                "alerts": opened.alerts(wearer.id, every_occurrence=True),
                "latest alerts": opened.alerts(wearer.id),
                "trend": opened.trend(wearer.id),
                "gaps": opened.gaps_ms(wearer.id),
                "summaries, validated again": _verdicts([each.record for each in stored]),
            }
            for what, value in held.items():
                facts[f"store, wearer {wearer.name}, {what}"] = (Rule.HOLDS, contents(value))
    return facts


def _verdicts(records: list[object]) -> list[str]:
    types, validation = public("records"), public("validation")
    inputs = validation.RecentInputs()
    checks = []
    strips = [each for each in records if isinstance(each, types.Ecg)]
    # ``RecentInputs`` has room for all of these beats, but for only two strips.
    inputs.strip = lambda _from_ms, _to_ms: strips
    for record in records:
        inputs.add(record)
    for record in records:
        if isinstance(record, types.Summary):
            checks.append(f"{type(record).__name__} {validation.check(record, inputs).verdict}")
    return checks


def episode_kinds() -> Facts:
    """What each code means in a stored record, including the kinds that no run produces."""
    records = public("records")
    facts: Facts = {}
    for code in range(256):
        payload = struct.pack("<BBHII", code, 1, 0, 0, 0)
        with suppress(public("errors").EcgpatchError):
            episode = records.decode(records.RawRecord(2, records.Tier.ALARM, 0, payload).pack())
            facts[f"episode code {code}"] = (Rule.HOLDS, episode.kind)
    return facts


def write_journal() -> None:
    """Write two boots' records into every tier, and more strips than there is room for."""
    records = public("records")
    journal = _open_journal()
    for _ in range(2):
        for number in range(160):
            tier = records.Tier(number % 8 if number % 8 < 3 else 3)
            payload = bytes([4, 0]) + bytes([number]) * 2 * (number + 40)
            journal.now_s = number
            journal.add(records.RawRecord(3, tier, 1000 * number, payload).pack())
        journal.boot.origin_ms = 1_709_625_600_000
        journal.add(records.RawRecord(7, records.Tier.SUMMARY, 160_000, b"").pack())
        journal.begin_boot()


def _open_journal() -> Any:  # noqa: ANN401
    return internal("journal")(internal("folder")("journal"), _JOURNAL_BYTES, lambda: None)


def journal() -> Facts:
    opened = _open_journal()
    facts: Facts = {"journal, backlog": (Rule.HOLDS, opened.backlog_bytes)}
    queues = opened.queues if hasattr(opened, "queues") else opened.lanes  # as 9a8ebd9 has it
    for tier, queue in enumerate(queues):
        facts[f"journal, tier {tier}"] = (Rule.HOLDS, _unsent(opened, queue))
    opened.report_drops()
    drops = [entry["record"] for entry in _unsent(opened, queues[0])]
    return facts | {"journal, count of what was given up": (Rule.HOLDS, drops)}


def _unsent(opened: Any, queue: Any) -> list[dict[str, object]]:  # noqa: ANN401
    entries = []
    while opened.peek(queue):
        entry, boot = opened.entry, opened.entry.boot
        times = {"written_s": entry.journal_s, "origin_ms": boot.origin_ms}
        entries.append(
            {"boot": boot.number, "seq": entry.seq, "record": entry.record.hex(), **times}
        )
        queue.sent += entry.size
    return entries


def write_bonds() -> None:
    opened = internal("bonds")(internal("folder")("bonds"))
    opened.window_ms = 1000
    for kind in _BOND_KINDS:
        for host in range(1 if kind == _BOND_KINDS[-1] else 4):
            opened.on_set(kind, bytes([kind, host] * 4), bytes(range(host, host + 40)))
    opened.service(0)


def bonds() -> Facts:
    opened = internal("bonds")(internal("folder")("bonds"))
    keys = [(kind, bytes([kind, host] * 4)) for kind in _BOND_KINDS for host in range(4)]
    return {"bonds": (Rule.HOLDS, contents([opened.on_get(kind, 0, key) for kind, key in keys]))}


def write_patch_settings() -> None:
    """Write each board with each front end, and every setting at both ends of its range."""
    lowest, highest = _core_extremes()
    extremes: list[tuple[dict[str, object], dict[str, object]]] = [
        ({"journal_kib": 64, "core": lowest}, {"gain": 1}),
        (
            {"name": "n" * 29, "journal_kib": 1 << 30, "allow_unbonded": True, "core": highest},
            {"gain": 100_000, "battery": True, "watchdog": False},
        ),
    ]
    Path("patches").mkdir()
    for model in _BOARDS:
        for front_end in _FRONT_ENDS:
            for number, (values, board) in enumerate(extremes):
                board = {**board, "model": model, "front_end": front_end}
                if number:  # It names every pin, where the other leaves them to their defaults.
                    board["pins"] = {role: 2 * pin for role, pin in _pins(board).items()}
                settings = internal("patch settings").Settings(**values, board=board)
                folder = internal("folder")(f"patches/{model}-{front_end}-{number}")
                folder.replace(internal("patch settings").FILE, settings.encode())


def _pins(board: object) -> dict[str, Any]:
    return dict(internal("wiring")(board).pins)


def patch_settings() -> Facts:
    facts: Facts = {}
    for path in sorted(Path("patches").iterdir()):
        settings = internal("patch settings").load(internal("folder")(str(path)))
        wiring = internal("wiring")(settings.board)
        held = json.loads(settings.encode())
        del held["version"]
        held["wiring"] = {
            name: getattr(wiring, name) for name in ("pins", "gain", "battery", "watchdog")
        }
        facts[f"patch settings, {path.name}"] = (Rule.HOLDS, held)
    return facts


def _core_extremes() -> list[dict[str, int]]:
    ranges = core_ranges()
    return [{name: limits[end] for name, limits in ranges.items()} for end in (0, 1)]


def write_settings_files() -> None:
    """People write these by hand. The release shows that they are valid by reading them."""
    for name, values in zip(("lowest", "highest"), _core_extremes(), strict=True):
        core = ", ".join(f"{setting} = {value}" for setting, value in values.items())
        Path(f"{name}.toml").write_text(_SETTINGS_FILE.format(core=core, token=TOKEN), "utf-8")


def settings_files() -> Facts:
    load = internal("monitor settings").load
    paths = (Path("lowest.toml"), Path("highest.toml"))
    return {f"monitor settings, {path}": (Rule.HOLDS, contents(load(path))) for path in paths}


@without_drawing()
def write_cohort() -> None:
    synthetic = public("synthetic")
    for group, rates_bpm in (("controls", (60, 64, 68)), ("patients", (95, 100))):
        for bpm in rates_bpm:
            _write_ecg(Path(group, str(bpm)), synthetic.healthy(30, bpm=bpm, seed=bpm).ecg_mv())
    command("cohort", "controls", "patients", "--workers", 1, "--out", "study")


@without_drawing()
def cohort() -> Facts:
    saved = Path("study/cohort.json")
    command("cohort", "patients/95.hea", "--against", saved, "--workers", 1, "--out", "later")
    [person] = csv.DictReader(Path("later/measures.csv").read_text("utf-8-sig").splitlines())
    opened = internal("saved cohort").load(saved)
    held = {name: getattr(opened, name) for name in ("values", "controls", "count", "clusters")}
    return {
        "saved cohort": (Rule.HOLDS, contents(held)),
        "saved cohort, places a later wearer": (Rule.HOLDS, bool(person["cluster"])),
    }
