"""Tables in Parquet, NumPy and MATLAB files, whose columns have types of their own."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.messages import OPERATING_KEYS
from adapters.streams import Progress, is_gzip, open_binary
from adapters.tables.columns import parse_header
from adapters.tables.table import LINE, Table

Arrays = Mapping[str, NDArray[Any]]

_BLOCK_ROWS = 250_000
_FEW_COLUMNS = 8
# What NumPy and SciPy raise for damaged files.
_DAMAGE = (
    *(ValueError, TypeError, LookupError, ArithmeticError, RuntimeError, MemoryError, NameError),
    *(SyntaxError, TokenError, EOFError, OSError, zipfile.BadZipFile, zlib.error, struct.error),
)
# "MAT-File Format", table 1-1.
_MAT_HEADER_BYTES = 128
_MAT_MATRIX, _MAT_COMPRESSED = 14, 15
_MAT_TYPES = {*range(1, 19)} - {8, 10, 11}


def _table(
    path: Path, kind: str, headers: list[str], cells: pl.DataFrame, start: int, notes: list[str]
) -> Table:
    cells.columns = [str(position) for position in range(len(headers))]
    cells = cells.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    cells = cells.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
    cells = cells.with_row_index(LINE, start + 1)
    columns = [parse_header(position, header) for position, header in enumerate(headers)]
    return Table(path, kind, columns, cells, notes=notes)


def _block_starts(path: Path, rows: int, progress: Progress | None) -> Iterator[int]:
    starts = range(0, max(rows, 1), _BLOCK_ROWS)
    size_bytes = path.stat().st_size
    for index, start in enumerate(starts):
        yield start
        if progress:
            progress(size_bytes * (index + 1) // len(starts) - size_bytes * index // len(starts))


def _unpacked(path: Path) -> Path | io.BytesIO:
    if not is_gzip(path):
        return path
    with open_binary(path) as stream:
        return io.BytesIO(stream.read())


def parquet_blocks(path: Path, progress: Progress | None) -> Iterator[Table]:
    """The rows of a Parquet file, a block at a time."""
    try:
        frame = pl.scan_parquet(_unpacked(path.absolute()), glob=False, hive_partitioning=False)
        for start in _block_starts(path, frame.select(pl.len()).collect().item(), progress):
            cells = frame.slice(start, _BLOCK_ROWS).collect()
            yield _table(path, "Parquet", cells.columns, cells, start, [])
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"this is not a whole Parquet file ({cause}); copy it again") from None


def numpy_blocks(path: Path, wanted: str | None, progress: Progress | None) -> Iterator[Table]:
    """A `.npy` array, memory-mapped, or the arrays of a `.npz`. Pickled objects are refused."""
    source = _unpacked(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = _numpy_arrays(source)
    except _DAMAGE:
        raise InputError(
            "this is not a whole NumPy file of plain arrays; save it again with numpy.savez"
        ) from None
    return _array_blocks(path, "NumPy", arrays, wanted, progress)


def _numpy_arrays(source: Path | io.BytesIO) -> Arrays:
    with source.open("rb") if isinstance(source, Path) else source as file:
        if isinstance(source, Path) and not zipfile.is_zipfile(source):
            return {"": np.lib.format.open_memmap(source, "r")}
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": loaded}
        return {name: np.asarray(array) for name, array in loaded.items()}


def matlab_blocks(path: Path, wanted: str | None, progress: Progress | None) -> Iterator[Table]:
    """The vectors, struct fields or matrix of a MATLAB file up to version 7."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    with open_binary(path) as stream:
        content = stream.read()
    try:
        if content[124:_MAT_HEADER_BYTES] == b"\x00\x01IM":
            _check_mat_elements(memoryview(content)[_MAT_HEADER_BYTES:])
        with warnings.catch_warnings(action="error", category=UserWarning):
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except (*_DAMAGE, MatReadError, UserWarning):
        raise InputError(
            "this is not a whole MATLAB file up to version 7; save its vectors again with -v7"
        ) from None
    arrays: dict[str, Any] = {}
    for name, value in variables.items():
        if not name.startswith("__"):
            arrays |= value if isinstance(value, dict) else {name: value}
    arrays = {name: _plain(value) for name, value in arrays.items()}
    return _array_blocks(path, "MATLAB", arrays, wanted, progress)


