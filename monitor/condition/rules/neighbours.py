"""The sensors of one equipment, judged together."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.timeline import LONGER
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.growth import DOUBLED
from prognosis.trend.windows import held, lasted_h, latched, longest_before, previous, window_max

# The three phases of a machine can truly age together, and five sensors hardly do.
FEWEST_SENSORS = 5
# Nearly all is this share. A sensor stands out if both its rise and its level are so far above the
# others', in ln, since rain multiplies the levels alike and welding adds to them alike.
_NEARLY_ALL, _STANDS_OUT = 0.8, math.log(2)
# A rise is sudden within a day, or between two measurements. After three weeks it is growth.
_SUDDEN_H, PASSING_H = 26.0, 21 * 24.0
# A shared rise that alarms no sensor is reported after so many hours, if it is unusually long.
_REPORTED_H = 48.0


class Sensor(NamedTuple):
    """An asset's main level and its excess over the baseline, in ln, from each of these times.

    `alarmed` is 1 where, judged alone, it has grown or is over a limit.
    """

    asset: str
    time_ns: IntArray
    level: FloatArray
    excess: FloatArray
    alarmed: FloatArray

    def at(self, values: FloatArray, time_ns: IntArray) -> FloatArray:
        """NaN while the sensor is silent."""
        pause_ns = np.maximum(LONGER * np.diff(self.time_ns, prepend=0), _SUDDEN_H * NS_PER_H)
        last = self.time_ns.searchsorted(time_ns, "right") - 1
        fresh = (last >= 0) & (time_ns - self.time_ns[last] <= pause_ns[last])
        return np.where(fresh, held(values)[last], np.nan)


def shared_rise(sensors: Sequence[Sensor]) -> Callable[[IntArray], IntArray]:
    """At which times nearly all sensors have risen suddenly and alike, as with welding or rain.

    It gives the place of the first sensor that was heard, which speaks for all, and otherwise -1.
    """
    if len(sensors) < FEWEST_SENSORS:
        return lambda time_ns: np.full(len(time_ns), -1)
    all_ns = np.unique(np.concatenate([each.time_ns for each in sensors]))
    excess = np.array([each.at(each.excess, all_ns) for each in sensors])
    low, median = _quantile(excess, 1 - _NEARLY_ALL), _quantile(excess, 0.5)
    rises, levels = [s.excess for s in sensors], [s.level for s in sensors]
    stands_out = _stands_out(sensors, rises, all_ns) & _stands_out(sensors, levels, all_ns)
    at_h = (all_ns - all_ns[0]) / NS_PER_H
    calm = median < DOUBLED / 2
    risen = (np.isfinite(excess).sum(axis=0) >= FEWEST_SENSORS) & (low >= DOUBLED)
    left_h = held(at_h, ~calm & previous(calm, False))
    began = latched(risen & (at_h - left_h <= _SUDDEN_H), calm)
    # Interference leaps and then holds, while a defect that all sensors hear goes on climbing.
    leapt = held(
        window_max(median, at_h.searchsorted(at_h - _SUDDEN_H)), at_h - left_h <= _SUDDEN_H
    )
    climbs = latched(np.minimum(median, previous(median, np.nan)) - leapt > _STANDS_OUT, calm)
    shared = began & ~stands_out.any(axis=0) & ~climbs & (at_h - left_h <= PASSING_H)
    alarmed = np.any([each.at(each.alarmed, all_ns) > 0 for each in sensors], axis=0)
    lasted = lasted_h(began, at_h)
    unusual = lasted > np.maximum(_REPORTED_H, LONGER * longest_before(lasted))
    shared &= latched(began & (alarmed | unusual), ~began)
    first = held(1.0 * np.isfinite(excess).argmax(axis=0), began & ~previous(began, False), 0.0)
    speaker = np.append(-1, np.where(shared, first.astype(np.int64), -1))
    return lambda time_ns: speaker[all_ns.searchsorted(time_ns, "right")]


def _stands_out(sensors: Sequence[Sensor], series: list[FloatArray], at_ns: IntArray) -> BoolArray:
    """For each sensor and time: it has been well above their median in two measurements."""
    pairs = list(zip(sensors, series, strict=True))
    twice = [sensor.at(np.minimum(own, previous(own, np.nan)), at_ns) for sensor, own in pairs]
    usual = _quantile(np.array([sensor.at(own, at_ns) for sensor, own in pairs]), 0.5)
    return np.array(twice) - usual > _STANDS_OUT


def _quantile(values: FloatArray, share: float) -> FloatArray:
    """Of each column, without NaN."""
    place = share * np.maximum(np.isfinite(values).sum(axis=0) - 1, 0) + 0.5
    return np.asarray(np.sort(values, axis=0)[place.astype(int), np.arange(len(place))])


def loudest(sensors: Sequence[Sensor], time_ns: int) -> Sensor:
    """One defect shows on several sensors, and is taken to be at this one."""
    at_ns = np.array([time_ns])
    return max(sensors, key=lambda each: np.nan_to_num(each.at(each.level, at_ns)[0], nan=-np.inf))
