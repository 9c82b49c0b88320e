"""Life models: `calibrate`, `evaluate` and `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import polars as pl

from adapters.tables import TableOptions, read_table
from monitor.config.assets import AssetSettings
from monitor.config.insulation import InsulationSettings
from monitor.config.root import Config
from monitor.lab.evaluation.histories import Gaps
from monitor.lab.evaluation.scores import ForecastScore, LifeScore
from monitor.lab.lifetest.analysis import fit_test
from monitor.lab.lifetest.table import Layout, read_life_test
from monitor.lab.simulation.truth import read_truths
from monitor.lab.studies import calibrate_items, evaluate_items
from pdlife.frames import frame_of, html
from pdlife.sources import (
    Settings,
    Source,
    Table,
    as_config,
    as_file,
    is_path,
    parts_of,
    read_items,
    validated,
    warn,
)
from prognosis.lifetest.distributions import DistributionName
from prognosis.lifetest.result import Fit
from prognosis.lifetest.solution import Choices, Method


@dataclass(frozen=True, kw_only=True, repr=False)
class CalibratedClass:
    """What `pdlife calibrate` prints, as `toml` and under the names of its `--json`.

    `config` is the given configuration with this class, for all assets if the class is new.
    """

    name: str
    breakdowns: int
    survivors: int
    simulated: bool
    settings: dict[str, Any]
    notes: list[str]
    toml: str
    config: Config

    def __repr__(self) -> str:
        return self.toml


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """`scores` is what `pdlife evaluate --json` prints, of which two parts are also frames."""

    lives: pl.DataFrame
    forecasts: pl.DataFrame
    notes: list[str]
    scores: dict[str, Any] = field(repr=False)

    def _repr_html_(self) -> str:
        rates = {name: rate for name, rate in self.scores.items() if name.endswith("_rate")}
        rows = [{"score": name, **rate} for name, rate in rates.items() if rate]
        frames = {"warnings": pl.DataFrame(rows), "forecasts": self.forecasts, "lives": self.lives}
        return html(frames, self.notes)


def calibrate(
    source: Source,
    config: Settings = None,
    *,
    insulation: str | None = None,
    glass_transition_c: float | None = None,
    gaps: Gaps | None = None,
    **options: Any,
) -> CalibratedClass:
    """Learn an insulation class from recordings that run to breakdown.

    `gaps` says whether the assets were "energised" or "off" while nothing was recorded.
    """
    config = as_config(config)
    items = read_items(source, config, options)
    name, found = calibrate_items(items, config, insulation, glass_transition_c, gaps)
    classes = config.insulation | {name: InsulationSettings.model_validate(found.settings)}
    assets = config.assets
    if name not in config.insulation:
        every = assets.get("*", AssetSettings()).model_copy(update={"insulation": name})
        assets = assets | {"*": every}
    return CalibratedClass(
        **msgspec.structs.asdict(found),
        name=name,
        toml=found.as_toml(name),
        config=config.model_copy(update={"insulation": classes, "assets": assets}),
    )


def evaluate(
    source: Source,
    config: Settings = None,
    *,
    leave_one_out: bool = False,
    gaps: Gaps | None = None,
    **options: Any,
) -> Evaluation:
    """Score the warnings and remaining lives against the breakdowns."""
    config, parts = as_config(config), parts_of(source)
    paths = [Path(part) for part in parts if is_path(part)] if isinstance(parts, list) else []
    items = read_items(parts, config, options)
    found = evaluate_items(items, config, read_truths(paths), gaps, leave_one_out=leave_one_out)
    return Evaluation(
        lives=frame_of(found.lives, LifeScore),
        forecasts=frame_of(found.forecasts, ForecastScore),
        notes=found.notes,
        scores=msgspec.json.decode(msgspec.json.encode(found)),
    )


def fit(
    table: Table,
    *,
    model: str | None = None,
    distribution: DistributionName = "weibull",
    method: Method = "likelihood",
    given: Mapping[str, float] | None = None,
    confidence: float = 0.95,
    profile: bool = False,
    **options: Any,
) -> Fit:
    """Fit a life model to a file or frame with a row for each specimen.

    The keywords are the options of `pdlife fit`, with `columns` for `--column`.
    """
    layout = validated(Layout, {k: options.pop(k) for k in Layout.model_fields if k in options})
    with as_file(table) as path:
        cells = read_table(path, validated(TableOptions, options))
        test = read_life_test(cells, layout, given or {})
    warn([*cells.notes, *test.warnings])
    choices = Choices(distribution, method, given or {}, confidence, profile)
    return fit_test(test, model, choices).fits[0]
