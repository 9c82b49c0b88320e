"""Size against time: how long a rise must last before it is believed.

For each of a ladder of levels, a timer says how long the series has been above it. The constants
are tuned on `benchmarks.alerts`.
"""

import math

import numpy as np

from prognosis.arrays import FloatArray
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
_WATCHES_H, _SHARES = (7 * _DAY_H, 28 * _DAY_H), (1 / 20, 1 / 2)
# Load alone can double the discharges, so a doubling needs a watch that has shown the daily cycle.
_CYCLE_KNOWN_H = 2 * _DAY_H
# A spell that has passed excuses one that is so many times as long, and this much higher, in ln.
_LONGER, _HIGHER = 3.0, 0.2
# One that ended within so many hours, or a third of a shorter watch, may be the same rise.
_SAME_RISE_H = 72.0
# A spell leaps and then holds, while a failure climbs. Two stages of this height, in ln, are a
# climb if each took so many hours. Its top is then believed after this share of the quicker stage.
_STAGE, _STAGE_H, _STAGE_SHARE = 0.3, 3.0, 0.25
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


def believed_after_h(
    level: FloatArray,
    baseline: Baseline,
    hours: FloatArray,
    lead_h: FloatArray,
    at_h: FloatArray,
    blur_h: float = 0.0,
) -> FloatArray:
    """For how long the level has been raised, in each row where that is growth; elsewhere 0.

    `blur_h` is how long the series draws a brief spell out.
    """
    lowest = np.minimum(baseline.recent + DOUBLED, baseline.first + _TRIPLED)
    twice = np.minimum(level, previous(level, -np.inf))
    (rows,) = np.nonzero(np.where(hours > lead_h, level, twice) >= lowest)
    raised_h = np.zeros(len(level))
    if not rows.size:
        return raised_h
    stage, higher = round(_STAGE / _STEP), round(_HIGHER / _STEP)
    # Each row has a stretch of the ladder to itself, so no later row can change which it sees.
    bottom, top = lowest[rows], np.minimum(level[rows], baseline.recent[rows] + _HIGHEST)
    steps = np.arange(math.floor(bottom.min() / _STEP) - 2 * stage, top.max() / _STEP + 1)
    ladder = _STEP * steps[:, None]
    timers_h = prevailed_h(level >= ladder, hours, lead_h)
    past = at_h.searchsorted(at_h[rows] - np.minimum(at_h[rows] / 3, _SAME_RISE_H))
    excused_h = _LONGER * longest_before(timers_h)[2 * stage - higher : -higher, past]
    timers_h, ladder, watched_h = timers_h[:, rows], ladder[2 * stage :], at_h[rows]
    own_h, middle_h, low_h = timers_h[2 * stage :], timers_h[stage:-stage], timers_h[: -2 * stage]

    size, whole = ladder - baseline.recent[rows], ladder - baseline.first[rows]
    size = np.where(whole >= _TRIPLED, np.maximum(size, _TRIPLED), size)
    needed_h = delay_h(size, watched_h - own_h)
    stage_h = np.minimum(middle_h - own_h, low_h - middle_h)
    climbs = (size >= _TRIPLED) & (stage_h >= _STAGE_H)
    needed_h = np.where(climbs, np.minimum(needed_h, _STAGE_SHARE * stage_h), needed_h)
    least = np.where(watched_h < _CYCLE_KNOWN_H, _TRIPLED, DOUBLED + 2 * _baseline_sd(level)[rows])
    large = size >= np.minimum(least, _TRIPLED)
    believed = large & (ladder <= top) & (own_h > np.maximum(needed_h + blur_h, excused_h))
    raised_h[rows] = np.where(believed, middle_h, 0.0).max(axis=0, initial=0.0)
    return raised_h
