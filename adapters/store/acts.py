"""What operators have done to each asset, kept for ever. An act that was undone stays on record."""

import time
from typing import Literal, NamedTuple

from adapters.store.database import Database

Kind = Literal["dismiss", "exclude", "shelve", "note", "rename", "delete"]


class ActRow(NamedTuple):
    """`time_ns` is where it lies in the asset's history, and `recorded_ns` when it was done.

    The `rule` of a rename is the old name.
    """

    id: int
    asset: str
    kind: Kind
    time_ns: int
    until_ns: int
    rule: str
    note: str | None
    recorded_ns: int
    undone_ns: int | None


def _standing(database: Database, condition: str, *parameters: object) -> list[ActRow]:
    query = f"SELECT * FROM acts WHERE {condition} AND undone_ns IS NULL ORDER BY time_ns, id"
    return database.rows(ActRow, query, *parameters)


def add(
    database: Database,
    asset: str,
    kind: Kind,
    time_ns: int,
    *,
    until_ns: int = 0,
    rule: str = "",
    note: str | None = None,
) -> ActRow:
    row = (asset, kind, time_ns, until_ns, rule, note, time.time_ns())
    added = database.execute("INSERT INTO acts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL)", row)
    return ActRow(added.lastrowid or 0, *row, None)


def listed(database: Database, asset: str | None = None) -> list[ActRow]:
    """Those that stand, oldest first."""
    return _standing(database, "1") if asset is None else _standing(database, "asset = ?", asset)


def find(database: Database, act_id: int) -> ActRow | None:
    """The act with this id, if it stands."""
    return next(iter(_standing(database, "id = ?", act_id)), None)


def shelves(database: Database, asset: str, now_ns: int) -> list[ActRow]:
    """An asset's shelves that are running or yet to begin."""
    return _standing(database, "asset = ? AND kind = 'shelve' AND until_ns > ?", asset, now_ns)


def cut_short(database: Database, act: ActRow, until_ns: int) -> ActRow:
    database.execute("UPDATE acts SET until_ns = ? WHERE id = ?", (until_ns, act.id))
    return act._replace(until_ns=until_ns)


def undo(database: Database, act: ActRow) -> None:
    database.execute("UPDATE acts SET undone_ns = ? WHERE id = ?", (time.time_ns(), act.id))
