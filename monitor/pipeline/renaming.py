"""Renaming an asset, joining it to another, parting the two again, and deleting one."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from adapters.columns import Table, empty, take
from adapters.errors import InputError
from adapters.messages import Event, check_asset_name
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S, format_time
from adapters.store import acts, alerts, assets, chunks, events, moving, outbox, patterns, values
from adapters.store.acts import ActRow
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from adapters.store.outbox import ERASE_ALL, Span
from monitor.features.facts import Facts
from monitor.pipeline import desk, silence
from monitor.pipeline.alert_book import resolve, standing
from monitor.pipeline.endings import impossible
from monitor.pipeline.intake import Counts, Intake
from monitor.records.wording import counted, minute
from monitor.store.history import equipment_of
from monitor.store.opening import open_to_read
from monitor.store.settings import stored_routes, stored_settings
from monitor.store.views import Json
from prognosis.arrays import IntArray

_MEASURED: tuple[chunks.Kind, ...] = ("acquisitions", "conditions")
_SUMMED: tuple[chunks.Kind, ...] = ("blocks", "days", "samples")


class _Share(NamedTuple):
    """What one asset brought to a join. The tables have its times, and which the other had too."""

    times: dict[chunks.Kind, bytes]
    events: list[tuple[Event, bool]]
    records: dict[moving.Record, list[int]]
    first_ns: int


def rename(folder: Path, old: str, new: str, note: str | None = None) -> list[Json]:
    """Give an asset another name, and with it that name's settings and any history that it has."""
    check_asset_name(new := new.strip())
    if new == old:
        raise InputError(f"{old!r} has that name already")
    with desk.changing(folder) as database:
        source, target = desk.known_asset(database, old), assets.find(database, new)
        share = target and _join(database, source, target)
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
        _part(database, asset, act.rule, msgspec.msgpack.decode(kept, type=_Share))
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


def _join(database: Database, source: AssetRow, target: AssetRow) -> _Share:
    for one, other in ((source, target), (target, source)):
        if (one.first_time_ns or 0) <= (other.last_time_ns or -1) and (
            other.first_time_ns or 0
        ) <= one.dropped_ns:
            raise InputError(
                f"{one.name!r} has only summaries up to {format_time(one.dropped_ns)}, and "
                f"{other.name!r} has data of that time, so the two cannot be joined"
            )
    known, times = events.listed(database, target.name), {}
    for kind in _MEASURED:
        own_ns = _times_ns(database, source, kind)
        shared = np.isin(own_ns, _times_ns(database, target, kind))
        times[kind] = chunks.pack({"time_ns": own_ns, "shared": shared}) if own_ns.size else b""
    brought = [_as_of(target, each) for each in events.listed(database, source.name)]
    share = _Share(
        times,
        [(each, each in known) for each in brought],
        {table: moving.ids(database, table, source.name) for table in ("acts", "alerts")},
        source.first_time_ns or LATEST_NS,
    )
    _leave(database, source)
    _export_anew(database, source.name, *_held_from_ns(database, source))
    if silent := standing(database, source.name, silence.RULE):
        resolve(database, stored_routes(database), silent, f"It was joined to {target.name}.")
    target = _copy(database, source, target, share)
    if source.dropped_ns >= 0:
        _add_summaries(database, source, target)
    for event in brought:
        if reason := impossible(event, target, events.listed(database, target.name)):
            raise InputError(f"if the two were joined, {reason}")
        events.add(database, event, anew=True)
    if (source.heard_ns or 0) > (target.heard_ns or 0):
        target.heard_ns, target.listened_ns = source.heard_ns, source.listened_ns
    moving.remove(database, source)
    config = stored_settings(database)
    alike = (
        config.settings_for(source.name).model_dump()
        == config.settings_for(target.name).model_dump()
    )
    _arrive(database, target, revising=EVERY_RULE * alike)
    return share


