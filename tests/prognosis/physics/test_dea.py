"""The cavity is the first case study of Rodríguez-Serna and Albarracín-Sánchez (2021)."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammaincc

from prognosis.physics.cavity import Cavity
from prognosis.physics.dea import (
    dea_life_h,
    effective_fraction,
    hot_fraction,
    pulse_damage,
    tabulated_pulse_damage,
)

CAVITY = Cavity(radius_mm=1.25, thickness_mm=3.5, permittivity=4, pressure_kpa=65)


def test_no_electron_is_effective_below_the_threshold_field():
    assert effective_fraction(2.275) == 0
    assert effective_fraction(2.277) > 0
    assert effective_fraction([10, 100]) == pytest.approx([0.08497, 0.2], rel=1e-3)


def test_hot_fraction_at_standard_conditions():
    expected = [1.005e-4, 5.437e-3, 9.665e-2]
    assert hot_fraction([3, 5, 10], 100, 273.15) == pytest.approx(expected, rel=5e-4)


def test_real_charge_is_that_of_table_2():
    assert 529.58 * CAVITY.real_per_apparent_charge == pytest.approx(834.09, abs=0.01)


def test_damage_of_the_mean_pulse_of_phase_a():
    assert CAVITY.extinction_field_kv_per_mm == pytest.approx(0.55, abs=0.001)

    class Rounded(Cavity):
        extinction_field_kv_per_mm = 0.55

    damage = pulse_damage(529.58, Rounded(**asdict(CAVITY)), 300)
    assert damage == pytest.approx(2.9495e-7, rel=2e-4)


def test_the_mean_pulse_of_phase_c_does_no_damage():
    assert pulse_damage(112.47, CAVITY, 300) == 0
    assert dea_life_h(0.0) == math.inf


def test_the_equations_give_phase_a_236_hours_where_the_paper_prints_38300():
    assert dea_life_h(2.9495e-7 * 11.99 / 2 * 50) == pytest.approx(236, abs=0.5)


@pytest.mark.parametrize("q_pc", [450, 529.58, 3594.2, 50_000])
@pytest.mark.parametrize("pressure_kpa", [2, 65, 400])
def test_closed_forms_equal_numerical_integration(q_pc, pressure_kpa):
    low = 0.35 * 24.2e-3 * pressure_kpa
    drop = q_pc * 1e-12 * 3.5e-3 / (4 * math.pi * 1.25e-3**3 * 8.8541878e-12 * 4) / 1e6
    free_path_um = 0.3792 * 100 / pressure_kpa * 300 / 273.15
    span = {"a": low, "b": low + drop, "epsabs": 0, "limit": 200}
    hot = quad(lambda field: gammaincc(1.5, 12 / (free_path_um * field)), **span)[0]
    effective = quad(lambda field: np.clip(0.0574 * np.log(field) - 0.0472, 0, 0.2), **span)[0]
    expected = 2 * q_pc * 1.575e-12 / 1.602177e-19 * hot * effective / drop**2 / 1.446e10

    damage = pulse_damage(q_pc, replace(CAVITY, pressure_kpa=pressure_kpa), 300)

    assert damage == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_table_follows_the_equations_also_beyond_its_ends():
    q_pc = np.geomspace(520, 1e9, 5000)
    exact = pulse_damage(q_pc, CAVITY, 300)
    assert tabulated_pulse_damage(-q_pc, CAVITY, 300) == pytest.approx(exact, rel=0.002, abs=0)
    assert not tabulated_pulse_damage(np.array([0, 1e-30, 112.47]), CAVITY, 300).any()


def test_damage_is_never_negative_and_grows_with_the_charge():
    damage = tabulated_pulse_damage(np.geomspace(1e-3, 1e8, 100_000), CAVITY, 300)
    assert damage.min() == 0
    assert (np.diff(damage) >= 0).all()
