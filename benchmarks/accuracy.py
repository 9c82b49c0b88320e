"""Warnings, false alarms and remaining life on simulated laboratory lives.

The defaults were tuned on seeds below 1000, and these fleets use none of them.
"""

import argparse
from collections.abc import Callable, Sequence
from functools import partial

from benchmarks.situations import rate_fleet
from benchmarks.situations.rate_fleet import Plan, score_alone, score_together
from monitor.config.root import Config
from monitor.lab.evaluation.lives import follow_lives
from monitor.lab.evaluation.scores import LifeScore, Rate, score_life, summarise
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.course import CONFOUNDERS, FEW_PULSES
from monitor.lab.simulation.scenario import FleetPlan, LifeLaw, draw_fleet

SEED = 1000


def _rates(plan: Plan, failing: int, healthy: int) -> list[LifeScore]:
    return [
        *score_alone(range(SEED, SEED + failing), fails=True, plan=plan),
        *score_alone(range(SEED, SEED + healthy), fails=False, plan=plan),
    ]


def _learning(plan: Plan, failing: int) -> list[LifeScore]:
    return score_together(range(SEED, SEED + failing), fails=True, plan=plan)


def _cavity_config() -> Config:
    law = LifeLaw()
    energy = {"exponent": law.exponent, "life_h": law.life_h, "at_power_w": law.at_power_w}
    return Config.model_validate(
        {"insulation": {"true": {"energy": energy}}, "assets": {"*": {"insulation": "true"}}}
    )


def _cavities(failing: int, healthy: int) -> list[LifeScore]:
    plan = FleetPlan(seed=SEED, confounders=[name for name in CONFOUNDERS if name != FEW_PULSES])
    assets = map(SimulatedAsset, draw_fleet(failing, healthy, plan))
    return [
        score_life(life, asset.truth)
        for asset in assets
        for life in follow_lives(asset.messages(), _cavity_config())
    ]


FLEETS: dict[str, Callable[[], list[LifeScore]]] = {
    "cavity": partial(_cavities, 100, 100),
    "rates": partial(_rates, rate_fleet.USUAL, 216, 216),
    "few-pulses": partial(_rates, rate_fleet.FEW_PULSES, 108, 216),
    "short": partial(_rates, Plan(acquisitions=(80, 160)), 216, 216),
    "learning": partial(_learning, rate_fleet.USUAL, 216),
    "wrong-law": partial(_rates, Plan(life_factor=1 / 3), 108, 0),
    "wrong-law-learning": partial(_learning, Plan(life_factor=1 / 3), 108),
    "wrong-onset": partial(_rates, Plan(onset=(0.5, 0.9)), 108, 0),
}


def _rate(rate: Rate | None) -> str:
    if rate is None:
        return "not scored"
    return f"{rate.value:.1%} ({rate.count} of {rate.total}; {rate.low:.1%} to {rate.high:.1%})"


def _report(name: str, lives: list[LifeScore]) -> None:
    scores = summarise(lives)
    print(f"{name} (simulated)")
    print(f"  warned in time: {_rate(scores.warning_rate)}")
    print(f"  median lead: {scores.lead_share or 0:.1%} of life")
    print(f"  also warned too early: {_rate(scores.early_warning_rate)}")
    print(f"  false alarms: {_rate(scores.false_alarm_rate)}")
    for each in scores.forecasts:
        print(
            f"  at {each.life_share:.0%} of life: median error {each.relative_error:.0%}, "
            f"coverage {_rate(each.coverage)}"
        )
    for shape in rate_fleet.SHAPES:
        if chosen := [life for life in lives if shape in life.confounders and name == "rates"]:
            part = summarise(chosen)
            error = part.forecasts[-1].relative_error
            print(f"  {shape} declines: lead {part.lead_share:.1%}, error at 90% {error:.0%}")
    for life in lives:
        if life.outcome == "healthy" and life.false_alarm:
            print(f"  false alarm on {life.asset}: {', '.join(life.confounders)}")


def main(parts: Sequence[str] = ()) -> None:
    """Run the named parts, or all of them."""
    for name in parts or FLEETS:
        _report(name, FLEETS[name]())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=FLEETS, default=())
    main(parser.parse_args().only)