def _check_mat_elements(data: memoryview) -> None:
    """SciPy trusts each element's type, and one that is not known can crash the process."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from("<II", data, position)
        if kind >> 16:
            kind, size = kind & 0xFFFF, 0
        body = data[position + 8 : position + 8 + size]
        if kind not in _MAT_TYPES or len(body) < size:
            raise ValueError("an element is damaged")
        if kind == _MAT_MATRIX:
            _check_mat_elements(body)
        elif kind == _MAT_COMPRESSED:
            _check_mat_elements(memoryview(zlib.decompress(body)))
        position += 8 + size + (0 if kind == _MAT_COMPRESSED else -size % 8)


def _plain(value: object) -> NDArray[Any]:
    """A cell array of text becomes text; other things that are not arrays become one object."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.astype(str) if all(isinstance(cell, str) for cell in value.flat) else value
    return np.asarray(value if isinstance(value, np.ndarray | int | float) else None)


def _array_blocks(
    path: Path, kind: str, arrays: Arrays, wanted: str | None, progress: Progress | None
) -> Iterator[Table]:
    chosen = _chosen_arrays(arrays, wanted)
    columns = [column for name in chosen for column in _columns_of(name, arrays[name])]
    # A single number that is named as a condition holds for every row.
    constants = [
        name
        for name, array in arrays.items()
        if name.lower() in ("frequency_hz", *OPERATING_KEYS)
        and name not in chosen
        and array.size == 1
        if array.dtype.kind in "fiu" and columns[0][0]
    ]
    columns += [
        (name, np.broadcast_to(arrays[name].item(), len(columns[0][1]))) for name in constants
    ]
    unused = ", ".join(repr(name) for name in arrays if name not in (*chosen, *constants))
    notes = [f"the variables {unused} are not read"] if unused and not wanted else []
    headers = [header for header, _ in columns]
    for start in _block_starts(path, len(columns[0][1]), progress):
        block = [_series(values[start : start + _BLOCK_ROWS]) for _, values in columns]
        cells = pl.DataFrame({str(position): series for position, series in enumerate(block)})
        table = _table(path, kind, headers, cells, start, notes)
        yield replace(table, turned=len(columns) > 1 and _is_on_its_side(arrays[chosen[0]]))


def _chosen_arrays(arrays: Arrays, wanted: str | None) -> list[str]:
    """The vectors of the greatest length, or else the one matrix or record array."""
    usable = {name: array for name, array in arrays.items() if _columns_of(name, array)}
    if wanted is not None and "" not in arrays:
        if wanted not in usable:
            raise InputError(f"there is no array {wanted!r}; give --sheet one of {list(usable)}")
        return [wanted]
    if not usable:
        raise InputError("the file holds no vectors or matrix of numbers; save the columns as such")
    lengths = {name: len(_columns_of(name, array)[0][1]) for name, array in usable.items()}
    wide = [name for name, array in usable.items() if len(_columns_of(name, array)) > 1]
    if len(wide) > 1:
        raise InputError(f"the arrays {wide} are all tables; choose one with --sheet")
    longest = max(lengths.values())
    if wide and usable[wide[0]].size >= longest:
        return wide
    if uneven := [name for name in usable if longest / 2 < lengths[name] < longest]:
        raise InputError(
            f"{uneven[0]!r} has {lengths[uneven[0]]:,} values and another vector has {longest:,}; "
            "save one value for each row"
        )
    return [name for name in usable if lengths[name] == longest]


def _columns_of(name: str, array: NDArray[Any]) -> list[tuple[str, NDArray[Any]]]:
    if array.dtype.names:
        fields = [(field, array[field].reshape(-1)) for field in array.dtype.names]
        return [
            (field, values)
            for field, values in fields
            if len(values) == array.size and values.dtype.kind in "fiubUSMm"
        ]
    if array.dtype.kind not in "fiubUSMm" or array.ndim not in (1, 2):
        return []
    if array.ndim == 1 or 1 in array.shape:
        return [(name, array.reshape(-1))]
    return [("", values) for values in (array if _is_on_its_side(array) else array.T)]


def _is_on_its_side(array: NDArray[Any]) -> bool:
    """A few long rows are the columns of a table."""
    return array.ndim == 2 and 1 < len(array) < min(_FEW_COLUMNS, array.shape[1])


def _series(values: NDArray[Any]) -> pl.Series:
    kind = values.dtype.kind
    if kind == "S":
        return pl.Series(np.strings.decode(values, "utf-8", "replace"))
    plain = {"f": "f8", "M": "M8[ns]", "m": "m8[ns]"}.get(kind, values.dtype.newbyteorder("="))
    return pl.Series(np.ascontiguousarray(values, plain))
