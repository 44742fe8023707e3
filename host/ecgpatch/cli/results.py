"""Shows a result, for the commands that make one."""

from pathlib import Path
from typing import TYPE_CHECKING

from rich.table import Table
from rich.text import Text

from ecgpatch.cli.terminal import PRIORITY_STYLES, err, out, plain, print_json
from ecgpatch.text import elapsed

if TYPE_CHECKING:
    from ecgpatch.result import Result

_MOST_ALERTS = 12
"""Of medium and low priority; every high one is shown, and so is one of every kind."""


def present(result: "Result", as_json: bool, report: Path | None) -> None:
    if report is not None:
        from ecgpatch.report.wearer import write_report

        write_report(result, report)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_digest(result)
        if report is not None:
            out.print(f"\nReport: {plain(str(report))}", soft_wrap=True)
        _print_alerts(result)
    if as_json and report is not None:
        err.print(f"Report: {plain(str(report))}", soft_wrap=True)


def _print_digest(result: "Result") -> None:
    from ecgpatch.result.digest import digest

    out.print(plain(result.source.name), style="bold", soft_wrap=True)
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for heading, sentence in digest(result):
        table.add_row(heading, Text(plain(sentence)))
    out.print(table)


def _print_alerts(result: "Result") -> None:
    if not result.alerts:
        out.print("\nNo alerts.")
        return
    kinds = {alert.kind for alert in result.alerts if alert.priority != "high"}
    shown = result.main_alerts(max(_MOST_ALERTS, len(kinds)))
    table = Table.grid(padding=(0, 2))
    for _ in range(3):
        table.add_column(no_wrap=True)
    for alert in shown:
        priority = Text(alert.priority, PRIORITY_STYLES[alert.priority])
        when = elapsed(alert.time_ms / 1000)
        table.add_row(when, priority, alert.kind, Text(plain(alert.message)))
    out.print("\nAlerts, by time from the start", style="bold")
    out.print(table)
    if hidden := len(result.alerts) - len(shown):
        out.print(
            f"and {hidden:,} more, none worse than those of its kind above; --json lists them all"
        )
