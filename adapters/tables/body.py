"""Turn blocks of text cells into tables: set aside the rows that are not data, and say so."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from adapters.errors import InputError
from adapters.tables.layout import Layout
from adapters.tables.notation import Notation, is_number
from adapters.tables.table import LINE, SHEET_ERROR, Table

_FOOTER_ROWS = 30
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|mean|average|median|count|min|max|std)\W*$", re.IGNORECASE
)
_CLOSING = re.compile(
    r"\W*(end|eof|total|exported|generated|created|printed|notes?|source|page"
    r"|\d+ (rows?|records?))\b",
    re.IGNORECASE,
)


class Block(NamedTuple):
    """Cells by position, null where empty, with LINE. Some may lie beyond the header."""

    cells: pl.DataFrame
    is_last: bool


class Source(NamedTuple):
    """Where blocks of text cells come from. A workbook has no separator."""

    path: Path
    format: str
    row_word: str
    separator: str = ""


def tables_of(
    source: Source, layout: Layout, blocks: Iterable[Block], notation: Notation, notes: list[str]
) -> Iterator[Table]:
    """A table for each block. All share `notes`."""
    if titles := [row for row in layout.titles if not row.cells[0].lower().startswith("sep=")]:
        notes.append(_skipped(source, [row.line for row in titles], "above the table"))
    for cells, is_last in blocks:
        if cells["0"].has_nulls():
            cells = cells.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
        for what, lines in (
            ("as a comment", _comments(cells)),
            ("as a repeat of the header", _repeated_headings(cells, layout)),
            ("below the table", _footer(cells) if is_last else []),
        ):
            if lines:
                notes.append(_skipped(source, lines, what))
                cells = cells.filter(~pl.col(LINE).is_in(lines))
        _check_widths(source, cells, len(layout.columns))
        yield Table(
            source.path, source.format, layout.columns, cells, notation, source.row_word, notes
        )


def _skipped(source: Source, lines: list[int], what: str) -> str:
    if len(lines) == 1:
        return f"{source.row_word} {lines[0]} was skipped {what}"
    return f"{len(lines)} {source.row_word}s from {lines[0]} to {lines[-1]} were skipped {what}"


def _texts(row: dict[str, object]) -> list[str]:
    return [str(cell) for cell in row.values() if isinstance(cell, str | float)]


def _comments(cells: pl.DataFrame) -> list[int]:
    """A specimen may be called #1, and a spreadsheet's error is not a comment either."""
    first = cells["0"]
    if first.dtype != pl.String:
        return []
    marked = cells[(first.str.starts_with("#") | first.str.starts_with("//")).arg_true()]
    return [
        row[LINE]
        for row in marked.iter_rows(named=True)
        if not re.fullmatch(SHEET_ERROR, row["0"])
        and (row["0"][:2] == "# " or not any(map(is_number, _texts(row))))
    ]


def _repeated_headings(cells: pl.DataFrame, layout: Layout) -> list[int]:
    """Files that were joined end to end have their header again."""
    if pl.Float64 in cells.dtypes:
        return []
    lines: list[int] = []
    for heading in layout.heading:
        same = [
            pl.col(str(at)) == heading.cells[at]
            for at in sorted(heading.filled)
            if str(at) in cells
        ]
        if same and cells.select(same[0].any()).item():
            lines += cells.filter(same)[LINE].to_list()
    return sorted(lines)


def _footer(cells: pl.DataFrame) -> list[int]:
    """Closing rows that are totals, or remarks that a word or a blank line marks as such."""
    tail = cells.tail(_FOOTER_ROWS).rows(named=True)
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


def _check_widths(source: Source, cells: pl.DataFrame, width: int) -> None:
    beyond = [
        column.is_not_null().arg_true()
        for column in cells
        if column.name != LINE and int(column.name) >= width and column.null_count() < len(cells)
    ]
    if beyond:
        cure = {
            ",": "put quotes round a value that holds a comma, or separate with semicolons",
            "": "give every column a header",
        }.get(source.separator, "mend the row, or give the right --separator")
        raise InputError(
            f"{source.path}, {source.row_word} {cells[LINE][min(rows[0] for rows in beyond)]}: "
            f"this row has more than the table's {width} cells; {cure}"
        )
    if source.separator == " " and len(too_short := cells.filter(cells[str(width - 1)].is_null())):
        raise InputError(
            f"{source.path}, line {too_short[LINE][0]}: this row has fewer than {width} "
            "cells, and spaces do not show which is missing; fill it, or separate with commas"
        )
