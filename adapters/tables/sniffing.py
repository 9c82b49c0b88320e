"""Find the separator and the layout of a text table from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain

from adapters.errors import InputError
from adapters.tables.layout import Layout, Row, Sample, find_layout, sample_of
from adapters.tables.notation import is_number
from adapters.tables.table import TRANSPOSE

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:^[#%]\s+)?\S+(?:\s+[\[(][^\])]*[\])])?)')
_SPACED_UNITS = re.compile(r"(\s*[\[(][^\])]*[\])])+\s*")
_TITLE_LINES = 30
_MOST_COLUMNS = 5000


# A file is looked at before it is read.
@lru_cache(maxsize=1)
def sniff(head: tuple[str, ...], separator: str | None) -> tuple[str, Layout, Sample]:
    """The separator, the layout, and the first rows of data."""
    separator = separator or _find_separator(head)
    rows = _head_rows(head, separator)
    layout = find_layout(rows)
    if len(layout.columns) > _MOST_COLUMNS:
        raise InputError(f"a row has over {_MOST_COLUMNS:,} cells; {TRANSPOSE}")
    return separator, layout, sample_of(rows, layout)


def _find_separator(lines: Sequence[str]) -> str:
    """The separator that leaves the most characters inside cells that are numbers."""
    lines = [line.strip() for line in lines if line.strip()]
    if _is_one_column(lines):
        return "\t"
    scores: Counter[str] = Counter()
    for separator in SEPARATORS:
        for line in lines[-40:]:
            if separator in line or (separator == " " and "\t" in line):
                cells = _cells_of(line, separator)
                scores[separator] += sum(len(cell) for cell in cells if is_number(cell))
    if not scores.total():
        return max("\t;|,", key="".join(lines).count)
    # Spaces also stand inside cells, as in "Cell 1,5", so they have to win clearly.
    scores[" "] = (scores[" "] + 1) // 2
    headed = [separator for separator in scores if _has_fitting_header(lines, separator)]
    if headed and " " not in headed and any(map(scores.__getitem__, headed)):
        scores[" "] = 0
    return max(SEPARATORS, key=scores.__getitem__)


def _has_fitting_header(lines: Sequence[str], separator: str) -> bool:
    """Whether a line without numbers has as many cells as a line of the data."""
    width = len(_cells_of(lines[len(lines) * 3 // 4], separator))
    rows = (_cells_of(line, separator) for line in lines[:_TITLE_LINES])
    return width > 1 and any(len(row) == width and not any(map(is_number, row)) for row in rows)


def _is_one_column(lines: Sequence[str]) -> bool:
    """Lines like 1,5 are two cells, unless the header above them is only one."""
    whole = [is_number(line.strip('"')) and " " not in line for line in lines]
    if 2 * sum(whole) <= sum(any(map(str.isdigit, line)) for line in lines[-sum(whole) * 3 :]):
        return False
    first = whole.index(True)
    if first == 0:
        return not all("," in line for line in lines)
    return not re.search("[,;\t]", lines[first - 1])


def _cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        if _SPACED_UNITS.fullmatch(line):
            return re.findall(r"[\[(][^\])]*[\])]", line)
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _rows(lines: Sequence[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from (Row(at, at, _cells_of(line, separator)) for at, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            yield Row(done + 1, reader.line_num, [cell.strip() for cell in cells])
            done = reader.line_num
    except csv.Error:
        raise open_quote(lines, 1) from None


def open_quote(lines: Sequence[str], first_line: int) -> InputError:
    """The error for lines that their quotes keep from being split."""
    odd = (number for number, line in enumerate(lines, first_line) if line.count('"') % 2)
    stray = (at for at, line in enumerate(lines, first_line) if re.search(r'"[^"]+" ?\w', line))
    return InputError(
        f"line {next(chain(odd, stray), first_line)} has a quote that is never closed, or that "
        "does not enclose a whole cell; close or remove it"
    )


def _head_rows(head: Sequence[str], separator: str) -> list[Row]:
    rows = list(_rows(head, separator))
    if separator not in " \t" or not any(row.cells for row in rows):
        return rows
    width = Counter(len(row.cells) for row in rows if row.cells).most_common(1)[0][0]
    if separator == "\t":
        return [_without_padding(row, width) for row in rows]
    # Names that hold spaces themselves are told apart by wider gaps.
    widely = [re.split(r"\s{2,}|\t", line.strip()) for line in head]
    return [
        row._replace(cells=cells) if len(row.cells) > width == len(cells) else row
        for row, cells in zip(rows, widely, strict=False)
    ]


def _without_padding(row: Row, width: int) -> Row:
    """A header that was typed with extra tabs, to line its names up with the columns."""
    names = [cell for cell in row.cells if cell]
    is_padded = len(names) == width <= max(row.filled, default=0)
    return row._replace(cells=names) if is_padded and not any(map(is_number, names)) else row
