"""Join the rows of a trend log that give different values of one reading."""

from collections import ChainMap
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from adapters.columns import Table, merged, size
from adapters.messages import OPERATING_KEYS, READING_KEYS, READING_NUMBERS

# Columns of one asset: its values, with NaN for none, and what else is known of each row.
Rows = Table


def has_any(rows: Rows, keys: Iterable[str]) -> NDArray[np.bool_]:
    """Whether each row has a value for any of these keys."""
    is_missing = np.ones(size(rows), bool)
    for key in rows.keys() & keys:
        is_missing &= np.isnan(rows[key])
    return ~is_missing


def joined(sources: list[Rows]) -> tuple[Rows, int, list[int]]:
    """The rows, the number of their distinct times, and the times at which values clash.

    A value that comes again at one time begins another row, so that no repeat is lost.
    """
    if len(sources) > 1 and _lie_side_by_side(sources):
        valid = np.all([source["valid"] for source in sources], axis=0)
        sources = [dict(ChainMap({"valid": valid}, *sources))]
    rows = merged(sources)
    is_first = np.append(True, rows["time_ns"][1:] > rows["time_ns"][:-1])
    if is_first.all():
        return sources[0] if len(sources) == 1 else rows, size(rows), []
    starts, moment = np.flatnonzero(is_first), is_first.cumsum() - 1
    is_reading, clash = has_any(rows, READING_KEYS), np.zeros(len(starts), bool)
    judged = READING_KEYS if is_reading.any() else OPERATING_KEYS
    turn, turns = np.zeros(size(rows), np.int64), np.ones(len(starts), np.int64)
    for key in rows.keys() & READING_NUMBERS:
        # The conditions beside a reading may well come with each of its values.
        counts = ~np.isnan(values := rows[key]) & (True if key in READING_KEYS else ~is_reading)
        if (np.diff(moment[counts]) == 0).any():
            before = counts.cumsum() - counts
            turn = np.maximum(turn, own := (before - before[starts][moment]) * counts)
            if key in judged:
                turns = np.maximum(turns, np.maximum.reduceat(own, starts) + 1)
                clash |= np.fmin.reduceat(values, starts) < np.fmax.reduceat(values, starts)
    turn = np.minimum(turn, turns[moment] - 1)
    target, count = (turns.cumsum() - turns)[moment] + turn, int(turns.sum())
    result: Rows = {}
    for key, values in rows.items():
        is_float = values.dtype.kind == "f"
        # Of several values for one place, the last that is assigned stays.
        at = np.flatnonzero(~np.isnan(values))[::-1] if is_float else slice(None, None, -1)
        result[key] = np.full(count, np.nan if is_float else 0, values.dtype)
        result[key][target[at]] = values[at]
    result["valid"][target[~rows["valid"]]] = False
    is_unchanged = len(sources) == 1 and count == size(rows)
    return (
        sources[0] if is_unchanged else result,
        len(starts),
        rows["time_ns"][starts[clash]].tolist(),
    )


def _lie_side_by_side(sources: list[Rows]) -> bool:
    """Whether each has other values at the same times, as the tags of a historian mostly do."""
    keys = [key for source in sources for key in READING_NUMBERS if key in source]
    are_alike = (np.array_equal(source["time_ns"], sources[0]["time_ns"]) for source in sources)
    return len({*keys}) == len(keys) and all(are_alike)
