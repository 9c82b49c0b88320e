"""The scatter of life. ln t = ln(scale) + σ·z, where z follows one of these standard laws."""

from statistics import NormalDist
from typing import Literal

import numpy as np

from prognosis.arrays import FloatArray

DistributionName = Literal["weibull", "lognormal"]


class Weibull:
    """The smallest-extreme-value law; the Weibull shape is 1/σ."""

    name: DistributionName = "weibull"
    spread = "shape"
    spread_power = -1

    def log_density(self, z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """ln f(z), and its first and second derivatives."""
        hazard = np.exp(np.minimum(z, 300))
        return z - hazard, 1 - hazard, -hazard

    def log_between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """ln of the probability of an interval, accurate far into either tail."""
        within = -np.exp(high) * np.expm1(low - high)
        log_probability: FloatArray = np.log(-np.expm1(-within)) - np.exp(low)
        return log_probability

    def quantile(self, probability: FloatArray) -> FloatArray:
        """The z below which this share fails."""
        return np.log(-np.log1p(-probability))

    def at_log_survival(self, log_share: FloatArray) -> FloatArray:
        """The z that the share exp(`log_share`) outlasts, accurate far into the upper tail."""
        return np.log(-log_share)


class Lognormal:
    """The normal law; the scale is the median."""

    name: DistributionName = "lognormal"
    spread = "sigma"
    spread_power = 1

    def log_density(self, z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return -(z * z + np.log(2 * np.pi)) / 2, -z, -np.ones_like(z)

    def log_between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        from scipy.special import log_ndtr

        mirrored = low > -high
        near = log_ndtr(np.where(mirrored, -low, high))
        far = log_ndtr(np.where(mirrored, -high, low))
        log_probability: FloatArray = near + np.log(-np.expm1(far - near))
        return log_probability

    def quantile(self, probability: FloatArray) -> FloatArray:
        return np.asarray(np.vectorize(NormalDist().inv_cdf, otypes=[float])(probability))

    def at_log_survival(self, log_share: FloatArray) -> FloatArray:
        from scipy.special import ndtri_exp

        return np.asarray(-ndtri_exp(log_share))


Distribution = Weibull | Lognormal
"""`spread` names the parameter that users know, which is σ to the power `spread_power`."""

DISTRIBUTIONS: dict[str, Distribution] = {"weibull": Weibull(), "lognormal": Lognormal()}


def log_survival(distribution: Distribution, z: FloatArray) -> FloatArray:
    """ln of the share that outlasts z, which is minus the cumulative hazard."""
    with np.errstate(all="ignore"):
        return distribution.log_between(z, np.full_like(z, np.inf))


def failed_share(distribution: Distribution, z: FloatArray) -> FloatArray:
    """The distribution function."""
    with np.errstate(all="ignore"):
        return np.exp(distribution.log_between(np.full_like(z, -np.inf), z))
