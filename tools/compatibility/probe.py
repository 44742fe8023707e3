"""The process that describes one version. Its arguments are ``write`` or ``read``, and the parts.

It works in the current folder. ``write`` fills that with what the parts need, and ``read`` leaves
each part's facts, or the reason why there are none, in ``facts.json``. Each part imports the heavy
libraries that it needs, so that the other parts start quickly.
"""

import json
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from tools.compatibility import declarations, headers, runs, stored
from tools.compatibility.facts import Facts

FACTS_FILE = "facts.json"


class Part(NamedTuple):
    read: Callable[[], Facts]
    writers: Sequence[Callable[[], None]] = ()


_STORE = (stored.write_recordings, stored.write_store)
PARTS = {
    "commands": Part(declarations.commands),
    "python": Part(declarations.python),
    "headers": Part(headers.headers),
    "core-settings": Part(headers.core_settings),
    "monitor-settings": Part(declarations.monitor_settings),
    "json": Part(runs.results, [*_STORE, runs.write_results]),
    "routes": Part(runs.routes, [*_STORE, stored.write_settings_files, runs.write_routes]),
    "store": Part(stored.store, _STORE),
    "episode-kinds": Part(stored.episode_kinds),
    "journal": Part(stored.journal, [stored.write_journal]),
    "bonds": Part(stored.bonds, [stored.write_bonds]),
    "patch-settings": Part(stored.patch_settings, [stored.write_patch_settings]),
    "settings-file": Part(stored.settings_files, [stored.write_settings_files]),
    "cohort": Part(stored.cohort, [stored.write_cohort]),
}


def main(action: str, *names: str) -> None:
    parts = {name: part for name, part in PARTS.items() if name in names}
    if action == "write":
        for writer in dict.fromkeys(each for part in parts.values() for each in part.writers):
            writer()
    else:
        Path(FACTS_FILE).write_text(json.dumps(_read_all(parts)))
    _refuse_other_versions()


def _read_all(parts: dict[str, Part]) -> dict[str, Facts | str]:
    """The routes mostly wait for a monitor in another process, so the rest is read meanwhile."""
    with ThreadPoolExecutor() as threads:
        routes = threads.submit(_read, parts["routes"]) if "routes" in parts else None
        facts = {name: _read(part) for name, part in parts.items() if name != "routes"}
    return facts | ({"routes": routes.result()} if routes else {})


def _read(part: Part) -> Facts | str:
    try:
        return part.read()
    except Exception:  # noqa: BLE001  It is reported as this part's failure.
        return traceback.format_exc(limit=-4)


def _refuse_other_versions() -> None:
    """An editable install could supply a module that the version on the path lacks."""
    folders = os.environ["PYTHONPATH"].split(os.pathsep)[:-1]  # The last one holds this tool.
    for name, module in sys.modules.items():
        file = getattr(module, "__file__", None) if name.startswith("ecgpatch") else None
        if file and not any(Path(file).is_relative_to(folder) for folder in folders):
            sys.exit(f"{name} came from {file}, which is not the version to be checked")


if __name__ == "__main__":
    main(*sys.argv[1:])
