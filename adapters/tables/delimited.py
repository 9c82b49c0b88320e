"""Text tables, which polars splits block by block."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import chain, repeat
from pathlib import Path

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

BLOCK_BYTES = 8_000_000

_GLANCE_BYTES = 200_000
_HEAD_LINES = 200
_MOST_COLUMNS = 5000
_LINES_IN_A_CELL = 100
# Cells beyond the header are looked for, as they show that a row was split wrongly.
_SPARE_COLUMNS = 2
# Files that were joined end to end have their byte-order mark again.
_PADDING = " \t\r\n\u00a0\u3000\ufeff\x1a"


def text_blocks(
    path: Path, options: TableOptions, progress: Progress | None, numeric: Numeric | None
) -> Iterator[Table]:
    """The rows of a text file, some megabytes at a time, or with nothing `numeric` far fewer."""
    encoding = options.encoding or detect_encoding(read_head(path, HEAD_BYTES))
    is_guess = not (options.encoding or encoding.startswith("utf"))
    notes = [f"the text is not Unicode and is read as {encoding}; see --encoding"] * is_guess
    about = Table(path, f"text, {encoding}", [], pl.DataFrame(), row_word="line", notes=notes)
    try:
        yield from split_text(about, _as_utf8(path, encoding, progress), options, numeric)
    except UnicodeError:
        raise InputError(
            f"not all of the text is {encoding}; give its --encoding, or save it again as UTF-8"
        ) from None


def _as_utf8(path: Path, encoding: str, progress: Progress | None) -> Iterator[bytes]:
    """Pieces of the text, whose lines end in LF or CRLF."""
    decoder, has_lone_cr = codecs.getincrementaldecoder(encoding)(), None
    with open_binary(path, progress=progress) as stream:
        for size in chain([HEAD_BYTES], repeat(BLOCK_BYTES)):
            if not (data := stream.read(size)):
                decoder.decode(b"", final=True)
                return
            is_plain = data.isascii() and b"\0" not in data and not decoder.getstate()[0]
            if not (is_plain or encoding.startswith("utf-8")):
                data = decoder.decode(data).encode()
            if has_lone_cr := has_lone_cr or (size == HEAD_BYTES and re.search(b"\r[^\n]", data)):
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if len(data) >= HEAD_BYTES and b"\n" not in data:
                raise InputError(f"a line has over {HEAD_BYTES:,} characters; {TRANSPOSE}")
            yield data


def split_text(
    about: Table, pieces: Iterator[bytes], options: TableOptions, numeric: Numeric | None
) -> Iterator[Table]:
    """The tables in pieces of UTF-8. They share the path, the format and the notes of `about`."""
    start = next(pieces, b"")
    *lines, rest = start.split(b"\n", _HEAD_LINES)
    if len(lines) < _HEAD_LINES:
        lines.append(rest.decode(errors="ignore").encode())
    head = tuple(line.decode().strip("\ufeff\x1a\r") + "\n" for line in lines)
    separator, layout, marks, plain = _sniffed(head, options.separator, options.decimal)
    kind = about.format
    if about.row_word == "line" and len(layout.columns) > 1:
        kind += f", {SEPARATORS.get(separator, repr(separator))}"
    notation = Notation(marks, separator)
    table = Table(
        about.path, kind, layout.columns, about.cells, notation, about.row_word, about.notes
    )
    if titles := [row.line for row in layout.titles if not row.cells[0].lower().startswith("sep=")]:
        table.note(skipped(titles, table.row_word, "above the table"))
    floats = {str(one.position): mark for one, mark in plain.items() if numeric and numeric(one)}
    body = start[sum(len(line) + 1 for line in lines[: layout.data_line - 1]) :]
    size = BLOCK_BYTES if numeric else max(_GLANCE_BYTES, len(start) - len(rest))
    first_line, width = layout.data_line, len(layout.columns) + _SPARE_COLUMNS
    changes = _respacing("".join(head), separator)
    for chunk, is_last in _chunks(body.removeprefix(codecs.BOM_UTF8), pieces, size):
        try:
            cells = _split(_replaced(chunk, changes), separator, width, floats)
        except pl.exceptions.PolarsError:
            raise open_quote(chunk.decode().split("\n"), first_line) from None
        cells, first_line = _numbered(cells, first_line, has_quotes=b'"' in chunk)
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


def _chunks(held: bytes, pieces: Iterable[bytes], size: int) -> Iterator[tuple[bytes, bool]]:
    """Whole rows, and whether they are the last. A short end joins the chunk before it."""
    for piece in chain([b""], pieces):
        held += piece
        while 0 < (end := _row_end(held, size)) < len(held) - size // 100:
            yield held[:end], False
            held = held[end:]
    yield held.rstrip(b"\x1a"), True


def _row_end(text: bytes, start: int) -> int:
    """Where the first row after `start` begins, or 0. A line end in quotes ends no row."""
    end = text.find(b"\n", start) + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 and end:
            start, end = end, text.find(b"\n", end) + 1
            quotes += text.count(b'"', start, end)
    return end


def _respacing(head: str, separator: str) -> dict[str, str]:
    """Polars takes no runs of spaces for one gap, and no spaces between a quote and a gap."""
    if separator == " ":
        return {r"[ \t]{2,}|\t": " ", r"(?mR)^ | $": ""}
    gap = pl.escape_regex(separator)
    changes = {f'(?m)(^|{gap}) +"': '$1"', f'(?mR)" +({gap}|$)': '"$1'}
    return changes if ' "' in head or '" ' in head else {}


def _replaced(chunk: bytes, changes: dict[str, str]) -> bytes:
    for pattern, plain in changes.items():
        chunk = pl.Series([chunk.decode()]).str.replace_all(pattern, plain).item().encode()
    return chunk


def _split(chunk: bytes, separator: str, width: int, floats: dict[str, Mark]) -> pl.DataFrame:
    """Cells by their position. If no cell begins with a quote, a quote is an inch mark."""
    starts = (f'{separator}"'.encode(), b'\n"')
    is_quoted = b'"' in chunk and (chunk[:1] == b'"' or any(one in chunk for one in starts))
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
    if commas and b"." in chunk:
        # With decimal commas, polars would take the point in 1.234 for a decimal mark too.
        whole = pl.Series([chunk]).cast(pl.String)
        commas = not whole.str.contains(r"\.[0-9]{3}([^0-9]|$)").item()
    numbers = {name: pl.Float64 for name, mark in floats.items() if commas or mark == "point"}
    # Polars panics at a number that is cut off after its opening quote.
    if numbers and not (is_quoted and chunk.count(b'"') % 2):
        # A block with a word among its numbers stays text, so that the word can be judged.
        with suppress(pl.exceptions.ComputeError):
            return read(schema=texts | numbers, decimal_comma=commas)
    return read(schema=texts)


def _numbered(
    cells: pl.DataFrame, first_line: int, *, has_quotes: bool
) -> tuple[pl.DataFrame, int]:
    """Trimmed cells with the line on which each row begins, and the line after the last."""
    texts = [one.name for one in cells if one.dtype == pl.String and one.count()]
    cells = cells.with_row_index(LINE, first_line)
    first_line += len(cells)
    if has_quotes and any(cells[name].str.contains("\n", literal=True).any() for name in texts):
        breaks = pl.sum_horizontal(pl.col(texts).str.count_matches("\n", literal=True))
        first_line += cells.select(breaks.sum()).item()
        cells = cells.with_columns(pl.col(LINE) + breaks.cum_sum() - breaks)
    return cells.with_columns(pl.col(texts).str.strip_chars(_PADDING).replace("", None)), first_line


def _without_remarks(table: Table, layout: Layout, is_last: bool) -> Table:
    """The rows that are data. Each must fit the header."""
    cells, width, separator = table.cells, len(table.columns), table.notation.separator
    if cells["0"].has_nulls():
        cells = cells.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    for why, lines in rows_to_skip(cells, layout, is_last).items():
        if lines:
            table.note(skipped(lines, table.row_word, why))
            cells = cells.filter(~pl.col(LINE).is_in(lines))
    table = table.with_cells(cells)
    spares = [cells[str(at)] for at in range(width, width + _SPARE_COLUMNS)]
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
