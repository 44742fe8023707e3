"""``ecgpatch scan``."""

from typing import Annotated

import typer

from ecgpatch.cli.options import AdapterOption, JsonOption
from ecgpatch.errors import InputError

_LONGEST_S = 3600
_STATES = {
    "bonded": "for paired hosts",
    "pairing": "ready to pair",
    "open": "open to anyone",
    "locked": "cannot bond, so sends nothing",
    "incompatible": "needs another release of ecgpatch",
}
_STRAP = "chest strap, for monitor --strap"


def command(
    seconds: Annotated[float, typer.Option(help="How long to listen.")] = 5,
    json: JsonOption = False,
    adapter: AdapterOption = None,
) -> None:
    """List the patches and chest straps nearby. One that another host has does not show."""
    import asyncio
    from dataclasses import asdict

    from rich.table import Table

    from ecgpatch.cli.terminal import out, plain, print_json
    from ecgpatch.link.discovery import SERVICE_UUIDS, ScanResult, survey
    from ecgpatch.link.radio import Radio

    if not 0 < seconds <= _LONGEST_S:
        raise InputError(f"--seconds must be above 0 and at most {_LONGEST_S}, not {seconds:g}")
    radio = Radio(adapter)
    if json:
        print_json({"devices": [asdict(device) for device in asyncio.run(survey(radio, seconds))]})
        return

    async def look() -> tuple[list[ScanResult], list[str]]:
        return await survey(radio, seconds), await radio.connected(SERVICE_UUIDS)

    heard, connected = asyncio.run(look())
    if heard:
        table = Table("Address", "Name", "Signal", "State", box=None, pad_edge=False)
        table.columns[0].no_wrap = True
        for device in heard:
            state = _STATES[device.access] if device.kind == "patch" else _STRAP
            table.add_row(device.address, plain(device.name), f"{device.rssi_dbm} dBm", state)
        out.print(table)
    elif not connected:
        out.print("Nothing was heard. Check that the patch is on, near, and not being monitored.")
    if connected:
        out.print(f"Already connected to this computer: {', '.join(connected)}")
