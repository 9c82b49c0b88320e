"""A column's header, taken apart into a name and a unit."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from adapters.errors import InputError
from adapters.quantities.units import is_unit

_BRACKETED = re.compile(r"(.*?)\s*[\[({<]\s*([^\[\](){}<>]*?)\s*[\])}>]\s*")
_BEFORE_UNIT = r"(.*[^\s_/,.:-])[\s_/,.:-]+"
# A prefix that has come apart from its unit, as in "q p C", must not leave coulombs.
_ENDINGS = [
    re.compile(_BEFORE_UNIT + r"(?i:([pnuμmk][ _][cvs]))"),
    re.compile(_BEFORE_UNIT + r"([^\s_/,.:-]+)"),
    re.compile(r"(.*\w)\s*(°\w?)"),
]
_UNIT_LIKE = re.compile(
    r"[\[(].*[\])]|:?[-–=]+:?|[%#]|%RH|pps|1/s|[kM]?Pa|bar|[mM]W|k?V/[cmµ]?m|units?|days?",
    re.IGNORECASE,
)
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_LISTED = 12


class Column(NamedTuple):
    """`position` counts from 0. `unit` is the text that was given as one, known to us or not."""

    position: int
    header: str
    name: str
    unit: str | None = None


def parse_header(position: int, header: str, unit_cell: str = "") -> Column:
    """The column headed like `Time [s]`, `q_pC`, `Phase/deg` or `Charge in pC`.

    `unit_cell` is its cell in a row of units, if the table has one.
    """
    header = " ".join(header.split())
    if not header:
        return Column(position, f"column {position + 1}", "")
    name, unit = _name_and_unit(unicodedata.normalize("NFKC", header))
    return Column(position, header, name, unit_cell.strip("[]() -–") or unit)


def _name_and_unit(header: str) -> tuple[str, str | None]:
    if found := _BRACKETED.fullmatch(header):
        return found[1], found[2].removeprefix("in ") or None
    for pattern in _ENDINGS:
        found = pattern.fullmatch(_CAMEL_CASE.sub(" ", header))
        if found and is_unit(unit := re.sub("[ _]", "", found[2])):
            return re.sub(r"[ _]in$", "", found[1]), unit
    return header, None


def is_unit_row(cells: Sequence[str]) -> bool:
    """Whether a row holds units and little else, as the row under a header may."""
    filled = [cell for cell in cells if cell]
    units = sum(bool(is_unit(cell) or _UNIT_LIKE.fullmatch(cell)) for cell in filled)
    return 2 * units > len(filled)


@lru_cache(4096)
def simplified(text: str) -> str:
    """Text without case, accents, spaces and punctuation, for comparing names."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def find_column(columns: Sequence[Column], wanted: str) -> Column:
    """The column with this header, with this name before its unit, or with this number from 1."""
    key = simplified(wanted)
    for matches in (
        [column for column in columns if column.header == wanted],
        [column for column in columns if key and simplified(column.header) == key],
        [column for column in columns if key and simplified(column.name) == key],
        [column for column in columns if str(column.position + 1) == wanted],
        [column for column in columns if column.unit == wanted],
    ):
        if len(matches) > 1:
            numbers = " and ".join(str(column.position + 1) for column in matches)
            raise InputError(f"columns {numbers} are both {wanted!r}; choose one by its number")
        if matches:
            return matches[0]
    headers = {column.header.lower(): column.header for column in columns}
    nearest = difflib.get_close_matches(wanted.lower(), headers, n=1)
    cure = f"did you mean {headers[nearest[0]]!r}? The" if nearest else "the"
    raise InputError(f"there is no column {wanted!r}; {cure} columns are {listed(columns)}")


def listed(columns: Sequence[Column]) -> str:
    """The headers, for a message."""
    headers = ", ".join(repr(column.header[:40]) for column in columns[:_LISTED])
    return headers + (f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else "")
