"""The PRPD pattern, and features of how the pulses lie over the cycle.

The shape features follow the usual statistical operators of PD fingerprints: each half-cycle of
Hn(φ) and Hqn(φ) is read as a distribution over phase.
"""

import math
from bisect import bisect_right
from sys import intern
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.features.pulses import Pulses
from monitor.features.sector_statistics import sector_values
from monitor.records.pattern import MAGNITUDE_BINS, PHASE_BINS, Pattern
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step

_HALF_BINS = PHASE_BINS // 2
# `Features` finds interned names without comparing their text.
_SHAPE_NAMES = [
    intern(f"{curve}_{moment}_{side}")
    for curve in ("hn", "hqn")
    for side in ("pos", "neg")
    for moment in ("skewness", "kurtosis")
]
_NAMES = (*_SHAPE_NAMES, "asymmetry", "cross_correlation", "positive_half_share")
_ASYMMETRY, _CORRELATION, _POSITIVE_SHARE = range(len(_SHAPE_NAMES), len(_NAMES))
_CELLS_IN_A_BLOCK = 8
_RANGE_STEPS = (1.2, 1.6, 2, 2.4, 3.2, 4, 5, 6, 8, 10, 12)
_SPIKE, _MOST_SPIKES, _PULSES_TO_A_SPIKE = 8, 4, 100
_SMALLEST_RANGE = 1e-9
# A matrix cell ends just short of its upper edge, so a range may end at that edge.
_INSIDE = 1 - 1e-4


def add_phases(
    values: dict[str, Any],
    pulses: Pulses,
    largest: float,
    positive_from_deg: float,
    *,
    is_list: bool,
) -> None:
    """The pattern, its moments per half-cycle, and the likeness of the two halves.

    No matrix cell of `pulses` may lie across an edge of the phase bins.
    """
    if is_list and pulses.q.size >= _PULSES_TO_A_SPIKE:
        largest = _without_spikes(pulses.q)
    q_range = _range_above(largest + (pulses.cell_q or 0) / 2 * _INSIDE)
    start_deg, scale = positive_from_deg % 360, MAGNITUDE_BINS / 2 / q_range
    cells, counts, charge, shape = _binned(
        pulses.q, pulses.phase_deg, pulses.weights, scale, start_deg
    )
    if pulses.cell_q:
        pulses = pulses.cut_in_magnitude(np.linspace(-q_range, q_range, MAGNITUDE_BINS + 1))
        cells, counts, _, _ = _binned(pulses.q, pulses.phase_deg, pulses.weights, scale, start_deg)
    values["pattern"] = Pattern(q_range, cells.tobytes(), counts.tobytes(), charge.tobytes())
    values["sectors"] = sector_values(cells, counts, charge, q_range).tobytes()
    for name, value in zip(_NAMES, shape.tolist(), strict=True):
        if value != math.inf:
            values[name] = value


