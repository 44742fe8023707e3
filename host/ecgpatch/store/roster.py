"""Who is watched, and who wore each device when (docs/wearers.md). It does no I/O."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

from ecgpatch.errors import InputError
from ecgpatch.store.model import DeviceKind

Admission = Literal["admitted", "discharged", "nobody", "simulated"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Member:
    """A wearer, without the state of their data."""

    id: int
    name: str
    device: str
    kind: DeviceKind
    time_zone: str
    admission: Admission | None = None
    """What a command last decided, or None if the settings decide.

    "nobody" marks the stand-in who owns what a device records between two wearers.
    """
    listed_device: str | None = None
    """The address that the last monitor's settings gave, if they named this wearer."""
    heard_ms: int | None = None
    battery_percent: int | None = None

    @property
    def present(self) -> bool:
        """Whether a monitor is to watch this wearer."""
        return self.admission == "admitted" or (self.admission is None and bool(self.listed_device))


@dataclass(frozen=True, slots=True)
class Handover:
    """From this time a device's records are this wearer's. The first also covers all before."""

    id: int
    device: str
    """In upper case."""
    from_ms: int
    wearer_id: int
    collecting: bool = False
    """Nobody wears the patch, but it may still hold records of the wearer before."""
    boot_number: int | None = None
    """The boot that was running, once a monitor has worked that out."""
    boot_from_ms: int | None = None
    """The time on that boot's clock, which no step of the host's clock can move."""


