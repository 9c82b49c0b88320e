import numpy as np
import pytest
from prognosis.stress_tracker import Track, follow


def tracked(values, hours=1.0, exponent=1.0):
    track = Track()
    for value, step_h in zip(values, np.broadcast_to(hours, len(values)), strict=True):
        track = follow(track, float(value), float(step_h), exponent)
    return track


def scatter(count, seed=0, sd=0.15):
    return np.exp(sd * np.random.default_rng(seed).standard_normal(count) - sd**2 / 2)


def test_steady_stress_has_its_mean_and_no_sure_rise():
    tracks = [tracked(5 * scatter(400, seed)) for seed in range(10)]

    assert [track.level for track in tracks] == pytest.approx([5] * 10, rel=0.08)
    assert [track.sure_rise_per_h for track in tracks] == [0] * 10


@pytest.mark.parametrize("spacing_h", [0.01, 1, 100])
def test_exponential_growth_is_found_at_any_and_uneven_spacing(spacing_h):
    hours = spacing_h * np.random.default_rng(1).uniform(0.1, 1.9, 400)
    rate_per_h = 2 / hours.sum()

    track = tracked(np.exp(rate_per_h * hours.cumsum()) * scatter(400), hours)

    assert track.level == pytest.approx(np.exp(2), rel=0.08)
    assert track.trend_per_h == pytest.approx(rate_per_h, rel=0.15)
    assert 0.5 * rate_per_h < track.sure_rise_per_h < track.trend_per_h


def test_a_reading_of_zero_barely_moves_the_level():
    values = scatter(200)

    assert tracked([*values, 0]).level == pytest.approx(tracked(values).level, rel=0.03)


@pytest.mark.parametrize("factor", [0.1, 4])
@pytest.mark.parametrize("every_h", [0.1, 1])
def test_a_step_is_followed_once_it_has_lasted_a_thirtieth_of_the_age(factor, every_h):
    values = [*scatter(round(200 / every_h)), *[factor] * round(9 / every_h)]

    assert tracked(values, every_h).level == pytest.approx(factor, abs=0.05 * abs(factor - 1))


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
    track, rates = Track(), []

    for value, now_h in zip(values.tolist(), at_h, strict=True):
        track = follow(track, value, every_h, 1.5)
        if now_h > 15 * period_h:
            rates.append(track.level**1.5)
            assert track.sure_rise_per_h == 0

    assert rates == pytest.approx([np.mean(values**1.5)] * len(rates), rel=0.1)


def test_a_duty_that_stops_for_good_is_left_behind():
    assert tracked(([0.01] * 23 + [1]) * 60 + [0.01] * 24 * 10).level == pytest.approx(0.01)


def test_the_level_ages_as_fast_as_the_scattered_readings():
    values = scatter(3000, sd=0.1)

    assert tracked(values, exponent=4).level == pytest.approx(np.mean(values**4) ** 0.25, rel=0.02)
