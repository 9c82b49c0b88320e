import numpy as np
import pytest

from prognosis.life.stress_ahead import rate_ahead


def followed(rates, hours=1.0):
    """The rate to expect, and its trend, at each row."""
    rates, hours = np.asarray(rates, float), np.broadcast_to(hours, len(rates))
    gains = hours[1:] * (rates[1:] + rates[:-1]) / 2
    dose, at_h = (np.append(0, each.cumsum()) for each in (gains, hours[1:]))
    return rate_ahead(dose, rates, at_h, np.zeros(len(rates), int))


def ahead(rates, hours=1.0):
    return followed(rates, hours)[0][-1]


def scatter(count, seed=0, sd=0.15):
    return np.exp(sd * np.random.default_rng(seed).standard_normal(count) - sd**2 / 2)


def test_steady_stress_has_its_mean_and_no_sure_rise():
    rates, trends = np.array([followed(5 * scatter(400, seed)) for seed in range(10)])[..., -1].T
    assert rates == pytest.approx([5] * 10, rel=0.08)
    assert not trends.any()


@pytest.mark.parametrize("spacing_h", [0.01, 1, 100])
def test_exponential_growth_is_found_at_any_and_uneven_spacing(spacing_h):
    hours = spacing_h * np.random.default_rng(1).uniform(0.1, 1.9, 400)
    rate_per_h = 2 / hours.sum()

    rates, trends = followed(np.exp(rate_per_h * hours.cumsum()) * scatter(400), hours)

    assert rates[-1] == pytest.approx(np.exp(2), rel=0.08)
    assert trends[-1] == pytest.approx(rate_per_h, rel=0.15)


def test_a_reading_of_zero_barely_moves_the_level():
    values = scatter(200)

    assert ahead([*values, 0]) == pytest.approx(ahead(values), rel=0.03)


@pytest.mark.parametrize("factor", [0.1, 4])
@pytest.mark.parametrize("every_h", [0.1, 1])
def test_a_step_is_followed_once_it_has_lasted_a_thirtieth_of_the_age(factor, every_h):
    values = [*scatter(round(200 / every_h)), *[factor] * round(9 / every_h)]

    assert ahead(values, every_h) == pytest.approx(factor, abs=0.05 * abs(factor - 1))


DUTIES = {
    "an hour at each peak": (24, lambda h: (h % 24 >= 14) & (h % 24 < 15)),
    "four hours at each peak": (24, lambda h: 0.3 + (h % 24 < 4)),
    "a daily wave": (24, lambda h: 1 + 0.5 * np.sin(2 * np.pi * h / 24)),
    "weekday shifts": (168, lambda h: 0.02 + (h % 168 < 120) * (h % 24 < 10)),
    "spells of two weeks in five": (840, lambda h: h % 840 >= 504),
}


@pytest.mark.parametrize(
    ("duty", "every_h"),
    [
        *((duty, 1) for duty in list(DUTIES)[:4]),
        ("an hour at each peak", 1 / 12),
        ("a daily wave", 1 / 12),
        ("spells of two weeks in five", 6),
        ("spells of two weeks in five", 24),
    ],
)
def test_the_level_of_a_duty_cycle_is_its_equivalent_steady_stress(duty, every_h):
    period_h, stress_at = DUTIES[duty]
    at_h = np.arange(0, 20 * period_h, every_h)
    values = stress_at(at_h) * scatter(at_h.size)
    rates, trends = np.array(followed(values**1.5, every_h))[:, at_h > 15 * period_h]

    assert not (trends > 0).any()
    assert rates == pytest.approx([np.mean(values**1.5)] * len(rates), rel=0.15)


def test_a_duty_that_stops_for_good_is_left_behind():
    assert ahead(([0.01] * 23 + [1]) * 60 + [0.01] * 24 * 10) == pytest.approx(0.01)
