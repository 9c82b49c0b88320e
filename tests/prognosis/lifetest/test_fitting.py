"""What the fitter promises on any table: no dependence on units, and a reason for each refusal."""

import math
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest

from prognosis.errors import ModelError
from prognosis.lifetest.fitting import fit
from tests.support.life_tests import oil_paper, seeded_test, values

SECONDS, FIELD = oil_paper()


@cache
def in_seconds(model):
    return fit(SECONDS, stress=FIELD, model=model)


@pytest.mark.parametrize(("per_second", "per_kv_mm"), [(1e9, 1e6), (1 / 3.156e7, 1e-5)])
@pytest.mark.parametrize(
    "model", ["inverse-power", "exponential", "inverse-power-threshold", "exponential-threshold"]
)
def test_the_result_does_not_depend_on_the_units(model, per_second, per_kv_mm):
    plain = in_seconds(model)
    scaled = fit(SECONDS * per_second, stress=FIELD * per_kv_mm, model=model)
    units = {"life": per_second, "h": 1 / per_kv_mm, "threshold": per_kv_mm}
    for name, each in plain.parameters.items():
        ends = [np.array(astuple(one)[:3], dtype=float) for one in (scaled.parameters[name], each)]
        assert ends[0] / units.get(name, 1) == pytest.approx(ends[1], rel=1e-3, nan_ok=True)
    assert scaled.log_likelihood == pytest.approx(plain.log_likelihood - 59 * math.log(per_second))
    low = scaled.life(10, stress=24 * per_kv_mm).low
    assert low == pytest.approx(plain.life(10, stress=24).low * per_second, rel=1e-3)


@pytest.mark.parametrize("power", [0.02, 50])
def test_very_wide_and_very_narrow_scatter(power):
    """Raising every time to a power divides the shape by it."""
    found = values(fit((SECONDS / 1000) ** power, stress=FIELD))
    assert (found["n"], found["shape"]) == pytest.approx((9.3841 * power, 0.8296 / power), rel=1e-4)


def test_the_order_of_rows_and_their_repetition_leave_the_estimate():
    rows = np.random.default_rng(1).permutation(np.arange(59).repeat(4))
    once, fourfold = fit(SECONDS, stress=FIELD), fit(SECONDS[rows], stress=FIELD[rows])
    assert values(fourfold) == pytest.approx(values(once), rel=1e-6)
    widths = [each.parameters["n"].high - each.parameters["n"].low for each in (once, fourfold)]
    assert widths[0] == pytest.approx(2 * widths[1], rel=1e-5)


def test_one_failure_with_a_given_shape_has_the_closed_form():
    time = np.array([13760, 13467, 12011, 7798, 7928.0])
    result = fit(time, failed=[1, 0, 0, 0, 0], given={"shape": 2})
    assert values(result) == pytest.approx({"scale": np.sqrt(np.sum(time**2))})
    assert result.given == {"shape": 2}
    assert result.aic == pytest.approx(2 - 2 * result.log_likelihood)


def test_one_failure_that_others_outlast_is_fitted_with_a_warning():
    result = fit([100, 200, 300], failed=[1, 0, 0])
    shape, ratios = values(result)["shape"], np.array([1, 2, 3])
    assert 1 / shape == pytest.approx(np.average(np.log(ratios), weights=ratios**shape), rel=1e-5)
    assert any("so few failures" in warning for warning in result.warnings)


def test_complete_lognormal_data_give_least_squares():
    slope, intercept = np.polyfit(np.log(FIELD / 65), np.log(SECONDS), 1)
    sigma = np.std(np.log(SECONDS) - slope * np.log(FIELD))
    result = fit(SECONDS, stress=FIELD, distribution="lognormal")
    assert values(result) == pytest.approx(
        {"life": math.exp(intercept), "n": -slope, "sigma": sigma}
    )


def test_survivors_below_the_threshold_change_nothing():
    settings = {"model": "inverse-power-threshold", "given": {"threshold": 15}}
    more = fit([*SECONDS, 1e9], failed=[1] * 59 + [0], stress=[*FIELD, 10], **settings)
    assert values(more) == pytest.approx(values(fit(SECONDS, stress=FIELD, **settings)))


def test_rank_regression_finds_a_line_through_its_own_positions():
    positions = -np.log1p(-(np.arange(1, 6) - 0.3) / 5.4)
    kv = np.repeat([10, 20, 40], 5)
    time = 7 * (kv / 40) ** -6 * np.tile(positions, 3) ** (1 / 2.5)
    assert values(fit(time, stress=kv, method="rank")) == pytest.approx(
        {"life": 7, "n": 6, "shape": 2.5}
    )


