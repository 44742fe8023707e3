"""The journal's queue for one tier: segment files, then a buffer in RAM (docs/journal.md).

A position counts the bytes of all the entries before it. A segment is named after its first
position and reaches to the next segment's, or to the buffer's.
"""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from ecgpatch_device.interfaces import Storage

VERSION = 1
SEGMENT_BYTES = 4096  # one erase block
RECORD_MAX_BYTES = 544  # ECGP_RECORD_MAX_BYTES
PREFIX_BYTES = 12  # checksum, seq, written_s
ENTRY_MAX_BYTES = PREFIX_BYTES + RECORD_MAX_BYTES
_ENTRY_MIN_BYTES = PREFIX_BYTES + 16  # a record with no payload
_CHECKSUM_BYTES = 4
_HEADER = "<BQIQ"  # version, boot, base_s, origin_ms
_HEADER_BYTES = 25


def with_crc(body: bytes) -> bytes:
    return body + struct.pack("<I", crc32(body))


def check_crc(data: bytes, name: str) -> "bytes | None":
    """What ``with_crc`` was given, which starts with its version, or None if it is damaged."""
    body = data[:-_CHECKSUM_BYTES]
    if not body or with_crc(body) != data:
        return None
    if body[0] != VERSION:
        raise ValueError(f"{name} is of journal version {body[0]}; this firmware reads {VERSION}")
    return body


class Boot:
    """One run of the core. ``base_s`` is its time zero on a clock that stands still while the
    patch is off, and ``origin_ms`` the same in Unix time, or 0 until a host has told it."""

    def __init__(self, number: int, base_s: int, origin_ms: int = 0) -> None:
        self.number = number
        self.base_s = base_s
        self.origin_ms = origin_ms


class Entry:
    """The entry last read. All queues share one, so that reading allocates no buffer."""

    def __init__(self, boot: Boot) -> None:
        self.buffer = bytearray(ENTRY_MAX_BYTES)
        self.view = memoryview(self.buffer)
        self.boot = boot
        self.size = self.seq = self.written_s = 0

    @property
    def record(self) -> memoryview:
        return self.view[PREFIX_BYTES : self.size]

    @property
    def journal_s(self) -> int:
        return self.boot.base_s + self.written_s

    def parse(self, available: int) -> bool:
        """Whether the buffer starts with an intact entry. ``size`` is 0 if it is not whole."""
        self.size = _entry_size(self.buffer, 0)
        if self.size > available:
            self.size = 0
            return False
        checksum, self.seq, self.written_s = struct.unpack_from("<III", self.buffer)
        return checksum == crc32(self.view[_CHECKSUM_BYTES : self.size])


def _entry_size(buffer: "bytearray | memoryview", at: int) -> int:
    return _ENTRY_MIN_BYTES + (buffer[at + PREFIX_BYTES + 2] | buffer[at + PREFIX_BYTES + 3] << 8)


