"""Terms that several life laws share."""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.glossary import BOLTZMANN_EV_PER_K
from prognosis.physics.cavity import ZERO_CELSIUS_K


def coldness(temperature_c: FloatArray) -> FloatArray:
    """1 / kT, per eV."""
    return 1 / (BOLTZMANN_EV_PER_K * (temperature_c + ZERO_CELSIUS_K))


def power_above_threshold(margin: FloatArray, exponent: FloatArray | float) -> FloatArray:
    """ln(margin^−exponent), and +inf where no margin over the threshold is left."""
    return np.where(margin > 0, -exponent * np.log(margin), np.inf)


def log_expm1(x: FloatArray) -> FloatArray:
    """ln(eˣ − 1) without overflow; −inf where x is not positive."""
    return np.where(x > 0, x + np.log(-np.expm1(-x)), -np.inf)


def barrier_crossing(
    temperature_c: FloatArray, barrier_ev: FloatArray, work_ev: FloatArray
) -> FloatArray:
    """ln of exp(ΔG/kT)·csch(work/kT) / 2kT: a barrier crossed both ways, tilted by a stress."""
    per_ev = coldness(temperature_c)
    return np.log(per_ev) + (barrier_ev + work_ev) * per_ev - log_expm1(2 * work_ev * per_ev)


def reversible_reaction(
    temperature_c: FloatArray, barrier_ev: FloatArray, reaction_ev: FloatArray, odds: FloatArray
) -> FloatArray:
    """ln of the time that a reversible reaction takes to convert a fraction 1 / (1 + odds).

    The forward barrier is `barrier_ev`, and the product lies `reaction_ev` above the reactant.
    The time is infinite if equilibrium comes first.
    """
    per_ev = coldness(temperature_c)
    log_rates = np.logaddexp(0, reaction_ev * per_ev)
    of_equilibrium = np.exp(log_rates - np.log1p(odds))
    relaxations = np.where(of_equilibrium < 1, -np.log1p(-of_equilibrium), np.inf)
    log_time: FloatArray = np.log(per_ev * relaxations) + barrier_ev * per_ev - log_rates
    return log_time
