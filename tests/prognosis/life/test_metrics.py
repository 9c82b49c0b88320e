import numpy as np
import pytest
from scipy.stats import binomtest

from prognosis.life.metrics import Forecasts, forecast_error, prognostic_horizon_h, wilson_interval


def forecasts(ages, medians):
    p50 = np.array(medians, float)
    return Forecasts(age_h=np.array(ages, float), p05=p50 / 2, p50=p50, p95=p50 * 2)


def test_the_error_is_relative_to_the_remaining_life():
    error = forecast_error(forecasts([0, 900], [1000, 150]), 1000, 0.9)
    assert error.relative_error == pytest.approx(0.5)
    assert error.relative_width == pytest.approx(2.25)
    assert error.covered


def test_an_interval_beside_the_truth_does_not_cover_it():
    assert not forecast_error(forecasts([900], [210]), 1000, 0.9).covered
    assert not forecast_error(forecasts([900], [49]), 1000, 0.9).covered


def test_a_later_forecast_never_stands_in_for_an_earlier_one():
    error = forecast_error(forecasts([500, 601], [250, 399]), 1000, 0.6)
    assert error.relative_error == pytest.approx(-0.5)
    assert forecast_error(forecasts([601], [399]), 1000, 0.6) is None


def test_a_withdrawn_forecast_is_not_scored():
    assert forecast_error(forecasts([100, 500], [900, np.nan]), 1000, 0.6) is None


@pytest.mark.parametrize(
    ("medians", "horizon_h"),
    [
        ([1000, 750, 500, 250], 1000),
        ([1000, 900, 590, 200], 500),
        ([1000, np.nan, 500, 250], 500),
        ([1000, 750, 500, 360], 0),
        ([np.nan] * 4, None),
    ],
)
def test_the_horizon_starts_when_the_forecast_enters_the_band_for_good(medians, horizon_h):
    assert prognostic_horizon_h(forecasts([0, 250, 500, 750], medians), 1000, 0.1) == horizon_h


@pytest.mark.parametrize(("count", "total"), [(0, 100), (19, 20), (1, 1), (45, 100)])
def test_wilson_interval_equals_scipys(count, total):
    expected = binomtest(count, total).proportion_ci(method="wilson")
    assert wilson_interval(count, total) == pytest.approx(tuple(expected), abs=1e-6)
