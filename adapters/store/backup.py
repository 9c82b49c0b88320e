"""Copying a store while it is in use."""

import os
from pathlib import Path

from adapters.errors import InputError
from adapters.store.database import FILE_NAME, connect, explained


def back_up(folder: Path, target: Path) -> Path:
    """Make `target` a store that equals `folder` at one moment, and give its database file.

    The file takes its name only when it is whole.
    """
    copy = target / FILE_NAME
    if target.is_file() or any(target.glob(f"{FILE_NAME}*")):
        raise InputError(f"{target} already holds a store or is a file; name a new folder")
    unfinished = target / "unfinished-backup"
    with connect(folder) as database, explained(target):
        target.mkdir(parents=True, exist_ok=True)
        unfinished.unlink(missing_ok=True)
        try:
            database.execute("VACUUM INTO ?", (str(unfinished.absolute()),))
            with unfinished.open("rb+") as file:
                os.fsync(file.fileno())
            unfinished.replace(copy)
        finally:
            unfinished.unlink(missing_ok=True)
    return copy