class Roster:
    def __init__(
        self, members: Iterable[Member], handovers: Iterable[Handover], last_id: int
    ) -> None:
        self.members = {member.id: member for member in members}
        self.handovers = list(handovers)
        """Oldest first."""
        self._ids = count(last_id + 1)

    def named(self, name: str) -> Member | None:
        return next((member for member in self.members.values() if member.name == name), None)

    def history(self, device: str) -> list[Handover]:
        return [handover for handover in self.handovers if handover.device == device.upper()]

    def holder(self, device: str) -> Member | None:
        """Whoever has the device, or had it last. A store of the first release has no handovers."""
        if history := self.history(device):
            return self.members[history[-1].wearer_id]
        users = [
            member
            for member in self.members.values()
            if member.device.upper() == device.upper() and member.admission != "simulated"
            if member.heard_ms is not None or member.present
        ]
        return max(users, key=lambda member: (member.present, member.heard_ms or 0), default=None)

    def owed_to(self) -> set[int]:
        """The wearers whose records may still be on a patch that they have given back."""
        collecting = {handover.device for handover in self.handovers if handover.collecting}
        return {self.history(device)[-2].wearer_id for device in collecting}

    def follow_settings(
        self, listed: Collection[tuple[str, str, DeviceKind, str]], now_ms: int
    ) -> list[Member]:
        """Take each name, device, kind and zone. Returns those that a command has overruled.

        A command's decision stands until the wearer's entry changes, so a restart undoes none.
        """
        overruled = []
        for name, device, kind, time_zone in listed:
            member = self.named(name)
            if member is None or member.admission is None or member.listed_device != device.upper():
                self._give(name, device, kind, time_zone, now_ms, None)
            else:
                overruled.append(member.id)
        devices = {name: device.upper() for name, device, _, _ in listed}
        for member in list(self.members.values()):
            self._keep(replace(member, listed_device=devices.get(member.name)))
        return [
            member
            for member in (self.members[wearer_id] for wearer_id in overruled)
            if not member.present or member.device.upper() != member.listed_device
        ]

    def add_simulated(self, name: str, device: str, kind: DeviceKind, time_zone: str) -> Member:
        """Every simulation uses the same addresses, so its devices get no history."""
        earlier = self.named(name)
        if earlier and (earlier.admission == "admitted" or self._has_history(earlier)):
            raise InputError(f"{name!r} is a real wearer in this store; simulate with another")
        member = self._member(name, device, kind, time_zone)
        return self._keep(replace(member, admission="simulated"))

    def admit(self, name: str, device: str, kind: DeviceKind, time_zone: str, at_ms: int) -> None:
        member, holder = self.named(name), self.holder(device)
        if member and member.present and member.device.upper() != device.upper():
            raise InputError(
                f"{name!r} already wears {member.device}; to change that, use `wearers reassign`"
            )
        worn = holder and holder.present and holder.device.upper() == device.upper()
        if holder and worn and holder is not member:
            raise InputError(
                f"{device} is worn by {holder.name!r}; discharge them, or use `wearers reassign`"
            )
        self.reassign(name, device, kind, time_zone, at_ms)

    def reassign(
        self, name: str, device: str, kind: DeviceKind, time_zone: str, at_ms: int
    ) -> None:
        """Give a device to a wearer. Its last wearer is discharged, and their last device freed."""
        member, holder = self.named(name), self.holder(device)
        if member and member.admission in ("nobody", "simulated"):
            raise InputError(f"{name!r} is not a person; choose another name")
        if member and member.present and member.device.upper() != device.upper():
            self._release(member, at_ms)
        if holder and holder.admission is None and holder.device.upper() == device.upper():
            self._keep(replace(holder, admission="discharged"))
        self._give(name, device, kind, time_zone, at_ms, "admitted")

    def discharge(self, name: str, at_ms: int) -> None:
        member = self.named(name)
        if member is None or not member.present:
            names = ", ".join(repr(each.name) for each in self.members.values() if each.present)
            raise InputError(f"{name!r} is not admitted; {names or 'nobody'} is")
        self._release(member, at_ms)
        self._keep(replace(member, admission="discharged"))

    def disown(self, wearer_id: int) -> None:
        """Before a wearer is deleted, so that what a patch still holds goes to no other person."""
        for index, handover in enumerate(self.handovers):
            if handover.wearer_id == wearer_id:
                nobody = self._nobody(handover.device, self.members[wearer_id])
                self.handovers[index] = replace(handover, wearer_id=nobody.id)

    def _has_history(self, member: Member) -> bool:
        return any(handover.wearer_id == member.id for handover in self.handovers)

    def _give(
        self,
        name: str,
        device: str,
        kind: DeviceKind,
        time_zone: str,
        at_ms: int,
        admission: Admission | None,
    ) -> None:
        holder = self.holder(device)
        if holder and holder.admission == "admitted" and holder.device.upper() == device.upper():
            self._keep(replace(holder, admission="discharged"))
        member = self._member(name, device, kind, time_zone)
        self._hand_over(device, holder, self._keep(replace(member, admission=admission)), at_ms)

    def _release(self, member: Member, at_ms: int) -> None:
        self._hand_over(member.device, member, self._nobody(member.device, member), at_ms)

    def _nobody(self, device: str, like: Member) -> Member:
        member = self._member(f"Nobody ({device.upper()})", device, like.kind, like.time_zone)
        return self._keep(replace(member, admission="nobody"))

    def _hand_over(self, device: str, giver: Member | None, taker: Member, at_ms: int) -> None:
        device = device.upper()
        if giver and not self.history(device):
            self._append(device, 0, giver)
        if giver is None or giver.id != taker.id:
            self._append(device, at_ms if giver else 0, taker)

    def _append(self, device: str, from_ms: int, member: Member) -> None:
        number = self.handovers[-1].id + 1 if self.handovers else 1
        collecting = member.admission == "nobody" and member.kind == "patch"
        self.handovers = [
            replace(each, collecting=False) if each.device == device else each
            for each in self.handovers
        ]
        self.handovers.append(Handover(number, device, from_ms, member.id, collecting))

    def _member(self, name: str, device: str, kind: DeviceKind, time_zone: str) -> Member:
        if member := self.named(name):
            return replace(member, device=device, kind=kind, time_zone=time_zone)
        return Member(id=next(self._ids), name=name, device=device, kind=kind, time_zone=time_zone)

    def _keep(self, member: Member) -> Member:
        self.members[member.id] = member
        return member
