"""What a connection to a patch delivers, and how it can fail."""

from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Protocol

from ecgpatch.arrays import Samples
from ecgpatch.errors import EcgpatchError


class LinkError(EcgpatchError):
    """A connection could not be made or has ended. Another attempt may work."""


class ProtocolError(LinkError):
    """A frame was lost or damaged, or is of an unknown version."""


class NotPairedError(LinkError):
    """The patch does not trust this computer."""


class DroppedError(LinkError):
    """The device was reached, but each link ended before it could be used."""

    def __init__(self, address: str, drops: int) -> None:
        super().__init__(
            f"the link to {address} ends as soon as it is made; bring the device nearer, or if the"
            " system's Bluetooth settings list it as paired, remove it there"
        )
        self.drops = drops


class InUseError(LinkError):
    def __init__(self, address: str) -> None:
        super().__init__(f"{address} is in use by another ecgpatch on this computer")


class RadioError(LinkError):
    """This computer has no usable Bluetooth."""


@dataclass(frozen=True, slots=True)
class Anchor:
    """The host's time at a boot's time zero: a record was made at ``unix_ms + time_ms``."""

    boot: int
    unix_ms: int
    exact: bool
    """False if the boot never met a host: it began then or earlier, by the time spent off."""


@dataclass(frozen=True, slots=True)
class Identity:
    device: str
    """Twelve hex digits, the same on every host and after every reset."""
    name: str
    anchor: Anchor
    """Of the boot that is running. Boots are random 48-bit numbers, so they have no order."""


@dataclass(frozen=True, slots=True)
class Entry:
    """A record, undecoded. It may be delivered again, with the same boot and sequence number."""

    boot: int
    seq: int
    record: bytes


@dataclass(frozen=True, slots=True)
class Frontier:
    """Every entry of ``boot`` below ``seq`` has been delivered, or never will be.

    It passes through boots from the oldest. One that it has left is complete, and so is every
    other boot of the device once it is in the running one. A new connection may start further
    back, which takes back nothing.
    """

    boot: int
    seq: int


@dataclass(frozen=True, slots=True)
class Batch:
    """Entries in the order of arrival, perhaps none, and the frontier once they are counted."""

    device: str
    entries: tuple[Entry, ...]
    anchors: tuple[Anchor, ...]
    """One for each boot in ``entries``."""
    frontier: Frontier


@dataclass(frozen=True, slots=True)
class Status:
    time_ms: int
    """Now, on the clock of the running boot's records."""
    battery_percent: int | None
    heart_rate_bpm: int | None
    backlog_bytes: int


@dataclass(frozen=True, slots=True, eq=False)
class LiveEcg:
    """Unfiltered samples at 250 Hz, with the core's markers. They are never sent again."""

    time_ms: int
    samples_uv: Samples


class Sink(Protocol):
    """Is called in the order of arrival. An exception ends the connection and passes on."""

    def connected(self, identity: Identity, /) -> None:
        """Comes first, and again when new settings have started a new boot."""

    def commit(self, batch: Batch, /) -> Awaitable[object]:
        """Take a batch. The result completes when it is durable, and the patch may free it.

        Until then the backlog waits but alarms keep coming. It is cancelled if the link ends.
        """
        ...

    def status(self, status: Status, /) -> None: ...
    def live(self, ecg: LiveEcg, /) -> None: ...
    def refused(self, message: str, /) -> None:
        """The patch did not take the settings. The connection goes on, so that alarms do."""
