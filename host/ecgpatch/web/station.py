"""What the dashboard needs of a monitor that runs in the same process."""

from typing import Protocol

from ecgpatch.store.model import StoredAlert, Wearer


class Station(Protocol):
    """A monitor's memory. Every method is called in the event loop, and does no I/O."""

    def wearers(self) -> list[Wearer]:
        """Return those who are watched, with their current status. The store may lack them."""

    def silent_s(self, wearer_id: int, /) -> float:
        """Return the seconds since a wearer's device was last heard, on a steady clock."""

    def alerts(self) -> list[StoredAlert]:
        """Return latest occurrences, open or not, which replace the store's of the same id."""

    def acknowledge(self, alert: StoredAlert, by: str, /) -> StoredAlert:
        """Acknowledge an alert from memory or from the store, and return it as it now is."""

    def silence(self, alert: StoredAlert, minutes: float, by: str, /) -> StoredAlert:
        """Silence an alert, or with 0 minutes end its silence. Too long is an ``InputError``."""
