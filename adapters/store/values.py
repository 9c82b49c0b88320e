"""Named values: what classes have learned, the daemon's checkpoints, and facts about the store."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

from adapters.store.database import Database, transaction

Kind = Literal["posteriors", "class", "learning", "checkpoint", "joined", "store"]


def get(database: Database, kind: Kind, name: str) -> Any:
    """One value, or None."""
    return database.value("SELECT value FROM named_values WHERE kind = ? AND name = ?", kind, name)


def get_all(database: Database, kind: Kind) -> dict[str, Any]:
    """Every value of a kind, by name."""
    return dict(database.execute("SELECT name, value FROM named_values WHERE kind = ?", (kind,)))


def put(database: Database, kind: Kind, values: Mapping[str, bytes | str | int | None]) -> None:
    """Write the values that differ from the stored ones. None removes a value."""
    for name, value in values.items():
        if value is None:
            database.execute("DELETE FROM named_values WHERE kind = ? AND name = ?", (kind, name))
        else:
            database.execute(
                "INSERT INTO named_values VALUES (?, ?, ?) ON CONFLICT (kind, name) "
                "DO UPDATE SET value = excluded.value WHERE value != excluded.value",
                (kind, name, value),
            )


def revision(database: Database) -> int:
    """A number that grows whenever there is something new for readers."""
    return get(database, "store", "revision") or 0


@contextmanager
def revising(database: Database) -> Iterator[None]:
    """A transaction that raises the revision if it changes anything."""
    with transaction(database):
        before = database.total_changes
        yield
        if database.total_changes != before:
            put(database, "store", {"revision": revision(database) + 1})
