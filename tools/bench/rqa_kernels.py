"""The host's RQA kernels under qemu-user, for the tests and to count NEON's instructions.

python -m tools.bench.rqa_kernels
"""

import math
import struct
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecgpatch import synthetic
from ecgpatch.arrays import Floats

_NATIVE = Path(__file__).parents[2] / "native"
_SOURCES = (
    Path(__file__).with_suffix(".c"),
    _NATIVE / "python/rqa.c",
    *(_NATIVE / f"src/measures/{name}.c" for name in ("rqa", "rqa_tuned", "fixed")),
)
# As native/python/build.py compiles the extension.
_FLAGS = ("-O3", "-ffp-contract=off", *(f"-I{_NATIVE / f}" for f in ("include", "src", "python")))


@dataclass(frozen=True)
class Machine:
    compiler: tuple[str, ...]
    qemu: tuple[str, ...]


AARCH64 = Machine(("aarch64-linux-gnu-gcc",), ("qemu-aarch64", "-cpu", "cortex-a72"))
ARMV7 = Machine(("arm-linux-gnueabihf-gcc", "-mfpu=neon"), ("qemu-arm", "-cpu", "cortex-a7"))


def build(compiler: Iterable[str], program: Path, *flags: str) -> Path:
    subprocess.run([*compiler, *_FLAGS, *flags, *_SOURCES, "-o", program], check=True)
    return program


def case(
    samples: Floats,
    radius: float,
    dim: int = 4,
    delay: int = 2,
    min_line: int = 2,
    theiler: int = 1,
) -> bytes:
    """The program's input. Samples that fit 16 bits take the integer path, as in `ecgpatch.rqa`."""
    whole = np.rint(samples.clip(-(2**15), 2**15 - 1)).astype("<i2")
    exact = b"" if (whole == samples).all() else (samples / radius).astype("<f8").tobytes()
    params = 1 if exact else math.ceil(radius**2), dim, delay, min_line, theiler
    header = struct.pack("<3I4H", len(samples), bool(exact), *params)
    return b"".join((header, whole.tobytes(), exact))


def count_instructions(machine: Machine, program: Path, data: bytes) -> int:
    """From QEMU's log, which lists a block's instructions once and then each time it is entered."""
    command = [*machine.qemu, "-d", "in_asm,exec,nochain", str(program)]
    sizes: dict[bytes, int] = {}
    total = listed = 0
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as qemu:
        assert qemu.stdin
        assert qemu.stderr
        qemu.stdin.write(data)
        qemu.stdin.close()
        for line in qemu.stderr:
            if line.startswith(b"0x"):
                listed += 1
            elif line.startswith(b"Trace"):
                if listed:
                    sizes[line], listed = listed, 0
                total += sizes[line]
    if qemu.returncode:
        raise subprocess.CalledProcessError(qemu.returncode, command)
    return total


def main() -> None:
    strip_uv = np.rint(1000 * synthetic.healthy(20).ecg_mv()[::2])
    cases = [case(strip, 0.3 * strip.std()) for strip in (strip_uv, strip_uv / 1000)]
    print("| Millions of instructions | Whole microvolts | Floats in mV |\n|---|---:|---:|")
    with TemporaryDirectory() as folder:
        for name, machine in ("AArch64", AARCH64), ("ARMv7", ARMV7):
            for kernel, flag in ("without NEON", "-U__ARM_NEON"), ("with NEON", "-UECGP_PORTABLE"):
                program = build(machine.compiler, Path(folder, "rqa"), "-static", flag)
                whole, floats = (count_instructions(machine, program, data) / 1e6 for data in cases)
                print(f"| {name} {kernel} | {whole:.1f} | {floats:.1f} |", flush=True)


if __name__ == "__main__":
    main()
