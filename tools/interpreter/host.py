"""The host's own client, keeping whatever a patch sends."""

import asyncio
from collections import defaultdict
from contextlib import suppress

from ecgpatch.link.model import Batch, Identity, LinkError, LiveEcg, Status
from ecgpatch.link.radio import Radio
from ecgpatch.link.session import PatchLink


class Host:
    def __init__(self, radio: Radio, address: str) -> None:
        self.boots: dict[int, dict[int, bytes]] = defaultdict(dict)
        """Records by boot, and then by sequence number."""
        self.identities: list[Identity] = []
        self.statuses: list[tuple[float, Status]] = []
        """Each with the time on the simulated clock at which it came."""
        self.live_ecg: list[LiveEcg] = []
        self.refusals: list[str] = []
        self._radio = radio
        self._address = address

    async def visit(
        self, duration_s: float, core_settings: dict[str, int] | None = None, live: bool = False
    ) -> None:
        """Connect, and go on trying to, for this long."""
        link = PatchLink(self._radio, self._address, self, core_settings)
        link.set_live(live)
        with suppress(TimeoutError):
            async with asyncio.timeout(duration_s):
                while True:
                    with suppress(LinkError):
                        await link.serve()
                    await asyncio.sleep(1)

    @property
    def records(self) -> set[bytes]:
        """Those of every boot."""
        return {record for boot in self.boots.values() for record in boot.values()}

    def origins_ms(self) -> list[int]:
        """When the patch's time began, on the simulated clock, by each status."""
        return [round(1000 * time_s) - status.time_ms for time_s, status in self.statuses]

    def connected(self, identity: Identity) -> None:
        self.identities.append(identity)

    async def commit(self, batch: Batch) -> None:
        for entry in batch.entries:
            self.boots[entry.boot][entry.seq] = entry.record

    def status(self, status: Status) -> None:
        self.statuses.append((asyncio.get_running_loop().time(), status))

    def live(self, ecg: LiveEcg) -> None:
        self.live_ecg.append(ecg)

    def refused(self, message: str) -> None:
        self.refusals.append(message)
