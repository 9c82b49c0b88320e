"""From the cells of a pulse table to arrays in our units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from adapters.errors import InputError
from adapters.files.log_headers import side_of
from adapters.files.lookalikes import refuse_lookalikes
from adapters.files.options import ReadOptions
from adapters.files.recording import ColumnUse
from adapters.files.roles import (
    ROLES,
    SURE_WEIGHTS,
    chosen_unit,
    find_roles,
    no_magnitudes,
    note_unused,
    stated_unit,
)
from adapters.files.windows import Floats, Pulses
from adapters.limits import PLAUSIBLE
from adapters.messages import SIDE_CONDITIONS
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S
from adapters.quantities.units import Unit, parse_unit
from adapters.streams import naming
from adapters.tables.columns import Column, simplified
from adapters.tables.moments import holds_moments, in_zone, read_moments
from adapters.tables.table import Table

_MOST_RADIANS = 2 * np.pi + 0.1
_FEWEST_RUNNING = 8
# A meter may show this share of the highest voltage below zero while the voltage is off.
_ZERO_OFFSET = 0.02
# A sine below this is in the negative half-cycle, even with an error of 15° in the phase.
_NEGATIVE_HALF = -0.3
_HALF_DAY_S = 43_200
_HOW_TO_USE = "a weight is read if it is headed quantity, and a condition if it has its unit"


@dataclass
class PulseColumns:
    """The roles and units of a table's columns. Dates and clock times have no unit."""

    columns: list[Column]
    roles: dict[str, Column]
    units: dict[str, Unit]
    options: ReadOptions
    voltage_is: str | None = "v_kv"

    @classmethod
    def of(cls, table: Table, options: ReadOptions, before: Self | None = None) -> Self:
        """Understand a table from its first block. Doubts are added to its notes.

        A later part must have the columns of the first, which comes `before` it, or no header.
        """
        if before and not table.has_header and len(table.columns) == len(before.columns):
            return before
        with naming(table.path):
            roles = find_roles(table.columns, options)
            refuse_lookalikes(table, roles, options)
            if "q" not in roles:
                raise no_magnitudes(table.columns)
            note_unused(table, roles.values(), _HOW_TO_USE)
            for key in sorted(roles.keys() - {"q", "time_s"}):
                if why := _why_unusable(key, table, roles, options):
                    table.notes.append(f"{roles.pop(key).header!r} {why}, and is not used")
            if "time_s" not in roles and (options.duration_s is None or "phase_deg" not in roles):
                raise InputError(
                    "no column looks like the pulses' times; choose it with --time-column, "
                    "or give a table of phases its --duration"
                )
            if "phase_deg" not in roles:
                table.notes.append("the phases follow from the times, with 0° at time 0")
            units = {key: _unit(key, table, column, options) for key, column in roles.items()}
        own = cls(table.columns, roles, {key: unit for key, unit in units.items() if unit}, options)
        has_other_unit = before and own.units["q"].base != before.units["q"].base
        if has_other_unit or (before and roles.keys() != before.roles.keys()):
            raise InputError(
                f"{table.path}: this part's columns differ from those of the first; "
                "export the parts alike, or read them one at a time"
            )
        return own

    def uses(self) -> Iterator[ColumnUse]:
        """What each column is taken for."""
        keys = {column: key for key, column in self.roles.items()}
        for column in self.columns:
            unit = self.units.get(key := keys.get(column, ""))
            role = ROLES.get((self.voltage_is or "") if key == "v_kv" else key)
            yield ColumnUse(column.header, role and role.label, role and unit and unit.symbol)

    def judge_voltage(self, samples: list[Pulses], frequency_hz: float) -> Iterator[str]:
        """Tell the test level from the voltage at each pulse, by samples of all rows, and say so.

        Whatever its header, a voltage with no sign is the level, unless it rises and falls with
        the sine of the phase, as it does where all pulses are in the positive half-cycle.
        """
        if "v_kv" not in self.roles or not samples:
            return
        column = self.roles["v_kv"]
        rows = {key: np.concatenate([one[key] for one in samples]) for key in samples[0]}
        v_kv, phase_deg = rows["v_kv"], rows.get("phase_deg", rows["time_s"] * frequency_hz * 360)
        if not v_kv.any() or v_kv.min() < -_ZERO_OFFSET * v_kv.max():
            return
        sine = np.sin(np.radians(phase_deg))
        is_told = self.options.v_column or "inst" in simplified(column.name) or len(v_kv) < 3
        if _moves_with(v_kv, sine) or (is_told and sine.min() > _NEGATIVE_HALF):
            return
        is_crest = re.search("(?i)(peak|pk|crest)(?!.*2)", column.name)
        if is_crest or _moves_with(v_kv, np.abs(sine)) or "voltage_rms_kv" in self.roles:
            self.voltage_is = None
            yield f"{column.header!r} is not used, as it is neither the rms nor the signed voltage"
        else:
            self.voltage_is = "voltage_rms_kv"
            cure = "; --v-column reads it as instantaneous" * bool(sine.min() > _NEGATIVE_HALF)
            yield f"{column.header!r} never changes sign, and is read as the rms voltage{cure}"

    def with_voltage_judged(self, pulses: Pulses) -> Pulses:
        """The same arrays, with the voltage under the name of what it was found to be."""
        if self.voltage_is != "v_kv":
            v_kv = pulses.pop("v_kv")
            pulses |= {self.voltage_is: v_kv.clip(0)} if self.voltage_is else {}
        return pulses

    def pulses(self, table: Table) -> Pulses:
        """The arrays of a block. A value that cannot be real is refused with its line."""
        pulses = {"time_s": self._times_s(table)}
        for key, column in self.roles.items():
            if key in SIDE_CONDITIONS:
                pulses[key] = self._side_condition(table, key)
            elif plausible := PLAUSIBLE.get("q_pc" if key == "q" else key):
                pulses[key] = values = self._in_base_unit(table, key)
                base = f" {self.units[key].base}" if key in self.units else ""
                why = f"which is outside {plausible}{base}; check the value and the column's unit"
                table.refuse_outside(column, values, plausible, why)
        if signs_column := self.roles.get("sign"):
            signs = _signs(table, signs_column)
            wrong = (signs == 0) | ((pulses["q"] < 0) & (signs > 0))
            table.refuse_first(signs_column, wrong, "which is not this pulse's sign; write + or -")
            pulses["q"] = np.copysign(pulses["q"], signs)
        return pulses

    def by_group(self, table: Table) -> dict[tuple[str, ...], Pulses]:
        """The arrays of each asset and channel in a block; of () if no column tells them apart."""
        pulses = self.pulses(table)
        columns = [self.roles[key] for key in ("asset", "channel") if key in self.roles]
        groups = table.named_groups(columns).items()
        return {key: {name: one[rows] for name, one in pulses.items()} for key, rows in groups}

    def _times_s(self, table: Table) -> Floats:
        if (column := self.roles.get("time_s")) is None or not len(table):
            return np.zeros(len(table))
        if "time_s" in self.units:
            time_s = self._in_base_unit(table, "time_s")
        else:
            times = read_moments(table, column, self.roles.get("date"), self.options.date_order)
            times = in_zone(table, column, times, self.options.time_zone)
            per_s = {"ms": 10**3, "us": 10**6, "ns": 10**9}[getattr(times.dtype, "time_unit", "ns")]
            whole, part = np.divmod(times.to_physical().to_numpy(), per_s)
            time_s = whole + part / per_s
            if times.dtype == pl.Time:
                why = "so the clock passed midnight; add a column of dates"
                table.refuse_first(column, np.diff(time_s, prepend=0) < -_HALF_DAY_S, why)
        why = "which is centuries; check the column's unit"
        table.refuse_outside(column, time_s, (-LATEST_NS / NS_PER_S, LATEST_NS / NS_PER_S), why)
        return time_s

    def _side_condition(self, table: Table, key: str) -> Floats:
        """NaN where a cell is of no use, which is no reason to lose its pulse."""
        column, plausible = self.roles[key], PLAUSIBLE[key]
        try:
            values = self._in_base_unit(table, key)
        except InputError:
            values = np.full(len(table), np.inf)
        wrong = (values < plausible.low) | (values > plausible.high)
        if wrong.any():
            table.note(f"{column.header!r} is not used where it is not numbers from {plausible}")
        return np.where(wrong, np.nan, values)

    def _in_base_unit(self, table: Table, key: str) -> Floats:
        values = table.numbers(self.roles[key], allow_blank=key in SIDE_CONDITIONS)
        unit = self.units.get(key)
        with np.errstate(over="ignore"):
            return unit.to_base(values) if unit and unit.symbol != unit.base else values


