"""Benchmarks of the monitor and the store (docs/monitoring.md). Exits 1 if a target is missed."""

import argparse
import asyncio
import json
import resource
import sqlite3
import sys
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecgpatch import sim, synthetic
from ecgpatch.analysis import core_records
from ecgpatch.core.engine import Core
from ecgpatch.monitor import settings
from ecgpatch.monitor.monitor import Monitor
from ecgpatch.monitor.simulated_patches import running_patches
from ecgpatch.monitor.simulation import simulate
from ecgpatch.monitor.tasks import running
from ecgpatch.records import EpisodeChange, decode
from ecgpatch.store import Store
from ecgpatch.store.boot import Boot
from ecgpatch.store.writer import Arrival, Writer
from ecgpatch.web import views
from ecgpatch.web.overview import overview
from ecgpatch.web.snapshot import Snapshot

_TARGET_S = 1.0
_FLAT = 1.05  # growth of memory from the third quarter of a run to the last
_CONNECTED_S = 60  # an adapter connects one patch at a time, and each advertises once a second
_VF_EVERY_S, _VF_LASTS_S = 90, 20
_RECOVERS_S = 30  # VF nearer the end would have an unknown outcome, which is a second message
_HOUR_MS = 3_600_000
_BOOT_HOURS = 6


class _TappedPatch(sim.SimulatedPatch):
    """Notes what its core gives out, before the journal and the radio have it."""

    records = 0
    checksum = 0
    vf_times_s: tuple[float, ...] = ()

    def start_core(self, core_settings: Mapping[str, int]) -> Core:
        note = self._note

        class TappedCore(Core):
            def pop(self, buffer: bytearray) -> int:
                if size := super().pop(buffer):
                    note(bytes(buffer[:size]))
                return size

        return TappedCore(core_settings)

    def _note(self, data: bytes) -> None:
        self.records += 1
        self.checksum += zlib.adler32(data)
        record = decode(data)
        if isinstance(record, EpisodeChange) and record.kind == "vf" and record.began:
            self.vf_times_s += (time.monotonic(),)


