"""Text tables, which polars splits block by block."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from adapters.errors import InputError
from adapters.streams import Progress, open_binary, read_head
from adapters.tables.columns import Column
from adapters.tables.layout import Layout, find_layout, rows_to_skip, skipped
from adapters.tables.notation import Notation, is_number, marks_of
from adapters.tables.options import Mark, TableOptions
from adapters.tables.sniffing import SEPARATORS, find_separator, open_quote, split_lines
from adapters.tables.table import LINE, TRANSPOSE, Table
from adapters.tables.text import HEAD_BYTES, detect_encoding

# Whether a column's numbers are wanted as such. Those of names and codes must stay as written.
Numeric = Callable[[Column], object]

BLOCK_BYTES = 4_000_000

_GLANCE_BYTES = 200_000
_HEAD_LINES = 200
_MOST_COLUMNS = 5000
# Cells beyond the header are looked for, as they show that a row was split wrongly.
_SPARE_COLUMNS = 2
# Files that were joined end to end have their byte-order mark again.
_RARE_BLANKS = "\t\u00a0\u3000\ufeff\x1a"


def text_blocks(
    path: Path, options: TableOptions, progress: Progress | None, numeric: Numeric | None
) -> Iterator[Table]:
    """The rows of a text file, some megabytes at a time, or with nothing `numeric` far fewer."""
    head, stream = read_head(path, HEAD_BYTES), open_binary(path, progress=progress)
    encoding = options.encoding or detect_encoding(head)
    is_guess = not (options.encoding or encoding.startswith("utf"))
    notes = [f"the text is not Unicode and is read as {encoding}; see --encoding"] * is_guess
    about = Table(path, f"text, {encoding}", [], pl.DataFrame(), row_word="line", notes=notes)
    # Polars takes UTF-8 as it is, unless its lines end in a lone CR.
    is_plain = encoding.startswith("utf-8") and not re.search(b"\r[^\n]", head)
    text: Any = stream if is_plain else io.TextIOWrapper(stream, encoding)
    try:
        yield from split_text(about, text, options, numeric)
    except UnicodeError:
        raise InputError(
            f"not all of the text is {encoding}; give its --encoding, or save it again as UTF-8"
        ) from None


def split_text(
    about: Table, stream: IO[Any], options: TableOptions, numeric: Numeric | None
) -> Iterator[Table]:
    """The tables in a stream of text or UTF-8, with the path, format and notes of `about`."""
    lines = list[bytes]()
    while sum(map(len, lines)) < HEAD_BYTES and len(lines) < _HEAD_LINES:
        if not (line := _read(stream, 0)):
            break
        lines.append(line.removeprefix(codecs.BOM_UTF8))
    head = tuple(line.decode().strip("\x1a\r\n") + "\n" for line in lines)
    separator, layout, marks, plain = _sniffed(head, options.separator, options.decimal)
    kind = about.format
    if about.row_word == "line" and len(layout.columns) > 1:
        kind += f", {SEPARATORS.get(separator, repr(separator))}"
    table = replace(about, format=kind, columns=layout.columns, notation=Notation(marks, separator))
    if titles := [row.line for row in layout.titles if not row.cells[0].lower().startswith("sep=")]:
        table.note(skipped(titles, table.row_word, "above the table"))
    floats = {str(one.position): mark for one, mark in plain.items() if numeric and numeric(one)}
    body, size = b"".join(lines[layout.data_line - 1 :]), BLOCK_BYTES if numeric else _GLANCE_BYTES
    first_line, width = layout.data_line, len(layout.columns) + _SPARE_COLUMNS
    changes = _respacing("".join(head), separator)
    for text, quotes, is_last in _chunks(body, stream, size):
        for pattern, tidy in changes.items():
            text = pl.Series([text.decode()]).str.replace_all(pattern, tidy).item().encode()
        try:
            cells = _split(text, quotes, separator, width, floats).with_row_index(LINE, first_line)
        except pl.exceptions.PolarsError:
            raise open_quote(text.decode().split("\n"), first_line) from None
        first_line += len(cells)
        if quotes and (in_cells := text.count(b"\n") - len(cells)) > 0:
            breaks = pl.sum_horizontal(pl.col(pl.String).str.count_matches("\n", literal=True))
            texts = pl.col(pl.String).str.strip_chars().replace("", None)
            cells = cells.with_columns(pl.col(LINE) + breaks.cum_sum() - breaks, texts)
            first_line += in_cells
        cells = _trimmed(cells, text, separator)
        yield _without_remarks(table.with_cells(cells), layout, is_last)


# A file is looked at before it is read.
@lru_cache(maxsize=16)
def _sniffed(
    head: tuple[str, ...], separator: str | None, given: Mark | None
) -> tuple[str, Layout, dict[int, Mark | None], dict[Column, Mark]]:
    """The separator, the layout, the decimal marks, and the columns that hold only numbers."""
    separator = separator or find_separator(head)
    layout = find_layout(split_lines(head, separator))
    if len(layout.columns) > _MOST_COLUMNS:
        raise InputError(f"a row has over {_MOST_COLUMNS:,} cells; {TRANSPOSE}")
    marks = marks_of(layout.sample, given)
    customary: Mark | None = "point" if separator == "," else None
    plain = {
        column: mark
        for column, cells in zip(layout.columns, layout.sample, strict=True)
        if all(map(is_number, cells)) and (mark := marks[column.position] or customary)
    }
    return separator, layout, marks, plain


def _read(stream: IO[Any], size: int, start: bytes = b"") -> bytes:
    """As UTF-8 after `start`: so many bytes or characters, and the rest of their last line."""
    parts = (start, stream.read(size), stream.readline(HEAD_BYTES))
    if len(parts[-1]) == HEAD_BYTES:
        raise InputError(f"a line has over {HEAD_BYTES:,} characters; {TRANSPOSE}")
    return b"".join(part.encode() if isinstance(part, str) else part for part in parts)


def _chunks(start: bytes, stream: IO[Any], size: int) -> Iterator[tuple[bytes, int, bool]]:
    """Whole rows, their quotes, and whether they are the last, which include any footer."""
    while True:
        chunk, more = _read(stream, size, start), list[bytes]()
        quotes = chunk.count(b'"') if b'"' in chunk else 0
        # A line end within quotes ends no row.
        while quotes % 2 and len(more) < _HEAD_LINES:
            more.append(_read(stream, 0))
            quotes += more[-1].count(b'"')
        if len(start := _read(stream, size // 100)) <= size // 100:
            yield b"".join([chunk, *more, start]).rstrip(b"\x1a"), quotes + start.count(b'"'), True
            return
        yield b"".join([chunk, *more]), quotes, False


def _respacing(head: str, separator: str) -> dict[str, str]:
    """Polars takes no runs of spaces for one gap, and no spaces between a quote and a gap."""
    if separator == " ":
        return {r"[ \t]{2,}|\t": " ", r"(?mR)^ | $": ""}
    gap = pl.escape_regex(separator)
    changes = {f'(?m)(^|{gap}) +"': '$1"', f'(?mR)" +({gap}|$)': '"$1'}
    return changes if ' "' in head or '" ' in head else {}


def _split(
    chunk: bytes, quotes: int, separator: str, width: int, floats: dict[str, Mark]
) -> pl.DataFrame:
    """Cells by their position. If no cell begins with a quote, a quote is an inch mark."""
    starts = (f'{separator}"'.encode(), b'\n"')
    is_quoted = quotes and (chunk[:1] == b'"' or any(one in chunk for one in starts))
    read = partial(
        pl.read_csv,
        chunk,
        has_header=False,
        separator=separator,
        quote_char='"' if is_quoted else None,
        truncate_ragged_lines=True,
        raise_if_empty=False,
        missing_columns="insert",
        extra_columns="ignore",
    )
    texts = dict.fromkeys(map(str, range(width)), pl.String)
    commas = {*floats.values()} == {"comma"} and separator != ","
    # With decimal commas, polars would take the point in 1.234 for a decimal mark too.
    commas = commas and not _has_grouping_point(chunk)
    numbers = {name: pl.Float64 for name, mark in floats.items() if commas or mark == "point"}
    # Polars panics at a number that is cut off after its opening quote.
    if numbers and not (is_quoted and quotes % 2):
        # A block with a word among its numbers stays text, so that the word can be judged.
        with suppress(pl.exceptions.ComputeError):
            return read(schema=texts | numbers, decimal_comma=commas)
    return read(schema=texts)


def _has_grouping_point(chunk: bytes) -> bool:
    """Whether exactly three digits follow any point."""
    codes = np.frombuffer(chunk + b"\n", np.uint8)
    at = np.flatnonzero(codes == ord("."))
    for offset, is_digit in ((4, False), (3, True), (2, True), (1, True)):
        at = at[(codes.take(at + offset, mode="clip") - ord("0") < 10) == is_digit]
    return len(at) > 0


def _trimmed(cells: pl.DataFrame, chunk: bytes, separator: str) -> pl.DataFrame:
    """With null for an empty cell. In many rows, looking for blanks is quicker than trimming."""
    texts = [one for one in cells if one.dtype == pl.String and one.count()]
    rare = (blank.encode()[-1] for blank in _RARE_BLANKS if blank != separator)
    if texts and len(chunk) > _GLANCE_BYTES and not any(byte in chunk for byte in rare):
        texts = [one for one in texts if (one < "!").any() or one.str.ends_with(" ").any()]
    blanks = _RARE_BLANKS + " \r\n"
    trimmed = pl.col([one.name for one in texts]).str.strip_chars(blanks).replace("", None)
    return cells.with_columns(trimmed) if texts else cells


def _without_remarks(table: Table, layout: Layout, is_last: bool) -> Table:
    """The rows that are data. Each must fit the header."""
    cells, width, separator = table.cells, len(table.columns), table.notation.separator
    if cells["0"].has_nulls():
        cells = cells.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    for why, lines in rows_to_skip(cells, layout, is_last).items():
        if lines:
            table.note(skipped(lines, table.row_word, why))
            cells = cells.filter(~pl.col(LINE).is_in(lines))
    spares = [cells.drop_in_place(str(at)) for at in range(width, width + _SPARE_COLUMNS)]
    table = table.with_cells(cells)
    if beyond := [spare.is_not_null().arg_true()[0] for spare in spares if spare.count()]:
        cure = "mend the row, or give the right --separator"
        if table.row_word == "row":
            cure = "give every column a header"
        elif separator == ",":
            cure = "put quotes round a value that holds a comma, or separate with semicolons"
        raise InputError(
            f"{table.place(min(beyond))}: this row has more than the table's {width} cells; {cure}"
        )
    if separator == " " and (last := cells[str(width - 1)]).has_nulls():
        raise InputError(
            f"{table.place(last.is_null().arg_true()[0])}: this row has fewer than {width} "
            "cells, and spaces do not show which is missing; fill it, or separate with commas"
        )
    return table
