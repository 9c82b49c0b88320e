"""Log life under electrical stress. The catalogue gives each law's equation and source."""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.glossary import PLANCK_EV_S
from prognosis.lifetest.terms import barrier_crossing, coldness, power_above_threshold


def inverse_power(stress: FloatArray, n: FloatArray) -> FloatArray:
    return power_above_threshold(stress, n)


def inverse_power_bend(
    stress: FloatArray, n_low: FloatArray, n_high: FloatArray, bend: FloatArray
) -> FloatArray:
    return inverse_power(stress / bend, np.where(stress < bend, n_low, n_high))


def inverse_power_threshold(stress: FloatArray, n: FloatArray, threshold: FloatArray) -> FloatArray:
    return power_above_threshold(stress - threshold, n)


def exponential(stress: FloatArray, h: FloatArray) -> FloatArray:
    return -h * stress


def threshold_power(stress: FloatArray, threshold: FloatArray, mu: FloatArray) -> FloatArray:
    return power_above_threshold(stress - threshold, mu)


def dakin_studniarz(
    stress: FloatArray,
    temperature_c: FloatArray,
    frequency_hz: FloatArray,
    activation_energy_ev: FloatArray,
    lowering_ev: FloatArray,
    threshold: FloatArray,
) -> FloatArray:
    excess = stress - threshold
    barrier_ev = activation_energy_ev - lowering_ev * excess
    return barrier_ev * coldness(temperature_c) + power_above_threshold(excess * frequency_hz, 1)


def crine(
    stress: FloatArray,
    temperature_c: FloatArray,
    activation_energy_ev: FloatArray,
    field_work_ev: FloatArray,
    second: FloatArray,
) -> FloatArray:
    crossing = barrier_crossing(temperature_c, activation_energy_ev, field_work_ev * stress)
    return crossing + np.log(PLANCK_EV_S * second)


def crine_strain(
    stress: FloatArray,
    temperature_c: FloatArray,
    frequency_hz: FloatArray,
    activation_energy_ev: FloatArray,
    strain_work_ev: FloatArray,
    second: FloatArray,
) -> FloatArray:
    """The source divides by frequency as a pure number, in hertz."""
    crossing = crine(stress**2, temperature_c, activation_energy_ev, strain_work_ev, second)
    return crossing - np.log(frequency_hz)


def montanari_cacciari(
    stress: FloatArray, n: FloatArray, threshold: FloatArray, mu: FloatArray, at_stress: FloatArray
) -> FloatArray:
    margin = (stress - threshold) / (at_stress - threshold)
    return np.where(margin > 0, n / margin**mu * np.log(at_stress / stress), np.inf)
