"""Tables in spreadsheet workbooks. A sheet is read whole."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import fastexcel
import polars as pl

from adapters.errors import InputError
from adapters.streams import Progress, open_binary
from adapters.tables.body import Block, Source, tables_of
from adapters.tables.layout import Row, find_layout, sample_of
from adapters.tables.notation import Notation
from adapters.tables.options import TableOptions
from adapters.tables.table import LINE, Table

_HEAD_ROWS = 200


def workbook_blocks(
    path: Path, options: TableOptions, progress: Progress | None
) -> Iterator[Table]:
    """The chosen sheet, or else the only one that holds a table of numbers."""
    with open_binary(path, progress=progress) as stream:
        content = stream.read()
    try:
        sheet, cells, names = _chosen_sheet(content, options.sheet)
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"this workbook cannot be read ({cause}); save it again as .xlsx"
        ) from None
    head = cells.head(_HEAD_ROWS).fill_null("").rows()
    rows = [Row(number, number, row) for number, row in enumerate(head, 1)]
    layout = find_layout(rows)
    block = Block(cells.with_row_index(LINE, 1)[layout.data_line - 1 :], is_last=True)
    others = ", ".join(repr(name) for name in names if name != sheet)
    notes = (
        [f"only the sheet {sheet!r} is read, not {others}"] if others and not options.sheet else []
    )
    source = Source(path, f"workbook, sheet {sheet}", "row")
    notation = Notation(sample_of(rows, layout), given=options.decimal)
    yield from tables_of(source, layout, [block], notation, notes)


# A pulse table is read more than once, and a workbook is slow to read.
@lru_cache(maxsize=1)
def _chosen_sheet(content: bytes, wanted: str | None) -> tuple[str, pl.DataFrame, list[str]]:
    """The sheet's name and cells, and the names of all sheets."""
    workbook = fastexcel.read_excel(content)
    names = workbook.sheet_names
    if wanted is not None:
        matches = [name for name in names if name.casefold() == wanted.casefold()]
        if not matches:
            raise InputError(f"there is no sheet {wanted!r}; give --sheet one of {names}")
        names = matches[:1]
    sheets = {name: _cells(workbook, name) for name in names}
    sizes = {name: _rows_of_numbers(cells) for name, cells in sheets.items()}
    # A sheet of notes or settings has few numbers beside the sheet of data.
    tables = [name for name in names if sizes[name] * 4 > max(sizes.values())] or names[:1]
    if len(tables) != 1:
        raise InputError(f"the sheets {tables} all hold tables; choose one with --sheet")
    return tables[0], sheets[tables[0]], workbook.sheet_names


def _rows_of_numbers(cells: pl.DataFrame) -> int:
    return max((int(column.str.contains("^[-+]?[0-9]").sum()) for column in cells), default=0)


def _cells(workbook: fastexcel.ExcelReader, sheet: str) -> pl.DataFrame:
    """Text cells. The library's text has nine decimals, so small numbers come from its floats."""
    texts = workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
    floats = workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = []
    for position, (text, exact) in enumerate(zip(texts, floats, strict=True)):
        text = text.str.strip_chars()
        was_rounded = text.cast(pl.Float64, strict=False) != exact
        cell = pl.when(was_rounded).then(exact.cast(pl.String)).when(text != "").then(text)
        columns.append(cell.alias(str(position)))
    return pl.select(columns)
