"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ecgpatch.errors import InputError

FileArgument = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="WFDB (with or without .hea), EDF, BDF, or a text file."),
]
WearerOption = Annotated[
    str | None, typer.Option("--wearer", metavar="NAME", help="Needed if the store holds several.")
]
SinceOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="From this time, such as 2025-03-05T09:30, or 24h or 7d ago."
    ),
]
UntilOption = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time.")]
AddressOption = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="Where the dashboard listens. Any but loopback needs a secret in ECGPATCH_TOKEN.",
        show_default="127.0.0.1:8750",
    ),
]
AdapterOption = Annotated[
    str | None,
    typer.Option(
        "--adapter",
        metavar="NAME",
        help="On Linux, the Bluetooth adapter to use, such as hci1, or its address.",
        show_default="the one with the device's bond, or with the lowest address",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
DbOption = Annotated[
    Path | None,
    typer.Option("--db", help="The store.", show_default="the one that `monitor` keeps"),
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="OUT.html", help="Write a report to this file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a setting of the core; repeatable."),
]


def core_settings(assignments: list[str] | None) -> dict[str, int]:
    """Parse ``--set``. The core checks the names and ranges."""
    settings = {}
    for assignment in assignments or []:
        name, _, value = assignment.partition("=")
        try:
            settings[name.strip()] = int(value)
        except ValueError:
            raise InputError(f"--set takes NAME=WHOLE_NUMBER, not {assignment!r}") from None
    return settings
