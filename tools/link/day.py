"""A simulated day with a host, and a day without: what arrives, and what it costs the patch.

python -m tools.link.day [RECORDING]
"""

import asyncio
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from ecgpatch import recordings, sim, synthetic
from ecgpatch.analysis import core_records
from ecgpatch.link.session import PatchLink
from ecgpatch.monitor.simulated_patches import running_patches
from ecgpatch.monitor.tasks import running
from ecgpatch.recordings.model import Recording
from ecgpatch.records import Tier, unpack
from ecgpatch.sim.flash import Flash
from tools.interpreter.host import Host

DAY_S = 86_400
_ROOT = Path(__file__).parents[2]


class _LoggedFlash(Flash):
    def __init__(self) -> None:
        super().__init__()
        self.log: list[tuple[str, str, int]] = []

    def append(self, name: str, data: bytes | memoryview) -> None:
        self.log.append(("append", name, len(data)))
        super().append(name, data)

    def replace(self, name: str, data: bytes) -> None:
        self.log.append(("replace", name, len(data)))
        super().replace(name, data)

    def remove(self, name: str) -> None:
        self.log.append(("remove", name, 0))
        super().remove(name)


@dataclass(frozen=True)
class _Run:
    patch: sim.SimulatedPatch
    flash: _LoggedFlash
    host: Host


async def _wear(recording: Recording, away_s: float) -> _Run:
    air = sim.Air()
    radio = air.radio()
    patch = sim.SimulatedPatch(air, recording)
    run = _Run(patch, _LoggedFlash(), Host(radio, patch.address))
    patch.storage = run.flash
    async with running_patches(radio, [patch]):
        await asyncio.sleep(away_s)
        async with running(PatchLink(radio, patch.address, run.host).serve()):
            await patch.drained()
    return run


def _littlefs_wear(flash: _LoggedFlash) -> list[int]:
    replay = subprocess.run(
        ["micropython", "-X", "heapsize=32M", "-m", "tools.link.littlefs"],
        input=json.dumps(flash.log),
        env=os.environ | {"MICROPYPATH": f"{_ROOT}:{_ROOT / 'device'}"},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return list(json.loads(replay.stdout))


def _figures(run: _Run, made: list[bytes], days: float) -> dict[str, str]:
    ble = run.patch.ble
    programmed_bytes, erases, most_erases = _littlefs_wear(run.flash)
    per_day = {
        "Notifications": ble.sent_frames,
        "Bytes notified": ble.sent_bytes,
        "Commands": ble.received_frames,
        "Bytes of commands": ble.received_bytes,
        "File writes": run.flash.writes,
        "Bytes written": sum(size for _, _, size in run.flash.log),
        "Bytes that littlefs programmed": programmed_bytes,
        "Blocks that littlefs erased": erases,
        "Erases of the busiest block": most_erases,
    }
    figures = {f"{name} a day": f"{count / days:,.0f}" for name, count in per_day.items()}
    for tier in Tier:
        own = [record for record in made if unpack(record).tier is tier]
        arrived = len(run.host.records.intersection(own))
        figures[f"{tier.name.title()} records that arrived"] = f"{arrived:,} of {len(own):,}"
    return figures | {"Largest clock error": f"{max(map(abs, run.host.origins_ms()))} ms"}


def main() -> None:
    recording: Recording = (
        recordings.read(Path(sys.argv[1]))
        if sys.argv[1:]
        else synthetic.fibrillating(DAY_S, DAY_S / 2).recording()
    )
    made = list(core_records(recording))
    runs = [
        sim.run(_wear(recording, away_s), recording.source.start)
        for away_s in (0, recording.duration_s)
    ]
    near, away = (_figures(run, made, recording.duration_s / DAY_S) for run in runs)
    print("| | Host in range | Host back at the end |\n|---|---:|---:|")
    for name in near:
        print(f"| {name} | {near[name]} | {away[name]} |")
    required = {record for record in made if unpack(record).tier <= Tier.SUMMARY}
    if not all(required <= run.host.records for run in runs):
        sys.exit("some alarms, summaries or beats did not arrive")


if __name__ == "__main__":
    main()
