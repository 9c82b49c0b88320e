"""Columns of dates and clock times."""

import re
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.tables.columns import Column
from adapters.tables.table import Table

DateOrder = Literal["dmy", "mdy"]

_MOMENT = re.compile(
    r"(?:(?P<first>\d{1,4})(?P<mark>[-/. ])(?P<month>\d\d?|[A-Z]{3})(?P=mark)(?P<last>\d{2,4}) ?)?"
    r"\d\d?:\d\d(?P<seconds>:\d\d(\.\d+)?)?(?P<half> [AP]M)?(?P<offset> ?[-+]\d\d(:?\d\d)?)?"
)
_SPELLINGS = {
    r"(\d)T(\d)": "$1 $2",
    r"(:\d\d),": "$1.",
    r",? +": " ",
    r" ?(Z|UTC|GMT)$": "+00:00",
    # Spreadsheets keep a time without a date on this day.
    r"^1899-12-3[01] ": "",
}
_HALF_DAY_S = 43_200
_NOT_A_TIME = "which is not a time like the others; write them all like 2026-01-01T00:00:00.5Z"


def holds_moments(table: Table, column: Column) -> bool:
    """Whether a column holds dates or clock times, and not plain numbers."""
    cells = table.series(column)
    return cells.dtype.is_temporal() or (cells.dtype == pl.String and ":" in _first(cells))


def moments_s(
    table: Table, column: Column, dates: Column | None, zone: str | None, order: DateOrder | None
) -> NDArray[np.float64]:
    """Seconds since 1970, or since midnight for clock times that have no column of `dates`."""
    cells = table.series(column)
    is_clock = cells.dtype == pl.Time
    if cells.dtype == pl.String or (is_clock and dates):
        text = cells.dt.to_string("%T%.f") if is_clock else cells.str.to_uppercase()
        for pattern, plain in _SPELLINGS.items():
            text = text.str.replace(pattern, plain)
        if dates and re.match(r"\d\d?:", _first(text)):
            days = table.series(dates).cast(pl.String).str.to_uppercase()
            text = days.str.strip_suffix(" 00:00:00") + " " + text
        cells = _parsed(table, text, order)
    if isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone is None:
        note = "the times have no offset and are read as UTC; --time-zone changes that"
        if zone is None and note not in table.notes:
            table.notes.append(note)
        table.refuse_first(column, cells.is_null().to_numpy(), _NOT_A_TIME)
        cells = cells.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
        why = f"which summer time repeats or skips in {zone}; write the times with their offsets"
        table.refuse_first(column, cells.is_null().to_numpy(), why)
    table.refuse_first(column, cells.is_null().to_numpy(), _NOT_A_TIME)
    if cells.dtype == pl.Date:
        cells = cells.cast(pl.Datetime)
    per_s = {"ms": 10**3, "us": 10**6, "ns": 10**9}[getattr(cells.dtype, "time_unit", "ns")]
    whole, part = np.divmod(cells.to_physical().to_numpy(), per_s)
    seconds: NDArray[np.float64] = whole + part / per_s
    if cells.dtype == pl.Time:
        back = np.diff(seconds, prepend=0) < -_HALF_DAY_S
        table.refuse_first(column, back, "so the clock passed midnight; add a column of dates")
    return seconds


def _first(cells: pl.Series) -> str:
    return next(iter(cells.drop_nulls().head(1)), "")


def _parsed(table: Table, text: pl.Series, order: DateOrder | None) -> pl.Series:
    """Each cell by the pattern of the first, and null where it does not fit."""
    found = _MOMENT.fullmatch(_first(text))
    if found is None:
        return text.clear(len(text)).cast(pl.Duration)
    clock = (
        ("%I:%M" if found["half"] else "%H:%M")
        + (":%S%.f" if found["seconds"] else "")
        + (" %p" if found["half"] else "")
    )
    if not found["first"]:
        return text.str.to_time(clock, strict=False)
    clock += "%#z" if found["offset"] else ""
    readings = [
        text.str.to_datetime(f"{date} {clock}", time_unit="ns", strict=False)
        for date in _date_patterns(found, order)
    ]
    best, *others = sorted(readings, key=pl.Series.null_count)
    if others and others[0].null_count() == best.null_count() == 0 and not best.equals(others[0]):
        raise InputError(
            f"{table.place(0)}: in {found[0]!r} the day or the month may come first; "
            "say which with --date-order dmy or --date-order mdy"
        )
    return best


def _date_patterns(found: re.Match[str], order: DateOrder | None) -> list[str]:
    mark, month = found["mark"], "%m" if found["month"].isdigit() else "%b"
    if len(found["first"]) == 4:
        return [mark.join(("%Y", month, "%d"))]
    year = "%Y" if len(found["last"]) == 4 else "%y"
    patterns = {"dmy": mark.join(("%d", month, year)), "mdy": mark.join((month, "%d", year))}
    if order is None and mark != ".":
        return [*patterns.values()]
    return [patterns[order or "dmy"]]
