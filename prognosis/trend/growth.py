"""Size against time: how long a rise must last before it is believed.

For each of a ladder of levels, a timer says how long the series has been above it. The constants
are tuned on `benchmarks.alerts`.
"""

import math
from typing import NamedTuple

import numpy as np

from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.baseline import SEASONS_H
from prognosis.trend.windows import (
    UNDONE,
    changed,
    held,
    last_where,
    lasted_h,
    longest_before,
    net_h,
    prevailed_h,
    previous,
)

_DAY_H = 24.0
# Doubling is the field's sign of deterioration (CIGRE 2002, paper 11-202), and a threefold rise is
# one at any pace. Both are set a step of the ladder lower, so that no true one falls short.
DOUBLED, TRIPLED = math.log(1.8), math.log(2.7)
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
# After so many hours with no spell, the delay of a threefold rise shrinks in proportion, down to
# this share.
_CALM_H, _LEAST_SHARE = 60 * _DAY_H, 1 / 4
# Nor is a doubling seen in fewer rows than this, unless they span its whole delay.
_FEWEST_ROWS = 6
# Load alone can double the discharges, so a doubling needs a watch that has shown the daily cycle.
_CYCLE_KNOWN_H = 2 * _DAY_H
# A spell that has passed excuses one that is so many times as long, and this much higher, in ln.
_LONGER, _HIGHER = 3.0, 0.2
# One that ended within so many hours, or a third of a shorter watch, may be the same rise.
_SAME_RISE_H = 72.0
# A spell leaps and then holds, while a failure climbs. A rise is a climb if its second and last
# third each took so many hours. Its top is then believed after this share of the quicker of them.
_STAGE_H, _STAGE_SHARE = 3.0, 0.25
BEYOND_WEATHER = math.log(4.5)
"""A climb this high is excused only by a habit, such as a duty cycle, and not by one spell."""
# Until all seasons have been seen, a rise whose last third took so many hours must be this high.
# A climb must always be, and then threefold.
_GRADUAL_H, _SEASONAL = 10 * _DAY_H, math.log(2.4)
# Spells so many times the level that was once rare, in ln, are growth after so many hours in all.
_RECURRING, _RARE_SHARE, _RECURRING_H = math.log(3), 0.05, 21 * _DAY_H
# A level that was reached for this share of the time before counts as one long spell.
_USUAL_SHARE = 0.25
_STEP = 0.1
# The scatter of ln level that is assumed, with the weight of two rows, until more are seen.
_USUAL_SCATTER = 0.2
# Above this many times the baseline, all rises are alike.
_HIGHEST = math.log(100)


class Clock(NamedTuple):
    """Each row's `hours` end at `at_h`, and `lead_h` of them came before its first measurement."""

    hours: FloatArray
    lead_h: FloatArray
    at_h: FloatArray


def longest_delay_h(watched_h: FloatArray) -> FloatArray:
    """No rule waits for longer than this."""
    return watched_h * np.interp(watched_h, _WATCHES_H, _SHARES)


def _delay_h(size: FloatArray, longest_h: FloatArray, share: FloatArray) -> FloatArray:
    """How long a rise of this size, in ln, must last on an asset that has shown no such spell."""
    full_h = np.exp(np.interp(size, _SIZES, _DELAYS_H))
    # Under the limit of a short watch too, a larger rise is believed sooner.
    short_h = longest_h * np.sqrt(full_h / np.exp(_DELAYS_H[0]))
    calm_h = np.maximum(share * full_h, np.exp(_DELAYS_H[-2]))
    return np.asarray(np.minimum(np.minimum(full_h, short_h), calm_h))


def _baseline_sd(level: FloatArray) -> FloatArray:
    """The standard error of a median of the rows so far, from the steps between them."""
    rows = np.arange(len(level)) + 1
    steps = np.abs(level - previous(level, level[0])).cumsum()
    return np.asarray((steps + 2 * _USUAL_SCATTER) / (rows + 1) * 1.25 / np.sqrt(rows))


class _Timers:
    """For each level of a ladder, and each of the chosen `rows`: the hours that were spent above.

    `own_h` is of the present rise. `spells_h` and `habit_h` are of the two longest earlier ones.
    """

    def __init__(
        self,
        level: FloatArray,
        ladder: FloatArray,
        undoing: FloatArray,
        clock: Clock,
        rows: IntArray,
    ) -> None:
        hours, lead_h, at_h = clock
        past = at_h.searchsorted(at_h[rows] - np.minimum(at_h[rows] / 3, _SAME_RISE_H))
        # Rows below the whole ladder only undo, so each run of them can be taken as one.
        kept = level >= ladder[0]
        kept[:-1] |= kept[1:]
        kept[past] = kept[0] = True
        self._place, undone_h = kept.cumsum() - 1, (undoing * hours).cumsum()[kept]
        above = level[kept] >= ladder
        gained_h = above * (hours[kept] - lead_h[kept] * ~previous(above, False))
        timers_h = net_h(np.where(above, gained_h, previous(undone_h, 0.0) - undone_h))
        self.own_h = timers_h[:, self._place[rows]]
        longest_h = longest_before(timers_h)
        self.spells_h = longest_h[:, self._place[past]]
        self.habit_h = longest_before(np.minimum(timers_h, longest_h))[:, self._place[past]]
        self._total_h = gained_h.cumsum(axis=1)

    def total_h(self, rows: IntArray, steps: IntArray | slice = slice(None)) -> FloatArray:
        """All hours above, up to any rows."""
        return np.asarray(self._total_h[steps, self._place[rows]])


