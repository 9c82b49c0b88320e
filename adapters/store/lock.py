"""The lock that lets one process at a time fold data into a store."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from adapters.errors import InputError

_PATIENCE_S = 1.0


class StoreInUseError(InputError):
    """Another process is the store's writer."""


@contextmanager
def writer_lock(folder: Path) -> Iterator[None]:
    """Hold the lock, which the system frees however the process ends.

    It is an open transaction on an empty database, because SQLite can lock on every platform.
    """
    with closing(
        sqlite3.connect(folder / "writer.lock", timeout=_PATIENCE_S, check_same_thread=False)
    ) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise StoreInUseError(
                f"store {folder} is in use by another `pdlife run` or `pdlife replay`; "
                "stop that one, or choose another store"
            ) from None
        yield
