"""`pdlife backup`."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.store.backup import back_up
from monitor.cli.store_output import Store
from monitor.records.wording import number


def backup(
    store: Store,
    target: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder for the copy.")],
) -> None:
    """Copy the store as it is at one moment. The copy is a store itself."""
    size_bytes = back_up(store.folder, target).stat().st_size
    facts = {"path": str(target), "size_bytes": size_bytes}
    store.say(facts, f"Copied the store to {target} ({number(size_bytes / 1e6)} MB).")
