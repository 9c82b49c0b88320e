"""Tell a table's data from its title, header, units, comments and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, groupby, zip_longest
from typing import Any, NamedTuple

import polars as pl

from adapters.errors import InputError
from adapters.tables.columns import Column, is_unit_row, parse_header
from adapters.tables.moments import is_date
from adapters.tables.notation import is_number
from adapters.tables.table import LINE, SHEET_ERROR

_FOOTER_ROWS = 30
_SUMMARY = re.compile(
    r"(?i)(grand |sub)?(totals?|sum|summe|mean|average|median|count|min|max|std)\W*$"
)
_CLOSING = re.compile(
    r"(?i)\W*(end|eof|total|exported|generated|created|printed|notes?|source|page"
    r"|\d+ (rows?|records?))\b|```"
)


class Row(NamedTuple):
    """Trimmed cells, and the numbers of the first and last line that they stand on."""

    line: int
    last_line: int
    cells: Sequence[str]

    @property
    def filled(self) -> set[int]:
        return {position for position, cell in enumerate(self.cells) if cell}


class Layout(NamedTuple):
    """`heading` holds the rows of names and units; it is empty if the table has none.

    `sample` has the distinct texts of each column in the first rows of data.
    """

    columns: list[Column]
    heading: list[Row]
    titles: list[Row]
    data_line: int
    sample: list[set[str]]


class _Shape:
    """Which of the first rows look like the data, and which like its header."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.numbers = [
            set() if _is_remark(row) else {at for at, x in enumerate(row.cells) if is_number(x)}
            for row in rows
        ]
        runs = [list(run) for _, run in groupby(self.numbers, bool)]
        body = max(runs, key=lambda run: sum(map(len, run)))
        counts = Counter(position for numbers in body for position in numbers)
        self.numeric = {at for at, count in counts.items() if 2 * count > max(counts.values())}

    def is_data(self, index: int) -> bool:
        return 2 * len(self.numbers[index] & self.numeric) > len(self.numeric)

    def is_header(self, index: int) -> bool:
        """Three names are enough for twice as many cells, which stray decimal commas make."""
        row = self.rows[index]
        named = len(row.filled & self.numeric)
        all_alike = len(row.filled) > 1 and len({*row.cells} - {""}) == 1
        # A row whose values all say N/A has no number, but its date shows that it is no header.
        is_data = self.numbers[index] or any(map(is_date, row.cells))
        return not (is_data or all_alike) and 2 * named + (named > 2) > len(self.numeric)

    def is_setting(self, index: int) -> bool:
        """Like `Voltage,30` or `Range,0,100` above the table."""
        numbers = self.numbers[index]
        return 0 in self.rows[index].filled - numbers and (len(numbers) == 1 or 0 in self.numeric)

    def header_above(self, index: int) -> int | None:
        above = [at for at in reversed(range(index)) if self.is_header(at)]
        return next((at for at in above if not _is_remark(self.rows[at])), next(iter(above), None))

    def first_data(self) -> int | None:
        data = filter(self.is_data, range(len(self.rows)))
        if (first := next(data, None)) is None:
            return None
        header = self.header_above(first)
        names = None if header is None else self.rows[header].cells
        for index in chain([first], data):
            after_header = index > 0 and self.is_header(index - 1)
            if after_header and not self._heads_like(index - 1, names):
                return index
            if not self.is_setting(index):
                break
        return first

    def _heads_like(self, index: int, names: Sequence[str] | None) -> bool:
        return self.rows[index].cells == names or _is_remark(self.rows[index])


def _is_remark(row: Row) -> bool:
    return row.cells[0][:2] in ("# ", "##", "% ", "//")


