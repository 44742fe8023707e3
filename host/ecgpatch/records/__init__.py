"""Records, the only thing that passes from the patch to the host (docs/records.md)."""

import struct

from ecgpatch.errors import RecordError
from ecgpatch.records.device import Dropped
from ecgpatch.records.signal import FS_HZ, LABELS, Beats, Ecg, End, EpisodeChange
from ecgpatch.records.summaries import (
    AlphaHistogram,
    Pd2iSummary,
    RqaSummary,
    ScalingSummary,
    Summary,
)
from ecgpatch.records.wire import RawRecord, Record, Tier, split, unpack

__all__ = [
    "FS_HZ",
    "LABELS",
    "AlphaHistogram",
    "Beats",
    "Ecg",
    "End",
    "EpisodeChange",
    "Pd2iSummary",
    "RawRecord",
    "Record",
    "RqaSummary",
    "ScalingSummary",
    "Summary",
    "Tier",
    "decode",
    "split",
    "unpack",
]

RECORD_TYPES: dict[int, type[Beats | EpisodeChange | Ecg | Summary | End | Dropped]] = {
    1: Beats,
    2: EpisodeChange,
    3: Ecg,
    4: RqaSummary,
    5: ScalingSummary,
    6: Pd2iSummary,
    7: End,
    128: Dropped,
}
"""The class for each type number. The patch's application writes those from 128."""


def decode(data: bytes) -> Record:
    """Check and decode one record (docs/records.md).

    Args:
        data: The whole record, with its header and checksum.

    Returns:
        An instance of the subclass of ``Record`` that its type number names.

    Raises:
        RecordError: If it is damaged, or its version or type is unknown.
    """
    raw = unpack(data)
    if raw.type not in RECORD_TYPES:
        raise RecordError(f"record type {raw.type} is not known")
    try:
        return RECORD_TYPES[raw.type].decode(raw)
    except RecordError:
        raise
    except (struct.error, ValueError) as error:
        raise RecordError(f"a record of type {raw.type} has a malformed payload") from error
