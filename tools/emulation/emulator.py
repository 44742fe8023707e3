"""One run of the harness under QEMU. harness.c is the other side of these files."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecgpatch.arrays import Ints, Samples
from tools.emulation.firmware import EmulationError, Firmware, run_program

_JOB = struct.Struct("<4I")
_SETTING = struct.Struct("<32si")
_COUNTS = struct.Struct("<Q4I")
_QEMU_OPTIONS = ("-nodefaults", "-display", "none", "-semihosting-config", "enable=on")
_FAILURES = {
    10: "the processor faulted",
    11: "the core refused a setting or its input",
    12: "a file could not be written",
}


class Input(IntEnum):
    ECG = 0
    RR = 1
    """Intervals, of which a negative one is a gap."""
    STRIP = 2
    """2,500 samples for RQA alone, at a radius of 8 mV. The records are the recurrence in Q30."""


@dataclass(frozen=True)
class Run:
    records: bytes
    instructions: int
    longest_call_instructions: int
    state_bytes: int
    stack_bytes: int
    code_bytes: int
    profile: Ints
    """How often the processor was found at each even offset into the core's code."""


def run(
    firmware: Firmware,
    series: Samples | Ints,
    settings: Mapping[str, int] | None = None,
    *,
    kind: Input = Input.ECG,
    slice_size: int = 0,
    sampled: bool = False,
) -> Run:
    """A ``sampled`` run has a profile, but its interrupts add to the counts and the stack."""
    settings = settings or {}
    job = _JOB.pack(kind, slice_size, sampled, len(settings))
    job += b"".join(_SETTING.pack(name.encode(), value) for name, value in settings.items())
    job += series.astype("<i4" if kind is Input.RR else "<i2").tobytes()
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job").write_bytes(job)
        _emulate(firmware, folder)
        total, longest, state, stack, code = _COUNTS.unpack((folder / "counts").read_bytes())
        profile = np.fromfile(folder / "profile", "<u4").astype(np.int64)
        return Run((folder / "records").read_bytes(), total, longest, state, stack, code, profile)


def _emulate(firmware: Firmware, folder: Path) -> None:
    command = (*firmware.target.qemu, *_QEMU_OPTIONS, "-kernel", str(firmware.image.resolve()))
    done = run_program(*command, cwd=folder)
    if done.returncode:
        cause = _FAILURES.get(done.returncode, done.stderr)
        raise EmulationError(f"on {firmware.target.name}, {cause}")
