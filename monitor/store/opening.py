"""Opening a store in the present format, whichever format it has."""

import atexit
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import mkdtemp

from adapters.errors import InputError
from adapters.store.backup import back_up
from adapters.store.database import FILE_NAME, Database, connect, connect_as_writer, existing_format
from adapters.store.lock import StoreInUseError
from adapters.store.schema import FORMAT


def open_as_writer(folder: Path) -> AbstractContextManager[Database]:
    """The store, made or upgraded if need be, for the one process that may take data into it."""
    return connect_as_writer(folder, _migrate)


@contextmanager
def open_to_change(folder: Path) -> Iterator[Database]:
    """An existing store, to read and change, whether or not its writer is running."""
    if existing_format(folder) < FORMAT:
        try:
            with open_as_writer(folder):
                pass
        except StoreInUseError:
            raise InputError(
                f"store {folder} has an older format, and an older pdlife is writing to it; "
                "restart that one, which upgrades the store"
            ) from None
    with connect(folder) as database:
        yield database


@contextmanager
def open_to_read(folder: Path) -> Iterator[Database]:
    """The store at one moment. An older format is read from an upgraded copy, and not changed."""
    source = folder
    if existing_format(folder) < FORMAT:
        source = _upgraded_copy(folder.absolute(), (folder / FILE_NAME).stat().st_mtime_ns)
    with connect(source) as database:
        database.folder = folder
        database.execute("BEGIN")
        yield database


@lru_cache
def _upgraded_copy(folder: Path, _modified_ns: int) -> Path:
    copy = Path(mkdtemp(prefix="pdlife-"))
    atexit.register(shutil.rmtree, copy, ignore_errors=True)
    back_up(folder, copy)
    with open_as_writer(copy):
        return copy


def _migrate(database: Database) -> None:
    from monitor.store.migration import migrate

    migrate(database)