@contextmanager
def _webhook() -> Iterator[tuple[str, dict[str, list[float]]]]:
    """Yields its URL, and the times at which each title has arrived."""
    arrivals_s: dict[str, list[float]] = defaultdict(list)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            arrivals_s[message["title"]].append(time.monotonic())
            self.send_response_only(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/", arrivals_s
        server.shutdown()


def _wearer(number: int, seconds: float) -> synthetic.Wearer:
    """Every other one has VF again and again. The rest give validation its full load."""
    times_s = synthetic.healthy(seconds, seed=number).times_s
    first_s = _CONNECTED_S + 7 * number % _VF_EVERY_S
    onsets_s = range(first_s, int(seconds) - _VF_LASTS_S - _RECOVERS_S, _VF_EVERY_S)
    spans_s = [] if number % 2 else [(onset_s, onset_s + _VF_LASTS_S) for onset_s in onsets_s]
    for start_s, end_s in spans_s:
        times_s = times_s[(times_s < start_s) | (times_s > end_s)]
    return synthetic.Wearer(times_s, "N" * len(times_s), seconds, spans_s, seed=number)


def _resident_mib() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def _report_memory(readings_mib: list[float]) -> bool:
    quarters = [float(np.median(part)) for part in np.array_split(readings_mib, 4)]
    print("memory, by quarter of the run:", ", ".join(f"{mib:.0f}" for mib in quarters), "MiB")
    return quarters[3] < _FLAT * quarters[2]


async def _ward(db: Path, size: int, seconds: float) -> bool:
    air = sim.Air()
    radio = air.radio()
    patches = {f"w{n}": _TappedPatch(air, _wearer(n, seconds).recording()) for n in range(size)}
    readings_mib: list[float] = []

    async def read_memory() -> None:
        while True:
            readings_mib.append(_resident_mib())
            await asyncio.sleep(1)

    with _webhook() as (url, arrivals_s), Writer(db) as writer:
        table = {
            "wearers": [{"name": name, "device": p.address} for name, p in patches.items()],
            "notifiers": [{"name": "webhook", "url": url}],
            "alerts": {"repeat_s": 86_400},
        }
        monitor = Monitor(writer, settings.parse(table, "the benchmark"), radio)
        began_s, began_cpu_s = time.monotonic(), time.process_time()
        devices = list(patches.values())
        async with running_patches(radio, devices), running(monitor.run(), read_memory()):
            await asyncio.gather(*(patch.drained() for patch in devices))
            took_s, cpu_s = time.monotonic() - began_s, time.process_time() - began_cpu_s
            await monitor.settled()
    print(f"{size} patches: {seconds:.0f} s of ECG each in {took_s:.0f} s", end=", ")
    print(f"on {cpu_s / took_s:.0%} of one core, the simulated patches included")
    results = [_report_records(db, patches), _report_alarms(patches, arrivals_s)]
    return _report_memory(readings_mib) and all(results)


def _report_records(db: Path, patches: Mapping[str, _TappedPatch]) -> bool:
    with closing(sqlite3.connect(db)) as connection:
        connection.create_function("adler32", 1, zlib.adler32)
        stored = connection.execute(
            """SELECT name, count(*), sum(adler32(data)) FROM records
            JOIN wearers ON wearers.id = wearer GROUP BY name"""
        ).fetchall()
        verdicts = connection.execute(
            "SELECT verdict, count(*) FROM records WHERE verdict IS NOT NULL GROUP BY verdict"
        ).fetchall()
    made = [(name, patch.records, patch.checksum) for name, patch in patches.items()]
    same = sorted(stored) == sorted(made)
    print(f"records: {sum(row[1] for row in made)} made, {sum(row[1] for row in stored)}", end=" ")
    print(f"stored, checksums {'equal' if same else 'DIFFERENT'}; summaries: {dict(verdicts)}")
    return same


def _report_alarms(
    patches: Mapping[str, _TappedPatch], arrivals_s: Mapping[str, list[float]]
) -> bool:
    pairs = [(patch.vf_times_s, arrivals_s[f"HIGH vf: {name}"]) for name, patch in patches.items()]
    made, arrived = (sum(map(len, side)) for side in zip(*pairs, strict=True))
    print(f"VF alarms: {made} made, {arrived} at the webhook")
    if not made or any(len(starts) != len(ends) for starts, ends in pairs):
        return False
    delays_s = np.concatenate([np.subtract(ends, starts) for starts, ends in pairs])
    median, p99, worst = 1000 * np.percentile(delays_s, [50, 99, 100])
    print(f"core to webhook: median {median:.0f} ms, 99% {p99:.0f} ms, worst {worst:.0f} ms")
    return bool(p99 < 1000 * _TARGET_S)


def _week(db: Path) -> bool:
    """The same hours of one wearer, as boot after boot."""
    records = list(core_records(synthetic.healthy(_BOOT_HOURS * 3600).recording()))
    now_ms = time.time_ns() // 1_000_000
    with Writer(db, durable=False) as writer:
        writer.commit([lambda w: w.watch("w", "d", "patch", "UTC")])
        for number, hours_ago in enumerate(range(7 * 24, 0, -_BOOT_HOURS), 1):
            anchors = ((0, now_ms - hours_ago * _HOUR_MS),)
            boot = Boot(id=number, wearer_id=1, device="d", number=number, anchors=anchors)
            arrivals = (Arrival(seq, False, data, decode(data)) for seq, data in enumerate(records))
            adding = (partial(Writer.add_record, boot=boot, arrival=each) for each in arrivals)
            writer.commit([partial(Writer.save_boot, boot=boot), *adding])
    began_s = time.monotonic()
    with Store(db) as store:
        json.dumps(
            [overview(Snapshot.read(store, now_ms), now_ms), views.detail(store, 1, 7 * 24, now_ms)]
        )
    took_s = time.monotonic() - began_s
    print(f"a week of one wearer, {db.stat().st_size / 1e6:.0f} MB, opens in {took_s:.2f} s")
    return took_s < _TARGET_S


def _days(db: Path, days: float) -> bool:
    readings_mib: list[float] = []
    recording = synthetic.healthy(days * 86_400).recording()
    result = simulate(recording, db=db, progress=lambda _: readings_mib.append(_resident_mib()))
    print(f"one patch for {days:g} simulated days; summaries: {result.validation}")
    return _report_memory(readings_mib)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    ward = parts.add_parser("ward", help="many patches in real time")
    ward.add_argument("--patches", type=int, default=50)
    ward.add_argument("--seconds", type=float, default=900)
    parts.add_parser("week", help="opening a week of one wearer in the dashboard")
    days = parts.add_parser("days", help="memory, over days on the simulated clock")
    days.add_argument("--days", type=float, default=3)
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        db = Path(folder) / "store.db"
        if options.part == "ward":
            met = asyncio.run(_ward(db, options.patches, options.seconds))
        else:
            met = _week(db) if options.part == "week" else _days(db, options.days)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
