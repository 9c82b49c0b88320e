"""Log life under mechanical stress. The catalogue gives each law's equation and source."""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.terms import barrier_crossing, coldness, power_above_threshold


def inverse_power(mechanical: FloatArray, m: FloatArray) -> FloatArray:
    return power_above_threshold(mechanical, m)


def inverse_power_threshold(
    mechanical: FloatArray, m: FloatArray, mechanical_threshold: FloatArray
) -> FloatArray:
    return power_above_threshold(mechanical - mechanical_threshold, m)


def thermo_mechanical(
    mechanical: FloatArray,
    temperature_c: FloatArray,
    h_mechanical: FloatArray,
    activation_energy_ev: FloatArray,
    mechanical_lowering_ev: FloatArray,
    at_mechanical: FloatArray,
    at_temperature_c: FloatArray,
) -> FloatArray:
    slope = h_mechanical + mechanical_lowering_ev * (
        coldness(temperature_c) - coldness(at_temperature_c)
    )
    return activation_energy_ev * coldness(temperature_c) - slope * (mechanical - at_mechanical)


def thermo_mechanical_reversible(
    mechanical: FloatArray,
    temperature_c: FloatArray,
    activation_energy_ev: FloatArray,
    mechanical_work_ev: FloatArray,
) -> FloatArray:
    return barrier_crossing(temperature_c, activation_energy_ev, mechanical_work_ev * mechanical)


def three_stress(
    stress: FloatArray,
    temperature_c: FloatArray,
    mechanical: FloatArray,
    n: FloatArray,
    m: FloatArray,
    activation_energy_ev: FloatArray,
    synergy_ev: FloatArray,
    mechanical_synergy_ev: FloatArray,
    triple_synergy_ev: FloatArray,
    base_temperature_c: FloatArray,
    at_stress: FloatArray,
    at_mechanical: FloatArray,
) -> FloatArray:
    """`n` and `m` hold at the base temperature, where the two stresses do not interact."""
    voltage, load = np.log(stress / at_stress), np.log(mechanical / at_mechanical)
    barrier_ev = (
        activation_energy_ev
        - synergy_ev * voltage
        - (mechanical_synergy_ev + triple_synergy_ev * voltage) * load
    )
    heat = coldness(base_temperature_c) - coldness(temperature_c)
    return -n * voltage - m * load - barrier_ev * heat
