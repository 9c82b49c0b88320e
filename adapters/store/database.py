"""Connections to a store, its transactions, and what SQLite's errors mean to a user."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from adapters.errors import InputError, ServiceError
from adapters.store.lock import writer_lock
from adapters.store.schema import APPLICATION_ID, STEPS

Database = sqlite3.Connection

FILE_NAME = "pdlife.sqlite"
_BUSY_TIMEOUT_S = 20.0
_WAL_LIMIT_BYTES = 64_000_000
_WRITER_CACHE_KIB = 32_000
_CURES = {
    sqlite3.SQLITE_FULL: "free some space",
    sqlite3.SQLITE_IOERR: "check the disk and its free space",
    sqlite3.SQLITE_BUSY: "another program holds it; close that one",
    sqlite3.SQLITE_READONLY: "run as the user who owns the store",
    sqlite3.SQLITE_CANTOPEN: "run as a user who may open it",
    sqlite3.SQLITE_CORRUPT: "restore a backup",
}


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
    """An existing store, whether or not its writer is running."""
    with explained(folder):
        version = format_of(folder)
        if version == 0:
            raise InputError(
                f"{folder} holds no store; check the path, or fill it with "
                "`pdlife replay --store` or `pdlife run`"
            )
        if version < len(STEPS):
            raise InputError(
                f"store {folder} has the older format {version}; "
                "start `pdlife run` or `pdlife replay` on it once, which upgrades it"
            )
        # SQLite cannot make its side files in a read-only folder, such as a backup's.
        frozen = not os.access(folder, os.W_OK) and not _has_log(folder)
        with closing(_open(folder, "immutable=1" if frozen else "mode=rw")) as database:
            yield database


@contextmanager
def connect_as_writer(folder: Path) -> Iterator[Database]:
    """The store, made or upgraded if need be, for the one process that may fold data into it."""
    with ExitStack() as stack:
        with explained(folder):
            format_of(folder)
            _make_folder(folder)
            stack.enter_context(writer_lock(folder))
            database = stack.enter_context(closing(_open(folder, "mode=rwc")))
            database.execute(f"PRAGMA cache_size = -{_WRITER_CACHE_KIB}")
            _upgrade(database)
        yield database


@contextmanager
def transaction(database: Database) -> Iterator[None]:
    """All of the changes inside reach the disk, or none."""
    database.execute("BEGIN IMMEDIATE")
    try:
        yield
        database.execute("COMMIT")
    finally:
        if database.in_transaction:
            with suppress(sqlite3.OperationalError):
                database.execute("ROLLBACK")


def _open(folder: Path, option: str) -> Database:
    database = sqlite3.connect(
        f"{(folder / FILE_NAME).absolute().as_uri()}?{option}",
        uri=True,
        timeout=_BUSY_TIMEOUT_S,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        database.execute("PRAGMA synchronous = FULL")
        database.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    except sqlite3.DatabaseError:
        database.close()
        raise
    return database


def _has_log(folder: Path) -> bool:
    return (folder / f"{FILE_NAME}-wal").exists()


def format_of(folder: Path) -> int:
    """The format, or 0 where there is no store yet. Looking writes nothing."""
    if not (folder / FILE_NAME).is_file():
        return 0
    option = "mode=ro" if _has_log(folder) else "immutable=1"
    with explained(folder), closing(_open(folder, option)) as database:
        application, version, tables = database.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    if tables and application != APPLICATION_ID:
        raise _foreign(folder)
    if version > len(STEPS):
        raise InputError(
            f"store {folder} has format {version}, from a newer pdlife, and this one knows "
            f"format {len(STEPS)}; upgrade pdlife. The store was not changed"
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


def _upgrade(database: Database) -> None:
    database.execute("PRAGMA journal_mode = WAL")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    for number, step in enumerate(STEPS[version:], start=version + 1):
        database.executescript(
            f"BEGIN IMMEDIATE; {step}; PRAGMA application_id = {APPLICATION_ID}; "
            f"PRAGMA user_version = {number}; COMMIT"
        )
