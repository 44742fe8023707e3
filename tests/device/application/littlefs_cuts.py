"""Runs under MicroPython: restarts from the middle of each program and erase of littlefs."""

import struct

from ecgpatch_device.journal import Journal
from ecgpatch_device.tier_queue import with_crc
from tools.link.littlefs import Chip

TIERS = (1, 3, 0, 2, 3)
PAYLOAD_BYTES = (12, 90, 502, 502)
BLOCKS = 16
added = []
cuts = []


class WatchedChip(Chip):
    def change(self, block, offset, data):
        """Keeps the flash as a power cut would leave it, and what had been committed to it."""
        if added:
            blocks = [bytearray(contents) for contents in self.blocks]
            blocks[block][offset : offset + len(data) // 2] = data[: len(data) // 2]
            owed = {one for queue, at, one in added if queue.acknowledged <= at < queue.buffer_at}
            cuts.append((blocks, owed))
        super().change(block, offset, data)


def open_journal(chip):
    return Journal(chip.mount(), 4 * 4096, lambda: None)


def record(tier, time_ms):
    size = PAYLOAD_BYTES[tier]
    return with_crc(struct.pack("<BBHBBIH", 1, 99, size, tier, 0, time_ms, 0) + bytes(size))


def read_all(journal):
    found = set()
    for queue in journal.queues:
        while journal.peek(queue):
            found.add(bytes(journal.entry.record))
            queue.sent += journal.entry.size
    return found


watched = WatchedChip(BLOCKS)
journal = open_journal(watched)
for step in range(60):
    queue = journal.queues[TIERS[step % len(TIERS)]]
    added.append((queue, queue.end, record(queue.tier, step)))
    journal.now_s += 10
    journal.add(added[-1][2])
    journal.maintain()
assert "dropped" in watched.mount().names()

made = {one for _, _, one in added}
chip = Chip(BLOCKS)
for number, (blocks, owed) in enumerate(cuts):
    chip.blocks = blocks
    journal = open_journal(chip)
    assert owed <= read_all(journal) <= made, number
    journal.add(record(0, 1000))
    assert record(0, 1000) in read_all(open_journal(chip)), number
print(len(cuts))
