"""Building a release from git history, and probing it beside a working tree."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.compatibility.facts import Facts, breaks
from tools.compatibility.probe import FACTS_FILE, PARTS
from tools.compatibility.product import INCLUDE_VARIABLE

ROOT = Path(__file__).resolve().parents[2]
_PROBE_TIMEOUT_S = 900

Description = Mapping[str, Facts | str]
"""For each part, its facts or the reason why it has none."""


class CheckError(Exception):
    """The check could not be made, so nothing is known about compatibility."""


@dataclass(frozen=True)
class Version:
    packages: Sequence[Path]
    include: Path

    @classmethod
    def of_tree(cls, root: Path) -> "Version":
        """A source tree whose core has been compiled in place."""
        return cls([root / "host", root / "device"], root / "native" / "include")

    @classmethod
    def of_release(cls, commit: str, repository: Path, builds: Path) -> "Version":
        """Install a commit under ``builds``, unless an earlier run has done so."""
        if _fails("git", "-C", repository, "cat-file", "-e", f"{commit}^{{commit}}"):
            raise CheckError(
                f"the released commit {commit} is not in the git history of {repository};"
                " use a full clone, or run `git fetch --unshallow`"
            )
        built = builds / f"{commit[:7]}-{sys.implementation.cache_tag}"
        if not built.exists():
            builds.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=builds) as scratch:
                archive, source, site = (Path(scratch, n) for n in ("all.zip", "source", "site"))
                _run("git", "-C", repository, "archive", "--output", archive, commit)
                shutil.unpack_archive(archive, source)
                _run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source)
                (source / "native" / "include").rename(site / "include")
                site.rename(built)
        return cls([built], built / "include")

    def write(self, folder: Path, parts: Iterable[str]) -> None:
        """Make a folder, and have this version store in it what the parts will read."""
        folder.mkdir()
        if written := [part for part in parts if PARTS[part].writers]:
            self._probe(folder, "write", *written)

    def describe(self, written: Path, parts: Iterable[str]) -> Description:
        with TemporaryDirectory(prefix="ecgpatch-") as scratch:
            folder = shutil.copytree(written, Path(scratch, "copy"))
            self._probe(folder, "read", *parts)
            return dict(json.loads((folder / FACTS_FILE).read_text()))

    def _probe(self, folder: Path, *arguments: str) -> None:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, [*self.packages, ROOT])),
            INCLUDE_VARIABLE: str(self.include),
            "OPENBLAS_NUM_THREADS": "1",
            "TZ": "UTC",
        }
        probe = (sys.executable, "-m", "tools.compatibility.probe", *arguments)
        _run(*probe, folder=folder, environment=environment)


def compare(released: Description, current: Description) -> Iterator[str]:
    """Say what is broken. A part that the release itself cannot give is an error in the check."""
    for part, old in released.items():
        new = current[part]
        if isinstance(old, str) or not old:
            raise CheckError(f"the release gave no facts for {part}:\n{old}")
        if isinstance(new, str):
            yield f"{part}: it failed:\n{new}"
        else:
            yield from (f"{part}: {problem}" for problem in breaks(old, new))


def _fails(*arguments: str | Path) -> bool:
    return subprocess.run(arguments, capture_output=True, check=False).returncode != 0


def _run(
    *arguments: str | Path, folder: Path | None = None, environment: Mapping[str, str] | None = None
) -> None:
    command = " ".join(map(str, arguments))
    try:
        done = subprocess.run(
            arguments,
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=_PROBE_TIMEOUT_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise CheckError(f"`{command}` did not end within {_PROBE_TIMEOUT_S} s") from None
    if done.returncode:
        raise CheckError(f"`{command}` failed:\n{done.stderr}")
