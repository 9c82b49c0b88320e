"""Remaining life under classes that were each calibrated on 20 simulated breakdowns.

The seeds of these fleets were not used for tuning. Each class is scored on the same unseen fleet,
in which it goes on learning, and so is the true law.

Bias is measured in two ways. Shares of each asset's own life pick the moment by the outcome, so
that even an exact median lies above the truth at 60 %: by 42 % for a Weibull shape of 2, and by
more once the absence of a decline is known. Fixed damages pick it by what is known at the time.
"""

import argparse
from statistics import median

import numpy as np

from adapters.messages import Event
from monitor.config.insulation import InsulationSettings
from monitor.config.root import Config
from monitor.features.facts import all_extracted
from monitor.lab.calibration.calibrating import calibrate_class
from monitor.lab.calibration.specimen import as_specimen
from monitor.lab.evaluation.lives import RecordedLife, follow_lives
from monitor.lab.evaluation.scores import LIFE_SHARES
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.folder import true_configuration
from monitor.lab.simulation.scenario import FleetPlan, Scenario, draw_fleet
from monitor.records import Features
from prognosis.life.metrics import Forecasts, forecast_error

SEED = 2000
DAMAGES = (0.25, 0.5, 0.75)


def _fleet(failing: int, healthy: int, seed: int) -> tuple[list[Scenario], list[Features | Event]]:
    plan = FleetPlan(seed=seed, acquisitions=(150, 150), pulses=(500, 500))
    scenarios, config = draw_fleet(failing, healthy, plan), Config()
    messages = (message for each in scenarios for message in SimulatedAsset(each).messages())
    items = all_extracted(messages, config)
    kept = [item for item in items if isinstance(item, Features | Event)]
    return scenarios, sorted(kept, key=lambda item: item.time_ns)


def _follow(items: list[Features | Event], insulation: object) -> list[RecordedLife]:
    config = {"insulation": {"resin": insulation}, "assets": {"*": {"insulation": "resin"}}}
    return follow_lives(items, Config.model_validate(config))


def _scores(moments: list[tuple[RecordedLife, float]]) -> str:
    """Of the forecasts that stood at a share of each life."""
    errors = []
    for life, share in moments:
        forecasts = Forecasts(**{key: life.column(key) for key in ("age_h", "p05", "p50", "p95")})
        if share < 1 and (error := forecast_error(forecasts, life.age_h, share)):
            errors.append(error)
    relative = [each.relative_error for each in errors]
    return (
        f"bias {median(relative):+.0%}, error {median(map(abs, relative)):.0%}, "
        f"coverage {np.mean([each.covered for each in errors]):.0%}"
    )


def _report(title: str, lives: list[RecordedLife], unseen: list[Scenario]) -> None:
    print(f"{title} (simulated)")
    for share in LIFE_SHARES:
        print(f"  at {share:.0%} of life: {_scores([(life, share) for life in lives])}")
    ends = {each.asset: each.failure_damage for each in unseen}
    for damage in DAMAGES:
        moments = [(life, damage / ends[life.asset]) for life in lives]
        print(f"  at the age of {damage:g} scales: {_scores(moments)}")


def main(classes: int = 8, assets: int = 200, seed: int = SEED) -> None:
    """Print the scores of the true law, and of all the calibrated classes together."""
    unseen, items = _fleet(assets, 0, seed)
    (true,) = true_configuration(unseen)["insulation"].values()
    _report("the true law", _follow(items, true), unseen)
    lives = []
    for index in range(1, classes + 1):
        tested = follow_lives(_fleet(20, 10, seed + index)[1], Config())
        lives += _follow(
            items, calibrate_class(list(map(as_specimen, tested)), InsulationSettings()).settings
        )
    _report(f"{classes} classes of 20 breakdowns and 10 survivors", lives, unseen)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("classes", "assets", "seed"):
        parser.add_argument(f"--{name}", type=int, default=argparse.SUPPRESS)
    main(**vars(parser.parse_args()))
