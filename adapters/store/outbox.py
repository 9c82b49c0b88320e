"""What each destination has yet to receive: entries of the alert history, and spans of time."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from adapters.store.database import Database

Kind = Literal["acquisition", "alert"]
ERASE_ALL = 2
"""Not only what was concluded is erased, but also what was measured."""


class Span(NamedTuple):
    """An asset's records between two times. To `erase` is to delete what was sent of them first."""

    kind: Kind
    destination: str
    asset: str
    first_ns: int
    last_ns: int
    rows: int = 1
    erase: int = False
    last_id: int = 0


class Gap(NamedTuple):
    """Points that a destination has refused: the oldest's time, and the reason with its cure."""

    since_ns: int
    points: int
    reason: str


def add(database: Database, record_id: int, destinations: Iterable[str]) -> None:
    """Queue an entry of the alert history."""
    for destination in destinations:
        database.execute("INSERT INTO outbox VALUES ('alert', ?, ?)", (record_id, destination))


def remove(database: Database, destination: str, record_ids: Iterable[int]) -> None:
    """Take delivered records out."""
    database.executemany(
        "DELETE FROM outbox WHERE kind = 'alert' AND record_id = ? AND destination = ?",
        [(record_id, destination) for record_id in record_ids],
    )


def depths(database: Database) -> dict[str, int]:
    """The number of unsent records of each destination that has any."""
    waiting = (
        "SELECT destination, 1 AS rows FROM outbox UNION ALL SELECT destination, rows FROM spans"
    )
    return dict(database.execute(f"SELECT destination, sum(rows) FROM ({waiting}) GROUP BY 1"))


def add_span(database: Database, span: Span) -> None:
    database.execute("INSERT INTO spans VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", span[:-1])


def withdraw(database: Database, asset: str, rule: str, time_ns: int) -> None:
    """Note that a change of an alert, which may have been exported, no longer holds."""
    database.execute(
        "INSERT OR IGNORE INTO withdrawn_alert_points VALUES (?, ?, ?)", (asset, rule, time_ns)
    )


def withdrawn(database: Database, asset: str) -> list[tuple[int, str]]:
    """The time and the rule of each withdrawn change of an asset's alerts."""
    query = "SELECT time_ns, rule FROM withdrawn_alert_points WHERE asset = ?"
    return database.execute(query, (asset,)).fetchall()


def oldest_spans(database: Database, kind: Kind, destination: str, limit: int) -> list[Span]:
    """All that is unsent of each of the assets that have waited longest, as one span."""
    query = (
        "SELECT kind, destination, asset, min(first_ns), max(last_ns), sum(rows), max(erase), "
        "max(id) FROM spans WHERE kind = ?1 AND destination = ?2 AND asset IN (SELECT asset FROM "
        "spans WHERE kind = ?1 AND destination = ?2 ORDER BY id LIMIT ?3) "
        "GROUP BY asset ORDER BY min(id)"
    )
    return database.rows(Span, query, kind, destination, limit)


def settle(database: Database, span: Span, rest: Span | None = None) -> None:
    """Take a span out, and queue what is left of it."""
    database.execute(
        "DELETE FROM spans WHERE kind = ? AND destination = ? AND asset = ? AND id <= ?",
        (*span[:3], span.last_id),
    )
    if rest:
        add_span(database, rest)


def first_unsent_ns(database: Database, asset: str) -> int | None:
    query = "SELECT min(first_ns) FROM spans WHERE asset = ? AND kind = 'acquisition'"
    time_ns: int | None = database.execute(query, (asset,)).fetchone()[0]
    return time_ns


def gap(database: Database, destination: str) -> Gap | None:
    """What a destination has refused since the last `pdlife resend`."""
    query = "SELECT since_ns, points, reason FROM refusals WHERE destination = ?"
    row = database.execute(query, (destination,)).fetchone()
    return row and Gap(*row)


def widen_gap(database: Database, destination: str, more: Gap) -> None:
    """Add to what a destination has refused. The newest reason stands."""
    database.execute(
        "INSERT INTO refusals VALUES (?, ?, ?, ?) ON CONFLICT (destination) DO UPDATE SET "
        "since_ns = min(since_ns, excluded.since_ns), points = points + excluded.points, "
        "reason = excluded.reason",
        (destination, *more),
    )


def narrow_gap(database: Database, destination: str, points: int) -> None:
    """Take so many refused points as dealt with. Those refused meanwhile keep the gap open."""
    database.execute(
        "UPDATE refusals SET points = points - ? WHERE destination = ?", (points, destination)
    )
    database.execute("DELETE FROM refusals WHERE points <= 0")
