"""``ecgpatch monitor``"""

from pathlib import Path
from typing import Annotated

import typer

from ecgpatch.cli.options import AdapterOption, AddressOption, DbOption

_MOST_SIMULATED = 200


def command(
    patches: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=]ADDRESS",
            help="Patches to watch, besides those in the settings.",
            show_default=False,
        ),
    ] = None,
    straps: Annotated[
        list[str] | None,
        typer.Option("--strap", metavar="[NAME=]ADDRESS", help="A chest strap; repeatable."),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(
            "--settings",
            metavar="FILE.toml",
            help="Wearers, notifiers and limits.",
            show_default="settings.toml in your configuration folder",
        ),
    ] = None,
    db: DbOption = None,
    web: Annotated[bool, typer.Option("--web", help="Serve the dashboard too.")] = False,
    address: AddressOption = None,
    simulate: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=_MOST_SIMULATED,
            help="Watch N simulated wearers instead, in a temporary store unless --db is given.",
        ),
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="With --simulate, really send to the notifiers.")
    ] = False,
    test_notifiers: Annotated[
        bool, typer.Option("--test-notifiers", help="Send each notifier a test, and stop.")
    ] = False,
    adapter: AdapterOption = None,
) -> None:
    """Watch patches and chest straps, store their records and raise alerts, until stopped."""
    from ecgpatch.cli.monitoring import monitor_devices, monitor_simulated, read_settings
    from ecgpatch.errors import InputError

    if simulate is not None and (patches or straps):
        raise InputError("--simulate watches no real devices; leave it or their addresses out")
    chosen = read_settings(settings, patches or [], straps or [])
    if test_notifiers:
        from ecgpatch.cli.notifier_trial import try_notifiers

        raise typer.Exit(0 if try_notifiers(chosen) else 1)
    chosen = chosen.model_copy(update={"adapter": adapter or chosen.adapter})
    web = web or address is not None
    if simulate is None:
        monitor_devices(chosen, db, web=web, address=address)
    else:
        monitor_simulated(chosen, simulate, db, web=web, address=address, notify=notify)
