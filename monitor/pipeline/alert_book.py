"""Alert changes into the store, and their notices into the outbox unless they are shelved."""

import time
from collections.abc import Sequence
from typing import cast

from adapters.store import acts, alerts, outbox
from adapters.store.acts import ActRow
from adapters.store.alerts import AlertRow, Shelf
from adapters.store.database import Database
from monitor.records import RANK, AlertChange, Severity
from monitor.store.settings import Routes
from monitor.store.shelves import shelf_over


def record_change(database: Database, routes: Routes, change: AlertChange) -> None:
    """Store a change, and queue it for every destination."""
    alert, entry_id = enter(database, standing(database, change.asset, change.rule), change)
    outbox.add(database, entry_id, routes.exported)
    tell(database, routes, alert, entry_id)


def resolve(database: Database, routes: Routes, alert: AlertRow, why: str) -> None:
    """End an alert now, by the clock."""
    change = AlertChange(
        asset=alert.asset,
        time_ns=max(time.time_ns(), alert.changed_ns + 1),
        rule=alert.rule,
        state="resolved",
        severity=cast(Severity, alert.severity),
        message=why,
    )
    record_change(database, routes, change)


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
    if not _withhold(database, alert):
        _queue(database, routes, entry_id)


def end_due_shelves(database: Database, routes: Routes, now_ns: int) -> None:
    """End shelves, with a notice if the alert is firing or has changed since people heard of it."""
    for shelf in alerts.shelves_due(database, now_ns):
        if not (alert := alerts.newest(database, shelf.asset, shelf.rule)):
            alerts.remove_shelf(database, shelf)
        elif following := shelf_over(database, alert, now_ns):
            alerts.save_shelf(database, following)
        else:
            entry_id = _unshelve(database, shelf, alert, shelf.until_ns)
            if alert.state == "firing" or shelf.withheld:
                _queue(database, routes, entry_id)


def end_shelves(
    database: Database, asset: str, ending: Sequence[ActRow], rule: str | None = ""
) -> list[ActRow]:
    """End these shelves now, and whichever covers the `rule`, or any rule if that is None.

    One that has not begun is undone.
    """
    now_ns, ends_ns, ended = time.time_ns(), {act.until_ns for act in ending}, []
    for shelf in alerts.shelves_of(database, asset):
        if shelf.until_ns in ends_ns or rule in (None, shelf.rule):
            alerts.save_shelf(database, shelf._replace(until_ns=min(shelf.until_ns, now_ns)))
    for act in ending:
        if act.time_ns > now_ns:
            acts.undo(database, act)
        ended.append(act if act.time_ns > now_ns else acts.cut_short(database, act, now_ns))
    return ended


def end_running_shelves(database: Database, asset: str, rule: str | None = None) -> None:
    """Of one rule, or of any. Those that are planned for later stay."""
    now_ns = time.time_ns()
    running = [act for act in acts.shelves(database, asset, now_ns) if act.time_ns <= now_ns]
    end_shelves(database, asset, [act for act in running if rule in (None, act.rule)], rule)


def action_of(before: AlertRow | None, change: AlertChange | AlertRow) -> str:
    """What a change does to the alert that fired `before`."""
    if change.state == "resolved":
        return "resolved"
    if before is None:
        return "fired"
    return "escalated" if RANK[change.severity] > RANK[before.severity] else "updated"


def _withhold(database: Database, alert: AlertRow) -> bool:
    """An alert that outgrows the shelf of its rule ends it."""
    now_ns, stored = time.time_ns(), alerts.shelf(database, alert.asset, alert.rule)
    if stored and stored.until_ns > now_ns and RANK[alert.severity] > RANK[stored.severity]:
        end_running_shelves(database, alert.asset, alert.rule)
        now_ns = time.time_ns()
    if shelf := shelf_over(database, alert, now_ns):
        # What comes and goes within a planned shelf is no news afterwards.
        heard = any(e.notified or e.action == "shelved" for e in alerts.history_of(database, alert))
        alerts.save_shelf(database, shelf._replace(withheld=shelf.withheld or heard))
    elif stored:
        _unshelve(database, stored, alert, min(now_ns, stored.until_ns))
    return shelf is not None


def _queue(database: Database, routes: Routes, entry_id: int) -> None:
    if routes.notified:
        outbox.add(database, entry_id, routes.notified)
        alerts.note_notified(database, entry_id)


def _unshelve(database: Database, shelf: Shelf, alert: AlertRow, time_ns: int) -> int:
    alerts.remove_shelf(database, shelf)
    return alerts.add_history(database, alert, "unshelved", time_ns)
