"""An asset's stored acquisitions and patterns."""

import time
from collections.abc import Collection, Iterable, Iterator

import msgspec
import numpy as np
import zstandard

from adapters.columns import Table, column, merged, objects, size, take
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H
from adapters.store import chunks, patterns
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.config.assets import AssetSettings
from monitor.features.columns import features_of
from monitor.features.completion import HOLD_NS, completed
from monitor.records import Features
from monitor.records.pattern import Pattern
from prognosis.trend.windows import previous

ROWS_AT_ONCE = 30_000
BASELINE_SIZE = 20
# A life's first patterns with discharges are looked for among so many.
_BASELINE_SEARCHED = 500
_decode_pattern = msgspec.msgpack.Decoder(Pattern).decode


def add_rows(database: Database, asset: AssetRow, rows: Table, stored_s: int | None = None) -> None:
    """Store rows that are in order. Their patterns are kept apart, so that they can go first."""
    rows, stored_s = dict(rows), int(time.time()) if stored_s is None else stored_s
    if (own := rows.pop("pattern", None)) is not None:
        hours = rows["time_ns"] // NS_PER_H
        passing = hours == previous(hours, (asset.last_time_ns or -NS_PER_H) // NS_PER_H)
        pack = msgspec.msgpack.encode if database.temporary else pack_pattern
        each_row = zip(rows["time_ns"].tolist(), passing.tolist(), own, strict=True)
        found = ((t, stored_s if goes else None, pack(each)) for t, goes, each in each_row if each)
        patterns.add(database, asset.id, found)
    chunks.add(database, asset.id, "acquisitions", rows, stored_s)


def read_rows(
    database: Database,
    asset: AssetRow,
    settings: AssetSettings,
    first_ns: int = 0,
    last_ns: int = LATEST_NS,
    wanted: Collection[str] | None = None,
) -> Table:
    """The acquisitions between two times, both included, with their conditions.

    Of the columns that are not numbers, only those `wanted` come.
    """
    wanted = wanted if wanted is None or not settings.cavity else {*wanted, "distribution"}
    rows = chunks.read(database, asset.id, "acquisitions", first_ns, last_ns, wanted)
    conditions = chunks.read(database, asset.id, "conditions", first_ns - HOLD_NS, last_ns)
    return completed(rows, conditions, settings)


def strides(
    database: Database, asset: AssetRow, first_ns: int, last_ns: int, rows: int = ROWS_AT_ONCE
) -> Iterator[tuple[int, int]]:
    """Spans that cover the acquisitions between two times, each with about so many."""
    count = 0
    for run in chunks.runs(database, asset.id, "acquisitions", first_ns, last_ns):
        if (count := count + run.rows) >= rows and first_ns <= run.last_ns < last_ns:
            yield first_ns, run.last_ns
            first_ns, count = run.last_ns + 1, 0
    if first_ns <= last_ns:
        yield first_ns, last_ns


def start_of_last(database: Database, asset: AssetRow, count: int, last_ns: int) -> int:
    """A time from which on there are at least so many acquisitions up to `last_ns`, or else all."""
    for run in reversed(chunks.runs(database, asset.id, "acquisitions", 0, last_ns)):
        if (count := count - run.rows * (run.last_ns <= last_ns)) <= 0:
            return run.first_ns
    return 0


def rows_at(
    database: Database, asset: AssetRow, settings: AssetSettings, times_ns: Iterable[int]
) -> Table:
    """Those of these times that are stored or were spared as samples, with their patterns."""
    wanted = np.unique(np.fromiter(times_ns, np.int64))
    first_ns, last_ns = (int(wanted[0]), int(wanted[-1])) if wanted.size else (1, 0)
    samples = chunks.read(database, asset.id, "samples", first_ns, last_ns)
    parts = (
        read_rows(database, asset, settings, *span)
        for span in strides(database, asset, first_ns, last_ns)
    )
    rows = merged(
        take(each, np.isin(each["time_ns"], wanted)) for part in ([samples], parts) for each in part
    )
    decode = _decode_pattern if database.temporary else unpack_pattern
    stored = (patterns.at(database, asset.id, each) for each in rows["time_ns"].tolist())
    return rows | {"pattern": objects(each and decode(each) for each in stored)}


def with_patterns(
    database: Database, asset: AssetRow, settings: AssetSettings, times_ns: Iterable[int]
) -> dict[int, Features]:
    """By time, those of these acquisitions that still have their pattern."""
    found = features_of(asset.name, rows_at(database, asset, settings, times_ns))
    return {each.time_ns: each for each in found if each.pattern}


def baseline_ns(
    database: Database, asset: AssetRow, settings: AssetSettings, born_ns: int
) -> list[int]:
    """The first energised acquisitions with pulses from a time on, which show how a life began."""
    first = patterns.times_ns(database, asset.id, born_ns, LATEST_NS, _BASELINE_SEARCHED)
    for count in (BASELINE_SIZE, _BASELINE_SEARCHED):
        rows = rows_at(database, asset, settings, first[:count])
        rows = take(rows, (column(rows, "energised") > 0) & (column(rows, "pulses") > 0))
        if size(rows) >= min(BASELINE_SIZE, len(first)):
            break
    return list(rows["time_ns"][:BASELINE_SIZE].tolist())


def pack_pattern(pattern: Pattern) -> bytes:
    """The steps from cell to cell are small, so bytes of like rank, put together, repeat."""
    steps = np.frombuffer(pattern.cells, "<u2").copy()
    steps[1:] -= steps[:-1].copy()
    cells = steps.view(np.uint8).reshape(-1, 2).T.tobytes()
    counts = np.frombuffer(pattern.counts, np.uint8).reshape(-1, 4).T.tobytes()
    planes = Pattern(pattern.q_range, cells, counts, pattern.phase_charge)
    return zstandard.compress(msgspec.msgpack.encode(planes), 1)


def unpack_pattern(data: bytes) -> Pattern:
    planes = _decode_pattern(zstandard.decompress(data))
    steps = np.frombuffer(planes.cells, np.uint8).reshape(2, -1).T.copy().view("<u2")
    counts = np.frombuffer(planes.counts, np.uint8).reshape(4, -1).T.tobytes()
    return Pattern(planes.q_range, steps.cumsum(dtype="<u2").tobytes(), counts, planes.phase_charge)
