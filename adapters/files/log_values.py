"""Which cells of a trend log give which value of which asset, and those cells as numbers.

A log may be wide, with a column for each value, or long, with columns that say what the number in
a row is: its name, its polarity or its unit. Both come down to *series*: a column, in the rows
where those other columns say the same.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.files import log_headers as headers
from adapters.files.capture import ASSUMED_FREQUENCY_HZ, FREQUENCY_DOUBT
from adapters.files.log_columns import FAULT_WORDS, QUALIFIERS, LogColumns
from adapters.files.log_headers import PER_CYCLE, PLAIN_MAGNITUDE, PULSE_COUNT, Value, understand
from adapters.files.options import ReadOptions
from adapters.files.roles import chosen_unit
from adapters.files.windows import Floats
from adapters.limits import PLAUSIBLE
from adapters.messages import READING_KEYS, SIZE_KEYS
from adapters.quantities.units import SIZE_UNITS, Unit, unit_symbols
from adapters.tables.columns import Column, parse_header, simplified
from adapters.tables.table import SHEET_ERROR, Table

_MOST_SERIES = 5000
# What monitors write for "not measured". The first are never real, the others are if in range.
_ALWAYS_MISSING = (-999, -999.9, -9999, -99999, -32768, 32767, 65535)
_MAYBE_MISSING = (-1, -99, 999, 999.9, 9999, 99999)
_NO_NUMBER = f"{FAULT_WORDS}|^({SHEET_ERROR})$"
_NEAR_INSULATION = re.compile(r"(?i)winding|stator|slot|hot|conductor|wicklung|oil|gas|h2|sf6")
_AMBIENT = re.compile(r"(?i)ambient|amb\b|air|room|outside|outdoor|cool|inlet|bearing|umgebung")


@dataclass(eq=False)
class Series:
    """The cells of `column` in the `rows` that have one tag, polarity and `row_unit`.

    `title` is the tag or the header, and the fields from `value` on are its `Heading`.
    """

    rows: Table
    column: Column
    title: str
    row_unit: str
    value: Value
    key: str
    label: str
    unit: Unit | None
    unit_text: str | None

    @property
    def is_reading(self) -> bool:
        return self.key in READING_KEYS

    @property
    def size_unit(self) -> str | None:
        """pC, mV or the symbol of a level in decibels, if the series is in a reading's own unit."""
        unit = self.unit if self.key in SIZE_KEYS else None
        return unit and (unit.decibel_unit or SIZE_UNITS[unit.base])

    def numbers(
        self, table: Table, durations_s: Floats | float, valid: NDArray[np.bool_], hz: float | None
    ) -> Floats:
        """In our units, with NaN for no value and for nonsense in rows that are not `valid`."""
        values = raw = table.numbers(self.column, allow_blank=True, blank_words=_NO_NUMBER)
        if self.key in ("qm_neg", "nqn_neg") and not (self.unit and self.unit.decibels):
            values = np.abs(raw)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.unit:
                values = self.unit.to_base(values)
            elif self.value is PULSE_COUNT:
                values = values / durations_s
            elif self.value is PER_CYCLE:
                values = values * (hz or ASSUMED_FREQUENCY_HZ)
        if self.value is PER_CYCLE and hz is None:
            table.note(FREQUENCY_DOUBT)
        plausible, missing = PLAUSIBLE[self.key], np.isin(raw, _ALWAYS_MISSING)
        outside = (values < plausible.low) | (values > plausible.high)
        if not (outside.any() or missing.any()):
            return values
        if (missing := missing | (outside & np.isin(raw, _MAYBE_MISSING))).any():
            table.note(f"{raw[missing][0]:g} in {self.title!r} is taken for a missing value")
        # A machine that stands still has no frequency.
        missing |= ((raw == 0) | ~valid) & outside
        why = f"which as {self.key} is outside {plausible}; check the unit, or empty the cell"
        table.refuse_first(self.column, outside & ~missing, why)
        return np.where(missing, np.nan, values)


def find_series(table: Table, columns: LogColumns) -> list[Series]:
    """Every series whose name we understand. If none is of discharges, units tell those."""
    groups = table.groups(qualifiers := [columns.roles.get(role) for role in QUALIFIERS])
    if len(groups) > _MOST_SERIES:
        raise InputError(f"the log names over {_MOST_SERIES:,} values; export fewer")
    # Texts that have been read need not be copied.
    done = {str(one.position): None for one in qualifiers if one and len(groups) > 1}
    cells = table.cells.with_columns(**done)
    found = list[Series]()
    for key, at in groups.items():
        rows = table.with_cells(cells[at]) if columns.is_long else table
        found += _named_series(table, columns, rows, *key)
    if columns.is_long or any(one.key in SIZE_KEYS for one in found):
        return found
    taken = {*columns.uses(), *(one.column for one in found)}
    return found + [
        Series(table, column, column.header, "", *heading)
        for column in table.columns
        if column not in taken and (heading := headers.by_unit(column.header, column.unit))
    ]


def _named_series(
    table: Table, columns: LogColumns, rows: Table, tag: str, side: str, row_unit: str
) -> Iterator[Series]:
    taken, wanted = columns.uses(), columns.options.q_column
    chosen, titles = wanted and table.find(wanted), "\n".join(one.header for one in table.columns)
    uvw = bool(re.search(r"(?m)[ _(-]U\)?$", titles))
    for column in table.columns:
        is_tagged = column == columns.roles.get("value") and "tag" in columns.roles
        if not is_tagged and column != chosen and (column in taken or not column.name):
            continue
        # A header's own unit is read with the header, so this is one in a row under it.
        is_own = not is_tagged and column.unit == parse_header(0, column.header).unit
        title, unit_cell = tag if is_tagged else column.header, None if is_own else column.unit
        heading = understand(title, unit_cell, uvw=uvw)
        if row_unit and (is_tagged or (heading and heading.key in SIZE_KEYS)):
            is_current = heading and heading.key == "discharge_current" and row_unit in ("pC", "mV")
            heading = understand(title, unit_cell or row_unit + "/s" * bool(is_current))
        if column == chosen and (heading is None or heading.key not in SIZE_KEYS):
            unit_text = column.unit or row_unit or None
            heading = headers.Heading(PLAIN_MAGNITUDE, "q_max", "", None, unit_text)
        if heading is None or (columns.is_long and not rows.series(column).count()):
            continue
        one, sides = Series(rows, column, title, row_unit, *heading), heading.value.sides or ()
        # In `Qm-L1`, the dash is a minus only if the log has a plus too.
        is_dash = one.label and f"-{one.label}" in title and "neg" not in title.lower()
        if side and sides and one.key not in sides:
            one.key = sides[headers.side_of(side) or 0]
        elif not is_tagged and one.key in sides[1:] and is_dash and "+" not in titles:
            one.key = one.value.key
        if is_tagged or not _is_remark(table, one):
            yield one


def _is_remark(table: Table, series: Series) -> bool:
    """Like `PD type`, or a `Level` that is low or high."""
    cells = table.series(series.column)
    if series.unit_text or (series.value.telling and not series.label) or cells.dtype.is_numeric():
        return False
    return bool(cells.count() and not cells.cast(str).str.contains(r"^[-+]?[\d.,]+$").any())


