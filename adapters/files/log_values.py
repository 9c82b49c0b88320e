"""Which cells of a trend log give which value of which asset, and those cells as numbers.

A log may be wide, with a column for each value, or long, with columns that say what the number in
a row is: its name, its polarity or its unit. Both come down to *series*: a column, and what those
other columns say.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.files.capture import ASSUMED_FREQUENCY_HZ, FREQUENCY_DOUBT
from adapters.files.log_columns import FAULT_WORDS, QUALIFIERS, LogColumns
from adapters.files.log_headers import (
    PER_CYCLE,
    PLAIN_MAGNITUDE,
    PULSE_COUNT,
    UNSIGNED_QM,
    VALUES,
    Heading,
    by_unit,
    side_of,
    understand,
)
from adapters.files.options import ReadOptions
from adapters.files.roles import chosen_unit
from adapters.files.windows import Floats
from adapters.limits import PLAUSIBLE
from adapters.messages import READING_KEYS, SIZE_KEYS
from adapters.quantities.units import SIZE_UNITS, Unit, unit_symbols
from adapters.tables.columns import Column, find_column, parse_header, simplified
from adapters.tables.table import SHEET_ERROR, Table

Qualifiers = tuple[str, ...]
Parts = dict[Qualifiers, Table]

_MOST_SERIES = 5000
# What monitors write for "not measured". The first are never real, the others are if in range.
_ALWAYS_MISSING = (-999, -999.9, -9999, -99999, -32768, 32767, 65535)
_MAYBE_MISSING = (-1, -99, 999, 999.9, 9999, 99999)
_NO_NUMBER = f"{FAULT_WORDS}|^({SHEET_ERROR})$"
_NEAR_INSULATION = re.compile(r"(?i)winding|stator|slot|hot|conductor|wicklung|oil|gas|h2|sf6")
_AMBIENT = re.compile(r"(?i)ambient|amb\b|air|room|outside|outdoor|cool|inlet|bearing|umgebung")


class Series(NamedTuple):
    """The cells of `column` in the rows with these `qualifiers`. `title` names it in messages."""

    column: Column
    qualifiers: Qualifiers
    title: str
    heading: Heading

    @property
    def size_unit(self) -> str | None:
        """pC or mV, if the series is in a reading's own unit."""
        unit = self.heading.unit
        return SIZE_UNITS[unit.base] if unit and self.heading.key in SIZE_KEYS else None

    @property
    def reading_unit(self) -> str | None:
        """Like `size_unit`, but the symbol of a level in decibels."""
        return (self.heading.unit and self.heading.unit.decibel_unit) or self.size_unit


def parts_of(table: Table, columns: LogColumns) -> Parts:
    """The rows of a log, by what their tag, polarity and unit say."""
    groups = table.groups(qualifiers := [columns.roles.get(role) for role in QUALIFIERS])
    if len(groups) > _MOST_SERIES:
        raise InputError(f"the log names over {_MOST_SERIES:,} values; export fewer")
    # Texts that have been read need not be copied.
    done = (pl.lit(None).alias(str(one.position)) for one in (*qualifiers, *columns.times) if one)
    cells = table.cells.with_columns(done) if len(groups) > 1 else table.cells
    return {key: table.with_cells(cells[rows]) for key, rows in groups.items()}


def find_series(table: Table, columns: LogColumns, parts: Parts) -> list[Series]:
    """Every series whose name we understand. If none is of discharges, units tell those."""
    found = [*_named_series(table, columns, parts)]
    if columns.is_long or any(one.heading.key in SIZE_KEYS for one in found):
        return found
    taken = {*columns.uses(), *(one.column for one in found)}
    return found + [
        Series(column, ("", "", ""), column.header, heading)
        for column in table.columns
        if column not in taken and (heading := by_unit(column.header, column.unit))
    ]


def _named_series(table: Table, columns: LogColumns, parts: Parts) -> Iterator[Series]:
    taken, wanted = columns.uses(), columns.options.q_column
    chosen = find_column(table.columns, wanted) if wanted else None
    headers = [column.header for column in table.columns]
    uvw = any(re.search(r"[ _(-]U\)?$", header) for header in headers)
    for qualifiers, part in parts.items():
        tag, side, row_unit = qualifiers
        for column in table.columns:
            is_tagged = column == columns.roles.get("value") and "tag" in columns.roles
            if not is_tagged and column != chosen and (column in taken or not column.name):
                continue
            title = tag if is_tagged else column.header
            heading = understand(title, _unit_cell(column, is_tagged), uvw=uvw)
            if row_unit and (is_tagged or (heading and heading.key in SIZE_KEYS)):
                heading = understand(
                    title, _unit_cell(column, is_tagged) or _per(row_unit, heading)
                )
            if column == chosen and (heading is None or heading.key not in SIZE_KEYS):
                heading = Heading(
                    PLAIN_MAGNITUDE, "q_max", "", None, column.unit or row_unit or None
                )
            if heading is None or (columns.is_long and not part.series(column).count()):
                continue
            if not is_tagged and _is_remark(table, column, heading):
                continue
            if side and (sides := heading.value.sides) and heading.key not in sides:
                heading = heading._replace(key=sides[side_of(side) or 0])
            elif not is_tagged:
                heading = _unless_a_dash(heading, title, headers)
            yield Series(column, qualifiers, title, heading)


def _is_remark(table: Table, column: Column, heading: Heading) -> bool:
    """Like `PD type`, or a `Level` that is low or high."""
    is_vague = heading.unit_text is None and (heading.label or not heading.value.telling)
    if not is_vague or table.series(column).dtype.is_numeric():
        return False
    cells = table.series(column).cast(str)
    return bool(cells.count() and not cells.str.contains(r"^[-+]?[\d.,]+$").any())


def _unit_cell(column: Column, is_tagged: bool) -> str | None:
    """The unit in a row under the header. A header's own unit is read with the header."""
    return column.unit if is_tagged or column.unit != parse_header(0, column.header).unit else None


def _per(unit: str, heading: Heading | None) -> str:
    is_current = heading and heading.key == "discharge_current" and unit in SIZE_UNITS
    return f"{unit}/s" if is_current and unit in ("pC", "mV") else unit


def _unless_a_dash(heading: Heading, header: str, headers: list[str]) -> Heading:
    """In `Qm-L1`, the dash is a minus only if the log has a plus too."""
    sides = heading.value.sides
    joins = heading.label and f"-{heading.label}" in header and not re.search("(?i)neg", header)
    if sides and heading.key == sides[1] and joins and not any("+" in one for one in headers):
        return heading._replace(key=heading.value.key)
    return heading


def choose_series(table: Table, found: list[Series], options: ReadOptions) -> list[Series]:
    """One source for each value of each asset, with its unit. The rest is noted.

    A condition whose label is that of no reading, as in `Winding temperature`, holds for all.
    """
    is_telling = any(s.heading.value.telling and s.heading.key in READING_KEYS for s in found)
    usable = []
    for series in found:
        try:
            usable += _with_unit(table, series, options)
        except InputError as error:
            if series.heading.value.telling or not is_telling:
                raise
            table.note(f"{series.title!r} is not used, as {error}")
    has_duration = options.duration_s or any(one.heading.key == "duration_s" for one in usable)
    readings = [one for one in usable if one.heading.key in READING_KEYS]
    if not has_duration and (counts := [s for s in readings if s.heading.value is PULSE_COUNT]):
        cure = "give --duration, the seconds over which each row's pulses were counted"
        if len(counts) == len(readings):
            raise InputError(f"{counts[0].title!r} is a count, and no rate; {cure}")
        table.note(f"{counts[0].title!r} is not used, as a count is no rate; {cure}")
        usable = [one for one in usable if one not in counts]
    labels = _labels([one for one in usable if one.heading.key in READING_KEYS])
    rivals: dict[tuple[str, str], list[Series]] = defaultdict(list)
    for series in usable:
        label = series.heading.label
        if series.heading.key not in READING_KEYS:
            label = _NEAR_INSULATION.sub("", label)
        label = labels.get(simplified(label), "")
        rivals[label, series.heading.key].append(series)
    chosen = [
        series._replace(heading=series.heading._replace(label=label))
        for (label, _), those in rivals.items()
        for series in _best(table, those, options)
    ]
    for series in chosen:
        if series.heading.value is UNSIGNED_QM and series.heading.key == "q_max":
            table.note(f"{series.title!r} has no polarity, so it is read as q_max")
    return _in_one_unit(table, chosen)


def _labels(readings: list[Series]) -> dict[str, str]:
    """Labels name assets only where one value comes under several of them."""
    labels: dict[str, str] = {}
    by_key = defaultdict(set)
    for series in readings:
        labels.setdefault(plain := simplified(series.heading.label), series.heading.label)
        by_key[series.heading.key].add(plain)
    return labels if any(len(those - {""}) > 1 for those in by_key.values()) else {}


