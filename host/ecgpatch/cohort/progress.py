"""Finished work, kept so that a study resumes.

An answer is filed under a digest of all that made it: the recording's bytes, the options and the
code. Nothing is ever found under a stale name, so nothing needs invalidating.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from ecgpatch.cohort.job import Job, Measured, is_store
from ecgpatch.core import _native
from ecgpatch.errors import InputError
from ecgpatch.recordings.files import beside
from ecgpatch.recordings.wfdb import ANNOTATORS
from ecgpatch.recordings.wfdb.header import read_header

_VERSION = 1
_OWNER_ONLY = 0o700


class Progress:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(_OWNER_ONLY, parents=True, exist_ok=True)
        self._folder = folder
        self._core = _file_digest(Path(_native.__file__))

    def key(self, job: Job, content: str) -> str:
        made_from = (_VERSION, self._core, content, job.path.name, job.read_options)
        return hashlib.sha256(
            repr((made_from, job.vf_at_s, job.seed, job.code, job.pd2i_all_vectors)).encode()
        ).hexdigest()

    def load(self, key: str) -> Measured | None:
        """None also for an answer that a crash left unfinished."""
        try:
            return Measured(**json.loads(self._path(key).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def save(self, key: str, measured: Measured) -> None:
        self._path(key).write_text(json.dumps(asdict(measured), allow_nan=False))

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.json"


def content_digest(job: Job) -> str:
    """Of every file that reading the recording may open.

    Empty if no answer should be kept: for what cannot be read, and for a store, which grows.
    """
    if is_store(job.path):
        return ""
    annotators = [job.read_options.annotator] if job.read_options.annotator else ANNOTATORS
    try:
        header = beside(job.path, f"{job.path.name.removesuffix('.hea')}.hea")
        if header is None:
            return _file_digest(job.path) if job.path.is_file() else ""
        names = [header.name, *(f"{header.stem}.{name}" for name in annotators), *_parts(header)]
        found = (beside(header, name) for name in dict.fromkeys(names))
        return " ".join(_file_digest(path) if path else "-" for path in found)
    except (OSError, InputError):
        return ""


def _parts(header_path: Path, *, with_segments: bool = True) -> list[str]:
    """The names of a WFDB record's signal files and segments."""
    header = read_header(header_path)
    names = [signal.file for signal in header.signals]
    for name, _ in header.segments if with_segments else ():
        if segment := beside(header_path, f"{name}.hea"):
            names += [segment.name, *_parts(segment, with_segments=False)]
    return names


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
