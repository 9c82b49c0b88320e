"""Numbers as different countries write them, and which way a file does."""

import re
from collections.abc import Mapping, Sequence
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


def either_way(cells: pl.Series) -> pl.Series:
    """Which cells are different numbers under the two marks, as 1,234 is."""
    return cells.str.contains(r"^[-+−–]?[1-9][0-9]{0,2}[.,][0-9]{3}$").fill_null(False)


def shown_mark(cells: Sequence[str]) -> Mark | None:
    """The mark that most of the telling cells have, in a column that is mostly numbers."""
    filled = {cell[:_LONGEST_NUMBER] for cell in cells if cell}
    points, commas = ({*filter(pattern.match, filled)} for pattern in _COMPILED)
    if points == commas or 2 * len(points | commas) < len(filled):
        return None
    return "point" if len(points) >= len(commas) else "comma"


@dataclass
class Notation:
    """How a file writes numbers and dates, going by the `sample` of its first rows."""

    sample: Mapping[str, Sequence[str]] = field(default_factory=dict)
    separator: str = ""
    given: Mark | None = None
    date_order: DateOrder | None = None
    _evidence: dict[str, Mark | None] = field(default_factory=dict)

    def shown_mark(self, column: str) -> Mark | None:
        """The mark that was given, or that this column shows, or that all the others show."""
        if mark := self.given or self._shown_by(column):
            return mark
        others = {self._shown_by(name) for name in self.sample} - {None}
        return others.pop() if len(others) == 1 else None

    def customary_mark(self, cell: str) -> Mark | None:
        """The mark that files with this separator use, going by a cell that reads either way."""
        if self.separator == ";":
            return "comma" if "," in cell else None
        return "point" if "." in cell or self.separator == "," else None

    def _shown_by(self, column: str) -> Mark | None:
        if column not in self._evidence and column in self.sample:
            self._evidence[column] = shown_mark(self.sample[column])
        return self._evidence.get(column)
