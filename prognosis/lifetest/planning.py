"""Plan a voltage endurance test under the inverse power law.

Natsume, Matsuura and Kurahashi, "Voltage endurance of epoxy mold insulation and evaluation of its
lifetime". Voltages are in any one unit, and so are times.
"""

import numpy as np
from numpy.typing import ArrayLike

from prognosis.arrays import FloatArray

# Their table 3, for epoxy mouldings. The ends are round figures, so they get half a unit's grace.
_MECHANISMS = {
    "surface discharge": (2, 3),
    "discharge in a void": (4, 12),
    "treeing": (6, 29),
    "void-free breakdown": (10, 15),
}
_GRACE = 0.5


def acceleration_factor(
    voltage_ratio: ArrayLike,
    exponent: float,
    frequency_ratio: ArrayLike = 1.0,
    frequency_exponent: float = 1.0,
) -> FloatArray:
    """How much faster insulation ages at these multiples of voltage and frequency; eq. 6."""
    return np.float_power(voltage_ratio, exponent) * np.float_power(
        frequency_ratio, frequency_exponent
    )


def ramp_as_constant(
    final_voltage: float, duration: float, voltage: float, exponent: float
) -> float:
    """The time at `voltage` that ages as much as a steady rise from 0 to `final_voltage`; eq. 7."""
    return float(acceleration_factor(final_voltage / voltage, exponent)) * duration / (exponent + 1)


def steps_as_constant(
    step_voltages: ArrayLike, durations: ArrayLike, voltage: float, exponent: float
) -> float:
    """The time at `voltage` that ages as much as these steps, by Miner's sum."""
    factors = acceleration_factor(np.divide(step_voltages, voltage), exponent)
    return float(np.sum(factors * np.asarray(durations, dtype=float)))


def remaining_breakdown_share(life_used: ArrayLike, exponent: float) -> FloatArray:
    """The short-term breakdown voltage over its first value, after a share of life; eq. 8."""
    return np.float_power(np.maximum(np.subtract(1, life_used), 0), 1 / (exponent + 1))


def likely_mechanisms(exponent: float) -> list[str]:
    """The kinds of deterioration that have shown such an exponent in epoxy."""
    return [
        name
        for name, (low, high) in _MECHANISMS.items()
        if low - _GRACE <= exponent <= high + _GRACE
    ]
