"""The header and checksum that every record has (docs/records.md)."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from ecgpatch.errors import RecordError

VERSION = 1
_HEADER = struct.Struct("<BBHBBIH")
_CHECKSUM = struct.Struct("<I")


class Tier(IntEnum):
    """A record's priority. Lower tiers are sent first, and dropped last from a full journal."""

    ALARM = 0
    SUMMARY = 1
    EVIDENCE = 2
    STRIP = 3


@dataclass(frozen=True, slots=True)
class RawRecord:
    """A record with a correct checksum, whose payload is not yet decoded.

    Attributes:
        type: The type number of docs/records.md.
        tier: Its priority.
        time_ms: Milliseconds on the core's clock. What happened then depends on the type.
        payload: The bytes between the header and the checksum.
        flags: The header's spare byte, whose meaning depends on the type.
    """

    type: int
    tier: Tier
    time_ms: int
    payload: bytes
    flags: int = 0

    def pack(self) -> bytes:
        """Return the record's bytes, with a header and a checksum."""
        high, low = divmod(self.time_ms, 1 << 32)
        body = _HEADER.pack(VERSION, self.type, len(self.payload), self.tier, self.flags, low, high)
        body += self.payload
        return body + _CHECKSUM.pack(zlib.crc32(body))


@dataclass(frozen=True, slots=True)
class Record:
    """The base of every decoded record.

    ``time_ms`` is in milliseconds, on the core's clock or, from a store, since the Unix epoch. A
    record's other times count from it, so replacing it moves the whole record.
    """

    time_ms: int


def unpack(data: bytes) -> RawRecord:
    """Check one record's version, length, checksum and tier, without decoding its payload.

    Args:
        data: The whole record, with its header and checksum.

    Raises:
        RecordError: If any of those is wrong.
    """
    if len(data) < _HEADER.size + _CHECKSUM.size:
        raise RecordError(f"a record of {len(data)} bytes is shorter than its header")
    version, type_, length, tier, flags, low, high = _HEADER.unpack_from(data)
    if version != VERSION:
        raise RecordError(f"record version {version} is not known; this release reads {VERSION}")
    end = _HEADER.size + length
    if len(data) != end + _CHECKSUM.size:
        raise RecordError(f"a record of {len(data)} bytes claims a payload of {length}")
    if _CHECKSUM.unpack_from(data, end)[0] != zlib.crc32(data[:end]):
        raise RecordError("a record's checksum does not match")
    if tier > Tier.STRIP:
        raise RecordError(f"record tier {tier} is not known")
    return RawRecord(type_, Tier(tier), high << 32 | low, data[_HEADER.size : end], flags)


def split(stream: bytes) -> Iterator[bytes]:
    """Yield the bytes of each record in a stream of records that lie end to end.

    Nothing is checked here. A truncated last record is yielded too, and ``unpack`` refuses it.
    """
    start = 0
    while start < len(stream):
        length = int.from_bytes(stream[start + 2 : start + 4], "little")
        end = start + _HEADER.size + length + _CHECKSUM.size
        yield stream[start:end]
        start = end