def _with_unit(table: Table, series: Series, options: ReadOptions) -> list[Series]:
    heading, title = series.heading, series.title
    if heading.value.quantity == "magnitude":
        unit = chosen_unit(table, "q", title, heading.unit_text, options)
        return [series._replace(heading=heading._replace(unit=unit))]
    if heading.key == "load_pct" and heading.unit is None and options.rated_load:
        unit = Unit(heading.unit_text or "", "%", 100 / options.rated_load)
        return [series._replace(heading=heading._replace(unit=unit))]
    if heading.key == "nqn":
        why = "it has no polarity; head it NQN+ or NQN-"
    elif heading.key == "load_pct" and heading.unit is None:
        why = "it is not in %; give --rated-load, the full load in its unit"
    elif heading.value.quantity and heading.unit is None:
        symbols = unit_symbols(heading.value.quantity)
        why = f"its unit is not known; add it to the header in brackets: {symbols}"
    else:
        return [series]
    table.note(f"{title!r} is not used, as {why}")
    return []


def _best(table: Table, rivals: list[Series], options: ReadOptions) -> list[Series]:
    """Of the series that give one value, those with the most fitting title."""

    def rank(series: Series) -> tuple[bool, bool, int, bool, bool]:
        heading, title = series.heading, series.title
        return (
            not (options.q_column and series.column == table.find(options.q_column)),
            bool(_AMBIENT.search(title)),
            VALUES.index(heading.value) + len(VALUES) * (heading.value is PLAIN_MAGNITUDE),
            not _NEAR_INSULATION.search(title),
            heading.unit is None or heading.unit.symbol != heading.unit.base,
        )

    best = min(rivals, key=rank)
    for other in rivals:
        if (other.column, other.title) == (best.column, best.title):
            continue
        if other.title == best.title and best.heading.key in READING_KEYS:
            raise InputError(
                f"columns {best.column.position + 1} and {other.column.position + 1} are both "
                f"{best.title!r}; put each one's asset or phase before it, as in 'L1 {best.title}'"
            )
        table.note(f"{other.title!r} is not used, as {best.title!r} gives {best.heading.key}")
    return [one for one in rivals if (one.column, one.title) == (best.column, best.title)]


def _in_one_unit(table: Table, chosen: list[Series]) -> list[Series]:
    """A reading has one unit, which is that of its Qm if it has one."""
    leads: dict[str, Series] = {}
    sizes = [series for series in chosen if series.size_unit]
    for series in sorted(sizes, key=lambda series: SIZE_KEYS.index(series.heading.key)):
        lead = leads.setdefault(series.heading.label, series)
        is_by_row = series.heading.unit_text in (series.qualifiers[2], f"{series.qualifiers[2]}/s")
        is_tagged = series.qualifiers[0] and series.title != lead.title
        # A plain dB has no reference, and so cannot be set beside any other unit.
        own, leading = (
            one.reading_unit if one.reading_unit == "dB" else one.size_unit
            for one in (series, lead)
        )
        if own != leading and (is_tagged or not is_by_row):
            table.note(f"{series.title!r} is not used, as {lead.title!r} is in {leading}")
            chosen.remove(series)
    return chosen


def values_of(
    table: Table,
    series: Series,
    durations_s: Floats | float,
    valid: NDArray[np.bool_],
    options: ReadOptions,
) -> Floats:
    """A series' numbers in our units, with NaN for no value and for nonsense in invalid rows."""
    heading, column = series.heading, series.column
    raw = table.numbers(column, allow_blank=True, blank_words=_NO_NUMBER)
    values = raw
    if heading.key in ("qm_neg", "nqn_neg") and not (heading.unit and heading.unit.decibels):
        values = np.abs(raw)
    with np.errstate(over="ignore", invalid="ignore"):
        if heading.unit:
            values = heading.unit.to_base(values)
        elif heading.value is PULSE_COUNT:
            values = values / durations_s
        elif heading.value is PER_CYCLE:
            values = values * (options.frequency_hz or ASSUMED_FREQUENCY_HZ)
    if heading.value is PER_CYCLE and options.frequency_hz is None:
        table.note(FREQUENCY_DOUBT)
    plausible = PLAUSIBLE[heading.key]
    missing = np.isin(raw, _ALWAYS_MISSING)
    outside = (values < plausible.low) | (values > plausible.high)
    if not (outside.any() or missing.any()):
        return values
    missing |= outside & np.isin(raw, _MAYBE_MISSING)
    if missing.any():
        table.note(f"{raw[missing][0]:g} in {series.title!r} is taken for a missing value")
    # A machine that stands still has no frequency.
    idle = ((raw == 0) | ~valid) & outside
    table.refuse_first(
        column,
        outside & ~missing & ~idle,
        f"which as {heading.key} is outside {plausible}; check the unit, or empty the cell",
    )
    return np.where(missing | idle, np.nan, values)
