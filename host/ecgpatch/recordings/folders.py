"""The recordings in a folder."""

import re
from contextlib import suppress
from pathlib import Path

from ecgpatch.errors import InputError
from ecgpatch.recordings.wfdb.header import read_header

_RECORDING = re.compile(r"[^.].*\.(hea|edf|bdf|rec|(csv|tsv|txt|hrm|log|rr|ibi)(\.gz)?|gz)")
_ABOUT_THE_FOLDER = re.compile(r"(readme|licen[cs]e|records|annotators|(sha\d+|md5)sums)\b.*")


def find(folder: Path | str) -> list[Path]:
    """List the recordings directly in a folder, judging by their suffixes.

    Returns:
        One path for each recording, in order of name. A WFDB record's is its header.

    Raises:
        InputError: If the folder cannot be listed.
    """
    try:
        paths = sorted(path for path in Path(folder).iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error
    headers = [path for path in paths if path.suffix.casefold() == ".hea"]
    records = {header.stem.casefold() for header in headers}
    segments = {name.casefold() for header in headers for name in _segment_names(header)}

    def is_recording(path: Path) -> bool:
        name, stem = path.name.casefold(), path.stem.casefold()
        if not _RECORDING.fullmatch(name) or _ABOUT_THE_FOLDER.fullmatch(name):
            return False
        return stem not in (segments if name.endswith(".hea") else records)

    return list(filter(is_recording, paths))


def _segment_names(header: Path) -> list[str]:
    with suppress(InputError, OSError):  # reading the record will report it
        return [name for name, _ in read_header(header).segments]
    return []