def find_layout(rows: Sequence[Row]) -> Layout:
    """The layout of a table that starts with these rows."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise InputError("the file is empty; check that it was saved whole")
    shape = _Shape(rows)
    first_data = shape.first_data()
    if first_data is None:
        header = max(range(len(rows)), key=lambda index: len(rows[index].filled))
    elif (header := shape.header_above(first_data)) is None:  # type: ignore[assignment]
        return _without_header(shape, first_data)
    if header and is_unit_row(rows[header].cells) and _stands_on(rows[header - 1], rows[header]):
        header -= shape.is_header(header - 1)
    heading = [rows[header]]
    if header + 1 not in (len(rows), first_data) and is_unit_row(rows[header + 1].cells):
        heading.append(rows[header + 1])
    data = rows[header + len(heading) :]
    names = _under_groups(rows[header - 1], heading[0]) if header else heading[0]
    columns = _columns([names, *heading[1:]], indent=_has_row_names(heading[0], data))
    titles = rows[: header - (names is not heading[0])]
    return Layout(columns, heading, titles, heading[-1].last_line + 1, _sample(data, len(columns)))


def _sample(data: Sequence[Row], width: int) -> list[set[str]]:
    columns = zip_longest(*(row.cells for row in data), [""] * width, fillvalue="")
    return [{*cells} - {""} for cells in columns][:width]


def _under_groups(above: Row, names: Row) -> Row:
    """Names that repeat, each after the name of its group in a row of merged cells above them."""
    times = Counter(filter(None, names.cells))
    groups = list(above.cells)
    for at in range(1, len(groups)):
        groups[at] = groups[at] or groups[at - 1]
    grouped = [
        f"{groups[min(at, len(groups) - 1)]} {name}" if times[name] > 1 else name
        for at, name in enumerate(names.cells)
    ]
    are_apart = len(set(filter(None, grouped))) == times.total() > len(times)
    is_close = above.last_line + 1 == names.line and len(above.filled) > 1
    return names._replace(cells=grouped) if are_apart and is_close else names


def _without_header(shape: _Shape, first_data: int) -> Layout:
    # A damaged first row is still data, and must be reported.
    while first_data and shape.numbers[first_data - 1] and not shape.is_setting(first_data - 1):
        first_data -= 1
    titles, data = [*shape.rows[:first_data]], shape.rows[first_data:]
    width = Counter(max(row.filled) + 1 for row in data).most_common(1)[0][0]
    columns = [parse_header(position, "") for position in range(width)]
    return Layout(columns, [], titles, data[0].line, _sample(data, width))


def _stands_on(names: Row, units: Row) -> bool:
    return names.last_line + 1 == units.line and names.filled >= units.filled


def _has_row_names(header: Row, data: Sequence[Row]) -> bool:
    """R writes a first column of row numbers that has no header cell."""
    return len(data) > 1 and all(
        len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(number) and row.cells[-1]
        for number, row in enumerate(data, 1)
    )


def _columns(heading: Sequence[Row], *, indent: bool) -> list[Column]:
    names, *units = ([""] * indent + list(row.cells) for row in heading)
    names[0] = names[0].lstrip("#%") or names[0]
    unit_cells = dict(enumerate(units[0] if units else ()))
    return [parse_header(at, name, unit_cells.get(at, "")) for at, name in enumerate(names)]


def skipped(lines: Sequence[int], row_word: str, why: str) -> str:
    """The note on rows that are not data."""
    if len(lines) == 1:
        return f"{row_word} {lines[0]} was skipped {why}"
    return f"{len(lines)} {row_word}s from {lines[0]} to {lines[-1]} were skipped {why}"


def rows_to_skip(cells: pl.DataFrame, layout: Layout, is_last: bool) -> dict[str, list[int]]:
    """The lines in a block of the body that are not data, by the reason."""
    comments, repeats = list[int](), list[int]()
    if (first := cells["0"]).dtype == pl.String and (first < "0").any():
        marked = first.str.starts_with("#") | first.str.starts_with("//")
        for row in cells.filter(marked).iter_rows(named=True):
            # A specimen may be called #1, and a spreadsheet's error is not a comment either.
            is_remark = row["0"][:2] == "# " or not any(map(is_number, _texts(row)))
            comments += [row[LINE]] * (is_remark and not re.fullmatch(SHEET_ERROR, row["0"]))
    # Files that were joined end to end have their header again.
    for names in layout.heading if pl.Float64 not in cells.dtypes else ():
        same = [
            cells[str(at)] == names.cells[at] for at in sorted(names.filled) if str(at) in cells
        ]
        repeats += cells.filter(*same)[LINE].to_list() if same and same[0].any() else ()
    tail = cells.tail(_FOOTER_ROWS).rows(named=True) if is_last else []
    return {
        "as a comment": comments,
        "as a repeat of the header": sorted(repeats),
        "below the table": _footer(tail),
    }


def _texts(row: dict[str, Any]) -> list[str]:
    return [str(cell) for cell in row.values() if isinstance(cell, str | float)]


def _footer(tail: Sequence[dict[str, Any]]) -> list[int]:
    """Closing rows that are totals, or remarks that a word or a blank line marks as such."""
    start = len(tail)
    for index in reversed(range(1, len(tail))):
        texts = _texts(tail[index])
        is_remark = not any(map(is_number, texts))
        after_blank = tail[index][LINE] > tail[index - 1][LINE] + 1
        if _SUMMARY.match(texts[0]) or (is_remark and _CLOSING.match(texts[0])):
            start = index
        elif not is_remark:
            break
        elif after_blank and len(texts) == 1 and " " in texts[0]:
            start = index
    return [row[LINE] for row in tail[start:]]
