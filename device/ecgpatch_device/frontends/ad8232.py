"""The AD8232, whose analog output is read on a timer. Its own high-pass filter removes offsets."""

from time import ticks_ms

import ecgpatch_core
from machine import Pin, Timer

from ecgpatch_device.adc import voltmeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ecgpatch_device.wiring import Wiring

_SAMPLE_MS = 4
_STOPPED_MS = 1000


class Ad8232:
    def __init__(self, wiring: "Wiring") -> None:
        pins = wiring.pins
        self._output_uv = voltmeter(pins["output"])
        # Pulled up, so that a chip that is not there reads as lead-off.
        self._lo_plus = Pin(pins["lo_plus"], Pin.IN, Pin.PULL_UP)
        self._lo_minus = Pin(pins["lo_minus"], Pin.IN, Pin.PULL_UP)
        self._timer = Timer(int(pins["timer"]))
        self._gain = wiring.gain
        self._ring = bytearray(ecgpatch_core.AD8232_BYTES)
        self._started = False
        self._fired = False
        self._unfired_samples = 0

    def read(self, samples: "array[int]", start: int) -> int:
        if not self._started:
            self._started = True
            ecgpatch_core.ad8232_init(self._ring, ticks_ms(), self._gain)
            self._start_timer()
        count = ecgpatch_core.ad8232_take(self._ring, ticks_ms(), samples, start)
        # MicroPython stops a timer whose callback has raised.
        self._unfired_samples = 0 if self._fired else self._unfired_samples + count
        self._fired = False
        if self._unfired_samples * _SAMPLE_MS > _STOPPED_MS:
            self._unfired_samples = 0
            self._start_timer()
        return count

    def _start_timer(self) -> None:
        self._timer.init(period=_SAMPLE_MS, mode=self._timer.PERIODIC, callback=self._on_timer)

    def _on_timer(self, _timer: Timer) -> None:
        """A hard interrupt on some ports, so it must not allocate."""
        lead_off = self._lo_plus() or self._lo_minus()
        ecgpatch_core.ad8232_put(self._ring, ticks_ms(), self._output_uv(), lead_off)
        self._fired = True
