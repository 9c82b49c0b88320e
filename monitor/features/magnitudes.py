"""Features of the pulses' number and size, whatever their phase."""

import math
from typing import Any

import numpy as np

from monitor.features.pulses import Pulses
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.weibull import fit_weibull

QM_RATE_HZ = 10
_FEWEST_CLIPPED = 3
_PILE_UP = 3
# The pieces of a matrix cell may add up to a hair less than the cell.
_ROUNDING = 1e-9


def add_magnitudes(
    values: dict[str, Any], pulses: Pulses, logs: FloatArray, duration_s: float, frequency_hz: float
) -> float:
    """Counts, rates, Qm, charges and the Weibull fit. The answer is the largest entry's size."""
    q, weights = pulses.q, pulses.weights
    cycles, count = duration_s * frequency_hz, float(weights.sum())
    positive, negative = _polarities(q, weights, _qm_rank(duration_s), _ROUNDING)
    count_pos, charge_pos, squares_pos, top_pos, values["qm_pos"], max_pos, clipped_pos = positive
    count_neg, charge_neg, squares_neg, top_neg, values["qm_neg"], max_neg, clipped_neg = negative
    values["gated_share"] = pulses.gated and pulses.gated / (pulses.gated + count)
    values["pulses"] = round(count)
    values["pulses_pos"], values["pulses_neg"] = round(count_pos), round(count_neg)
    values["pulses_per_cycle"], values["rate_hz"] = count / cycles, count / duration_s
    values["rate_pos_hz"], values["rate_neg_hz"] = count_pos / duration_s, count_neg / duration_s
    values["charge_per_cycle_pos"] = charge_pos / cycles
    values["charge_per_cycle_neg"] = charge_neg / cycles
    values["discharge_current"] = (charge_pos + charge_neg) / duration_s
    values["quadratic_rate"] = (squares_pos + squares_neg) / duration_s
    if count_pos:
        values["q_mean_pos"] = charge_pos / count_pos
    if count_neg:
        values["q_mean_neg"] = charge_neg / count_neg
    if count:
        values["q_max"] = max(max_pos, max_neg)
        values["clipped_share"] = (clipped_pos + clipped_neg) / count
    if count_pos + count_neg >= 2:
        scale, shape = fit_weibull(q, logs, weights)
        values["q_scale"] = scale
        values["npd_alpha"] = count / cycles * scale
        values["npd_alpha_per_s"] = count / duration_s * scale
        if shape:
            values["q_shape"] = shape
    return max(top_pos, top_neg)


def estimated_peaks(
    q: FloatArray, weights: FloatArray, duration_s: float
) -> tuple[float, float, float]:
    """Both Qm and the largest magnitude, where the weights are estimates of whole pulses."""
    positive, negative = _polarities(q, weights, _qm_rank(duration_s), 0.5)
    return positive[4], negative[4], max(positive[5], negative[5])


def _qm_rank(duration_s: float) -> int:
    return max(1, math.ceil(QM_RATE_HZ * duration_s - 5e-10))


@compiled
def _polarities(
    q: FloatArray, weights: FloatArray, rank: int, slack: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return _polarity(q, weights, 1.0, rank, slack), _polarity(q, weights, -1.0, rank, slack)


@step
def _polarity(
    q: FloatArray, weights: FloatArray, sign: float, rank: int, slack: float
) -> tuple[float, ...]:
    """Count, charge, Σq², the largest entry, Qm, the largest pulse, and the clipped pulses."""
    count, charge, squares, bits = 0.0, 0.0, 0.0, 0
    for i in range(len(q)):
        size = np.float64(sign * q[i] if sign * q[i] > 0 else 0.0)
        weight = weights[i] * (size > 0)
        count, charge, squares = count + weight, charge + weight * size, squares + weight * size**2
        # Magnitudes are ordered as their bits are, and whole numbers compare several at a time.
        bits = max(bits, int(size.view(np.int64)))
    top = float(np.int64(bits).view(np.float64))
    # Only the largest few need ranking.
    least, wanted = 0.75 * top, rank if count >= rank - slack else 1
    while least and _above(q, weights, sign, least) < wanted:
        least = 0.75 * least if least * count > charge else 0.0
    sizes, counts, entries = np.empty(len(q)), np.empty(len(q)), 0
    for i in range(len(q)):
        if sign * q[i] > least:
            sizes[entries], counts[entries] = sign * q[i], weights[i]
            entries += 1
    sizes, counts = sizes[:entries], counts[:entries]
    at_top = 0.0
    for i in range(entries):
        at_top += counts[i] * (sizes[i] == top)
    q_max = top if at_top >= 1 - slack else _reached_by(sizes.copy(), counts.copy(), 1 - slack)
    qm = _reached_by(sizes, counts, rank - slack)
    return count, charge, squares, top, qm, q_max, _clipped(q, weights, sign, top, at_top)


@step
def _above(q: FloatArray, weights: FloatArray, sign: float, least: float) -> float:
    count = 0.0
    for i in range(len(q)):
        count += weights[i] * (sign * q[i] > least)
    return count


@step
def _reached_by(sizes: FloatArray, counts: FloatArray, pulses: float) -> float:
    """The magnitude that so many pulses reach or pass, or 0, by a quickselect in these arrays."""
    entries, seed = len(sizes), 1
    while entries:
        seed = seed * 48271 % (2**31 - 1)
        pivot, above, equal = sizes[seed % entries], 0.0, 0.0
        for i in range(entries):
            above += counts[i] * (sizes[i] > pivot)
            equal += counts[i] * (sizes[i] == pivot)
        if above < pulses <= above + equal:
            return float(pivot)
        side, kept = 1.0 if above >= pulses else -1.0, 0
        pulses -= 0.0 if above >= pulses else above + equal
        for i in range(entries):
            size = sizes[i]
            sizes[kept], counts[kept] = size, counts[i]
            kept += side * size > side * pivot
        entries = kept
    return 0.0


@step
def _clipped(q: FloatArray, weights: FloatArray, sign: float, top: float, at_top: float) -> float:
    """The pulses piled up at the largest magnitude, as a saturated input leaves them.

    A coarse converter repeats its largest value too, but less often than the one below.
    """
    second, below = 0.0, 0.0
    for i in range(len(q) if at_top >= _FEWEST_CLIPPED else 0):
        if second < sign * q[i] < top:
            second, below = sign * q[i], 0.0
        below += weights[i] * (sign * q[i] == second)
    return at_top if second and at_top >= _PILE_UP * below else 0.0
