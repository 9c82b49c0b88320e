"""Each asset's tables, as compressed runs of rows. Runs may overlap in time."""

import time
from collections import defaultdict
from collections.abc import Collection
from typing import Literal, NamedTuple

import msgspec
import numpy as np
import zstandard

from adapters.columns import Table, between, merged, objects, size, take
from adapters.quantities.timestamps import LATEST_NS
from adapters.store.database import Database

Kind = Literal["acquisitions", "conditions", "blocks", "days", "samples"]

# A run holds about this many values at most, so that reading a few rows costs little.
_MOST_VALUES = 65_536
# Runs are joined once so many small ones have come. They expire together, so they are joined only
# if they were stored within a week.
_SMALL_RUNS, _JOINED_WITHIN_S = 8, 7 * 86_400
_OVERLAPPING = "FROM chunks WHERE asset_id = ? AND kind = ? AND last_ns >= ? AND first_ns <= ?"


class Run(NamedTuple):
    first_ns: int
    last_ns: int
    rows: int
    stored_s: int
    id: int


def pack(table: Table) -> bytes:
    """Columns of one type lie together, as the bytes of a little-endian array."""
    names = defaultdict(list)
    for name, values in table.items():
        names[values.dtype].append(name)
    others = {name: table[name].tolist() for name in names.pop(np.dtype(object), ())}
    kinds = [(kind.newbyteorder("<").str, own) for kind, own in names.items()]
    arrays = [
        (kind, own, np.concatenate([table[n] for n in own], dtype=kind).data) for kind, own in kinds
    ]
    return zstandard.compress(msgspec.msgpack.encode((arrays, others)), 1)


def unpack(data: bytes, wanted: Collection[str] | None = None) -> Table:
    """The arrays are read-only. Of the columns that are not numbers, only those `wanted` come."""
    arrays, others = _decode(zstandard.decompress(data))
    table: Table = {}
    for kind, names, values in arrays:
        table.update(zip(names, np.frombuffer(values, kind).reshape(len(names), -1), strict=True))
    for name in others.keys() if wanted is None else others.keys() & wanted:
        table[name] = objects(msgspec.msgpack.decode(others[name]))
    return table


_decode = msgspec.msgpack.Decoder(
    tuple[list[tuple[str, list[str], memoryview]], dict[str, msgspec.Raw]]
).decode


def add(
    database: Database, asset_id: int, kind: Kind, table: Table, stored_s: int | None = None
) -> None:
    """Store rows that are in order of time."""
    step, stored_s = _MOST_VALUES // len(table), int(time.time()) if stored_s is None else stored_s
    for start in range(0, size(table), step):
        part = table if size(table) <= step else take(table, slice(start, start + step))
        first_ns, last_ns = part["time_ns"][[0, -1]].tolist()
        database.execute(
            "INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            (asset_id, kind, first_ns, last_ns, size(part), stored_s, pack(part)),
        )


def read(
    database: Database,
    asset_id: int,
    kind: Kind,
    first_ns: int = 0,
    last_ns: int = LATEST_NS,
    wanted: Collection[str] | None = None,
) -> Table:
    """The rows between two times, both included, by time and then as they were stored."""
    query = f"SELECT data {_OVERLAPPING} ORDER BY stored_s, id"
    found = database.execute(query, (asset_id, kind, first_ns, last_ns))
    return between(merged(unpack(data, wanted) for (data,) in found), first_ns, last_ns)


def runs(
    database: Database, asset_id: int, kind: Kind, first_ns: int = 0, last_ns: int = LATEST_NS
) -> list[Run]:
    """Those that reach into a span, by their last time."""
    query = f"SELECT {', '.join(Run._fields)} {_OVERLAPPING} ORDER BY last_ns"
    return database.rows(Run, query, asset_id, kind, first_ns, last_ns)


def last_stored_s(database: Database) -> int:
    """What the clock said when rows were last stored."""
    return database.value("SELECT stored_s FROM chunks ORDER BY id DESC LIMIT 1") or 0


def drop(database: Database, asset_id: int, kind: Kind, first_ns: int, last_ns: int) -> None:
    """Forget the rows between two times, both included."""
    for run in runs(database, asset_id, kind, first_ns, last_ns):
        if first_ns <= run.first_ns and run.last_ns <= last_ns:
            database.execute("DELETE FROM chunks WHERE id = ?", (run.id,))
        else:
            table = taken_out(database, run)
            outside = (table["time_ns"] < first_ns) | (table["time_ns"] > last_ns)
            add(database, asset_id, kind, take(table, outside), run.stored_s)


def compact(database: Database, asset_id: int, kind: Kind) -> None:
    """Join the newest runs, as far back as one is no larger than all after it together.

    So each row is written again only a few times, however few come at once.
    """
    query = f"SELECT {', '.join(Run._fields)} FROM chunks WHERE asset_id = ? AND kind = ? "
    newest = map(Run._make, database.execute(f"{query} ORDER BY last_ns DESC", (asset_id, kind)))
    chosen: list[Run] = []
    for run in newest:
        together = sum(each.rows for each in chosen)
        if chosen and (
            run.rows > max(together, _SMALL_RUNS)
            or together > _MOST_VALUES // 128
            or (
                kind in ("acquisitions", "conditions")
                and abs(run.stored_s - chosen[0].stored_s) > _JOINED_WITHIN_S
            )
        ):
            break
        chosen.append(run)
    del newest
    if len(chosen) >= _SMALL_RUNS:
        whole = merged([taken_out(database, run) for run in reversed(chosen)])
        add(database, asset_id, kind, whole, max(run.stored_s for run in chosen))


def taken_out(database: Database, run: Run) -> Table:
    data = database.value("SELECT data FROM chunks WHERE id = ?", run.id)
    database.execute("DELETE FROM chunks WHERE id = ?", (run.id,))
    return unpack(data)
