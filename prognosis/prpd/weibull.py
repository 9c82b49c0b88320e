"""The Weibull distribution of pulse magnitudes, fitted quickly enough for every acquisition."""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step

# Halley's method triples the correct digits, so a step this small leaves an error near 1e-9.
_LAST_STEP = 2e-3
_MAX_ITERATIONS = 200
# A weight this much below the sum is lost in it, but could drive the shape to overflow.
_NEGLIGIBLE = 1e-15


@compiled
def fit_weibull(q: FloatArray, log2_sizes: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Maximum-likelihood (scale, shape) of the non-zero abs(q), each counted `weights` times.

    Equal values have their own value as the scale, and no finite shape: it is given as 0.

    With y = ln(x / max x), the shape k solves mean_k(y) − mean(y) = 1/k, where mean_k weights
    each value by exp(k·y). The derivatives of mean_k are its variance and third central moment,
    so one pass over the values gives a step of Halley's method.
    """
    least, largest = 0.0, 0
    for i in range(len(q)):
        least += _NEGLIGIBLE * weights[i] * (q[i] != 0)
    # Magnitudes are ordered as their bits are, and whole numbers compare several at a time.
    for i in range(len(q)):
        size = np.float64(abs(q[i]) if weights[i] > least else 0.0)
        largest = max(largest, int(size.view(np.int64)))
    at_top, q_top = 0, float(np.int64(largest).view(np.float64))
    while abs(q[at_top]) != q_top:
        at_top += 1
    top, logs, counted = log2_sizes[at_top], np.empty(len(q)), np.empty(len(q))
    count, total, squares = 0.0, 0.0, 0.0
    for i in range(len(q)):
        weight = counted[i] = weights[i] * (weights[i] > least) * (q[i] != 0)
        log = logs[i] = min(log2_sizes[i] - top, 0.0) * math.log(2)
        count, total, squares = count + weight, total + weight * log, squares + weight * log * log
    mean = total / count
    if mean >= 0:
        return q_top, 0.0

    # The root lies above -1/mean, because mean_k is negative.
    low, high = -1 / mean, math.inf
    spread = math.sqrt(max(squares / count - mean**2, 0.0))
    shape = max(math.pi / math.sqrt(6) / spread, low) if spread else low
    for _ in range(_MAX_ITERATIONS):
        mass, centre, variance, skew = _tilted(logs, counted, shape)
        residual = centre - mean - 1 / shape
        slope = variance + 1 / shape**2
        bend = residual * (skew - 2 / shape**3) / (2 * slope**2)
        move = -residual / slope / (1 - bend if abs(bend) < 0.5 else 1)
        if abs(move) * max(1 / shape, math.sqrt(variance)) < _LAST_STEP:
            break
        low, high = (shape, high) if residual < 0 else (low, shape)
        shape = shape + move if low < shape + move < high else math.sqrt(low * high)
    log_mass = math.log(mass / count) + move * (centre + move * (variance / 2 + move * skew / 6))
    return q_top * math.exp(log_mass / (shape + move)), shape + move


@step
def _tilted(
    logs: FloatArray, weights: FloatArray, shape: float
) -> tuple[float, float, float, float]:
    """The sum of the weights times exp(k·y), and the mean and two central moments of y so weighted.

    The exponential is the 64th power of a Taylor series, which unlike `math.exp` vectorises.
    """
    mass, first, second, third = 0.0, 0.0, 0.0, 0.0
    for i in range(len(logs)):
        log = logs[i]
        x = max(log * (shape / 64), -1.0)
        x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        tilt = weights[i] * x**64
        mass, first = mass + tilt, first + tilt * log
        second, third = second + tilt * log * log, third + tilt * log * log * log
    centre = first / mass
    variance = max(second / mass - centre**2, 0.0)
    return mass, centre, variance, third / mass - 3 * centre * variance - centre**3
