"""The level that is usual for a series of logarithms, as it was known at each row."""

import math
from typing import NamedTuple

import numpy as np

from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.windows import every_step, held, window_max

# Discharges that come and go run at the level that they reach for the first share of the time,
# until it falls to the second in the later half of the watch. So far below that level they pause.
_RUNNING_SHARES, PAUSE_DEPTH = (0.15, 0.08), math.log(8)
# The first level is that of this share of the watch.
_FIRST_SHARE = 1 / 8
# The baseline leaves out this last share of the watch, so that a rise does not drag it along.
_LEFT_OUT_SHARE = 1 / 3
# Resolutions, which bound the work: of the level in ln, and of the time as a share of the watch.
_BIN, _RENEWAL = 0.04, 0.03
_MONTH_H = 720.0
SEASONS_H = 450 * 24.0
"""By now every season has been seen."""
# A level has fallen for good if the later half of the watch lies this far, in ln, below the first
# level or the half before. What lasted for fewer hours was a spell, which may well return.
_FALLEN, _LONGEST_SPELL_H = math.log(2.7), 2 * _MONTH_H


class Baseline(NamedTuple):
    """Medians of the level outside pauses: `recent` of about one horizon ago, and the `first`.

    `fell_from` is the row since which the level has fallen for good, as after a repair, or 0.
    """

    recent: FloatArray
    first: FloatArray
    paused: BoolArray
    fell_from: IntArray


def find_baseline(
    level: FloatArray, hours: FloatArray, at_h: FloatArray, horizon_h: float
) -> Baseline:
    """`level` has only numbers, each of which stands for its `hours` and ends at `at_h`."""
    renewed = every_step(at_h, _RENEWAL)
    (renewals,) = renewed.nonzero()
    latest = renewed.cumsum() - 1
    bins, bin_of = np.unique(np.floor(level / _BIN), return_inverse=True)
    cell = (latest + 1 + ~renewed) * len(bins) + bin_of
    shape = len(renewals) + 2, len(bins)
    # Row k of each holds all up to renewal k − 1, by bin.
    time_h, moment = (
        np.bincount(cell, each, math.prod(shape)).reshape(shape).cumsum(axis=0)
        for each in (hours, hours * level)
    )
    now_h = at_h[renewals]

    def until(hour: FloatArray) -> IntArray:
        return np.maximum(now_h.searchsorted(hour, "right"), 1)

    half = now_h.searchsorted(now_h - np.clip(now_h / 2, _MONTH_H, SEASONS_H))
    rises = _quantile(time_h[1:-1], moment[1:-1], 1 - _RUNNING_SHARES[0])
    late_h, late_moment = (each[1:-1] - each[half] for each in (time_h, moment))
    stays = _quantile(late_h, late_moment, 1 - _RUNNING_SHARES[1])
    end_h = now_h - np.minimum(_LEFT_OUT_SHARE * now_h, horizon_h / 2)
    # Nor may a rise drag this level along, so it counts once it has held for the time left out.
    running = np.minimum(np.minimum(np.maximum.accumulate(rises), stays), _habit(level)[renewals])
    running = -window_max(-running, until(end_h) - 1)[latest]
    paused = level < running - PAUSE_DEPTH
    # Once a pause has been seen, its scatter is kept out of the baseline too.
    lowest = np.minimum(running, held(running, paused, -np.inf))[renewals] - PAUSE_DEPTH * 2 / 3
    counted = bins * _BIN >= lowest[:, None]

    def median(start: IntArray | int, end: IntArray) -> FloatArray:
        own_h, own_moment = ((each[end] - each[start]) * counted for each in (time_h, moment))
        return _quantile(own_h, own_moment, 0.5)

    whole = median(0, until(now_h))
    recent = median(now_h.searchsorted(end_h - horizon_h), until(end_h))
    # One odd measurement must not be the first level, unless they are as rare as surveys.
    early = until(np.maximum(_FIRST_SHARE * now_h, np.minimum(now_h, min(now_h[:3][-1], _MONTH_H))))
    first = median(0, early)
    recent, first = (np.where(np.isnan(each), whole, each) for each in (recent, first))
    was, before = np.full(len(now_h), -np.inf), now_h.searchsorted(2 * now_h[half] - now_h)
    for start, end in ((0 * half, early), (before, half)):
        own_h, own_moment = (each[end] - each[start] for each in (time_h, moment))
        lasted = (own_h.sum(axis=1) >= _LONGEST_SPELL_H) & (end - start > 2)
        was = np.where(lasted, np.maximum(was, _quantile(own_h, own_moment, 0.5)), was)
    fallen = (_quantile(late_h, late_moment, 0.5) < was - _FALLEN) & (stays < was - _FALLEN / 2)
    return Baseline(recent[latest], first[latest], paused, (renewals[half] * fallen)[latest])


def _habit(level: FloatArray) -> FloatArray:
    """The highest level so far but for one spell that rose out of a pause."""
    peak = np.maximum.accumulate(level)
    low = level < peak - PAUSE_DEPTH
    # The lower of the present level and the peak before the last pause has been reached twice.
    twice = np.minimum(level, held(peak, low, -np.inf))
    return np.maximum.accumulate(np.maximum(twice, level[0]))


def _quantile(time_h: FloatArray, moment: FloatArray, share: float) -> FloatArray:
    """For each row, the mean level of the bin in which the time reaches this share."""
    below_h = time_h.cumsum(axis=1)
    chosen = np.arange(len(time_h)), (below_h >= share * below_h[:, -1:]).argmax(axis=1)
    return np.asarray(moment[chosen] / np.where(time_h[chosen] > 0, time_h[chosen], np.nan))
