"""The confounders of an asset in service, which follow the clock and the calendar."""

import numpy as np
from numpy.random import Generator

from monitor.lab.simulation.course import (
    CONFOUNDERS,
    NEGATIVE,
    POSITIVE,
    Confounder,
    Course,
    autocorrelated,
)
from prognosis.arrays import BoolArray, FloatArray

_YEAR_H = 8766


def _wander(course: Course, memory_h: float, rng: Generator) -> FloatArray:
    return autocorrelated(course.hours.size, np.exp(-course.interval_h / memory_h), rng)


def _season(course: Course, rng: Generator) -> FloatArray:
    return np.sin(2 * np.pi * (course.hours / _YEAR_H + rng.random()))


def _spells(course: Course, off_h: float, on_h: float, rng: Generator) -> BoolArray:
    """Off at first, then on and off in turn, each for 0.3 to 1.7 times its mean length."""
    pairs = int(course.hours[-1] / (0.3 * (off_h + on_h))) + 1
    ends = (rng.uniform(0.3, 1.7, (pairs, 2)) * (off_h, on_h)).cumsum()
    return np.asarray(ends.searchsorted(course.hours) % 2 == 1)


def _respond(course: Course, log_factor: FloatArray, rng: Generator) -> None:
    """Move all the magnitudes, or the rate of one polarity."""
    if rng.random() < 0.5:
        course.magnitude *= np.exp(log_factor)
    else:
        course.rate[rng.choice([POSITIVE, NEGATIVE])] *= np.exp(log_factor)


def _load(course: Course, rng: Generator) -> None:
    """A daily wave, lower at weekends, which moves the discharges by 1.5 to 2 % for each point."""
    weekend = (course.hours + 12) // 24 % 7 >= 5
    swing = rng.uniform(10, 22) * np.cos(2 * np.pi * course.hours / 24)
    swing += rng.uniform(2, 5) * _wander(course, 48, rng) - rng.uniform(0, 20) * weekend
    course.reported["load_pct"] = np.maximum(70 + swing, 0)
    _respond(course, rng.choice([-1, 1, 1]) * rng.uniform(0.015, 0.02) * swing, rng)


def _unreported_load(course: Course, rng: Generator) -> None:
    _load(course, rng)
    del course.reported["load_pct"]


def _heat(course: Course, rng: Generator) -> None:
    rise_k = rng.uniform(8, 20) * _season(course, rng) + 3 * _wander(course, 72, rng)
    rise_k += rng.uniform(2, 8) * np.cos(2 * np.pi * (course.hours - 2) / 24)
    course.reported["temperature_c"] += 20 + rise_k
    course.magnitude *= np.exp(rng.choice([-1, 1]) * rng.uniform(0.01, 0.025) * rise_k)


def _humidity(course: Course, rng: Generator) -> None:
    swing = rng.uniform(15, 28) * _season(course, rng) + 7 * _wander(course, 72, rng)
    swing = swing.clip(-45, 45)
    course.reported["humidity_pct"] = 55 + swing
    _respond(course, rng.choice([-1, 1]) * rng.uniform(0.01, 0.025) * swing, rng)


def _gas_pressure(course: Course, rng: Generator) -> None:
    """A slow leak and a refill every few months. Thinner gas gives larger discharges."""
    lost = rng.uniform(0.1, 0.3) * ((course.hours / rng.uniform(700, 3000) + rng.random()) % 1)
    share = 1 - lost + 0.01 * _wander(course, 24, rng)
    course.reported["gas_pressure_kpa"] = rng.uniform(300, 500) * share
    course.magnitude *= share ** -rng.uniform(1.5, 2.5)


def _noise(course: Course, rng: Generator) -> None:
    """A band of 3 to 15 times the discharges' rate, which wanders fourfold over months."""
    drift = 2 ** np.tanh(_wander(course, 1500, rng)) * np.exp(0.15 * _wander(course, 24, rng))
    course.noise += rng.uniform(3, 15) * drift


def _passing_noise(course: Course, rng: Generator) -> None:
    present = _spells(course, rng.uniform(100, 1000), rng.uniform(50, 700), rng)
    course.noise += rng.uniform(3, 15) * present


def _intermittent(course: Course, rng: Generator) -> None:
    resting = _spells(course, rng.uniform(70, 350), rng.uniform(70, 350), rng)
    course.rate *= np.where(resting, rng.uniform(0, 0.1), 1)


def _daily_peak(course: Course, rng: Generator) -> None:
    course.rate *= np.where(course.hours % 24 < rng.integers(1, 5), 1, rng.uniform(0, 0.02))


SERVICE_CONFOUNDERS: dict[str, Confounder] = {
    "none": CONFOUNDERS["none"],
    "load": _load,
    "unreported-load": _unreported_load,
    "heat": _heat,
    "humidity": _humidity,
    "gas-pressure": _gas_pressure,
    "noise": _noise,
    "passing-noise": _passing_noise,
    "intermittent": _intermittent,
    "daily-peak": _daily_peak,
    "outage": CONFOUNDERS["outage"],
}
