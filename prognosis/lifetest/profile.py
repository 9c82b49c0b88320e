"""Profile likelihood: the best that a model can do while one quantity is held."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.distributions import Distribution
from prognosis.lifetest.likelihood import maximise
from prognosis.lifetest.search import descend, linear_part, project, scattered_starts
from prognosis.lifetest.space import Space
from prognosis.lifetest.specimens import Specimens

Curve = Callable[[float], float]
"""The highest log-likelihood at each value of the quantity."""

_STARTS_PER_AXIS = 10
_DEEPEST_FALL = 1e3


@dataclass(frozen=True)
class Profile:
    """The curves about the maximum at `point`."""

    space: Space
    specimens: Specimens
    distribution: Distribution
    given_sigma: float | None
    point: FloatArray

    def of_axis(self, index: int) -> Curve:
        axis = self.space.axes[index]
        fit_line = partial(maximise, self.distribution, sigma=self.given_sigma)

        def score(held: float, curved: FloatArray) -> float:
            space = self.space.holding(axis.name, float(axis.value(held)))
            return project(space, self.specimens, fit_line, curved).score

        return self._curve(score, self.space.curved & (np.arange(self.point.size) != index))

    def of_log_spread(self) -> Curve:
        def score(held: float, curved: FloatArray) -> float:
            sigma = math.exp(held * self.distribution.spread_power)
            fit_line = partial(maximise, self.distribution, sigma=sigma)
            return project(self.space, self.specimens, fit_line, curved).score

        return self._curve(score, self.space.curved)

    def of_log_percentile(self, z: float, conditions: Mapping[str, float]) -> Curve | None:
        """The percentile takes the place of the first linear parameter, if one is free."""
        if self.space.curved.all():
            return None

        def score(held: float, curved: FloatArray) -> float:
            specimens, design, offset = linear_part(self.space, self.specimens, curved)
            (row,), (log_life,) = self.space.linear_form(curved, conditions)
            if not np.isfinite(log_life):
                return -math.inf
            ratio = design[:, 0] / row[0]
            others = design[:, 1:] - np.outer(ratio, row[1:])
            offset = offset + ratio * (held - log_life)
            return maximise(
                self.distribution, specimens, others, offset, self.given_sigma, shift=ratio * z
            ).score

        return self._curve(score, self.space.curved)

    def _curve(self, score: Callable[[float, FloatArray], float], free: BoolArray) -> Curve:
        """Each search may start from where any before it ended, and so follows a ridge."""
        reach = np.array([axis.reach for axis in self.space.axes])[free]
        best = self.point[free]
        sides = np.eye(reach.size, dtype=bool)
        outskirts = [np.where(side, sign * reach / 2, best) for side in sides for sign in (-1, 1)]
        starts = [best, *outskirts, *scattered_starts(reach, _STARTS_PER_AXIS)]

        def curve(held: float) -> float:
            def cost(curved: FloatArray) -> float:
                with suppress(ModelError):
                    return min(-score(held, curved), 1e300)
                return 1e300

            if reach.size:
                starts.append(descend(cost, min(starts, key=cost), reach, tolerance=1e-4)[0])
            return -cost(starts[-1])

        return curve


def crossing(curve: Curve, top: float, z: float, start: float, step: float, limit: float) -> float:
    """Where the curve has fallen by z²/2 between `start` and `limit`; infinite if nowhere."""
    from scipy.optimize import brentq

    @cache
    def excess(held: float) -> float:
        fall = 0.0 if held == start else top - curve(held)
        return math.sqrt(2 * min(max(fall, 0), _DEEPEST_FALL)) - z

    inside, step = start, math.copysign(step, limit - start)
    while inside != limit:
        trial = inside + step if abs(step) < abs(limit - inside) else limit
        if excess(trial) > 0:
            return float(brentq(excess, inside, trial, xtol=1e-4 * abs(step)))
        inside, step = trial, 1.5 * step
    return math.copysign(math.inf, step)
