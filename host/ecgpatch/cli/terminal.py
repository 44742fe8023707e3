"""The terminal. Results go to ``out``; progress and errors go to ``err``."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ecgpatch.text import plain

__all__ = ["PRIORITY_STYLES", "err", "iso_time", "out", "plain", "print_json", "progress"]

# Markup and emoji codes are off, so that names and paths are shown as they are.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

PRIORITY_STYLES = {"high": "bold red", "medium": "yellow", "low": "cyan"}


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Show a bar, on a terminal only. Yields a function to call with the amount done so far."""
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=err,
        transient=True,
        disable=not err.is_terminal,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(plain(description), total=total)
        yield lambda done: bar.update(task, completed=done)


def iso_time(time_ms: int | None) -> str | None:
    if time_ms is None:
        return None
    return datetime.fromtimestamp(time_ms / 1000, UTC).isoformat(timespec="milliseconds")


def print_json(value: object) -> None:
    sys.stdout.write(json.dumps(value, allow_nan=False) + "\n")
