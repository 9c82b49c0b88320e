"""The acts that put an asset's record right, and taking any act back. Each gives its acts."""

import time
from pathlib import Path

from adapters.errors import InputError
from adapters.quantities.timestamps import NS_PER_S, format_time
from adapters.store import acts, alerts, assets
from adapters.store.acts import ActRow, Kind
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from monitor.pipeline import desk, renaming, silence
from monitor.pipeline.alert_book import end_shelves, resolve, standing
from monitor.records import Severity
from monitor.store.settings import stored_routes
from monitor.store.views import Json


def dismiss(
    folder: Path, choice: str, rule: str, why: str, seen: Severity | None = None
) -> list[Json]:
    """End a rule's alerts. What each asset shows in its latest data is its new baseline."""
    desk.check_rule(rule)
    note, done = desk.checked_note(why, needed=True), []
    with desk.changing(folder) as database:
        for asset in desk.chosen_assets(database, choice):
            if not (alert := standing(database, asset.name, rule)):
                continue
            desk.check_seen(alert, seen)
            # Data that are yet to be judged are none that the operator has seen.
            time_ns = max(asset.judged_ns, 0)
            done.append(acts.add(database, asset.name, "dismiss", time_ns, rule=rule, note=note))
            alerts.add_history(database, alert, "dismissed", done[-1].recorded_ns, note)
            if rule == silence.RULE:
                resolve(database, stored_routes(database), alert, "The alert was dismissed.")
                asset.heard_ns = None
            elif rule == "data_quality":
                asset.behind_ns = None
            _judge_again(database, asset, done[-1])
        if not done:
            raise InputError(f"no {rule} alert is firing on {choice!r}; `pdlife alerts` lists them")
    return desk.applied(folder, done)


def exclude(
    folder: Path, choice: str, first_ns: int, last_ns: int, note: str | None = None
) -> list[Json]:
    """Keep the data between two times, both included, and judge nothing by them."""
    if last_ns < first_ns:
        raise InputError(
            f"the period ends at {format_time(last_ns)}, before it begins at "
            f"{format_time(first_ns)}; swap the two"
        )
    note, done = desk.checked_note(note), []
    with desk.changing(folder) as database:
        chosen = desk.chosen_assets(database, choice)
        if last_ns < (began_ns := min(asset.first_time_ns or 0 for asset in chosen)):
            raise InputError(
                f"the period ends before the first data of {choice!r}, of "
                f"{format_time(began_ns)}; check its dates"
            )
        for asset in chosen:
            same = _matching(database, asset, "exclude", time_ns=first_ns, until_ns=last_ns)
            done += same or [
                acts.add(database, asset.name, "exclude", first_ns, until_ns=last_ns, note=note)
            ]
            _judge_again(database, asset, done[-1])
    return desk.applied(folder, done)


def add_note(folder: Path, choice: str, text: str, time_ns: int | None = None) -> list[Json]:
    """Put a remark into the history of assets, at a time or now."""
    note = desk.checked_note(text, needed=True)
    time_ns = time.time_ns() // NS_PER_S * NS_PER_S if time_ns is None else time_ns
    with desk.changing(folder) as database:
        chosen = desk.chosen_assets(database, choice)
        done = [acts.add(database, asset.name, "note", time_ns, note=note) for asset in chosen]
    return desk.applied(folder, done)


def undo_latest(folder: Path, choice: str, kind: Kind, **wanted: object) -> list[Json]:
    """Take back each asset's latest act of a kind, among those with the fields that are given."""
    with desk.changing(folder) as database:
        chosen = desk.chosen_assets(database, choice)
        found = (_matching(database, asset, kind, **wanted) for asset in chosen)
        done = [_undo(database, max(own)) for own in found if own]
        if not done:
            raise InputError(f"{choice!r} has no such {kind} to undo; `pdlife acts` lists them")
    return desk.applied(folder, done)


def undo(folder: Path, act_id: int) -> list[Json]:
    """Take back the act with this id."""
    with desk.changing(folder) as database:
        if not (act := acts.find(database, act_id)):
            raise InputError(f"there is no act {act_id}, or it has been undone already")
        act = _undo(database, act)
    return desk.applied(folder, [act])


def _undo(database: Database, act: ActRow) -> ActRow:
    if act.kind == "delete":
        raise InputError("a deletion cannot be undone; restore a backup, or replay the data")
    if act.kind == "shelve" and act.until_ns > time.time_ns():
        return end_shelves(database, act.asset, [act])[0]
    acts.undo(database, act)
    asset = desk.known_asset(database, act.asset)
    if act.kind == "rename":
        renaming.take_back(database, asset, act)
    elif act.kind in ("dismiss", "exclude"):
        if alert := alerts.newest(database, act.asset, act.rule):
            alerts.add_history(database, alert, "dismissal undone", time.time_ns())
        if act.rule == silence.RULE and asset.heard_ns is None:
            asset.heard_ns = min(act.time_ns, act.recorded_ns)
        _judge_again(database, asset, act)
    return act


def _judge_again(database: Database, asset: AssetRow, act: ActRow) -> None:
    asset.mark(act.time_ns, revising=act.rule or EVERY_RULE)
    assets.save(database, [asset])


def _matching(database: Database, asset: AssetRow, kind: Kind, **wanted: object) -> list[ActRow]:
    return [
        act
        for act in acts.listed(database, asset.name)
        if act.kind == kind
        and all(value in (None, getattr(act, field)) for field, value in wanted.items())
    ]
