"""One recording's work, and its answer. Both travel between processes and machines."""

import hashlib
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import ecgpatch
from ecgpatch.recordings import ReadOptions

_SQLITE_MARK = b"SQLite format 3\0"


@dataclass(frozen=True)
class Job:
    path: Path
    wearer: str | None
    """Whose records to read, if ``path`` is a store."""
    read_options: ReadOptions
    vf_at_s: float | None
    seed: int
    code: str
    """The ``code_digest`` of the ecgpatch that asked."""
    pd2i_all_vectors: bool = False


@dataclass
class Measured:
    values: dict[str, float] = field(default_factory=dict)
    """By column. A missing value is absent."""
    reasons: dict[str, str] = field(default_factory=dict)
    """By paper: why its main measure is missing."""
    notes: list[str] = field(default_factory=list)
    """What the reader had to say."""

    def add(self, values: Mapping[str, float | None]) -> None:
        for name, value in values.items():
            if value is not None and math.isfinite(value):
                self.values[name] = float(value)

    def add_medians(self, rows: Sequence[Mapping[str, float | None]]) -> None:
        """Of each name, over the rows that have a value for it."""
        for name in rows[0] if rows else ():
            values = (row[name] for row in rows)
            if found := [value for value in values if value is not None and math.isfinite(value)]:
                self.values[name] = float(statistics.median(found))


@dataclass(frozen=True)
class Failed:
    message: str


def is_store(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK
    except OSError:
        return False  # It is then listed as a recording that cannot be read.


@cache
def code_digest() -> str:
    """Changes with any of ecgpatch's Python, and is the same on every platform."""
    digest = hashlib.sha256()
    for path in sorted(Path(ecgpatch.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()
