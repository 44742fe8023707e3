"""The patch's side of a connection: obeys commands, and sends the journal (docs/protocol.md)."""

import json
import struct

from ecgpatch_device import protocol
from ecgpatch_device.journal import ALARM
from ecgpatch_device.settings import is_core_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ecgpatch_device.interfaces import Commands
    from ecgpatch_device.journal import Journal
    from ecgpatch_device.peripheral import Peripheral
    from ecgpatch_device.tier_queue import Boot, TierQueue

_STATUS_EVERY_MS = 5_000
# A central must say something in this time. A killed host can leave its connection standing.
_HOST_TIMEOUT_MS = 30_000
_BACKOFF_MS = (8, 512)
_FRAMES_PER_TICK = 8
_BURST_BYTES = 4096  # of the backlog, between marks
_WINDOW_MARKS = 2  # unacknowledged, before the backlog waits
_MARKS_MAX = 8
# Each kind of message joins the outbox only up to a level, so an alarm has little ahead of it.
_LIVE_LEVEL = protocol.FRAME_MAX_BYTES + 25 + 556  # the most that the backlog leaves there
_ALARM_LEVEL = _LIVE_LEVEL + 528  # and the longest message of live ECG
_OUTBOX_BYTES = _ALARM_LEVEL + 25 + 556 + 22  # and an anchor, the longest entry and a mark


