"""Find the separator of a text table, and split its first lines."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from adapters.errors import InputError
from adapters.tables.layout import Row
from adapters.tables.notation import is_number

# Each may stand within the cells of a table that is separated by one before it.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_VALUE = re.compile(r"(?<![^\t;|, ])[-+−]?\.?\d[-+\d.:/eETZ]*(?![^\t;|, ])")
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:^[#%]\s+)?\S+(?:\s+[\[(][^\])]*[\])])?)')
_BRACKETED = r"[\[(][^\])]*[\])]"


def find_separator(lines: Sequence[str]) -> str:
    """Titles, remarks and short rows mislead the sniffer, so it sees only the usual kind of row."""
    unquoted = (re.sub(r'"(\d?)[^"]*"', lambda cell: cell[1] or "x", line) for line in lines)
    lines = [
        re.sub(r"(?<=[;|,])\s+", "", line).strip(" \r\n") for line in unquoted if line.strip()
    ] or [""]
    kinds, weights = defaultdict(list), Counter[str]()
    for line in reversed(lines):
        kinds[marks := re.sub(r"[^\t;|,]+", "", line)].append(line)
        weights[marks] += (2 * len(_VALUE.findall(line)) + 1) * (3 if marks else 1)
    marks = max(weights, key=weights.__getitem__)
    rows = [*filter(_VALUE.search, kinds[marks])] or kinds[marks]
    header = next((x for x in lines[: lines.index(rows[-1])][::-1] if not _VALUE.search(x)), "")
    # The commas in 1,5 2,5 are decimal marks, and so is that in 1,5 if its header has none.
    decimals = [word for word in rows[0].split() if "," in word]
    if {*marks} == {","} and "," not in header and len(decimals) > (not header):
        marks = "" if all(map(is_number, decimals)) else marks
    if not marks:
        is_one_number = header and " " not in header and is_number(rows[0])
        return " " if " " in rows[0] and not is_one_number else "\t"
    sniffer = csv.Sniffer()
    sniffer.preferred = [*SEPARATORS]
    return sniffer.sniff("\n".join(rows[:9]), "".join({*marks} & {*header}) or marks).delimiter


def split_lines(lines: Sequence[str], separator: str) -> list[Row]:
    """The rows in a table's first lines. A header may have wider gaps, to line its names up."""
    rows = list(_spaced_rows(lines) if separator == " " else _rows(lines, separator))
    if separator in " \t" and (widths := Counter(len(row.cells) for row in rows if row.cells)):
        width = widths.most_common(1)[0][0]
        gaps = re.compile(r"\t+" if separator == "\t" else r"\s{2,}|\t")
        for index, row in enumerate(rows):
            if len(row.cells) > width and any(row.cells[width:]):
                names = [name.strip(' "') for name in gaps.split(lines[row.line - 1].strip())]
                if len(names) == width and not any(map(is_number, names)):
                    rows[index] = row._replace(cells=names)
    return rows


def _spaced_rows(lines: Sequence[str]) -> Iterator[Row]:
    """A unit in brackets belongs to the name before it, unless the line has only units."""
    for number, line in enumerate(lines, 1):
        if re.fullmatch(rf"(\s*{_BRACKETED})+\s*", line):
            yield Row(number, number, re.findall(_BRACKETED, line))
        else:
            yield Row(number, number, [a or b for a, b in _SPACED_CELL.findall(line)])


def _rows(lines: Sequence[str], separator: str) -> Iterator[Row]:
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
