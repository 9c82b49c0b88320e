"""Each trended quantity above the noise, under like conditions, and against its baseline."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adapters.columns import column
from monitor.condition.series.quantities import LEVELS, SIDES, PulseHeights
from monitor.condition.timeline import DAY_H, STRAY_PULSES, Timeline
from prognosis.arrays import BoolArray, FloatArray
from prognosis.trend.baseline import find_baseline
from prognosis.trend.conditions import find_effects
from prognosis.trend.growth import BEYOND_WEATHER, DOUBLED, Clock, is_growth
from prognosis.trend.pulse_heights import above_floor
from prognosis.trend.windows import (
    changed,
    filled,
    held,
    prevailed_h,
    previous,
    rows_back,
    window_max,
    window_mean,
)


class _Condition(NamedTuple):
    """The prior slope of ln level, and its standard deviation for a level and for the ratio."""

    words: str
    logarithmic: bool
    slope: float
    level_sd: float
    ratio_sd: float


# Discharges rise about as the square of the voltage, and far more steeply near their inception.
# Heat, load and humidity can move them either way by a percent or two for each kelvin or point.
_CONDITIONS = {
    "voltage_rms_kv": _Condition("voltage", True, 2.0, 5.0, 1.5),
    "frequency_hz": _Condition("frequency", True, 0.0, 1.0, 0.3),
    "gas_pressure_kpa": _Condition("gas pressure", True, 0.0, 4.0, 1.5),
    "temperature_c": _Condition("temperature", False, 0.0, 0.025, 0.007),
    "load_pct": _Condition("load", False, 0.0, 0.02, 0.015),
    "humidity_pct": _Condition("humidity", False, 0.0, 0.02, 0.01),
}
# A band that leaves less than this share of the discharges buries them.
_SPARED_SHARE = 0.2
# A band may go unseen in an acquisition, so the floor is also the usual one of so many blocks.
_FLOOR_BLOCKS = 16
FEWEST_BLOCKS = 4
"""A baseline of two, and a change in two more."""
# A series is joined across a change of sensor or settings by the mean of so many blocks before.
_JOINED_BLOCKS = 4
_BRIEF_H = 0.5
_BACK_H = _SPELLS_H = 14 * 24.0


class ClearPulses(NamedTuple):
    """The defect's pulses in an acquisition, by polarity, and their charge in a cycle.

    Those that a higher floor hides are put back. `floor` is a bin, or NaN without a band.
    """

    counts: FloatArray
    charge: FloatArray
    floor: FloatArray
    buried: BoolArray


@dataclass
class Trend:
    """Logarithms for each block, with NaN where the quantity is not judged.

    `level` is the `value` less what the conditions add, of which the established part is in
    `explained`. `grown` is where its rise is believed. After a lasting fall the baselines are
    learned anew, but for the `original` one. With a `window_h`, it is of the peaks in that time.
    """

    name: str
    value: FloatArray
    level: FloatArray
    baseline: FloatArray
    first: FloatArray
    original: FloatArray
    grown: BoolArray
    explained: dict[str, FloatArray]
    window_h: float

    @property
    def excess(self) -> FloatArray:
        return self.level - self.baseline

    @property
    def lowest(self) -> FloatArray:
        """The lower of the two baselines, against which slow growth shows too."""
        return np.fmin(self.baseline, self.first)


def clear_pulses(life: Timeline) -> ClearPulses:
    heights, band = _heights(life), life["band"]
    counts, charge = heights.counts.sum(axis=1), heights.charges.sum(axis=0)
    floor, buried = np.full(life.size, np.nan), np.zeros(life.size, bool)
    for rows in life.epochs(life.usable & life.pulsed) if np.isfinite(band).any() else ():
        own = np.clip(filled(band[rows] - heights.lowest), 0, heights.counts.shape[1])
        recent = np.maximum(np.arange(len(rows))[:, None] - np.arange(_FLOOR_BLOCKS), 0)
        bins = np.maximum(own, np.sort(own[recent])[:, _FLOOR_BLOCKS // 2]).astype(np.int64)
        floor[rows] = np.where(bins > 0, bins + heights.lowest, band[rows])
        for totals, each in zip((*counts, charge), (*heights.counts, heights.charges), strict=True):
            reaching, share = above_floor(each[:, rows], bins)
            totals[rows] = reaching / np.maximum(share, _SPARED_SHARE / 2)
        buried[rows] = share < _SPARED_SHARE
    cycles = life["duration_s"] * life["frequency_hz"]
    unknown = np.where(life.pulsed & ~buried, 1.0, np.nan) / life["rows"]
    return ClearPulses(counts * unknown, charge * unknown / cycles, floor, buried)


def level_trends(life: Timeline, clear: ClearPulses) -> list[Trend]:
    """The asset's main level comes first, and its peaks last."""
    values = {name: life[name] for name in LEVELS if name in life.blocks}
    values["activity"] = np.where(clear.counts.sum(axis=0) > STRAY_PULSES, clear.charge, np.nan)
    whole = np.logical_and.accumulate(life.is_low & (life["peak_activity"] % 1 == 0))
    # A low whole number may be half a unit out.
    values = {name: each + whole * (each > 0) for name, each in values.items() if (each > 0).any()}
    levels, effects = adjusted(life, np.log([np.where(v > 0, v, np.nan) for v in values.values()]))
    trends = [
        _judged(life, name, value, levels[n], {cause: e[n] for cause, e in effects.items()}, 0.0)
        for n, (name, value) in enumerate(values.items())
    ]
    for few in (each for each in trends if each.name == "q_third" and each.grown.any()):
        # So few pulses cannot be told from interference, but that passes.
        wait_h = np.minimum(life.at_h / 8, _SPELLS_H)
        few.grown &= life.confirmed(few.excess >= DOUBLED, wait_h, ~np.isnan(few.level))
    if trends:
        main = trends[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            peaks = main.level + np.log(life["peak_activity"] / life["activity"])
        # A lone spike among frequent measurements is no peak of the duty.
        brief = life.weight_h < life["rows"] * _BRIEF_H
        lasting = np.minimum(peaks, previous(peaks, np.nan))
        trends += _peaks(life, main, np.where(brief, lasting, peaks), DAY_H)
        # Spells, as at high load or in the wet, may grow while the level between them does not.
        if np.fmax.reduce(lasting) - np.fmin.reduce(lasting) >= BEYOND_WEATHER:
            for spells in _peaks(life, main, lasting, _SPELLS_H):
                high = lasting - spells.lowest >= BEYOND_WEATHER
                # What is high for most of the time is judged by the level itself.
                start = life.at_h.searchsorted(life.at_h - 2 * _SPELLS_H)
                spells.grown &= high & (window_mean(high.astype(float), life.weight_h, start) < 0.5)
                trends.append(spells)
    return trends


def _peaks(life: Timeline, main: Trend, level: FloatArray, window_h: float) -> Iterator[Trend]:
    """The trend of the highest level in a window, if that holds several blocks."""
    start = life.at_h.searchsorted(life.at_h - window_h, "right")
    dense = (np.arange(life.size) - start >= 2) & (life.at_h > window_h) & life.usable
    if dense.any():
        peaks = np.where(dense, window_max(level, start), np.nan)
        value = np.exp(peaks) * held(main.value / np.exp(main.level))
        yield _judged(life, main.name, value, peaks, {}, window_h)


def adjusted(
    life: Timeline, logs: FloatArray, *, ratio: bool = False
) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Series of logarithms less what the conditions add, and each condition's established part."""
    logs, explained = np.where(life.usable, logs.reshape(-1, life.size), np.nan), {}
    reported = {}
    for name, prior in _CONDITIONS.items():
        values = np.where(life.dead_voltage & (name == "voltage_rms_kv"), np.nan, life[name])
        if np.fmax.reduce(values) > np.fmin.reduce(values):
            reported[prior] = (
                np.log(np.where(values > 0, values, np.nan)) if prior.logarithmic else values
            )
            explained[prior.words] = np.zeros(logs.shape)
    means = np.array([0.0 if ratio else prior.slope for prior in reported])
    sds = np.array([prior.ratio_sd if ratio else prior.level_sd for prior in reported])
    # Series that have values in the same blocks are fitted together.
    known = ~np.isnan(logs)
    for chosen in {each.tobytes(): each for each in known}.values() if reported else ():
        (series,) = (known == chosen).all(axis=1).nonzero()
        for rows in life.epochs(chosen):
            own, conditions = np.ix_(series, rows), [each[rows] for each in reported.values()]
            added, established = find_effects(logs[own], np.array(conditions), means, sds)
            logs[own] -= added.sum(axis=1)
            for n, whole in enumerate(explained.values()):
                whole[own] = added[:, n] * established[:, n]
    return logs, explained


def joined(life: Timeline, level: FloatArray) -> FloatArray:
    """A level without the steps that other sensors or settings have made in it."""
    (rows,) = np.nonzero(~np.isnan(level))
    anew = changed(life.epoch[rows])
    if anew.sum() < 2:
        return level
    own, whole = level[rows], level.copy()
    for start in np.flatnonzero(anew)[1:]:
        own[start:] += own[max(start - _JOINED_BLOCKS, 0) : start].mean() - own[start]
    whole[rows] = own
    return whole


def smoothed(life: Timeline, values: FloatArray, blocks: int) -> FloatArray:
    """The mean of the last so many blocks that have a value, held where there is none."""
    known, mean = ~np.isnan(values), np.full(life.size, np.nan)
    mean[known] = window_mean(values[known], np.ones(known.sum()), rows_back(blocks, known.sum()))
    return held(mean)


def _judged(
    life: Timeline,
    name: str,
    value: FloatArray,
    level: FloatArray,
    explained: dict[str, FloatArray],
    window_h: float,
) -> Trend:
    recent, first, original = np.full((3, life.size), np.nan)
    trend = Trend(
        name, value, level, recent, first, original, np.zeros(life.size, bool), explained, window_h
    )
    blur_h = 2 * window_h
    columns = (trend.baseline, trend.first, trend.original, trend.grown)
    for rows in life.epochs(~np.isnan(level)):
        clock = Clock(life.hours[rows], life.lead_h[rows], life.at_h[rows] - life.at_h[rows[0]])
        weight_h = life.weight_h[rows]
        weight_h[0] = weight_h[:2].max()
        found = _follow(life, level[rows], weight_h, clock, blur_h)
        for whole, part in zip(columns, found, strict=True):
            whole[rows] = part
        for start in np.flatnonzero(changed(life.dismissals("pd_growth")[rows]))[1:]:
            # The level that was dismissed counts as if it had held for the whole watch, until the
            # level has been back where it was for longer than a weekly duty would take it there.
            own, lead = rows[start:], min(int(start), FEWEST_BLOCKS)
            back = level[own] < trend.lowest[own] + DOUBLED / 2
            back_h = prevailed_h(back, life.hours[own], life.lead_h[own])
            own = own[(back_h > life.wait_h(_BACK_H)[own]).cumsum() == 0]
            part = rows[start - lead : start + len(own)]
            levels, weight_h = level[part], life.weight_h[part]
            levels[0], weight_h[0] = levels[:lead].mean(), life.at_h[part[0]]
            clock = Clock(life.hours[part], life.lead_h[part], life.at_h[part])
            found = _follow(life, levels, weight_h, clock, blur_h)
            for whole, each in zip(columns, found, strict=True):
                whole[own] = each[lead:]
    return trend


def _follow(
    life: Timeline, level: FloatArray, weight_h: FloatArray, clock: Clock, blur_h: float
) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
    """The baselines of a `Trend` and its growth. What came before a lasting fall is forgotten."""
    recent, first, grown = level.copy(), level.copy(), np.zeros(len(level), bool)
    originals, start, known = [], 0, 0
    while known < len(level):
        own = Clock(*(each[start:] for each in clock))
        own = own._replace(at_h=own.at_h - own.at_h[0] * (start > 0))
        horizon_h = life.settings.alerts.doubling_time_h
        found = find_baseline(level[start:], weight_h[start:], own.at_h, horizon_h)
        originals.append(found.first)
        fell = (found.fell_from > 0) & (np.arange(start, len(level)) > known)
        end = int(np.append(fell, True).argmax())
        (runs,) = np.nonzero(~found.paused[:end])
        series = level[start + runs], found.recent[runs], found.first[runs]
        believed = start + runs[is_growth(*series, Clock(*(each[runs] for each in own)), blur_h)]
        grown[believed[believed >= max(known, FEWEST_BLOCKS - 1)]] = True
        recent[known:], first[known:] = found.recent[known - start :], found.first[known - start :]
        start, known = start + int(found.fell_from[end % len(fell)]), start + end
    return recent, first, originals[0], grown


def _heights(life: Timeline) -> PulseHeights:
    edges = [int(name[4:]) for name in life.blocks if name[:4] in ("pos ", "neg ")]
    lowest = min(edges, default=0)
    counts = np.zeros((2, max(edges, default=-1) - lowest + 1, life.size))
    for own, side in zip(counts, SIDES, strict=True):
        for edge in set(edges):
            own[edge - lowest] = column(life.blocks, f"{side} {edge}", 0)
    return PulseHeights(lowest, counts)


def twice(condition: BoolArray, among: BoolArray) -> BoolArray:
    """Where a condition holds in a block, and held in the one before it."""
    both = np.zeros(len(condition), bool)
    both[among] = condition[among] & previous(condition[among], False)
    return both
