"""`pd_growth`: a rise that has lasted for its size, and discharges that begin on a quiet asset."""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np

from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.levels import Trend, joined, smoothed, twice
from monitor.condition.rules.finding import WARNING, Context, Finding, sentences, standing
from monitor.condition.rules.neighbours import PASSING_H
from monitor.condition.series.blocks import LONGEST_NS
from monitor.condition.series.quantities import LEVELS
from monitor.condition.timeline import DAY_H, LONGER, STRAY_PULSES, Timeline
from monitor.records.wording import duration, number
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.baseline import PAUSE_DEPTH
from prognosis.trend.growth import BEYOND_WEATHER, DOUBLED, TRIPLED
from prognosis.trend.windows import (
    filled,
    held,
    latched,
    longest_before,
    prevailed_h,
    previous,
    window_max,
)

_RULE: Final = "pd_growth"
_CRITICAL = math.log(10)
# A level within this of another, in ln, is ordinary scatter: 41 % up, or 29 % down.
ORDINARY = math.log(2) / 2
# Discharges often fall before breakdown. So they must be back for as long as they took to grow,
# within these hours, before that counts as recovery.
_RECOVERY_H = (72.0, 4383.0)
# An asset was quiet if it had discharges for at most this share of the time. So many clear pulses
# in an acquisition are too many to be strays, and must last for so many hours.
_QUIET_SHARE, _ACTIVE_PULSES, _INCEPTION_H = 0.1, 10, 72.0
# A smaller effect of a condition, in ln, is not worth a reader's time.
_WORTH_SAYING = 0.1
_MAGNITUDES = ("qm_pos", "qm_neg", "q_max", "q_third")
_RECOVERED = "Discharge activity has stayed near its baseline again."


class _Growth(NamedTuple):
    """While an alert stands: the `excess` over the baseline from before it, and when that began."""

    trend: Trend
    severity: IntArray
    excess: FloatArray
    onset: IntArray


def pd_growth(context: Context) -> Iterator[Finding]:
    life = context.life
    grown, severity = [], np.zeros(life.size, np.int64)
    for trend in context.trends:
        hidden = context.shared | _came_with_corona(life, trend)
        if trend.window_h:
            # It holds a shared rise for so long, and adds nothing to a rise of the level itself.
            hidden = (life.at_h - held(life.at_h, hidden) <= trend.window_h) | (severity > 0)
        if (believed := trend.grown & ~hidden).any():
            grown.append(_latched(life, trend, believed))
            severity = np.maximum(severity, grown[-1].severity)
    begun, onset_h = _inception(context)
    yield Finding(_RULE, severity, lambda block: _describe(context, grown, block), _RECOVERED)
    yield Finding(
        _RULE,
        WARNING * begun,
        lambda block: sentences(
            f"Discharges began {duration(life.at_h[block] - onset_h[block])} ago"
            f"{context.operating_point(block)}, after {duration(onset_h[block])} with none clear "
            "of the noise.",
            context.source_note(block),
            context.advice(block, "plan an inspection"),
        ),
        _RECOVERED,
    )
    if (stands := (severity > 0) | begun).any():
        yield Finding(
            _RULE,
            WARNING * (stands & _silent(context, grown)),
            lambda block: (
                "The discharges have since died away. That is no recovery: they can fall "
                "silent when a cavity or track turns conductive shortly before breakdown. Check "
                "the sensor, and test the asset soon."
            ),
            _RECOVERED,
        )


def is_unconfirmed(context: Context) -> BoolArray:
    """A level that is far up is not called sound, unless the next measurement is due soon."""
    life, far = context.life, np.zeros(context.life.size, bool)
    for main in context.trends[:1]:
        high, known = main.excess >= BEYOND_WEATHER, ~np.isnan(main.level)
        high |= (life.lead_h >= PASSING_H) & (main.level - main.lowest >= TRIPLED)
        seldom = life.lead_h >= LONGEST_NS / NS_PER_H
        far = held(1.0 * (twice(high, known) | high & seldom), known, 0.0) > 0
    return far


def _came_with_corona(life: Timeline, trend: Trend) -> BoolArray:
    """A sudden rise that began with a corona, of which some pulses always pass for the defect's."""
    seen, likely = life.corona
    if not seen.any():
        return seen
    began_h = held(life.at_h, likely & ~previous(likely, False))
    is_calm = held(trend.excess) < DOUBLED
    rose_h = held(life.at_h, ~is_calm & previous(is_calm, False))
    return likely & (np.abs(rose_h - began_h) <= DAY_H) & (life.at_h - began_h <= PASSING_H)


def _latched(life: Timeline, trend: Trend, believed: BoolArray) -> _Growth:
    level, known = joined(life, trend.level), ~np.isnan(trend.level)
    blocks = np.arange(life.size)
    growth = _Growth(trend, 0 * blocks, np.full(life.size, np.nan), 0 * blocks)
    dismissed = life.dismissals(_RULE)
    start = 0
    while (starts := np.flatnonzero(believed[start:])).size:
        start += int(starts[0])
        recent, first = trend.baseline[start], trend.first[start]
        baseline = (
            recent if trend.level[start] - recent >= DOUBLED + ORDINARY else min(recent, first)
        )
        excess = level - (level - trend.level)[start] - baseline
        runs = excess > -PAUSE_DEPTH / 2
        mean = smoothed(life, np.where(runs, excess, np.nan), 3)
        onset = int(np.append(0, np.flatnonzero(mean[:start] < ORDINARY))[-1])
        highest = np.fmax.accumulate(np.where(blocks >= onset, mean, np.nan))
        topped = filled(highest, -np.inf).searchsorted(highest - ORDINARY)
        grew_h = life.at_h[np.minimum(topped, blocks)] - life.at_h[onset]
        wait_h = np.clip(grew_h, life.wait_h(_RECOVERY_H[0]), _RECOVERY_H[1])
        running = runs & (blocks >= start)
        over = life.confirmed(mean < np.clip(highest / 4, ORDINARY, DOUBLED), wait_h, running)
        # A short watch may have begun in a pause, to which the discharges keep returning.
        back = running & (excess < ORDINARY)
        over |= back & (
            (life.hours * back).cumsum() > max(LONGER * life.at_h[start], _RECOVERY_H[0])
        )
        end = int(np.append(over | (dismissed > dismissed[start]), True).argmax())
        high, eased_h = twice(excess >= _CRITICAL, known), 2 * life.wait_h(_RECOVERY_H[0])
        eased = life.confirmed(mean < _CRITICAL - ORDINARY, eased_h, running)
        eased &= life.at_h - held(life.at_h, high) > eased_h
        critical = latched(high & (blocks >= start), eased)
        own = slice(start, end)
        growth.severity[own], growth.onset[own] = WARNING + critical[own], onset
        growth.excess[own] = held(excess)[own]
        start = end
    return growth


def _quiet(context: Context) -> BoolArray:
    """The blocks that show no discharges."""
    life, pulses = context.life, context.clear.counts.sum(axis=0)
    return np.asarray(np.where(life.pulsed, pulses <= STRAY_PULSES, life["activity"] == 0))


def _inception(context: Context) -> tuple[BoolArray, FloatArray]:
    """Where discharges have begun on an asset that was quiet, and at which hour."""
    life = context.life
    pulses, activity = context.clear.counts.sum(axis=0), life["activity"]
    quiet = _quiet(context)
    begins, onset_h = np.zeros(life.size, bool), np.full(life.size, np.nan)
    if not (quiet & life.usable).any():
        return begins, onset_h
    active = np.where(life.pulsed, pulses >= _ACTIVE_PULSES, activity > 2 * life.is_low)
    for rows in life.epochs(life.usable & ~context.clear.buried, _RULE):
        at_h = life.at_h[rows] - life.at_h[rows[0]]
        # Discharges that return each day have not stopped, so they need to do so twice more.
        daily = window_max(1.0 * active[rows], at_h.searchsorted(at_h - DAY_H, "right")) > 0
        for runs, blur_h in ((active[rows], 0.0), (daily, 2 * DAY_H)):
            run_h = prevailed_h(runs, life.hours[rows], life.lead_h[rows])
            before_h = held(at_h, run_h == 0)
            busy_h = held(
                (life.weight_h[rows] * ~quiet[rows]).cumsum(), (run_h == 0) & ~runs, np.inf
            )
            needed_h = np.maximum(
                life.wait_h(_INCEPTION_H)[rows] + blur_h, LONGER * longest_before(run_h)
            )
            was_quiet = (before_h >= 24) & (busy_h <= _QUIET_SHARE * before_h)
            found = rows[was_quiet & active[rows] & (run_h > needed_h) & ~context.shared[rows]]
            begins[found], onset_h[found] = True, life.at_h[found] - run_h[rows.searchsorted(found)]
    dismissed = life.dismissals(_RULE)
    begun = standing(begins, lambda: np.diff(dismissed, prepend=0) > 0)
    return begun, held(onset_h, begins & (np.diff(1 * begun, prepend=0) > 0))


def _silent(context: Context, grown: list[_Growth]) -> BoolArray:
    """The discharges of an energised asset have gone for clearly longer than they ever did."""
    life, gone = context.life, _quiet(context)
    for each in grown[:1]:
        gone |= each.excess < -PAUSE_DEPTH / 2
    gone_h = life.prevailed_h(gone, life.usable)
    needed_h = np.maximum(LONGER * longest_before(gone_h), life.wait_h(_INCEPTION_H))
    return latched(gone & (gone_h > needed_h), twice(~gone, life.usable))


def _describe(context: Context, grown: list[_Growth], block: int) -> str:
    life = context.life
    firing = sorted((g for g in grown if g.severity[block]), key=lambda g: -g.excess[block])
    firing = [each for each in firing if not each.trend.window_h][:3] or firing[:1]
    first, effects = firing[0], []
    for cause, added in first.trend.explained.items():
        if abs(effect := added[block] - added[first.onset[block]]) >= _WORTH_SAYING:
            change = f"{'rise' if effect > 0 else 'fall'} of {abs(math.expm1(effect)) * 100:.0f} %"
            effects.append(f"the {cause} explains a {change}")
    grown_h = life.at_h[block] - life.at_h[first.onset[block]]
    is_up = first.excess[block] >= ORDINARY
    return sentences(
        f"Discharge activity rose clear of its baseline {duration(grown_h)} ago.",
        "" if is_up else "It is down at present, but not for long enough to have recovered.",
        *(_against_baseline(context, each, block) for each in firing),
        f"The baseline allows for the conditions: {', and '.join(effects)}." if effects else "",
        context.source_note(block),
        context.advice(block, "plan an inspection"),
    )


def _against_baseline(context: Context, growth: _Growth, block: int) -> str:
    name = growth.trend.name
    (title, unit), times = LEVELS[name], math.exp(growth.excess[block])
    value = held(np.where(np.isnan(growth.trend.level), np.nan, growth.trend.value))[block]
    now, usual = (
        context.magnitude(each, block)
        if name in _MAGNITUDES
        else f"{number(each)} {unit.format(context.life.units(block)[0])}".rstrip()
        for each in (value, value / times)
    )
    when = " at its peaks" if growth.trend.window_h else context.operating_point(block)
    return f"{title} is {now}{when}, {number(times, 2)} times its baseline of {usual}."
