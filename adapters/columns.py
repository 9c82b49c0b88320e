"""Tables as named columns of equal length. Every table has `time_ns`.

A column that a table lacks is the same as one that has no value in any row: NaN, or None.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]


def empty() -> Table:
    """A table with no rows."""
    return {"time_ns": np.empty(0, np.int64)}


def size(table: Table) -> int:
    """The number of rows."""
    return len(table["time_ns"])


def column(table: Table, name: str, default: float = np.nan) -> NDArray[np.float64]:
    """A column of numbers, with `default` where it has no value."""
    if name not in table:
        return np.full(size(table), default)
    values = np.asarray(table[name], np.float64)
    return values if np.isnan(default) else np.where(np.isnan(values), default, values)


def objects(values: Iterable[object]) -> NDArray[np.object_]:
    """A column of anything else."""
    return np.fromiter(values, object)


def take(table: Table, rows: NDArray[Any] | slice) -> Table:
    """The rows that an index, a mask or a slice chooses."""
    return {name: values[rows] for name, values in table.items()}


def between(table: Table, first_ns: int, last_ns: int) -> Table:
    """The rows from one time to another, both included, of a table that is in order."""
    time_ns = table["time_ns"]
    return take(
        table, slice(time_ns.searchsorted(first_ns), time_ns.searchsorted(last_ns, "right"))
    )


def merged(tables: Iterable[Table]) -> Table:
    """All their rows in order of time. Rows of one time keep the order in which they came."""
    parts = [table for table in tables if size(table)] or [empty()]
    whole = parts[0]
    if len(parts) > 1:
        kinds = {name: values.dtype for table in parts for name, values in table.items()}
        whole = {
            name: np.concatenate([t[name] if name in t else _absent(t, kind) for t in parts])
            for name, kind in kinds.items()
        }
    time_ns = whole["time_ns"]
    if (time_ns[1:] >= time_ns[:-1]).all():
        return whole
    return take(whole, np.argsort(time_ns, kind="stable"))


def _absent(table: Table, kind: np.dtype[Any]) -> NDArray[Any]:
    return np.full(size(table), None if kind.hasobject else np.nan, kind)
