"""Cross builds of the core with the harness, and what their symbols say."""

import hashlib
import re
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

HERE = Path(__file__).parent
NATIVE = HERE.parents[1] / "native"

_OPTIMISE = (NATIVE / "micropython/optimise.flags").read_text().split()
_FLAGS = ("-std=c99", *_OPTIMISE, "-g", "-ffunction-sections", "-fdata-sections")
_HARNESS_WARNINGS = ("-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror")


class EmulationError(Exception):
    """A build or a run failed."""


@dataclass(frozen=True)
class Target:
    name: str
    prefix: str
    flags: tuple[str, ...]
    machine_source: str
    origin: int
    qemu: tuple[str, ...]

    @property
    def programs(self) -> tuple[str, str]:
        return self.prefix + "gcc", self.qemu[0]


CORTEX_M4 = Target(
    name="cortex-m4",
    prefix="arm-none-eabi-",
    flags=("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft"),
    machine_source="cortex_m4.c",
    origin=0,
    qemu=("qemu-system-arm", "-M", "mps2-an386", "-icount", "shift=7,sleep=off"),
)
CORTEX_M4_PORTABLE = replace(
    CORTEX_M4, name="cortex-m4-portable", flags=(*CORTEX_M4.flags, "-DECGP_PORTABLE")
)
RV32 = Target(
    name="rv32",
    prefix="riscv64-unknown-elf-",
    flags=("-march=rv32imc", "-mabi=ilp32", "--specs=picolibc.specs"),
    machine_source="rv32.c",
    origin=0x8000_0000,
    qemu=("qemu-system-riscv32", "-M", "virt", "-bios", "none", "-icount", "shift=0,sleep=off"),
)
TARGETS = {target.name: target for target in (CORTEX_M4, CORTEX_M4_PORTABLE, RV32)}


@dataclass(frozen=True)
class Symbol:
    """A function or table, ``offset`` bytes into the core. ``source`` is None for a library's."""

    name: str
    offset: int
    size: int
    source: Path | None


@dataclass(frozen=True)
class Firmware:
    target: Target
    image: Path
    core_objects: tuple[Path, ...]

    def symbols(self) -> list[Symbol]:
        """Those of the core and the library routines that it needs, by address."""
        listing = self._nm("--numeric-sort", "--print-size", "--line-numbers", self.image)
        start, end = (
            int(address, 16) for address in re.findall(r"(\w{8}) \w core_(?:start|end)\b", listing)
        )
        rows = re.findall(r"^(\w{8}) (\w{8}) \w (\S+)(?:\t(.*):)?", listing, re.MULTILINE)
        # By address, as a library routine may have two names.
        found = {
            address: Symbol(name, int(address, 16) - start, int(size, 16), _core_source(source))
            for address, size, name, source in rows
            if start <= int(address, 16) < end
        }
        return list(found.values())

    def kinds_by_name(self) -> dict[str, set[str]]:
        """nm's letters for every symbol in the core's objects, used by the harness or not."""
        kinds: dict[str, set[str]] = {}
        listing = self._nm(*self.core_objects)
        for kind, name in re.findall(r"^.{8} (\w) (\S+)$", listing, re.MULTILINE):
            kinds.setdefault(name, set()).add(kind)
        return kinds

    def _nm(self, *arguments: str | Path) -> str:
        return _call(self.target.prefix + "nm", *arguments)


def build(target: Target, folder: Path) -> Firmware:
    """Build in ``folder``, where objects are kept for as long as their sources do not change."""
    folder = folder / target.name
    folder.mkdir(parents=True, exist_ok=True)
    gcc = (target.prefix + "gcc", *target.flags, *_FLAGS, f"-I{NATIVE}/include", f"-I{NATIVE}/src")
    core = tuple(
        _compile(gcc, source, folder / f"{source.stem}.o")
        for source in sorted(NATIVE.glob("src/**/*.c"))
    )
    strict = (*gcc, *_HARNESS_WARNINGS)
    harness = _compile(strict, HERE / "harness.c", folder / "harness.o")
    machine = _compile(strict, HERE / target.machine_source, folder / "machine.o")
    # The whole interface counts as code, whether the harness calls it or not.
    header = (NATIVE / "include/ecgpatch.h").read_text()
    kept = [f"-Wl,-u,{name}" for name in re.findall(r"^\w.*\b(ecgp_\w+)\(", header, re.MULTILINE)]
    image = folder / "harness.elf"
    layout = (f"-Wl,--defsym=origin={target.origin}", f"-T{HERE}/harness.ld", "-Wl,--gc-sections")
    _call(*gcc, "-nostartfiles", *layout, *kept, harness, machine, *core, "-o", image)
    return Firmware(target, image, core)


def _compile(gcc: tuple[str, ...], source: Path, output: Path) -> Path:
    digest = hashlib.sha256((str(gcc) + _call(*gcc, "-E", source)).encode()).hexdigest()
    stamp = output.with_suffix(".sha256")
    if not stamp.exists() or stamp.read_text() != digest:
        _call(*gcc, "-c", source, "-o", output)
        stamp.write_text(digest)
    return output


def _core_source(text: str) -> Path | None:
    path = Path(text)
    return path.relative_to(NATIVE / "src") if path.is_relative_to(NATIVE / "src") else None


def run_program(*command: str | Path, cwd: Path | None = None) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    except FileNotFoundError as error:
        raise EmulationError(f"{command[0]} is not installed: see docs/hardware.md") from error


def _call(*command: str | Path) -> str:
    done = run_program(*command)
    if done.returncode:
        raise EmulationError(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout
