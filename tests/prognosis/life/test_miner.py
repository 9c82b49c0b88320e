import math

import numpy as np
import pytest

from monitor import Config
from prognosis.life.miner import accumulated, two_points
from prognosis.physics.energy_stress import temperature_factor
from tests.support.series import Judged, readings


def counted(values, every_h=1.0, exponent=1.0):
    """The integral of value^exponent that the damage includes."""
    law = {"energy": {"exponent": exponent, "life_h": 1.0, "at_power_w": 1.0}}
    config = Config(insulation={"lab": law}, assets={"*": {"insulation": "lab"}})
    series = readings(every_h * np.arange(len(values)), power_w=np.array(values, float))
    return Judged(series, config).last.damage


def test_the_miner_sum_of_rodriguez_serna_table_3():
    hours, lives_h = np.array([(0.17, 3.83e4), (35, 2.06e4), (150, math.inf), (1049.83, 2082.86)]).T
    damage = accumulated(1 / lives_h, 1 / lives_h, hours, np.zeros(4), np.arange(4))[-1]
    assert (1 - damage) * 225.93 == pytest.approx(111.67, abs=0.005)


@pytest.mark.parametrize(("exponent", "error"), [(2, 1e-9), (1, 0.002), (4, 0.002)])
def test_two_points_give_the_dose_of_a_block_under_any_nearby_law(exponent, error):
    stress = np.random.default_rng(0).lognormal(0, 0.15, 200)
    low, high, *shares = two_points(np.log(stress), np.ones(200), np.array([0]), 2.0)
    dose = shares[0] * np.exp(exponent * low) + shares[1] * np.exp(exponent * high)
    assert dose[0] == pytest.approx(np.sum(stress**exponent), rel=error)


@pytest.mark.parametrize("spike", [9, 1e3, 1e6])
def test_a_lone_spike_is_never_counted_but_its_hour_is(spike):
    assert counted([1, 1, spike, 1, 1, 1], exponent=10) == pytest.approx(5)


def test_a_burst_is_as_lone_at_one_reading_a_minute():
    assert counted([1] * 6000 + [50] * 55 + [1] * 60, 1 / 60) == pytest.approx(6114 / 60)


def test_a_few_absurd_readings_do_not_vouch_for_each_other():
    assert counted(([1] * 100 + [1e6]) * 3 + [1]) == pytest.approx(303)


def test_spikes_that_lie_years_apart_are_each_lone():
    assert counted(([1] * 400 + [50]) * 9 + [1], 24.0) == pytest.approx(24 * 9 * 401)


@pytest.mark.parametrize("exponent", [1, 1.5, 12])
@pytest.mark.parametrize("base", [0, 1e-9, 0.01])
@pytest.mark.parametrize("peak_readings", [1, 4, 23])
def test_what_recurs_is_counted_from_its_first_time(exponent, base, peak_readings):
    values = np.tile([base] * 12 + [1] * peak_readings + [base] * 11, 8)
    values = values * np.random.default_rng(0).uniform(0.98, 1.02, values.size)

    dose = counted(values.tolist(), exponent=exponent)

    assert dose == pytest.approx(np.trapezoid(values**exponent))


def test_a_spike_among_daily_peaks_stays_out():
    days = ([0.01] * 23 + [1]) * 10 + [0.01]

    assert counted([*days[:5], 1e6, *days[6:]]) == pytest.approx(np.trapezoid(days))


def test_an_absurd_first_reading_is_forgotten():
    assert counted([1e6, 1, 1]) == pytest.approx(2)


@pytest.mark.parametrize(("glass_c", "factor"), [(120, 1.04), (140, 1.01)])
def test_the_temperature_factor_at_30_degrees(glass_c, factor):
    assert temperature_factor(30, glass_c) == pytest.approx(factor, abs=0.005)


def test_the_temperature_factor_keeps_its_last_value_beyond_the_parabola():
    assert temperature_factor(400, 130) == pytest.approx(-0.69 + 1 + 0.83)
    assert temperature_factor(-60, 130) == 0.83
