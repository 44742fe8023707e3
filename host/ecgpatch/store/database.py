"""The store's file: opening, upgrading, permissions, and the lock that one monitor holds."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from platformdirs import user_data_path

from ecgpatch.errors import EcgpatchError
from ecgpatch.store import schema

_OWNER_ONLY = 0o600
_LOCK_SUFFIX = "-lock"
_SIDE_SUFFIXES = ("-wal", "-shm", _LOCK_SUFFIX)
_BUSY_TIMEOUT_S = 3.0
_CLAIM_TIMEOUT_S = 0.5  # outlasts a reader's look at the lock
_PRIMARY_CODE = 0xFF  # of an extended SQLite result code
_CAUSES = {
    sqlite3.SQLITE_BUSY: "is locked by another program",
    sqlite3.SQLITE_FULL: "cannot grow, because the disk is full",
    sqlite3.SQLITE_IOERR: "cannot be read or written; the disk may be full or failing",
    sqlite3.SQLITE_NOTADB: "is not an ecgpatch store",
    sqlite3.SQLITE_CORRUPT: "is damaged",
    sqlite3.SQLITE_READONLY: "is read-only",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened; check that it is a file, and its permissions",
}


class StoreError(EcgpatchError):
    """The store cannot be opened, read or written."""


def default_path() -> Path:
    """Return where the store is kept unless ``--db`` says otherwise: in the user's data folder."""
    return user_data_path("ecgpatch", appauthor=False) / "store.db"


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure of SQLite or of the file system into a ``StoreError``."""
    try:
        yield
    except sqlite3.Error as error:
        cause = _CAUSES.get(_code(error), f"failed: {error}")
        raise StoreError(f"{path} {cause}") from error
    except OSError as error:
        raise StoreError(f"{path} cannot be used: {error.strerror}") from error


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    with db:
        yield


def connect(path: Path, *, create: bool) -> sqlite3.Connection:
    """Open a store at the current version. A file that is refused is left as it was."""
    with explained(path):
        if create:
            _create_private(path.resolve())
        elif not path.exists():
            raise StoreError(f"there is no store at {path}; name one with --db")
        db = sqlite3.connect(
            path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        try:
            version = _version(db, path, may_be_empty=create)
            _make_private(path)
            if version < len(schema.MIGRATIONS):
                _upgrade(db)
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA synchronous = FULL")
        except BaseException:
            db.close()
            raise
    db.row_factory = sqlite3.Row
    return db


def claim(path: Path) -> sqlite3.Connection:
    """Become the store's only monitor, until the result is closed or the process ends.

    The lock is an empty database, because SQLite's locks work alike on every system.
    """
    with explained(path):
        _create_private(_beside(path, _LOCK_SUFFIX))
        lock = sqlite3.connect(
            _beside(path, _LOCK_SUFFIX), timeout=_CLAIM_TIMEOUT_S, check_same_thread=False
        )
        try:
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            lock.close()
            if _code(error) != sqlite3.SQLITE_BUSY:
                raise
            raise StoreError(f"a monitor is running on {path}; stop it first") from error
    return lock


def is_claimed(path: Path) -> bool:
    lock_path = _beside(path, _LOCK_SUFFIX)
    if not lock_path.exists():
        return False
    try:
        with closing(sqlite3.connect(lock_path, timeout=0)) as lock:
            lock.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return _code(error) == sqlite3.SQLITE_BUSY
    return False


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE


def _beside(path: Path, suffix: str) -> Path:
    return Path(f"{path.resolve()}{suffix}")


def _create_private(path: Path) -> None:
    """SQLite gives its side files the mode of the database, so the mode is set before it starts."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # O_EXCL also matters because closing any descriptor of a file drops this process's locks on it.
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, _OWNER_ONLY))


def _make_private(path: Path) -> None:
    """A copy of a store has whatever mode the copying gave it."""
    for file in (path, *(_beside(path, suffix) for suffix in _SIDE_SUFFIXES)):
        with suppress(OSError):  # absent, another user's, or on a read-only disk
            file.chmod(file.stat().st_mode & _OWNER_ONLY)


def _version(db: sqlite3.Connection, path: Path, *, may_be_empty: bool) -> int:
    application_id, version, tables = db.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    # SQLite takes a file of one byte for an empty one.
    empty = (application_id, version, tables) == (0, 0, 0) and path.stat().st_size != 1
    if application_id != schema.APPLICATION_ID and not (empty and may_be_empty):
        raise StoreError(f"{path} is not an ecgpatch store")
    if version > len(schema.MIGRATIONS):
        raise StoreError(
            f"{path} has schema version {version}, and this release reads up to"
            f" {len(schema.MIGRATIONS)}; upgrade ecgpatch"
        )
    return int(version)


def _upgrade(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA journal_mode = WAL")
    with transaction(db):
        # Read again under the lock: another process may have been first.
        (version,) = db.execute("PRAGMA user_version").fetchone()
        for migration in schema.MIGRATIONS[version:]:
            for statement in migration:
                db.execute(statement)
        db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")
