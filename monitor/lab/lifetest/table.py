"""Read a life test from a table."""

import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator

from adapters.errors import InputError
from adapters.fields import about
from adapters.quantities.units import Quantity
from adapters.tables.columns import Column, listed, simplified
from adapters.tables.table import Table
from monitor.lab.lifetest.censoring import read_times
from monitor.lab.lifetest.status import ABOUT_STATUS, Fates, cell_key, read_fates, tells_fates
from monitor.lab.lifetest.units import StressUnit, TimeUnit, header_unit, stress_unit, time_unit
from monitor.lab.lifetest.unused import notes_on_unused, numbers_in
from monitor.records.wording import counted
from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.glossary import STRESSES
from prognosis.lifetest.specimens import RowError, Specimens, check_condition, gather
from prognosis.physics.cavity import ZERO_CELSIUS_K

_MOST_SPECIMENS = 1_000_000
_QUANTITIES: dict[str, Quantity] = {"temperature_c": "temperature", "frequency_hz": "frequency"}
_FIXED_LABELS = {"temperature_c": "temperature (°C)", "frequency_hz": "frequency (Hz)"}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r"(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)")


_Texts = Annotated[list[str], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]


class Layout(BaseModel, frozen=True, title="The table"):
    """Which column holds what."""

    time: str | None = about("Time to failure, or to the end of the test.", "COL")
    failed: str | None = about("1 or 0, or words: failed, censored, left, interval.", "COL")
    mode: _Texts = about("Count only this value of --failed as a failure.", "WORD", [])
    after: str | None = about("When a specimen was last seen intact.", "COL")
    entry: str | None = about("The age at which a specimen's record began.", "COL")
    count: str | None = about("How many specimens a row stands for.", "COL")
    stress: str | None = about("Voltage, field or discharge power.", "COL")
    temperature: str | None = about("In °C, unless the header says K or °F.", "COL")
    columns: dict[str, str] = about("Another condition, such as frequency_hz=f.", "NAME=COL", {})
    where: _Texts = about("Keep only rows like batch=A or temp>150.", "TEST", [])
    time_unit: str | None = about("s, min, h, days, weeks, months or years.", "UNIT")
    stress_unit: str | None = about("Such as kV, kV-peak, kV/mm or W.", "UNIT")

    @property
    def stresses(self) -> dict[str, str]:
        named = {"stress": self.stress, "temperature_c": self.temperature, **self.columns}
        return {name: wanted for name, wanted in named.items() if wanted is not None}


@dataclass(frozen=True)
class LifeTest:
    """`labels` names the time and each stress as a figure's axis should."""

    name: str
    specimens: Specimens
    groups: list[str] | None
    time_unit: TimeUnit | None
    stress_unit: StressUnit | None
    labels: dict[str, str]
    warnings: list[str]


def read_life_test(
    table: Table, layout: Layout, given: Mapping[str, float], group: str | None = None
) -> LifeTest:
    """The specimens in the chosen rows. Raises InputError naming the line of a wrong value.

    Conditions among the `given` values hold for all of them.
    """
    if layout.time is None:
        raise InputError(
            f"{table.path}: name the column of times with --time; it has {listed(table.columns)}"
        )
    table = _chosen_rows(table, layout.where)
    time = table.find(layout.time)
    columns = {name: table.find(wanted) for name, wanted in layout.stresses.items()}
    constants = {name: given[name] for name in STRESSES if name in given}
    for name, value in constants.items():
        check_condition(name, value)
        if name in columns:
            raise InputError(f"{name} has both a column and a given value; drop one")
    stresses = {name: _stress(table, name, column) for name, column in columns.items()}
    unused = _unused(table, layout, group)
    fates, warnings = _fates(table, layout, unused)
    after, entry = (_other_time(table, wanted, time) for wanted in (layout.after, layout.entry))
    times = read_times(table, time, after, fates)
    warnings += times.warnings
    entries = None if entry is None else _entries(table, entry)
    conditions: dict[str, FloatArray | float] = {**stresses, **constants}
    try:
        specimens = gather(times.time, times.failed, times.after, entries, conditions)
    except RowError as error:
        raise InputError(f"{table.place(error.index)}: {error.problem}") from None
    except ModelError as error:
        raise InputError(f"{table.path}: {error}") from None
    count = _quantity(table, unused) if layout.count is None else table.find(layout.count)
    rows = np.repeat(np.arange(len(table)), _counts(table, count))
    if count and not specimens.failed[rows].any():
        raise InputError(f"{table.path}: {count.header!r} counts no failure, so there is no fit")
    rest = [each for each in unused if each != count and not ABOUT_STATUS.search(each.header)]
    table.notes.extend(notes_on_unused(table, rest))
    if (celsius := columns.get("temperature_c")) and _may_not_be_celsius(celsius, stresses):
        warnings.append(
            f"{celsius.header!r} is read as °C; for kelvin or Fahrenheit, end its header with "
            "(K) or (°F)."
        )
    of_time = time_unit(time, layout.time_unit)
    of_stress = stress_unit(columns.get("stress"), layout.stress_unit)
    labels = {name: column.header for name, column in columns.items()} | _FIXED_LABELS
    labels["time"] = _label(time, of_time if layout.time_unit else None)
    if layout.stress_unit and "stress" in columns:
        labels["stress"] = _label(columns["stress"], of_stress)
    return LifeTest(
        name=table.path.name,
        specimens=specimens[rows],
        groups=None if group is None else _groups(table, group)[rows].tolist(),
        time_unit=of_time,
        stress_unit=of_stress,
        labels=labels,
        warnings=warnings,
    )


