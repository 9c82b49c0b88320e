"""Connections to a store, its transactions, and what SQLite's errors mean to a user."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import starmap
from pathlib import Path
from tempfile import gettempdir
from typing import Any, TypeVar

from adapters.errors import InputError, ServiceError
from adapters.store.lock import writer_lock
from adapters.store.schema import APPLICATION_ID, FORMAT, TABLES

FILE_NAME = "pdlife.sqlite"
_BUSY_TIMEOUT_S = 20.0
_LOG_LIMIT_BYTES = 8_000_000
_WRITER_CACHE_KIB = 32_000
_CURES = {
    sqlite3.SQLITE_FULL: "free some space",
    sqlite3.SQLITE_IOERR: "check the disk and its free space",
    sqlite3.SQLITE_BUSY: "another program holds it; close that one",
    sqlite3.SQLITE_READONLY: "run as the user who owns the store",
    sqlite3.SQLITE_CANTOPEN: "run as a user who may open it",
    sqlite3.SQLITE_CORRUPT: "restore a backup",
}

Row = TypeVar("Row")


class Database(sqlite3.Connection):
    """A connection to the store in `folder`, or to a `temporary` one that no other can open."""

    folder: Path
    temporary = False

    def rows(self, kind: Callable[..., Row], query: str, *parameters: object) -> list[Row]:
        """Each row as a `kind`, which takes the columns in their order."""
        return list(starmap(kind, self.execute(query, parameters)))

    def value(self, query: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        return (self.execute(query, parameters).fetchone() or [None])[0]

    blob: Callable[..., bytes | None] = value


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the failures of SQLite and its disk into errors that name the store and the cure."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            raise _foreign(folder) from error
        if code not in _CURES:
            raise
        raise ServiceError(f"store {folder}: {error}; {_CURES[code]}") from error


@contextmanager
def connect(folder: Path) -> Iterator[Database]:
    """An existing store in whichever format it has, whether or not its writer is running."""
    with explained(folder):
        existing_format(folder)
        # SQLite cannot make its side files in a read-only folder, such as a backup's.
        frozen = not os.access(folder, os.W_OK) and not _log(folder).exists()
        with closing(_open(folder, "immutable=1" if frozen else "mode=rw")) as database:
            yield database


@contextmanager
def connect_as_writer(folder: Path, migrate: Callable[[Database], None]) -> Iterator[Database]:
    """The store, made if need be, for the one process that may take data into it.

    `migrate` brings an older format up to date, inside the transaction that notes the new one.
    """
    with ExitStack() as stack:
        with explained(folder):
            format_of(folder)
            _make_folder(folder)
            stack.enter_context(writer_lock(folder))
            database = stack.enter_context(closing(_open(folder, "mode=rwc")))
            database.execute(f"PRAGMA cache_size = -{_WRITER_CACHE_KIB}")
            database.execute("PRAGMA journal_mode = WAL")
            if (version := database.value("PRAGMA user_version")) < FORMAT:
                with transaction(database):
                    (migrate if version else make_tables)(database)
                    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                    database.execute(f"PRAGMA user_version = {FORMAT}")
        yield database


@contextmanager
def connect_to_temporary() -> Iterator[Database]:
    """A store that is gone when it is closed. It spills to the disk only when it is large."""
    with closing(
        sqlite3.connect("", isolation_level=None, factory=Database, check_same_thread=False)
    ) as database:
        database.folder, database.temporary = Path(gettempdir()), True
        database.execute("PRAGMA page_size = 32768")
        database.execute(f"PRAGMA cache_size = -{_WRITER_CACHE_KIB}")
        make_tables(database)
        yield database


def make_tables(database: Database) -> None:
    for statement in TABLES.split(";"):
        database.execute(statement)


@contextmanager
def transaction(database: Database) -> Iterator[None]:
    """All of the changes inside reach the disk, or none."""
    database.execute("BEGIN IMMEDIATE")
    try:
        yield
        database.execute("COMMIT")
    finally:
        with suppress(sqlite3.OperationalError):
            database.rollback()
    # The changes are safe in the log, so a busy or full disk only puts this off.
    with suppress(sqlite3.OperationalError, OSError):
        if not database.temporary and _log(database.folder).stat().st_size > _LOG_LIMIT_BYTES:
            _empty_log(database)


@contextmanager
def snapshot(database: Database) -> Iterator[None]:
    """All that is read inside is of one moment."""
    database.execute("BEGIN")
    try:
        yield
    finally:
        database.rollback()


def _empty_log(database: Database) -> None:
    """Copy the write-ahead log into the database, while no one can commit.

    Before SQLite 3.51.3, a commit during another connection's checkpoint can corrupt the database.
    So no connection checkpoints by itself, and this one holds the write lock meanwhile.
    """
    with closing(_open(database.folder, "mode=rw")) as other:
        other.execute("BEGIN IMMEDIATE")
        database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


def _open(folder: Path, option: str) -> Database:
    database = sqlite3.connect(
        f"{(folder / FILE_NAME).absolute().as_uri()}?{option}",
        uri=True,
        timeout=_BUSY_TIMEOUT_S,
        isolation_level=None,
        check_same_thread=False,
        factory=Database,
    )
    database.folder = folder
    try:
        database.execute("PRAGMA synchronous = FULL")
        # Without it, macOS leaves a commit in the disk's cache, which a power cut empties.
        database.execute("PRAGMA fullfsync = ON")
        database.execute("PRAGMA wal_autocheckpoint = 0")
        database.execute(f"PRAGMA journal_size_limit = {_LOG_LIMIT_BYTES}")
    except sqlite3.DatabaseError:
        database.close()
        raise
    return database


def _log(folder: Path) -> Path:
    return folder / f"{FILE_NAME}-wal"


def existing_format(folder: Path) -> int:
    """The format of a store that must be there."""
    if version := format_of(folder):
        return version
    raise InputError(
        f"{folder} holds no store; check the path, or fill it with "
        "`pdlife replay --store` or `pdlife run`"
    )


def format_of(folder: Path) -> int:
    """The format, or 0 where there is no store yet. Looking writes nothing."""
    if not (folder / FILE_NAME).is_file():
        return 0
    option = "mode=ro" if _log(folder).exists() else "immutable=1"
    with explained(folder), closing(_open(folder, option)) as database:
        application, version, tables = database.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    if tables and application != APPLICATION_ID:
        raise _foreign(folder)
    if version > FORMAT:
        raise InputError(
            f"store {folder} has format {version}, from a newer pdlife, and this one knows "
            f"format {FORMAT}; upgrade pdlife. The store was not changed"
        )
    return int(version)


def _foreign(folder: Path) -> InputError:
    return InputError(
        f"{folder / FILE_NAME} is not a pdlife store; choose another folder, or restore a backup"
    )


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"store {folder}: a file is in the way; name a folder") from None
    except OSError as error:
        raise ServiceError(f"store {folder}: {error.strerror}; choose another folder") from error
