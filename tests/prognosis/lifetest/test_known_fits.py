"""Fits whose answers are published, or were recorded from other libraries."""

import math

import numpy as np
import pytest

from prognosis.lifetest.fitting import fit
from tests.support.life_tests import inspected, oil_paper, seeded_test, values

# lifelines 0.30.3, WeibullAFTFitter and LogNormalAFTFitter on seeded_test(), with ftol 1e-14: the
# log-likelihood, then life at 40 kV and 100 °C, n, the activation energy and the spread.
# fmt: off
LIFELINES = {
    ("weibull", "right"): (-263.36423, (4.48733, 3.45491, 5.82828), (4.70265, 4.16788, 5.23742),
        (0.510741, 0.430671, 0.590811), (1.75314, 1.43962, 2.13494)),
    ("weibull", "left"): (-332.41731, (4.43595, 3.53715, 5.56315), (4.81047, 4.37946, 5.24148),
        (0.520075, 0.452338, 0.587812), (1.86324, 1.54228, 2.25099)),
    ("weibull", "interval"): (-42.54753, (3.64563, 2.05761, 6.45924), (4.89016, 3.98399, 5.79633),
        (0.56966, 0.446256, 0.693065), (1.68701, 1.17412, 2.42393)),
    ("lognormal", "right"): (-272.35396, (3.06068, 2.11753, 4.42391), (4.87375, 4.14745, 5.60006),
        (0.516687, 0.408874, 0.6245), (0.816336, 0.682806, 0.975979)),
    ("lognormal", "left"): (-336.54722, (3.41885, 2.50337, 4.66913), (4.84996, 4.2964, 5.40351),
        (0.491637, 0.408929, 0.574345), (0.647025, 0.544104, 0.769414)),
    ("lognormal", "interval"): (-46.12144, (2.43889, 1.50086, 3.96318), (4.98055, 4.08824, 5.87286),
        (0.592755, 0.461531, 0.72398), (0.829367, 0.639759, 1.07517)),
}
# fmt: on


@pytest.mark.parametrize(("distribution", "censoring"), LIFELINES)
def test_agrees_with_lifelines(distribution, censoring):
    life, kv, celsius = seeded_test()
    before, found = inspected(life, [1, 10, 100, 1000])
    columns = {
        "right": {"time": np.minimum(life, 300), "failed": life < 300},
        "left": {"time": np.maximum(life, 5), "after": np.where(life > 5, life, 0)},
        "interval": {"time": found, "after": before},
    }[censoring]
    result = fit(**columns, stress=kv, temperature_c=celsius, distribution=distribution)
    log_likelihood, *estimates = LIFELINES[distribution, censoring]
    assert result.model == "inverse-power-arrhenius"
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert result.aic == pytest.approx(8 - 2 * log_likelihood, abs=2e-4)
    for each, expected in zip(result.parameters.values(), estimates, strict=True):
        assert (each.value, each.low, each.high) == pytest.approx(expected, rel=1e-4)


def test_intervals_that_span_decades_agree_with_surpyval():
    """surpyval 0.30: Weibull.fit(xl=[1, 10, 100], xr=[10, 100, 1000])."""
    result = fit([10, 100, 1000], after=[1, 10, 100])
    assert values(result) == pytest.approx({"scale": 73.39313, "shape": 0.653056}, rel=1e-4)
    assert result.log_likelihood == pytest.approx(-3.7152177)


def test_intervals_thirty_decades_apart_only_stretch_the_logarithms():
    result = fit([1e10, 1e20, 1e30], after=[1, 1e10, 1e20])
    assert values(result) == pytest.approx({"scale": 73.39313**10, "shape": 0.0653056}, rel=1e-3)


def test_rank_regression_agrees_with_surpyval():
    """surpyval 0.30: fit(how="MPP", heuristic="Benard", rr="x")."""
    life = seeded_test()[0][:12]
    weibull = fit(life, method="rank")
    assert values(weibull) == pytest.approx({"scale": 956.970605, "shape": 1.59285063})
    assert weibull.parameters["shape"].low is None
    assert "no bounds" in weibull.parameters["shape"].note
    lognormal = fit(
        np.minimum(life, 900), failed=life < 900, method="rank", distribution="lognormal"
    )
    assert values(lognormal) == pytest.approx({"scale": math.exp(6.73164749), "sigma": 1.02349681})


def test_survivors_among_the_failures_agree_with_reliability():
    """reliability 0.9.0: Fit_Weibull_2P with method RRX, and with MLE for the 10 % life."""
    failed = np.arange(12) % 3 != 0
    time = seeded_test()[0][:12] / np.where(failed, 1, 2)
    ranked = fit(time, failed=failed, method="rank")
    assert values(ranked) == pytest.approx({"scale": 1130.039523, "shape": 1.577328309})
    life = fit(time, failed=failed).life(10)
    assert (life.low, life.value, life.high) == pytest.approx((161.887, 341.336, 719.700), rel=1e-4)


def test_five_failures_among_a_hundred_survivors():
    result = fit([1, 2, 3, 4, 5] + [6] * 100, failed=[True] * 5 + [False] * 100)
    assert values(result) == pytest.approx({"shape": 1.21554, "scale": 71.8322}, rel=1e-5)


@pytest.mark.parametrize(
    ("waveform", "count", "n", "bounds", "shape", "log_likelihood"),
    [
        ("50 Hz", 59, 9.3841, (8.49, 10.28), 0.8296, -556.9824),
        ("50 Hz + bursts", 53, 9.4681, (8.62, 10.32), 1.0068, -453.6017),
    ],
)
def test_the_thesis_tables(waveform, count, n, bounds, shape, log_likelihood):
    seconds, field = oil_paper(waveform)
    result = fit(seconds, stress=field, model="inverse-power")
    exponent = result.parameters["n"]
    assert len(seconds) == count
    assert exponent.value == pytest.approx(n, abs=1e-4)
    assert (exponent.low, exponent.high) == pytest.approx(bounds, abs=5e-3)
    assert result.parameters["shape"].value == pytest.approx(shape, abs=1e-4)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


@pytest.mark.parametrize(
    ("waveform", "level", "scale", "shape"),
    [
        ("50 Hz", 65, 51.68, 2.370),
        ("50 Hz", 55, 404.27, 2.874),
        ("50 Hz", 45, 1161.09, 1.505),
        ("50 Hz", 35, 4459.28, 1.887),
        ("50 Hz", 30, 64176.7, 0.555),  # The thesis prints 64297.
        ("50 Hz", 25, 393260.6, 0.747),
        ("50 Hz + bursts", 55, 259.7, 2.223),  # It prints 256.
        ("50 Hz + bursts", 30, 40399, None),  # It prints 26595.
    ],
)
def test_single_levels_of_the_thesis(waveform, level, scale, shape):
    seconds, field = oil_paper(waveform)
    found = values(fit(seconds[field == level]))
    assert found["scale"] == pytest.approx(scale, rel=2e-4)
    assert shape is None or found["shape"] == pytest.approx(shape, abs=5e-4)
