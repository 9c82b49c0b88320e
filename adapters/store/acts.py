"""What operators have done to each asset, kept for ever. An act that was undone stays on record."""

import time
from typing import NamedTuple

from adapters.store.database import Database


class ActRow(NamedTuple):
    """`time_ns` and `until_ns` are on the data's clock, and `recorded_ns` on the operator's."""

    id: int
    asset: str
    kind: str
    time_ns: int
    until_ns: int
    rule: str
    note: str | None
    recorded_ns: int
    undone_ns: int | None


def add(
    database: Database,
    asset: str,
    kind: str,
    time_ns: int,
    *,
    until_ns: int = 0,
    rule: str = "",
    note: str | None = None,
) -> None:
    row = (asset, kind, time_ns, until_ns, rule, note, time.time_ns())
    database.execute("INSERT INTO acts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL)", row)


def listed(database: Database, asset: str) -> list[ActRow]:
    """Those of an asset that stand, oldest first."""
    query = "SELECT * FROM acts WHERE asset = ? AND undone_ns IS NULL ORDER BY time_ns, id"
    return [ActRow(*row) for row in database.execute(query, (asset,))]
