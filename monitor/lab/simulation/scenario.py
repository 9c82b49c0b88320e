"""What a simulated asset is like, and fleets of them drawn at random."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from adapters.quantities.timestamps import NS_PER_H, parse_time
from monitor.lab.simulation.course import CONFOUNDERS, FEW_PULSES
from prognosis.arrays import FloatArray
from prognosis.physics.cavity import Cavity
from prognosis.physics.cavity_discharges import Wall

END_NS = parse_time("2026-01-01T00:00:00Z")
# Drawn ends would let the long-lived assets enter first, and a class would learn too long a life.
# So the starts are drawn, in a year early enough for the longest lives to be over by now.
_FIRST_START_NS = parse_time("2018-01-01T00:00:00Z")
# With both, the negative rate alone falls, and no monitor could call the asset healthy.
_TOGETHER_A_DECLINE = {"both-fading", "positive-growth"}

# The share of the whole fall that has happened, against the share of time from onset to breakdown.
DECLINE_SHAPES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "linear": lambda x: x,
    "accelerating": lambda x: x**2,
    "slowing": lambda x: np.expm1(-3 * x) / math.expm1(-3),
    "s-curve": lambda x: x**2 * (3 - 2 * x),
    "two-steps": lambda x: np.ceil(2 * x) / 2,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class LifeLaw:
    """The law that simulated lives obey: Weibull scale = life_h * (P / at_power_w) ** -exponent."""

    life_h: float = 3000.0
    at_power_w: float = 0.001
    exponent: float = 1.46
    weibull_shape: float = 2.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Scenario:
    """One asset; the same scenario always gives the same recording.

    The asset fails when Miner's sum reaches `failure_damage`. The recording covers
    `observed_share` of its life and ends at `end_ns`, with a breakdown if that share is 1.
    Given a `start_ns`, it begins then instead.
    From `onset_share` of the life on, the negative rate loses `decline_depth` of itself.
    """

    asset: str
    seed: int
    cavity: Cavity
    wall: Wall
    voltage_rms_kv: float
    acquisitions: int
    pulses: float
    frequency_hz: float = 50.0
    confounders: tuple[str, ...] = ()
    law: LifeLaw = LifeLaw()
    failure_damage: float = 1.0
    observed_share: float = 1.0
    onset_share: float = 0.75
    decline_depth: float = 0.65
    decline_shape: str = "linear"
    end_ns: int = END_NS
    start_ns: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FleetPlan:
    """The ranges that a fleet is drawn from. The `confounders` are dealt out in turn."""

    seed: int = 0
    confounders: Sequence[str] = tuple(CONFOUNDERS)
    acquisitions: tuple[int, int] = (80, 2000)
    pulses: tuple[float, float] = (100, 4000)
    law: LifeLaw = LifeLaw()


def draw_fleet(failing: int, healthy: int, plan: FleetPlan) -> list[Scenario]:
    """Assets that run to breakdown, then assets that are watched early in their life.

    Each has a seed of its own, so it is the same in a fleet of any size.
    """
    return [_draw(plan, index, fails=True) for index in range(failing)] + [
        _draw(plan, index, fails=False) for index in range(healthy)
    ]


def _draw(plan: FleetPlan, index: int, *, fails: bool) -> Scenario:
    rng = np.random.default_rng([plan.seed, index, fails])
    cavity = _draw_cavity(rng)
    inception_rms_kv = cavity.inception_field_kv_per_mm / cavity.field_per_voltage_per_mm / 2**0.5
    confounders = _draw_confounders(plan.confounders, index, rng)
    failure_damage, observed_share = _draw_life(plan.law.weibull_shape, rng, fails=fails)
    return Scenario(
        asset=f"{'failing' if fails else 'healthy'}-{index + 1:03}",
        seed=int(rng.integers(2**63)),
        cavity=cavity,
        wall=Wall(
            volume_rate_hz=_log_uniform(rng, 60, 400),
            emission_rate_hz=_log_uniform(rng, 300, 5000),
            reversed_share=_log_uniform(rng, 0.02, 0.4),
            detrapping_s=_log_uniform(rng, 0.003, 0.03),
            charge_decay_s=_log_uniform(rng, 0.02, 0.5),
        ),
        voltage_rms_kv=round(inception_rms_kv * rng.uniform(2, 3), 1),
        frequency_hz=50.0 if rng.random() < 0.7 else 60.0,
        acquisitions=round(_log_uniform(rng, *plan.acquisitions)),
        pulses=_log_uniform(rng, *((4, 25) if FEW_PULSES in confounders else plan.pulses)),
        confounders=confounders,
        law=plan.law,
        failure_damage=failure_damage,
        observed_share=observed_share,
        onset_share=rng.uniform(0.7, 0.8),
        decline_depth=rng.uniform(0.5, 0.8),
        decline_shape=str(rng.choice(list(DECLINE_SHAPES))),
        start_ns=_FIRST_START_NS + int(rng.integers(365 * 24)) * NS_PER_H,
    )


def _draw_cavity(rng: Generator) -> Cavity:
    return Cavity(
        radius_mm=round(rng.uniform(0.6, 1.1), 2),
        thickness_mm=round(rng.uniform(2.5, 4), 1),
        permittivity=round(rng.uniform(3.5, 4.5), 1),
        pressure_kpa=round(rng.uniform(50, 100)),
    )


def _draw_confounders(choices: Sequence[str], index: int, rng: Generator) -> tuple[str, ...]:
    """One in turn, and for a quarter of the assets a second at random."""
    first = choices[index % len(choices)]
    others = [
        name
        for name in choices
        if name not in (first, "none", FEW_PULSES) and {first, name} != _TOGETHER_A_DECLINE
    ]
    if first != "none" and others and rng.random() < 0.25:
        return first, str(rng.choice(others))
    return (first,)


def _draw_life(weibull_shape: float, rng: Generator, *, fails: bool) -> tuple[float, float]:
    """The damage at failure, and the share of life observed.

    A healthy asset is one that is still short of any onset when the watch ends.
    """
    if fails:
        return rng.weibull(weibull_shape), 1.0
    watched_damage = rng.uniform(0.1, 0.35)
    survived = (watched_damage / 0.65) ** weibull_shape
    failure_damage = (survived + rng.exponential()) ** (1 / weibull_shape)
    return failure_damage, watched_damage / failure_damage


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
