"""A table of features as a polars frame, under the published names."""

import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest

import msgspec
import polars as pl

from adapters.columns import Table, objects
from monitor.features.columns import FLAGS, PUBLISHED, WHOLE, WORDS, reasons_of

TIME = pl.Datetime("ns", "UTC")
# As `format_time` writes it.
_DECIMALS = pl.col("time").dt.replace_time_zone(None).dt.to_string("%Y-%m-%dT%H:%M:%S%.9f")
_TIME_AS_TEXT = _DECIMALS.str.strip_chars_end("0").str.strip_suffix(".") + "Z"
_encode = msgspec.json.Encoder().encode


def typed(name: str, numbers: pl.Expr) -> pl.Expr:
    """A table's column, with nulls for its NaNs, as the type that the record has."""
    if name in WORDS:
        return pl.lit(pl.Series(name, WORDS[name], pl.String)).gather(
            numbers.fill_null(0).cast(int)
        )
    if name in FLAGS:
        return numbers.fill_null(0).cast(bool)
    return numbers.round().cast(int) if name in WHOLE else numbers


def published(rows: Table) -> pl.DataFrame:
    """Of completed rows that have an `asset`. `reasons` is JSON text."""
    reasons, which = reasons_of(rows)
    texts = pl.Series("reasons", [_encode(each).decode() for each in reasons], pl.String)
    return _values(rows).with_columns(texts.gather(which))


def exported(rows: Table) -> pl.DataFrame:
    """The same with the time as text, and `reasons` as a group of columns."""
    reasons, which = reasons_of(rows)
    texts = pl.DataFrame(reasons, infer_schema_length=None).to_struct("reasons")
    return _values(rows).with_columns(_TIME_AS_TEXT, texts.gather(which))


def json_lines(rows: Table, more: Iterable[Mapping[str, object]] = ()) -> Iterator[bytes]:
    """The pieces of what `as_json` gives of each row, encoded. The first rows may have `more`."""
    reasons, which = reasons_of(rows)
    ends = objects(b',"reasons":%s}\n' % _encode(each) for each in reasons)[which]
    _values(rows).with_columns(_TIME_AS_TEXT).write_ndjson(lines := io.BytesIO())
    for line, end, extra in zip_longest(lines.getvalue()[:-2].split(b"}\n"), ends, more):
        yield line
        yield b"%s,%s\n" % (end[:-2], _encode(extra)[1:]) if extra else end


def _values(rows: Table) -> pl.DataFrame:
    given = {name: rows[name] for name in ("time_ns", *PUBLISHED) if name in rows}
    absent = pl.repeat(None, pl.len(), dtype=pl.Float64)
    return pl.DataFrame(given, nan_to_null=True).select(
        pl.Series("asset", list(rows.get("asset", ())), pl.String),
        pl.col("time_ns").cast(TIME).alias("time"),
        *(typed(name, pl.col(name) if name in rows else absent).alias(name) for name in PUBLISHED),
    )
