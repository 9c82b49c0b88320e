"""What one life law says about an asset at many times: failure at a Weibull-distributed damage."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray

PROBABILITIES = np.array([0.05, 0.5, 0.95])

# An uncertain law may also be plainly wrong for an asset. Its life is then log-logistic, so one
# that outlives its forecast is given more time in proportion to its age.
_CHANCE_OF_WRONG_LAW = 0.04
_WRONG_LAW_SHAPE = 1.5
_HAZARDS = -np.log1p(-PROBABILITIES)


class Forecast(NamedTuple):
    """Each field is a column with a row for each time.

    `damage` is Miner's sum so far and `scale_h` the Weibull scale at today's stress. The ageing
    rate rises by the share `growth_per_h` of itself each hour, for `growth_h`. `log_sd` is the
    uncertainty of ln(scale), and None takes the law as exact.
    """

    damage: FloatArray
    scale_h: FloatArray
    shape: FloatArray
    growth_per_h: FloatArray
    growth_h: FloatArray
    log_sd: FloatArray | None = None

    def percentiles(self) -> FloatArray:
        """Remaining hours at PROBABILITIES, given survival so far."""
        log_damage = np.log(self.damage + 1e-300)
        if self.log_sd is None:
            log_hazard = self.shape * log_damage
            step = np.logaddexp(0, np.log(_HAZARDS) - log_hazard) / self.shape
        else:
            log_hazard = self._looked_up(log_damage, inverse=False)
            more = np.logaddexp(log_hazard, np.log(_HAZARDS))
            step = np.maximum(self._looked_up(more, inverse=True) - log_damage, 0)
        steady_h = self.scale_h * np.exp(log_damage + step) * -np.expm1(-step)
        rise = self.growth_per_h * self.growth_h
        growing_h = self.growth_h * (1 + rise / 2)
        found: FloatArray = np.where(
            steady_h >= growing_h,
            self.growth_h + (steady_h - growing_h) / (1 + rise),
            2 * steady_h / (1 + np.sqrt(1 + 2 * self.growth_per_h * steady_h)),
        )
        return found

    def survival(self, hours: FloatArray) -> FloatArray:
        """The chance, as seen when new, of surviving until `hours` from now."""
        growing = np.minimum(hours, self.growth_h)
        steady_h = hours + self.growth_per_h * growing * (hours - growing / 2)
        log_damage = np.log(steady_h / self.scale_h + (self.damage + 1e-300))
        return np.exp(-np.exp(self._looked_up(log_damage, inverse=False)))

    def _looked_up(self, values: FloatArray, *, inverse: bool) -> FloatArray:
        """ln(cumulative hazard) from ln(damage), or the other way."""
        log_sd = 0.0 if self.log_sd is None else self.log_sd
        keys = (np.round(self.shape * 100) + 1j * np.round(log_sd * 100)).ravel()
        found = np.empty(values.shape)
        for key in np.unique(keys):
            table = _hazard_table(max(key.real, 1) / 100, key.imag / 100)
            given, wanted = reversed(table) if inverse else table
            found[keys == key] = np.interp(values[keys == key], given, wanted)
        return found


@lru_cache(maxsize=1024)
def _hazard_table(shape: float, log_sd: float) -> tuple[FloatArray, FloatArray]:
    """For a Weibull whose scale is lognormal."""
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
