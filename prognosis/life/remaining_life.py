"""One distribution of remaining life, from life laws and the decline of negative discharges.

Every input is a column with a row for each time. The constants are tuned on `benchmarks.accuracy`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prognosis.arrays import BoolArray, FloatArray
from prognosis.life.forecast import PROBABILITIES, Forecast

# A decline is typically noticed when it has run this share of its course.
_NOTICED_AT = 0.6
_ONSET_BLUR = 0.02
# The chance of a decline is stated for an asset that its laws give this chance of one. A younger
# or an older asset has its odds changed, within these factors.
_USUAL_CHANCE = 0.1
_ODDS_FACTORS = (0.02, 4.0)
# A share of life is one of time or, with these odds, of damage. They part if the stress changed.
_ODDS_OF_DAMAGE = 0.1
_CELLS = 128


class DeclineEvidence(NamedTuple):
    """What the indicator says about a class whose decline begins within `window` of its life.

    `chance` is that a decline has begun, `since_onset_h` ago. `chance_of_missing` is that one
    well under way would show nothing.
    """

    window: tuple[float, float]
    chance: FloatArray
    since_onset_h: FloatArray
    onset_sd_h: FloatArray
    chance_of_missing: FloatArray


def combine(
    forecasts: Sequence[tuple[Forecast, BoolArray]],
    age_h: FloatArray,
    decline: DeclineEvidence | None,
    horizon_h: float,
) -> tuple[FloatArray, FloatArray]:
    """The remaining hours at PROBABILITIES, and the chance of failing within the horizon.

    Each forecast comes with the times at which it is used. Where none is, the decline must be
    certain. The laws share their data, so they are pooled as alternatives and never multiplied:
    agreement does not narrow the interval, and disagreement widens it. Survival weighs them.
    """
    age_h = np.maximum(age_h, 1e-9)
    hours = _grid(forecasts, age_h, decline)
    mass, any_law, worn_h = np.zeros((len(age_h), _CELLS)), np.zeros(age_h.shape, bool), age_h
    for forecast, used in forecasts:
        mass -= used * np.diff(forecast.survival(hours))
        worn_h = np.where(used & ~any_law, forecast.damage * forecast.scale_h + 1e-9, worn_h)
        any_law |= used
    mass = np.maximum(np.where(any_law, mass, np.diff(np.log(age_h + hours))), 1e-300)
    if decline:
        mass = _with_decline(mass, (hours[:, 1:] + hours[:, :-1]) / 2, age_h, worn_h, decline)
    below = np.hstack([np.zeros(age_h.shape), mass.cumsum(axis=1)])
    below /= below[:, -1:]
    percentiles = np.hstack([_interpolated(each, below, hours) for each in PROBABILITIES])
    return percentiles, _interpolated(horizon_h, hours, below)[:, 0]


def _grid(
    forecasts: Sequence[tuple[Forecast, BoolArray]],
    age_h: FloatArray,
    decline: DeclineEvidence | None,
) -> FloatArray:
    """The edges of cells of remaining life, in equal ratios over all that is likely."""
    declines = decline.chance > 0 if decline else np.zeros(age_h.shape, bool)
    low, high = (np.where(declines, np.log(age_h) + reach, np.nan) for reach in (-6.0, 1.0))
    for each, used in forecasts:
        log_life = np.where(used, np.log(each.scale_h * np.maximum(each.damage, 1.0)), np.nan)
        spread = 2 / each.shape + (0 if each.log_sd is None else 2 * each.log_sd)
        low, high = np.fmin(low, log_life - 4.5 - spread), np.fmax(high, log_life + 2.5 + spread)
    if decline:
        high = np.where(decline.chance == 1, np.log(age_h) + 1.0, high)
    hours: FloatArray = np.exp(low + (high - low) * np.linspace(0, 1, _CELLS + 1))
    hours[:, 0] = 0.0
    return hours


def _interpolated(x: float, xs: FloatArray, ys: FloatArray) -> FloatArray:
    """`np.interp` for each row."""
    after = np.clip((xs < x).sum(axis=1, keepdims=True), 1, _CELLS)
    x0, x1, y0, y1 = (np.take_along_axis(a, after - back, 1) for a in (xs, ys) for back in (1, 0))
    return np.asarray(y0 + (y1 - y0) * np.clip((x - x0) / (x1 - x0 + 1e-300), 0, 1))


def _with_decline(
    mass: FloatArray,
    hours: FloatArray,
    age_h: FloatArray,
    worn_h: FloatArray,
    decline: DeclineEvidence,
) -> FloatArray:
    """Weigh each remaining life by how well it explains what the indicator has seen.

    `worn_h` is the age that today's stress would have needed for the damage.
    """
    early, late = decline.window
    middle, chance = (early + late) / 2, decline.chance
    noticed_at, width = middle + _NOTICED_AT * (1 - middle), (late - early) / 2 + _ONSET_BLUR
    without, within = np.zeros(mass.shape), np.zeros(mass.shape)
    for odds, lived_h in ((1.0, age_h), (_ODDS_OF_DAMAGE, worn_h)):
        noticed = (1 + np.tanh((lived_h / (lived_h + hours) - noticed_at) / width)) / 2
        without += odds * mass * (1 - (1 - decline.chance_of_missing) * noticed)
        if chance.any():
            within += odds * _within(mass, hours, lived_h, decline)
    begun = (mass * (hours < age_h * (1 / middle - 1))).sum(axis=1, keepdims=True)
    factor = np.clip(begun / mass.sum(axis=1, keepdims=True) / _USUAL_CHANCE, *_ODDS_FACTORS)
    return np.asarray((1 - chance) * _normalised(without) + chance * factor * _normalised(within))


def _within(
    mass: FloatArray, hours: FloatArray, age_h: FloatArray, decline: DeclineEvidence
) -> FloatArray:
    """The chance of each of `hours`, given that the decline has begun."""
    early, late = decline.window
    middle, half = (early + late) / 2, (late - early) / 2
    onset_h, lives_h = np.maximum(age_h - decline.since_onset_h, 1e-3 * age_h), age_h + hours
    blur = np.hypot(decline.onset_sd_h / age_h * middle, _ONSET_BLUR)
    outside = np.maximum(np.abs(onset_h / lives_h - middle) - np.maximum(half - blur, 0), 0)
    # However long the laws say, a decline does not last many times its expected length.
    possible = hours < np.maximum(onset_h / early - age_h, 0) + age_h / 2
    return _normalised(possible * mass / lives_h / (1 + (outside / (2 * blur)) ** 2) ** 2.5)


def _normalised(mass: FloatArray) -> FloatArray:
    return np.asarray(mass / np.maximum(mass.sum(axis=1, keepdims=True), 1e-305))
