"""Simulated laboratory lives as readings: a check that shares no code with `pdlife simulate`.

It knows no cavity: it draws pulse counts round a course of rates, and a power to match.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from adapters.messages import Event, Reading
from adapters.quantities.timestamps import NS_PER_H
from monitor.config.root import Config
from monitor.lab.evaluation.lives import follow_lives
from monitor.lab.evaluation.scores import LifeScore, score_life
from monitor.lab.simulation.truth import Truth
from prognosis.arrays import FloatArray

LAW = {"exponent": 1.46, "life_h": 150.0, "at_power_w": 0.02}
CONFIG = Config.model_validate(
    {
        "insulation": {"lab": {"weibull_shape": 2.0, "energy": LAW}},
        "assets": {"*": {"insulation": "lab"}},
    }
)
_WINDOW = {"duration_s": 1.0, "frequency_hz": 50.0, "simulated": True}
_COLUMNS = ("time_ns", "rate_pos_hz", "rate_neg_hz", "power_w", "voltage_rms_kv", "temperature_c")

# The share of the negatives that is left at x, from 0 at the onset to 1 at the breakdown.
SHAPES: dict[str, Callable[[FloatArray, float], FloatArray]] = {
    "linear": lambda x, depth: 1 - depth * x,
    "convex": lambda x, depth: 1 - depth * x**2,
    "concave": lambda x, depth: 1 - depth * np.sqrt(x),
    "exponential": lambda x, depth: (1 - depth) ** x,
    "sigmoid": lambda x, depth: 1 - depth * (0.5 + np.tanh(5 * x - 2.5) / (2 * math.tanh(2.5))),
    "step": lambda x, depth: 1 - depth * (x > 0),
}


class Course:
    """Multiples of the nominal values at each slot. Row 0 is positive and row 1 negative."""

    def __init__(self, slots: int, rng: Generator) -> None:
        self.at = np.arange(slots) / slots
        self.rate, self.noise = np.ones((2, slots)), np.zeros((2, slots))
        self.size, self.voltage = np.ones(slots), np.ones(slots)
        self.temperature_c = np.full(slots, rng.uniform(20, 50))
        self.on, self.recorded = np.ones(slots, bool), np.ones(slots, bool)

    def towards(self, factor: float, rng: Generator) -> FloatArray:
        """From 1 to `factor`, along any shape that a decline can have."""
        start = rng.uniform(0.2, 0.8)
        x = np.maximum(self.at - start, 0) / (1 - start)
        return SHAPES[rng.choice(list(SHAPES))](x, 1 - factor)

    def spell(self, shortest: float, longest: float, rng: Generator) -> NDArray[np.bool_]:
        length = max(rng.uniform(shortest, longest), 1 / len(self.at))
        start = rng.uniform(0.02, 0.98 - length)
        return (self.at >= start) & (self.at < start + length)


def _both_fading(course: Course, rng: Generator) -> None:
    course.rate *= course.towards(rng.uniform(0.2, 0.5), rng)


def _positive_growth(course: Course, rng: Generator) -> None:
    course.rate[0] *= course.towards(rng.uniform(1.8, 4), rng)


def _lopsided(course: Course, rng: Generator) -> None:
    course.rate[int(rng.random() < 0.75)] *= rng.uniform(0.15, 0.5)


def _voltage_step(course: Course, rng: Generator) -> None:
    after = course.at > rng.uniform(0.2, 0.85)
    ratio = rng.uniform(0.7, 0.9) if rng.random() < 0.75 else rng.uniform(1.05, 1.2)
    course.voltage[after] *= ratio
    course.rate[:, after] *= ratio ** (rng.uniform(1.5, 3) + rng.uniform(-0.2, 0.2, (2, 1)))


def _heat(course: Course, rng: Generator) -> None:
    cycles = np.sin(np.pi * rng.uniform(1.5, 20) * course.at) ** 2
    rise_k = rng.uniform(20, 50) * (cycles if rng.random() < 0.5 else 1 - course.towards(0, rng))
    course.temperature_c += rise_k
    course.rate *= np.exp(-0.015 * rise_k)
    course.size *= np.exp(0.015 * rise_k)


def _outage(course: Course, rng: Generator) -> None:
    for _ in range(rng.integers(1, 4)):
        course.on &= ~course.spell(0.02, 0.1, rng)


def _gap(course: Course, rng: Generator) -> None:
    course.recorded &= ~course.spell(0.04, 0.2, rng)


def _interference(course: Course, rng: Generator) -> None:
    """Bursts of either polarity alone, or of both."""
    for _ in range(rng.integers(1, 4)):
        positive = rng.choice([0, 0.5, 0.5, 1])
        burst = rng.uniform(0.5, 5) * np.array([[positive], [1 - positive]])
        course.noise += burst * course.spell(0.003, 0.05, rng)


CONFOUNDERS: dict[str, Callable[[Course, Generator], None]] = {
    "none": lambda course, rng: None,
    "both-fading": _both_fading,
    "positive-growth": _positive_growth,
    "lopsided": _lopsided,
    "voltage-step": _voltage_step,
    "heat": _heat,
    "outage": _outage,
    "gap": _gap,
    "interference": _interference,
}


@dataclass(frozen=True)
class Plan:
    """Ranges to draw from. True lives are `life_factor` times those of LAW."""

    acquisitions: tuple[float, float] = (80, 2000)
    pulses: tuple[float, float] = (100, 5000)
    memory: tuple[float, float] = (0.3, 0.95)
    own_scatter: tuple[float, float] = (0.03, 0.1)
    onset: tuple[float, float] = (0.7, 0.8)
    life_factor: float = 1.0


USUAL = Plan()
FEW_PULSES = Plan(pulses=(3, 25))


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _wander(rng: Generator, rows: int, slots: int, memory: float) -> FloatArray:
    series = rng.standard_normal((slots, rows))
    series[1:] *= math.sqrt(1 - memory**2)
    for slot in range(1, slots):
        series[slot] += memory * series[slot - 1]
    return series.T


def draw_asset(
    seed: int, *, fails: bool, plan: Plan = USUAL
) -> tuple[list[Reading | Event], Truth]:
    """The readings and events of one asset, and its truth.

    Confounders and shapes go in turn with the seed, and a third of the assets have two confounders.
    """
    rng = np.random.default_rng([seed, fails])
    slots = round(_log_uniform(rng, *plan.acquisitions))
    course, names = Course(slots, rng), list(CONFOUNDERS)
    confounders = [names.pop(seed % len(names))]
    if confounders != ["none"] and rng.random() < 0.375:
        confounders.append(str(rng.choice(names[1:])))
    if set(confounders) == {"both-fading", "positive-growth"}:
        # Together they are a loss of negatives beside steady positives, which is a decline.
        confounders.pop()
    for name in confounders:
        CONFOUNDERS[name](course, rng)
    common, positive, negative, size = _wander(rng, 4, slots, rng.uniform(*plan.memory))
    own = rng.uniform(*plan.own_scatter) * np.array([positive, negative])
    course.rate *= np.exp(rng.uniform(0.12, 0.18) * common + own)
    course.size *= np.exp(0.05 * size)

    pulses, power_w = _log_uniform(rng, *plan.pulses), _log_uniform(rng, 0.001, 0.04)
    pulse_w = power_w / pulses * course.size * course.voltage
    stress = course.rate.mean(0) * pulses * pulse_w / LAW["at_power_w"]
    damage_per_h = (stress ** LAW["exponent"])[course.on].sum() / LAW["life_h"] / plan.life_factor
    slot_h = (rng.weibull(2) if fails else rng.uniform(0.1, 0.4)) / damage_per_h
    late = rng.uniform(0, 0.9, slots) * (rng.random() < 0.3)
    times_ns = ((np.arange(slots) + late) * slot_h * NS_PER_H).astype(int)

    name, shape = f"asset-{seed}", list(SHAPES)[seed // len(CONFOUNDERS) % len(SHAPES)]
    onset_ns, ending = None, []
    if fails:
        share, onset = (course.on.cumsum() - course.on) / course.on.sum(), rng.uniform(*plan.onset)
        x = np.maximum(share - onset, 0) / (1 - onset)
        course.rate[1] *= SHAPES[shape](x, rng.uniform(0.5, 0.8))
        onset_ns = int(times_ns[np.argmax(x > 0)])
        ending = [Event(asset=name, time_ns=round(slots * slot_h * NS_PER_H), event="breakdown")]
    counts = rng.poisson(course.rate * course.on * pulses / 2)
    powers_w = counts.sum(0) * pulse_w
    counts += rng.poisson(course.noise * pulses)
    voltages_kv = 20 * course.voltage * course.on * rng.normal(1, 0.003, slots)
    temperatures_c = course.temperature_c + rng.normal(0, 0.5, slots)
    columns = (times_ns, *counts, powers_w, voltages_kv, temperatures_c)
    rows = zip(*(column[course.recorded].tolist() for column in columns), strict=True)
    truth = Truth(
        life_h=course.on.sum() * slot_h,
        onset_ns=onset_ns,
        confounders=(*confounders, *[shape] * fails),
    )
    readings = [
        Reading(**_WINDOW, asset=name, **dict(zip(_COLUMNS, row, strict=True))) for row in rows
    ]
    return [*readings, *ending], truth


def score_together(seeds: Iterable[int], *, fails: bool, plan: Plan = USUAL) -> list[LifeScore]:
    """The assets start together in one class, which learns from each breakdown."""
    assets = [draw_asset(seed, fails=fails, plan=plan) for seed in seeds]
    truths = {messages[0].asset: truth for messages, truth in assets}
    merged = sorted((each for part, _ in assets for each in part), key=lambda each: each.time_ns)
    lives = follow_lives(merged, CONFIG)
    return [score_life(life, truths[life.asset]) for life in lives]


def score_alone(seeds: Iterable[int], *, fails: bool, plan: Plan = USUAL) -> list[LifeScore]:
    """No asset has another to learn from."""
    return [life for seed in seeds for life in score_together([seed], fails=fails, plan=plan)]
