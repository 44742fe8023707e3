"""Records that the patch's application writes, with types from 128 (docs/journal.md)."""

import struct
from dataclasses import dataclass
from typing import Self

from ecgpatch.records.wire import RawRecord, Record, Tier


@dataclass(frozen=True, slots=True)
class Dropped(Record):
    """The journal gave up records of one tier, written between two ages before ``time_ms``."""

    tier: Tier
    size_bytes: int
    oldest_age_ms: int
    newest_age_ms: int

    @classmethod
    def decode(cls, raw: RawRecord) -> Self:
        tier, size_bytes, oldest_age_s, newest_age_s = struct.unpack("<BIII", raw.payload)
        return cls(raw.time_ms, Tier(tier), size_bytes, oldest_age_s * 1000, newest_age_s * 1000)
