"""Write rows and frames to CSV, a workbook or Parquet, with bounded memory."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import lazy_loader

from adapters.errors import InputError
from adapters.streams import replacing

if TYPE_CHECKING:
    import polars as pl
else:
    pl = lazy_loader.load("polars")

Rows: TypeAlias = "pl.DataFrame | list[dict[str, Any]]"

_ROWS_IN_A_SHEET = 2**20 - 1
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_KEPT_AS_TEXT = (
    r"(?i)^(\s*[-=+@＝＋－＠]|[\t\r']|[\d\s.,:/%e+-]*\d[\s.%]*$|(true|false)$"
    r"|(\d+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)([ /-]?\d+)?$)"
)


@contextmanager
def open_export(path: Path, order: Sequence[str] = ()) -> Iterator[Callable[[Rows], None]]:
    """Gives `write(rows)`. The file appears, whole, when the block ends without an error.

    Rows may differ in their keys. Nested keys are joined with dots, and lists with spaces. The
    columns that are named in `order` come first, and in that order.
    """
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: end the name with .xlsx, .csv or .parquet")
    with (
        replacing(path) as partial,
        tempfile.TemporaryDirectory(".partial", ".", path.parent) as folder,
    ):
        parts: list[pl.LazyFrame] = []

        def write(rows: Rows) -> None:
            if (frame := pl.DataFrame(rows, infer_schema_length=None)).width:
                _flat(frame).write_ipc(part := Path(folder, f"{len(parts)}.arrow"))
                parts.append(pl.scan_ipc(part, glob=False))

        yield write
        table = _joined(parts)
        first = [name for name in order if name in table.collect_schema()]
        writer(table.select(*map(pl.selectors.by_name, first), pl.exclude(first)), partial)


def _flat(frame: "pl.DataFrame") -> "pl.DataFrame":
    while groups := [name for name, dtype in frame.schema.items() if dtype == pl.Struct]:
        frame = frame.unnest(groups, separator=".")
    lists = pl.selectors.list() | pl.selectors.array()
    return frame.with_columns(
        lists.cast(pl.List(pl.String)).list.join(" "),
        pl.col(pl.Categorical, pl.Enum).cast(pl.String),
        pl.selectors.float().fill_nan(None),
    )


def _joined(parts: list["pl.LazyFrame"]) -> "pl.LazyFrame":
    """A null in one row may be a group of columns in another."""
    table = pl.concat(parts, how="diagonal_relaxed") if parts else pl.LazyFrame()
    schema = table.collect_schema()
    empty = [name for name, dtype in schema.items() if dtype == pl.Null]
    parents = [name for name in empty if any(other.startswith(f"{name}.") for other in schema)]
    return table.cast(dict.fromkeys(empty, pl.Float64)).drop(parents)


def _write_csv(table: "pl.LazyFrame", path: Path) -> None:
    names = pl.Series(table.collect_schema().names(), dtype=pl.String)
    table = table.with_columns(
        pl.col(pl.String).replace("", None).str.replace(_NOT_KEPT_AS_TEXT, "'$0")
    ).rename(dict(zip(names, names.str.replace(_NOT_KEPT_AS_TEXT, "'$0"), strict=True)))
    # Without the byte-order mark, Excel reads the file in the local code page.
    table.sink_csv(path, include_bom=True, line_terminator="\r\n")


def _write_workbook(table: "pl.LazyFrame", path: Path) -> None:
    import xlsxwriter

    if (rows := table.select(pl.len()).collect().item()) > _ROWS_IN_A_SHEET:
        raise InputError(
            f"{rows:,} rows do not fit into a sheet, which holds {_ROWS_IN_A_SHEET:,}; "
            "write .csv or .parquet, or fewer rows"
        )
    options = dict.fromkeys(("constant_memory", "remove_timezone", "nan_inf_to_errors"), True)
    with xlsxwriter.Workbook(
        path, options | {"default_date_format": "yyyy-mm-dd hh:mm:ss"}
    ) as book:
        sheet = book.add_worksheet()
        sheet.add_write_handler(str, type(sheet).write_string)
        sheet.freeze_panes(1, 0)
        for at, name in enumerate(table.collect_schema()):
            sheet.set_column(at, at, max(20, len(name) + 2))
            sheet.write(0, at, name)
        cells = (row for block in table.collect_batches() for row in block.iter_rows())
        for number, row in enumerate(cells, 1):
            sheet.write_row(number, 0, row)


_WRITERS: dict[str, Callable[["pl.LazyFrame", Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_workbook,
    ".parquet": lambda table, path: table.sink_parquet(path),
}
