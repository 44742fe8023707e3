"""``ecgpatch pair``."""

from typing import Annotated

import typer

from ecgpatch.cli.options import AdapterOption


def command(
    address: Annotated[
        str | None,
        typer.Argument(help="As `scan` shows it.", show_default="the patch that is ready to pair"),
    ] = None,
    adapter: AdapterOption = None,
) -> None:
    """Bond with a patch, within a minute of holding its button for 2 s."""
    import asyncio

    from ecgpatch.cli.terminal import out, plain
    from ecgpatch.link.discovery import Access, pair
    from ecgpatch.link.radio import Radio

    patch = asyncio.run(pair(Radio(adapter), address))
    who = plain(f"{patch.name} ({patch.address})")
    if patch.access is Access.OPEN:
        out.print(f"{who} cannot bond and needs no pairing: anyone nearby can read it.")
    else:
        out.print(f"Paired with {who}.")
    out.print(f"To watch it: ecgpatch monitor {patch.address}")
