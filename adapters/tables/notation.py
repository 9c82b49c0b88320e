"""Numbers as different countries write them, and which way a file does."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from adapters.tables.options import DateOrder, Mark

_SPACES = " '’\u00a0\u2009\u202f"


def _pattern(decimal: str, group: str) -> str:
    plain = f"([0-9]+[{decimal}]?[0-9]*|[{decimal}][0-9]+)([eE][-+−]?[0-9]+)?"
    lakhs = f"[1-9][0-9]?([{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    grouped = f"([1-9][0-9]{{0,2}}([{group}{_SPACES}][0-9]{{3}})+|{lakhs})([{decimal}][0-9]*)?"
    return f"^[-+−–]?({plain}|{grouped})$"


_PATTERNS: dict[Mark, str] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_COMPILED = [re.compile(pattern) for pattern in _PATTERNS.values()]
_ANY_NUMBER = re.compile("|".join(_PATTERNS.values()))
_LONGEST_NUMBER = 400


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return len(cell) < _LONGEST_NUMBER and _ANY_NUMBER.match(cell) is not None


def parse_numbers(cells: pl.Series, mark: Mark) -> pl.Series:
    """Float64, with null for a cell that is not a number written with this mark."""
    group, decimal = (",", ".") if mark == "point" else (".", ",")
    plain = cells
    if mark == "comma":
        plain = cells.str.replace_all(",", ".", literal=True)
        if (grouped := cells.str.contains(".", literal=True)).any():
            plain = plain.set(grouped.fill_null(False), None)
    numbers = plain.cast(pl.Float64, strict=False)
    if numbers.null_count() == cells.null_count():
        return numbers
    rest = numbers.is_null().arg_true()
    rest = rest.filter(cells[rest].str.contains(_PATTERNS[mark]))
    changes = {**dict.fromkeys(group + _SPACES, ""), decimal: ".", "−": "-", "–": "-"}
    return numbers.scatter(rest, cells[rest].str.replace_many(changes).cast(pl.Float64))


def shown_mark(cells: Iterable[str]) -> Mark | None:
    """The mark that most of the telling cells have, in a column that is mostly numbers."""
    filled = {cell[:_LONGEST_NUMBER] for cell in cells}
    points, commas = ({*filter(pattern.match, filled)} for pattern in _COMPILED)
    if points == commas or 2 * len(points | commas) < len(filled):
        return None
    return "point" if len(points) >= len(commas) else "comma"


def marks_of(sample: Sequence[Iterable[str]], given: Mark | None) -> dict[int, Mark | None]:
    """For each column: the mark that is given, or that it shows, or that all the others show."""
    own = [given or shown_mark(cells) for cells in sample]
    agreed = shown.pop() if len(shown := {*own} - {None}) == 1 else None
    return {position: mark or agreed for position, mark in enumerate(own)}


@dataclass
class Notation:
    """How a file writes numbers and dates. An order of day and month, once shown, holds."""

    marks: Mapping[int, Mark | None] = field(default_factory=dict)
    separator: str = ""
    date_order: DateOrder | None = None
