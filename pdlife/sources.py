"""From what a notebook has at hand to messages and features."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import polars as pl
from pydantic import BaseModel, ValidationError

from adapters.errors import InputError
from adapters.files import ReadOptions, open_recordings
from adapters.messages import Event, Message
from monitor.cli.progress import progress_bar
from monitor.config.loading import load_config
from monitor.config.root import Config
from monitor.features.facts import Input, items_in
from monitor.pipeline.reading import in_batches
from monitor.records import Features

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = "str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | pd.DataFrame"
Source: TypeAlias = "Table | Message | Iterable[Table | Message]"
Settings: TypeAlias = "Config | str | os.PathLike[str] | Mapping[str, Any] | None"
Model = TypeVar("Model", bound=BaseModel)

_FRAME_FILE = "frame.parquet"


def as_config(config: Settings) -> Config:
    """A configuration from its file, or from a dictionary of the same keys."""
    if isinstance(config, Config):
        return config
    if isinstance(config, Mapping):
        return validated(Config, config)
    return load_config(None if config is None else Path(config))


def validated(model: type[Model], values: Mapping[str, Any]) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError("; ".join(problems)) from None


def is_path(part: object) -> bool:
    return isinstance(part, str | os.PathLike)


def parts_of(source: Source) -> Iterable[Any]:
    """The paths, frames and messages of a source. A stream of messages stays a stream."""
    if is_path(source) or _is_frame(source) or isinstance(source, Message):
        return [source]
    if not isinstance(source, Iterable) or isinstance(source, Mapping):
        raise _not_a_source(source)
    rest = iter(source)
    first = list(islice(rest, 1))
    if rest is source and first and isinstance(first[0], Message):
        return chain(first, rest)
    return [*first, *rest]


@contextmanager
def open_messages(
    source: Source, config: Config, options: Mapping[str, Any], *, tables: bool = False
) -> Iterator[Iterator[Any]]:
    """The messages of one part after another. `options` are the keys of `[files]`.

    With `tables`, the rows of a trend log come as a `ReadingTable` for each asset.
    """
    reading = validated(ReadOptions, options).over(config.files)
    parts, assets = parts_of(source), set()

    def seen(message: Input) -> Input:
        assets.add(message.asset)
        return message

    if not isinstance(parts, list):
        yield map(seen, parts)
    else:
        if not parts:
            raise InputError("the source is empty; give paths, messages or frames")
        with ExitStack() as stack:
            paths = [Path(part) for part in parts if is_path(part)]
            recordings = open_recordings(paths, reading) if paths else []
            given = []
            for part in parts:
                if isinstance(part, Message):
                    given.append(part)
                elif not is_path(part):
                    recordings += open_recordings(stack.enter_context(as_file(part)), reading)
            size_bytes = sum(each.size_bytes for each in recordings)
            advance = stack.enter_context(progress_bar("Reading", size_bytes))
            streams = ((each.batches if tables else each.messages)(advance) for each in recordings)
            given.sort(key=attrgetter("time_ns"))
            yield map(seen, chain(chain.from_iterable(streams), given))
    warn(config.near_misses(assets))


def read_items(
    source: Source, config: Config, options: Mapping[str, Any]
) -> list[Features | Event]:
    """The features, with their conditions filled in, and the events."""
    with open_messages(source, config, options, tables=True) as inputs:
        return items_in(in_batches(inputs, config), config)


def warn(notes: Iterable[str]) -> None:
    """What the commands print as notes."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


@contextmanager
def as_file(table: Table) -> Iterator[Path]:
    """A frame goes through a Parquet file, so that its columns are recognised as a file's are."""
    if isinstance(table, str | os.PathLike):
        yield Path(table)
        return
    if not _is_frame(table):
        raise _not_a_source(table)
    frame = table.lazy() if isinstance(table, pl.DataFrame | pl.LazyFrame) else _of_pandas(table)
    seconds = pl.col(pl.Duration).dt.total_seconds(fractional=True).name.suffix(" (s)")
    frame = frame.with_columns(seconds).drop(pl.selectors.duration()).fill_nan(None)
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, _FRAME_FILE), logging.getLogger("adapters.files")

        def unnamed(record: logging.LogRecord) -> bool:
            record.msg, record.args = record.getMessage().replace(str(path), "frame"), ()
            return True

        frame.sink_parquet(path, compression="uncompressed")
        log.addFilter(unnamed)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), "frame")) from None
        finally:
            log.removeFilter(unnamed)


def _is_frame(part: object) -> bool:
    is_pandas = any(kind.__module__.startswith("pandas") for kind in type(part).__mro__)
    return isinstance(part, pl.DataFrame | pl.LazyFrame) or (is_pandas and hasattr(part, "columns"))


def _of_pandas(frame: "pd.DataFrame") -> pl.LazyFrame:
    """With an index that has a name or holds times. `polars.from_pandas` would need pyarrow."""
    if frame.index.name is None and frame.index.dtype.kind in "Mm":
        frame = frame.rename_axis("time")
    frame = frame.reset_index([n for n in frame.index.names if n and n not in frame.columns])
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"frame: two columns are called {twice!r}; rename or drop one")
    return pl.LazyFrame([_series(str(name), values) for name, values in frame.items()])


def _series(name: str, values: "pd.Series") -> pl.Series:
    if getattr(values.dtype, "tz", None):
        return pl.Series(name, values.dt.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
    if (array := values.to_numpy()).dtype.kind != "O":
        is_coarse = array.dtype.kind in "Mm"
        return pl.Series(name, array.astype(f"{array.dtype.kind}8[ns]") if is_coarse else array)
    cells = zip(values, values.isna(), strict=True)
    return pl.Series(name, [None if missing else str(cell) for cell, missing in cells], pl.String)


def _not_a_source(part: object) -> InputError:
    return InputError(
        f"a {type(part).__name__} is not a source; give paths, messages, or pandas or polars frames"
    )
