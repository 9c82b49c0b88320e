"""Features as the columns of a table, which is how they are stored and judged.

Numbers and flags are floats, with NaN for null. A word is its place in `WORDS`.
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from adapters.columns import Table, column, objects, size
from adapters.messages import OPERATING_KEYS, READING_KEYS, Conditions
from adapters.quantities.units import DECIBEL_UNITS
from monitor.records import Features
from monitor.records.features import INTERNAL
from monitor.records.height_distribution import HeightDistribution

NOT_REPORTED = "not reported"
WORDS: dict[str, tuple[str | None, ...]] = {
    "q_unit": ("pC", "mV"),
    "decibel_unit": (None, *DECIBEL_UNITS),
    "voltage_source": (None, "measured", "derived"),
}
POWERS = ("power_w", "clear_power_w", "defect_power_w")
_OBJECTS = ("distribution", "sectors", "pattern", "reasons")
_FLAGS = ("energised", "valid", "simulated", "nominal_voltage", "sources_in_doubt")
_WHOLE = ("pulses", "pulses_pos", "pulses_neg", "measured_with", "digest")
NUMBERS = [
    name
    for name in Features.__struct_fields__
    if name not in ("asset", "time_ns", "power_per_kv", *WORDS, *_OBJECTS)
]
_OF_READINGS = {*READING_KEYS, *OPERATING_KEYS, "duration_s", "frequency_hz"}
_WHY_NULL = {
    name: NOT_REPORTED if name in _OF_READINGS else "a reading has no pulses"
    for name in (*NUMBERS, "voltage_source")
    if name not in INTERNAL
} | {"decibel_unit": "the magnitudes are not in decibels"}
_NO_POWERS = (None,) * len(POWERS)


def numbers_of(records: Sequence[Any], names: Sequence[str]) -> Table:
    """The times of records, and those of these attributes that any of them has."""
    values = np.array(list(map(attrgetter(*names), records)), np.float64).reshape(-1, len(names)).T
    given = np.asarray(~np.isnan(values).all(axis=1))
    table: Table = {names[i]: values[i] for i in range(len(names)) if given[i]}
    return {"time_ns": np.array([each.time_ns for each in records], np.int64), **table}


def conditions_table(conditions: Sequence[Conditions]) -> Table:
    return numbers_of(conditions, OPERATING_KEYS)


def table_of(features: Sequence[Features]) -> Table:
    """A row for each, in their order."""
    table = numbers_of(features, NUMBERS)
    for name, words in WORDS.items():
        table[name] = np.array(list(map(words.index, map(attrgetter(name), features))), np.float64)
    per_kv = np.array([each.power_per_kv or _NO_POWERS for each in features], np.float64)
    if not np.isnan(per_kv).all():
        table |= {f"{name}_per_kv": each for name, each in zip(POWERS, per_kv.T, strict=True)}
    for name in _OBJECTS:
        table[name] = objects(map(attrgetter(name), features))
    table["distribution"] = objects(
        each and (each.lowest, each.positive, each.negative) for each in table["distribution"]
    )
    return table


def features_of(asset: str, rows: Table) -> list[Features]:
    """The records of a table."""
    absent = [None] * size(rows)
    fields = {name: _listed(name, rows) if name in rows else absent for name in NUMBERS}
    fields |= {name: (column(rows, name, 0) > 0).tolist() for name in _FLAGS}
    for name, words in WORDS.items():
        fields[name] = [words[int(code)] for code in column(rows, name, 0).tolist()]
    fields |= {name: rows[name].tolist() for name in ("time_ns", *_OBJECTS) if name in rows}
    records = []
    for values in zip(*fields.values(), strict=True):
        row = dict(zip(fields, values, strict=True))
        if distribution := row.get("distribution"):
            row["distribution"] = HeightDistribution(
                distribution[0], tuple(distribution[1]), tuple(distribution[2])
            )
        reasons = row.get("reasons") or (_WHY_NULL if row["pulses"] is None else {})
        row["reasons"] = {name: why for name, why in reasons.items() if row[name] is None}
        records.append(Features(asset=asset, **row))
    return records


def _listed(name: str, rows: Table) -> list[Any]:
    values, null = rows[name], np.isnan(rows[name])
    if name in _WHOLE:
        values = np.where(null, 0, values).astype(np.int64)
    return list(np.where(null, objects([None]), values) if null.any() else values.tolist())
