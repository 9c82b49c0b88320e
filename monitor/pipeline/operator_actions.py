"""Acknowledging and shelving alerts, and recording events."""

import time
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.messages import Event, EventKind
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H, format_time
from adapters.store import acts, alerts, assets, events
from adapters.store.acts import ActRow
from adapters.store.alerts import AlertRow, Shelf
from adapters.store.assets import EVERY_RULE
from adapters.store.database import Database
from monitor.pipeline import desk
from monitor.pipeline.alert_book import end_running_shelves, end_shelves, standing
from monitor.pipeline.endings import impossible
from monitor.pipeline.future import in_the_future, leaping
from monitor.pipeline.intake import record
from monitor.records import Severity
from monitor.store.shelves import ALL
from monitor.store.views import Json, Views

LONGEST_SHELF_H = 90 * 24


def acknowledge(
    folder: Path, asset: str, rule: str, note: str | None = None, seen: Severity | None = None
) -> Json:
    """Note that someone has seen an alert, at the severity `seen` if given, and give the alert."""
    with desk.changing(folder) as database:
        alert = _newest_alert(database, asset, rule)
        desk.check_seen(alert, seen)
        if alert.acknowledged_ns is None or note:
            now_ns = time.time_ns()
            alert.acknowledged_ns = alert.acknowledged_ns or now_ns
            alerts.save(database, alert)
            alerts.add_history(database, alert, "acknowledged", now_ns, desk.checked_note(note))
        return Views(database).describe_alert(alert)


def shelve(
    folder: Path,
    asset: str,
    rule: str,
    hours: float,
    note: str | None = None,
    seen: Severity | None = None,
) -> Json:
    """Like `plan_shelves`, for a rule that has alerted on this asset. Gives the alert."""
    with desk.changing(folder) as database:
        alert = _newest_alert(database, asset, rule)
        _shelve(database, asset, rule, hours, None, note, seen)
        return Views(database).describe_alert(alert)


def plan_shelves(
    folder: Path,
    choice: str,
    rule: str,
    hours: float,
    *,
    from_ns: int | None = None,
    note: str | None = None,
    seen: Severity | None = None,
) -> list[Json]:
    """Hold back the notices of a rule, or of all, for a time. 0 hours ends the shelves."""
    with desk.changing(folder) as database:
        done = _shelve(database, choice, rule, hours, from_ns, note, seen)
    return desk.applied(folder, done)


def _shelve(
    database: Database,
    choice: str,
    rule: str,
    hours: float,
    from_ns: int | None,
    note: str | None,
    seen: Severity | None,
) -> list[ActRow]:
    if not 0 <= hours <= LONGEST_SHELF_H:
        raise InputError(f"a shelf lasts from 0 to {LONGEST_SHELF_H} hours, not {hours:g}")
    desk.check_rule(rule, ALL)
    names = [asset.name for asset in desk.chosen_assets(database, choice)]
    if not hours:
        return [act for name in names for act in _unshelve(database, name, rule, from_ns)]
    now_ns, note = time.time_ns(), desk.checked_note(note)
    start_ns = now_ns if from_ns is None else from_ns
    if (until_ns := min(start_ns + round(hours * NS_PER_H), LATEST_NS)) < now_ns:
        raise InputError(f"that shelf would have ended at {format_time(until_ns)}; check its start")
    for name in names if start_ns <= now_ns else ():
        end_running_shelves(database, name, rule)
    # Only an alert that is named, and is firing, is one that the operator has looked at.
    if from_ns is None and (alert := standing(database, choice, rule)):
        desk.check_seen(alert, seen)
        before = alerts.shelf(database, choice, rule)
        withheld = before is not None and before.withheld
        alerts.save_shelf(database, Shelf(choice, rule, until_ns, alert.severity, withheld))
        alerts.add_history(database, alert, "shelved", now_ns, note)
    return [
        acts.add(database, name, "shelve", start_ns, until_ns=until_ns, rule=rule, note=note)
        for name in names
    ]


def _unshelve(database: Database, asset: str, rule: str, from_ns: int | None) -> list[ActRow]:
    now_ns = time.time_ns()
    shelves = [a for a in acts.shelves(database, asset, now_ns) if from_ns in (None, a.time_ns)]
    ending = [act for act in shelves if rule in (act.rule, ALL)]
    if not ending and any(act.rule == ALL for act in shelves):
        raise InputError(f"all rules of {asset!r} are shelved together; end that with the rule all")
    rules = (None if rule == ALL else rule) if from_ns is None else ""
    return end_shelves(database, asset, ending, rules)


def record_event(folder: Path, event: Event) -> bool:
    """Record an event. False if the store's running writer has yet to apply it."""
    with desk.changing(folder) as database:
        asset = desk.known_asset(database, event.asset)
        _check_time(event.time_ns, asset.last_time_ns or 0)
        if reason := impossible(event, asset, events.listed(database, event.asset)):
            raise InputError(reason)
        record(database, asset, event, anew=True)
        assets.save(database, [asset])
    return desk.judge_now(folder)


def undo_event(
    folder: Path, asset: str, kind: EventKind, time_ns: int | None = None
) -> tuple[Event, bool]:
    """Take back an asset's latest event of a kind, or the one at a time, and all that followed.

    Gives the event, and False if the store's running writer has yet to reassess the asset.
    """
    with desk.changing(folder) as database:
        row = desk.known_asset(database, asset)
        known = events.listed(database, asset)
        found = [e for e in known if e.event == kind and time_ns in (None, e.time_ns)]
        if not found:
            when = "" if time_ns is None else f" at {format_time(time_ns)}"
            others = ", ".join(f"{e.event} at {format_time(e.time_ns)}" for e in known[-5:])
            raise InputError(f"{asset!r} has no event {kind}{when}; its events: {others or 'none'}")
        events.undo(database, found[-1])
        # A refused breakdown must not slip into the place of the one that is taken back.
        for refused in events.held(database, asset):
            if not impossible(refused, row, events.listed(database, asset)):
                events.undo(database, refused)
        row.mark(found[-1].time_ns, revising=EVERY_RULE)
        assets.save(database, [row])
    return found[-1], desk.judge_now(folder)


def _check_time(time_ns: int, last_ns: int) -> None:
    """Only an asset whose simulated data run on past today can have an event in the future."""
    now_ns = time.time_ns()
    runs_on = (
        in_the_future(last_ns, now_ns) and not leaping(np.array([time_ns]), last_ns, now_ns)[0]
    )
    if not runs_on and (reason := in_the_future(time_ns, now_ns)):
        raise InputError(reason)


def _newest_alert(database: Database, asset: str, rule: str) -> AlertRow:
    if alert := alerts.newest(database, asset, rule):
        return alert
    active = ", ".join(alert["rule"] for alert in Views(database).known_asset(asset)["alerts"])
    raise InputError(f"{asset!r} has no alert {rule!r}; its active alerts: {active or 'none'}")
