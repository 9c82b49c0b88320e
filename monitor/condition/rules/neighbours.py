"""The sensors of one equipment, judged together."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.timeline import LONGER
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.growth import DOUBLED
from prognosis.trend.windows import held, lasted_h, latched, longest_before, previous

# The three phases of a machine can truly age together, and five sensors hardly do.
FEWEST_SENSORS = 5
# Nearly all is this share. None stands out that is within this of their median, in ln.
_NEARLY_ALL, _STANDS_OUT = 0.8, math.log(3)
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
        return np.append(np.nan, held(values))[self.time_ns.searchsorted(time_ns, "right")]


def shared_rise(sensors: Sequence[Sensor]) -> Callable[[IntArray], BoolArray]:
    """At which times nearly all sensors have risen suddenly and alike, as with welding or rain."""
    if len(sensors) < FEWEST_SENSORS:
        return lambda time_ns: np.zeros(len(time_ns), bool)
    all_ns = np.unique(np.concatenate([each.time_ns for each in sensors]))
    excess = np.sort([each.at(each.excess, all_ns) for each in sensors], axis=0)
    count, times = (~np.isnan(excess)).sum(axis=0), np.arange(len(all_ns))
    low, median = (
        excess[np.floor(share * np.maximum(count - 1, 0) + 0.5).astype(int), times]
        for share in (1 - _NEARLY_ALL, 0.5)
    )
    twice = [s.at(np.minimum(s.excess, previous(s.excess, np.nan)), all_ns) for s in sensors]
    high = np.fmax.reduce(twice)
    at_h = (all_ns - all_ns[0]) / NS_PER_H
    calm = median < DOUBLED / 2
    risen = (count >= FEWEST_SENSORS) & (low >= DOUBLED)
    left_h = held(at_h, ~calm & previous(calm, False))
    began = latched(risen & (at_h - left_h <= _SUDDEN_H), calm)
    shared = began & ~(high - median > _STANDS_OUT) & (at_h - left_h <= PASSING_H)
    alarmed = np.any([each.at(each.alarmed, all_ns) > 0 for each in sensors], axis=0)
    lasted = lasted_h(began, at_h)
    unusual = lasted > np.maximum(_REPORTED_H, LONGER * longest_before(lasted))
    shared &= latched(began & (alarmed | unusual), ~began)
    return lambda time_ns: np.append(False, shared)[all_ns.searchsorted(time_ns, "right")]


def loudest(sensors: Sequence[Sensor], time_ns: int) -> Sensor:
    """One defect shows on several sensors, and is taken to be at this one."""
    at_ns = np.array([time_ns])
    return max(sensors, key=lambda each: np.nan_to_num(each.at(each.level, at_ns)[0], nan=-np.inf))
