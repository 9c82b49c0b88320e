import numpy as np
import pytest
from prognosis.change_point import Wander, fit_change, onset_of, passing_rises, templates_for
from prognosis.usual import BLOCKS, Effect, History, add_sample, mean_between, series_of
from scipy.stats import multivariate_normal

from prognosis import change_point

WANDER, FALL = Wander(0.1, 0.04), Effect(-0.5, 0.2)
HOURS = np.arange(600.0)
RAMP = np.maximum(HOURS - 450, 0) / 149


def series(values, load=None):
    history = History()
    for index, value in enumerate(values):
        sample = {"y": value} | ({} if load is None else {"load": load[index]})
        history = add_sample(history, float(index), sample, {"load": 1.0})
    return series_of(history, "y", {"load": Effect(0.0, 0.02)})


def noise(seed, sd=0.05):
    return np.random.default_rng(seed).normal(0, sd, HOURS.size)


def fitted(found):
    templates = templates_for(found, 100, 580)
    return templates, fit_change(found, templates.courses, templates.weights, FALL, WANDER)


def test_the_blocks_are_few_and_keep_the_mean():
    values = noise(0) + RAMP
    found = series(values)

    assert (len(found.values), found.samples.sum()) == (BLOCKS, 600)
    assert mean_between(found, -np.inf, np.inf)[0] == pytest.approx(values.mean(), abs=1e-5)
    assert (found.start_h > 450).sum() >= BLOCKS / 2 - 2


def test_the_slope_and_the_scatter_are_learned_in_spite_of_a_trend_that_follows_the_load():
    load = 20 * np.sin(HOURS * np.pi / 12) + 30 * RAMP
    found = series(0.015 * load + 2 * RAMP + noise(1), load)

    assert found.slopes[0] == pytest.approx(0.015, rel=0.07)
    assert found.scatter**0.5 == pytest.approx(0.05, rel=0.12)


def test_a_ramp_is_found_dated_and_measured():
    templates, change = fitted(series(noise(2) - 0.6 * RAMP))

    assert change.evidence > 10
    assert change.size == pytest.approx(-0.6, abs=0.06)
    assert onset_of(templates, change.shares)[0] == pytest.approx(450, abs=20)


@pytest.mark.parametrize("seed", range(5))
def test_wander_is_no_change(seed):
    wander = np.convolve(noise(seed, 0.15), np.ones(20) / 20**0.5, "same")
    assert fitted(series(wander))[1].evidence < 2


def test_the_evidence_is_the_ratio_of_scipys_normal_densities():
    found = series(noise(3) - 0.2 * RAMP)
    course = templates_for(found, 440, 460).courses[:, 2:3]
    covariances, log_priors = change_point._noise_models(found, WANDER, 0.0)
    values, shape = found.values - found.values.mean(), course[:, 0]

    def density(mean, extra):
        return np.exp(log_priors) @ [
            multivariate_normal(mean, each + 25 + extra).pdf(values) for each in covariances
        ]

    expected = density(-0.5 * shape, 0.2**2 * np.outer(shape, shape)) / density(0 * shape, 0)
    evidence = fit_change(found, course, np.ones(1), FALL, WANDER).evidence
    assert evidence == pytest.approx(np.log(expected), abs=0.01)


def test_only_what_has_passed_is_a_passing_rise():
    found = series(1.0 * ((HOURS > 480) & (HOURS < 530)))
    rises = passing_rises(found, found.values, 150)

    assert rises.max() == pytest.approx(1, abs=0.2)
    assert not passing_rises(found, found.start_h, 150).any()
    assert not rises[(found.end_h < 480) | (found.start_h > 530)].any()
