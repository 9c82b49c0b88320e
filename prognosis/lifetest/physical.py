"""Log life from a physical mechanism. The catalogue gives each law's equation and source."""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.electrical import inverse_power
from prognosis.lifetest.terms import log_expm1, reversible_reaction


def tree_inception(stress: FloatArray, barrier: FloatArray, threshold: FloatArray) -> FloatArray:
    exponent = barrier / stress
    shortfall = -np.expm1(exponent - barrier / threshold)
    return np.where(stress > threshold, exponent - np.log(shortfall), np.inf)


def tree_growth_discharges(
    stress: FloatArray,
    frequency_hz: FloatArray,
    h: FloatArray,
    onset_h: FloatArray,
    threshold: FloatArray,
) -> FloatArray:
    return -np.log(frequency_hz) - log_expm1(onset_h * (stress - threshold)) - h * stress


def tree_growth_avalanches(
    stress: FloatArray, frequency_hz: FloatArray, channel_paths: FloatArray, barrier: FloatArray
) -> FloatArray:
    """The source leaves the ionisation coefficient open; this is Townsend's, A·exp(−B/E)."""
    return -np.log(frequency_hz) - log_expm1(channel_paths * np.exp(-barrier / stress))


def avalanche(
    stress: FloatArray, frequency_hz: FloatArray, channel_paths: FloatArray, threshold: FloatArray
) -> FloatArray:
    """Life is taken as the time to a fixed number of ionisations, with an avalanche per half-cycle.

    In polymers `channel_paths` is 10 µm / 60 nm, and the threshold a local field of 160 kV/mm.
    """
    growth = tree_growth_avalanches(stress, frequency_hz, channel_paths, threshold)
    return np.where(stress > threshold, growth, np.inf)


def space_charge(
    stress: FloatArray,
    temperature_c: FloatArray,
    activation_energy_ev: FloatArray,
    reaction_energy_ev: FloatArray,
    stored_energy_ev: FloatArray,
    charge_exponent: FloatArray,
    critical_fraction: FloatArray,
    at_stress: FloatArray,
) -> FloatArray:
    """The source counts the barrier from halfway between the unaged and the aged state."""
    stored_ev = stored_energy_ev * (stress / at_stress) ** (2 * charge_exponent)
    return reversible_reaction(
        temperature_c,
        activation_energy_ev + reaction_energy_ev / 2 - stored_ev,
        reaction_energy_ev - stored_ev,
        1 / critical_fraction - 1,
    )


def polarity_inversion(
    stress: FloatArray,
    inversion_rate: FloatArray,
    n: FloatArray,
    inversion_loss: FloatArray,
    inversion_stress_exponent: FloatArray,
    inversion_rate_exponent: FloatArray,
    at_stress: FloatArray,
    at_inversion_rate: FloatArray,
) -> FloatArray:
    loss = (
        inversion_loss
        * (stress / at_stress) ** inversion_stress_exponent
        * (inversion_rate / at_inversion_rate) ** inversion_rate_exponent
    )
    return inverse_power(stress, n) - np.log1p(loss)


def _then_growth(
    first: FloatArray, margin: FloatArray, n: FloatArray, share: FloatArray
) -> FloatArray:
    """A first stage and then tree growth, each relative to its time at the reference."""
    growth = inverse_power(margin, n)
    return np.logaddexp(np.log1p(-share) + first, np.log(share) + growth)


def inception_then_growth(
    stress: FloatArray,
    barrier: FloatArray,
    threshold: FloatArray,
    growth_n: FloatArray,
    growth_share: FloatArray,
    at_stress: FloatArray,
) -> FloatArray:
    now, reference = (tree_inception(level, barrier, threshold) for level in (stress, at_stress))
    margin = (stress - threshold) / (at_stress - threshold)
    return _then_growth(now - reference, margin, growth_n, growth_share)


def space_charge_then_growth(
    stress: FloatArray,
    temperature_c: FloatArray,
    first_stage_energy_ev: FloatArray,
    reaction_energy_ev: FloatArray,
    stored_energy_ev: FloatArray,
    charge_exponent: FloatArray,
    critical_fraction: FloatArray,
    threshold: FloatArray,
    growth_n: FloatArray,
    growth_share: FloatArray,
    at_stress: FloatArray,
    at_temperature_c: FloatArray,
) -> FloatArray:
    material = (reaction_energy_ev, stored_energy_ev, charge_exponent, critical_fraction)
    now, reference = (
        space_charge(*conditions, first_stage_energy_ev, *material, at_stress)
        for conditions in ((stress, temperature_c), (at_stress, at_temperature_c))
    )
    margin = (stress - threshold) / (at_stress - threshold)
    return _then_growth(now - reference, margin, growth_n, growth_share)
