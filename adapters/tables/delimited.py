"""Text tables, which polars splits block by block."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import polars as pl

from adapters.errors import InputError
from adapters.quantities.units import is_unit
from adapters.streams import Progress, open_binary, read_head
from adapters.tables.body import Block, Source, tables_of
from adapters.tables.layout import Layout
from adapters.tables.notation import Notation
from adapters.tables.options import Mark, TableOptions
from adapters.tables.sniffing import SEPARATORS, open_quote, sniff
from adapters.tables.table import LINE, TRANSPOSE, Table
from adapters.tables.text import HEAD_BYTES, detect_encoding

BLOCK_CHARACTERS = 8_000_000

_GLANCE_CHARACTERS = 200_000
_HEAD_LINES = 200
_LONGEST_LINE = 2**20
_LINES_IN_A_CELL = 100
# Cells beyond the header are looked for, as they show that a row was split wrongly.
_SPARE_COLUMNS = 2
# Files that were joined end to end have their byte-order mark again.
_PADDING = " \t\u00a0\u3000\ufeff"


def text_blocks(
    path: Path, options: TableOptions, progress: Progress | None, *, glance: bool, as_text: bool
) -> Iterator[Table]:
    """The rows of a text file, some megabytes at a time, or for a `glance` far fewer."""
    notes = []
    encoding = options.encoding or detect_encoding(read_head(path, HEAD_BYTES))
    if not (options.encoding or encoding.startswith("utf")):
        notes.append(f"the text is not Unicode and is read as {encoding}; see --encoding")
    try:
        with io.TextIOWrapper(open_binary(path, progress=progress), encoding) as text:
            head = [
                line.lstrip("\ufeff") for line in islice(iter(lambda: _line(text), ""), _HEAD_LINES)
            ]
            separator, layout, sample = sniff(tuple(head), options.separator)
            notation = Notation(sample, separator, options.decimal)
            size = _GLANCE_CHARACTERS if glance else BLOCK_CHARACTERS
            chunks = _chunks("".join(head[layout.data_line - 1 :]), text, size)
            floats = {} if as_text else _plain_numbers(layout, notation)
            blocks = _blocks(chunks, layout, separator, floats)
            between = SEPARATORS.get(separator, repr(separator))
            kind = f"text, {encoding}" + (f", {between}" if len(layout.columns) > 1 else "")
            source = Source(path, kind, "line", separator)
            yield from tables_of(source, layout, blocks, notation, notes)
    except UnicodeError:
        raise InputError(
            f"not all of the text is {encoding}; give its --encoding, or save it again as UTF-8"
        ) from None


def _plain_numbers(layout: Layout, notation: Notation) -> dict[str, Mark]:
    """The columns that polars may parse as it splits. One with a unit holds no names or codes."""
    customary: Mark | None = "point" if notation.separator == "," else None
    return {
        str(column.position): mark
        for column in layout.columns
        if column.unit and (column.unit == "%" or is_unit(column.unit))
        if (mark := notation.shown_mark(str(column.position)) or customary)
    }


def _line(text: io.TextIOWrapper) -> str:
    line = text.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise InputError(f"a line has over {_LONGEST_LINE:,} characters; {TRANSPOSE}")
    return line


def _chunks(start: str, text: io.TextIOWrapper, size: int) -> Iterator[tuple[str, bool]]:
    """Whole rows, and whether they are the last. A short end joins the chunk before it."""
    while True:
        parts = [start, text.read(size), _line(text)]
        quotes = sum(part.count('"') for part in parts if '"' in part)
        while quotes % 2 and len(parts) < _LINES_IN_A_CELL:
            parts.append(_line(text))
            quotes += parts[-1].count('"')
        start = text.read(size // 100)
        if len(start) < size // 100:
            yield "".join([*parts, start]).rstrip("\x1a"), True
            return
        yield "".join(parts), False


def _blocks(
    chunks: Iterator[tuple[str, bool]], layout: Layout, separator: str, floats: dict[str, Mark]
) -> Iterator[Block]:
    first_line, width = layout.data_line, len(layout.columns) + _SPARE_COLUMNS
    for chunk, is_last in chunks:
        try:
            cells = _split(chunk, separator, width, floats)
        except pl.exceptions.ComputeError:
            raise open_quote(chunk.split("\n"), first_line) from None
        texts = [name for name, dtype in cells.schema.items() if dtype == pl.String]
        texts = [name for name in texts if cells[name].null_count() < len(cells)]
        lines = pl.int_range(first_line, first_line + len(cells), dtype=pl.UInt32)
        first_line += len(cells)
        if '"' in chunk and (in_cells := chunk.count("\n") - len(cells)) > 0:
            breaks = pl.sum_horizontal(pl.col(texts).str.count_matches("\n", literal=True))
            lines += breaks.cum_sum() - breaks
            first_line += in_cells
        is_padded = any(blank in chunk for blank in _PADDING + '"' if blank != separator)
        trimmed = pl.col(texts * is_padded).str.strip_chars(_PADDING + "\n").replace("", None)
        yield Block(cells.with_columns(trimmed, lines.alias(LINE)), is_last)


def _split(chunk: str, separator: str, width: int, floats: dict[str, Mark]) -> pl.DataFrame:
    """Cells may be lined up with spaces, and a quote within a cell may be an inch mark."""
    gap = pl.escape_regex(separator)
    if separator == " ":
        chunk = _replaced(chunk, {r"[ \t]{2,}|\t": " ", r"(?m)^ | $": ""})
    elif '"' in chunk and (' "' in chunk or '" ' in chunk):
        chunk = _replaced(chunk, {f'(?m)(^|{gap}) +"': '$1"', f'(?m)" +({gap}|$)': '"$1'})
    is_quoted = '"' in chunk and (chunk[0] == '"' or f'{separator}"' in chunk or '\n"' in chunk)
    read = partial(
        pl.read_csv,
        chunk.encode(),
        has_header=False,
        separator=separator,
        quote_char='"' if is_quoted else None,
        truncate_ragged_lines=True,
        raise_if_empty=False,
        missing_columns="insert",
        extra_columns="ignore",
    )
    texts = dict.fromkeys(map(str, range(width)), pl.String)
    # With decimal commas, polars would take the point in 1.234 for a decimal mark too.
    commas = {*floats.values()} == {"comma"} and separator != ","
    commas = commas and not pl.Series([chunk]).str.contains(r"\.[0-9]{3}([^0-9]|$)").item()
    numbers = {name: pl.Float64 for name, mark in floats.items() if commas or mark == "point"}
    # Polars panics at a number that is cut off after its opening quote.
    numbers = {} if is_quoted and chunk.count('"') % 2 else numbers
    # A block with a word among its numbers stays text, so that the word can be judged.
    with suppress(pl.exceptions.ComputeError):
        return read(schema=texts | numbers, decimal_comma=commas)
    return read(schema=texts)


def _replaced(text: str, changes: dict[str, str]) -> str:
    whole = pl.Series([text])
    for pattern, plain in changes.items():
        whole = whole.str.replace_all(pattern, plain)
    return str(whole.item())