def choose_series(table: Table, found: list[Series], options: ReadOptions) -> list[Series]:
    """One source for each value of each asset, with its unit. The rest is noted.

    A condition whose label is that of no reading, as in `Winding temperature`, holds for all.
    """

    def without(reasons: dict[Series, str | None]) -> list[Series]:
        for series in filter(reasons.get, reasons):
            table.note(f"{series.title!r} is not used, as {reasons[series]}")
        return [series for series, why in reasons.items() if not why]

    usable = without({one: _give_unit(table, one, found, options) for one in found})
    if not (options.duration_s or any(one.key == "duration_s" for one in usable)):
        cure = "give --duration, the seconds over which each row's pulses were counted"
        if {one.value for one in usable if one.is_reading} == {PULSE_COUNT}:
            raise InputError(f"the log has a count of pulses, and no rate; {cure}")
        why = f"a count is no rate; {cure}"
        usable = without({one: why if one.value is PULSE_COUNT else None for one in usable})
    labels, rivals = _labels([one for one in usable if one.is_reading]), defaultdict(list)
    for one in usable:
        label = one.label if one.is_reading else _NEAR_INSULATION.sub("", one.label)
        one.label = labels.get(simplified(label), "")
        rivals[one.label, one.key].append(one)
    chosen = options.q_column and table.find(options.q_column)
    usable = without({s: _outdone(s, those, chosen) for those in rivals.values() for s in those})
    for one in usable:
        if one.value is headers.UNSIGNED_QM and one.key == "q_max":
            table.note(f"{one.title!r} has no polarity, so it is read as q_max")
    sizes = sorted((one for one in usable if one.size_unit), key=lambda s: SIZE_KEYS.index(s.key))
    leads = {one.label: one for one in reversed(sizes)}
    return without({one: one.size_unit and _in_other_unit(one, leads[one.label]) for one in usable})


def _labels(readings: list[Series]) -> dict[str, str]:
    """Labels name assets only where one value comes under several of them."""
    labels = {simplified(one.label): one.label for one in reversed(readings)}
    keys = [key for key, label in {(one.key, simplified(one.label)) for one in readings} if label]
    return labels if len({*keys}) < len(keys) else {}


def _give_unit(table: Table, one: Series, found: list[Series], options: ReadOptions) -> str | None:
    """Settle a series' unit, or say why it cannot be used."""
    if one.value.quantity == "magnitude":
        try:
            one.unit = chosen_unit(table, "q", one.title, one.unit_text, options)
        except InputError as error:
            if one.value.telling or not any(s.value.telling and s.is_reading for s in found):
                raise
            return str(error)
    elif one.key == "load_pct" and one.unit is None:
        if options.rated_load is None:
            return "it is not in %; give --rated-load, the full load in its unit"
        one.unit = Unit(one.unit_text or "", "%", 100 / options.rated_load)
    elif one.value.quantity and one.unit is None:
        symbols = unit_symbols(one.value.quantity)
        return f"its unit is not known; add it to the header in brackets: {symbols}"
    return "it has no polarity; head it NQN+ or NQN-" if one.key == "nqn" else None


def _outdone(series: Series, rivals: list[Series], chosen: object) -> str | None:
    """Of the series that give one value, only those with the most fitting title are used."""

    def rank(one: Series) -> tuple[int, ...]:
        return (
            one.column != chosen,
            bool(_AMBIENT.search(one.title)),
            one.value is PLAIN_MAGNITUDE,
            headers.VALUES.index(one.value),
            not _NEAR_INSULATION.search(one.title),
            one.unit is None or one.unit.symbol != one.unit.base,
        )

    best = min(rivals, key=rank)
    if (series.column, series.title) == (best.column, best.title):
        return None
    if series.title == best.title and best.is_reading:
        raise InputError(
            f"columns {best.column.position + 1} and {series.column.position + 1} are both "
            f"{best.title!r}; put each one's asset or phase before it, as in 'L1 {best.title}'"
        )
    return f"{best.title!r} gives {best.key}"


def _in_other_unit(series: Series, lead: Series) -> str | None:
    """A reading has one unit, which is that of its Qm if it has one, unless each row has its own.

    Levels with a reference are in mV, and a plain dB cannot be set beside any other unit.
    """
    own, leading = (re.sub("dB.+", "mV", str(one.size_unit)) for one in (series, lead))
    is_by_row = series.unit_text in (series.row_unit, f"{series.row_unit}/s")
    is_other_tag = series.title not in (series.column.header, lead.title)
    is_clash = own != leading and (is_other_tag or not is_by_row)
    return f"{lead.title!r} is in {leading}" if is_clash else None
