"""How fast the pulses of an acquisition wear the two walls of the asset's cavity."""

from monitor.config.cavity import CavitySettings
from prognosis.arrays import FloatArray
from prognosis.cavity import ZERO_CELSIUS_K
from prognosis.dea import tabulated_pulse_damage


def dea_rates(
    q_pc: FloatArray,
    weights: FloatArray | None,
    duration_s: float,
    temperature_c: float | None,
    cavity: CavitySettings,
) -> tuple[float, float]:
    """Damage per second by the positive pulses, and by the negative ones."""
    if temperature_c is None:
        temperature_c = cavity.temperature_c
    damage = tabulated_pulse_damage(q_pc, cavity.as_cavity(), temperature_c + ZERO_CELSIUS_K)
    if weights is not None:
        damage *= weights
    return float(damage @ (q_pc > 0)) / duration_s, float(damage @ (q_pc < 0)) / duration_s
