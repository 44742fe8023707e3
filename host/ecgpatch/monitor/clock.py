"""The monitor's two clocks. The wall clock dates things, and the steady clock times the rules."""

import asyncio
import sys
import time
from collections.abc import Callable
from datetime import datetime

_STEP_MS = 3000  # beyond the rounding of the time asleep, and any slew by a time service


def _asleep_s() -> float:
    """What the event loop's clock has left out. On Windows it counts sleep itself."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC) - time.monotonic()
    return 0.0


class Clock:
    def __init__(self, wall: Callable[[], datetime]) -> None:
        self._wall = wall
        self._loop_s = asyncio.get_running_loop().time
        self._asleep_before_s = _asleep_s()
        self._offset_ms = self.now_ms() - self.steady_ms()
        self.stepped_ms = 0
        """The sum of the steps so far."""

    def now_ms(self) -> int:
        """Since the Unix epoch."""
        return round(1000 * self._wall().timestamp())

    def steady_ms(self) -> int:
        """It never steps, and it counts the time that the computer spends asleep."""
        return round(1000 * self._loop_s()) + 1000 * round(_asleep_s() - self._asleep_before_s)

    def step_ms(self) -> int:
        """How far the wall clock has been set forward since the last call, if it has been set."""
        before_ms, self._offset_ms = self._offset_ms, self.now_ms() - self.steady_ms()
        step_ms = self._offset_ms - before_ms
        if abs(step_ms) <= _STEP_MS:
            return 0
        self.stepped_ms += step_ms
        return step_ms
