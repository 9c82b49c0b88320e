"""Records as polars frames, under the names that `--json` prints."""

from collections.abc import Iterable, Mapping
from html import escape

import msgspec
import polars as pl
from msgspec import inspect

from monitor.condition.assessments import Run
from monitor.features.frames import TIME
from monitor.records.assessment import Assessment

_ENCODER = msgspec.json.Encoder()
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
    fields = sorted(info.fields, key=lambda field: field.name != "asset")
    schema = {field.name: _dtype(field.type) for field in fields}
    lines = _ENCODER.encode_lines(records)
    frame = pl.read_ndjson(lines, schema=schema) if lines else pl.DataFrame(schema=schema)
    if "time_ns" in schema:
        frame = frame.with_columns(pl.col("time_ns").cast(TIME)).rename({"time_ns": "time"})
    return frame.select(pl.lit(info.tag).alias("type"), pl.all()) if info.tag else frame


def assessments_frame(runs: Iterable[Run]) -> pl.DataFrame:
    """In order of time. What the rows of a block share is converted only once."""
    frames = [frame_of([], Assessment)]
    for run in runs:
        frame, own = frame_of(run.templates, Assessment)[run.which], dict(run.own)
        own["time"] = own.pop("time_ns")
        own["estimators"] = _ENCODER.encode_lines(own["estimators"]).decode().splitlines()
        columns = (pl.Series(name, values, frame.schema[name]) for name, values in own.items())
        frames.append(frame.with_columns(columns))
    return pl.concat(frames).sort("time", maintain_order=True)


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
