"""Renaming and deleting assets. Their classes, their neighbours and InfluxDB follow."""

import time
from pathlib import Path

import msgspec

from adapters.errors import InputError
from adapters.messages import check_asset_name
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S, format_time
from adapters.store import acts, alerts, assets, events, moving, outbox, values
from adapters.store.acts import ActRow
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from adapters.store.outbox import ERASE_ALL, Span
from monitor.pipeline import desk, joining
from monitor.records.wording import counted, minute
from monitor.store.history import equipment_of
from monitor.store.opening import open_to_read
from monitor.store.settings import stored_routes, stored_settings
from monitor.store.views import Json


def rename(folder: Path, old: str, new: str, note: str | None = None) -> list[Json]:
    """Give an asset another name, and with it that name's settings and any history that it has."""
    check_asset_name(new := new.strip())
    if new == old:
        raise InputError(f"{old!r} has that name already")
    with desk.changing(folder) as database:
        source, target = desk.known_asset(database, old), assets.find(database, new)
        share = _join(database, source, target) if target else None
        if not target:
            _rename(database, source, new)
        now_ns, note = time.time_ns() // NS_PER_S * NS_PER_S, desk.checked_note(note)
        act = acts.add(database, new, "rename", now_ns, rule=old, note=note)
        values.put(database, "joined", {str(act.id): share and msgspec.msgpack.encode(share)})
    return desk.applied(folder, [act])


def take_back(database: Database, asset: AssetRow, act: ActRow) -> None:
    """Undo a rename. Data that have come since stay with the history that they continued."""
    if assets.find(database, act.rule):
        raise InputError(f"there is an asset {act.rule!r} again; rename or delete that one first")
    if kept := values.get(database, "joined", str(act.id)):
        _export_anew(database, asset.name, *_held_from_ns(database, asset))
        share = msgspec.msgpack.decode(kept, type=joining.Share)
        for each in (asset, joining.part(database, asset, act.rule, share)):
            _arrive(database, each, revising=EVERY_RULE)
        values.put(database, "joined", {str(act.id): None})
    else:
        _rename(database, asset, act.rule)


def what_would_go(folder: Path, name: str) -> Json:
    """What `delete` would remove."""
    with open_to_read(folder) as database:
        return _inventory(database, desk.known_asset(database, name))


def delete(folder: Path, name: str, note: str | None = None) -> Json:
    """Remove an asset for good, and say what went."""
    with desk.changing(folder) as database:
        asset = desk.known_asset(database, name)
        gone = _inventory(database, asset)
        _leave(database, asset)
        _export_anew(database, name, 0, 0)
        moving.remove(database, asset)
        acts.add(database, name, "delete", time.time_ns(), note=desk.checked_note(note))
    desk.judge_now(folder)
    return gone | {"deleted": True}


def _inventory(database: Database, asset: AssetRow) -> Json:
    first, last = (
        t if t is None else format_time(t) for t in (asset.first_time_ns, asset.last_time_ns)
    )
    counts = {
        "acquisitions": asset.acquisitions,
        "alerts": alerts.count(database, asset.name, None),
        "events": len(events.listed(database, asset.name)),
        "acts": len(acts.listed(database, asset.name)),
    }
    firing = alerts.count(database, asset.name, True)
    parts = [
        counted(count, key.removesuffix("s")) + f" ({firing} firing)" * (key == "alerts")
        for key, count in counts.items()
        if count or key == "acquisitions"
    ]
    parts[0] += f" from {minute(first)} to {minute(last)} UTC" if first and last else ""
    parts += [f"what the class {asset.insulation} learned from it"] * bool(asset.insulation)
    parts += [f"its points in {name}" for name in stored_routes(database).exported]
    summary = f"Deleting {asset.name} removes for good: {'; '.join(parts)}."
    times = {"first_time": first, "last_time": last}
    return {"asset": asset.name, "deleted": False, "summary": summary, **counts, **times}


def _rename(database: Database, asset: AssetRow, name: str) -> None:
    """An alert that the new name's settings do not support stands in doubt."""
    _leave(database, asset)
    _export_anew(database, asset.name, *_held_from_ns(database, asset))
    moving.rename(database, asset, name)
    asset.name = name
    _arrive(database, asset, revising="")


def _join(database: Database, source: AssetRow, target: AssetRow) -> joining.Share:
    """Under the same settings, the joined data may take back an alert."""
    _leave(database, source)
    _export_anew(database, source.name, *_held_from_ns(database, source))
    share, config = joining.join(database, source, target), stored_settings(database)
    before, after = (config.settings_for(each.name).model_dump() for each in (source, target))
    _arrive(database, desk.known_asset(database, target.name), EVERY_RULE * (before == after))
    return share


def _leave(database: Database, asset: AssetRow) -> None:
    """Its class and its neighbours go on without it."""
    if asset.insulation:
        values.put(database, "learning", {asset.insulation: "remaining_life"})
    for other in equipment_of(database, stored_settings(database), asset):
        if other is not asset:
            other.mark(0, changed=False)
            assets.save(database, [other])


def _arrive(database: Database, asset: AssetRow, revising: str) -> None:
    """Have all of it judged under its name's settings, and exported under that name."""
    asset.insulation = stored_settings(database).settings_for(asset.name).insulation or None
    asset.mark(0, revising=revising)
    assets.save(database, [asset])
    if asset.insulation:
        values.put(database, "learning", {asset.insulation: "remaining_life"})
    for destination in stored_routes(database).exported:
        outbox.add_span(database, Span("alert", destination, asset.name, 0, LATEST_NS))


def _held_from_ns(database: Database, asset: AssetRow) -> tuple[int, int]:
    """From when the store has its acquisitions, and its alerts. Older points exist only outside."""
    fired_ns = (alert.fired_ns for alert in alerts.listed(database, asset.name))
    return max(asset.first_time_ns or LATEST_NS, asset.dropped_ns + 1), min(
        fired_ns, default=LATEST_NS
    )


def _export_anew(database: Database, name: str, acquisitions_ns: int, alerts_ns: int) -> None:
    """Erase a name's points from these times on, and write what the store then has under it."""
    for to in stored_routes(database).exported:
        outbox.add_span(
            database, Span("acquisition", to, name, acquisitions_ns, LATEST_NS, 1, ERASE_ALL)
        )
        outbox.add_span(database, Span("alert", to, name, alerts_ns, LATEST_NS, 1, ERASE_ALL))
