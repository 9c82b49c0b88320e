import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from prognosis.prpd import weibull
from prognosis.prpd.histogram import log2_sizes


def fit_weibull(values, weights=None):
    weights = np.ones(values.size) if weights is None else weights
    return weibull.fit_weibull(values, log2_sizes(values), weights)


def by_bracketing(values):
    log = np.log(values) - np.log(values).max()
    shape = optimize.brentq(
        lambda k: special.softmax(k * log) @ log - log.mean() - 1 / k, 1e-4, 1e12, maxiter=500
    )
    return values.max() * np.mean(np.exp(shape * log)) ** (1 / shape), shape


@pytest.mark.parametrize("shape", [0.3, 1.0, 1.8, 12.0, 90.0])
def test_agrees_with_scipy(shape):
    values = 500 * np.random.default_rng(1).weibull(shape, 2000)
    expected_shape, _, expected_scale = stats.weibull_min.fit(values, shape, floc=0, scale=500)
    assert fit_weibull(values) == pytest.approx((expected_scale, expected_shape), rel=1e-4)


def test_two_values_have_a_closed_form():
    # For two values, u = shape * ln(x2 / x1) / 2 solves u * tanh(u) = 1.
    _, shape = fit_weibull(np.array([1.0, np.e]))
    assert shape == pytest.approx(2 * 1.1996786402577338, rel=1e-10)


@given(st.lists(st.floats(1e-12, 1e12), min_size=2, max_size=40))
def test_finds_the_root_for_any_values(values):
    values = np.array([*values, 2 * max(values)])
    assert fit_weibull(values) == pytest.approx(by_bracketing(values), rel=1e-8)


@pytest.mark.parametrize("outlier", [1e-9, 0.999, 1.001, 1e9])
def test_one_outlier_among_equal_values(outlier):
    values = np.append(np.ones(50_000), outlier)
    assert fit_weibull(values) == pytest.approx(by_bracketing(values), rel=1e-6)


@pytest.mark.parametrize("shape", [0.2, 2.0, 1e5])
def test_many_values_of_any_spread(shape):
    values = np.random.default_rng(2).weibull(shape, 6000)
    assert fit_weibull(values) == pytest.approx(by_bracketing(values), rel=1e-7)


def test_a_value_of_no_weight_does_not_count():
    values, weights = np.array([1.0, 1.001, 1.002, 1e6]), np.array([1.0, 1.0, 1.0, 0.0])
    assert fit_weibull(values, weights) == pytest.approx(by_bracketing(values[:3]), rel=1e-8)


def test_weights_count_as_repeats():
    values, weights = np.array([3.0, 5.0, 11.0]), np.array([7, 1, 3])
    expected = by_bracketing(np.repeat(values, weights))
    assert fit_weibull(values, weights.astype(float)) == pytest.approx(expected, rel=1e-9)


def test_equal_values_have_no_shape():
    assert fit_weibull(np.full(9, 0.3)) == (0.3, 0)


def test_signs_and_zeros_do_not_count():
    expected = by_bracketing(np.array([3.0, 5.0, 11.0]))
    assert fit_weibull(np.array([0.0, -3.0, 5.0, 0.0, -11.0])) == pytest.approx(expected, rel=1e-8)


def test_the_logarithms_are_numpys():
    q = np.r_[np.geomspace(1e-300, 1e300, 9999), -(2.0 ** np.arange(-40, 40))]
    np.testing.assert_allclose(log2_sizes(q), np.log2(np.abs(q)), rtol=0, atol=3e-13)
    assert log2_sizes(q)[-80:].tolist() == list(range(-40, 40))
