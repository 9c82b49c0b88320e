"""Records as polars frames, under the names that `--json` prints."""

import io
from collections.abc import Iterable, Mapping
from html import escape

import msgspec
import polars as pl
from msgspec import inspect

from monitor.records.features import INTERNAL

TIME = pl.Datetime("ns", "UTC")
_PLAIN: dict[type, pl.DataType] = {
    inspect.BoolType: pl.Boolean(),
    inspect.IntType: pl.Int64(),
    inspect.FloatType: pl.Float64(),
}


def frame_of(records: Iterable[msgspec.Struct], kind: type[msgspec.Struct]) -> pl.DataFrame:
    """The columns and their types follow from `kind`, whatever values the records have.

    A field whose keys vary, such as `reasons`, is JSON text.
    """
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    fields = [field for field in info.fields if field.name not in INTERNAL]
    fields.sort(key=lambda field: field.name != "asset")
    schema = {field.name: _dtype(field.type) for field in fields}
    lines = io.BytesIO()
    for record in records:
        lines.write(msgspec.json.encode({name: getattr(record, name) for name in schema}) + b"\n")
    frame = (
        pl.read_ndjson(lines.getvalue(), schema=schema)
        if lines.tell()
        else pl.DataFrame(schema=schema)
    )
    if "time_ns" in schema:
        frame = frame.with_columns(pl.col("time_ns").cast(TIME)).rename({"time_ns": "time"})
    return frame.select(pl.lit(info.tag).alias("type"), pl.all()) if info.tag else frame


def _dtype(kind: inspect.Type) -> pl.DataType:
    match kind:
        case inspect.UnionType(types=(first, *_)):
            return _dtype(first)
        case inspect.StructType(fields=fields) | inspect.DataclassType(fields=fields):
            return pl.Struct({field.name: _dtype(field.type) for field in fields})
        case inspect.CollectionType(item_type=item):
            return pl.List(_dtype(item))
    return _PLAIN.get(type(kind), pl.String())


def html(frames: Mapping[str, pl.DataFrame], notes: Iterable[str] = ()) -> str:
    """Titled frames and notes, for a notebook to show."""
    tables = (f"<h4>{title}</h4>{frame._repr_html_()}" for title, frame in frames.items())
    return "".join([*tables, *(f"<p>{escape(note)}</p>" for note in notes)])
