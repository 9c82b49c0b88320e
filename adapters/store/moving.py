"""An asset's rows in every table, renamed, handed to another asset, or removed.

What each route was last `told` stays under the old name, so that its incidents are closed there.
"""

from collections.abc import Iterable
from typing import Literal

from adapters.store.assets import AssetRow
from adapters.store.database import Database

Record = Literal["acts", "alerts"]

_BY_ID = ("conclusions", "chunks", "patterns")
_BY_NAME = ("events", "acts", "alerts", "shelves", "withdrawn_alert_points")


def rename(database: Database, asset: AssetRow, name: str) -> None:
    """No asset may have the new name."""
    database.execute("UPDATE assets SET name = ? WHERE id = ?", (name, asset.id))
    for table in _BY_NAME:
        database.execute(f"UPDATE {table} SET asset = ? WHERE asset = ?", (name, asset.name))


def remove(database: Database, asset: AssetRow) -> None:
    entries = (
        "SELECT id FROM alert_history WHERE alert_id IN (SELECT id FROM alerts WHERE asset = ?)"
    )
    for statement in (
        f"DELETE FROM outbox WHERE kind = 'alert' AND record_id IN ({entries})",
        f"DELETE FROM alert_history WHERE id IN ({entries})",
        "DELETE FROM named_values WHERE kind = 'joined' "
        "AND name IN (SELECT CAST(id AS TEXT) FROM acts WHERE asset = ?)",
        *(f"DELETE FROM {table} WHERE asset = ?" for table in _BY_NAME),
    ):
        database.execute(statement, (asset.name,))
    for table in _BY_ID:
        database.execute(f"DELETE FROM {table} WHERE asset_id = ?", (asset.id,))
    database.execute("DELETE FROM assets WHERE id = ?", (asset.id,))


def ids(database: Database, table: Record, asset: str) -> list[int]:
    return [id_ for (id_,) in database.execute(f"SELECT id FROM {table} WHERE asset = ?", (asset,))]


def hand_over(database: Database, table: Record, chosen: Iterable[int], asset: str) -> None:
    database.executemany(f"UPDATE {table} SET asset = ? WHERE id = ?", ((asset, i) for i in chosen))


def copy_patterns(
    database: Database, source: AssetRow, target: AssetRow, times_ns: Iterable[int]
) -> None:
    database.executemany(
        "INSERT OR IGNORE INTO patterns SELECT ?, time_ns, passing_s, pattern FROM patterns "
        "WHERE asset_id = ? AND time_ns = ?",
        ((target.id, source.id, each) for each in times_ns),
    )
