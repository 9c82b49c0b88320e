"""The features that a monitor's summaries give, as a table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from adapters.columns import Table, take
from adapters.messages import OPERATING_KEYS, READING_KEYS, READING_NUMBERS, Reading, ReadingTable
from monitor.config.assets import AssetSettings
from monitor.features.columns import WORDS, numbers_of
from monitor.features.measurement import measured_with

# NQN is an area under a curve over magnitude, so it scales as the magnitudes do.
_MAGNITUDES = {"qm_pos", "qm_neg", "q_max", "nqn_pos", "nqn_neg", "discharge_current"}
_OPPOSITE = {
    name: name.replace("_pos", "_neg") if "_pos" in name else name.replace("_neg", "_pos")
    for name in READING_NUMBERS
}
# Stores hold the digests, so this factor and the order of READING_KEYS must never change.
_DIGEST_FACTOR = 2_654_435_761


def tables_of(readings: Iterable[Reading]) -> Iterator[ReadingTable]:
    """A table for each asset and unit."""
    alike = defaultdict(list)
    for each in readings:
        alike[each.asset, each.q_unit, each.decibel_unit, each.simulated].append(each)
    for (asset, q_unit, decibel_unit, simulated), group in alike.items():
        values = numbers_of(group, ("valid", *READING_NUMBERS))
        yield ReadingTable(
            asset=asset,
            time_ns=values.pop("time_ns"),
            valid=values.pop("valid") > 0,
            values=values,
            q_unit=q_unit,
            decibel_unit=decibel_unit,
            simulated=simulated,
        )


def extract_readings(log: ReadingTable, settings: AssetSettings) -> tuple[Table, Table]:
    """The readings under the asset's calibration and polarity, and the rows of only conditions."""
    pc_per_mv = settings.pc_per_mv if log.q_unit == "mV" else None
    rows: Table = {"time_ns": log.time_ns, "valid": log.valid.astype(np.float64)}
    digest = np.zeros(len(log), np.uint32)
    for name, values in log.values.items():
        if name in READING_KEYS:
            bits = np.where(np.isnan(values), 0, values.astype(np.float32).view(np.uint32) + 1)
            digest += bits * np.uint32(pow(_DIGEST_FACTOR, READING_KEYS.index(name), 2**32))
        own = _OPPOSITE[name] if settings.polarity == "inverted" else name
        rows[own] = values * pc_per_mv if pc_per_mv and name in _MAGNITUDES else values
    if "rate_pos_hz" in rows and "rate_neg_hz" in rows:
        total = rows["rate_pos_hz"] + rows["rate_neg_hz"]
        rows["rate_hz"] = np.where(np.isnan(given := rows.get("rate_hz", total)), total, given)
    same = {
        "q_unit": WORDS["q_unit"].index("pC" if pc_per_mv else log.q_unit),
        "decibel_unit": 0 if pc_per_mv else WORDS["decibel_unit"].index(log.decibel_unit),
        "simulated": log.simulated,
        "measured_with": measured_with(log, settings),
    }
    rows |= {name: np.full(len(log), float(value)) for name, value in same.items() if value}
    rows["digest"] = digest.astype(np.float64)
    is_reading = log.reports(*READING_KEYS)
    conditions = {name: rows[name] for name in ("time_ns", *OPERATING_KEYS) if name in rows}
    return take(rows, is_reading), take(conditions, ~is_reading)
