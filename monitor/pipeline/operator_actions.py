"""What operators do to a store, from any process, with or without a daemon."""

import time
from bisect import bisect_left
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.messages import Event, EventKind
from adapters.quantities.timestamps import NS_PER_H, format_time
from adapters.store import alerts, assets, events, values
from adapters.store.alerts import AlertRow, Shelf
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from adapters.store.lock import StoreInUseError
from monitor.pipeline.future import in_the_future, leaping
from monitor.pipeline.intake import record
from monitor.pipeline.writer import open_pipeline
from monitor.store.opening import open_to_change
from monitor.store.views import Json, Views

LONGEST_SHELF_H = 90 * 24
LONGEST_NOTE = 1000


def acknowledge(folder: Path, asset: str, rule: str, note: str | None = None) -> Json:
    """Note that someone has seen an alert, and give the alert."""
    with open_to_change(folder) as database, values.revising(database):
        alert = _newest_alert(database, asset, rule)
        if alert.acknowledged_ns is None or note:
            now_ns = time.time_ns()
            alert.acknowledged_ns = alert.acknowledged_ns or now_ns
            alerts.save(database, alert)
            alerts.add_history(database, alert, "acknowledged", now_ns, _checked(note))
        return Views(database).describe_alert(alert)


def shelve(folder: Path, asset: str, rule: str, hours: float, note: str | None = None) -> Json:
    """Hold back the notices of an asset's rule for a time, and give the alert. 0 ends a shelf."""
    if not 0 <= hours <= LONGEST_SHELF_H:
        raise InputError(f"a shelf lasts from 0 to {LONGEST_SHELF_H} hours, not {hours:g}")
    with open_to_change(folder) as database, values.revising(database):
        alert = _newest_alert(database, asset, rule)
        before = alerts.shelf(database, asset, rule)
        if hours or before:
            now_ns = time.time_ns()
            until_ns = now_ns + round(hours * NS_PER_H)
            withheld = before is not None and before.withheld
            alerts.save_shelf(database, Shelf(asset, rule, until_ns, alert.severity, withheld))
            if hours:
                alerts.add_history(database, alert, "shelved", now_ns, _checked(note))
        return Views(database).describe_alert(alert)


def record_event(folder: Path, event: Event) -> bool:
    """Record an event. False if the store's running writer has yet to apply it."""
    with open_to_change(folder) as database, values.revising(database):
        asset = _known_asset(database, event.asset)
        _check_time(event.time_ns, asset.last_time_ns or 0)
        _check_ending(event, asset, events.listed(database, event.asset))
        record(database, asset, event, anew=True)
        assets.save(database, [asset])
    return _apply_pending(folder)


def undo_event(
    folder: Path, asset: str, kind: EventKind, time_ns: int | None = None
) -> tuple[Event, bool]:
    """Take back an asset's latest event of a kind, or the one at a time, and all that followed.

    Gives the event, and False if the store's running writer has yet to reassess the asset.
    """
    with open_to_change(folder) as database, values.revising(database):
        row = _known_asset(database, asset)
        standing = events.listed(database, asset)
        found = [e for e in standing if e.event == kind and time_ns in (None, e.time_ns)]
        if not found:
            when = "" if time_ns is None else f" at {format_time(time_ns)}"
            others = ", ".join(f"{e.event} at {format_time(e.time_ns)}" for e in standing[-5:])
            raise InputError(f"{asset!r} has no event {kind}{when}; its events: {others or 'none'}")
        events.undo(database, found[-1])
        row.mark(found[-1].time_ns, revising=EVERY_RULE)
        assets.save(database, [row])
    return found[-1], _apply_pending(folder)


def _apply_pending(folder: Path) -> bool:
    try:
        with open_pipeline(None, folder):
            return True
    except StoreInUseError:
        return False


def _known_asset(database: Database, name: str) -> AssetRow:
    Views(database).known_asset(name)
    asset = assets.find(database, name)
    assert asset
    return asset


def _check_ending(event: Event, asset: AssetRow, known: list[Event]) -> None:
    """A life has one breakdown, and not before its data."""
    if event.event != "breakdown" or event in known:
        return
    if event.time_ns < (asset.first_time_ns or 0):
        raise InputError(
            f"{format_time(event.time_ns)} is before the first data of {asset.name!r}, of "
            f"{format_time(asset.first_time_ns or 0)}; check the time and the asset"
        )
    births_ns = [each.time_ns for each in known if each.event == "replaced"]
    for other in known:
        if other.event == "breakdown" and bisect_left(births_ns, other.time_ns) == bisect_left(
            births_ns, event.time_ns
        ):
            raise InputError(
                f"{asset.name!r} already broke down at {format_time(other.time_ns)}; record "
                "`replaced` between the two, or take that one back with --undo"
            )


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


def _checked(note: str | None) -> str | None:
    if note and len(note) > LONGEST_NOTE:
        raise InputError(f"the note has {len(note)} characters; shorten it to {LONGEST_NOTE}")
    return note.encode(errors="replace").decode() if note else None
