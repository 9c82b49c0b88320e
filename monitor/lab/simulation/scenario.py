"""What a simulated asset is like, and fleets of them drawn at random."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from adapters.messages import MagnitudeUnit
from adapters.quantities.timestamps import NS_PER_H, parse_time
from monitor.lab.simulation.course import CONFOUNDERS, FEW_PULSES, NEGATIVE, Course
from prognosis.arrays import FloatArray
from prognosis.physics.cavity import Cavity
from prognosis.physics.cavity_discharges import Wall

END_NS = parse_time("2026-01-01T00:00:00Z")
# Drawn ends would let the long-lived assets enter first, and a class would learn too long a life.
# So the starts are drawn, in a year early enough for the longest lives to be over by now.
_FIRST_START_NS = parse_time("2018-01-01T00:00:00Z")
# With the first pair the negative rate alone falls, and no monitor could call the asset healthy.
_NEVER_TOGETHER = ({"both-fading", "positive-growth"}, {"load", "unreported-load"})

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

    The recording covers `observed_share` of its life and ends at `end_ns`, with a breakdown if that
    share is 1. Given a `start_ns`, it begins then instead. The `failure` shows from `onset_share`
    of the life on, and in a decline the negative rate loses `decline_depth` of itself.

    An asset on test has a `cavity` and a `wall`, and fails when Miner's sum reaches
    `failure_damage`. One in service has `sources` of about `size`, and is measured every
    `interval_s`, perhaps by a monitor that gives only `readings`.
    """

    asset: str
    seed: int
    voltage_rms_kv: float
    acquisitions: int
    pulses: float
    cavity: Cavity | None = None
    wall: Wall | None = None
    sources: tuple[str, ...] = ("internal",)
    size: float = 100.0
    q_unit: MagnitudeUnit = "pC"
    readings: bool = False
    interval_s: int = 0
    frequency_hz: float = 50.0
    confounders: tuple[str, ...] = ()
    law: LifeLaw = LifeLaw()
    failure: str | None = "decline"
    failure_damage: float = 1.0
    observed_share: float = 1.0
    onset_share: float = 0.75
    decline_depth: float = 0.65
    decline_shape: str = "linear"
    end_ns: int = END_NS
    start_ns: int | None = None


def _decline(course: Course, progress: FloatArray, scenario: Scenario, rng: Generator) -> None:
    shape = DECLINE_SHAPES[scenario.decline_shape]
    course.rate[NEGATIVE] *= 1 - scenario.decline_depth * shape(progress)


def _growth(course: Course, progress: FloatArray, scenario: Scenario, rng: Generator) -> None:
    """The charge a second grows 4 to 8 times, and half or more of that by larger pulses."""
    factor, by_size = rng.uniform(4, 8) ** progress, rng.uniform(0.5, 1)
    course.magnitude *= factor**by_size
    course.rate *= factor ** (1 - by_size)


def _onset(course: Course, progress: FloatArray, scenario: Scenario, rng: Generator) -> None:
    course.rate *= progress ** rng.uniform(0.5, 1.5)
    course.magnitude *= rng.uniform(1, 3) ** progress


def _silence(course: Course, progress: FloatArray, scenario: Scenario, rng: Generator) -> None:
    peak = rng.uniform(0.7, 0.9)
    _growth(course, np.minimum(progress / peak, 1), scenario, rng)
    course.rate *= rng.uniform(0.002, 0.03) ** np.clip(3 * (progress - peak) / (1 - peak), 0, 1)


# Each takes the progress of the failure: 0 until it starts, and 1 at the breakdown.
FAILURES = {"decline": _decline, "growth": _growth, "onset": _onset, "silence": _silence}


@dataclass(frozen=True, slots=True, kw_only=True)
class FleetPlan:
    """The ranges that a fleet is drawn from. Confounders, failures and sources are dealt in turn.

    With an `interval_s`, the fleet is in service, and the fields after that one apply.
    """

    seed: int = 0
    confounders: Sequence[str] = tuple(CONFOUNDERS)
    acquisitions: tuple[int, int] = (80, 2000)
    pulses: tuple[float, float] = (100, 4000)
    law: LifeLaw = LifeLaw()
    interval_s: int = 0
    failures: Sequence[str] = tuple(FAILURES)
    sources: Sequence[tuple[str, ...]] = (("internal",),)
    readings: bool = False


def draw_fleet(failing: int, healthy: int, plan: FleetPlan) -> list[Scenario]:
    """Assets that run to breakdown, then assets that stay healthy.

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
    scenario = Scenario(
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
    if not plan.interval_s:
        return scenario
    # One further at each common period, or a confounder would always meet the same failure.
    turn = index + index // math.lcm(len(plan.confounders), len(plan.failures))
    days = scenario.acquisitions * plan.interval_s / 86_400
    return replace(
        scenario,
        cavity=None,
        wall=None,
        sources=plan.sources[index % len(plan.sources)],
        size=_log_uniform(rng, 30, 1000),
        q_unit="mV" if plan.readings else "pC",
        readings=plan.readings,
        interval_s=plan.interval_s,
        failure=plan.failures[turn % len(plan.failures)] if fails else None,
        observed_share=1.0,
        onset_share=1 - rng.uniform(60, 150) / max(days, 365),
        start_ns=None,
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
        if name not in (first, "none", FEW_PULSES) and {first, name} not in _NEVER_TOGETHER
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
