"""Features as the columns of a table, which is how they are stored and judged.

Numbers and flags are floats, with NaN for null. A word is its place in `WORDS`.
"""

from collections.abc import Sequence
from itertools import chain, compress, repeat
from operator import attrgetter
from typing import Any

import numpy as np

from adapters.columns import Table, column, objects, size
from adapters.quantities.units import DECIBEL_UNITS
from monitor.features.reasons import why_null
from monitor.records import Features
from monitor.records.features import INTERNAL
from monitor.records.height_distribution import HeightDistribution
from prognosis.arrays import IntArray

WORDS: dict[str, tuple[str | None, ...]] = {
    "q_unit": ("pC", "mV"),
    "decibel_unit": (None, *DECIBEL_UNITS),
    "voltage_source": (None, "measured", "derived"),
}
POWERS = ("power_w", "clear_power_w", "defect_power_w")
FLAGS = ("energised", "valid", "simulated", "nominal_voltage", "sources_in_doubt")
WHOLE = ("pulses", "pulses_pos", "pulses_neg", "measured_with", "digest")
OBJECTS = ("distribution", "sectors", "pattern")
_FIELDS = Features.__struct_fields__
NUMBERS = [
    name
    for name in _FIELDS
    if name not in ("asset", "time_ns", "power_per_kv", "reasons", *WORDS, *OBJECTS)
]
PUBLISHED = [name for name in _FIELDS if name in (*NUMBERS, *WORDS) and name not in INTERNAL]
NULLABLE = [name for name in PUBLISHED if name not in (*FLAGS, "q_unit")]
_NO_POWERS = (None,) * len(POWERS)


def numbers_of(records: Sequence[Any], names: Sequence[str]) -> Table:
    """The times of records, and those of these attributes that any of them has."""
    flat = chain.from_iterable(map(attrgetter(*names), records))
    values = np.fromiter(flat, np.float64).reshape(-1, len(names)).T
    given = np.asarray(~np.isnan(values).all(axis=1)).tolist()
    table: Table = dict(compress(zip(names, values, strict=True), given))
    return {"time_ns": np.array([each.time_ns for each in records], np.int64), **table}


def table_of(features: Sequence[Features]) -> Table:
    """A row for each, in their order."""
    table = numbers_of(features, NUMBERS)
    for name, words in WORDS.items():
        table[name] = np.array(list(map(words.index, map(attrgetter(name), features))), np.float64)
    if any(each.power_per_kv for each in features):
        per_kv = np.array([each.power_per_kv or _NO_POWERS for each in features], np.float64)
        table |= {f"{name}_per_kv": each for name, each in zip(POWERS, per_kv.T, strict=True)}
    return table | {name: objects(map(attrgetter(name), features)) for name in OBJECTS}


def codes_of(rows: Table, name: str) -> IntArray:
    """The place of each row's word in `WORDS`."""
    return column(rows, name, 0).astype(np.int64)


def reasons_of(rows: Table) -> tuple[list[dict[str, str]], IntArray]:
    """The different `reasons` that the rows have, and which of them each has."""
    given = [name for name in NULLABLE if name in rows]
    marks = [~(rows[name] > 0) if name in WORDS else np.isnan(rows[name]) for name in given]
    marks.append(codes_of(rows, "q_unit") > 0)
    packed = np.ascontiguousarray(np.packbits(marks, axis=0).T)
    _, firsts, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    found = []
    for *is_null, unit in np.array(marks)[:, firsts].T.tolist():
        nulls = dict.fromkeys(NULLABLE, True) | dict(zip(given, is_null, strict=True))
        found.append(why_null(tuple(compress(nulls, nulls.values())), WORDS["q_unit"][unit]))
    return found, which


def features_of(asset: str, rows: Table) -> list[Features]:
    """The records of a table."""
    given = [name for name in NUMBERS if name in rows]
    numbers = np.array([rows[name] for name in given]).reshape(len(given), size(rows))
    listed = np.where(np.isnan(numbers), objects([None]), numbers).tolist()
    fields: dict[str, Any] = dict(zip(given, listed, strict=True))
    for name in fields.keys() & WHOLE:
        fields[name] = [each if each is None else int(each) for each in fields[name]]
    fields |= {name: map(bool, fields.get(name, repeat(0))) for name in FLAGS}
    fields |= {name: objects(words)[codes_of(rows, name)] for name, words in WORDS.items()}
    fields |= {name: rows[name].tolist() for name in ("time_ns", *OBJECTS) if name in rows}
    fields["distribution"] = (
        each and HeightDistribution(each[0], tuple(each[1]), tuple(each[2]))
        for each in fields.get("distribution", repeat(None))
    )
    reasons, which = reasons_of(rows)
    fields |= {"asset": repeat(asset), "reasons": (dict(reasons[at]) for at in which.tolist())}
    return list(map(Features, *(fields.get(name, repeat(None)) for name in _FIELDS)))
