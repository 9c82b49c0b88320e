"""The rate of ageing to expect: steady through an asset's duty, and quick after a real step."""

import numpy as np

from prognosis.arrays import FloatArray, IntArray
from prognosis.trend.windows import changed, held, previous, window_max

# The mean is over this share of the watch, in whole days or weeks once it holds them.
_MEAN_SHARE, _CYCLES_H = 1 / 3, (24.0, 168.0)
# It starts again where the mean over one of these shares, and over at least two rows, lies this
# factor beyond all like means of the half of the watch before.
_STEP_SHARES, _STEP = (0.02, 0.1), 1.25
# A rise is one that each of two successive parts of the mean's span shows, by this much in ln.
_RISE = 0.14


def rate_ahead(
    dose: FloatArray, rate: FloatArray, at_h: FloatArray, epoch: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The rate, and the share of itself by which it has changed each hour if that is steady.

    `dose` is the integral of `rate` over `at_h`. The mean never reaches into an earlier epoch.
    """

    def mean(from_h: FloatArray, to_h: FloatArray) -> FloatArray:
        gained = np.interp(to_h, at_h, dose) - np.interp(from_h, at_h, dose)
        return np.where(to_h > from_h, gained / np.maximum(to_h - from_h, 1e-300), rate)

    rows = np.arange(len(at_h))
    since_h = held(at_h, changed(epoch))
    for share in _STEP_SHARES:
        from_h = np.minimum((1 - share) * at_h, at_h[np.maximum(rows - 2, 0)])
        recent = mean(from_h, at_h)
        end = at_h.searchsorted(2 * from_h - at_h, "right") - 1
        start = np.minimum(at_h.searchsorted(at_h / 2), np.maximum(end - 8, 0))
        highest, lowest = window_max(recent, start, end), -window_max(-recent, start, end)
        agreed = np.array([recent, rate, previous(rate, rate[0])])
        stepped = (agreed.min(axis=0) > _STEP * highest) | (_STEP * agreed.max(axis=0) < lowest)
        since_h = np.maximum(since_h, np.maximum.accumulate(from_h * stepped))
    span_h = np.minimum(_MEAN_SHARE * at_h, at_h - since_h)
    for cycle_h in _CYCLES_H:
        cycles = np.minimum(np.ceil(span_h / cycle_h), np.floor((at_h - since_h) / cycle_h))
        span_h = np.where(cycles > 0, cycles * cycle_h, span_h)
    part_h = _MEAN_SHARE * at_h / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = np.log([mean(at_h - (n + 1) * part_h, at_h - n * part_h) for n in (2, 1, 0)])
        first, second = np.diff(parts, axis=0)
        least = np.minimum(np.abs(first), np.abs(second))
        steady = (first * second > 0) & (least > _RISE) & np.isfinite(least) & (rows >= 12)
        # After a step, the last part is level.
        last = np.log(mean(at_h - part_h / 2, at_h)) - parts[-1]
        steady &= np.sign(first) * last > _RISE / 8
        trend_per_h = np.where(steady, np.sign(first) * least / part_h, 0.0)
    # The mean of a rising rate is half of its span behind.
    ahead = mean(at_h - span_h, at_h) * np.exp(np.maximum(trend_per_h, 0) * span_h / 2)
    return np.maximum(ahead, 0.0), trend_per_h
