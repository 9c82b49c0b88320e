"""Miner's sum over blocks of measurements, under a law that may be chosen later."""

import numpy as np

from prognosis.arrays import FloatArray, IntArray
from prognosis.trend.windows import held, previous, window_max

# A rate is believed up to 8 times the second highest so far. Each further factor of 100 takes one
# more occasion, so a step or a daily peak counts in full and a fault of the sensor does not.
_BELIEVED = 8.0 * 100.0 ** np.arange(4)
# Measurements within an hour, or a fiftieth of a short watch, are one occasion.
_OCCASION_H, _OCCASION_SHARE = 0.99, 0.02
_RECURS_WITHIN_H = 4383.0


def two_points(
    log_stress: FloatArray, weights: FloatArray, starts: IntArray, exponent: float
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """For each block: a low and a high ln stress with their weights, to stand for all of them.

    This is Gauss quadrature. It gives the block's dose exactly under an inverse power law with
    this exponent, or if the stress took only two values, and to the third order otherwise.
    """
    weights = np.where(np.isfinite(log_stress), weights, 0.0)
    counts = np.diff(starts, append=len(weights))
    top = np.maximum.reduceat(np.where(weights > 0, log_stress, -1e3), starts)
    below = np.where(weights > 0, log_stress - top.repeat(counts), 0.0)
    weights = weights * np.exp(exponent * below)
    dose = np.add.reduceat(weights, starts)
    weights = weights / np.where(dose > 0, dose, 1.0).repeat(counts)
    mean = np.add.reduceat(weights * below, starts)
    off = below - mean.repeat(counts)
    variance, third = (np.add.reduceat(weights * off**order, starts) for order in (2, 3))
    varies = variance > 1e-18
    middle = np.where(varies, third / (2 * variance + 1e-300), 0.0)
    half = np.sqrt(middle**2 + variance) * varies
    low, high = mean + middle - half, mean + middle + half
    share = np.where(varies, (half - middle) / (2 * half + 1e-300), 1.0)
    low_weight = dose * (1 - share) * np.exp(-exponent * low)
    return top + low, top + high, low_weight, dose * share * np.exp(-exponent * high)


def ceiling(rates: FloatArray, at_h: FloatArray) -> FloatArray:
    """The highest rate that has recurred enough to be believed, as known at each block."""
    earlier = at_h.searchsorted(at_h - np.minimum(_OCCASION_H, _OCCASION_SHARE * at_h)) - 1
    earlier, is_first = np.maximum(earlier, 0), earlier < 0
    since = np.minimum(at_h.searchsorted(at_h - _RECURS_WITHIN_H), earlier)
    recurred, limit = rates, np.full(len(rates), np.inf)
    for factor in _BELIEVED:
        before = np.where(is_first, -np.inf, window_max(recurred, since, earlier))
        recurred = np.minimum(rates, before)
        highest = np.maximum.accumulate(recurred)
        limit = np.minimum(limit, np.where(highest < 0, np.inf, factor * highest))
    return limit


def accumulated(
    own: FloatArray, last: FloatArray, hours: FloatArray, lead_h: FloatArray, believed_at: IntArray
) -> FloatArray:
    """The integral of a rate up to each block, by the trapezoidal rule.

    `own` is the mean rate of a block's measurements, and `last` that of its last one, which also
    covers half of the next block's `lead_h`. A block counts from the block `believed_at`, and the
    last one that was believed stands in for it until then.
    """
    rows = np.arange(len(own))
    stand_in = held(own, believed_at <= rows, own[:2].min())
    doubted = believed_at > rows
    own_h, next_h = hours - lead_h / 2, np.append(lead_h[1:], 0.0) / 2
    gains = np.where(doubted, stand_in, own) * own_h
    gains += previous(np.where(doubted, stand_in, last) * next_h, 0.0)
    for rate, span_h, soonest in ((own, own_h, rows), (last, next_h, rows + 1)):
        at = np.maximum(believed_at, soonest)[doubted]
        gains += np.bincount(at, ((rate - stand_in) * span_h)[doubted], len(own) + 1)[:-1]
    return gains.cumsum()
