"""``ecgpatch alerts``"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, tzinfo
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer
from rich.text import Text

from ecgpatch.cli.options import DbOption, JsonOption
from ecgpatch.cli.terminal import PRIORITY_STYLES, out, plain, print_json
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
) -> None:
    """List the alerts in a store, newest last, or acknowledge some."""
    from ecgpatch.store import Store, default_path

    with Store(db or default_path()) as store:
        zones = {each.id: ZoneInfo(each.time_zone) for each in store.wearers()}
        if acknowledge:
            known = [store.alert(alert_id) for alert_id in acknowledge]  # all, or none
            alerts = [store.acknowledge(alert.id) for alert in known]
        else:
            wearer_id = None if wearer is None else store.wearer(wearer).id
            alerts = store.alerts(wearer_id, only_open=only_open)[::-1]
        if as_json:
            print_json({"alerts": [_document(alert) for alert in alerts]})
        else:
            _show(store, alerts, zones, len(alerts) if everything or acknowledge else _SHOWN)


def _document(alert: "StoredAlert") -> dict[str, object]:
    def moment(time_ms: int | None) -> str | None:
        if time_ms is None:
            return None
        return datetime.fromtimestamp(time_ms / 1000, UTC).isoformat(timespec="milliseconds")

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
        "onset": moment(alert.onset_ms),
        "time": moment(alert.time_ms),
        "raised": moment(alert.raised_ms),
        "acknowledged": moment(alert.acknowledged_ms),
        "cleared": moment(alert.cleared_ms),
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
        when = wording.local_time(alert.time_ms, zones.get(alert.wearer_id or 0))
        title = (wording.title(alert), PRIORITY_STYLES[alert.priority] if alert.open else "")
        out.print(
            Text.assemble(f"{alert.id:>4}  {when}  ", title, f"  [{alert.state}]"), soft_wrap=True
        )
        for line in wording.details(alert, store.worst_occurrence(alert)):
            out.print(f"      {plain(line)}", soft_wrap=True)
    waiting = sum(alert.open and alert.acknowledged_ms is None for alert in alerts)
    if waiting:
        out.print(f"{waiting} to acknowledge, with --acknowledge ID.")
    elif not alerts:
        out.print("No alerts.")
