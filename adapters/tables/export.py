"""Write flat rows to CSV or Parquet, with bounded memory."""

import csv
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from adapters.errors import InputError
from adapters.streams import replacing

Row = Mapping[str, Any]
ColumnTypes = dict[str, set[type]]

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_KEPT_AS_TEXT = re.compile(
    r"\s*[-=+@＝＋－＠]|[\t\r']|[\d\s.,:/%e+-]*\d[\s.%]*$|(true|false)$"
    r"|(\d+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)([ /-]?\d+)?$",
    re.IGNORECASE,
)


@contextmanager
def open_export(path: Path) -> Iterator[Callable[[Row], None]]:
    """Gives `write(row)`. The file appears, whole, when the block ends without an error.

    Rows may differ in their keys. Nested keys are joined with dots, and lists with spaces.
    """
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: end the name with {' or '.join(_WRITERS)}")
    types: ColumnTypes = {}
    with (
        replacing(path) as partial,
        tempfile.TemporaryDirectory(".partial", ".", path.parent) as at,
    ):
        spool = Path(at, "rows.jsonl")
        with spool.open("wb") as file:

            def write(row: Row) -> None:
                cells = dict(_flattened(row))
                for name, value in cells.items():
                    types.setdefault(name, set()).add(type(value))
                file.write(msgspec.json.encode(cells) + b"\n")

            yield write
        writer(spool, _without_empty_parents(types), partial)


def _flattened(row: Row, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            yield prefix + key, " ".join(map(str, value))
        else:
            yield prefix + key, value


def _without_empty_parents(types: ColumnTypes) -> ColumnTypes:
    """A null in one row may be a group of columns in another."""
    return {
        name: seen
        for name, seen in types.items()
        if seen != {type(None)} or not any(other.startswith(f"{name}.") for other in types)
    }


def _write_csv(spool: Path, types: ColumnTypes, path: Path) -> None:
    # Without the byte-order mark, Excel reads the file in the local code page.
    with spool.open("rb") as lines, path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, types))
        for row in map(msgspec.json.decode, lines):
            writer.writerow([_cell(row.get(name)) for name in types])


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return _as_text(value) if isinstance(value, str) else value


def _as_text(text: str) -> str:
    return f"'{text}" if _NOT_KEPT_AS_TEXT.match(text) else text


def _write_parquet(spool: Path, types: ColumnTypes, path: Path) -> None:
    import polars as pl

    kinds = {str: pl.String, float: pl.Float64, int: pl.Int64, bool: pl.Boolean}
    schema = {
        name: next((dtype for kind, dtype in kinds.items() if kind in seen), pl.Float64)
        for name, seen in types.items()
    }
    if not schema:
        pl.DataFrame().write_parquet(path)
        return
    with spool.open("rb") as rows:
        pl.scan_ndjson(rows, schema=schema).sink_parquet(path)


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet}
