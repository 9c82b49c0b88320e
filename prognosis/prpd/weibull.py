"""The Weibull distribution of pulse magnitudes, fitted quickly enough for every acquisition."""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError

# Halley's method triples the correct digits, so a step this small leaves an error near 1e-12.
_LAST_STEP = 1e-4
_MAX_ITERATIONS = 200
# A weight this much below the largest is lost in the sums, but could drive the shape to overflow.
_NEGLIGIBLE = 1e-15
# Single-precision exponentials are four times quicker, and leave a relative error below 1e-6.
_SINGLE_PRECISION_FROM = 2500


def fit_weibull(
    values: FloatArray, weights: FloatArray | None = None
) -> tuple[float, float | None]:
    """Maximum-likelihood (scale, shape) of positive values, each counted `weights` times.

    Equal values have their own value as the scale, and no finite shape: it is None.

    With y = ln(x / max x), the shape k solves mean_k(y) − mean(y) = 1/k, where mean_k weights
    each value by exp(k·y). The derivatives of mean_k are its variance and third central moment,
    so one pass over the values gives a step of Halley's method.
    """
    if weights is not None:
        counted = weights > _NEGLIGIBLE * weights.max(initial=0.0)
        values, weights = values[counted], weights[counted]
    if values.size == 0 or not values.item(values.argmin()) > 0:
        raise ModelError("a Weibull fit needs at least one value, and all must be above zero")
    at_top = values.argmax()
    powers = np.empty((4, values.size))
    log = np.log(values)
    top = log.item(at_top)
    log -= top
    powers[0] = 1.0 if weights is None else weights
    for order in (1, 2, 3):
        np.multiply(powers[order - 1], log, out=powers[order])
    count, total, squares = np.add.reduce(powers[:3], axis=1).tolist()
    mean = total / count
    if mean >= 0:
        return values.item(at_top), None

    # The root lies above -1/mean, because mean_k is negative.
    low, high = -1 / mean, math.inf
    spread = math.sqrt(max(squares / count - mean**2, 0.0))
    shape = max(math.pi / math.sqrt(6) / spread, low) if spread else low
    precision = np.float32 if values.size >= _SINGLE_PRECISION_FROM else np.float64
    for _ in range(_MAX_ITERATIONS):
        tilt = np.exp(shape * log, dtype=precision).astype(np.float64, copy=False)
        mass, first, second, third = powers.dot(tilt).tolist()
        centre = first / mass
        variance = second / mass - centre**2
        skew = third / mass - 3 * centre * variance - centre**3
        residual = centre - mean - 1 / shape
        slope = variance + shape**-2
        bend = residual * (skew - 2 * shape**-3) / (2 * slope**2)
        step = -residual / slope / (1 - bend if abs(bend) < 0.5 else 1)
        if abs(step) < _LAST_STEP * shape:
            log_mass = math.log(mass / count) + step * (
                centre + step * (variance / 2 + step * skew / 6)
            )
            return math.exp(top + log_mass / (shape + step)), shape + step
        low, high = (shape, high) if residual < 0 else (low, shape)
        shape = shape + step if low < shape + step < high else math.sqrt(low * high)
    raise ModelError("the Weibull fit of the magnitudes did not converge")
