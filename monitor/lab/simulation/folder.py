"""A folder of simulated recordings, with the configuration and the truth that go with them."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from adapters.cluster import Engine
from adapters.errors import InputError
from adapters.files import write_recording
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.scenario import Scenario
from monitor.lab.simulation.truth import Truth, write_truths

CONFIG_FILE = "pdlife.toml"
_CLASS = "simulated"


def make_empty_folder(folder: Path) -> None:
    """Refuses a folder in use: its files would be overwritten, or taken for part of the fleet."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is in use; name a new or empty folder for the recordings")
    folder.mkdir(parents=True, exist_ok=True)


def write_fleet(
    folder: Path,
    scenarios: Sequence[Scenario],
    suffix: str,
    engine: Engine,
    advance: Callable[[int], None],
) -> dict[str, Truth]:
    """Write a recording for each asset, and the truths. Every worker must see the folder."""
    truths = {}
    written = engine.map(partial(_write_asset, folder.absolute(), suffix), scenarios)
    for scenario, truth in zip(scenarios, written, strict=True):
        truths[scenario.asset] = truth
        advance(1)
    write_truths(folder, truths)
    return truths


def true_configuration(scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """The tables of a configuration with the fleet's true life law and each asset's cavity."""
    energy = asdict(scenarios[0].law)
    insulation = {"weibull_shape": energy.pop("weibull_shape"), "energy": energy}
    assets = {each.asset: {"cavity": asdict(each.cavity)} for each in scenarios if each.cavity}
    return {"insulation": {_CLASS: insulation}, "assets": {"*": {"insulation": _CLASS}, **assets}}


def write_configuration(folder: Path, tables: dict[str, Any]) -> None:
    """Write the file to give to `--config` with the recordings."""
    heading = "# The true settings of the simulated recordings in this folder.\n\n"
    (folder / CONFIG_FILE).write_text(heading + tomli_w.dumps(tables), "utf-8")


def _write_asset(folder: Path, suffix: str, scenario: Scenario) -> Truth:
    asset = SimulatedAsset(scenario)
    write_recording(folder / f"{scenario.asset}.{suffix}", asset.messages())
    return asset.truth
