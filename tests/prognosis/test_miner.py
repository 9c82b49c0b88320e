import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prognosis.energy_stress import temperature_factor
from prognosis.miner import Exposure, Screen


def exposure_of(history, exponent):
    exposure = Exposure()
    for hours, stress in history:
        exposure = exposure.extended(hours, stress, exponent)
    return exposure


def admitted(values):
    screen, spans = Screen(), []
    for value in values:
        screen, span = screen.admit(value, 1.0, limit=8.0)
        spans += [span] if span else []
    return screen, spans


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


def test_a_lone_spike_is_never_counted_but_its_hour_is():
    _, spans = admitted([1, 1, 1e9, 1, None, 1])

    assert {span.last for span in spans} == {1}
    assert sum(span.hours for span in spans) == 6


def test_a_real_step_is_counted_from_its_start():
    _, spans = admitted([1, 1, 1] + [20] * 10)

    assert sum(span.hours for span in spans if span.first == 20) == 10


def test_an_absurd_first_reading_is_forgotten():
    screen, _ = admitted([1e9, 1, 1])

    assert screen.peak == 1


@pytest.mark.parametrize(("glass_c", "factor"), [(120, 1.04), (140, 1.01)])
def test_the_temperature_factor_at_30_degrees(glass_c, factor):
    assert temperature_factor(30, glass_c) == pytest.approx(factor, abs=0.005)


def test_the_temperature_factor_keeps_its_last_value_beyond_the_parabola():
    assert temperature_factor(400, 130) == pytest.approx(-0.69 + 1 + 0.83)
    assert temperature_factor(-60, 130) == 0.83