def _part(database: Database, joined: AssetRow, name: str, share: _Share) -> None:
    if share.first_ns <= joined.dropped_ns:
        raise InputError(
            f"retention has summed up the data that came from {name!r}, so they cannot be parted "
            f"from {joined.name!r} again; restore a backup"
        )
    _export_anew(database, joined.name, *_held_from_ns(database, joined))
    parted = _copy(database, joined, assets.add(database, name, None), share)
    for event, shared in share.events:
        events.add(database, _as_of(parted, event))
        if not shared:
            events.undo(database, _as_of(joined, event))
    for kind, packed in share.times.items():
        table = _unpacked(packed)
        gone_ns = table["time_ns"][~table["shared"]]
        for run in chunks.runs(database, joined.id, kind) if gone_ns.size else ():
            rows = chunks.taken_out(database, run)
            rows = take(rows, ~np.isin(rows["time_ns"], gone_ns))
            chunks.add(database, joined.id, kind, rows, run.stored_s)
        if kind == "acquisitions":
            patterns.drop(database, joined.id, gone_ns.tolist())
            joined.acquisitions -= gone_ns.size
    left_ns = _times_ns(database, joined, "acquisitions").tolist()
    joined.last_time_ns = max(left_ns, default=None)
    if joined.dropped_ns < 0:
        joined.first_time_ns = min(left_ns, default=None)
    chunks.drop(database, joined.id, "blocks", joined.dropped_ns + 1, LATEST_NS)
    for asset in (joined, parted):
        _arrive(database, asset, revising=EVERY_RULE)


def _copy(database: Database, source: AssetRow, target: AssetRow, share: _Share) -> AssetRow:
    """Copy the share's data as if they came anew, and hand over its acts and alerts."""

    def facts() -> Iterator[Facts]:
        for kind, packed in share.times.items():
            wanted_ns = _unpacked(packed)["time_ns"]
            for run in chunks.runs(database, source.id, kind):
                rows = chunks.read(database, source.id, kind, run.first_ns, run.last_ns)
                rows = take(rows, np.isin(rows["time_ns"], wanted_ns))
                tables = (rows, empty()) if kind == "acquisitions" else (empty(), rows)
                yield Facts(target.name, source.name, *tables, [])

    intake = Intake(database, stored_settings(database), Counts())
    intake.take(facts())
    if intake.rejected:
        raise InputError(
            f"{source.name!r} and {target.name!r} have different values at "
            f"{counted(len(intake.rejected), 'time')}, such as {intake.rejected[0].source}, so "
            "they were not joined; if one of them is a mistake, delete it"
        )
    times_ns = _unpacked(share.times["acquisitions"])["time_ns"].tolist()
    moving.copy_patterns(database, source, target, times_ns)
    # A rule has one firing alert. The judging then finds again what the joined data support.
    for alert in alerts.listed(database, source.name, active=True):
        if alert.id in share.records["alerts"] and standing(database, target.name, alert.rule):
            alert.state = "resolved"
            alerts.save(database, alert)
    for table, ids in share.records.items():
        moving.hand_over(database, table, ids, target.name)
    copied = desk.known_asset(database, target.name)
    copied.behind_ns = target.behind_ns
    return copied


def _add_summaries(database: Database, source: AssetRow, target: AssetRow) -> None:
    """What is left of the acquisitions that retention has dropped."""
    chunks.drop(database, target.id, "blocks", target.dropped_ns + 1, LATEST_NS)
    for kind in _SUMMED:
        table = chunks.read(database, source.id, kind, 0, source.dropped_ns)
        chunks.add(database, target.id, kind, table)
    moving.copy_patterns(
        database, source, target, patterns.times_ns(database, source.id, 0, source.dropped_ns)
    )
    target.acquisitions += source.acquisitions - _times_ns(database, source, "acquisitions").size
    target.first_time_ns = min(each.first_time_ns or LATEST_NS for each in (source, target))
    target.dropped_ns = max(source.dropped_ns, target.dropped_ns)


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


def _times_ns(database: Database, asset: AssetRow, kind: chunks.Kind) -> IntArray:
    runs = chunks.runs(database, asset.id, kind)
    parts = (
        chunks.read(database, asset.id, kind, r.first_ns, r.last_ns, ())["time_ns"].copy()
        for r in runs
    )
    return np.unique(np.concatenate([empty()["time_ns"], *parts]))


def _unpacked(packed: bytes) -> Table:
    return chunks.unpack(packed) if packed else empty() | {"shared": np.zeros(0, bool)}


def _as_of(asset: AssetRow, event: Event) -> Event:
    return replace(event, asset=asset.name)
