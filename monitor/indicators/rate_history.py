"""A whole life's pulse rates in bounded space: recent readings singly, older ones in blocks."""

import math
import struct
from typing import NamedTuple

import numpy as np

from monitor.records import Features
from prognosis.arrays import FloatArray

_MOST_BLOCKS = 40
# The positive rate is the yardstick, so acquisitions are pooled until it can be read.
_POSITIVES_IN_A_READING = 12
_JITTER_MEMORY = 200
_BLOCK = struct.Struct("<8f")


class Blocks(NamedTuple):
    """Means over blocks of `count` readings, oldest first. Rates are logarithms, per cycle."""

    count: FloatArray
    monitored_h: FloatArray
    negative: FloatArray
    positive: FloatArray
    counting_variance_neg: FloatArray
    counting_variance_pos: FloatArray
    log_voltage: FloatArray
    temperature_c: FloatArray

    def spaced(self, start: float, end: float, points: int = 15) -> np.ndarray:
        """Indices of the blocks at evenly spaced places between two numbers of readings."""
        places = start + (end - start) / points * np.arange(0.5, points)
        return self.count.cumsum().searchsorted(places)


class Pool(NamedTuple):
    """Acquisitions that do not yet make a reading."""

    acquisitions: int = 0
    negatives: int = 0
    positives: int = 0
    cycles: float = 0.0
    monitored_h_sum: float = 0.0


class RateHistory(NamedTuple):
    """The jitters are half the variance between successive readings, without their outliers."""

    readings: int = 0
    packed: bytes = b""
    pool: Pool = Pool()
    ratio_jitter: float = 0.01
    rate_jitter: float = 0.01

    def blocks(self) -> Blocks:
        return Blocks(*_unpacked(self.packed).T)


def record(history: RateHistory, features: Features, monitored_h: float) -> RateHistory:
    """The history after an energised acquisition."""
    before = history.pool
    pool = Pool(
        before.acquisitions + 1,
        before.negatives + features.pulses_neg,
        before.positives + features.pulses_pos,
        before.cycles + features.duration_s * features.frequency_hz,
        before.monitored_h_sum + monitored_h,
    )
    if pool.positives < _POSITIVES_IN_A_READING:
        return history._replace(pool=pool)
    negatives, positives = pool.negatives + 0.5, pool.positives + 0.5
    negative, positive = math.log(negatives / pool.cycles), math.log(positives / pool.cycles)
    ratio_jitter, rate_jitter = history.ratio_jitter, history.rate_jitter
    if history.readings:
        last = _BLOCK.unpack(history.packed[-_BLOCK.size :])
        negative_step, positive_step = negative - last[2], positive - last[3]
        weight = 1 / min(history.readings + 1, _JITTER_MEMORY)
        ratio_jitter = _jitter(ratio_jitter, negative_step - positive_step, weight)
        rate_jitter = _jitter(rate_jitter, negative_step, weight)
    block = _BLOCK.pack(
        1,
        pool.monitored_h_sum / pool.acquisitions,
        negative,
        positive,
        1 / negatives,
        1 / positives,
        math.log(features.voltage_rms_kv) if features.voltage_rms_kv else math.nan,
        math.nan if features.temperature_c is None else features.temperature_c,
    )
    packed = history.packed + block
    if len(packed) > (_MOST_BLOCKS + 4) * _BLOCK.size:
        packed = _merged(packed)
    return RateHistory(history.readings + 1, packed, Pool(), ratio_jitter, rate_jitter)


def _jitter(jitter: float, step: float, weight: float) -> float:
    return max(jitter + weight * (min(step**2 / 2, 10 * jitter) - jitter), 1e-4)


def _unpacked(packed: bytes) -> FloatArray:
    return np.frombuffer(packed, "<f4").reshape(-1, len(Blocks._fields)).astype(float)


def _merged(packed: bytes) -> bytes:
    """Join the neighbours that are smallest for their age, until _MOST_BLOCKS are left."""
    rows = _unpacked(packed)
    counts = rows[:, 0]
    readings_since = counts.sum() - counts.cumsum()
    cost = (counts[:-1] + counts[1:]) / (readings_since[1:] + 1e-9) ** 0.75
    keep = np.ones(len(rows), dtype=bool)
    for _ in range(len(rows) - _MOST_BLOCKS):
        first = int(cost.argmin())
        total = counts[first] + counts[first + 1]
        rows[first] += (rows[first + 1] - rows[first]) * (counts[first + 1] / total)
        counts[first] = total
        keep[first + 1] = False
        cost[max(first - 1, 0) : first + 2] = np.inf
    return rows[keep].astype("<f4").tobytes()
