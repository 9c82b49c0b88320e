"""Columns of dates and clock times. Polars parses them, in the formats that their cells show."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import polars as pl

from adapters.errors import InputError
from adapters.tables.columns import Column
from adapters.tables.options import DateOrder
from adapters.tables.table import Table

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY, _YEAR = r"(?P<d>\d\d?)(st|nd|rd|th|\.)?", r"(?P<Y>\d{4})"
# A group's name is its strftime directive. With `first` and `second`, the order is open.
_DATES = (
    rf"{_YEAR}\s?[-/. 年년]\s?((?P<m>\d\d?)|(?P<B>{_MONTH}))\s?[-/. 月월]\s?{_DAY}\s?[日일]?",
    r"(?P<Y>(19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)",
    rf"(?P<first>\d\d?)(?P<mark>[-/. ]) ?(?P<second>\d\d?)(?P=mark) ?({_YEAR}|(?P<y>\d\d))",
    rf"{_DAY}[-/\s]?(?P<B>{_MONTH})[-/.,\s]*({_YEAR}|(?P<y>\d\d))",
    rf"(?P<B>{_MONTH})[-.\s]+{_DAY}[-,\s]+{_YEAR}",
)
_WEEKDAY = r"((?P<A>(mon|tue|wed|thu|fri|sat|sun)[a-z]*)[.,]*\s+)?"
_CLOCK = (
    r"(?P<H>\d\d?(?=:)|\d\d(?=\d{4})):?(?P<M>\d\d)(:?(?P<S>\d\d)(?P<fraction>\.\d+)?)?"
    r"(\s?(?P<p>[ap]m))?\s?((?P<utc>z|utc|gmt)|(?P<offset>[-+]\d\d(:?\d\d)?))?"
)
_MOMENTS = (*(rf"{_WEEKDAY}{date}([,\sT_]*{_CLOCK})?" for date in _DATES), rf"(?=\d\d?:){_CLOCK}")
_MOST_FORMATS = 50
_NOT_A_TIME = "which is not a time like the others; write them all like 2026-01-01T00:00:00.5Z"


class _Format(NamedTuple):
    """`orders` are those in which the day and the month may stand."""

    strftime: str
    has_date: bool
    has_offset: bool
    orders: tuple[DateOrder, ...]


@lru_cache
def _format_of(cell: str, order: DateOrder = "dmy") -> _Format | None:
    found = next(filter(None, (re.fullmatch(one, cell, re.IGNORECASE) for one in _MOMENTS)), None)
    if found is None:
        return None
    parts = {name: text for name, text in found.groupdict().items() if text}
    directives = {name: f"%{name}" for name in parts if len(name) == 1} | {
        "first": f"%{order[0]}",
        "second": f"%{order[1]}",
        "H": "%I" if "p" in parts else "%H",
        "A": "%A" if (day := parts.get("A", "")).lower().endswith("day") else f"%a{day[3:]}",
        "B": "%bt" if parts.get("B", "").lower() == "sept" else "%B",
        "fraction": "%.f",
        "offset": "%#z",
    }
    for name in sorted(parts.keys() & directives, key=found.start, reverse=True):
        cell = cell[: found.start(name)] + directives[name] + cell[found.end(name) :]
    orders: tuple[DateOrder, ...] = ("dmy", "mdy") if parts.get("mark", ".") != "." else ("dmy",)
    return _Format(
        cell, "d" in parts or "first" in parts, bool({"utc", "offset"} & {*parts}), orders
    )


def holds_moments(table: Table, column: Column) -> bool:
    """Whether a column holds dates or clock times, and not plain numbers."""
    cells = table.series(column)
    return cells.dtype.is_temporal() or (cells.dtype == pl.String and ":" in first_text(cells))


def holds_dates(table: Table, column: Column) -> bool:
    """Whether a column holds dates, with or without a time of day."""
    cells = table.series(column)
    if cells.dtype in (pl.Date, pl.Datetime):
        return True
    return is_date(first_text(_tidied(pl.Series([first_text(cells)]))))


def is_date(cell: str) -> bool:
    """Whether a text is a date, with or without a time of day."""
    found = _format_of(cell) if any(map(str.isdigit, cell)) else None
    return found is not None and found.has_date


def read_moments(
    table: Table, column: Column, dates: Column | None, order: DateOrder | None
) -> pl.Series:
    """Dates with their times, or clock times that have no column of `dates`."""
    cells = table.series(column)
    is_clock = cells.dtype == pl.Time
    if not cells.dtype.is_temporal() or (is_clock and dates):
        text = _tidied(cells.dt.to_string("%T%.f") if is_clock else cells)
        if dates and re.match(r"\d\d?:", first_text(text)):
            days = table.series(dates).cast(pl.String)
            if ":" in first_text(days):
                days = days.str.replace(r"[ T]00:00(:00(\.0+)?)?$", "")
            text = days + " " + text
        cells = _parsed(table, text, order)
    table.refuse_empty(column, cells, _NOT_A_TIME)
    return cells.cast(pl.Datetime) if cells.dtype == pl.Date else cells


def in_zone(
    table: Table,
    column: Column,
    times: pl.Series,
    zone: str | None,
    series: Sequence[Column] | None = None,
) -> pl.Series:
    """Times with their offset. A log runs for years, so it may hold the hour that summer time
    repeats, and `series` has the columns that tell its series apart.
    """
    if not isinstance(times.dtype, pl.Datetime) or times.dtype.time_zone:
        return times
    if zone is None:
        table.note("the times have no offset and are read as UTC; --time-zone changes that")
        return times
    repeated: Any = "null" if series is None else _which_pass(table, times, series)
    times = times.dt.replace_time_zone(zone, ambiguous=repeated, non_existent="null")
    why = (
        f"which summer time repeats or skips in {zone}; write the times with their offsets, "
        "or give a --time-zone without summer time if the clock has none"
    )
    table.refuse_empty(column, times, why)
    return times


def _which_pass(table: Table, cells: pl.Series, series: Sequence[Column]) -> pl.Series:
    """A row is from the second pass through an hour if its series has come that far before."""
    backwards = len(cells) > 0 and cells[0] > cells[-1]
    time = pl.col("time")
    before = time.cum_max(reverse=backwards).shift(-1 if backwards else 1)
    keys = [table.series(column) for column in series]
    is_second = (time <= before).over(key.name for key in keys) if keys else time <= before
    passes = pl.when(is_second).then(pl.lit("latest")).otherwise(pl.lit("earliest"))
    return pl.DataFrame([cells.alias("time"), *keys]).select(passes).to_series()


def _tidied(cells: pl.Series) -> pl.Series:
    """Without a decimal comma, or the day on which spreadsheets keep a time that has no date."""
    text = cells.cast(pl.String)
    head = "\n".join(filter(None, text[:100].to_list()))
    for pattern, plain in ((r"(:\d\d:\d\d),", "$1."), (r"^1899-12-3[01] ", "")):
        if re.search(pattern, head):
            text = text.str.replace(pattern, plain)
    return text


def first_text(cells: pl.Series) -> str:
    """The first filled cell, as text."""
    return str((cells.drop_nulls() if cells.has_nulls() else cells)[0]) if cells.count() else ""


def _parsed(table: Table, text: pl.Series, order: DateOrder | None) -> pl.Series:
    """The times, with a null where one cannot be read. An order once shown holds for the file."""
    first = _format_of(first_text(text))
    if first is None:
        return text.clear(len(text)).cast(pl.Duration)
    known = order or table.notation.date_order
    orders = [known] if known else first.orders
    # A wrong order nearly always shows in a few of the rows, and is slow to fail in all of them.
    if len(orders) > 1 and len(few := text.gather_every(len(text) // 500 + 1)) < len(text):
        orders = [one for one in orders if not _in_order(few, first, one).has_nulls()] or orders
    readings = {one: _in_order(text, first, one) for one in orders}
    order = min(readings, key=lambda one: readings[one].null_count())
    whole = [times for times in readings.values() if not times.has_nulls()]
    if len(whole) == 1 < len(first.orders):
        table.notation.date_order = order
    elif whole and not whole[0].equals(whole[-1]):
        raise InputError(
            f"{table.place(0)}: in {first_text(text)!r} the day or the month may come first; "
            "say which with --date-order dmy or --date-order mdy"
        )
    return readings[order]


def _in_order(text: pl.Series, first: _Format, order: DateOrder) -> pl.Series:
    """Formats may be mixed, as a spreadsheet leaves out a time of 00:00 and seconds that are 0."""
    times = pl.Series(dtype=pl.Datetime("us") if first.has_date else pl.Time).clear(len(text))
    left, tried = text, set[_Format]()
    # Looking a time up is quicker than parsing it again, where the rows of several series share it.
    cache = len({*text[:20].to_list()}) < 15
    while len(tried) < _MOST_FORMATS and (found := _format_of(first_text(left), order)):
        if found in tried or found[1:3] != first[1:3]:
            break
        tried.add(found)
        if found.has_date:
            more = left.str.to_datetime(found.strftime, time_unit="us", strict=False, cache=cache)
            more = more.cast(pl.Datetime("us", "UTC" if first.has_offset else None))
        else:
            more = left.str.to_time(found.strftime, strict=False, cache=False)
        times = more if len(tried) == 1 else times.fill_null(more)
        if not times.has_nulls():
            break
        left = pl.select(pl.when(times.is_null()).then(text)).to_series()
    return times
