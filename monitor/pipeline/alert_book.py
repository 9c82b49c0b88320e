"""Alert changes into the store, and their notices into the outbox unless they are shelved."""

import time

from adapters.store import alerts, outbox
from adapters.store.alerts import AlertRow, Shelf
from adapters.store.database import Database
from monitor.records import RANK, AlertChange
from monitor.store.settings import Routes


def record_change(database: Database, routes: Routes, change: AlertChange) -> None:
    """Store a change, and queue it for every destination."""
    alert, entry_id = enter(database, standing(database, change.asset, change.rule), change)
    outbox.add(database, "alert", entry_id, routes.exported)
    tell(database, routes, alert, entry_id)


def standing(database: Database, asset: str, rule: str) -> AlertRow | None:
    """The alert of a rule that is firing."""
    alert = alerts.newest(database, asset, rule)
    return alert if alert and alert.state == "firing" else None


def enter(
    database: Database, before: AlertRow | None, change: AlertChange, alert_id: int | None = None
) -> tuple[AlertRow, int]:
    """Store a change of the alert that fired `before`, or of a new one, and give it with its entry.

    An escalation needs a fresh acknowledgement.
    """
    action = action_of(before, change)
    alert = AlertRow(
        id=alert_id,
        asset=change.asset,
        rule=change.rule,
        state=change.state,
        severity=change.severity,
        message=change.message,
        fired_ns=change.time_ns,
        changed_ns=change.time_ns,
    )
    if before:
        alert.id, alert.fired_ns, alert.echo = before.id, before.fired_ns, before.echo
        alert.acknowledged_ns = None if action == "escalated" else before.acknowledged_ns
    alerts.save(database, alert)
    return alert, alerts.add_history(database, alert, action, change.time_ns, finding=True)


def tell(database: Database, routes: Routes, alert: AlertRow, entry_id: int) -> None:
    """Queue an entry for people, unless its rule is shelved."""
    if not _withhold(database, alert) and routes.notified:
        outbox.add(database, "alert", entry_id, routes.notified)
        alerts.note_notified(database, entry_id)


def end_due_shelves(database: Database, routes: Routes, now_ns: int) -> None:
    """End shelves, with a notice if the alert is firing or changed meanwhile."""
    for shelf in alerts.shelves_due(database, now_ns):
        if alert := alerts.newest(database, shelf.asset, shelf.rule):
            entry_id = _unshelve(database, shelf, alert, shelf.until_ns)
            if alert.state == "firing" or shelf.withheld:
                outbox.add(database, "alert", entry_id, routes.notified)


def action_of(before: AlertRow | None, change: AlertChange | AlertRow) -> str:
    """What a change does to the alert that fired `before`."""
    if change.state == "resolved":
        return "resolved"
    if before is None:
        return "fired"
    return "escalated" if RANK[change.severity] > RANK[before.severity] else "updated"


def _withhold(database: Database, alert: AlertRow) -> bool:
    """A shelf covers only the severity that the operator saw, so a worse one ends it."""
    shelf = alerts.shelf(database, alert.asset, alert.rule)
    if shelf is None:
        return False
    now_ns = time.time_ns()
    if shelf.until_ns <= now_ns or RANK[alert.severity] > RANK[shelf.severity]:
        _unshelve(database, shelf, alert, min(now_ns, shelf.until_ns))
        return False
    alerts.save_shelf(database, shelf._replace(withheld=True))
    return True


def _unshelve(database: Database, shelf: Shelf, alert: AlertRow, time_ns: int) -> int:
    alerts.remove_shelf(database, shelf)
    return alerts.add_history(database, alert, "unshelved", time_ns)
