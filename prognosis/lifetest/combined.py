"""Log life under several stresses. The catalogue gives each law's equation and source.

Slopes hold at the reference conditions: `n` and `h` at `at_temperature_c`, and the activation
energy at `at_stress`.
"""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.electrical import exponential, inverse_power
from prognosis.lifetest.terms import barrier_crossing, coldness, power_above_threshold
from prognosis.lifetest.thermal import arrhenius


def simoni_montanari_exponential(
    stress: FloatArray,
    temperature_c: FloatArray,
    h: FloatArray,
    activation_energy_ev: FloatArray,
    lowering_ev: FloatArray,
    at_stress: FloatArray,
    at_temperature_c: FloatArray,
) -> FloatArray:
    slope = h + lowering_ev * (coldness(temperature_c) - coldness(at_temperature_c))
    return exponential(stress - at_stress, slope) + arrhenius(temperature_c, activation_energy_ev)


def simoni_montanari_power(
    stress: FloatArray,
    temperature_c: FloatArray,
    n: FloatArray,
    activation_energy_ev: FloatArray,
    synergy_ev: FloatArray,
    at_stress: FloatArray,
    at_temperature_c: FloatArray,
) -> FloatArray:
    slope = n + synergy_ev * (coldness(temperature_c) - coldness(at_temperature_c))
    return inverse_power(stress / at_stress, slope) + arrhenius(temperature_c, activation_energy_ev)


def _thermal_ratio(temperature_c: FloatArray, base_c: FloatArray, rise_k: FloatArray) -> FloatArray:
    """Thermal stress, 1/T0 − 1/T, over its threshold; nil below the base temperature."""
    base = coldness(base_c)
    return np.maximum((base - coldness(temperature_c)) / (base - coldness(base_c + rise_k)), 0)


def _general_threshold(
    electrical: FloatArray,
    thermal: FloatArray,
    compatibility: FloatArray,
    mu: FloatArray,
    power: FloatArray,
) -> FloatArray:
    """Simoni's denominator. Its exponent falls to nil where both stresses pass their thresholds."""
    margin = electrical + thermal - 2 * (1 - 1 / compatibility) * electrical * thermal - 1
    exponent = mu * (np.maximum(1 - electrical, 0) ** power + np.maximum(1 - thermal, 0) ** power)
    return np.where(exponent > 0, power_above_threshold(margin, exponent), 0)


def straight_threshold(
    stress: FloatArray,
    temperature_c: FloatArray,
    base_threshold: FloatArray,
    threshold_rise_k: FloatArray,
    base_temperature_c: FloatArray,
) -> FloatArray:
    thermal = _thermal_ratio(temperature_c, base_temperature_c, threshold_rise_k)
    return power_above_threshold(stress / base_threshold + thermal - 1, 1)


def curved_threshold(
    stress: FloatArray,
    temperature_c: FloatArray,
    base_threshold: FloatArray,
    threshold_rise_k: FloatArray,
    compatibility: FloatArray,
    mu: FloatArray,
    mu_power: FloatArray,
    base_temperature_c: FloatArray,
) -> FloatArray:
    thermal = _thermal_ratio(temperature_c, base_temperature_c, threshold_rise_k)
    return _general_threshold(stress / base_threshold, thermal, compatibility, mu, mu_power)


def simoni_xlpe(
    stress: FloatArray,
    temperature_c: FloatArray,
    h: FloatArray,
    activation_energy_ev: FloatArray,
    lowering_ev: FloatArray,
    lowering_curve_ev: FloatArray,
    electrical_share: FloatArray,
    prefactor_h: FloatArray,
    prefactor_energy_ev: FloatArray,
    base_threshold: FloatArray,
    threshold_rise_k: FloatArray,
    compatibility: FloatArray,
    mu: FloatArray,
    mu_power: FloatArray,
    base_temperature_c: FloatArray,
    at_stress: FloatArray,
    at_temperature_c: FloatArray,
) -> FloatArray:
    """Unlike in the other laws, `h` holds at the base temperature and the barrier at no stress."""
    prefactor = np.logaddexp(
        np.log(electrical_share) - prefactor_h * (stress - at_stress),
        np.log1p(-electrical_share)
        + prefactor_energy_ev * (coldness(at_temperature_c) - coldness(temperature_c)),
    )
    barrier_ev = activation_energy_ev - (lowering_ev - lowering_curve_ev * stress) * stress
    heat = coldness(base_temperature_c) - coldness(temperature_c)
    thermal = _thermal_ratio(temperature_c, base_temperature_c, threshold_rise_k)
    threshold = _general_threshold(
        np.sqrt(stress / base_threshold), np.sqrt(thermal), compatibility, mu, mu_power
    )
    log_life: FloatArray = prefactor - h * stress - barrier_ev * heat + threshold
    return log_life


def glass_transition(
    stress: FloatArray,
    temperature_c: FloatArray,
    n: FloatArray,
    k1: FloatArray,
    k2: FloatArray,
    k3: FloatArray,
    glass_transition_c: FloatArray,
) -> FloatArray:
    ratio = temperature_c / glass_transition_c
    return inverse_power(stress, n) + n * np.log((k1 * ratio + k2) * ratio + k3)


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
