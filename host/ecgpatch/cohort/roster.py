"""Who is in a study: from folders, single recordings, stores, or a table."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from ecgpatch import recordings
from ecgpatch.cohort.job import is_store
from ecgpatch.errors import InputError
from ecgpatch.recordings import ReadOptions
from ecgpatch.store import Store

UNGROUPED = "ungrouped"
_COLUMNS = (
    "file",
    "person",
    "group",
    "outcome",
    "vf_at_s",
    "fs",
    "channel",
    "start",
    "wearer",
    "follow_up_days",
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_DELIMITERS = ",;\t"
_HEADER_BYTES = 4096
_OUTCOMES = dict.fromkeys(("1", "yes", "y", "true", "positive"), True) | dict.fromkeys(
    ("0", "no", "n", "false", "negative"), False
)
_UNKNOWN = ("", "na", "n/a")
_THOUSANDS = re.compile(r"[1-9]\d?,\d{3}")


@dataclass(frozen=True)
class Entry:
    """One recording, and what the researcher says of it."""

    path: Path
    person: str
    """Empty until ``read_roster`` names those that the researcher did not."""
    group: str
    outcome: bool | None
    read_options: ReadOptions
    vf_at_s: float | None
    wearer: str | None = None
    follow_up_days: float | None = None
    """To the outcome, or to the last contact for a person without it."""

    @property
    def part(self) -> tuple[str | None, str | None]:
        """Of a file that may hold several people."""
        return self.wearer, self.read_options.channel


def read_roster(
    sources: Sequence[Path], read_options: ReadOptions, vf_at_s: float | None
) -> list[Entry]:
    """A folder's recordings are a group of its name. The options hold where a table is silent."""
    entries: list[Entry] = []
    for source in sources:
        default = Entry(source, "", UNGROUPED, None, read_options, vf_at_s)
        if source.is_dir():
            found = [path for path in recordings.find(source) if not _table_layout(path)]
            if not found:
                raise InputError(f"{source}: there are no recordings in this folder")
            entries += [replace(default, path=path, group=source.resolve().name) for path in found]
        elif layout := _table_layout(source):
            entries += _read_table(source, *layout, default)
        elif is_store(source):
            entries += [replace(default, person=name, wearer=name) for name in _wearers(source)]
        elif _identity(source).exists():
            entries.append(default)
        else:
            raise InputError(f"{source}: there is no such folder, table or recording")
    return _one_account_each(_named(entries))


def _wearers(path: Path) -> list[str]:
    with Store(path) as store:
        names = [wearer.name for wearer in store.wearers()]
    if not names:
        raise InputError(f"{path}: there are no wearers in this store")
    return names


def _identity(path: Path) -> Path:
    """The same for every way of naming one recording."""
    header = path.parent / f"{path.name}.hea"
    try:
        return (header if header.is_file() else path).resolve()
    except (OSError, RuntimeError, ValueError):
        return path  # The reader says what is wrong with it.


def _table_layout(path: Path) -> tuple[str, str] | None:
    """The encoding and delimiter, if the first line has a column called ``file``."""
    if path.suffix.lower() not in _TABLE_SUFFIXES or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            start = file.read(_HEADER_BYTES)
    except OSError:
        return None  # It is then listed as a recording that cannot be read.
    encoding = "utf-16" if start.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    line = start.decode(encoding, "replace").casefold().partition("\n")[0].partition("\r")[0]
    for delimiter in _DELIMITERS:
        if "file" in (name.strip(' "') for name in line.split(delimiter)):
            return encoding, delimiter
    return None


def _read_table(path: Path, encoding: str, delimiter: str, default: Entry) -> list[Entry]:
    try:
        text = path.read_bytes().decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: it is not UTF-8; save it as 'CSV UTF-8'") from error
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        entries = [_entry(cells, path.parent, default, delimiter) for cells in _by_column(rows)]
    except (csv.Error, InputError) as error:
        raise InputError(f"{path}, line {rows.line_num}: {error}") from error
    if not entries:
        raise InputError(f"{path}: the table lists no files")
    return entries


