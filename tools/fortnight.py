"""Wear a patch for a fortnight under the real interpreter, with a host in range once a day.

It fails unless the patch keeps time across the wrap of its ticks, its heap stays flat and within
its limit, and every alarm, summary and beat arrives.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecgpatch import synthetic
from ecgpatch.arrays import Samples
from ecgpatch.core.engine import Core
from ecgpatch.errors import EcgpatchError
from ecgpatch.flash.models import read_module
from ecgpatch.link.discovery import pair
from ecgpatch.records import FS_HZ, Tier, unpack
from ecgpatch.sim import clock
from ecgpatch.sim.air import Air
from tools.interpreter.host import Host
from tools.interpreter.patch import HEAP_LIMIT_BYTES, Conditions, InterpretedPatch, install
from tools.interpreter.standins.clock import TICKS_PERIOD

_DAY_S = 86_400
_LOOP_S = 4 * 3600
_VF_AT_S, _VF_S = 100, 20
_FLAT_WITHIN_BYTES = 1024
_LATE_MS = 60  # each sleep then all but fills the FIFO, and the run takes half as long
_TIME_WITHIN_MS = 128  # a status can wait a tick to be sent
_HEADING = "day   heap, away   heap, visited   clock error, ms   records so far   missing"
_ROW = "{:>3}{:>13,}{:>16,}{:>18}{:>17,}{:>10}"


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Each day ends in a visit from the host. The ticks wrap during the visit on ``wrap_day``."""

    days: int = 14
    wrap_day: int = 12
    day_s: int = _DAY_S
    visit_s: int = 600

    @property
    def first_ticks_ms(self) -> int:
        return -1000 * (self.wrap_day * self.day_s - self.visit_s // 2) % TICKS_PERIOD


@dataclass(frozen=True)
class Day:
    heap_away_bytes: int
    heap_visited_bytes: int
    clock_error_ms: int
    """The worst of the visit, against the host's clock."""
    records: int
    missing: int
    """Alarms, summaries and beats that the host's own core has made by now, but have not come."""

    @property
    def heap_bytes(self) -> int:
        return max(self.heap_away_bytes, self.heap_visited_bytes)


async def wear(folder: Path, plan: Plan) -> list[Day]:
    loop_s = min(_LOOP_S, plan.days * plan.day_s)
    ecg_mv = synthetic.fibrillating(loop_s, _VF_AT_S, _VF_S).ecg_mv()
    samples_uv = np.round(1000 * ecg_mv).astype(np.int16)
    expected = _Expected(samples_uv)
    air = Air()
    patch, radio = InterpretedPatch(air, folder), air.radio()
    host = Host(radio, patch.address)
    conditions = Conditions(repeat=True, first_ticks_ms=plan.first_ticks_ms, late_ms=_LATE_MS)
    days = []
    async with patch.running(samples_uv, conditions):
        await patch.hold_button()
        await pair(radio)
        await host.visit(5)
        origin_ms = host.origins_ms()[0]
        for number in range(1, plan.days + 1):
            await patch.stay_away_until(number * plan.day_s - plan.visit_s)
            away_bytes = patch.heap_bytes()
            host.statuses.clear()
            await host.visit(plan.visit_s)
            error_ms = max((each - origin_ms for each in host.origins_ms()), key=abs)
            (records,) = host.boots.values()
            # What the core has made by the middle of a visit has had time to arrive.
            expected.run_until(number * plan.day_s - plan.visit_s // 2)
            missing = len(expected.records - host.records)
            days.append(Day(away_bytes, patch.heap_bytes(), error_ms, len(records), missing))
            print(_ROW.format(number, *astuple(days[-1])), flush=True)
    return days


class _Expected:
    """What the host's build makes of the same signal, less the ECG, which may be dropped."""

    def __init__(self, samples_uv: Samples) -> None:
        self.records: set[bytes] = set()
        self._samples_uv = samples_uv
        self._core = Core()
        self._fed = 0

    def run_until(self, time_s: int) -> None:
        while left := time_s * FS_HZ - self._fed:
            at = self._fed % len(self._samples_uv)
            piece = self._samples_uv[at : at + left]
            self._fed += len(piece)
            made = self._core.feed(piece)
            self.records.update(record for record in made if unpack(record).tier <= Tier.SUMMARY)


def faults(days: list[Day]) -> Iterator[str]:
    early, late = days[: len(days) // 2], days[len(days) // 2 :]
    growth = max(day.heap_bytes for day in late) - max(day.heap_bytes for day in early)
    if growth > _FLAT_WITHIN_BYTES:
        yield f"the heap grew by {growth:,} bytes"
    if (error_ms := max(abs(day.clock_error_ms) for day in days)) > _TIME_WITHIN_MS:
        yield f"the clock was out by {error_ms} ms"
    if missing := max(day.missing for day in days):
        yield f"{missing} records were lost or differ"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=Plan.days, help="from 2")
    days = parser.parse_args().days
    if days < 2:
        parser.error("it takes two days to show a trend")
    try:
        module = read_module("x64", None)
    except EcgpatchError as error:
        parser.error(str(error))
    print(f"The application has {HEAP_LIMIT_BYTES:,} bytes of heap.")
    print(_HEADING)
    with TemporaryDirectory() as name:
        install(Path(name), module)
        plan = Plan(days=days, wrap_day=min(Plan.wrap_day, days))
        found = list(faults(clock.run(wear(Path(name), plan))))
    print("; ".join(found) or "It kept time, its heap was flat, and nothing was lost.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
