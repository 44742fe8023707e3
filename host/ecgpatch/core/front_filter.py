"""Any stretch of a recording as the core sees it, where the core kept no evidence of its own."""

from collections.abc import Iterator

import numpy as np

from ecgpatch.arrays import Floats, Samples
from ecgpatch.core._native import ffi, lib
from ecgpatch.core.conditioning import core_samples
from ecgpatch.recordings.model import EcgRecording
from ecgpatch.records import FS_HZ
from ecgpatch.records.signal import SAMPLE_MAX_UV

_MISSING_UV = np.iinfo(np.int16).min


def filtered_mv(recording: EcgRecording, start_s: float, duration_s: float) -> Floats:
    """The samples that ECG evidence would hold: at ``FS_HZ``, filtered, and NaN in gaps.

    The filter has a memory, so it runs from the start of the recording. The result is shorter than
    asked if the recording ends sooner.
    """
    first, count = round(start_s * FS_HZ), round(duration_s * FS_HZ)
    block, delay = lib.ECGP_BLOCK_SAMPLES, lib.ECGP_FILTER_DELAY
    state = ffi.new("ecgp_filter_t *")
    lib.ecgp_filter_init(state)
    inputs, outputs = [np.empty(0, np.int16)], [np.empty(0, np.int16)]
    at = 0
    for raw_uv, length in _whole_blocks(core_samples(recording), block):
        filtered_uv = np.empty_like(raw_uv)
        source, target = (ffi.from_buffer("int16_t[]", each) for each in (raw_uv, filtered_uv))
        for offset in range(0, len(raw_uv), block):
            lib.ecgp_filter_block(state, source + offset, target + offset)
        inputs.append(raw_uv[max(first - at, 0) : length].copy())
        outputs.append(filtered_uv[max(first + delay - at, 0) :].copy())
        at += len(raw_uv)
        if at >= first + count + delay:
            break
    missing = np.concatenate(inputs)[:count] < -SAMPLE_MAX_UV
    return np.where(missing, np.nan, np.concatenate(outputs)[: len(missing)] / 1000)


def _whole_blocks(pieces: Iterator[Samples], block: int) -> Iterator[tuple[Samples, int]]:
    """Each with how many of its samples are the recording's. Missing ones flush the filter."""
    held = np.empty(0, np.int16)
    for piece in pieces:
        held = np.concatenate([held, piece])
        length = len(held) - len(held) % block
        yield held[:length], length
        held = held[length:]
    yield np.pad(held, (0, 2 * block - len(held)), constant_values=_MISSING_UV), len(held)
