"""How the activity of a simulated asset changes over its recording, before any failure."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from prognosis.arrays import BoolArray, FloatArray

POSITIVE, NEGATIVE = 0, 1
FEW_PULSES = "few-pulses"


@dataclass(slots=True, kw_only=True)
class Course:
    """A column for each acquisition that is due.

    `rate` and `magnitude` have a row for each polarity. They and `voltage` are multiples of the
    asset's nominal values, and `interference` and `noise` are multiples of its nominal pulse count.
    `hours` count from a daily peak, and mean nothing on test, where the life law sets the interval.
    """

    progress: FloatArray
    hours: FloatArray
    interval_h: float
    rate: FloatArray
    magnitude: FloatArray
    voltage: FloatArray
    reported: dict[str, FloatArray]
    interference: FloatArray
    noise: FloatArray
    energised: BoolArray
    recorded: BoolArray


Confounder = Callable[[Course, Generator], None]


def draw_course(
    acquisitions: int, confounders: Iterable[Confounder], rng: Generator, interval_s: int = 0
) -> Course:
    """Steady activity with autocorrelated scatter, and the confounders on top of it."""
    interval_h = interval_s / 3600
    memory = np.exp(-interval_h / rng.uniform(6, 72)) if interval_s else rng.uniform(0.5, 0.95)

    def scatter(low: float, high: float) -> FloatArray:
        return rng.uniform(low, high) * autocorrelated(acquisitions, memory, rng)

    own_rates = np.array([scatter(0.03, 0.09), scatter(0.03, 0.09)])
    course = Course(
        progress=np.linspace(0, 1, acquisitions),
        hours=np.arange(acquisitions) * interval_s / 3600,
        interval_h=interval_h,
        rate=np.exp(scatter(0.12, 0.18) + own_rates),
        magnitude=np.exp(np.tile(scatter(0.02, 0.06), (2, 1))),
        voltage=1 + scatter(0.002, 0.01),
        reported={"temperature_c": rng.uniform(25, 50) + scatter(0.5, 2.5)},
        noise=np.zeros(acquisitions),
        interference=np.zeros(acquisitions),
        energised=np.ones(acquisitions, bool),
        recorded=np.ones(acquisitions, bool),
    )
    for confounder in confounders:
        confounder(course, rng)
    return course


def autocorrelated(count: int, memory: float, rng: Generator) -> FloatArray:
    """A first-order autoregressive series of unit variance."""
    series = rng.standard_normal(count)
    fresh = np.sqrt(1 - memory**2)
    for index in range(1, count):
        series[index] = memory * series[index - 1] + fresh * series[index]
    return series


def _ramp(course: Course, rng: Generator) -> FloatArray:
    """0 until some time in the middle of the recording, then rising to 1 at its end."""
    start = rng.uniform(0.3, 0.75)
    return np.clip((course.progress - start) / (1 - start), 0, 1)


def _spell(course: Course, rng: Generator, shortest: float, longest: float) -> slice:
    """Acquisitions in a row, as a share of all; neither the first nor the last is among them."""
    count = course.progress.size
    length = max(1, round(rng.uniform(shortest, longest) * count))
    start = rng.integers(1, max(2, count - length))
    return slice(start, min(start + length, count - 1))


def _both_fading(course: Course, rng: Generator) -> None:
    course.rate *= rng.uniform(0.2, 0.5) ** _ramp(course, rng)


def _positive_growth(course: Course, rng: Generator) -> None:
    course.rate[POSITIVE] *= rng.uniform(2, 4) ** _ramp(course, rng)


def _growth(course: Course, rng: Generator) -> None:
    ramp = _ramp(course, rng)
    course.rate *= rng.uniform(1.3, 2) ** ramp
    course.magnitude *= rng.uniform(2.5, 4) ** ramp


def _lopsided(course: Course, rng: Generator) -> None:
    weak = NEGATIVE if rng.random() < 0.75 else POSITIVE
    ratio = rng.uniform(0.15, 0.5)
    course.rate *= 2 / (1 + ratio)
    course.rate[weak] *= ratio


def _voltage_step(course: Course, rng: Generator) -> None:
    after = course.progress > rng.uniform(0.2, 0.85)
    ratio = rng.uniform(0.75, 0.92) if rng.random() < 0.75 else rng.uniform(1.05, 1.15)
    course.voltage[after] *= ratio
    course.rate[:, after] *= ratio ** rng.uniform(2, 3.5)
    course.magnitude[:, after] *= ratio**0.5


def _heat(course: Course, rng: Generator) -> None:
    """Fewer and larger pulses, as Di Lorenzo del Casale and Schifani saw in hot epoxy."""
    if rng.random() < 0.5:
        load = np.clip((course.progress - rng.uniform(0.2, 0.85)) / 0.03, 0, 1)
    else:
        load = np.sin(np.pi * rng.uniform(1.5, 8) * course.progress) ** 2
    rise_k = rng.uniform(20, 45) * load
    course.reported["temperature_c"] += rise_k
    course.rate *= np.exp(-0.016 * rise_k)
    course.magnitude *= np.exp(0.018 * rise_k)


def _outage(course: Course, rng: Generator) -> None:
    for _ in range(rng.integers(1, 4)):
        course.energised[_spell(course, rng, 0.02, 0.1)] = False


def _gap(course: Course, rng: Generator) -> None:
    course.recorded[_spell(course, rng, 0.04, 0.15)] = False


def _interference(course: Course, rng: Generator) -> None:
    for _ in range(rng.integers(1, 4)):
        course.interference[_spell(course, rng, 0.005, 0.04)] = rng.uniform(0.5, 3)


def _unchanged(course: Course, rng: Generator) -> None:
    """Few pulses come of a short measuring window, which is the scenario's to choose."""


CONFOUNDERS: dict[str, Confounder] = {
    "none": _unchanged,
    "both-fading": _both_fading,
    "positive-growth": _positive_growth,
    "growth": _growth,
    "lopsided": _lopsided,
    "voltage-step": _voltage_step,
    "heat": _heat,
    "outage": _outage,
    "gap": _gap,
    "interference": _interference,
    FEW_PULSES: _unchanged,
}
