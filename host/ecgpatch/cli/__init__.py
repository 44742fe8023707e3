"""The ``ecgpatch`` command. Each module here with a ``command`` is one subcommand."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from ecgpatch.errors import EcgpatchError
from ecgpatch.text import plain

_COMMANDS = {
    "Recordings": ["demo", "analyze", "simulate", "evaluate", "cohort"],
    "Patches and chest straps": ["flash", "scan", "pair", "monitor", "wearers"],
    "The store": ["alerts", "serve", "report", "export", "delete"],
}
_BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _panel, _names in _COMMANDS.items():
    for _name in _names:
        _module = import_module(f"ecgpatch.cli.{_name}")
        if isinstance(_module.command, typer.Typer):
            app.add_typer(_module.command, name=_name, rich_help_panel=_panel)
        else:
            app.command(_name, rich_help_panel=_panel)(_module.command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ecgpatch {version('ecgpatch')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Nonlinear heart-rhythm analysis for a wearable ECG patch. Start with `ecgpatch demo`.

    A research instrument, not a medical device.
    """


def main() -> None:
    root = typer.main.get_group(app)
    # Typer would list each switch as taking a <bool>, though a switch takes no value.
    commands = [root, *root.commands.values()]
    commands += [sub for each in commands[1:] for sub in getattr(each, "commands", {}).values()]
    for command in commands:
        for option in command.get_params(typer.Context(command)):
            if getattr(option, "is_flag", False):
                option.metavar = ""
    try:
        root(prog_name="ecgpatch")
    except EcgpatchError as error:
        _fail(str(error))
    except OSError as error:
        if error.filename is None:
            raise
        _fail(f"{os.fsdecode(error.filename)}: {error.strerror}")


def _fail(message: str) -> None:
    print(f"ecgpatch: {plain(message)}", file=sys.stderr)
    sys.exit(_BAD_INPUT)