def test_the_kalman_fit_leans_to_the_lowest_stress_of_a_bent_line():
    kv = np.repeat([10, 13, 17, 22, 30, 40], 15)
    scale = (kv / 20) ** np.where(kv < 20, -12.0, -4.0)
    time = scale * np.random.default_rng(2).weibull(4, kv.size)
    assert values(fit(time, stress=kv))["n"] < 9
    result = fit(time, stress=kv, method="kalman")
    assert values(result)["n"] == pytest.approx(12, abs=1)
    life = result.life(63.2, stress=10)
    assert life.low < 2**12 < life.high


def test_the_kalman_fit_follows_a_straight_line():
    life, kv, celsius = seeded_test()
    exponent = fit(life[celsius == 60], stress=kv[celsius == 60], method="kalman").parameters["n"]
    assert exponent.low < 5 < exponent.high < exponent.low + 3


@pytest.mark.parametrize(
    ("time", "arguments", "message"),
    [
        ([13760, 13467, 12011, 7798, 7928], {"failed": [1, 0, 0, 0, 0]}, "no finite fit"),
        ([5], {}, "no finite fit"),
        ([5, 5, 5], {}, "no finite fit"),
        ([5, 5, 5], {"distribution": "lognormal"}, "no finite fit"),
        ([5, 5, 5], {"method": "rank"}, "different failure times"),
        ([5, 6], {"failed": [0, 0]}, "no specimen failed"),
        ([10, 10], {"after": [5, 5]}, "no finite fit"),
        ([10, 20, 30], {"after": [0, 0, 0]}, "no finite fit"),
        ([5, 60], {"stress": [10, 5]}, "no finite fit"),
        ([5, 7, 9, 60], {"stress": [10, 10, 10, 5], "failed": [1, 1, 1, 0]}, "cannot identify n"),
        ([5, 7, 9], {"stress": 10, "model": "inverse-power"}, "the test has 1"),
        ([5, 7, 60, 90], {"stress": [10, 10, 5, 0]}, "no finite life at stress 0"),
        ([5, 0, 3], {}, "row 2: the time is 0"),
        ([5, 4, -3], {}, "row 3: the time is -3"),
        ([math.nan, 4], {}, "row 1: the time is missing"),
        ([5, 6], {"after": [1, 7]}, "row 2: the start of the interval"),
        ([5, 6], {"failed": [1, 2]}, "row 2: failed is 2"),
        ([5, 6], {"temperature_c": [20, -300]}, "row 2: temperature_c is -300"),
        ([5, 6], {"stress": [1, 2, 3]}, "one value for each specimen"),
        ([5, 6], {"voltage": [1, 2]}, "'voltage' is not a stress"),
        (["a", "b"], {}, "must hold numbers"),
        ([5, 6], {"model": "arrhenius"}, "needs temperature_c"),
        ([5, 6], {"confidence": 95}, "such as 0.95"),
        ([5, 6], {"given": {"shape": 0}}, "shape must be above 0"),
        ([5, 6], {"method": "rank", "profile": True}, "need the likelihood method"),
        ([5, 6], {"method": "rank", "after": [1, 2]}, "need the likelihood method"),
        ([5, 6], {"method": "kalman"}, "straight life line"),
        (SECONDS, {"stress": FIELD, "model": "crine", "temperature_c": 20}, "a given second"),
    ],
)
def test_refuses_with_the_reason(time, arguments, message):
    with pytest.raises(ModelError, match=message):
        fit(time, **arguments)


def test_stresses_that_move_together_cannot_be_told_apart():
    with pytest.raises(ModelError, match="cannot identify n or frequency_exponent"):
        fit(SECONDS, stress=FIELD, frequency_hz=FIELD**2)


def test_a_parameter_that_runs_away_is_an_error_and_no_guess():
    kv = np.repeat([10, 14, 20, 28], 2)
    time = kv**-6.0 * np.tile([1, 2], 4)
    with pytest.raises(ModelError, match=r"keeps improving as mu|cannot identify"):
        fit(time, stress=kv, model="montanari-cacciari", given={"threshold": 9})


def test_a_threshold_that_the_data_do_not_show_rests_at_zero():
    kv = np.repeat([10, 14, 20, 28], 2)
    result = fit(np.exp(-kv / 3) * np.tile([1, 2], 4), stress=kv, model="inverse-power-threshold")
    assert values(result)["threshold"] == 0
    assert any("cannot identify threshold" in warning for warning in result.warnings)
