"""Alerts, each from firing to resolution, with their history and the shelves of their rules."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import NamedTuple

from adapters.store.database import Database

FINDINGS = ("fired", "escalated", "updated", "resolved")
"""The actions that follow from the data."""


@dataclass(slots=True, kw_only=True)
class AlertRow:
    """An alert as it stands now. `id` is None until it is saved.

    The facts up to `doubted_ns` ceased to support it. It is an `echo` of a louder neighbour's.
    """

    id: int | None = None
    asset: str
    rule: str
    state: str
    severity: str
    message: str
    fired_ns: int
    changed_ns: int
    acknowledged_ns: int | None = None
    doubted_ns: int | None = None
    echo: bool = False


class HistoryRow(NamedTuple):
    """Something that happened to an alert, and how the alert stood afterwards.

    A `finding` is a present conclusion. One that a reassessment replaces stays, as no finding, if
    someone was `notified` of it.
    """

    id: int
    asset: str
    rule: str
    time_ns: int
    action: str
    state: str
    severity: str
    message: str
    note: str | None
    simulated: bool
    finding: bool = True
    notified: bool = False
    alert_id: int = 0


class Shelf(NamedTuple):
    """`severity` is what was shelved, and `withheld` whether a notice has been held back."""

    asset: str
    rule: str
    until_ns: int
    severity: str
    withheld: bool


_NAMES = [field.name for field in fields(AlertRow)]
_SAVE = (
    f"REPLACE INTO alerts ({', '.join(_NAMES)}, stored_s) "
    f"VALUES ({', '.join(f':{name}' for name in _NAMES)}, :stored_s)"
)
_HISTORY_TABLES = "alert_history AS history JOIN alerts ON alerts.id = alert_id"


def _alerts(database: Database, clauses: str, *parameters: object) -> list[AlertRow]:
    rows = database.execute(f"SELECT {', '.join(_NAMES)} FROM alerts {clauses}", parameters)
    return [AlertRow(**dict(zip(_NAMES, row, strict=True))) for row in rows]


def _history(database: Database, clauses: str, *parameters: object) -> list[HistoryRow]:
    return database.rows(
        HistoryRow,
        "SELECT history.id, asset, rule, time_ns, action, history.state, history.severity, "
        f"history.message, note, simulated, finding, notified, alert_id FROM {_HISTORY_TABLES} "
        f"JOIN assets ON name = asset {clauses}",
        *parameters,
    )


def _where(
    asset: str | None, active: bool | None = None, severity: str | None = None
) -> tuple[str, list[str]]:
    given = {
        key: each for key, each in (("asset", asset), ("severity", severity)) if each is not None
    }
    conditions = ["1", *(f"{key} = ?" for key in given)]
    if active is not None:
        conditions.append("state = 'firing'" if active else "state = 'resolved'")
    return f"WHERE {' AND '.join(conditions)}", list(given.values())


def save(database: Database, alert: AlertRow) -> None:
    """Add an alert, which gives it an id, or bring it up to date."""
    alert.id = database.execute(_SAVE, {**asdict(alert), "stored_s": int(time.time())}).lastrowid


def newest(database: Database, asset: str, rule: str) -> AlertRow | None:
    """The active alert of a rule, or else its last one."""
    order = "ORDER BY state = 'firing' DESC, changed_ns DESC, id DESC LIMIT 1"
    return next(iter(_alerts(database, f"WHERE asset = ? AND rule = ? {order}", asset, rule)), None)


def with_id(database: Database, alert_id: int) -> AlertRow:
    """The alert of a history entry."""
    return _alerts(database, "WHERE id = ?", alert_id)[0]


def remove(database: Database, alert: AlertRow) -> None:
    """Forget an alert that has no history."""
    database.execute("DELETE FROM alerts WHERE id = ?", (alert.id,))


def listed(
    database: Database,
    asset: str | None = None,
    active: bool | None = None,
    limit: int | None = None,
    offset: int = 0,
    severity: str | None = None,
) -> list[AlertRow]:
    """Alerts, the most recently changed first."""
    where, parameters = _where(asset, active, severity)
    # The plus keeps SQLite from walking all alerts by time to find the few that are active.
    order = f"ORDER BY {'+' if active else ''}changed_ns DESC, id DESC LIMIT ? OFFSET ?"
    return _alerts(database, f"{where} {order}", *parameters, limit or -1, offset)


def count(
    database: Database, asset: str | None, active: bool | None, severity: str | None = None
) -> int:
    """How many alerts `listed` would give."""
    where, parameters = _where(asset, active, severity)
    return int(database.value(f"SELECT count(*) FROM alerts {where}", *parameters))


def add_history(
    database: Database,
    alert: AlertRow,
    action: str,
    time_ns: int,
    note: str | None = None,
    *,
    finding: bool = False,
) -> int:
    """Note what happened to an alert, and give the entry's id."""
    entry_id = database.execute(
        "INSERT INTO alert_history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, 0)",
        (alert.id, time_ns, action, alert.state, alert.severity, alert.message, note, finding),
    ).lastrowid
    assert entry_id is not None
    return entry_id


