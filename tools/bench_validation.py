"""Processor time of ``ecgpatch analyze`` on a day of intervals, with and without validation.

    python -m tools.bench_validation [FILE ...] [--repeats 5]

With no file it takes a synthetic healthy day. It exits with 1 if a ratio is over the target.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from ecgpatch import recordings
from ecgpatch.analysis import Validate, analyze_recording
from ecgpatch.synthetic import sinus_rr_ms

_TARGET = 3
_DAY_BEATS = 108_000


def _command_s(path: Path, validate: Validate) -> float:
    command = [sys.executable, "-m", "ecgpatch", "analyze", str(path), "--validate", validate]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    if status := subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit(f"ecgpatch analyze {path} exited with status {status}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _analysis_s(path: Path, validate: Validate) -> float:
    recording = recordings.read(path)
    began_s = time.process_time()
    analyze_recording(recording, validate=validate)
    return time.process_time() - began_s


def _row(name: str, seconds: Callable[[Validate], float], repeats: int) -> float:
    """The two runs take turns, so that a change in the machine's load falls on both."""
    pairs = [(seconds("none"), seconds("all")) for _ in range(repeats)]
    unchecked_s, checked_s = map(median, zip(*pairs, strict=True))
    ratio: float = checked_s / unchecked_s
    print(f"| {name} | {unchecked_s:.2f} | {checked_s:.2f} | {ratio:.1f} |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    print("| Run | `none`, s | `all`, s | Ratio |\n|---|---|---|---|")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        day = Path(folder, "synthetic.txt")
        np.savetxt(day, sinus_rr_ms(_DAY_BEATS), "%.0f")
        for path in arguments.files or [day]:
            whole, alone = partial(_command_s, path), partial(_analysis_s, path)
            ratios.append(_row(f"{path.name}, the command", whole, arguments.repeats))
            _row(f"{path.name}, without start-up and reading", alone, arguments.repeats)
    if max(ratios) > _TARGET:
        sys.exit(f"validation makes the command over {_TARGET} times as slow")


if __name__ == "__main__":
    main()
