"""The core's filter and beat detector alone, for the benchmark and the tests.

They are compiled on first use, as the package's extension is. A last, partial block of samples is
left out.
"""

import ctypes
import os
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecgpatch.arrays import Ints, Labels, Samples

BLOCK_SAMPLES = 50


@cache
def library() -> ctypes.CDLL:
    glue, src = Path(__file__).with_suffix(".c"), Path(__file__).parents[2] / "native/src"
    flags = ["-O3", "-fPIC", "-shared", f"-I{src}", f"-I{src.parent / 'include'}"]
    with TemporaryDirectory() as folder:
        sources, built = [glue, src / "history.c", *src.glob("beats/*.c")], f"{folder}/detector.so"
        subprocess.run([os.environ.get("CC", "cc"), *flags, *sources, "-o", built], check=True)
        return ctypes.CDLL(built)


def detect(samples_uv: Samples) -> tuple[Ints, Labels]:
    """The time of each beat in milliseconds, and its label."""
    raw_uv, blocks = np.ascontiguousarray(samples_uv, np.int16), len(samples_uv) // BLOCK_SAMPLES
    times_ms, labels = np.empty(2 * blocks, np.int64), np.empty(2 * blocks, np.uint8)
    arguments = raw_uv.ctypes, ctypes.c_size_t(blocks), times_ms.ctypes, labels.ctypes
    count = library().beats_detect(*arguments)
    return times_ms[:count], labels[:count]