class Link:
    def __init__(self, peripheral: "Peripheral", journal: "Journal", patch: "Commands") -> None:
        self._peripheral = peripheral
        self._journal = journal
        self._patch = patch
        self._outbox = protocol.Outbox(_OUTBOX_BYTES)
        self._reset()

    def _reset(self) -> None:
        self._open = False
        self.wait_ms = 0
        self._disconnections = self._peripheral.disconnections
        self._outbox.reset()
        self._inbox = protocol.Inbox()
        self._failed = self._live = False
        self._idle_ms = self._backoff_ms = self._status_in_ms = self._unmarked_bytes = 0
        self._welcomed: Boot | None = None
        self._anchored = (0, 0)
        self._refused = b""
        self._mark = 0
        self._marks: list[tuple[int, list[int]]] = []
        for queue in self._journal.queues:
            queue.sent = queue.acknowledged

    def service(self, elapsed_ms: int) -> bool:
        """Do a bounded piece of work, and say whether more could be done at once."""
        peripheral = self._peripheral
        if self._disconnections != peripheral.disconnections:
            self._reset()
        elif peripheral.connection is not None:
            self._idle_ms += elapsed_ms
        if peripheral.connection is None:
            return False
        if peripheral.frames:
            self._receive()
        if self._failed or self._idle_ms > _HOST_TIMEOUT_MS:
            self._open = False
            peripheral.disconnect()
        if not self._open:
            return False
        self._status_in_ms -= elapsed_ms
        self.wait_ms = max(0, self.wait_ms - elapsed_ms)
        self._journal.report_drops()
        return not self.wait_ms and self._send()

    @property
    def wants_live(self) -> bool:
        """Whether live ECG has been asked for, and the link is keeping up."""
        welcomed = self._welcomed is self._journal.boot
        return self._live and welcomed and self._outbox.pending <= _LIVE_LEVEL

    def send_live(self, time_ms: int, samples: bytes) -> None:
        self._outbox.put(protocol.LIVE, struct.pack(protocol.LIVE_LAYOUT, time_ms), samples)

    def _receive(self) -> None:
        frames = self._peripheral.frames
        try:
            while frames and not self._failed:
                for kind, payload in self._inbox.feed(frames.pop(0)):
                    self._idle_ms = 0
                    self._run_command(kind, payload)
        except (protocol.FrameError, IndexError):  # the latter if a disconnection took the frames
            self._failed = True

    def _run_command(self, kind: int, payload: bytes) -> None:
        if kind == protocol.CLOCK:
            self._patch.set_clock(*_unpack(protocol.CLOCK_LAYOUT, payload))
            self._open = True
        elif kind == protocol.ACK:
            self._acknowledge(*_unpack(protocol.ACK_LAYOUT, payload))
        elif kind == protocol.SET_LIVE:
            self._live = _unpack(protocol.SET_LIVE_LAYOUT, payload) != (0,)
        elif kind != protocol.SETTINGS or not self._change_settings(payload):
            self._refused = bytes([kind])

    def _change_settings(self, payload: bytes) -> bool:
        try:
            values = json.loads(payload)
        except (ValueError, RuntimeError):  # the latter if it is nested too deeply
            return False
        return is_core_settings(values) and self._patch.change_core_settings(values)

    def _acknowledge(self, mark: int) -> None:
        for index, (number, positions) in enumerate(self._marks):
            if number == mark:
                for queue, position in zip(self._journal.queues, positions):
                    queue.release(position)
                del self._marks[: index + 1]
                return

    def _send(self) -> bool:
        outbox, peripheral = self._outbox, self._peripheral
        for _ in range(_FRAMES_PER_TICK):
            while outbox.pending <= _ALARM_LEVEL and self._queue_next():
                pass
            if not outbox.pending or self._disconnections != peripheral.disconnections:
                return False
            frame = outbox.frame(peripheral.frame_bytes)
            if not peripheral.notify(frame):
                shortest_ms, longest_ms = _BACKOFF_MS
                self._backoff_ms = min(max(2 * self._backoff_ms, shortest_ms), longest_ms)
                self.wait_ms = self._backoff_ms
                return False
            outbox.sent(frame)
            self._backoff_ms = 0
        return True

    def _queue_next(self) -> bool:
        """Queue the most urgent message that is due, if there is one."""
        journal = self._journal
        alarms = journal.queues[ALARM]
        if self._welcomed is not journal.boot:
            self._queue_welcome(journal.boot)
        elif journal.peek(alarms):
            self._queue_entry(alarms)
            if self._unmarked_bytes >= _BURST_BYTES or not journal.peek(alarms):
                self._queue_mark()
        elif self._refused:
            self._outbox.put(protocol.REFUSAL, self._refused)
            self._refused = b""
        elif self._status_in_ms <= 0:
            self._status_in_ms = _STATUS_EVERY_MS
            status = struct.pack(protocol.STATUS_LAYOUT, *self._patch.status())
            self._outbox.put(protocol.STATUS, status)
        elif self._outbox.pending < self._peripheral.frame_bytes:
            return len(self._marks) < _WINDOW_MARKS and self._queue_backlog()
        else:
            return False
        return True

    def _queue_backlog(self) -> bool:
        if self._unmarked_bytes < _BURST_BYTES:
            for queue in self._journal.queues:
                if queue.sent < queue.end and self._journal.peek(queue):
                    self._queue_entry(queue)
                    return True
        # A mark is also due if only damaged entries were passed, so that they are freed.
        if not self._unmarked_bytes and (
            self._marks or all(queue.sent == queue.acknowledged for queue in self._journal.queues)
        ):
            return False
        self._queue_mark()
        return True

    def _queue_welcome(self, boot: "Boot") -> None:
        self._welcomed = boot
        peripheral = self._peripheral
        head = struct.pack(protocol.WELCOME_LAYOUT, boot.number, boot.origin_ms, peripheral.device)
        self._outbox.put(protocol.WELCOME, head, peripheral.name)

    def _queue_entry(self, queue: "TierQueue") -> None:
        entry, running = self._journal.entry, self._journal.boot
        boot = running if entry.boot.number == running.number else entry.boot
        if self._anchored != (boot.number, boot.origin_ms):
            self._anchored = (boot.number, boot.origin_ms)
            # With no origin of its own, this is the latest that the boot can have begun.
            origin_ms = boot.origin_ms or running.origin_ms - (running.base_s - boot.base_s) * 1000
            anchor = (boot.number, max(0, origin_ms), int(boot.origin_ms != 0))
            self._outbox.put(protocol.ANCHOR, struct.pack(protocol.ANCHOR_LAYOUT, *anchor))
        head = struct.pack(protocol.ENTRY_LAYOUT, entry.seq)
        self._outbox.put(protocol.ENTRY, head, entry.record)
        queue.sent += entry.size
        self._unmarked_bytes += entry.size

    def _queue_mark(self) -> None:
        boot, seq = self._journal.frontier()
        self._mark = (self._mark + 1) & 0xFFFF
        self._unmarked_bytes = 0
        if len(self._marks) == _MARKS_MAX:
            self._marks.pop(0)  # any later one frees what it would have
        self._marks.append((self._mark, [queue.sent for queue in self._journal.queues]))
        self._outbox.put(protocol.MARK, struct.pack(protocol.MARK_LAYOUT, self._mark, boot, seq))


def _unpack(layout: str, payload: bytes) -> "tuple[int, ...]":
    if len(payload) != struct.calcsize(layout):
        raise protocol.FrameError("a command has the wrong length")
    return struct.unpack(layout, payload)