def _by_column(rows: Iterator[list[str]]) -> Iterator[dict[str, str]]:
    names = [re.sub(r"[\s-]+", "_", name.strip().casefold()) for name in next(rows)]
    if twice := [name for name in _COLUMNS if names.count(name) > 1]:
        raise InputError(f"there are two columns called {twice[0]}")
    for row in rows:
        cells = [cell.strip() for cell in row]
        if any(cells[len(names) :]):
            raise InputError(f"it has {len(cells)} cells under {len(names)} column names")
        if any(cells):
            yield dict.fromkeys(_COLUMNS, "") | dict(zip(names, cells, strict=False))


def _entry(cells: Mapping[str, str], folder: Path, default: Entry, delimiter: str) -> Entry:
    if not cells["file"] or "\0" in cells["file"]:
        raise InputError("it names no file")
    outcome = cells["outcome"].casefold()
    if outcome not in (*_OUTCOMES, *_UNKNOWN):
        raise InputError(f"outcome must be yes, no, 1, 0 or empty, not {cells['outcome']!r}")
    days = cells["follow_up_days"]
    # Where cells are parted by semicolons, a point may mark thousands too.
    if _THOUSANDS.fullmatch(marked := days.replace(".", ",") if delimiter == ";" else days):
        raise InputError(
            f"follow_up_days of {days!r} could be {marked.replace(',', '')} or"
            f" {marked.replace(',', '.')}; write it with no mark for thousands, or fewer decimals"
        )
    given = default.read_options
    try:
        start = datetime.fromisoformat(cells["start"]) if cells["start"] else given.start
    except ValueError:
        raise InputError(f"start must be like 2024-03-05T09:30, not {cells['start']!r}") from None
    return Entry(
        path=folder / cells["file"],
        person=cells["person"] or cells["wearer"],
        group=cells["group"] or default.group,
        outcome=_OUTCOMES.get(outcome),
        read_options=replace(
            given,
            fs_hz=_number(cells, "fs", given.fs_hz),
            channel=cells["channel"] or given.channel,
            start=start,
        ),
        vf_at_s=_number(cells, "vf_at_s", default.vf_at_s),
        wearer=cells["wearer"] or None,
        follow_up_days=_number(cells, "follow_up_days", None),
    )


def _number(cells: Mapping[str, str], column: str, default: float | None) -> float | None:
    if cells[column].casefold() in _UNKNOWN:
        return default
    try:
        value = float(cells[column].replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{column} must be a number from 0, not {cells[column]!r}")
    return value


def _named(entries: list[Entry]) -> list[Entry]:
    """An unnamed person takes the file's name, or its path if another has that name."""
    paths = {_identity(entry.path): entry.path for entry in entries if not entry.person}
    stems = {key: Path(key.name.removesuffix(".gz")).stem for key in paths}
    uses = Counter([*stems.values(), *{entry.person for entry in entries}])
    names = {key: stem if uses[stem] == 1 else str(paths[key]) for key, stem in stems.items()}
    return [replace(e, person=e.person or names[_identity(e.path)]) for e in entries]


def _one_account_each(entries: list[Entry]) -> list[Entry]:
    """Drop repeated rows, and refuse to count a person or a recording in two places."""
    groups: dict[str, str] = {}
    outcomes: dict[str, bool] = {}
    follow_ups: dict[str, float] = {}
    owners: dict[object, str] = {}
    kept: dict[object, Entry] = {}
    for entry in entries:
        person, identity = entry.person, _identity(entry.path)
        group = groups.setdefault(person, entry.group)
        if group != entry.group:
            raise InputError(f"{person!r} is in two groups, {group!r} and {entry.group!r}")
        if (
            entry.outcome is not None
            and outcomes.setdefault(person, entry.outcome) != entry.outcome
        ):
            raise InputError(f"{person!r} has two different outcomes")
        days = entry.follow_up_days
        if days is not None and follow_ups.setdefault(person, days) != days:
            raise InputError(
                f"{person!r} has two different follow-up times; list only the recordings that were"
                " made when the follow-up began"
            )
        owner = owners.setdefault((identity, entry.part), person)
        if owner != person:
            raise InputError(f"{entry.path} is listed for two people, {owner!r} and {person!r}")
        kept.setdefault((identity, entry.wearer, entry.read_options, entry.vf_at_s), entry)
    return [
        replace(e, outcome=outcomes.get(e.person), follow_up_days=follow_ups.get(e.person))
        for e in kept.values()
    ]
