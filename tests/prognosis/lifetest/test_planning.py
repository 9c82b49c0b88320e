"""The check values of Natsume, Matsuura and Kurahashi."""

import numpy as np
import pytest

from prognosis.lifetest import planning


@pytest.mark.parametrize(
    ("exponent", "factors"), [(3, [1.7, 3.4, 8]), (10, [6.2, 58, 1e3]), (15, [15, 438, 3.3e4])]
)
def test_their_table_of_acceleration_factors(exponent, factors):
    assert planning.acceleration_factor([1.2, 1.5, 2], exponent) == pytest.approx(factors, rel=0.03)


def test_frequency_accelerates_in_proportion_unless_told_otherwise():
    assert planning.acceleration_factor(2, 3, frequency_ratio=9) == pytest.approx(72)
    assert planning.acceleration_factor(2, 3, 9, frequency_exponent=0.5) == pytest.approx(24)


def test_a_ramp_is_the_limit_of_many_steps():
    assert planning.ramp_as_constant(60, 100, 30, 9) == pytest.approx(5120)
    steps = (np.arange(2000) + 0.5) / 2000 * 60
    assert planning.steps_as_constant(steps, 100 / 2000, 30, 9) == pytest.approx(5120, rel=1e-5)
    assert planning.steps_as_constant([10, 20], [5, 2], 10, 3) == pytest.approx(21)


def test_breakdown_voltage_holds_up_until_late_in_life():
    shares = planning.remaining_breakdown_share([0, 0.5, 1 - 2**-10, 1, 2], 9)
    assert shares == pytest.approx([1, 0.93303, 0.5, 0, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("exponent", "mechanisms"),
    [
        (2.5, ["surface discharge"]),
        (4, ["discharge in a void"]),
        (11, ["discharge in a void", "treeing", "void-free breakdown"]),
        (25, ["treeing"]),
        (1, []),
        (40, []),
    ],
)
def test_the_mechanisms_of_their_table_3(exponent, mechanisms):
    assert planning.likely_mechanisms(exponent) == mechanisms
