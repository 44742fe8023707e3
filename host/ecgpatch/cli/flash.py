"""``ecgpatch flash``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgpatch.cli.options import SetOption, core_settings
from ecgpatch.cli.terminal import err, out, plain, progress
from ecgpatch.errors import InputError
from ecgpatch.flash import models
from ecgpatch_device import wiring
from ecgpatch_device.settings import Settings

if TYPE_CHECKING:
    from ecgpatch.flash.bundle import Choices

_WIRING = "Wiring"
_GUARDS = "Safeguards"
_BOARD_HELP = f"One of {', '.join(models.MODELS)}."
_CHIP_HELP = f"One of {', '.join(wiring.FRONT_ENDS)}; {wiring.DEFAULT_FRONT_END} at first."
_GAIN_HELP = f"Gain of an analog front end's circuit; {wiring.DEFAULT_GAIN} at first."


def command(
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="PORT", show_default="the only USB serial port"),
    ] = None,
    to: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the files to a folder instead. Needs --board."),
    ] = None,
    board: Annotated[str | None, typer.Option(metavar="NAME", help=_BOARD_HELP)] = None,
    module: Annotated[
        Path | None,
        typer.Option(help="The native module, or a folder of them.", show_default="build/natmod"),
    ] = None,
    name: Annotated[str | None, typer.Option(help="What the patch advertises, to anyone.")] = None,
    set_: SetOption = None,
    defaults: Annotated[
        bool, typer.Option("--defaults", help="Start from the default settings, not the patch's.")
    ] = False,
    allow_unbonded: Annotated[
        bool | None,
        typer.Option(help="Serve anyone, if the board cannot bond.", rich_help_panel=_GUARDS),
    ] = None,
    watchdog: Annotated[
        bool | None,
        typer.Option(help="Restart after a fault; on at first.", rich_help_panel=_GUARDS),
    ] = None,
    front_end: Annotated[
        str | None, typer.Option(metavar="CHIP", help=_CHIP_HELP, rich_help_panel=_WIRING)
    ] = None,
    gain: Annotated[int | None, typer.Option(help=_GAIN_HELP, rich_help_panel=_WIRING)] = None,
    battery: Annotated[
        bool | None,
        typer.Option(help="Whether the battery's divider is wired.", rich_help_panel=_WIRING),
    ] = None,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=PIN", help="Move a wire; repeatable.", rich_help_panel=_WIRING),
    ] = None,
) -> None:
    """Install the firmware on a MicroPython board. Its records, bonds and settings are kept."""
    from ecgpatch.flash.bundle import Choices

    choices = Choices(
        name=name,
        allow_unbonded=allow_unbonded,
        core=core_settings(set_),
        board={"front_end": front_end, "gain": gain, "battery": battery, "watchdog": watchdog},
        pins=dict(map(_pin, pin or [])),
    )
    model = None if board is None else models.named(board)
    if to is None:
        _to_board(port, model, module, choices, defaults)
    elif model is None or port is not None:
        raise InputError(f"--to takes no --port, and needs --board: {', '.join(models.MODELS)}")
    else:
        _to_folder(to, model, module, choices, defaults)


def _pin(assignment: str) -> tuple[str, int | str]:
    role, _, pin = assignment.partition("=")
    if not pin:
        raise InputError(f"--pin takes ROLE=PIN, such as cs=10, not {assignment!r}")
    try:
        return role, int(pin)
    except ValueError:
        return role, pin


def _to_folder(
    folder: Path, model: models.Model, module: Path | None, choices: "Choices", defaults: bool
) -> None:
    from ecgpatch.flash import bundle

    path = folder / bundle.SETTINGS_FILE
    present = path.read_bytes() if path.is_file() and not defaults else None
    settings = bundle.settings_for(model, choices, present)
    files = bundle.build(models.read_module(model.arch, module), settings)
    bundle.write(files, folder)
    out.print(plain(f"Wrote {len(files)} files to {folder}, for {_summary(model, settings)}."))
    out.print(f"Copy them to the board and reset it. {_next_step(model, settings)}")


def _to_board(
    port: str | None,
    wanted: models.Model | None,
    module: Path | None,
    choices: "Choices",
    defaults: bool,
) -> None:
    from ecgpatch.flash import bundle
    from ecgpatch.flash.board import connect, find_port

    port = port or find_port()
    with connect(port) as board:
        model = board.model
        if wanted not in (None, model):
            raise InputError(f"the board on {port} is of another kind: {model.title}")
        present = None if defaults else board.read(bundle.SETTINGS_FILE)
        settings = bundle.settings_for(model, choices, present)
        files = bundle.build(models.read_module(model.arch, module), settings)
        if board.is_fat():
            err.print(
                "The board's file system is FAT, which a power cut can corrupt."
                " docs/hardware.md says how to change it to littlefs."
            )
        with progress("Copying", sum(map(len, files.values()))) as advance:
            moved_to = board.install(files, advance)
    if moved_to:
        out.print(f"The board's own main.py is now {moved_to}.")
    out.print(
        plain(f"Installed and verified {len(files)} files on {port}: {_summary(model, settings)}.")
    )
    out.print(_next_step(model, settings))


def _summary(model: models.Model, settings: Settings) -> str:
    chip = wiring.Wiring(settings.board).front_end.upper()
    return f"{model.title} with {chip} and a journal of {settings.journal_kib} KiB"


def _next_step(model: models.Model, settings: Settings) -> str:
    if model.button:
        return f"To pair, hold {model.button} for 2 s and run `ecgpatch pair`."
    if settings.allow_unbonded:
        return "Anyone nearby can read this patch and change its settings. Run `ecgpatch monitor`."
    return (
        f"The {model.title} cannot bond, so it records but sends nothing. To let anyone nearby"
        " read it, flash again with --allow-unbonded."
    )
