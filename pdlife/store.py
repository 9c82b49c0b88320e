"""A monitor's store, read as frames."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import polars as pl

from adapters.columns import empty
from adapters.errors import InputError
from monitor import Assessment
from monitor.features.frames import TIME, published
from monitor.store.views import open_views
from pdlife.frames import frame_of

_TIMES = ("time", "first_time", "fired", "resolved", "acknowledged", "shelved_until")


@dataclass(frozen=True)
class Store:
    """Each call reads the store as it is then, also while a daemon writes to it."""

    folder: Path

    def assets(self) -> pl.DataFrame:
        """The rows of `pdlife status --json`, the most urgent first."""
        with open_views(self.folder) as views:
            return _frame(views.assets(), "asset", "state", "time")

    def alerts(self, asset: str | None = None, *, active: bool | None = None) -> pl.DataFrame:
        """The rows of `pdlife alerts --json`: those that are active, or resolved, or both."""
        with open_views(self.folder) as views:
            name = asset and views.known_asset(asset)["asset"]
            rows = views.alerts(name, active)
        return _frame(rows, "asset", "time", "rule", "state", "severity", "message")

    def events(self) -> pl.DataFrame:
        """The breakdowns, replacements and other events, the oldest first."""
        with open_views(self.folder) as views:
            return _frame(views.events(), "asset", "time", "event")

    def history(self, asset: str, fields: Sequence[str] | None = None) -> pl.DataFrame:
        """A row for each kept acquisition, with these numbers or with all.

        They are named as in the features and assessments, such as "remaining_life_h.p50".
        """
        known = _numbers()
        wanted = [fields] if isinstance(fields, str) else fields or known
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(f"there is no number {unknown[0]!r}; choose from {', '.join(known)}")
        with open_views(self.folder) as views:
            views.known_asset(asset)
            times_ns, columns = views.history(asset, wanted)
        frame = pl.DataFrame({"time": times_ns, **columns}, nan_to_null=True)
        return frame.with_columns(pl.col("time").cast(TIME))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing stays open between calls."""

    def _repr_html_(self) -> str:
        return self.assets()._repr_html_()


def open_store(folder: str | os.PathLike[str]) -> Store:
    """The store in this folder, to read."""
    with open_views(Path(folder)):
        return Store(Path(folder).absolute())


def _frame(rows: list[dict[str, Any]], *least: str) -> pl.DataFrame:
    """With no rows, it has only the `least` columns."""
    schema = None if rows else dict.fromkeys(least, pl.String)
    frame = pl.DataFrame(rows, schema, infer_schema_length=None)
    times = pl.selectors.by_name(_TIMES, require_all=False).cast(pl.String)
    return frame.with_columns(times.str.to_datetime(time_unit="ns", time_zone="UTC"))


def _numbers() -> list[str]:
    frames = published(empty()), frame_of([], Assessment)
    flat = (frame.unnest(pl.selectors.struct(), separator=".") for frame in frames)
    return [*dict.fromkeys(n for each in flat for n in each.select(pl.selectors.numeric()).columns)]
