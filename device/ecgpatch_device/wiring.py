"""Which board this is, and what is on which pin (docs/hardware.md). It touches no hardware."""

FOLDER = "ecgpatch"  # on the board, for the settings, bonds and journal

# A front end is one row here and one module of the same name in frontends/. The value names the
# module's class, which takes a ``Wiring`` and is an ``interfaces.FrontEnd``.
FRONT_ENDS = {"max30003": "Max30003", "ad8232": "Ad8232"}
DEFAULT_FRONT_END = "max30003"
DEFAULT_GAIN = 1100  # of the AD8232 datasheet's cardiac monitor, which most breakouts follow

# A board is one row here, with the default pin for each role, and one in ecgpatch.flash.models.
PINS: "dict[str, dict[str, int | str]]" = {
    "esp32c3": {
        "spi": 1, "sck": 6, "mosi": 7, "miso": 5, "cs": 10,
        "timer": 0, "output": 3, "lo_plus": 6, "lo_minus": 7,
        "battery": 4, "button": 9,
    },
    # The stm32 port fixes the pins of each SPI bus.
    "stm32wb55": {
        "spi": 1, "cs": "D10",
        "timer": -1, "output": "A0", "lo_plus": "D2", "lo_minus": "D3",
        "battery": "A1", "button": "SW1",
    },
    "picow": {
        "spi": 0, "sck": 18, "mosi": 19, "miso": 16, "cs": 17,
        "timer": -1, "output": 26, "lo_plus": 20, "lo_minus": 21,
        "battery": 28, "button": 15,
    },
}  # fmt: skip


class Wiring:
    """The checked ``board`` part of the settings. A ``ValueError`` names what is wrong.

    Settings:
        model: The board, as a key of ``PINS``. It is required.
        front_end: The ECG chip, as a key of ``FRONT_ENDS``.
        battery: Whether a 2:1 divider joins the cell to the ``battery`` pin.
        watchdog: Whether the board resets itself 8 s after a fault or a hang.
        gain: The voltage gain of an analog front end's circuit, in volts per volt.
        pins: The pins that differ from the board's defaults, by role.
    """

    def __init__(self, values: "dict[str, object]") -> None:
        values = dict(values)
        self.model = _one_of("model", values.pop("model", None), tuple(PINS))
        front_end = values.pop("front_end", DEFAULT_FRONT_END)
        self.front_end = _one_of("front_end", front_end, tuple(FRONT_ENDS))
        self.driver_class = FRONT_ENDS[self.front_end]
        self.battery = _flag("battery", values.pop("battery", False))
        self.watchdog = _flag("watchdog", values.pop("watchdog", True))
        gain = values.pop("gain", DEFAULT_GAIN)
        if not isinstance(gain, int) or not 1 <= gain <= 100_000:
            raise ValueError("gain must be a whole number from 1 to 100000")
        self.gain = gain
        self.pins = _pins(self.model, values.pop("pins", {}))
        for key in values:
            raise ValueError(f"{key} is not a setting of the board")


def _one_of(name: str, value: object, choices: "tuple[str, ...]") -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(sorted(choices))}")
    return value


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false")
    return value


def _pins(model: str, changes: object) -> "dict[str, int | str]":
    pins = dict(PINS[model])
    if not isinstance(changes, dict):
        raise ValueError("pins must be an object")
    for role, pin in changes.items():
        _one_of(f"on {model}, a pin's role", role, tuple(pins))
        if type(pin) is not type(pins[role]):
            raise ValueError(f"{role} must be given like its default, {pins[role]}")
        pins[role] = pin
    return pins
