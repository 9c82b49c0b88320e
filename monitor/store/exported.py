"""An asset's stored history as a table for other programs."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from adapters.columns import Table, size
from adapters.quantities.units import mv_to_decibels
from adapters.store import acts
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.config.root import Config
from monitor.features.columns import PUBLISHED, WORDS
from monitor.records.assessment import STATES
from monitor.store.history import History

ACQUISITION = "acquisition"

_LEVELS = ("qm_pos", "qm_neg", "q_max")
_WORDS = {
    name: pl.Series(words, dtype=pl.String) for name, words in (WORDS | {"state": STATES}).items()
}
_TYPES = dict.fromkeys(("count", "pulses", "pulses_pos", "pulses_neg"), pl.Int64) | dict.fromkeys(
    ("energised", "valid", "simulated"), pl.Boolean
)
_ASSESSED = (
    *("state", "age_h", "cumulative_energy_j", "power_coefficient_w", "damage"),
    "failure_probability",
    *("remaining_life_h.p05", "remaining_life_h.p50", "remaining_life_h.p95", "decline.drop"),
)
COLUMNS = (
    *("asset", "time", "row", "count", "excluded"),
    *PUBLISHED[: PUBLISHED.index("pulses")],
    *(f"{name}_db" for name in _LEVELS),
    *PUBLISHED[PUBLISHED.index("pulses") :],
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
    for table in history.columns([*PUBLISHED, *_ASSESSED, "count"], first_ns, last_ns):
        if not size(table):
            continue
        is_daily = not np.isnan(table["count"]).all()
        table["simulated"] = np.nan_to_num(table["simulated"], nan=is_daily and asset.simulated)
        table["q_unit"] = np.nan_to_num(table["q_unit"])
        frame = pl.DataFrame(
            pl.Series(name, values, nan_to_null=True)
            for name, values in (table | _decibels(table)).items()
            if not np.isnan(values).all()
        ).rename({"time_ns": "time"})
        frame = frame.with_columns(
            pl.col("time").cast(pl.Datetime("ns", "UTC")), row=pl.lit(ACQUISITION)
        )
        frame = pl.DataFrame(
            each for each in map(_typed, _daily(frame) if is_daily else frame) if each.count()
        )
        yield frame.with_columns(asset=pl.lit(asset.name), excluded=excluded)


def _daily(frame: pl.DataFrame) -> pl.DataFrame:
    days = frame.group_by(pl.col("time").dt.truncate("1d"), "^(q|decibel)_unit$")
    values, count = pl.exclude("count", "row", "time"), pl.col("count").sum()
    least = days.agg(values.min(), count).with_columns(row=pl.lit("daily minimum"))
    most = days.agg(values.max(), count).with_columns(row=pl.lit("daily maximum"))
    return pl.concat([least, most]).sort("time", maintain_order=True)


def _typed(values: pl.Series) -> pl.Series:
    if values.name in _WORDS:
        return _WORDS[values.name].gather(values.cast(int)).alias(values.name)
    return values.round().cast(_TYPES[values.name]) if values.name in _TYPES else values


def _decibels(table: Table) -> Table:
    """Rounded, so that a level comes back as the monitor gave it."""
    levels = np.full((len(_LEVELS), size(table)), np.nan)
    for code, unit in enumerate(WORDS["decibel_unit"]):
        if unit and (chosen := table["decibel_unit"] == code).any():
            linear = np.array([table[name][chosen] for name in _LEVELS])
            levels[:, chosen] = mv_to_decibels(np.where(linear > 0, linear, np.nan), unit).round(6)
    return {f"{name}_db": level for name, level in zip(_LEVELS, levels, strict=True)}
