"""Find the title, the header, the units and the first data among a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from adapters.errors import InputError
from adapters.tables.columns import Column, is_unit_row, parse_header
from adapters.tables.notation import is_number

# A row of a log whose values all say N/A has no number, but its date shows that it is no header.
_DATE = re.compile(r"\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\1\d{2,4}(?![^ T])")


Sample = dict[str, Sequence[str]]


class Row(NamedTuple):
    """Trimmed cells, and the numbers of the first and last line that they stand on."""

    line: int
    last_line: int
    cells: Sequence[str]

    @property
    def filled(self) -> set[int]:
        return {position for position, cell in enumerate(self.cells) if cell}


class Layout(NamedTuple):
    """`heading` holds the rows of names and units; it is empty if the table has none."""

    columns: list[Column]
    heading: list[Row]
    titles: list[Row]
    data_line: int


class _Shape:
    """Which of the first rows look like the data, and which like its header."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.numbers = [
            set() if _is_remark(row) else {at for at in row.filled if is_number(row.cells[at])}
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
        is_data = self.numbers[index] or any(map(_DATE.match, row.cells))
        return not (is_data or all_alike) and 2 * named + (named > 2) > len(self.numeric)

    def is_setting(self, index: int) -> bool:
        """Like `Voltage,30` or `Range,0,100` above the table."""
        numbers = self.numbers[index]
        return 0 in self.rows[index].filled - numbers and (len(numbers) == 1 or 0 in self.numeric)

    def header_above(self, index: int) -> int | None:
        above = [at for at in reversed(range(index)) if self.is_header(at)]
        return next((at for at in above if not _is_remark(self.rows[at])), next(iter(above), None))

    def first_data(self) -> int | None:
        data = [index for index in range(len(self.rows)) if self.is_data(index)]
        if not data:
            return None
        header = self.header_above(data[0])
        names = None if header is None else self.rows[header].cells
        for index in data:
            after_header = index > 0 and self.is_header(index - 1)
            if after_header and not self._heads_like(index - 1, names):
                return index
            if not self.is_setting(index):
                break
        return data[0]

    def _heads_like(self, index: int, names: Sequence[str] | None) -> bool:
        return self.rows[index].cells == names or _is_remark(self.rows[index])


def _is_remark(row: Row) -> bool:
    return row.cells[0][:2] in ("# ", "##", "% ", "//")


def find_layout(rows: Sequence[Row]) -> Layout:
    """The layout of a table that starts with these rows."""
    rows = [row for row in rows if row.filled]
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
    return Layout(columns, heading, titles, heading[-1].last_line + 1)


def sample_of(rows: Sequence[Row], layout: Layout) -> Sample:
    """The cells of each column in those of the rows that are data."""
    data = (row.cells for row in rows if row.line >= layout.data_line)
    return {str(at): cells for at, cells in enumerate(zip_longest(*data, fillvalue=""))}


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
    widths = Counter(max(row.filled) + 1 for row in shape.rows[first_data:])
    columns = [parse_header(position, "") for position in range(widths.most_common(1)[0][0])]
    return Layout(columns, [], list(shape.rows[:first_data]), shape.rows[first_data].line)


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
