"""The distribution of remaining life, from life laws and the decline of negative discharges."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray

PROBABILITIES = (0.05, 0.5, 0.95)

# An uncertain law may also be plainly wrong for an asset. Its life is then log-logistic, so one
# that outlives its forecast is given more time in proportion to its age.
_CHANCE_OF_WRONG_LAW = 0.04
_WRONG_LAW_SHAPE = 1.5
# A decline is typically noticed when it has run this share of its course.
_NOTICED_AT = 0.45
_ONSET_BLUR = 0.015

_HAZARDS = -np.log1p(-np.array(PROBABILITIES))
_GRID = np.linspace(0, 1, 160)


class Forecast(NamedTuple):
    """One law's view of an asset, which fails at a Weibull-distributed Miner sum.

    `damage` is the sum so far and `scale_h` the Weibull scale at today's stress. The ageing rate
    rises by the share `growth_per_h` of itself each hour, for `growth_h`. `log_sd` is the
    uncertainty of ln(scale); None takes the law as exact.
    """

    damage: float
    scale_h: float
    shape: float
    growth_per_h: float = 0.0
    growth_h: float = 0.0
    log_sd: float | None = None

    def percentiles(self) -> list[float]:
        """Remaining hours at PROBABILITIES, given survival so far."""
        log_damage = math.log(max(self.damage, 1e-300))
        if self.log_sd is None:
            hazard = math.exp(min(self.shape * log_damage, 600))
            added = [
                self.damage * math.expm1(math.log1p(more / hazard) / self.shape)
                if hazard > 1
                else (hazard + more) ** (1 / self.shape) - self.damage
                for more in _HAZARDS.tolist()
            ]
        else:
            log_damages, log_hazards = self._hazard_table()
            hazard = math.exp(np.interp(log_damage, log_damages, log_hazards))
            ends = np.interp(np.log(hazard + _HAZARDS), log_hazards, log_damages)
            added = (np.exp(ends) - self.damage).tolist()
        return [self._hours_for(max(each, 0.0) * self.scale_h) for each in added]

    def survival(self, hours: FloatArray) -> FloatArray:
        """The chance, as seen when new, of surviving until `hours` from now."""
        if self.growth_per_h:
            growing = np.minimum(hours, self.growth_h)
            hours = hours + self.growth_per_h * growing * (hours - growing / 2)
        log_damage = np.log(hours / self.scale_h + max(self.damage, 1e-300))
        survival: FloatArray = np.exp(-np.exp(np.interp(log_damage, *self._hazard_table())))
        return survival

    def _hours_for(self, hours_at_todays_rate: float) -> float:
        rise = self.growth_per_h * self.growth_h
        while_growing = self.growth_h * (1 + rise / 2)
        if hours_at_todays_rate >= while_growing:
            return self.growth_h + (hours_at_todays_rate - while_growing) / (1 + rise)
        root = math.sqrt(1 + 2 * self.growth_per_h * hours_at_todays_rate)
        return 2 * hours_at_todays_rate / (1 + root)

    def _hazard_table(self) -> tuple[FloatArray, FloatArray]:
        return _hazard_table(round(self.shape, 2), round((self.log_sd or 0.0) * 50) / 50)


class DeclineEvidence(NamedTuple):
    """What the indicator says about a class whose decline begins within `window` of its life.

    `chance` is that a decline has begun, `since_onset_h` ago. `chance_of_missing` is that one
    well under way would show nothing.
    """

    window: tuple[float, float]
    chance: float
    since_onset_h: float
    onset_sd_h: float
    chance_of_missing: float


class RemainingLife(NamedTuple):
    """A distribution function, at ascending hours from zero."""

    hours: FloatArray
    cumulative: FloatArray

    def percentiles(self) -> list[float]:
        """Remaining hours at PROBABILITIES."""
        hours: list[float] = np.interp(PROBABILITIES, self.cumulative, self.hours).tolist()
        return hours

    def chance_within(self, hours: float) -> float:
        return min(float(np.interp(hours, self.hours, self.cumulative)), 1.0)


def combine(
    forecasts: Sequence[Forecast], age_h: float, decline: DeclineEvidence | None
) -> RemainingLife:
    """One distribution. Without forecasts there must be a decline for certain.

    The laws share their data, so they are pooled as alternatives and never multiplied: agreement
    does not narrow the interval, and disagreement widens it. Survival so far weighs them.
    """
    hours = _hours_to_consider(forecasts, age_h, decline)
    if forecasts:
        survival = forecasts[0].survival(hours)
        for forecast in forecasts[1:]:
            survival += forecast.survival(hours)
        mass = np.maximum(survival[:-1] - survival[1:], 0.0) + 1e-300
    else:
        mass = np.diff(np.log(age_h + hours))
    if decline and age_h > 0:
        # A share of life may be one of time or of damage. They differ once the stress has changed.
        ages_h = [age_h, *(each.damage * each.scale_h for each in forecasts[:1] if each.damage)]
        mass = _with_decline(mass, (hours[:-1] + hours[1:]) / 2, np.array(ages_h)[:, None], decline)
    cumulative = np.zeros(len(hours))
    mass.cumsum(out=cumulative[1:])
    return RemainingLife(hours, cumulative / cumulative[-1])


def _hours_to_consider(
    forecasts: Sequence[Forecast], age_h: float, decline: DeclineEvidence | None
) -> FloatArray:
    lives_h = [each.scale_h * max(each.damage, 1.0) for each in forecasts]
    if decline and decline.chance:
        lives_h.append(age_h)
    spread = max((2 * (each.log_sd or 0) + 2 / each.shape for each in forecasts), default=0.0)
    low, high = math.log(min(lives_h)) - 5 - spread, math.log(max(lives_h)) + 3 + spread
    hours: FloatArray = np.exp(low + (high - low) * _GRID)
    hours[0] = 0.0
    return hours


def _with_decline(
    mass: FloatArray, hours: FloatArray, ages_h: FloatArray, decline: DeclineEvidence
) -> FloatArray:
    early, late = decline.window
    middle, half = (early + late) / 2, (late - early) / 2
    lives_h = ages_h + hours
    noticed_at = middle + _NOTICED_AT * (1 - middle)
    unnoticed = 1 - np.tanh((ages_h / lives_h - noticed_at) / (half + 0.02))
    missing = decline.chance_of_missing
    without: FloatArray = mass * (missing + (1 - missing) / (2 * len(ages_h)) * unnoticed.sum(0))
    if not decline.chance:
        return without

    onsets_h = np.maximum(ages_h - decline.since_onset_h, 1e-3 * ages_h)
    blur = np.hypot(decline.onset_sd_h / ages_h * middle, _ONSET_BLUR)
    outside = np.maximum(np.abs(onsets_h / lives_h - middle) - np.maximum(half - blur, 0), 0)
    # However long the laws say, a decline does not last many times its expected length.
    possible = hours <= np.maximum(onsets_h / early - ages_h, 0) + ages_h / 2
    possible[:, 0] = True
    within = mass * possible / lives_h / (1 + (outside / blur) ** 2 / 4) ** 2.5
    within = (within / within.sum(1, keepdims=True)).mean(0)
    mixed: FloatArray = (1 - decline.chance) * without / without.sum() + decline.chance * within
    return mixed


@lru_cache(maxsize=512)
def _hazard_table(shape: float, log_sd: float) -> tuple[FloatArray, FloatArray]:
    """ln(cumulative hazard) against ln(damage), for a Weibull whose scale is lognormal."""
    width = 1 / shape + log_sd
    log_damages = width * np.sinh(np.linspace(-1, 1, 301) * math.asinh(150 / width))
    errors = np.linspace(-4, 4, 41)
    weights = np.exp(-(errors**2) / 2)
    weights *= (1 - _CHANCE_OF_WRONG_LAW) / weights.sum()
    hazards = np.exp(np.minimum(shape * (log_damages[:, None] + log_sd * errors), 600))
    odds = np.exp(min(_WRONG_LAW_SHAPE, shape) * log_damages)
    failed = -np.expm1(-hazards) @ weights + _CHANCE_OF_WRONG_LAW * odds / (1 + odds)
    survived = np.exp(-hazards) @ weights + _CHANCE_OF_WRONG_LAW / (1 + odds)
    return log_damages, np.log(np.log1p(failed / survived))
