from dataclasses import replace

import numpy as np
import pytest

from prognosis.errors import ModelError
from prognosis.physics.cavity import Cavity
from prognosis.physics.cavity_discharges import Wall, simulate_discharges
from prognosis.physics.dea import pulse_damage

PHASE_A = Cavity(radius_mm=1.25, thickness_mm=3.5, permittivity=4, pressure_kpa=65)
NO_DELAY = Wall(volume_rate_hz=1e9)
DELAYED = Wall(volume_rate_hz=100, emission_rate_hz=2000, reversed_share=0.1, detrapping_s=0.01)


def discharges(cavity=PHASE_A, wall=NO_DELAY, peak_kv=19.25, frequency_hz=50, cycles=500):
    return simulate_discharges(
        cavity,
        wall,
        voltage_peak_kv=peak_kv,
        frequency_hz=frequency_hz,
        cycles=cycles,
        rng=np.random.default_rng(0),
    )


def test_phase_a_of_rodriguez_serna_follows_without_fitting():
    pulses = discharges()
    assert pulses.q_pc.size / 500 == pytest.approx(11.99, abs=0.02)
    assert np.abs(pulses.q_pc) == pytest.approx(518, abs=1)
    assert np.abs(pulses.q_pc).mean() == pytest.approx(529.58, rel=0.025)


def test_inception_is_at_the_voltage_of_the_streamer_criterion():
    # 24.2 V/(Pa m) * 65 kPa * (1 + 8.6 / sqrt(162.5)) * 3.5 mm / (4 / 3)
    assert discharges(peak_kv=6.91).q_pc.size == 0
    assert discharges(peak_kv=6.92).q_pc.size > 0


def test_positive_discharges_come_while_the_voltage_rises():
    pulses = discharges()
    assert (np.sign(pulses.q_pc) == np.sign(np.cos(np.radians(pulses.phase_deg)))).all()


@pytest.mark.parametrize("cycles", [1, 3, 5, 10])
def test_just_the_cycles_asked_for_are_given(cycles):
    assert discharges(cycles=cycles).q_pc.size == 12 * cycles


def test_scarce_electrons_each_start_a_discharge():
    thin_gas = replace(PHASE_A, pressure_kpa=0.5)
    pulses = discharges(thin_gas, Wall(volume_rate_hz=50), cycles=4000)
    assert pulses.q_pc.size == pytest.approx(50 * 80, rel=0.06)


def test_no_discharge_is_smaller_than_the_prompt_one_or_larger_than_the_swing_allows():
    magnitudes = np.abs(discharges(wall=DELAYED).q_pc)
    assert magnitudes.min() > 517
    assert 2000 < magnitudes.max() < 2 * 7.334 * 248.4


@pytest.mark.parametrize(
    ("cavity", "stresses"),
    [
        (
            Cavity(radius_mm=0.7, thickness_mm=2, permittivity=4, pressure_kpa=77),
            [(14, 50), (16, 50), (18, 50), (20, 50)],
        ),
        (
            Cavity(radius_mm=0.775, thickness_mm=2, permittivity=4, pressure_kpa=101),
            [(14, 1), (14, 5), (14, 10), (14, 20), (14, 50)],
        ),
    ],
    ids=["voltage, table 4", "frequency, table 6"],
)
def test_ageing_quickens_with_the_stress_as_in_the_papers_case_studies(cavity, stresses):
    rates = [
        pulse_damage(discharges(cavity, DELAYED, kv, hz, 8000).q_pc, cavity, 293).sum() * hz
        for kv, hz in stresses
    ]
    assert (np.diff(rates) > 0).all()


def test_a_voltage_far_beyond_inception_is_refused():
    with pytest.raises(ModelError, match="lower the voltage"):
        discharges(peak_kv=5000)
