"""The boards that are supported, and the native module that each needs."""

from dataclasses import dataclass
from pathlib import Path

from ecgpatch.errors import InputError

MODULE_FILE = "ecgpatch_core.mpy"
MPY_VERSION = (6, 3)
"""Of the native modules that MicroPython loads from release 1.23 on."""

# As numbered in a .mpy header and in sys.implementation._mpy.
_ARCHS = {2: "x64", 4: "armv6m", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}
_BUILT = Path("build/natmod")
_CHECKOUT = Path(__file__).parents[3]


@dataclass(frozen=True, kw_only=True)
class Model:
    """One board. A new one is a row in ``MODELS``, and a row in the device's ``wiring.PINS``."""

    title: str
    machine: str
    """Part of what the board calls itself."""
    wiring: str
    """Its key in ``wiring.PINS``."""
    arch: str
    """MicroPython's name for the architecture of its native modules."""
    button: str | None
    """The one to hold for pairing, or None if the board cannot bond."""
    journal_kib: int = 512
    """The default size of its journal, in KiB."""


MODELS = {
    "esp32c3": Model(
        title="ESP32-C3", machine="ESP32C3", wiring="esp32c3", arch="rv32imc", button="BOOT"
    ),
    # Its file system has 256 KiB, and the code takes nearly half.
    "stm32wb55": Model(
        title="STM32WB55",
        machine="STM32WB55",
        wiring="stm32wb55",
        arch="armv7emsp",
        button="SW1",
        journal_kib=96,
    ),
    "picow": Model(title="Pico W", machine="Pico W", wiring="picow", arch="armv6m", button=None),
    "pico2w": Model(
        title="Pico 2 W", machine="Pico 2 W", wiring="picow", arch="armv7emsp", button=None
    ),
}


def named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"there is no board {name!r}; they are {', '.join(MODELS)}")
    return MODELS[name]


def identify(machine: str, mpy: int) -> Model:
    """The model of a board, from ``sys.implementation``, if its firmware can load the module."""
    plainly = machine.replace("-", "")  # some boards say ESP32-C3
    model = next((model for model in MODELS.values() if model.machine in plainly), None)
    if model is None:
        titles = ", ".join(model.title for model in MODELS.values())
        raise InputError(f"this board is {machine!r}; ecgpatch runs on {titles}")
    version, arch = _version_and_arch(mpy & 0xFF, mpy >> 8)
    if (version, arch) != (MPY_VERSION, model.arch):
        raise InputError(
            f"this {model.title}'s MicroPython loads {_words(version, arch)}, not"
            f" {_words(MPY_VERSION, model.arch)};"
            " install release 1.28 from micropython.org/download"
        )
    return model


def read_module(arch: str, given: Path | None) -> bytes:
    """``given`` is the module, or a folder of them as ``make natmod`` leaves it."""
    places = [given] if given else [_BUILT, _CHECKOUT / _BUILT]
    paths = [place if place.is_file() else place / arch / MODULE_FILE for place in places]
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise InputError(
            f"there is no native module at {paths[0]}; in ecgpatch's source folder run"
            " `make natmod MPY_DIR=<MicroPython's source>`, and if you flash from another folder"
            " add `--module <that folder>/build/natmod`"
        )
    module = path.read_bytes()
    if len(module) < 4 or module[:1] != b"M":
        raise InputError(f"{path} is not a MicroPython module")
    found = _version_and_arch(module[1], module[2])
    if found != (MPY_VERSION, arch):
        raise InputError(
            f"{path} is {_words(*found)}, but the board needs {_words(MPY_VERSION, arch)}"
        )
    return module


def _version_and_arch(major: int, features: int) -> tuple[tuple[int, int], str]:
    number = features >> 2 & 0xF
    return (major, features & 3), _ARCHS.get(number, "another processor" if number else "bytecode")


def _words(version: tuple[int, int], arch: str) -> str:
    return f".mpy version {version[0]}.{version[1]} for {arch}"