def note_notified(database: Database, entry_id: int) -> None:
    """Note that people are told of an entry."""
    database.execute("UPDATE alert_history SET notified = 1 WHERE id = ?", (entry_id,))


def retract(database: Database, entry: HistoryRow, exported: Sequence[str]) -> None:
    """An entry is no finding. Unless people are told of it, nothing of it stays or is sent."""
    unsent = "DELETE FROM outbox WHERE kind = 'alert' AND record_id = ?"
    if entry.notified:
        database.execute("UPDATE alert_history SET finding = 0 WHERE id = ?", (entry.id,))
        database.executemany(f"{unsent} AND destination = ?", [(entry.id, to) for to in exported])
    else:
        database.execute("DELETE FROM alert_history WHERE id = ?", (entry.id,))
        database.execute(unsent, (entry.id,))


def findings(database: Database, asset: str) -> list[HistoryRow]:
    """What is concluded of an asset's alerts, in the order of time."""
    return _history(database, "WHERE asset = ? AND finding ORDER BY time_ns, history.id", asset)


def history_of(database: Database, alert: AlertRow) -> list[HistoryRow]:
    """What happened to one alert, in order."""
    return _history(database, "WHERE alert_id = ? ORDER BY history.id", alert.id)


def history(database: Database, asset: str | None) -> list[HistoryRow]:
    """What happened to all alerts, newest first."""
    where, parameters = _where(asset)
    return _history(database, f"{where} ORDER BY time_ns DESC, history.id DESC", *parameters)


def unsent_history(database: Database, destination: str, limit: int) -> list[HistoryRow]:
    """The oldest entries that wait in the outbox for a destination."""
    return _history(
        database,
        "WHERE history.id IN (SELECT record_id FROM outbox WHERE kind = 'alert' "
        "AND destination = ? ORDER BY record_id LIMIT ?) ORDER BY history.id",
        destination,
        limit,
    )


def expire(database: Database, stored_before_s: int) -> None:
    """Drop the resolved alerts of the time whose acquisitions are gone, but none that is unsent."""
    expired = database.execute(
        "SELECT old.id FROM alerts AS old JOIN assets ON name = asset "
        "WHERE state = 'resolved' AND stored_s < ? AND old.changed_ns < dropped_ns "
        "AND (asset, rule) NOT IN (SELECT asset, rule FROM shelves) AND old.id NOT IN ("
        "SELECT alert_id FROM outbox JOIN alert_history ON id = record_id)",
        (stored_before_s,),
    ).fetchall()
    database.executemany("DELETE FROM alert_history WHERE alert_id = ?", expired)
    database.executemany("DELETE FROM alerts WHERE id = ?", expired)


def shelf(database: Database, asset: str, rule: str) -> Shelf | None:
    """The shelf of a rule, which stays past its time until the daemon ends it."""
    query = "SELECT * FROM shelves WHERE asset = ? AND rule = ?"
    row = database.execute(query, (asset, rule)).fetchone()
    return row and Shelf(*row)


def shelves_due(database: Database, now_ns: int) -> list[Shelf]:
    """The shelves whose time is up."""
    return database.rows(Shelf, "SELECT * FROM shelves WHERE until_ns <= ?", now_ns)


def save_shelf(database: Database, shelf: Shelf) -> None:
    """Add a shelf, or replace that of the same rule."""
    database.execute("REPLACE INTO shelves VALUES (?, ?, ?, ?, ?)", shelf)


def shelves_of(database: Database, asset: str) -> list[Shelf]:
    return database.rows(Shelf, "SELECT * FROM shelves WHERE asset = ?", asset)


def remove_shelf(database: Database, shelf: Shelf) -> None:
    """End a shelf."""
    database.execute("DELETE FROM shelves WHERE asset = ? AND rule = ?", (shelf.asset, shelf.rule))
