"""Events, kept for ever. An undone one stays, so that it is a repeat if its message comes again."""

from adapters.messages import Event
from adapters.store.database import Database

_KEY = "asset = ? AND time_ns = ? AND event = ?"
# In the column `undone`, beside 0 and 1.
_HELD = 2


def add(database: Database, event: Event, *, anew: bool = False) -> bool:
    """Store an event, and say whether that is news. Only `anew` brings an undone one back."""
    query = "INSERT INTO events VALUES (NULL, ?, ?, ?, 0) ON CONFLICT (asset, time_ns, event) DO "
    action = "UPDATE SET undone = 0 WHERE undone" if anew else "NOTHING"
    return database.execute(query + action, (event.asset, event.time_ns, event.event)).rowcount > 0


def is_known(database: Database, event: Event) -> bool:
    """Whether it stands, was undone or is held."""
    key = (event.asset, event.time_ns, event.event)
    return bool(database.execute(f"SELECT 1 FROM events WHERE {_KEY}", key).fetchone())


def undo(database: Database, event: Event) -> None:
    database.execute(
        f"UPDATE events SET undone = 1 WHERE {_KEY}", (event.asset, event.time_ns, event.event)
    )


def hold(database: Database, event: Event) -> None:
    """Keep an event that cannot be true beside what is known, without its standing."""
    query = "INSERT INTO events VALUES (NULL, ?, ?, ?, ?)"
    database.execute(query, (event.asset, event.time_ns, event.event, _HELD))


def held(database: Database, asset: str) -> list[Event]:
    query = "SELECT time_ns, event FROM events WHERE asset = ? AND undone = ? ORDER BY time_ns"
    rows = database.execute(query, (asset, _HELD))
    return [Event(asset=asset, time_ns=time_ns, event=kind) for time_ns, kind in rows]


def listed(database: Database, asset: str | None = None) -> list[Event]:
    """The standing events, oldest first. A life ends before it is replaced."""
    where, parameters = ("", ()) if asset is None else ("AND asset = ?", (asset,))
    rows = database.execute(
        f"SELECT asset, time_ns, event FROM events WHERE NOT undone {where} "
        "ORDER BY time_ns, event = 'replaced', event, asset",
        parameters,
    )
    return [Event(asset=name, time_ns=time_ns, event=kind) for name, time_ns, kind in rows]


def last_of_lives(database: Database, asset: str | None = None) -> dict[str, Event]:
    """Each asset's latest event that ends or begins a life."""
    return {each.asset: each for each in listed(database, asset) if each.event != "sensor_changed"}


def fresh_starts_ns(database: Database, asset: str) -> list[int]:
    """From when on an asset is measured anew: at first, as another unit or by another sensor."""
    anew = ("replaced", "sensor_changed")
    return [0, *(each.time_ns for each in listed(database, asset) if each.event in anew)]


def last_lesson_ns(database: Database) -> dict[str, int]:
    """By class, the time of the last event that it learns from, or did until it was undone."""
    return dict(
        database.execute(
            "SELECT insulation, max(time_ns) FROM events JOIN assets ON name = asset "
            "WHERE event != 'sensor_changed' AND insulation NOT NULL GROUP BY insulation"
        )
    )
