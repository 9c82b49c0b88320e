"""Choose the reader of a table by its first bytes, or else by its suffix."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from adapters.streams import Progress, naming, plain_suffix, read_head
from adapters.tables.options import TableOptions

if TYPE_CHECKING:
    from adapters.tables.delimited import Numeric
    from adapters.tables.table import Table

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".asc")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (*_TEXT_SUFFIXES, *_WORKBOOK_SUFFIXES, ".parquet", ".npy", ".npz", ".mat")

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_text(path: Path) -> bool:
    """Whether a table is saved as lines of text."""
    is_binary = read_head(path, 8).startswith((b"\x93NUMPY", b"PAR1", _ZIP, _OLD_EXCEL))
    return not is_binary and plain_suffix(path) not in TABLE_SUFFIXES[len(_TEXT_SUFFIXES) :]


def read_blocks(
    path: Path,
    options: TableOptions,
    progress: Progress | None = None,
    numeric: "Numeric | None" = None,
) -> Iterator["Table"]:
    """A table's rows in blocks of bounded size, at least one. All blocks share their notes.

    Cells that were saved as text stay so, but those of a `numeric` column may come as floats.
    Without `numeric` the blocks are small, for a look at the first.
    """
    from adapters.tables import arrays, delimited

    with naming(path):
        head, suffix = read_head(path, 8), plain_suffix(path)
        if head.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
            yield from arrays.numpy_blocks(path, options.sheet)
        elif head.startswith((_ZIP, _OLD_EXCEL)):
            from adapters.tables.workbook import workbook_blocks

            yield from workbook_blocks(path, options, progress, numeric)
        elif head.startswith(b"PAR1") or suffix == ".parquet":
            yield from arrays.parquet_blocks(path)
        elif suffix == ".mat":
            yield from arrays.matlab_blocks(path, options.sheet)
        else:
            yield from delimited.text_blocks(path, options, progress, numeric)


def read_table(
    path: str | Path,
    options: TableOptions | None = None,
    progress: Progress | None = None,
    numeric: "Numeric" = lambda _column: False,
) -> "Table":
    """A whole table from text, a workbook, Parquet, NumPy or MATLAB; gzip is unpacked."""
    import polars as pl

    blocks = [*read_blocks(Path(path), options or TableOptions(), progress, numeric)]
    frames, marks = [block.cells for block in blocks], blocks[0].notation.marks
    # A column that has a word in one block is text in all, with the file's own decimal mark.
    for name in frames[0].columns:
        if len({frame[name].dtype for frame in frames}) > 1:
            text = pl.col(name).cast(pl.String)
            text = text.str.replace("[.]", ",") if marks[int(name)] == "comma" else text
            frames = [f.with_columns(text) if f[name].dtype.is_float() else f for f in frames]
    return blocks[0].with_cells(pl.concat(frames))
