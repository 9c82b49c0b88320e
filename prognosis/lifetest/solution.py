"""A fitted model as numbers, with bounds on anything that follows from it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.distributions import DISTRIBUTIONS, Distribution, DistributionName
from prognosis.lifetest.likelihood import log_likelihood
from prognosis.lifetest.model import Values
from prognosis.lifetest.profile import Curve, Profile, crossing
from prognosis.lifetest.space import Space
from prognosis.lifetest.specimens import Specimens

Method = Literal["likelihood", "rank", "kalman"]

_FURTHEST = 25.0


@dataclass(frozen=True)
class Choices:
    """How to fit; see `fit`. `second` is given to those models that need the unit of time."""

    distribution: DistributionName = "weibull"
    method: Method = "likelihood"
    given: Mapping[str, float] = field(default_factory=dict)
    confidence: float = 0.95
    profile: bool = False
    second: float | None = None

    def __post_init__(self) -> None:
        if self.distribution not in DISTRIBUTIONS:
            raise ModelError(f"the distribution must be {' or '.join(DISTRIBUTIONS)}")
        if self.method not in get_args(Method):
            raise ModelError(f"the method must be one of {', '.join(get_args(Method))}")
        if not 0 < self.confidence < 1:
            raise ModelError("the confidence must lie between 0 and 1, such as 0.95")
        if self.profile and self.method != "likelihood":
            raise ModelError("profile bounds need the likelihood method")

    @property
    def sigma(self) -> float | None:
        """σ of log life, if the scatter is among the given values."""
        law = DISTRIBUTIONS[self.distribution]
        if (spread := self.given.get(law.spread)) is None:
            return None
        if not 0 < spread < math.inf:
            raise ModelError(f"{law.spread} must be above 0, not {spread:g}")
        return spread**law.spread_power


@dataclass(frozen=True)
class Estimate:
    """A value with its confidence bounds. `note` says why one is None, or why to doubt it."""

    value: float | None
    low: float | None = None
    high: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class Solution:
    """`state` is the point of the space followed by ln σ. Some methods give no `covariance`."""

    space: Space
    specimens: Specimens
    choices: Choices
    state: FloatArray
    covariance: FloatArray | None
    resting: tuple[str, ...]

    @property
    def distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.choices.distribution]

    @property
    def sigma(self) -> float:
        return math.exp(self.state[-1])

    @property
    def free_parameters(self) -> int:
        return len(self.space.axes) + len(self.resting) + (self.choices.sigma is None)

    @cached_property
    def linearised(self) -> tuple[Specimens, FloatArray, FloatArray]:
        """The specimens that age, with their design and log life in the tangent model."""
        return self.specimens.ageing(*self.space.tangent(self.state[:-1], self.specimens.stresses))

    @cached_property
    def log_likelihood(self) -> float:
        specimens, _, log_scale = self.linearised
        return log_likelihood(self.distribution, specimens, log_scale, self.sigma)

    def log_life(self, stresses: Mapping[str, Values]) -> FloatArray:
        """ln of the fitted scale."""
        return self.space.log_life(self.state[:-1], stresses)

    def parameter(self, index: int) -> Estimate:
        """The parameter of an axis."""
        axis = self.space.axes[index]
        slopes = np.eye(self.state.size)[index]
        curve = self._profile.of_axis(index) if self.choices.profile else None
        reach = axis.reach if axis.curved else math.inf
        return self.estimate(self.state[index], slopes, axis.value, curve, reach)

    def spread(self) -> Estimate:
        """The Weibull shape, or the lognormal σ."""
        power = self.distribution.spread_power
        slopes = np.eye(self.state.size)[-1]
        curve = self._profile.of_log_spread() if self.choices.profile else None
        return self.estimate(power * self.state[-1], slopes, np.exp, curve)

    def z_at(self, percent: float) -> float:
        """The standard variate below which this percentage fails."""
        return float(self.distribution.quantile(np.asarray(percent / 100)))

    def log_percentile(self, z: float, conditions: Mapping[str, float]) -> tuple[float, FloatArray]:
        """ln of the time at the standard variate z, and its derivatives by the state."""
        (row,), (log_scale,) = self.space.tangent(self.state[:-1], conditions)
        return log_scale + z * self.sigma, np.append(row, z * self.sigma)

    def percentile(self, percent: float, conditions: Mapping[str, float]) -> Estimate:
        """The time by which this percentage fails."""
        z = self.z_at(percent)
        curve = self._profile.of_log_percentile(z, conditions) if self.choices.profile else None
        return self.estimate(*self.log_percentile(z, conditions), np.exp, curve)

    def least_percentile(self, percent: float, conditions: Mapping[str, float]) -> float | None:
        """The profile's lower bound where the fit has no ageing; None if it finds none."""
        z = self.z_at(percent)
        curve = self._profile.of_log_percentile(z, conditions)
        if curve is None:
            return None
        longest, top = float(self.specimens.log_time.max()), self.log_likelihood
        for inside in longest + np.arange(16) ** 1.7:
            if top - curve(inside) < self.deviations**2 / 2:
                return math.exp(crossing(curve, top, self.deviations, inside, 1, longest - 50))
        return None

    def standard_error(self, slopes: FloatArray) -> float | None:
        """Of a quantity with these derivatives by the state."""
        if self.covariance is None:
            return None
        return math.sqrt(abs(float(slopes @ self.covariance @ slopes)))

    def estimate(
        self,
        value: float,
        slopes: FloatArray,
        present: Callable[[float], Values] = float,
        curve: Curve | None = None,
        reach: float = math.inf,
    ) -> Estimate:
        """Bound a quantity on a scale without limits, and `present` it on its own, rising, scale.

        The bounds come from its profile `curve`, within ±`reach`, or else from its `slopes`.
        """
        with np.errstate(all="ignore"):
            if (error := self.standard_error(slopes)) is None:
                return Estimate(float(present(value)), note="rank regression gives no bounds")
            z = self.deviations
            ends = [value - z * error, value + z * error]
            if curve and error:
                far = max(_FURTHEST, 8 * error)
                limits = np.clip([value - far, value + far], -reach, reach)
                step = min(error, 1)
                ends = [crossing(curve, self.log_likelihood, z, value, step, x) for x in limits]
            value, low, high = (float(present(each)) for each in (value, *ends))
        note = None if math.isfinite(high - low) else "the data leave a bound open"
        finite = [end if math.isfinite(end) else None for end in (low, high)]
        return Estimate(value, finite[0], finite[1], note)

    @property
    def deviations(self) -> float:
        """How many standard errors the bounds lie from an estimate."""
        return NormalDist().inv_cdf((1 + self.choices.confidence) / 2)

    @property
    def _profile(self) -> Profile:
        point = self.state[:-1]
        return Profile(self.space, self.specimens, self.distribution, self.choices.sigma, point)
