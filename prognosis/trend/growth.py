"""Size against time: how long a rise must last before it is believed.

For each of a ladder of levels, a timer says how long the series has been above it. The constants
are tuned on `benchmarks.alerts`.
"""

import math

import numpy as np

from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.baseline import Baseline
from prognosis.trend.windows import longest_before, prevailed_h, previous

_DAY_H = 24.0
# Doubling is the field's sign of deterioration (CIGRE 2002, paper 11-202), and a threefold rise is
# one at any pace. Both are set a step of the ladder lower, so that no true one falls short.
DOUBLED, _TRIPLED = math.log(1.8), math.log(2.7)
_SIZES, _DELAYS_H = np.log(
    [
        (1.8, 28 * _DAY_H),
        (3.0, 21 * _DAY_H),
        (5.0, 10 * _DAY_H),
        (10.0, 6.0),
        (25.0, 1 / 6),
    ]
).T
# A short watch cannot wait for weeks: at these hours, a delay is at most this share of it.
_WATCHES_H, _SHARES = (7 * _DAY_H, 14 * _DAY_H), (1 / 20, 1 / 2)
# Load alone can double the discharges, so a doubling needs a watch that has shown the daily cycle.
_CYCLE_KNOWN_H = 2 * _DAY_H
# A spell that has passed excuses one that is so many times as long, and this much higher, in ln.
_LONGER, _HIGHER = 3.0, 0.2
# One that ended within so many hours, or a third of a shorter watch, may be the same rise.
_SAME_RISE_H = 72.0
# A spell leaps and then holds, while a failure climbs. A rise is a climb if its second and last
# third each took so many hours. Its top is then believed after this share of the quicker of them.
_STAGE_H, _STAGE_SHARE = 3.0, 0.25
_STEP = 0.1
# The scatter of ln level that is assumed, with the weight of two rows, until more are seen.
_USUAL_SCATTER = 0.2
# Above this many times the baseline, all rises are alike.
_HIGHEST = math.log(100)


def longest_delay_h(watched_h: FloatArray) -> FloatArray:
    """No rule waits for longer than this."""
    return watched_h * np.interp(watched_h, _WATCHES_H, _SHARES)


def delay_h(size: FloatArray | float, watched_h: FloatArray) -> FloatArray:
    """How long a rise of this size, in ln, must last on an asset that has shown no such spell."""
    full_h = np.exp(np.interp(size, _SIZES, _DELAYS_H))
    # Under the limit of a short watch too, a larger rise is believed sooner.
    short_h = longest_delay_h(watched_h) * np.sqrt(full_h / np.exp(_DELAYS_H[0]))
    return np.asarray(np.minimum(full_h, short_h))


def _baseline_sd(level: FloatArray) -> FloatArray:
    """The standard error of a median of the rows so far, from the steps between them."""
    rows = np.arange(len(level)) + 1
    steps = np.abs(level - previous(level, level[0])).cumsum()
    return np.asarray((steps + 2 * _USUAL_SCATTER) / (rows + 1) * 1.25 / np.sqrt(rows))


def is_growth(
    level: FloatArray,
    baseline: Baseline,
    hours: FloatArray,
    lead_h: FloatArray,
    at_h: FloatArray,
    blur_h: float = 0.0,
) -> BoolArray:
    """The rows in which the level has been raised for long enough to be growth.

    `blur_h` is how long the series draws a brief spell out.
    """
    lowest = np.minimum(baseline.recent + DOUBLED, baseline.first + _TRIPLED)
    twice = np.minimum(level, previous(level, -np.inf))
    (rows,) = np.nonzero(np.where(hours > lead_h, level, twice) >= lowest)
    believed = np.zeros(len(level), bool)
    if not rows.size:
        return believed
    recent, watched_h, higher = baseline.recent[rows], at_h[rows], round(_HIGHER / _STEP)
    # Each row has a stretch of the ladder to itself, so no later row can change which it sees.
    bottom, top = lowest[rows], np.minimum(level[rows], recent + _HIGHEST)
    first = math.floor(np.minimum(recent, bottom).min() / _STEP) - higher
    ladder = _STEP * np.arange(first, top.max() / _STEP + 1)[:, None]
    timers_h = prevailed_h(level >= ladder, hours, lead_h)
    past = at_h.searchsorted(watched_h - np.minimum(watched_h / 3, _SAME_RISE_H))
    spells_h, own_h = longest_before(timers_h)[:, past], timers_h[:, rows]
    steps, size = np.arange(len(ladder))[:, None], ladder - recent
    third = np.round(np.maximum(size, 0) / 3 / _STEP).astype(np.int64)

    def below(values: FloatArray, by: IntArray | int) -> FloatArray:
        return np.take_along_axis(values, np.maximum(steps - by, 0), axis=0)

    size = np.where(ladder - baseline.first[rows] >= _TRIPLED, np.maximum(size, _TRIPLED), size)
    needed_h = delay_h(size, watched_h - own_h) + blur_h
    lasts = own_h > np.maximum(needed_h, _LONGER * below(spells_h, higher))
    middle_h = below(own_h, third)
    stage_h = np.minimum(middle_h - own_h, below(own_h, 2 * third) - middle_h)
    climbs = (ladder - recent >= _TRIPLED) & (stage_h >= _STAGE_H)
    climbs &= own_h > _STAGE_SHARE * stage_h + blur_h
    climbs &= middle_h > _LONGER * below(spells_h, third + higher)
    least = np.where(watched_h < _CYCLE_KNOWN_H, _TRIPLED, DOUBLED + 2 * _baseline_sd(level)[rows])
    believed[rows] = (
        (size >= np.minimum(least, _TRIPLED)) & (ladder <= top) & (lasts | climbs)
    ).any(axis=0)
    return believed
