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


@pytest.mark.parametrize("outlier", [0.0, 1e12])
def test_an_outlier_barely_moves_the_level(outlier):
    values = scatter(200)

    assert tracked([*values, outlier]).level == pytest.approx(tracked(values).level, rel=0.03)


@pytest.mark.parametrize("factor", [0.1, 4])
def test_a_step_is_followed_within_three_readings(factor):
    assert tracked([*scatter(200), factor, factor, factor]).level == pytest.approx(factor)


def test_after_a_long_gap_a_reading_counts_for_more():
    before = tracked(scatter(200))

    soon, late = (follow(before, 1.3, hours).level_variance for hours in (1, 2000))

    assert late > 3 * soon


def test_the_level_ages_as_fast_as_the_scattered_readings():
    values = scatter(3000, sd=0.1)

    assert tracked(values, exponent=4).level == pytest.approx(np.mean(values**4) ** 0.25, rel=0.02)
