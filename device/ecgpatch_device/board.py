"""A real board, as an ``interfaces.Board``."""

import time

import bluetooth
from machine import WDT, Pin

from ecgpatch_device import battery, core
from ecgpatch_device.adc import voltmeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ecgpatch_device.interfaces import Ble, FrontEnd, Storage
    from ecgpatch_device.wiring import Wiring

_WATCHDOG_MS = 8000  # the RP2040's longest is 8,388
_BATTERY_DIVIDER = 2
_BATTERY_READINGS = 8
_HOLD_MS = 2000


class Board:
    def __init__(self, wiring: "Wiring", storage: "Storage") -> None:
        self._watchdog = WDT(timeout=_WATCHDOG_MS) if wiring.watchdog else None
        self.model = wiring.model
        self.storage = storage
        # The stubs have several of its signatures wrong.
        self.ble: Ble = bluetooth.BLE()  # pyright: ignore[reportAttributeAccessIssue]
        # Only the driver that is used is imported, as its bytecode takes heap.
        driver = __import__("ecgpatch_device.frontends." + wiring.front_end, None, None, [""])
        self.front_end: FrontEnd = getattr(driver, wiring.driver_class)(wiring)
        self._battery_uv = voltmeter(wiring.pins["battery"]) if wiring.battery else None
        self._button = Pin(wiring.pins["button"], Pin.IN, Pin.PULL_UP)
        self._released_ms = time.ticks_ms()  # when the button was last seen up
        self._answered = True  # so that a button that is stuck from the start does nothing
        self._core: core.NativeCore | None = None

    def uuid(self, value: "int | str") -> object:
        return bluetooth.UUID(value)

    def accepts(self, core_settings: "dict[str, int]") -> bool:
        return core.accepts(core_settings)

    def start_core(self, core_settings: "dict[str, int]") -> core.NativeCore:
        if self._core is None:
            self._core = core.NativeCore(core_settings)
        else:
            self._core.restart(core_settings)
        return self._core

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # pyright: ignore[reportReturnType]

    def battery_percent(self) -> "int | None":
        if self._battery_uv is None:
            return None
        total_uv = sum(self._battery_uv() for _ in range(_BATTERY_READINGS))
        return battery.percent(total_uv * _BATTERY_DIVIDER // (1000 * _BATTERY_READINGS))

    def feed_watchdog(self) -> None:
        if self._watchdog is not None:
            self._watchdog.feed()

    def button_held(self) -> bool:
        """True once for each press that has lasted two seconds."""
        now_ms = time.ticks_ms()
        if self._button():
            self._released_ms = now_ms
            self._answered = False
        elif not self._answered and time.ticks_diff(now_ms, self._released_ms) >= _HOLD_MS:
            self._answered = True
            return True
        return False
