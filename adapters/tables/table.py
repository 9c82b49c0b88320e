"""A table's rows, or a block of them, read column by column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.streams import naming
from adapters.tables.columns import Column, find_column
from adapters.tables.notation import Notation, is_number, parse_numbers, shown_mark
from adapters.tables.options import Mark

Rows = NDArray[np.intp] | slice

LINE = "line"
TRANSPOSE = "if each column is a pulse, transpose the table so that each row is"

_CELLS_LOOKED_AT = 100
# A different number under each decimal mark, as 1,234 is.
_EITHER_WAY = r"^[-+−–]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
# A formula's error, in any language of a spreadsheet, or a column too narrow for its number.
SHEET_ERROR = r"#([Nn]/?[AaVvDd]|[¡¿]?[\w/]+[!?]|#+)|Err:\d+"
_NO_VALUE = rf"(?i)^(n[./]?a\.?|nan|null|none|no ?data|missing|[-–—?*]*|{SHEET_ERROR})$"


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has a column for each position, and the line or row numbers under LINE.

    `notes` says what was skipped or guessed, and grows as columns are read. An array that lay on
    its side was `turned`, so that its rows are the columns.
    """

    path: Path
    format: str
    columns: list[Column]
    cells: pl.DataFrame
    notation: Notation = field(default_factory=Notation)
    row_word: str = "row"
    notes: list[str] = field(default_factory=list)
    turned: bool = False

    def __len__(self) -> int:
        return self.cells.height

    @property
    def has_header(self) -> bool:
        """Whether the columns have names."""
        return any(column.name for column in self.columns)

    def note(self, text: str) -> None:
        """Add a note, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def head(self, rows: int) -> "Table":
        """The first rows, for a look that leaves no notes."""
        return replace(self, cells=self.cells.head(rows), notes=[])

    def with_cells(self, cells: pl.DataFrame) -> "Table":
        """The same table with other rows."""
        return replace(self, cells=cells)

    def with_small_numbers(self, columns: Iterable[Column]) -> "Table":
        """The table, knowing that these columns stay below 1,000, so a point in them is decimal."""
        texts = (cells for cells in map(self.series, columns) if cells.dtype == pl.String)
        if any(self.notation.marks.values()) or not any(t.str.contains("[.]").any() for t in texts):
            return self
        marks: dict[int, Mark] = dict.fromkeys(self.notation.marks, "point")
        return replace(self, notation=replace(self.notation, marks=marks))

    def holds_numbers(self, column: Column) -> bool:
        """Whether most of a column's first filled cells are numbers."""
        cells = self.series(column).drop_nulls().head(_CELLS_LOOKED_AT)
        if cells.dtype != pl.String:
            return cells.dtype.is_numeric() and len(cells) > 0
        return 2 * sum(map(is_number, cells)) > len(cells)

    def find(self, wanted: str) -> Column:
        """The column with this header, name or number from 1."""
        with naming(self.path):
            return find_column(self.columns, wanted)

    def place(self, row: int) -> str:
        """The file and the line of a row, for a message."""
        return f"{self.path}, {self.row_word} {self.cells[LINE][int(row)]}"

    def series(self, column: Column) -> pl.Series:
        """The cells as they were read: text, or a binary format's own type."""
        return self.cells[str(column.position)]

    def texts(self, column: Column) -> list[str]:
        """Text with single plain spaces between its words, and empty for an empty cell."""
        cells = self.series(column).cast(pl.String)
        return cells.str.replace_all(r"\s+", " ").fill_null("").to_list()

    def numbers(
        self, column: Column, *, allow_blank: bool = False, blank_words: str | None = None
    ) -> NDArray[np.float64]:
        """Finite numbers. With `allow_blank`, a cell that is empty or says N/A gives NaN.

        So does one that matches `blank_words`, with a note.
        """
        cells = self.series(column)
        if cells.dtype == pl.String:
            if column.unit and cells.head(1).str.ends_with(column.unit).any():
                cells = cells.str.strip_suffix(column.unit).str.strip_chars()
            values = parse_numbers(cells, self._decimal_mark(column, cells)).to_numpy()
        elif cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.Null):
            values = cells.cast(pl.Float64).to_numpy()
        else:
            raise InputError(
                f"{self.path}: {column.header!r} holds {cells.dtype}; choose a column of numbers"
            )
        if (finite := np.isfinite(values)).all():
            return values
        wrong = ~finite
        if allow_blank:
            words = cells.filter(wrong).cast(pl.String).fill_null("")
            is_blank = words.str.contains(_NO_VALUE)
            if blank_words and (noted := words.str.contains(blank_words)).any():
                self.note(
                    f"{words.filter(noted)[0][:40]!r} in {column.header!r} is taken for no value"
                )
                is_blank |= noted
            wrong[~finite] = ~is_blank.to_numpy()
        why = "which is not a number; correct it"
        if wrong.any() and re.search(r"^[-+]?\d+[.,]\d+$", str(cells[int(wrong.argmax())])):
            why = "whose decimal mark is not that of the other numbers; write them all alike"
        self.refuse_first(column, wrong, why)
        return values

    def groups(self, columns: Sequence[Column | None]) -> dict[tuple[str, ...], Rows]:
        """The rows with each combination of texts. An empty cell, or no column, gives ""."""
        if not (keys := [str(column.position) for column in columns if column]):
            return {("",) * len(columns): slice(None)}
        texts = self.cells.lazy().select(pl.col(keys).cast(pl.String)).with_row_index()
        found = texts.group_by(keys, maintain_order=True).agg("index").collect()
        groups: dict[tuple[str, ...], Rows] = {}
        for row, rows in zip(found.select(keys).rows(named=True), found["index"], strict=True):
            saved = (row[str(one.position)] or "" if one else "" for one in columns)
            key = tuple(unicodedata.normalize("NFC", text).replace("\u00a0", " ") for text in saved)
            groups[key] = (
                np.union1d(np.r_[groups[key]], rows) if key in groups else np.asarray(rows, np.intp)
            )
        return groups

    def named_groups(self, columns: Sequence[Column]) -> dict[tuple[str, ...], Rows]:
        """The same for columns that say where each row belongs, so that no cell may be empty."""
        for column in columns:
            self.refuse_empty(column, self.series(column), "so the row belongs nowhere; fill it")
        return self.groups(columns)

    def refuse_first(self, column: Column, wrong: NDArray[np.bool_], why: str) -> None:
        """Raise an InputError about the first of the `wrong` cells, if there is one."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.series(column).cast(pl.String)[row]
            shown = "empty" if cell is None else repr(cell[:40])
            raise InputError(f"{self.place(row)}: {column.header!r} is {shown}, {why}")

    def refuse_outside(
        self, column: Column, values: NDArray[Any], limits: tuple[float, float], why: str
    ) -> None:
        """The same about the first of a column's values that is not within the limits."""
        low, high = limits
        if len(values) and not low <= values.min() <= values.max() <= high:
            self.refuse_first(column, ~((low <= values) & (values <= high)), why)

    def refuse_empty(self, column: Column, read: pl.Series, why: str) -> None:
        """Raise an InputError about the first of a column's cells that was `read` as null."""
        if read.has_nulls():
            self.refuse_first(column, read.is_null().to_numpy(), why)

    def _decimal_mark(self, column: Column, cells: pl.Series) -> Mark:
        """As the file shows it, or else as is customary with its separator."""
        if mark := self.notation.marks.get(column.position):
            return mark
        unclear = cells.str.contains(_EITHER_WAY).fill_null(False)
        telling = cells.filter(cells.str.contains("[.,]") & ~unclear).head(_CELLS_LOOKED_AT)
        if (mark := shown_mark(telling)) or not unclear.any():
            return mark or "point"
        customary: dict[tuple[str, bool], Mark] = {(";", True): "comma", (",", True): "point"}
        separator, has_comma = self.notation.separator, "," in cells.filter(unclear)[0]
        if not has_comma and separator != ";":
            return "point"
        if not (mark := customary.get((separator, has_comma))):
            why = "where the mark may be a decimal mark or group thousands"
            cure = "say which with --decimal point or --decimal comma"
            self.refuse_first(column, unclear.to_numpy(), f"{why}; {cure}")
        self.note(f"{column.header!r} is read with a decimal {mark}; --decimal changes that")
        return mark or "point"
