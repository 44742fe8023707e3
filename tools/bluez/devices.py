"""What is on the air: a patch whose wearer does as told, and a chest strap."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NoReturn

from bumble.profiles.heart_rate_service import HeartRateService

from ecgpatch import sim, synthetic
from ecgpatch.arrays import Floats
from ecgpatch.core.engine import Core
from ecgpatch.link.discovery import pair
from ecgpatch_device import bonds

_LONGEST_S = 3600
_HEART_RATE_ADVERTISEMENT = bytes.fromhex("020106 03030d18")


class WornPatch(sim.SimulatedPatch):
    """Its wearer is in VF while ``fibrillating``, and takes it off once ``worn`` is false."""

    def __init__(self, air: sim.Air) -> None:
        self.fibrillating = False
        self.worn = True
        self.records: list[bytes] = []
        """All that its core has made."""
        self._sinus = synthetic.healthy(_LONGEST_S)
        super().__init__(air, replace(self._sinus.recording(), chunks_mv=self._seconds_mv))

    @property
    def bonds(self) -> bytes | None:
        return self.storage.load(bonds.FILE)

    async def lose_bond(self) -> None:
        """Pair with so many other hosts that the patch forgets those that it had."""
        for _ in range(bonds.HOSTS_MAX):
            self.hold_button()
            await asyncio.sleep(0.5)
            await pair(self._air.radio(), self.address)

    def start_core(self, core_settings: Mapping[str, int]) -> Core:
        return _RecordedCore(core_settings, self.records)

    def _seconds_mv(self) -> Iterator[Floats]:
        vf = synthetic.fibrillating(_LONGEST_S, 5, _LONGEST_S)
        vf_minutes = vf.chunks_mv()
        next(vf_minutes)  # it begins in sinus rhythm
        for minute in zip(self._sinus.chunks_mv(), vf_minutes, strict=False):
            for second in zip(*(ecg.reshape(60, -1) for ecg in minute), strict=True):
                if not self.worn:
                    return
                yield second[self.fibrillating]


class _RecordedCore(Core):
    def __init__(self, settings: Mapping[str, int], records: list[bytes]) -> None:
        super().__init__(settings)
        self._made = records

    def pop(self, buffer: bytearray) -> int:
        if size := super().pop(buffer):
            self._made.append(bytes(buffer[:size]))
        return size


class Strap:
    """It beats once a second. Unlike a patch, it never ends a link that has gone quiet."""

    def __init__(self, air: sim.Air) -> None:
        self.address = air.new_address()
        self._air = air

    async def run(self) -> NoReturn:
        device = await self._air.device("Strap", self.address)
        beat = HeartRateService.HeartRateMeasurement(60, rr_intervals=[1.0])
        service = HeartRateService(lambda _: beat)
        device.add_service(service)
        await device.start_advertising(
            auto_restart=True, advertising_data=_HEART_RATE_ADVERTISEMENT
        )
        try:
            while True:
                await asyncio.sleep(1)
                await device.notify_subscribers(service.heart_rate_measurement_characteristic)
        finally:
            self._air.controller(self.address).le_legacy_advertiser.stop()
