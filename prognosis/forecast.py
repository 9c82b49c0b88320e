"""What one life law says about an asset: failure at a Weibull-distributed Miner sum."""

import math
from bisect import bisect
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray

PROBABILITIES = (0.05, 0.5, 0.95)

# An uncertain law may also be plainly wrong for an asset. Its life is then log-logistic, so one
# that outlives its forecast is given more time in proportion to its age.
_CHANCE_OF_WRONG_LAW = 0.04
_WRONG_LAW_SHAPE = 1.5

_HAZARDS = [-math.log1p(-probability) for probability in PROBABILITIES]


class _Table(NamedTuple):
    """ln(cumulative hazard) against ln(damage): as arrays, and as lists for single values."""

    log_damages: FloatArray
    log_hazards: FloatArray
    damage_list: list[float]
    hazard_list: list[float]


class Forecast(NamedTuple):
    """`damage` is Miner's sum so far and `scale_h` the Weibull scale at today's stress.

    The ageing rate rises by the share `growth_per_h` of itself each hour, for `growth_h`.
    `log_sd` is the uncertainty of ln(scale); None takes the law as exact.
    """

    damage: float
    scale_h: float
    shape: float
    growth_per_h: float = 0.0
    growth_h: float = 0.0
    log_sd: float | None = None

    def percentiles(self) -> list[float]:
        """Remaining hours at PROBABILITIES, given survival so far."""
        damage, scale_h, shape, growth_per_h, _, log_sd = self
        log_damage = math.log(damage + 1e-300)
        if log_sd is None:
            hazard = math.exp(min(shape * log_damage, 600))
            added = [
                damage * math.expm1(math.log1p(more / hazard) / shape)
                if hazard > 1
                else (hazard + more) ** (1 / shape) - damage
                for more in _HAZARDS
            ]
        else:
            _, _, damages, hazards = self._table()
            hazard = math.exp(_between(log_damage, damages, hazards))
            added = [
                math.exp(_between(math.log(hazard + more), hazards, damages)) - damage
                for more in _HAZARDS
            ]
        hours = [each * scale_h if each > 0 else 0.0 for each in added]
        return [self._hours_while_growing(each) for each in hours] if growth_per_h else hours

    def survival(self, hours: FloatArray) -> FloatArray:
        """The chance, as seen when new, of surviving until `hours` from now. It takes the law as
        uncertain."""
        if self.growth_per_h:
            growing = np.minimum(hours, self.growth_h)
            hours = hours + self.growth_per_h * growing * (hours - growing / 2)
        log_damage, table = np.log(hours / self.scale_h + (self.damage + 1e-300)), self._table()
        survival: FloatArray = np.exp(
            -np.exp(np.interp(log_damage, table.log_damages, table.log_hazards))
        )
        return survival

    def _hours_while_growing(self, hours_at_todays_rate: float) -> float:
        rise = self.growth_per_h * self.growth_h
        while_growing = self.growth_h * (1 + rise / 2)
        if hours_at_todays_rate >= while_growing:
            return self.growth_h + (hours_at_todays_rate - while_growing) / (1 + rise)
        root = math.sqrt(1 + 2 * self.growth_per_h * hours_at_todays_rate)
        return 2 * hours_at_todays_rate / (1 + root)

    def _table(self) -> _Table:
        return _hazard_table(round(self.shape * 100), round((self.log_sd or 0.0) * 100))


def _between(x: float, xs: list[float], ys: list[float]) -> float:
    """`np.interp` for one value, without the cost of arrays."""
    after = bisect(xs, x)
    if after in (0, len(xs)):
        return ys[-1] if after else ys[0]
    return ys[after] + (ys[after - 1] - ys[after]) * (xs[after] - x) / (xs[after] - xs[after - 1])


@lru_cache(maxsize=256)
def _hazard_table(shape_hundredths: int, log_sd_hundredths: int) -> _Table:
    """For a Weibull whose scale is lognormal."""
    shape, log_sd = max(shape_hundredths, 1) / 100, log_sd_hundredths / 100
    width = 1 / shape + log_sd
    log_damages = width * np.sinh(np.linspace(-1, 1, 301) * math.asinh(150 / width))
    errors = np.linspace(-4, 4, 41)
    weights = np.exp(-(errors**2) / 2)
    weights *= (1 - _CHANCE_OF_WRONG_LAW) / weights.sum()
    hazards = np.exp(np.minimum(shape * (log_damages[:, None] + log_sd * errors), 600))
    odds = np.exp(min(_WRONG_LAW_SHAPE, shape) * log_damages)
    failed = -np.expm1(-hazards) @ weights + _CHANCE_OF_WRONG_LAW * odds / (1 + odds)
    survived = np.exp(-hazards) @ weights + _CHANCE_OF_WRONG_LAW / (1 + odds)
    log_hazards = np.log(np.log1p(failed / survived))
    return _Table(log_damages, log_hazards, log_damages.tolist(), log_hazards.tolist())