class TierQueue:
    def __init__(
        self, tier: int, buffer_bytes: int, storage: "Storage", drain_fifo: "Callable[[], None]"
    ) -> None:
        self.tier = tier
        self.starts: list[int] = []
        self.buffered = 0
        self.buffer_at = 0
        self.acknowledged = 0
        self.sent = 0
        self.checked = 0  # damage before this position has been counted
        self.flush_at_s = 0
        self._storage = storage
        self._drain_fifo = drain_fifo
        # With room for a segment's header in front: a worn-in heap has none for a copy.
        self._with_header = memoryview(bytearray(_HEADER_BYTES + buffer_bytes))
        self._view = self._with_header[_HEADER_BYTES:]
        self._room = 0  # in the last segment, if it may be appended to
        self._header_of = -1
        self._header: Boot | None = None

    @property
    def end(self) -> int:
        return self.buffer_at + self.buffered

    @property
    def needs_segment(self) -> bool:
        return _entry_size(self._view, 0) > self._room

    def recover(self, names: "Iterable[str]") -> None:
        """Take up the segments of earlier boots. None is appended to: its end may be torn."""
        self.starts = sorted(
            int(name[2:])
            for name in names
            if name[2:].isdigit() and name == self._name(int(name[2:]))
        )
        if self.starts:
            last = self.starts[-1]
            self.buffer_at = last + max(1, self._storage.size(self._name(last)) - _HEADER_BYTES)
            self.acknowledged = self.sent = self.starts[0]

    def has_room(self, record_bytes: int) -> bool:
        return self.buffered + PREFIX_BYTES + record_bytes <= len(self._view)

    def add(self, seq: int, written_s: int, record: "bytes | memoryview") -> None:
        at = self.buffered
        end = at + PREFIX_BYTES + len(record)
        struct.pack_into("<II", self._view, at + _CHECKSUM_BYTES, seq, written_s)
        self._view[at + PREFIX_BYTES : end] = record
        struct.pack_into("<I", self._view, at, crc32(self._view[at + _CHECKSUM_BYTES : end]))
        self.buffered = end

    def write(self, boot: Boot) -> None:
        """Move as many buffered entries to flash as one segment takes."""
        fresh = self.needs_segment
        room = SEGMENT_BYTES - _HEADER_BYTES if fresh else self._room
        size = 0
        while size < self.buffered and size + _entry_size(self._view, size) <= room:
            size += _entry_size(self._view, size)
        data = self._view[:size]
        self._room = 0  # until the write is known to have worked
        if fresh:
            if self.starts and self.starts[-1] == self.buffer_at:
                self._remove(-1)  # all that it holds is a write that failed
            self.starts.append(self.buffer_at)
            data = self._with_header[: _HEADER_BYTES + size]
            header = struct.pack(_HEADER, VERSION, boot.number, boot.base_s, boot.origin_ms)
            data[:_HEADER_BYTES] = with_crc(header)
        self._drain_fifo()
        self._storage.append(self._name(self.starts[-1]), data)
        self._room = room - size
        self._shift(size)

    def close_segment(self) -> None:
        self._room = 0

    def read(self, position: int, entry: Entry, running: Boot) -> "tuple[bool, int]":
        """Read at ``position``: whether ``entry`` is intact, and where the next one is."""
        if position >= self.buffer_at:
            at = position - self.buffer_at
            size = _entry_size(self._view, at)
            entry.view[:size] = self._view[at : at + size]
            entry.boot = running
            return entry.parse(size), position + size
        index = len(self.starts) - 1
        while self.starts[index] > position:
            index -= 1
        start, end = self.starts[index], self.segment_end(index)
        self._drain_fifo()
        try:
            boot = self._boot_of(start)
            offset = _HEADER_BYTES + position - start
            available = self._storage.read_into(self._name(start), offset, entry.buffer)
        except OSError:
            return False, end
        if boot is None:
            return False, end
        entry.boot = boot
        intact = entry.parse(min(available, end - position))
        return intact, position + entry.size if entry.size else end

    def segment_end(self, index: int) -> int:
        return self.starts[index + 1] if index + 1 < len(self.starts) else self.buffer_at

    def release(self, position: int) -> None:
        """Everything before ``position`` is no longer needed. ``free_segment`` frees its flash."""
        self.acknowledged = max(self.acknowledged, position)
        self.sent = max(self.sent, position)
        if position > self.buffer_at:
            self._room = 0
            self._shift(position - self.buffer_at)

    def free_segment(self) -> bool:
        """Remove the oldest segment if it has been released, and say whether it had."""
        if not self.starts or self.segment_end(0) > self.acknowledged:
            return False
        if len(self.starts) == 1:
            self._room = 0
        try:
            self._remove(0)
        except OSError:
            self.starts.pop(0)  # left in flash, it is merely sent again after a reset
        return True

    def _remove(self, index: int) -> None:
        self._drain_fifo()
        self._header_of = -1
        name = self._name(self.starts[index])
        try:
            self._storage.size(name)
        except OSError:
            pass  # the write that should have made it failed
        else:
            self._storage.remove(name)
        self.starts.pop(index)

    def _shift(self, size: int) -> None:
        self.buffered -= size
        self.buffer_at += size
        self._view[: self.buffered] = self._view[size : size + self.buffered]

    def _boot_of(self, start: int) -> "Boot | None":
        if start != self._header_of:
            header = bytearray(_HEADER_BYTES)
            size = self._storage.read_into(self._name(start), 0, header)
            body = check_crc(bytes(header[:size]), self._name(start))
            whole = body is not None and size == _HEADER_BYTES
            self._header = Boot(*struct.unpack_from(_HEADER, header)[1:]) if whole else None
            self._header_of = start
        return self._header

    def _name(self, start: int) -> str:
        return f"{self.tier}-{start}"