def _why_unusable(
    key: str, table: Table, roles: dict[str, Column], options: ReadOptions
) -> str | None:
    is_sure = simplified(roles[key].name) in SURE_WEIGHTS.split()
    if key == "weights" and "time_s" in roles and not is_sure:
        return "may be a running number, as each row has a time (a weight is headed quantity)"
    if len(table) and not table.series(roles[key]).count():
        return "is empty"
    if key == "weights" and len(table) >= _FEWEST_RUNNING:
        steps = np.diff(table.numbers(roles[key]))
        return "is a running number" if (steps == 1).all() else None
    if key != "sign" or not len(table):
        return None
    signs = _signs(table, roles[key])
    if not signs.all() and not (signs < 0).any():
        return "does not say + or - for each pulse"
    if (options.q_unit or stated_unit(roles["q"]) or "").lower().startswith("db"):
        return None
    contradicts = ((table.numbers(roles["q"]) < 0) & (signs > 0)).any()
    return "contradicts the magnitudes' own signs" if contradicts else None


def _signs(table: Table, column: Column) -> Floats:
    """1 or -1 for each row, and 0 where the cell is neither."""
    signs = np.zeros(len(table))
    for (word,), rows in table.groups([column]).items():
        signs[rows] = 0 if (side := side_of(word)) is None else (1, -1)[side]
    return signs


def _unit(key: str, table: Table, column: Column, options: ReadOptions) -> Unit | None:
    role = ROLES[key]
    may_be_moments = key == "time_s" and (not len(table) or holds_moments(table, column))
    if role.quantity is None or may_be_moments:
        return None
    stated = stated_unit(column)
    is_bare_phase = key == "phase_deg" and not (options.phase_unit or stated)
    # Neither radians nor cycles go this high.
    if is_bare_phase and (abs(table.numbers(column)) > _MOST_RADIANS).any():
        table.notes.append(f"{column.header!r} has no unit, but only degrees go so high")
        return parse_unit("phase", "deg")
    return chosen_unit(table, key, column.header, stated, options)


def _moves_with(values: Floats, wave: Floats) -> bool:
    """Whether the steps of the wave explain over half of the squared steps from row to row."""
    steps, wave_steps = np.diff(values), np.diff(wave).round(6)
    return bool(steps @ wave_steps > np.sqrt((steps @ steps) * (wave_steps @ wave_steps) / 2))
