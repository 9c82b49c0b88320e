"""Tables in spreadsheet workbooks. A sheet is read whole, and then split as a text is."""

import io
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path

import fastexcel
import polars as pl

from adapters.errors import InputError
from adapters.streams import Progress, open_binary
from adapters.tables.delimited import Numeric, split_text
from adapters.tables.options import TableOptions
from adapters.tables.table import Table


def workbook_blocks(
    path: Path, options: TableOptions, progress: Progress | None, numeric: Numeric | None
) -> Iterator[Table]:
    """The chosen sheet, or else the only one that holds a table of numbers."""
    try:
        with open_binary(path, progress=progress) as stream:
            sheet, text, others = _chosen_sheet(stream.read(), options.sheet)
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"this is not a whole workbook ({cause}); save it as .xlsx") from None
    notes = [f"only the sheet {sheet!r} is read, not {others}"] * bool(others)
    about = Table(path, f"workbook, sheet {sheet}", [], pl.DataFrame(), notes=notes)
    return split_text(
        about, io.BytesIO(text), options.model_copy(update={"separator": "\t"}), numeric
    )


# A file is looked at before it is read, and a workbook is slow to read.
@lru_cache(maxsize=1)
def _chosen_sheet(content: bytes, wanted: str | None) -> tuple[str, bytes, str]:
    """The sheet's name, its cells between tabs, and a list of the sheets that were passed over."""
    workbook = fastexcel.read_excel(content)
    names = [
        name for name in workbook.sheet_names if name.casefold() == (wanted or name).casefold()
    ]
    if not names:
        raise InputError(
            f"there is no sheet {wanted!r}; give --sheet one of {workbook.sheet_names}"
        )
    sheets = {name: _cells(workbook, name) for name in names}
    sizes = {
        name: max((column.str.contains("^[-+]?[0-9]").sum() for column in cells), default=0)
        for name, cells in sheets.items()
    }
    # A sheet of notes or settings has few numbers beside the sheet of data.
    tables = [name for name in names if sizes[name] * 4 > max(sizes.values())] or names[:1]
    if len(tables) != 1:
        raise InputError(f"the sheets {tables} all hold tables; choose one with --sheet")
    text = sheets[tables[0]].write_csv(include_header=False, separator="\t")
    return tables[0], text.encode(), ", ".join(repr(name) for name in names if name != tables[0])


def _cells(workbook: fastexcel.ExcelReader, sheet: str) -> pl.DataFrame:
    """Text cells. The library's text has nine decimals, so small numbers come from its floats."""
    load = partial(workbook.load_sheet, sheet, header_row=None, skip_rows=0)
    texts = load(dtypes="string").to_polars()
    floats = texts.cast(pl.Float64, strict=False)
    if any(text.str.contains(r"^-?0(\.000\d*)?$|\.\d{9}$").any() for text in texts):
        floats = load(dtypes="float").to_polars()
    return pl.select(
        pl.when(text.cast(pl.Float64, strict=False) != exact)
        .then(exact.cast(pl.String))
        .otherwise(text.str.replace_all(r"[\t\r\n]+", " "))
        for text, exact in zip(texts, floats, strict=True)
    )
