"""A recording through a simulated patch, the radio, the monitor and a store."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo, available_timezones

from ecgpatch import sim
from ecgpatch.alerts.manager import AlertEvent
from ecgpatch.core.engine import Core, complete_settings
from ecgpatch.errors import EcgpatchError
from ecgpatch.monitor.monitor import Monitor
from ecgpatch.monitor.settings import SimulationSettings, WearerSettings
from ecgpatch.monitor.simulated_patches import running_patches
from ecgpatch.monitor.tasks import running
from ecgpatch.recordings.model import EcgRecording, Recording
from ecgpatch.records import End
from ecgpatch.result import Result
from ecgpatch.result.stored import stored_result
from ecgpatch.store.model import DeviceKind
from ecgpatch.store.writer import Writer
from ecgpatch.text import plain

_PROGRESS_EVERY_S = 30
_DRAIN_S = 3600  # simulated; a full journal crosses a working link in minutes


class _SimulatedWearer(WearerSettings):
    """A simulated patch can also play intervals, and its wearer is then stored as a strap's."""

    @property
    def has_patch_link(self) -> bool:
        return True


def simulate(
    recording: Recording,
    *,
    db: Path | None = None,
    drop_link_every_s: float | None = None,
    settings: Mapping[str, int] | None = None,
    progress: Callable[[float], None] = lambda _: None,
    on_alert: Callable[[AlertEvent], None] = lambda _: None,
) -> Result:
    """Run on a simulated clock, and read the result back in the recording's own time.

    Each run is a new wearer in ``db``, named after the recording. ``progress`` gets its seconds.
    """
    Core(settings)  # says what is wrong with them
    chosen = {name: int(value) for name, value in (settings or {}).items()}
    air = sim.Air()
    kind: DeviceKind = "patch" if isinstance(recording, EcgRecording) else "strap"
    faults = sim.Faults(drop_link_every_s=drop_link_every_s)

    async def play(writer: Writer, name: str) -> None:
        patch = sim.SimulatedPatch(air, recording, name=name, settings=chosen, faults=faults)
        radio = air.radio()
        zone = _zone(radio.now())
        wearer = _SimulatedWearer(
            name=name, device=patch.address, kind=kind, time_zone=zone, core=chosen
        )
        monitor = Monitor(writer, SimulationSettings(wearers=[wearer]), radio, on_alert)

        async def show_progress() -> None:
            await monitor.settled()
            while True:
                progress(min(patch.time_s, recording.duration_s))
                await asyncio.sleep(_PROGRESS_EVERY_S)

        async with running_patches(radio, [patch]), running(monitor.run(), show_progress()):
            try:
                await asyncio.wait_for(patch.drained(), recording.duration_s + _DRAIN_S)
            except TimeoutError:
                raise EcgpatchError(
                    "the link never stayed up long enough for the records"
                ) from None
            await monitor.settled()

    with (
        TemporaryDirectory() as folder,
        Writer(db or Path(folder) / "store.db", durable=False) as writer,
    ):
        name = _free_name(writer, plain(recording.source.name) or "wearer")
        sim.run(play(writer, name), recording.source.start)
        return replace(_read_back(writer, name, recording), settings=complete_settings(chosen))


def _free_name(store: Writer, wanted: str) -> str:
    taken = {member.name for member in store.roster().members.values()}
    names = (wanted if run == 1 else f"{wanted} ({run})" for run in count(1))
    return next(name for name in names if name not in taken)


def _zone(start: datetime) -> str | None:
    """The zone in which the recording's hours fall as they did. None is this computer's."""
    if isinstance(start.tzinfo, ZoneInfo):
        return start.tzinfo.key
    offset = start.utcoffset() or timedelta()
    if offset == start.astimezone().utcoffset():
        return None
    # Those under Etc never change their clocks, but there are none for offsets such as +05:30.
    names = sorted(available_timezones(), key=lambda name: (not name.startswith("Etc/"), name))
    return next((n for n in names if start.astimezone(ZoneInfo(n)).utcoffset() == offset), None)


def _read_back(writer: Writer, name: str, recording: Recording) -> Result:
    wearer = writer.wearer(name)
    [boot] = writer.boots(wearer.id)
    [end] = writer.records(wearer.id, [End])
    result = stored_result(writer, replace(wearer, span_ms=(boot.epoch_ms(0), end.record.time_ms)))
    fs_hz = recording.fs_hz if isinstance(recording, EcgRecording) else None
    return replace(result, source=recording.source, fs_hz=fs_hz)
