"""Confidence bounds: against a brute-force profile, and their coverage on simulated tests."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2

from prognosis.errors import ModelError
from prognosis.lifetest.fitting import fit
from tests.support.life_tests import oil_paper, values

SECONDS, FIELD = oil_paper()


def log_likelihood(log_scale, shape):
    z = shape * (np.log(SECONDS) - log_scale)
    return np.sum(z - np.exp(z) + np.log(shape / SECONDS))


def highest(function, start):
    options = {"xatol": 1e-5, "fatol": 1e-6}
    return -minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_profile_bounds_lie_where_the_likelihood_has_fallen_by_half_chi_squared(confidence):
    result = fit(SECONDS, stress=FIELD, profile=True, confidence=confidence)
    x, tenth = np.log(FIELD / 10), math.log(-math.log(0.9))
    profiles = [
        (result.parameters["n"], lambda n, a, b: log_likelihood(a - n * x, b), [21, 0.8]),
        (result.parameters["shape"], lambda b, a, n: log_likelihood(a - n * x, b), [21, 9]),
        (
            result.life(10, stress=10),
            lambda t, n, b: log_likelihood(math.log(t) - tenth / b - n * x, b),
            [9, 0.8],
        ),
    ]
    for estimate, function, start in profiles:
        assert estimate.low < estimate.value < estimate.high
        for end in (estimate.low, estimate.high):
            top = highest(lambda *free, f=function, end=end: f(end, *free), start)
            assert 2 * (-556.9824 - top) == pytest.approx(chi2.ppf(confidence, 1), abs=2e-3)


@pytest.fixture(scope="module")
def with_threshold():
    return fit(SECONDS, stress=FIELD, model="inverse-power-threshold", profile=True)


def test_the_profile_of_a_threshold_stops_at_zero(with_threshold):
    threshold = with_threshold.parameters["threshold"]
    assert threshold.low == 0 < threshold.value < threshold.high < 25
    x = np.log((FIELD - threshold.high) / 10)
    top = highest(lambda a, n, b: log_likelihood(a - n * x, b), [10, 4, 0.8])
    assert 2 * (with_threshold.log_likelihood - top) == pytest.approx(3.841, abs=0.01)


@pytest.mark.parametrize("stress", [10, 2])
def test_an_infinite_life_has_a_finite_lower_bound_if_the_threshold_may_be_lower(
    with_threshold, stress
):
    life = with_threshold.life(50, stress=stress)
    straight = fit(SECONDS, stress=FIELD, profile=True).life(50, stress=stress)
    assert life.value == math.inf
    assert straight.low < life.low < straight.value


def test_normal_bounds_keep_to_each_parameter_s_range():
    result = fit(SECONDS, stress=FIELD, model="inverse-power-threshold")
    assert 0 < result.parameters["threshold"].low < result.parameters["threshold"].high < 25
    assert "profile" in result.life(50, stress=5).note
    assert all(each.low > 0 for each in fit([1, 900, 950], failed=[1, 1, 0]).parameters.values())


@pytest.mark.parametrize(
    ("profile", "each_level", "runs", "least"), [(False, 20, 400, 0.91), (True, 8, 50, 0.85)]
)
def test_95_percent_bounds_cover_the_truth(profile, each_level, runs, least):
    """Three voltages, with a third of the lowest censored; `least` allows for chance."""
    random, kv = np.random.default_rng(3), np.repeat([20, 28, 40], each_level)
    truths, hits = (6, 1.5, 4**6 * (-math.log(0.9)) ** (1 / 1.5)), []
    for _ in range(runs):
        life = (kv / 40) ** -6 * random.weibull(1.5, kv.size)
        result = fit(np.minimum(life, 68), failed=life < 68, stress=kv, profile=profile)
        found = (result.parameters["n"], result.parameters["shape"], result.life(10, stress=10))
        hits.append([each.low < x < each.high for each, x in zip(found, truths, strict=True)])
    coverage = np.mean(hits, axis=0)
    assert np.all(coverage >= least), coverage
    assert coverage.mean() < 0.98


def test_percentiles_follow_the_parameters():
    result = fit(SECONDS, stress=FIELD)
    life, n, shape = values(result).values()
    expected = life * (30 / 65) ** -n * (-math.log(0.99)) ** (1 / shape)
    assert result.life(1, stress=30).value == pytest.approx(expected)


def test_only_far_extrapolation_is_noted():
    result = fit(SECONDS, stress=FIELD)
    assert result.life(stress=40).note is result.life(stress=23).note is None
    assert "far extrapolation" in result.life(stress=15).note
    assert "far extrapolation" in result.life(stress=300).note


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"percent": 100, "stress": 30}, "between 0 and 100"),
        ({}, "give its value"),
        ({"stress": -1}, "at least 0"),
        ({"stress": 30, "temperature_c": 90}, "does not depend on temperature_c"),
    ],
)
def test_a_wrong_question_is_refused(question, message):
    with pytest.raises(ModelError, match=message):
        fit(SECONDS, stress=FIELD).life(**question)