@compiled
def _without_spikes(q: FloatArray) -> float:
    """The largest magnitude but for a few lone spikes, which would flatten all the rest."""
    top = np.zeros(min(len(q) // _PULSES_TO_A_SPIKE, _MOST_SPIKES) + 1)
    least = 0.0
    for i in range(len(q)):
        size = abs(q[i])
        if size > least:
            for rank in range(len(top)):
                top[rank], size = max(top[rank], size), min(top[rank], size)
            least = top[-1]
    for rank in range(len(top) - 1, 0, -1):
        if top[rank - 1] > _SPIKE * top[rank] > 0:
            return float(top[rank])
    return float(top[0])


def _range_above(q_max: float) -> float:
    """A round number just above the largest magnitude, so that like patterns share their axes."""
    q_max = max(q_max * (1 + 1e-9), _SMALLEST_RANGE)
    decade = 10.0 ** math.floor(math.log10(q_max))
    return decade * _RANGE_STEPS[bisect_right(_RANGE_STEPS, q_max / decade)]


@compiled
def _binned(
    q: FloatArray, phase_deg: FloatArray, weights: FloatArray, scale: float, start_deg: float
) -> tuple[NDArray[np.uint16], NDArray[np.float32], NDArray[np.float32], FloatArray]:
    """The parts of a `Pattern`, and the features in `_NAMES`, which are infinite for null.

    A bin is 1 / `scale` high.
    """
    places, positive_going = np.empty(len(q), np.uint32), 0.0
    end_deg = start_deg + 180
    for i in range(len(q)):
        phase = phase_deg[i]
        # Flooring before the shift keeps the tiniest negative pulse below the axis.
        column = min(np.floor(q[i] * scale) + MAGNITUDE_BINS // 2, MAGNITUDE_BINS - 1.0)
        places[i] = np.int32(
            np.floor(phase / (360 / PHASE_BINS)) * MAGNITUDE_BINS + max(column, 0.0)
        )
        inside = ((phase >= start_deg) & (phase < end_deg)) | (phase < end_deg - 360)
        positive_going += weights[i] * inside
    dense, charge = np.zeros(PHASE_BINS * MAGNITUDE_BINS), np.zeros(PHASE_BINS)
    used = np.zeros(len(dense) // _CELLS_IN_A_BLOCK, np.uint8)
    for i in range(len(q)):
        place, weight = places[i], weights[i]
        dense[place] += weight
        used[place // np.uint32(_CELLS_IN_A_BLOCK)] = 1
        charge[place // np.uint32(MAGNITUDE_BINS)] += weight * abs(q[i])
    cells, counts = np.empty(len(q) + 1, np.uint16), np.empty(len(q) + 1, np.float32)
    occupied, hn = np.uint32(0), np.zeros(PHASE_BINS)
    for block in range(len(used)):
        if used[block]:
            total = 0.0
            for offset in range(_CELLS_IN_A_BLOCK):
                cell = np.uint32(block * _CELLS_IN_A_BLOCK + offset)
                count = dense[cell]
                cells[occupied], counts[occupied] = cell, count
                occupied, total = np.uint32(occupied + (count > 0)), total + count
            hn[block * _CELLS_IN_A_BLOCK // MAGNITUDE_BINS] += total
    stored, hqn = np.empty(PHASE_BINS, np.float32), np.empty(PHASE_BINS)
    for row in range(PHASE_BINS):
        stored[row], hqn[row] = charge[row], charge[row] / hn[row] if hn[row] else 0.0
    return cells[:occupied], counts[:occupied], stored, _shape(hn, hqn, charge, positive_going)


@step
def _shape(
    hn: FloatArray, hqn: FloatArray, charge: FloatArray, positive_going: float
) -> FloatArray:
    shape = np.full(_POSITIVE_SHARE + 1, math.inf)
    count_pos, shape[0], shape[1] = _moments(hn[:_HALF_BINS])
    count_neg, shape[2], shape[3] = _moments(hn[_HALF_BINS:])
    level_pos, shape[4], shape[5] = _moments(hqn[:_HALF_BINS])
    level_neg, shape[6], shape[7] = _moments(hqn[_HALF_BINS:])
    level_pos, level_neg = level_pos / _HALF_BINS, level_neg / _HALF_BINS
    charge_pos = charge_neg = first = second = product = 0.0
    for row in range(_HALF_BINS):
        charge_pos, charge_neg = charge_pos + charge[row], charge_neg + charge[_HALF_BINS + row]
        x, y = hqn[row] - level_pos, hqn[_HALF_BINS + row] - level_neg
        first, second, product = first + x * x, second + y * y, product + x * y
    if charge_pos > _SMALLEST_RANGE and count_neg:
        shape[_ASYMMETRY] = (charge_neg / count_neg) / (charge_pos / count_pos)
    spread = math.sqrt(first) * math.sqrt(second)
    if spread and first > 1e-20 * level_pos**2 and second > 1e-20 * level_neg**2:
        shape[_CORRELATION] = max(-1.0, min(1.0, product / spread))
    if count_pos + count_neg:
        shape[_POSITIVE_SHARE] = positive_going / (count_pos + count_neg)
    return shape


@step
def _moments(curve: FloatArray) -> tuple[float, float, float]:
    """The sum of a curve, and its skewness and excess kurtosis as a distribution over phase."""
    mass = first = variance = third = fourth = 0.0
    for row in range(_HALF_BINS):
        mass, first = mass + curve[row], first + curve[row] * row
    for row in range(_HALF_BINS if mass else 0):
        x = row - first / mass
        term = curve[row] / mass * x * x
        variance, third, fourth = variance + term, third + term * x, fourth + term * x * x
    if variance < 1e-6:
        return mass, math.inf, math.inf
    return mass, third / (variance * math.sqrt(variance)), fourth / variance**2 - 3
