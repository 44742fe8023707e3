"""Keeps records until the host has them, in a queue for each tier (docs/journal.md)."""

import os
import struct

from ecgpatch_device.folder import ENOSPC
from ecgpatch_device.tier_queue import (
    SEGMENT_BYTES,
    VERSION,
    Boot,
    Entry,
    TierQueue,
    check_crc,
    with_crc,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ecgpatch_device.interfaces import Storage

ALARM = 0
DROPPED_TYPE = 128
_RECORD_VERSION = 1
_TIER_AT = 4
# By tier: how long and how many bytes may wait in RAM, where an acknowledgement spares the flash.
_HOLD_S = (0, 120, 10, 120)
_BUFFER_BYTES = (560, 2200, 1600, 2200)
_RETRY_S = 10
_DROPS_FILE = "dropped"
_DROP_LAYOUT = "<BIII"  # tier, bytes, from_s, to_s
_DROP_BYTES = 13
_BOOT_BYTES = 6


class Journal:
    """``drain_fifo`` empties the front end. It is called before each slow use of the flash."""

    def __init__(
        self, storage: "Storage", capacity_bytes: int, drain_fifo: "Callable[[], None]"
    ) -> None:
        self.queues = [
            TierQueue(tier, size, storage, drain_fifo) for tier, size in enumerate(_BUFFER_BYTES)
        ]
        self.now_s = 0
        self.next_seq = 0
        self.boot = _new_boot(0)
        self.entry = Entry(self.boot)
        self._storage = storage
        self._drain_fifo = drain_fifo
        self._segments_max = capacity_bytes // SEGMENT_BYTES
        self._drops = _load_drops(storage)
        latest_s = max([0] + [to_s for _, _, to_s in self._drops.values()])
        for queue in self.queues:
            queue.recover(storage.names())
            latest_s = max(latest_s, self._latest_s(queue))
        self.boot.base_s = latest_s + 1

    @property
    def backlog_bytes(self) -> int:
        return sum(queue.end - queue.acknowledged for queue in self.queues)

    def add(self, record: "bytes | memoryview") -> None:
        """Give a record the next sequence number. An alarm is in flash when this returns."""
        queue = self.queues[min(record[_TIER_AT], len(self.queues) - 1)]
        if not queue.has_room(len(record)):
            self._flush(queue)
        if not queue.has_room(len(record)):
            self._drop(queue, queue.end)
        if not queue.buffered:
            queue.flush_at_s = self.now_s + _HOLD_S[queue.tier]
        queue.add(self.next_seq, self.now_s, record)
        self.next_seq += 1
        if queue.tier == ALARM:
            self._flush(queue)

    def maintain(self) -> bool:
        """Do one piece of flash work that is due, and say whether there was any."""
        for queue in self.queues:
            if queue.buffered and self.now_s >= queue.flush_at_s:
                self._flush(queue)
                return True
            if queue.starts and queue.free_segment():
                return True
        return False

    def flush(self) -> None:
        for queue in self.queues:
            self._flush(queue)

    def begin_boot(self) -> None:
        self.flush()
        for queue in self.queues:
            if queue.buffered:
                self._drop(queue, queue.end)
            queue.close_segment()
        self.boot = _new_boot(self.boot.base_s + self.now_s + 1)
        self.now_s = self.next_seq = 0

    def peek(self, queue: TierQueue) -> bool:
        """Read the queue's first unsent entry into ``entry``, if it has one."""
        while queue.sent < queue.end:
            intact, following = queue.read(queue.sent, self.entry, self.boot)
            if intact:
                return True
            if following > queue.checked:
                now_s = self.boot.base_s + self.now_s
                self._count(queue.tier, following - queue.sent, now_s, now_s)
                queue.checked = following
            queue.sent = following
        return False

    def frontier(self) -> "tuple[int, int]":
        """The boot and sequence number of the oldest unsent entry, or of the next to be made."""
        oldest = (self.boot.base_s, self.next_seq, self.boot.number)
        for queue in self.queues:
            if self.peek(queue):
                boot = self.entry.boot
                oldest = min(oldest, (boot.base_s, self.entry.seq, boot.number))
        return oldest[2], oldest[1]

    def report_drops(self) -> None:
        """Turn the drop counts into records. Doing so only for a host keeps them few."""
        if not self._drops:
            return
        drops, self._drops = self._drops, {}
        now_s = self.boot.base_s + self.now_s
        high, low = divmod(self.now_s * 1000, 1 << 32)
        header = struct.pack(
            "<BBHBBIH", _RECORD_VERSION, DROPPED_TYPE, _DROP_BYTES, ALARM, 0, low, high
        )
        for tier, (size, from_s, to_s) in sorted(drops.items()):
            ages_s = max(0, now_s - from_s), max(0, now_s - to_s)
            self.add(with_crc(header + struct.pack(_DROP_LAYOUT, tier, size, *ages_s)))
        self._save_drops()

    def _flush(self, queue: TierQueue) -> None:
        """What the flash has no room for, or fails to take, stays in RAM."""
        queue.flush_at_s = self.now_s + _RETRY_S
        may_retry = True
        while queue.buffered:
            while queue.needs_segment and self._is_full():
                if not self._evict(queue.tier):
                    return
            try:
                queue.write(self.boot)
            except OSError as error:
                if not (may_retry and error.errno == ENOSPC and self._evict(queue.tier)):
                    return
                may_retry = False

    def _is_full(self) -> bool:
        return sum(len(queue.starts) for queue in self.queues) >= self._segments_max

    def _evict(self, for_tier: int) -> bool:
        """Free a segment, giving up nothing that matters more than ``for_tier``."""
        if any(queue.free_segment() for queue in self.queues):
            return True
        for queue in reversed(self.queues[for_tier:]):
            if queue.starts and queue.starts[0] < queue.buffer_at:
                self._drop(queue, queue.segment_end(0))
                return queue.free_segment()
        return False

    def _drop(self, queue: TierQueue, end: int) -> None:
        """Give up the queue's entries before ``end``."""
        start = queue.acknowledged
        from_s, to_s = self._written_s(queue, start), self._written_s(queue, end)
        self._count(queue.tier, end - start, from_s, to_s)
        queue.release(end)

    def _written_s(self, queue: TierQueue, position: int) -> int:
        if position < queue.end and queue.read(position, self.entry, self.boot)[0]:
            return self.entry.journal_s
        return self.boot.base_s + self.now_s

    def _latest_s(self, queue: TierQueue) -> int:
        """When the last intact entry was written."""
        for index in range(len(queue.starts) - 1, -1, -1):
            position, latest_s = queue.starts[index], 0
            while position < queue.segment_end(index):
                intact, position = queue.read(position, self.entry, self.boot)
                if intact:
                    latest_s = self.entry.journal_s
            if latest_s:
                return latest_s
        return 0

    def _count(self, tier: int, size: int, from_s: int, to_s: int) -> None:
        before, first_s, last_s = self._drops.get(tier, (0, from_s, to_s))
        size = min(before + size, 0xFFFFFFFF)
        self._drops[tier] = (size, min(from_s, first_s), max(to_s, last_s))
        self._save_drops()

    def _save_drops(self) -> None:
        rows = [struct.pack(_DROP_LAYOUT, tier, *row) for tier, row in self._drops.items()]
        self._drain_fifo()
        try:
            self._storage.replace(_DROPS_FILE, with_crc(bytes([VERSION]) + b"".join(rows)))
        except OSError:
            pass  # the host still hears of it, unless the power fails first


def _new_boot(base_s: int) -> Boot:
    # Random rather than counted, as a counter would start again when the flash is erased.
    return Boot(int.from_bytes(os.urandom(_BOOT_BYTES), "little"), base_s)


def _load_drops(storage: "Storage") -> "dict[int, tuple[int, int, int]]":
    body = check_crc(storage.load(_DROPS_FILE) or b"", _DROPS_FILE) or b""
    drops: dict[int, tuple[int, int, int]] = {}
    for at in range(1, len(body) - _DROP_BYTES + 1, _DROP_BYTES):
        tier, size, from_s, to_s = struct.unpack_from(_DROP_LAYOUT, body, at)
        drops[tier] = (size, from_s, to_s)
    return drops
