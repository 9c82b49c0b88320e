"""The PRPD pattern of each acquisition. One that is not the first of its hour is `passing`."""

from collections.abc import Iterable

from adapters.store.database import Database


def add(database: Database, asset_id: int, rows: Iterable[tuple[int, int | None, bytes]]) -> None:
    """Each row is a time, when it was stored if it is passing, and the pattern."""
    database.executemany(f"REPLACE INTO patterns VALUES ({asset_id:d}, ?, ?, ?)", rows)


def at(database: Database, asset_id: int, time_ns: int) -> bytes | None:
    query = "SELECT pattern FROM patterns WHERE asset_id = ? AND time_ns = ?"
    return database.blob(query, asset_id, time_ns)


def times_ns(
    database: Database,
    asset_id: int,
    first_ns: int,
    last_ns: int,
    limit: int = -1,
    *,
    newest: bool = False,
) -> list[int]:
    """Of the first patterns between two times, both included, or of the newest."""
    query = "SELECT time_ns FROM patterns WHERE asset_id = ? AND time_ns BETWEEN ? AND ? "
    order = f"ORDER BY time_ns {'DESC' if newest else ''} LIMIT ?"
    return database.rows(int, query + order, asset_id, first_ns, last_ns, limit)


def drop(database: Database, asset_id: int, chosen_ns: Iterable[int]) -> None:
    query = "DELETE FROM patterns WHERE asset_id = ? AND time_ns = ?"
    database.executemany(query, ((asset_id, each) for each in chosen_ns))


def passing_ns(
    database: Database, asset_id: int, before_ns: int, stored_before_s: int, limit: int
) -> list[int]:
    """The times of the oldest passing patterns, by both clocks."""
    query = (
        "SELECT time_ns FROM patterns INDEXED BY passing_patterns WHERE asset_id = ? "
        "AND time_ns < ? AND passing_s NOT NULL AND passing_s < ? ORDER BY time_ns LIMIT ?"
    )
    return database.rows(int, query, asset_id, before_ns, stored_before_s, limit)


def keep(database: Database, asset_id: int, chosen_ns: Iterable[int]) -> None:
    """These are passing no longer."""
    query = "UPDATE patterns SET passing_s = NULL WHERE asset_id = ? AND time_ns = ?"
    database.executemany(query, ((asset_id, each) for each in chosen_ns))
