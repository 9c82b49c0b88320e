"""Life under discharge energy or voltage, corrected for temperature.

Di Lorenzo del Casale and Schifani, "Direct interaction between partial discharge and
temperature on epoxies: phenomenological life models", J. Phys. D 35 (2002) 33.
"""

import numpy as np
from numpy.typing import ArrayLike

from prognosis.arrays import FloatArray

Parabola = tuple[float, float, float]

EPOXY_PARABOLA: Parabola = (-0.69, 1.00, 0.83)


def temperature_factor(
    temperature_c: ArrayLike, glass_transition_c: float, parabola: Parabola = EPOXY_PARABOLA
) -> FloatArray:
    """C(T/Tg), by which a stress is divided; eq. 6, with both temperatures in °C.

    Below 0 °C and above the glass transition it keeps its last value, since the parabola
    would turn negative.
    """
    ratio = np.clip(np.asarray(temperature_c, np.float64) / glass_transition_c, 0.0, 1.0)
    square, linear, constant = parabola
    return (square * ratio + linear) * ratio + constant
