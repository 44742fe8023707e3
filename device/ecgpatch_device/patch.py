"""The application: each ``tick`` moves samples to the core, and its records towards the host."""

from array import array

from ecgpatch_device import protocol
from ecgpatch_device.bonds import WINDOW_MS
from ecgpatch_device.journal import Journal
from ecgpatch_device.link import Link
from ecgpatch_device.peripheral import Peripheral
from ecgpatch_device.settings import FILE
from ecgpatch_device.tier_queue import RECORD_MAX_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ecgpatch_device.interfaces import Board
    from ecgpatch_device.settings import Settings

TICK_MS = 64  # half of what the MAX30003's FIFO holds
_CORE_TURN_MS = 16
_SLICE = 200_000  # ECGP_SLICE_DEFAULT
_FS_HZ = 250
_SAMPLE_MS = 4
_BUFFER_SAMPLES = 256
_TICKS_MASK = 0x3FFFFFFF  # boards wrap at 2^30
_BATTERY_EVERY_MS = 60_000
_HOUR_S = 3600
# The link's delay varies, so the clock is corrected only beyond these.
_DRIFT_MS = 1000
_HOUR_DRIFT_S = 2
_UNIX_MAX_MS = 1 << 46  # beyond the year 4000


class Patch:
    def __init__(self, board: "Board", settings: "Settings") -> None:
        self._board = board
        self._settings = settings
        # BLE comes first: it needs memory in one piece, and feeds the ESP32's random numbers.
        self._peripheral = Peripheral(board, settings)
        self._core = board.start_core(settings.core)
        self._samples = array("h", bytes(2 * _BUFFER_SAMPLES))
        self._taken = self._filled = 0
        self._unpushed = 0  # of the samples between those two, how many are this core's
        self._count = 0  # samples since this boot began: the clock of its records
        self._record = bytearray(RECORD_MAX_BYTES)
        self._closing = self._closed = self._finishing = self._started = False
        self._hour_at_s: int | None = None
        self._battery_percent: int | None = None
        self._battery_in_ms = 0
        self._journal = Journal(board.storage, settings.journal_kib * 1024, self._acquire)
        self._link = Link(self._peripheral, self._journal, self)
        self._ticks_ms = board.ticks_ms() & _TICKS_MASK

    @property
    def drained(self) -> bool:
        """Whether the input has been finished and the host has acknowledged everything."""
        return self._finishing and self._closed and not self._journal.backlog_bytes

    def open_pairing(self) -> None:
        """Accept one new host within the next minute."""
        self._peripheral.bonds.window_ms = WINDOW_MS

    def end_input(self) -> None:
        """Take no more samples. Further ticks close the core, and save and send what is left."""
        self._closing = self._finishing = True

    def finish(self) -> None:
        """End the input, and return when every record is in flash."""
        self._journal.flush()  # first, in case it is the core that has failed
        self.end_input()
        while not self._closed:
            self._board.feed_watchdog()
            self._run_core()

    def tick(self) -> int:
        """Do what is due, and return how many milliseconds may pass before the next call."""
        board = self._board
        board.feed_watchdog()
        now_ms = board.ticks_ms() & _TICKS_MASK
        elapsed_ms = (now_ms - self._ticks_ms) & _TICKS_MASK
        self._ticks_ms = now_ms
        self._started = True
        self._acquire()
        busy = self._run_core()
        self._battery_in_ms -= elapsed_ms
        if self._battery_in_ms <= 0:
            self._battery_in_ms = _BATTERY_EVERY_MS
            self._battery_percent = board.battery_percent()
            self._peripheral.set_battery(self._battery_percent)
        self._peripheral.service(elapsed_ms)
        busy |= self._link.service(elapsed_ms)
        if self._journal.maintain() or busy:
            return 0
        return max(0, min(TICK_MS - self._spent_ms(), self._link.wait_ms or TICK_MS))

    def set_hour(self, hour_at_s: int) -> None:
        """Say how many seconds into this boot a clock hour begins."""
        self._hour_at_s = hour_at_s
        self._core.set_clock(hour_at_s)

    def set_clock(self, unix_ms: int, utc_offset_min: int) -> None:
        """Anchor this boot to the host's time."""
        boot = self._journal.boot
        origin_ms = min(max(1, unix_ms - self._count * _SAMPLE_MS), _UNIX_MAX_MS)
        if not boot.origin_ms or abs(origin_ms - boot.origin_ms) > _DRIFT_MS:
            boot.origin_ms = origin_ms
        hour_at_s = -(origin_ms // 1000 + utc_offset_min * 60) % _HOUR_S
        if self._hour_at_s is None or (
            _HOUR_DRIFT_S < (hour_at_s - self._hour_at_s) % _HOUR_S < _HOUR_S - _HOUR_DRIFT_S
        ):
            self.set_hour(hour_at_s)

    def change_core_settings(self, values: "dict[str, int]") -> bool:
        """Save these and start a new boot with them, or return False."""
        settings = self._settings
        if values == settings.core:
            return True
        if not self._board.accepts(values):
            return False
        previous, settings.core = settings.core, values
        self._acquire()
        try:
            self._board.storage.replace(FILE, settings.encode())
        except OSError:
            settings.core = previous
            return False
        self._closing = True
        return True

    def status(self) -> "tuple[int, int, int, int]":
        """The fields of a status message."""
        percent = self._battery_percent
        return (
            self._count * _SAMPLE_MS,
            protocol.BATTERY_UNKNOWN if percent is None else percent,
            0 if self._closing else self._core.heart_rate_bpm(),
            self._journal.backlog_bytes,
        )

    def _spent_ms(self) -> int:
        return ((self._board.ticks_ms() & _TICKS_MASK) - self._ticks_ms) & _TICKS_MASK

    def _acquire(self) -> None:
        """Empty the front end's FIFO. The journal calls this too, before it uses the flash."""
        if not self._started:  # the journal is being recovered
            self._board.feed_watchdog()
            return
        if self._taken == self._filled or self._closed:
            self._taken = self._filled = 0
        count = self._board.front_end.read(self._samples, self._filled)
        if count:
            if self._link.wants_live:
                fresh = memoryview(self._samples)[self._filled : self._filled + count]
                self._link.send_live(self._count * _SAMPLE_MS, bytes(fresh))
            self._filled += count
            self._count += count
            self._journal.now_s = self._count // _FS_HZ
            if not self._closing:
                self._unpushed += count

    def _run_core(self) -> bool:
        """Give the core a turn, and say whether it wants another."""
        if self._closed:
            return self._filled == _BUFFER_SAMPLES
        core, record = self._core, self._record
        while True:
            if self._unpushed:
                taken = core.push(self._samples, self._taken, self._unpushed)
                self._taken += taken
                self._unpushed -= taken
            ended = self._closing and not self._unpushed
            if ended:
                core.finish()
            more = core.step(_SLICE)
            popped = False
            while size := core.pop(record):
                self._journal.add(memoryview(record)[:size])
                popped = True
            if not (more or popped or self._unpushed):
                if ended:
                    self._close()
                return self._closing or self._filled == _BUFFER_SAMPLES
            if popped or self._spent_ms() >= _CORE_TURN_MS:
                return True

    def _close(self) -> None:
        if self._finishing:
            self._closed = True
            self._journal.flush()
            return
        journal = self._journal
        origin_ms = journal.boot.origin_ms
        journal.begin_boot()
        self._core = self._board.start_core(self._settings.core)
        self._unpushed = self._filled - self._taken
        lasted_ms = (self._count - self._unpushed) * _SAMPLE_MS
        self._count = self._unpushed
        self._closing = False
        journal.boot.origin_ms = origin_ms and origin_ms + lasted_ms
        if self._hour_at_s is not None:
            self.set_hour((self._hour_at_s - lasted_ms // 1000) % _HOUR_S)
