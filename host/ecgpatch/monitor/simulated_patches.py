"""Simulated patches, switched on and paired, for a monitor to watch."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from ecgpatch import synthetic
from ecgpatch.link.discovery import pair
from ecgpatch.link.radio import Radio
from ecgpatch.monitor.settings import WearerSettings
from ecgpatch.monitor.tasks import running
from ecgpatch.sim import Air, SimulatedPatch

VF_AT_S = 30
_DURATION_S = 24 * 3600


@asynccontextmanager
async def running_patches(radio: Radio, patches: Sequence[SimulatedPatch]) -> AsyncIterator[None]:
    async with running(*(patch.run() for patch in patches)):
        for patch in patches:
            await pair(radio, patch.address)
        yield


@asynccontextmanager
async def synthetic_wearers(size: int) -> AsyncIterator[tuple[Radio, list[WearerSettings]]]:
    """A day of healthy wearers, but that the first soon has a minute of VF."""
    air = Air()
    radio = air.radio()
    wearers = [synthetic.fibrillating(_DURATION_S, VF_AT_S)]
    wearers += [synthetic.healthy(_DURATION_S, bpm=60 + 7 * n % 30, seed=n) for n in range(1, size)]
    patches = [SimulatedPatch(air, wearer.recording()) for wearer in wearers]
    async with running_patches(radio, patches):
        yield (
            radio,
            [
                WearerSettings(name=f"Simulated {number:0{len(str(size))}}", device=patch.address)
                for number, patch in enumerate(patches, 1)
            ],
        )
