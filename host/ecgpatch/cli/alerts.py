"""``ecgpatch alerts``"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import tzinfo
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer
from rich.text import Text

from ecgpatch.cli.options import DbOption, JsonOption
from ecgpatch.cli.terminal import PRIORITY_STYLES, iso_time, out, plain, print_json
from ecgpatch.text import counted

if TYPE_CHECKING:
    from ecgpatch.store import Store, StoredAlert

_SHOWN = 20


def command(
    db: DbOption = None,
    wearer: Annotated[str | None, typer.Option(help="Only this wearer's.", metavar="NAME")] = None,
    only_open: Annotated[bool, typer.Option("--open", help="Leave out cleared alerts.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help=f"Show cleared alerts beyond the worst {_SHOWN}.")
    ] = False,
    acknowledge: Annotated[
        list[int] | None,
        typer.Option("--acknowledge", "-a", metavar="ID", help="Acknowledge an alert; repeatable."),
    ] = None,
    as_json: JsonOption = False,
    silence: Annotated[
        list[int] | None,
        typer.Option(
            metavar="ID", help="Pause an alert's messages, unless it worsens; repeatable."
        ),
    ] = None,
    minutes: Annotated[float, typer.Option(help="How long a silence lasts; 0 ends one.")] = 5,
    by: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Who is answering.", show_default="your login name"),
    ] = None,
) -> None:
    """List the alerts in a store, newest last, or acknowledge or silence some."""
    from ecgpatch.store import Store, default_path

    with Store(db or default_path()) as store:
        zones = {each.id: ZoneInfo(each.time_zone) for each in store.wearers()}
        if acknowledge or silence:
            alerts = _answer(store, acknowledge or [], silence or [], minutes, by)
        else:
            wearer_id = None if wearer is None else store.wearer(wearer).id
            alerts = store.alerts(wearer_id, only_open=only_open)[::-1]
        if as_json:
            print_json({"alerts": [_document(store, alert) for alert in alerts]})
        else:
            _show(
                store,
                alerts,
                zones,
                len(alerts) if everything or acknowledge or silence else _SHOWN,
            )


def _answer(
    store: "Store", acknowledge: list[int], silence: list[int], minutes: float, by: str | None
) -> list["StoredAlert"]:
    """Bad input answers none of them."""
    from ecgpatch.store.model import Response

    known = {alert_id: store.alert(alert_id) for alert_id in (*acknowledge, *silence)}
    for alert_id in silence:
        Response.to(known[alert_id], 0, "", minutes)
    for alert_id in acknowledge:
        known[alert_id] = store.acknowledge(alert_id, by=by)
    for alert_id in silence:
        known[alert_id] = store.silence(alert_id, minutes, by=by)
    return list(known.values())


def _seconds(ms: int | None) -> float | None:
    return None if ms is None else ms / 1000


def _document(store: "Store", alert: "StoredAlert") -> dict[str, object]:
    return {
        "id": alert.id,
        "wearer": alert.wearer,
        "kind": alert.kind,
        "priority": alert.priority,
        "category": alert.category,
        "state": alert.state,
        "count": alert.count,
        "message": alert.message,
        "evidence": alert.evidence,
        "onset": iso_time(alert.onset_ms),
        "time": iso_time(alert.time_ms),
        "raised": iso_time(alert.raised_ms),
        "acknowledged": iso_time(alert.acknowledged_ms),
        "acknowledged_by": alert.acknowledged_by,
        "silenced_until": iso_time(alert.silenced_until_ms),
        "silenced_by": alert.silenced_by,
        "responses": [
            {"time": iso_time(each.time_ms), "by": each.by, "silence_s": _seconds(each.silence_ms)}
            for each in store.responses(alert.id)
        ],
        "cleared": iso_time(alert.cleared_ms),
        "deliveries": [asdict(delivery) for delivery in alert.deliveries],
    }


def _show(
    store: "Store", alerts: Sequence["StoredAlert"], zones: Mapping[int, tzinfo], most_cleared: int
) -> None:
    from ecgpatch.alerts import wording

    cleared = [alert for alert in reversed(alerts) if not alert.open]
    hidden = {a.id for a in cleared} - {a.id for a in store.worst_alerts(cleared, most_cleared)}
    if hidden:
        out.print(
            f"{counted(len(hidden), 'lesser cleared alert')} left out; see --all.", style="dim"
        )
    for alert in alerts:
        if alert.id in hidden:
            continue
        zone = zones.get(alert.wearer_id or 0)
        when = wording.local_time(alert.time_ms, zone)
        title = (wording.title(alert), PRIORITY_STYLES[alert.priority] if alert.open else "")
        out.print(
            Text.assemble(f"{alert.id:>4}  {when}  ", title, f"  [{alert.state}]"), soft_wrap=True
        )
        for line in wording.details(alert, store.worst_occurrence(alert), zone):
            out.print(f"      {plain(line)}", soft_wrap=True)
    waiting = sum(alert.open and alert.acknowledged_ms is None for alert in alerts)
    if waiting:
        out.print(f"{waiting} to acknowledge, with --acknowledge ID.")
    elif not alerts:
        out.print("No alerts.")
