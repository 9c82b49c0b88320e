"""Joining the histories of two assets, and parting them again."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adapters.columns import Table, empty, take
from adapters.errors import InputError
from adapters.messages import Event
from adapters.quantities.timestamps import LATEST_NS, format_time
from adapters.store import alerts, assets, chunks, events, moving, patterns
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.features.facts import Facts
from monitor.pipeline import desk, silence
from monitor.pipeline.alert_book import resolve, standing
from monitor.pipeline.endings import impossible
from monitor.pipeline.intake import Counts, Intake
from monitor.records.wording import counted
from monitor.store.settings import stored_routes, stored_settings
from prognosis.arrays import IntArray

_MEASURED: tuple[chunks.Kind, ...] = ("acquisitions", "conditions")
_SUMMED: tuple[chunks.Kind, ...] = ("blocks", "days", "samples")


class Share(NamedTuple):
    """What one asset brought to a join. The tables have its times, and which the other had too."""

    times: dict[chunks.Kind, bytes]
    events: list[tuple[Event, bool]]
    records: dict[moving.Record, list[int]]
    first_ns: int


def join(database: Database, source: AssetRow, target: AssetRow) -> Share:
    """Move all that the source has to the target, and remove it."""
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
    share = Share(
        times,
        [(each, each in known) for each in brought],
        {table: moving.ids(database, table, source.name) for table in ("acts", "alerts")},
        source.first_time_ns or LATEST_NS,
    )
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
    assets.save(database, [target])
    return share


def part(database: Database, joined: AssetRow, name: str, share: Share) -> AssetRow:
    """Move a share to a new asset. The caller saves both."""
    if share.first_ns <= joined.dropped_ns:
        raise InputError(
            f"retention has summed up the data that came from {name!r}, so they cannot be parted "
            f"from {joined.name!r} again; restore a backup"
        )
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
    return parted


def _copy(database: Database, source: AssetRow, target: AssetRow, share: Share) -> AssetRow:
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
