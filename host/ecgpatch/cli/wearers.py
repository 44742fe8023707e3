"""``ecgpatch wearers``"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from ecgpatch.cli.options import DbOption, JsonOption
from ecgpatch.cli.terminal import iso_time, out, plain, print_json
from ecgpatch.errors import InputError

if TYPE_CHECKING:
    from ecgpatch.store import Store, Wearer
    from ecgpatch.store.roster import Member, Roster
    from ecgpatch.store.roster_store import RosterStore

command = typer.Typer()

_Name = Annotated[str, typer.Argument(help="The wearer's name.")]
_Address = Annotated[str, typer.Argument(help="The device, as `scan` shows it.")]
_Strap = Annotated[
    bool | None,
    typer.Option(
        "--strap/--patch", help="What the device is.", show_default="as before, or a patch"
    ),
]
_Zone = Annotated[
    str | None,
    typer.Option(
        "--time-zone", metavar="ZONE", help="Such as Europe/Prague.", show_default="yours"
    ),
]
_At = Annotated[
    str | None,
    typer.Option(
        "--at",
        metavar="TIME",
        help="When it happened, such as 2025-03-05T09:30 or 20m, if no monitor had the device.",
        show_default="now",
    ),
]


@command.callback(invoke_without_command=True)
def _root(context: typer.Context, db: DbOption = None, as_json: JsonOption = False) -> None:
    """List, admit, discharge and reassign wearers, beside a running monitor or without one."""
    context.obj = db
    if context.invoked_subcommand is None:
        list_wearers(context, db, as_json)


@command.command("list")
def list_wearers(context: typer.Context, db: DbOption = None, as_json: JsonOption = False) -> None:
    """Show who wears what. `wearers` alone does the same."""
    from rich.table import Table

    from ecgpatch.alerts.wording import local_time

    with _store(context, db) as store:
        wearers, roster = store.wearers(), store.roster()
    if as_json:
        print_json({"wearers": [_document(wearer, roster) for wearer in wearers]})
        return
    table = Table("Wearer", "Device", "State", "Last heard", box=None)
    table.columns[1].no_wrap = True
    for wearer in wearers:
        state, heard_ms = _state(wearer, roster), wearer.status.heard_ms
        if state == "admitted":
            link = "connected" if wearer.status.connected else "NOT connected"
            state += f", {link}" if wearer.watched else ", but NOT monitored"
        if wearer.id in roster.owed_to():
            state += "; records may still be on the patch"
        heard = "" if heard_ms is None else local_time(heard_ms, ZoneInfo(wearer.time_zone))
        table.add_row(plain(wearer.name), wearer.device, state, heard)
    out.print(table if wearers else "No wearers.")


@command.command()
def admit(
    context: typer.Context,
    name: _Name,
    address: _Address,
    strap: _Strap = None,
    time_zone: _Zone = None,
    at: _At = None,
    db: DbOption = None,
) -> None:
    """Start to watch a wearer, on a device that nobody wears."""
    _give(_store(context, db, create=True), name, address, strap, time_zone, at, taking=False)


@command.command()
def reassign(
    context: typer.Context,
    name: _Name,
    address: _Address,
    strap: _Strap = None,
    time_zone: _Zone = None,
    at: _At = None,
    db: DbOption = None,
) -> None:
    """Give a wearer a device in place of their own. Whoever wore it is discharged."""
    _give(_store(context, db), name, address, strap, time_zone, at, taking=True)


@command.command()
def discharge(context: typer.Context, name: _Name, at: _At = None, db: DbOption = None) -> None:
    """Stop watching a wearer. Their data stays, and what their patch still holds is fetched."""
    with _store(context, db) as store, store.changing_roster() as roster:
        member = roster.named(name)
        zone = member.time_zone if member else "UTC"
        roster.discharge(name, _when(at, store, roster, [member], zone))
    out.print(plain(f"Discharged {name}."))


def _give(
    store: "RosterStore",
    name: str,
    address: str,
    strap: bool | None,
    time_zone: str | None,
    at: str | None,
    *,
    taking: bool,
) -> None:
    from ecgpatch.monitor.settings import parse
    from ecgpatch.store.database import is_claimed

    with store, store.changing_roster() as roster:
        member, holder = roster.named(name), roster.holder(address)
        kind = holder.kind if holder and strap is None else "strap" if strap else "patch"
        entry = {"name": name, "device": address, "kind": kind}
        zone = time_zone or (member.time_zone if member else None)
        settings = parse({"wearers": [entry | {"time_zone": zone}]}, "the command line")
        [own] = settings.wearers
        zone = settings.zone_of(own)
        at_ms = _when(at, store, roster, [member, holder], zone)
        (roster.reassign if taking else roster.admit)(name, address, own.kind, zone, at_ms)
        displaced = holder and holder.present and not roster.members[holder.id].present
    if holder and displaced:
        out.print(plain(f"Discharged {holder.name}."))
    out.print(plain(f"{name} wears {address}."))
    if not is_claimed(store.path):
        out.print("No monitor is running on this store; start one with `ecgpatch monitor`.")


def _store(context: typer.Context, db: Path | None, *, create: bool = False) -> "RosterStore":
    from ecgpatch.store import default_path
    from ecgpatch.store.roster_store import RosterStore

    return RosterStore(db or context.obj or default_path(), create=create)


def _when(
    at: str | None,
    store: "Store",
    roster: "Roster",
    involved: "list[Member | None]",
    time_zone: str,
) -> int:
    """A stored record never changes hands, so a time must come after all of them."""
    from ecgpatch.alerts.wording import local_time
    from ecgpatch.cli.spans import unix_ms

    zone, now_ms = ZoneInfo(time_zone), time.time_ns() // 1_000_000
    at_ms = unix_ms(at, "--at", zone)
    if at_ms is None:
        return now_ms
    if at_ms > now_ms + 1000:
        raise InputError(f"--at {at} is in the future")
    members = {member.id: member for member in involved if member is not None}
    settled_ms = [w.span_ms[1] for w in store.wearers() if w.id in members and w.span_ms]
    settled_ms += [h.from_ms for m in members.values() for h in roster.history(m.device)]
    if at_ms < (latest_ms := max(settled_ms, default=0)):
        raise InputError(
            f"the store already says whose records are whose until {local_time(latest_ms, zone)};"
            " give a later time, or leave --at out"
        )
    return at_ms


def _state(wearer: "Wearer", roster: "Roster") -> str:
    member = roster.members[wearer.id]
    return "admitted" if member.present else member.admission or "unlisted"


def _document(wearer: "Wearer", roster: "Roster") -> dict[str, object]:
    return {
        "name": wearer.name,
        "device": wearer.device,
        "kind": wearer.kind,
        "time_zone": wearer.time_zone,
        "state": _state(wearer, roster),
        "watched": wearer.watched,
        "connected": wearer.status.connected,
        "heard": iso_time(wearer.status.heard_ms),
    }