def _label(column: Column, stated: TimeUnit | StressUnit | None) -> str:
    if stated is None:
        return column.header
    return f"{column.name or column.header} ({stated.symbol.removesuffix(' rms')})"


def _may_not_be_celsius(column: Column, stresses: Mapping[str, FloatArray]) -> bool:
    hot = stresses["temperature_c"].min() > ZERO_CELSIUS_K
    return header_unit("temperature", column) is None and bool(column.unit or hot)


def _unused(table: Table, layout: Layout, group: str | None) -> list[Column]:
    tested = (parts[1] for parts in map(_CONDITION.fullmatch, layout.where) if parts)
    named = (layout.time, layout.failed, layout.after, layout.entry, layout.count, group)
    used = {table.find(each) for each in (*named, *layout.stresses.values(), *tested) if each}
    return [column for column in table.columns if column not in used]


def _fates(table: Table, layout: Layout, unused: list[Column]) -> tuple[Fates | None, list[str]]:
    if layout.failed is not None:
        return read_fates(table, table.find(layout.failed), layout.mode)
    if layout.mode:
        raise InputError("--mode needs --failed, the column that holds the failure modes")
    about = [column for column in unused if ABOUT_STATUS.search(column.header)]
    if len(about) == 1 and tells_fates(table, about[0]):
        table.notes.append(f"{about[0].header!r} is read as the column of --failed")
        return read_fates(table, about[0], ())
    return None, [
        f"The status in {column.header!r} is not used; if it marks survivors, add --failed."
        for column in about
    ]


def _chosen_rows(table: Table, conditions: Sequence[str]) -> Table:
    if not len(table):
        raise InputError(f"{table.path}: the table has no rows")
    for condition in conditions:
        table = replace(table, cells=table.cells.filter(_selected(table, condition)))
        if not len(table):
            raise InputError(f"{table.path}: no row is left after --where {condition!r}")
    return table


def _selected(table: Table, condition: str) -> BoolArray:
    parts = _CONDITION.fullmatch(condition)
    if parts is None or (parts[2] in _ORDERS and isinstance(cell_key(parts[3]), str)):
        raise InputError(f"--where {condition!r} should look like 'batch=A' or 'temp>150'")
    column, relation, value = table.find(parts[1]), parts[2], cell_key(parts[3])
    if relation in _ORDERS:
        return np.asarray(_ORDERS[relation](table.numbers(column), value))
    equal = np.array([cell_key(text) == value for text in table.texts(column)], dtype=bool)
    return ~equal if relation == "!=" else equal


def _stress(table: Table, name: str, column: Column) -> FloatArray:
    values = table.numbers(column)
    if name in _QUANTITIES and (unit := header_unit(_QUANTITIES[name], column)):
        return values * unit.factor + unit.offset
    return values


def _other_time(table: Table, wanted: str | None, time: Column) -> Column | None:
    if wanted is None:
        return None
    column = table.find(wanted)
    units = [time_unit(each) for each in (column, time)]
    sizes = {unit.hours if unit else None for unit in units}
    if len(sizes) > 1 and (all(units) or (column.unit and time.unit)):
        raise InputError(f"{table.path}: give {column.header!r} and {time.header!r} in one unit")
    return column


def _entries(table: Table, column: Column) -> FloatArray:
    ages = table.numbers(column, allow_blank=True)
    if blank := int(np.isnan(ages).sum()):
        table.notes.append(
            f"{column.header!r} is empty in {counted(blank, 'row')}, read as watched from new"
        )
    return np.nan_to_num(ages)


def _quantity(table: Table, unused: list[Column]) -> Column | None:
    """A column of whole numbers by this name is a count without being asked."""
    for column in unused:
        if simplified(column.name) not in ("quantity", "qty"):
            continue
        if (values := numbers_in(table, column)).size and not (values % 1).any():
            table.notes.append(f"{column.header!r} is read as the number of specimens in each row")
            return column
    return None


def _counts(table: Table, column: Column | None) -> NDArray[np.intp]:
    if column is None:
        return np.ones(len(table), dtype=np.intp)
    counts = table.numbers(column)
    table.refuse_first(column, (counts < 0) | (counts % 1 != 0), "which is no number of specimens")
    too_many = counts.cumsum() > _MOST_SPECIMENS
    table.refuse_first(column, too_many, f"which passes the limit of {_MOST_SPECIMENS:,} specimens")
    return counts.astype(np.intp)


def _groups(table: Table, wanted: str) -> NDArray[np.str_]:
    column = table.find(wanted)
    labels = np.array(table.texts(column))
    table.refuse_first(column, labels == "", "so the specimen is in no group; name its group")
    return labels
