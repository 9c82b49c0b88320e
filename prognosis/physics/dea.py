"""Damage to a cavity's walls by dissociative electron attachment (DEA).

Rodríguez-Serna and Albarracín-Sánchez (2021), section 4.1. A damage of 1 breaks up one layer of
the wall, as deep as hot electrons reach.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from prognosis.arrays import FloatArray
from prognosis.physics.cavity import ZERO_CELSIUS_K, Cavity
from prognosis.prpd.compiling import compiled
from prognosis.prpd.histogram import log2_sizes

_ELECTRON_CHARGE_PC = 1.602176634e-7
_HOT_ENERGY_EV = 8.0
_FREE_PATH_M = 3.792e-7
_FREE_PATH_AT_KPA = 100.0
_LAYER_M = 400e-10
_CRITICAL_DEPTH_M = 3e-6
_BONDS_PER_LAYER = 1.1507e29 * _LAYER_M * math.pi * 1e-6**2

_EFFECTIVE_SLOPE = 0.0574
_EFFECTIVE_OFFSET = 0.0472
_EFFECTIVE_LIMIT = 0.2
_EFFECTIVE_FROM_KV_PER_MM = math.exp(_EFFECTIVE_OFFSET / _EFFECTIVE_SLOPE)
_EFFECTIVE_UNTIL_KV_PER_MM = math.exp((_EFFECTIVE_OFFSET + _EFFECTIVE_LIMIT) / _EFFECTIVE_SLOPE)

_TABLE_STEPS_PER_E = 128
_SMALLEST_PC = 1e-2
_TABLE_PC = _SMALLEST_PC * np.exp(np.arange(21 * _TABLE_STEPS_PER_E) / _TABLE_STEPS_PER_E)

# Importing scipy for this one function would delay the start of every replay.
_erfc = np.vectorize(math.erfc, otypes=[np.float64])


def hot_fraction(
    field_kv_per_mm: ArrayLike, pressure_kpa: float, temperature_k: float
) -> FloatArray:
    """F_hot: the share of a Maxwellian swarm of electrons that has 8 eV or more (eq. 7 to 9)."""
    x = _hot_field_kv_per_mm(pressure_kpa, temperature_k) / np.asarray(field_kv_per_mm, float)
    return np.asarray(_erfc(np.sqrt(x)) + 2 * np.sqrt(x / math.pi) * np.exp(-x))


def effective_fraction(field_kv_per_mm: ArrayLike) -> FloatArray:
    """F_eff: the share of hot electrons that break a C–H bond (eq. 11)."""
    line = _EFFECTIVE_SLOPE * np.log(np.asarray(field_kv_per_mm, float)) - _EFFECTIVE_OFFSET
    return np.asarray(np.clip(line, 0, _EFFECTIVE_LIMIT))


def pulse_damage(q_pc: ArrayLike, cavity: Cavity, temperature_k: float) -> FloatArray:
    """The damage done by pulses of non-zero apparent charge `q_pc` (eq. 5, 12 and 13)."""
    magnitude_pc = np.abs(np.asarray(q_pc, float))
    drop = magnitude_pc / cavity.apparent_pc_per_kv_per_mm
    after = np.asarray(cavity.extinction_field_kv_per_mm)
    before = after + drop
    gas = cavity.pressure_kpa, temperature_k
    hot = (_hot_integral(before, *gas) - _hot_integral(after, *gas)) / drop
    effective = (_effective_integral(before) - _effective_integral(after)) / drop
    electrons = magnitude_pc * cavity.real_per_apparent_charge / _ELECTRON_CHARGE_PC
    return np.asarray(2 * electrons * hot * effective / _BONDS_PER_LAYER)


def tabulated_pulse_damage(q_pc: FloatArray, cavity: Cavity, temperature_k: float) -> FloatArray:
    """`pulse_damage` from a table for the nearest whole kelvin, and 0 for a charge of 0."""
    lines = _lines(cavity, max(1, round(temperature_k)))
    return _looked_up(q_pc, log2_sizes(q_pc), *lines)


@compiled
def _looked_up(
    q_pc: FloatArray, log2_pc: FloatArray, intercept: FloatArray, slope: FloatArray
) -> FloatArray:
    damage = np.empty(len(q_pc))
    for i in range(len(q_pc)):
        position = (log2_pc[i] * math.log(2) - math.log(_SMALLEST_PC)) * _TABLE_STEPS_PER_E
        row = min(max(int(position), 0), len(slope) - 1)
        damage[i] = intercept[row] + slope[row] * abs(q_pc[i])
    return damage


def dea_life_h(damage_rate_hz: float) -> float:
    """Uncalibrated time until the damage is deep enough for a tree (eq. 6); inf for no damage."""
    if damage_rate_hz <= 0:
        return math.inf
    return _CRITICAL_DEPTH_M / _LAYER_M / damage_rate_hz / 3600


@lru_cache(maxsize=512)
def _lines(cavity: Cavity, temperature_k: int) -> tuple[FloatArray, FloatArray]:
    """Intercept and slope of the straight line from each charge in `_TABLE_PC` to the next."""
    charges = np.concatenate([[0.0], _TABLE_PC[1:]])
    damage = np.concatenate([[0.0], pulse_damage(_TABLE_PC[1:], cavity, temperature_k)])
    slope = np.diff(damage) / np.diff(charges)
    return damage[:-1] - slope * charges[:-1], slope


def _hot_field_kv_per_mm(pressure_kpa: float, temperature_k: float) -> float:
    """The field at which the mean energy of the electrons is 1.5 times that of a hot one."""
    free_path_m = _FREE_PATH_M * _FREE_PATH_AT_KPA / pressure_kpa * temperature_k / ZERO_CELSIUS_K
    return 1.5 * _HOT_ENERGY_EV / free_path_m * 1e-6


def _hot_integral(field: FloatArray, pressure_kpa: float, temperature_k: float) -> FloatArray:
    """The integral of F_hot from no field to `field`, by parts."""
    hot_field = _hot_field_kv_per_mm(pressure_kpa, temperature_k)
    tail = 2 * hot_field * _erfc(np.sqrt(hot_field / field))
    return np.asarray(field * hot_fraction(field, pressure_kpa, temperature_k) - tail)


def _effective_integral(field: FloatArray) -> FloatArray:
    """The integral of F_eff from no field to `field`, by parts."""
    rising = np.clip(field, _EFFECTIVE_FROM_KV_PER_MM, _EFFECTIVE_UNTIL_KV_PER_MM)
    return field * effective_fraction(field) - _EFFECTIVE_SLOPE * (
        rising - _EFFECTIVE_FROM_KV_PER_MM
    )
