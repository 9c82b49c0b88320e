"""Conditions that came in messages of their own, and the features that depend on them."""

import math
from typing import Any

import numpy as np

from adapters.columns import Table, column, size
from adapters.messages import OPERATING_KEYS
from adapters.quantities.timestamps import NS_PER_H
from monitor.config.assets import AssetSettings
from monitor.config.cavity import CavitySettings
from monitor.features.columns import POWERS, WORDS
from monitor.records.height_distribution import BINS_PER_OCTAVE
from prognosis.arrays import BoolArray
from prognosis.physics.cavity import ZERO_CELSIUS_K
from prognosis.physics.dea import tabulated_pulse_damage

# A plant that reports once a day is covered, with an hour to spare for summer time.
HOLD_NS = 25 * NS_PER_H
# A transducer of load is good to about this much of its range.
_NO_LOAD_PCT = 1.0


def is_energised(voltage_rms_kv: Any, load_pct: Any, settings: AssetSettings) -> Any:
    """By the voltage, or else by the load. It takes columns, or numbers that may be None."""
    voltage_kv, load = (math.nan if each is None else each for each in (voltage_rms_kv, load_pct))
    no_voltage, no_load = voltage_kv != voltage_kv, load != load
    return (voltage_kv > settings.energised_above_kv) | no_voltage & (
        no_load | (abs(load) > _NO_LOAD_PCT)
    )


def completed(rows: Table, conditions: Table, settings: AssetSettings) -> Table:
    """The rows with the conditions that they lack, as last reported. Both are in order of time.

    The configured voltage counts as lacking, and stands in where none is reported.
    """
    rows = dict(rows)
    nominal_kv = column(rows, "voltage_rms_kv", settings.voltage_rms_kv or np.nan)
    rows["voltage_rms_kv"] = np.where(
        column(rows, "nominal_voltage") > 0, np.nan, column(rows, "voltage_rms_kv")
    )
    for name in conditions.keys() & OPERATING_KEYS:
        given = ~np.isnan(conditions[name])
        given_ns = np.append(-2 * HOLD_NS, conditions["time_ns"][given])
        latest = given_ns.searchsorted(rows["time_ns"], "right") - 1
        lacking = np.isnan(column(rows, name)) & (rows["time_ns"] - given_ns[latest] <= HOLD_NS)
        values = np.append(np.nan, conditions[name][given])[latest]
        rows[name] = np.where(lacking, values, column(rows, name))
        if name == "temperature_c" and settings.cavity and "distribution" in rows:
            _carry_dea_rates(rows, lacking, settings.cavity)
    reported_kv = rows["voltage_rms_kv"]
    rows["energised"] = 1.0 * is_energised(reported_kv, column(rows, "load_pct"), settings)
    rows["nominal_voltage"] = 1.0 * (np.isnan(reported_kv) & ~np.isnan(nominal_kv))
    rows["voltage_rms_kv"] = np.where(np.isnan(reported_kv), nominal_kv, reported_kv)
    if "power_w_per_kv" in rows:
        _derive_energy(rows)
    return rows


def _derive_energy(rows: Table) -> None:
    voltage_kv = rows["voltage_rms_kv"]
    derived = ~np.isnan(rows["power_w_per_kv"] * voltage_kv)
    values = {name: voltage_kv * rows[f"{name}_per_kv"] for name in POWERS}
    values["energy_j"] = values["power_w"] * rows["duration_s"]
    values["voltage_source"] = np.full(size(rows), float(WORDS["voltage_source"].index("derived")))
    rows |= {name: np.where(derived, each, column(rows, name)) for name, each in values.items()}


def _carry_dea_rates(rows: Table, chosen: BoolArray, cavity: CavitySettings) -> None:
    """From the cavity's configured temperature to the reported one.

    The pulses are gone by now, so the rates change as those of the pulse heights do.
    """
    geometry = cavity.as_cavity()
    for side, name in enumerate(("dea_rate_pos_hz", "dea_rate_neg_hz"), 1):
        rows[name] = rates_hz = column(rows, name).copy()
        for row in np.flatnonzero(chosen & (rates_hz > 0)):
            distribution = rows["distribution"][row]
            pulses = -np.diff(distribution[side], append=0)
            q_pc = 2 ** ((distribution[0] + np.arange(len(pulses)) + 0.5) / BINS_PER_OCTAVE)
            before, after = (
                tabulated_pulse_damage(q_pc, geometry, each + ZERO_CELSIUS_K) @ pulses
                for each in (cavity.temperature_c, rows["temperature_c"][row])
            )
            rates_hz[row] *= after / before if before else 1.0
