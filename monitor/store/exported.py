"""An asset's stored history as a table for other programs."""

from collections.abc import Iterator

import polars as pl

from adapters.columns import size
from adapters.quantities.units import mv_to_decibels
from adapters.store import acts
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.config.root import Config
from monitor.features.columns import NUMBERS, WORDS
from monitor.records import Features
from monitor.records.features import INTERNAL
from monitor.store.history import History

ACQUISITION = "acquisition"

_LEVELS = ("qm_pos", "qm_neg", "q_max")
_WHOLE = ("count", "pulses", "pulses_pos", "pulses_neg")
_MEASURED = [
    name
    for name in Features.__struct_fields__
    if name in (*NUMBERS, *WORDS)
    if name not in INTERNAL
]
_ASSESSED = (
    *("age_h", "cumulative_energy_j", "power_coefficient_w", "damage", "failure_probability"),
    *("remaining_life_h.p05", "remaining_life_h.p50", "remaining_life_h.p95", "decline.drop"),
)
COLUMNS = (
    *("asset", "time", "row", "count", "excluded"),
    *_MEASURED[: _MEASURED.index("pulses")],
    *(f"{name}_db" for name in _LEVELS),
    *_MEASURED[_MEASURED.index("pulses") :],
    *_ASSESSED,
)


def frames_of(
    database: Database, config: Config, asset: AssetRow, first_ns: int, last_ns: int
) -> Iterator[pl.DataFrame]:
    """Runs of rows, oldest first, with those of the `COLUMNS` that have a value.

    `row` says whether it is an acquisition, or the minimum or maximum of a day that retention has
    summed up. `count` is then the number of that day's acquisitions.
    """
    history = History(database, config, asset)
    exclusions = [act for act in acts.listed(database, asset.name) if act.kind == "exclude"]
    periods = (pl.col("time").cast(int).is_between(a.time_ns, a.until_ns) for a in exclusions)
    excluded = pl.any_horizontal(False, *periods)
    for table in history.columns([*_MEASURED, *_ASSESSED, "count"], first_ns, last_ns):
        if not size(table):
            continue
        frame = pl.DataFrame(table, nan_to_null=True).rename({"time_ns": "time"})
        frame = frame.with_columns(
            pl.col("time").cast(pl.Datetime("ns", "UTC")), row=pl.lit(ACQUISITION)
        )
        if frame["count"].count():
            frame = _daily(frame).with_columns(simulated=asset.simulated)
        frame = _with_decibels(_typed(frame)).with_columns(
            asset=pl.lit(asset.name), excluded=excluded
        )
        yield frame.select(name for name in COLUMNS if name in frame and frame[name].count())


def _daily(frame: pl.DataFrame) -> pl.DataFrame:
    days = frame.group_by(pl.col("time").dt.truncate("1d"), "q_unit", "decibel_unit")
    values, count = pl.exclude("count", "row", "time"), pl.col("count").sum()
    least = days.agg(values.min(), count).with_columns(row=pl.lit("daily minimum"))
    most = days.agg(values.max(), count).with_columns(row=pl.lit("daily maximum"))
    return pl.concat([least, most]).sort("time", maintain_order=True)


def _typed(frame: pl.DataFrame) -> pl.DataFrame:
    words = (
        pl.col(name)
        .fill_null(0)
        .cast(int)
        .replace_strict(dict(enumerate(each)), return_dtype=pl.String)
        for name, each in WORDS.items()
    )
    return frame.with_columns(
        *words,
        pl.col("energised", "valid").cast(bool),
        pl.col("simulated").cast(bool).fill_null(False),
        pl.col(_WHOLE).round().cast(int),
    )


def _with_decibels(frame: pl.DataFrame) -> pl.DataFrame:
    """Rounded, so that a level comes back as the monitor gave it."""
    for unit in frame["decibel_unit"].drop_nulls().unique():
        for name in _LEVELS:
            level = pl.Series(mv_to_decibels(frame[name].to_numpy(), unit)).round(6)
            own = pl.when(pl.col("decibel_unit") == unit, level.is_finite()).then(level)
            frame = frame.with_columns(pl.coalesce(f"^{name}_db$", own).alias(f"{name}_db"))
    return frame
