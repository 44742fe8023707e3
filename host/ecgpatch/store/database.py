"""The store's file: opening, upgrading, permissions, and the locks beside it."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from platformdirs import user_data_path

from ecgpatch.errors import EcgpatchError
from ecgpatch.store import schema

_OWNER_ONLY = 0o600
_LOCK_SUFFIX = "-lock"
_ROSTER_SUFFIX = "-roster"
_SIDE_SUFFIXES = ("-wal", "-shm", _LOCK_SUFFIX, _ROSTER_SUFFIX)
_BUSY_TIMEOUT_S = 3.0
_CLAIM_TIMEOUT_S = 0.5  # outlasts a reader's look at the lock
_ROSTER_TIMEOUT_S = 10.0  # outlasts a command that waits for a locked store
_MEMORY_FOLDER = "/dev/shm"
_PASSING = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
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


def connect(path: Path, *, create: bool, own: bool = False) -> sqlite3.Connection:
    """Open a store at the current version. A file that is refused is left as it was.

    An older store that cannot be upgraded now can still be read, unless it is the caller's ``own``.
    It is not upgraded under a running monitor, which may be of the older release.
    """
    with explained(path):
        if create:
            _create_private(path.resolve())
        elif not path.exists():
            raise StoreError(f"there is no store at {path}; name one with --db")
        db = _open(path)
        try:
            version = _version(db, path, may_be_empty=create)
            _make_private(path)
            if version < len(schema.MIGRATIONS) and (own or version == 0):
                _upgrade(db)
            elif version < len(schema.MIGRATIONS) and not _upgrade_if_free(db, path):
                _present_as_current(db)
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA synchronous = FULL")
        except BaseException:
            db.close()
            raise
    return db


def may_pass(error: StoreError) -> bool:
    """Whether a lock or the disk is at fault, and not the file."""
    return isinstance(error.__cause__, sqlite3.Error) and _code(error.__cause__) in _PASSING


def look_past_locks(path: Path) -> sqlite3.Connection:
    """Read a store that another program shuts even readers out of, or that is on a full disk."""
    log = _beside(path, "-wal")
    with explained(path):
        if log.exists() and log.stat().st_size:
            try:
                db, version = _open_copy(path, None)
            except OSError:  # the temporary folder is on the same disk
                db, version = _open_copy(path, _MEMORY_FOLDER)
        else:
            db = _open(f"{path.resolve().as_uri()}?immutable=1")
            version = _version(db, path, may_be_empty=True)
        if version == 0:
            db.close()
            db = _blank()
        _present_as_current(db)
    return db


def _open_copy(path: Path, within: str | None) -> tuple[sqlite3.Connection, int]:
    """SQLite reads a log only under a lock. The copy is unlinked, and lasts while it is open."""
    with TemporaryDirectory(dir=within, ignore_cleanup_errors=True) as folder:
        copy = Path(shutil.copyfile(path, Path(folder) / "store"))
        shutil.copyfile(_beside(path, "-wal"), _beside(copy, "-wal"))
        db = _open(copy)
        db.execute("PRAGMA locking_mode = EXCLUSIVE")  # so that it makes no further file
        return db, _version(db, path, may_be_empty=True)


def is_writable(db: sqlite3.Connection) -> bool:
    """False for a connection that only presents a store as it would be once upgraded."""
    return not db.execute("PRAGMA query_only").fetchone()[0]


def claim(path: Path) -> sqlite3.Connection:
    """Become the store's only monitor, until the result is closed or the process ends."""
    refusal = f"a monitor is running on {path}; stop it first"
    return _lock(path, _LOCK_SUFFIX, _CLAIM_TIMEOUT_S, refusal)


def claim_roster(path: Path) -> sqlite3.Connection:
    """Keep others from changing the wearers, from reading them until the change is stored."""
    refusal = f"another program is changing the wearers in {path}, or cannot save them; try again"
    return _lock(path, _ROSTER_SUFFIX, _ROSTER_TIMEOUT_S, refusal)


def _lock(path: Path, suffix: str, timeout_s: float, refusal: str) -> sqlite3.Connection:
    """A lock is an empty database, because SQLite's locks work alike on every system."""
    with explained(path):
        _create_private(_beside(path, suffix))
        lock = sqlite3.connect(_beside(path, suffix), timeout=timeout_s, check_same_thread=False)
        try:
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            lock.close()
            if _code(error) != sqlite3.SQLITE_BUSY:
                raise
            raise StoreError(refusal) from None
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


def _open(file: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(
        file,
        timeout=_BUSY_TIMEOUT_S,
        isolation_level=None,
        check_same_thread=False,
        uri=isinstance(file, str),
    )
    db.row_factory = sqlite3.Row
    return db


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


def _upgrade_if_free(db: sqlite3.Connection, path: Path) -> bool:
    if is_claimed(path):
        return False
    try:
        _upgrade(db)
    except sqlite3.Error as error:
        if _code(error) not in (*_PASSING, sqlite3.SQLITE_READONLY):
            raise
        return False
    return True


def _blank() -> sqlite3.Connection:
    db = _open(":memory:")
    _upgrade(db)
    return db


def _present_as_current(db: sqlite3.Connection) -> None:
    """Hide each older table behind a view, in which what migrations add is null or empty."""
    db.execute("PRAGMA temp_store = MEMORY")
    with closing(_blank()) as blank:
        for (table,) in blank.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
            query = f"SELECT name FROM pragma_table_info('{table}')"
            present, wanted = ([name for (name,) in each.execute(query)] for each in (db, blank))
            if present != wanted:
                columns = ", ".join(n if n in present else f"NULL AS {n}" for n in wanted)
                rows = f"FROM main.{table}" if present else "WHERE false"
                db.execute(f"CREATE TEMP VIEW {table} AS SELECT {columns} {rows}")
    db.execute("PRAGMA query_only = ON")
