"""Numbers as different countries write them, and which way a file does."""

import re
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

Mark = Literal["point", "comma"]

_SPACES = " '’\u00a0\u2009\u202f"


def _pattern(decimal: str, group: str) -> str:
    plain = f"([0-9]+[{decimal}]?[0-9]*|[{decimal}][0-9]+)([eE][-+−]?[0-9]+)?"
    lakhs = f"[1-9][0-9]?([{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    grouped = f"([1-9][0-9]{{0,2}}([{group}{_SPACES}][0-9]{{3}})+|{lakhs})([{decimal}][0-9]*)?"
    return f"^[-+−–]?({plain}|{grouped})$"


_PATTERNS: dict[Mark, str] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_ANY_NUMBER = re.compile("|".join(_PATTERNS.values()))
_LONGEST_NUMBER = 400

# What a value like 1.234 or 1,234 means where nothing else in the file tells, by separator.
_CUSTOM: dict[tuple[str, str], Mark | None] = {
    (",", ","): "point",
    (";", ","): "comma",
    (";", "."): None,
}


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return len(cell) < _LONGEST_NUMBER and _ANY_NUMBER.match(cell) is not None


def parse_numbers(cells: pl.Series, mark: Mark) -> pl.Series:
    """Float64, with null for a cell that is not a number written with this mark."""
    if mark == "point":
        plain = cells.cast(pl.Float64, strict=False)
        if plain.null_count() == cells.null_count():
            return plain
    group, decimal = (",", ".") if mark == "point" else (".", ",")
    changes = {**dict.fromkeys(group + _SPACES, ""), decimal: ".", "−": "-", "–": "-"}
    numbers = cells.str.replace_many(changes).cast(pl.Float64, strict=False)
    return pl.select(pl.when(cells.str.contains(_PATTERNS[mark])).then(numbers)).to_series()


def either_way(cells: pl.Series) -> pl.Series:
    """Which cells are different numbers under the two marks, as 1,234 is."""
    point, comma = (cells.str.contains(pattern) for pattern in _PATTERNS.values())
    return (point & comma & cells.str.contains("[.,]")).fill_null(False)


@dataclass
class Notation:
    """Decides each column's decimal mark from the first rows of a file."""

    sample: pl.DataFrame
    separator: str
    given: Mark | None
    _evidence: dict[str, Mark | None] = field(default_factory=dict)

    def shown_mark(self, column: str) -> Mark | None:
        """The mark that was given, or that this column shows, or that all the others show."""
        if mark := self.given or self._shown_by(column):
            return mark
        others = {self._shown_by(name) for name in self.sample.columns} - {None}
        return others.pop() if len(others) == 1 else None

    def customary_mark(self, cell: str) -> Mark | None:
        """The mark that files with this separator use, going by a cell that reads either way."""
        sign = "," if "," in cell else "."
        return _CUSTOM.get((self.separator, sign), "point" if sign == "." else None)

    def _shown_by(self, column: str) -> Mark | None:
        if column not in self._evidence:
            self._evidence[column] = shown_mark(self.sample[column])
        return self._evidence[column]


def shown_mark(cells: pl.Series) -> Mark | None:
    """The mark that most of the telling cells have, in a column that is mostly numbers."""
    point, comma = (cells.str.contains(pattern) for pattern in _PATTERNS.values())
    only_point, only_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if only_point + only_comma == 0 or 2 * (point | comma).sum() < cells.count():
        return None
    return "point" if only_point >= only_comma else "comma"
