"""Records and flash for tests of the journal."""

import errno

from ecgpatch.records import RawRecord, Tier, decode
from ecgpatch.sim.flash import Flash
from ecgpatch_device.journal import DROPPED_TYPE, Journal

KIB = 1024
_PAYLOAD_BYTES = {Tier.ALARM: 12, Tier.SUMMARY: 90, Tier.EVIDENCE: 502, Tier.STRIP: 502}


def record(tier, time_ms):
    payload = (time_ms.to_bytes(5) * 101)[: _PAYLOAD_BYTES[tier]]
    return RawRecord(99, Tier(tier), time_ms, payload).pack()


def open_journal(storage, kib=64):
    return Journal(storage, kib * KIB, lambda: None)


def read_all(journal):
    """Every unsent entry as (boot, seq, record), in the order of sending."""
    entries = []
    for queue in journal.queues:
        while journal.peek(queue):
            entry = journal.entry
            entries.append((entry.boot.number, entry.seq, bytes(entry.record)))
            queue.sent += entry.size
    return entries


def acknowledge(journal):
    for queue in journal.queues:
        queue.release(queue.sent)
    while journal.maintain():
        pass


def drops(entries):
    return [decode(data) for _, _, data in entries if data[1] == DROPPED_TYPE]


class PowerCut(BaseException):
    pass


class CutFlash(Flash):
    """Loses power in change number ``at``, when ``share`` of an append has been written."""

    def __init__(self, at=-1, share=0.0, filler=None):
        super().__init__()
        self.changes = 0
        self.at, self.share, self.filler = at, share, filler

    def append(self, name, data):
        if self._is_cut():
            size = round(len(data) * self.share)
            rest = self.filler * (len(data) - size) if self.filler else b""
            super().append(name, bytes(data[:size]) + rest)
            raise PowerCut
        super().append(name, data)

    def remove(self, name):
        self._atomic(super().remove, name)

    def replace(self, name, data):
        self._atomic(super().replace, name, data)

    def _atomic(self, change, *arguments):
        cut = self._is_cut()
        if not cut or self.share > 0.5:
            change(*arguments)
        if cut:
            raise PowerCut

    def _is_cut(self):
        self.changes += 1
        return self.changes - 1 == self.at


class SmallFlash(Flash):
    """Has room for ``files_max`` files, or fails every write with ``error``."""

    def __init__(self, files_max=1000):
        super().__init__()
        self.files_max = files_max
        self.error = None

    def _write(self, name, kept, data):
        if self.error:
            raise OSError(self.error, "broken")
        if name not in self.files and len(self.files) >= self.files_max:
            raise OSError(errno.ENOSPC, "full")
        super()._write(name, kept, data)
