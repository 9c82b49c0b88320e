"""Tables in Parquet, NumPy and MATLAB files, whose columns have types of their own."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import starmap
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import polars as pl
from numpy.lib.format import open_memmap
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.messages import OPERATING_KEYS
from adapters.streams import is_gzip, open_binary
from adapters.tables.columns import parse_header
from adapters.tables.table import LINE, Table

Array = NDArray[Any]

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


def parquet_blocks(path: Path) -> Iterator[Table]:
    """The rows of a Parquet file, a block at a time."""
    try:
        source = _content(path) if is_gzip(path) else path.absolute()
        frame = pl.scan_parquet(source, glob=False, hive_partitioning=False)
        columns = [*starmap(parse_header, enumerate(frame.collect_schema()))]
        about = Table(path, "Parquet", columns, pl.DataFrame())
        for start in range(0, frame.select(pl.len()).collect().item() or 1, _BLOCK_ROWS):
            yield _block(about, frame.slice(start, _BLOCK_ROWS).collect(), start)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"this is not a whole Parquet file ({cause}); copy it again") from None


def numpy_blocks(path: Path, wanted: str | None) -> Iterator[Table]:
    """A `.npy` array, memory-mapped, or the arrays of a `.npz`. Pickled objects are refused."""
    content = _content(path) if is_gzip(path) or zipfile.is_zipfile(path) else None
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = np.load(io.BytesIO(content)) if content else open_memmap(path, "r")
            arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except _DAMAGE:
        raise InputError(
            "this is not a whole NumPy file of plain arrays; save it again with numpy.savez"
        ) from None
    return _array_blocks(path, "NumPy", arrays, None if "" in arrays else wanted)


def matlab_blocks(path: Path, wanted: str | None) -> Iterator[Table]:
    """The vectors, struct fields or matrix of a MATLAB file up to version 7."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    content, arrays = _content(path), dict[str, Any]()
    try:
        if content[124:_MAT_HEADER_BYTES] == b"\x00\x01IM":
            _check_mat_elements(memoryview(content)[_MAT_HEADER_BYTES:])
        with warnings.catch_warnings(action="error", category=UserWarning):
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except (*_DAMAGE, MatReadError, UserWarning):
        raise InputError(
            "this is not a whole MATLAB file up to version 7; save its vectors again with -v7"
        ) from None
    for name, value in variables.items():
        if not name.startswith("__"):
            arrays |= value if isinstance(value, dict) else {name: value}
    return _array_blocks(path, "MATLAB", arrays, wanted)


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


def _array_blocks(
    path: Path, kind: str, values: dict[str, Any], wanted: str | None
) -> Iterator[Table]:
    tables = {name: found for name, value in values.items() if (found := _vectors(name, value))}
    if wanted is not None and wanted not in tables:
        raise InputError(f"there is no array {wanted!r}; give --sheet one of {list(tables)}")
    chosen = [wanted] if wanted else _chosen(tables)
    vectors, unused = [one for name in chosen for one in tables[name]], []
    (header, first), is_turned = vectors[0], len(vectors) > 1 and _is_on_its_side(values[chosen[0]])
    for name in (name for name in values if name not in chosen):
        # A single number that is named as a condition holds for every row.
        is_condition = header and name.lower() in ("frequency_hz", *OPERATING_KEYS)
        value = np.ravel(values[name] if is_condition else ())
        if value.size == 1 and value.dtype.kind in "fiu":
            vectors.append((name, np.broadcast_to(value, len(first))))
        elif not wanted:
            unused.append(repr(name))
    notes = [f"the variables {', '.join(unused)} are not read"] * bool(unused)
    columns = [parse_header(at, header) for at, (header, _) in enumerate(vectors)]
    about = Table(path, kind, columns, pl.DataFrame(), notes=notes, turned=is_turned)
    for start in range(0, len(first) or 1, _BLOCK_ROWS):
        block = (_series(vector[start : start + _BLOCK_ROWS]) for _, vector in vectors)
        yield _block(about, block, start)


def _chosen(tables: dict[str, list[tuple[str, Array]]]) -> list[str]:
    """The vectors of the greatest length, or else the one matrix or record array."""
    if not tables:
        raise InputError("the file holds no vectors or matrix of numbers; save the columns as such")
    lengths = {name: len(vectors[0][1]) for name, vectors in tables.items()}
    wide, longest = [name for name in tables if len(tables[name]) > 1], max(lengths.values())
    if len(wide) > 1:
        raise InputError(f"the arrays {wide} are all tables; choose one with --sheet")
    if wide and len(tables[wide[0]]) * lengths[wide[0]] >= longest:
        return wide
    if uneven := [name for name in tables if longest / 2 < lengths[name] < longest]:
        raise InputError(
            f"{uneven[0]!r} has {lengths[uneven[0]]:,} values and another vector has {longest:,}; "
            "save one value for each row"
        )
    return [name for name in tables if lengths[name] == longest]


def _vectors(name: str, array: object) -> list[tuple[str, Array]]:
    """The columns in a variable, with their headers. MATLAB's cell arrays of text are text."""
    if not isinstance(array, np.ndarray):
        return []
    if array.dtype.names:
        fields = (field for field in array.dtype.names if array[field].size == array.size)
        return [one for field in fields for one in _vectors(field, array[field].reshape(-1))]
    if array.dtype == object and all(isinstance(cell, str) for cell in array.flat):
        array = array.astype(str)
    if array.dtype.kind not in "fiubUSMm" or array.ndim not in (1, 2):
        return []
    if array.ndim == 1 or 1 in array.shape:
        return [(name, array.reshape(-1))]
    return [("", values) for values in (array if _is_on_its_side(array) else array.T)]


def _content(path: Path) -> bytes:
    with open_binary(path) as stream:
        return stream.read()


def _block(about: Table, columns: Iterable[pl.Series], start: int) -> Table:
    cells = pl.DataFrame({str(position): one for position, one in enumerate(columns)})
    texts = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String).str.strip_chars()
    cells = cells.with_columns(texts.replace("", None))
    return about.with_cells(cells.with_row_index(LINE, start + 1))


def _is_on_its_side(array: Array) -> bool:
    """A few long rows are the columns of a table."""
    return array.ndim == 2 and 1 < len(array) < min(_FEW_COLUMNS, array.shape[1])


def _series(values: Array) -> pl.Series:
    kind = values.dtype.kind
    if kind == "S":
        return pl.Series(np.strings.decode(values, "utf-8", "replace"))
    plain = {"f": "f8", "M": "M8[ns]", "m": "m8[ns]"}.get(kind, values.dtype.newbyteorder("="))
    return pl.Series(np.ascontiguousarray(values, plain))