def _lower(values: FloatArray, size: FloatArray | float) -> FloatArray:
    """The values of the levels that lie so far down the ladder."""
    steps = np.arange(len(values))[:, None] - np.round(np.maximum(size, 0) / _STEP)
    return np.take_along_axis(values, np.maximum(steps, 0).astype(np.int64), axis=0)


def _climbs(timers: _Timers, size: FloatArray, blur_h: float) -> BoolArray:
    middle_h, low_h = (_lower(timers.own_h, share * size) for share in (1 / 3, 2 / 3))
    stage_h = np.minimum(middle_h - timers.own_h, low_h - middle_h)
    # Scatter at the top of a leap can pass for a climb, but not for an even one.
    is_high = (size >= BEYOND_WEATHER) & (stage_h >= _STAGE_SHARE * (middle_h - timers.own_h))
    is_high &= timers.own_h < stage_h
    holds = stage_h >= np.minimum(_STAGE_H, np.exp(np.interp(size, _SIZES, _DELAYS_H)))
    holds &= timers.own_h > _STAGE_SHARE * stage_h + blur_h
    spells_h, habit_h = (_lower(h, size / 3 + _HIGHER) for h in (timers.spells_h, timers.habit_h))
    outlasts = middle_h > _LONGER * np.where(is_high, habit_h, spells_h)
    return np.asarray(holds & outlasts)


def _recurs(timers: _Timers, at_h: FloatArray, rows: IntArray) -> BoolArray:
    """Spells that grow little by little would each excuse the next, so their hours also add up."""
    old = at_h.searchsorted(at_h[rows] / 2)
    old_h = timers.total_h(old)
    was_rare = _lower(old_h, _RECURRING) < _RARE_SHARE * at_h[old]
    return np.asarray(was_rare & (timers.total_h(rows) - old_h > _RECURRING_H))


def is_growth(
    level: FloatArray, recent: FloatArray, first: FloatArray, clock: Clock, blur_h: float = 0.0
) -> BoolArray:
    """The rows in which the level has been raised for long enough to be growth.

    `recent` and `first` are its baselines. `blur_h` is how long the series draws a brief spell out.
    """
    lowest, base = np.minimum(recent + DOUBLED, first + TRIPLED), np.minimum(recent, first)
    twice = np.minimum(level, previous(level, -np.inf))
    raised = np.where(clock.hours > clock.lead_h, level, twice) >= lowest
    believed, at_h = np.zeros(len(level), bool), clock.at_h
    if not raised.any():
        return believed
    # After the longest delay, a rise is looked at once a day, and when it reaches a new height.
    (rows,) = raised.nonzero()
    is_young = prevailed_h(raised, clock.hours, clock.lead_h)[rows] < np.exp(_DELAYS_H[0])
    rows = rows[
        is_young | changed(at_h[rows] // _DAY_H) | changed(np.maximum.accumulate(level[rows]))
    ]
    excess, spell_h = level - base, held(at_h, twice >= recent + _SEASONAL, at_h[0])
    # When the baseline drops to what was taken for a pause, the hours so far were no rise.
    drops = recent < previous(recent, -np.inf) - TRIPLED
    recent, base, watched_h = recent[rows], base[rows], at_h[rows]
    # Each row has a stretch of the ladder to itself, so no later row can change which it sees.
    bottom, top = base + DOUBLED / 2, np.minimum(level[rows], recent + _HIGHEST)
    steps = np.arange(math.floor(bottom.min() / _STEP) - 1, top.max() / _STEP + 1)
    ladder = _STEP * steps[:, None]
    # A dip far below the baseline undoes nothing, and a lasting return to it ends a spell.
    is_over = lasted_h(excess < DOUBLED / 2, at_h) > _SAME_RISE_H
    undoing = np.where(excess < -DOUBLED, 0.0, np.where(is_over, 1000.0, UNDONE))
    timers = _Timers(np.where(drops, -np.inf, level), ladder, undoing + 1e5 * drops, clock, rows)

    rise, whole, own_h = ladder - recent, ladder - base, timers.own_h
    size = np.where(whole >= TRIPLED, np.maximum(rise, TRIPLED), rise)
    interval_h = watched_h / np.maximum(rows, 1)
    longest_h = np.maximum(longest_delay_h(watched_h - own_h), _FEWEST_ROWS * interval_h)
    excused_h = _LONGER * _lower(timers.spells_h, _HIGHER)
    began = np.maximum(last_where(~raised), 0)[rows]
    calm_h = np.maximum((at_h - spell_h)[began], _CALM_H)
    share = np.where(rise >= TRIPLED, np.maximum(_CALM_H / calm_h, _LEAST_SHARE), 1)
    grown = own_h > np.maximum(_delay_h(size, longest_h, share) + blur_h, excused_h)
    gradual = (watched_h < SEASONS_H) & (_lower(own_h, rise / 3) - own_h > _GRADUAL_H)
    climb = np.where(whole >= TRIPLED + DOUBLED / 2, whole, rise)
    grown |= _climbs(timers, climb, blur_h) & (climb >= np.where(gradual, TRIPLED, _SEASONAL))
    if not blur_h and (is_high := rise >= BEYOND_WEATHER).any():
        grown |= _recurs(timers, at_h, rows) & is_high
    least = np.where(watched_h < _CYCLE_KNOWN_H, TRIPLED, DOUBLED + 2 * _baseline_sd(level)[rows])
    grown &= (size >= np.where(gradual, _SEASONAL, np.minimum(least, TRIPLED))) & (ladder <= top)
    step, row = grown.nonzero()
    before = at_h.searchsorted(watched_h[row] - own_h[step, row], "right") - 1
    before_h = timers.total_h(before, step)
    usual = (before_h > _USUAL_SHARE * at_h[before]) & (_LONGER * before_h > own_h[step, row])
    believed[rows[row[~usual]]] = True
    return believed
