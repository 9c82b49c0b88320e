import numpy as np
import pytest

from prognosis.trend.change_point import Prior, binned, fit_fall, onset_of
from prognosis.trend.conditions import find_effects

FALL = Prior(size=-0.5, size_sd=0.2, scatter=0.06)
HOURS = np.arange(600.0)
RAMP = np.maximum(HOURS - 450, 0) / 149


def noise(seed, sd=0.05):
    return np.random.default_rng(seed).normal(0, sd, HOURS.size)


def fitted(values):
    return fit_fall(binned(values, np.ones(600), np.array([599])), FALL)


def test_the_bins_are_means_over_equal_times():
    values = noise(0) + RAMP
    (bins,) = binned(values, np.ones(600), np.array([479]))
    assert bins == pytest.approx(values[:480].reshape(48, 10).mean(axis=1))


def test_a_slope_is_learned_in_spite_of_a_trend_that_follows_the_load():
    load = 20 * np.sin(HOURS * np.pi / 12) + 30 * RAMP
    level = 0.015 * load + 2 * RAMP + noise(1)
    effects = find_effects(level[None], load[None], np.zeros(1), np.array([0.02]))
    assert effects.added[0, 0, -1] / load[-1] == pytest.approx(0.015, rel=0.1)
    assert effects.established[0, 0, -1]


@pytest.mark.parametrize("size", [-0.6, -5])
def test_a_ramp_is_found_dated_and_measured(size):
    fall = fitted(noise(2) + size * RAMP)
    assert fall.evidence[0] > 10
    assert fall.size[0] == pytest.approx(size, rel=0.1)
    assert 600 * onset_of(fall.onsets)[0][0] == pytest.approx(450, abs=20)


@pytest.mark.parametrize("seed", range(5))
def test_wander_is_no_fall(seed):
    assert fitted(np.convolve(noise(seed, 0.15), np.ones(20) / 20**0.5, "same")).evidence[0] < 5
