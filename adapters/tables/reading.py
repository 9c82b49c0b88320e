"""Choose the reader of a table by its first bytes, or else by its suffix."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from adapters.streams import Progress, naming, plain_suffix, read_head
from adapters.tables.options import TableOptions

if TYPE_CHECKING:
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
    *,
    glance: bool = False,
    as_text: bool = False,
) -> Iterator["Table"]:
    """A table's rows in blocks of bounded size, at least one. All blocks share their notes.

    A `glance` asks for small blocks, to look at the first. Cells that were saved as text stay
    so if read `as_text`; otherwise those of a column with a unit may come as floats.
    """
    from adapters.tables import arrays, delimited

    with naming(path):
        head, suffix = read_head(path, 8), plain_suffix(path)
        if head.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
            reader = arrays.numpy_blocks
        elif head.startswith((_ZIP, _OLD_EXCEL)):
            from adapters.tables import workbook

            reader = workbook.workbook_blocks
        elif head.startswith(b"PAR1") or suffix == ".parquet":
            reader = arrays.parquet_blocks
        elif suffix == ".mat":
            reader = arrays.matlab_blocks
        else:
            reader = partial(delimited.text_blocks, glance=glance, as_text=as_text)
        yield from reader(path, options, progress)


def read_table(path: str | Path, options: TableOptions | None = None) -> "Table":
    """A whole table from text, a workbook, Parquet, NumPy or MATLAB; gzip is unpacked."""
    import polars as pl

    blocks = list(read_blocks(Path(path), options or TableOptions(), as_text=True))
    return replace(blocks[0], cells=pl.concat(block.cells for block in blocks))
