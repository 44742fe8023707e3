"""The MAX30003, polled over SPI. Registers and fields are named as in its datasheet.

Electrode offsets, of up to 650 mV, stop at the chip's analog high-pass filter. If one steps so far
that the signal stays outside the core's range, the chip's fast recovery brings it back.
"""

from time import ticks_add, ticks_diff, ticks_ms

from ecgpatch_core import max30003_decode
from machine import SPI, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from _mpy_shed.time_mp import _TicksMs as Ticks

    from ecgpatch_device.wiring import Wiring

_STATUS = 0x01
_MNGR_DYN = 0x05
_SW_RST = 0x08
_SYNCH = 0x09
_FIFO_RST = 0x0A
_INFO = 0x0F
_CNFG_GEN = 0x10
_CNFG_EMUX = 0x14
_CNFG_ECG = 0x15
_FIFO_BURST = 0x20

_PART = 0x5  # INFO's top four bits
_LEAD_OFF = 1 << 20
_PLL_UNLOCKED = 1 << 8
# A 32,000 Hz master clock, the channel on, lead-off by 10 nA at 300 mV, and both inputs biased
# through 100 megohms, so that two electrodes are enough.
_GENERAL = 1 << 20 | 1 << 19 | 1 << 12 | 2 << 8 | 1 << 4 | 1 << 2 | 0b11
# 250 Hz and a gain of 20. The core sets the band, so there is no high-pass here. The 100 Hz
# low-pass delays the signal by 115 ms, about as long as lead-off takes to be flagged.
_CHANNEL = 1 << 22 | 2 << 12
_RECOVERY = 2 << 22 | 40 << 16  # automatic, beyond 40 * 2048 counts: 31 mV
_INPUTS_CONNECTED = 0

_SPI_HZ = 1_000_000  # slow enough for jumper wires; a full FIFO takes 0.8 ms
_FIFO_WORDS = 32
_SAMPLE_MS = 4
_MISSING = -32768
_SILENT_MS = 100  # with no sample for this long, the chip's clock has stopped
_SETTLE_MS = 500  # for the filters, after SYNCH
_RETRY_MS = 1000
_FIRST_START_MS = 2000

_NEW = 0
_DOWN = 1
_LOCKING = 2
_SETTLING = 3
_RUNNING = 4


class Max30003:
    def __init__(self, wiring: "Wiring") -> None:
        pins = wiring.pins
        bus = int(pins["spi"])
        if "sck" in pins:
            sck, mosi, miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
            spi = SPI(bus, baudrate=_SPI_HZ, polarity=0, phase=0, sck=sck, mosi=mosi, miso=miso)
        else:
            spi = SPI(bus, baudrate=_SPI_HZ, polarity=0, phase=0)
        self._spi = spi
        self._select = Pin(pins["cs"], Pin.OUT, value=1)
        self._command = bytearray(1)
        self._word = bytearray(3)
        self._fifo = bytearray(3 * _FIFO_WORDS)
        self._stage = _NEW
        self._stage_ms = ticks_ms()  # when the stage began
        self._covered_ms = self._stage_ms  # the time that the samples so far account for
        self._starting = True  # a prompt first start is not a gap
        self._missing = 0  # samples that were lost, and are still to be given out

    def read(self, samples: "array[int]", start: int) -> int:
        count = min(self._missing, len(samples) - start)
        for index in range(start, start + count):
            samples[index] = _MISSING
        self._missing -= count
        if len(samples) - start - count < _FIFO_WORDS:
            return count
        now_ms = ticks_ms()
        try:
            if self._stage == _RUNNING:
                count += self._drain(samples, start + count, now_ms)
            else:
                self._bring_up(now_ms)
        except OSError:  # the SPI bus timed out
            self._enter(_DOWN, now_ms)
        if self._stage != _RUNNING:
            self._lose_until(now_ms)
        return count

    def _drain(self, samples: "array[int]", start: int, now_ms: "Ticks") -> int:
        self._read_into(_FIFO_BURST, self._fifo)
        status = self._get(_STATUS)
        # A dead bus reads as 32 valid samples of 0 V, and a chip that has been reset as an empty
        # FIFO. So the words count only if the chip is still set up after giving them.
        if self._get(_CNFG_GEN) != _GENERAL or status & _PLL_UNLOCKED:
            self._reset(now_ms)
            return 0
        count = max30003_decode(self._fifo, status & _LEAD_OFF != 0, samples, start)
        if count < 0:
            self._resume(now_ms)
            return 0
        lag_ms = ticks_diff(now_ms, self._covered_ms) - count * _SAMPLE_MS
        if count:
            # The chip's crystal and the board's drift apart, but the last sample is under 4 ms old.
            self._covered_ms = ticks_add(now_ms, -min(max(0, lag_ms), _SAMPLE_MS - 1))
        elif lag_ms > _SILENT_MS:
            self._reset(now_ms)
        return count

    def _bring_up(self, now_ms: "Ticks") -> None:
        waited_ms = ticks_diff(now_ms, self._stage_ms)
        if self._stage == _NEW:
            self._covered_ms = now_ms
            self._reset(now_ms)
        elif self._stage == _LOCKING and not self._get(_STATUS) & _PLL_UNLOCKED:
            self._set(_SYNCH, 0)
            self._enter(_SETTLING, now_ms)
        elif self._stage == _SETTLING and waited_ms >= _SETTLE_MS:
            self._get(_STATUS)  # clears the flags that starting left
            self._resume(now_ms)
        elif waited_ms >= _RETRY_MS:
            self._reset(now_ms)

    def _reset(self, now_ms: "Ticks") -> None:
        self._enter(_DOWN, now_ms)
        self._set(_SW_RST, 0)
        self._get(_STATUS)  # INFO is not valid as the first command after a reset
        if self._get(_INFO) >> 20 == _PART:
            self._set(_CNFG_GEN, _GENERAL)
            self._set(_CNFG_ECG, _CHANNEL)
            self._set(_MNGR_DYN, _RECOVERY)
            self._set(_CNFG_EMUX, _INPUTS_CONNECTED)
            self._enter(_LOCKING, now_ms)

    def _resume(self, now_ms: "Ticks") -> None:
        """Go on from an empty FIFO."""
        self._set(_FIFO_RST, 0)
        if self._starting:
            self._starting = False
            self._covered_ms = now_ms
        self._lose_until(now_ms)
        self._enter(_RUNNING, now_ms)

    def _lose_until(self, now_ms: "Ticks") -> None:
        """Count one missing sample for every 4 ms up to now."""
        lost_ms = ticks_diff(now_ms, self._covered_ms)
        if self._starting and lost_ms < _FIRST_START_MS:
            return
        self._starting = False
        lost = lost_ms // _SAMPLE_MS
        self._missing += lost
        self._covered_ms = ticks_add(self._covered_ms, lost * _SAMPLE_MS)

    def _enter(self, stage: int, now_ms: "Ticks") -> None:
        self._stage = stage
        self._stage_ms = now_ms

    def _get(self, register: int) -> int:
        word = self._word
        self._read_into(register, word)
        return word[0] << 16 | word[1] << 8 | word[2]

    def _read_into(self, register: int, buffer: bytearray) -> None:
        self._command[0] = register << 1 | 1
        self._select(0)
        try:
            self._spi.write(self._command)
            self._spi.readinto(buffer)
        finally:
            self._select(1)

    def _set(self, register: int, value: int) -> None:
        self._select(0)
        try:
            self._spi.write(bytes((register << 1,)) + value.to_bytes(3, "big"))
        finally:
            self._select(1)
