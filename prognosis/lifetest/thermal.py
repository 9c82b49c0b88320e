"""Log life under thermal stress. The catalogue gives each law's equation and source."""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.terms import coldness, power_above_threshold, reversible_reaction


def arrhenius(temperature_c: FloatArray, activation_energy_ev: FloatArray) -> FloatArray:
    return activation_energy_ev * coldness(temperature_c)


def eyring(temperature_c: FloatArray, activation_energy_ev: FloatArray) -> FloatArray:
    return arrhenius(temperature_c, activation_energy_ev) + np.log(coldness(temperature_c))


def compensation(
    temperature_c: FloatArray,
    life: FloatArray,
    isokinetic_life: FloatArray,
    isokinetic_temperature_c: FloatArray,
    at_temperature_c: FloatArray,
) -> FloatArray:
    """Activation energy is linear in ln(life), so all lines of a family cross in one point.

    That point stands for the source's two constants, whose values depend on the unit of time.
    """
    span = coldness(isokinetic_temperature_c) - coldness(at_temperature_c)
    return np.log(isokinetic_life / life) * coldness(temperature_c) / span


def threshold_power(
    temperature_c: FloatArray, threshold_temperature_c: FloatArray, mu: FloatArray
) -> FloatArray:
    return power_above_threshold(coldness(threshold_temperature_c) - coldness(temperature_c), mu)


def reversible(
    temperature_c: FloatArray,
    activation_energy_ev: FloatArray,
    reaction_energy_ev: FloatArray,
    threshold_temperature_c: FloatArray,
) -> FloatArray:
    odds = np.exp(reaction_energy_ev * coldness(threshold_temperature_c))
    return reversible_reaction(temperature_c, activation_energy_ev, reaction_energy_ev, odds)
