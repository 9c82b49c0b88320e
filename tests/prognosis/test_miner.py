import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prognosis.miner import Exposure, Screen

from prognosis.physics.energy_stress import temperature_factor


def exposure_of(history, exponent):
    exposure = Exposure()
    for hours, stress in history:
        exposure = exposure.extended(hours, stress, exponent)
    return exposure


def counted(values, every_h=1.0, exponent=1.0):
    """The integral of value^exponent that a screen lets through, and its hours."""
    screen, dose, hours = Screen(), 0.0, 0.0
    for index, value in enumerate(values):
        screen, span, released = screen.admit(value, every_h if index else 0.0, 8.0, exponent)
        if span:
            dose += span.hours * (span.first**exponent + span.last**exponent) / 2
            hours += span.hours
        dose += sum(each.hours * each.size**exponent for each in released)
    return dose, hours


def test_the_miner_sum_of_rodriguez_serna_table_3():
    phases = [(0.17, 3.83e4), (35, 2.06e4), (150, math.inf), (1049.83, 2082.86)]

    damage = math.exp(exposure_of([(h, 1 / life) for h, life in phases], 1).log_dose(1))

    assert (1 - damage) * 225.93 == pytest.approx(111.67, abs=0.005)
    assert sum(h for h, _ in phases) + (1 - damage) * 225.93 == pytest.approx(1346.67, abs=0.005)


@given(
    st.lists(st.tuples(st.floats(1e-3, 1e4), st.floats(1e-6, 1e3)), min_size=1, max_size=20),
    st.floats(0.2, 30),
)
def test_an_exposure_holds_the_whole_dose(history, exponent):
    dose = math.fsum(hours * stress**exponent for hours, stress in history)

    assert exposure_of(history, exponent).log_dose(exponent) == pytest.approx(math.log(dose))


def test_an_exposure_serves_for_a_nearby_exponent():
    history = [(100, 1.0), (50, 2.0), (10, 3.0)]

    dose = math.exp(exposure_of(history, 1.46).log_dose(1.6))

    assert dose == pytest.approx(100 + 50 * 2**1.6 + 10 * 3**1.6, rel=0.003)


@pytest.mark.parametrize("spike", [9, 1e3, 1e9, 1e300])
def test_a_lone_spike_is_never_counted_but_its_hour_is(spike):
    assert counted([1, 1, spike, 1, None, 1], exponent=10) == (5, 5)


def test_a_burst_is_as_lone_at_one_reading_a_minute():
    assert counted([1] * 6000 + [50] * 55 + [1] * 60, 1 / 60)[0] == pytest.approx(6114 / 60)


def test_a_few_absurd_readings_do_not_vouch_for_each_other():
    assert counted(([1] * 100 + [1e9]) * 4 + [1])[0] == 404


def test_spikes_that_lie_years_apart_are_each_lone():
    assert counted(([1] * 400 + [50]) * 9 + [1], 24.0)[0] == 24 * 9 * 401


@pytest.mark.parametrize("exponent", [1, 1.5, 12])
@pytest.mark.parametrize("base", [0, 1e-9, 0.01])
@pytest.mark.parametrize("peak_readings", [1, 4, 23])
def test_what_recurs_is_counted_from_its_first_time(exponent, base, peak_readings):
    values = np.tile([base] * 12 + [1] * peak_readings + [base] * 11, 8)
    values = values * np.random.default_rng(0).uniform(0.98, 1.02, values.size)

    dose, _ = counted(values.tolist(), exponent=exponent)

    assert dose == pytest.approx(np.trapezoid(values**exponent))


def test_a_spike_among_daily_peaks_stays_out():
    days = ([0.01] * 23 + [1]) * 10 + [0.01]

    assert counted([*days[:5], 1e9, *days[6:]])[0] == pytest.approx(np.trapezoid(days))


def test_an_absurd_first_reading_is_forgotten():
    assert counted([1e9, 1, 1]) == (2, 2)


@pytest.mark.parametrize(("glass_c", "factor"), [(120, 1.04), (140, 1.01)])
def test_the_temperature_factor_at_30_degrees(glass_c, factor):
    assert temperature_factor(30, glass_c) == pytest.approx(factor, abs=0.005)


def test_the_temperature_factor_keeps_its_last_value_beyond_the_parabola():
    assert temperature_factor(400, 130) == pytest.approx(-0.69 + 1 + 0.83)
    assert temperature_factor(-60, 130) == 0.83
