"""What `pdlife simulate` prints of the recordings that it made."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from adapters.messages import Acquisition
from monitor.cli.output import print_json, print_table
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.lab.simulation.ageing import PHASES
from monitor.lab.simulation.scenario import Scenario
from monitor.records import Features
from monitor.records.wording import ABSENT, hours, number
from prognosis.physics.dea import dea_life_h


def show_fleet(scenarios: Sequence[Scenario], lives_h: Sequence[float], *, json: bool) -> None:
    """A row for each asset. One that stays healthy in service has no known life."""
    rows = []
    for scenario, life_h in zip(scenarios, lives_h, strict=True):
        share = scenario.observed_share if scenario.failure else None
        failure = scenario.failure if scenario.onset_share < scenario.observed_share else None
        if json:
            print_json(
                {
                    "asset": scenario.asset,
                    "life_h": life_h if share else None,
                    "observed_share": share,
                    "confounders": scenario.confounders,
                    "failure": failure,
                }
            )
        life = [hours(life_h), f"{share:.0%}"] if share else [ABSENT, ABSENT]
        shown = f"{failure} from {scenario.onset_share:.0%} of life" if failure else ABSENT
        rows.append([scenario.asset, *life, shown, ", ".join(scenario.confounders) or "none"])
    if not json:
        columns = ["Asset", ">Life", ">Recorded", "Failure", "Confounders"]
        print_table(columns, rows, title="Simulated fleet")


def show_phases(recordings: Mapping[str, Sequence[Acquisition]], *, json: bool) -> None:
    """A row for each ageing phase, with the DEA life at that phase's gas pressure."""
    summaries = []
    for name, acquisitions in recordings.items():
        settings = AssetSettings(cavity=PHASES[name].cavity)
        summaries.append(_summarise(name, [extract(each, settings) for each in acquisitions]))
    if json:
        print_json(*summaries)
    else:
        columns = ["Phase", ">Pulses a cycle", ">Mean (pC)", ">Largest (pC)", ">DEA life (h)"]
        rows = (
            [name, *(number(value, 4) for value in values)]
            for name, *values in map(dict.values, summaries)
        )
        print_table(columns, rows, title="Simulated cavity; the DEA life is uncalibrated")


def _summarise(phase: str, features: Sequence[Features]) -> dict[str, Any]:
    per_cycle = fmean(each.pulses_per_cycle or 0 for each in features)
    charge = fmean(
        (each.charge_per_cycle_pos or 0) + (each.charge_per_cycle_neg or 0) for each in features
    )
    worse_wall_hz = max(
        fmean(each.dea_rate_pos_hz or 0 for each in features),
        fmean(each.dea_rate_neg_hz or 0 for each in features),
    )
    return {
        "phase": phase,
        "pulses_per_cycle": per_cycle,
        "q_mean": charge / per_cycle if per_cycle else None,
        "q_max": max((each.q_max for each in features if each.q_max), default=None),
        "dea_life_h": dea_life_h(worse_wall_hz) if worse_wall_hz else None,
    }
