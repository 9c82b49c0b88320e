"""Tests of fit, the ranking of models, the comparison of groups, and what follows from a fit."""

import math

import numpy as np
import pytest
from scipy import stats

from prognosis.errors import ModelError
from prognosis.lifetest import checks
from prognosis.lifetest.comparison import compare_groups, rank_models
from prognosis.lifetest.fitting import fit
from tests.support.life_tests import oil_paper, values
from tests.support.published_laws import K_EV

SECONDS, FIELD = oil_paper()
KV = np.repeat([12.0, 15, 20, 28, 40], 10)


def test_cramer_von_mises_is_scipy_s_statistic():
    result = fit(SECONDS[FIELD == 45])
    scale, shape = values(result).values()
    expected = stats.cramervonmises(SECONDS[FIELD == 45], stats.weibull_min(shape, 0, scale).cdf)
    assert result.checks["cramer_von_mises"].statistic == pytest.approx(expected.statistic)
    assert result.warnings == []


def test_two_populations_are_no_weibull_distribution():
    life = np.random.default_rng(0).weibull(5, 40) * np.repeat([1, 30], 20)
    result = fit(np.minimum(life, 30), failed=life < 30)
    assert result.checks["cramer_von_mises"].p_value < 0.01
    assert "does not follow the weibull" in result.warnings[0]


def test_the_shape_of_the_thesis_changes_with_stress():
    result = fit(SECONDS, stress=FIELD)
    assert result.checks["common_shape"].p_value < 1e-4
    assert any("shape changes with stress" in warning for warning in result.warnings)


def test_the_line_check_is_the_f_test_of_a_square_term():
    x, y = np.log(FIELD), np.log(SECONDS)
    line, parabola = (np.polyfit(x, y, degree, full=True)[1][0] for degree in (1, 2))
    check = checks.check_line(fit(SECONDS, stress=FIELD, distribution="lognormal").solution)
    assert check.p_value == pytest.approx(
        stats.f.sf((line - parabola) / (parabola / 56), 1, 56), rel=1e-4
    )


def test_sound_data_seldom_fail_the_checks():
    random, alarms = np.random.default_rng(4), []
    for _ in range(150):
        solution = fit(KV**-6 * random.weibull(2, KV.size), stress=KV).solution
        shape = checks.check_common_shape(solution, checks.fit_levels(solution))
        alarms.append([shape.failed, checks.check_line(solution).failed])
    assert np.mean(alarms, axis=0) == pytest.approx([0.05, 0.05], abs=0.04)


def test_swapped_or_useless_columns_draw_a_warning():
    assert "grows with stress" in " ".join(fit(SECONDS, stress=1 / FIELD).warnings)
    unrelated = fit(np.tile([3, 5, 9, 4, 7], 2), stress=np.repeat([1, 2], 5))
    assert "hardly identify n" in " ".join(unrelated.warnings)
    ignoring = fit([3, 5, 9, 4], stress=[1, 1, 2, 2], model="constant")
    assert "constant ignores it" in " ".join(ignoring.warnings)


def test_aic_prefers_a_threshold_where_there_is_one():
    life = (KV - 11) ** -3 * np.random.default_rng(5).weibull(3, KV.size)
    ranking = rank_models(life, stress=KV, given={"mu": 1, "growth_n": 3, "barrier": 9})
    aic = {each.model: each.aic for each in ranking.fits}
    assert list(aic.values()) == sorted(aic.values())
    assert aic["inverse-power-threshold"] < min(aic.values()) + 2
    assert aic["inverse-power"] > aic["inverse-power-threshold"] + 20
    assert "arrhenius" not in aic | ranking.unranked


def test_a_ranking_says_why_a_model_is_missing():
    ranking = rank_models([5, 7, 60, 90], temperature_c=[200, 200, 150, 150])
    assert {each.model for each in ranking.fits} == {"arrhenius", "eyring"}
    assert "the test has 2" in ranking.unranked["arrhenius-threshold"]
    with pytest.raises(ModelError, match="no model of these stresses has a parameter 'n'"):
        rank_models([5, 7, 60, 90], temperature_c=[200, 200, 150, 150], given={"n": 3})


def test_a_group_that_lives_a_third_as_long():
    pooled = fit([*SECONDS, *SECONDS / 3], stress=[*FIELD, *FIELD])
    comparison = compare_groups(pooled, [1] * 59 + [2] * 59)
    ratio = comparison.life_ratios["2"]
    assert ratio.low < ratio.value == pytest.approx(1 / 3)
    assert ratio.high < 1
    assert comparison.same_model.p_value < 0.001
    assert values(comparison.groups["2"])["n"] == pytest.approx(9.3841, abs=1e-4)


@pytest.mark.parametrize(
    ("labels", "message"),
    [("aaaaaa", "2 to 12 groups"), ("ab", "each specimen"), ("aaaabb", "'b': no specimen failed")],
)
def test_groups_that_cannot_be_compared(labels, message):
    with pytest.raises(ModelError, match=message):
        compare_groups(fit([1, 2, 3, 4, 5, 6], failed=[1, 1, 1, 1, 0, 0]), labels)


def test_the_distribution_free_life_is_the_regression_of_observed_medians():
    levels = np.unique(FIELD)
    medians = [np.median(np.log(SECONDS[level == FIELD])) for level in levels]
    line = stats.linregress(np.log(levels / 15), medians)
    margin = stats.t.ppf(0.975, 4) * line.intercept_stderr
    result = fit(SECONDS, stress=FIELD)
    life = result.distribution_free_life(50, stress=15)
    assert np.log([life.low, life.value, life.high]) - line.intercept == pytest.approx(
        [-margin, 0, margin], abs=1e-6
    )
    unseen = result.distribution_free_life(1, stress=15)
    assert (unseen.value, "too few levels" in unseen.note) == (None, True)


def test_temperature_index_and_halving_interval():
    """A median of 20,000 h at 155 °C, with 1 eV; the times are in days."""
    celsius = np.repeat([180, 200, 220], 2)
    days = 20_000 / 24 * np.exp((1 / (celsius + 273.15) - 1 / 428.15) / K_EV)
    result = fit(days * np.tile([1.2, 1 / 1.2], 3), temperature_c=celsius, distribution="lognormal")
    index, interval = result.thermal_endurance(time_unit_h=24).values()
    assert index.low < index.value == pytest.approx(155)
    assert interval.value == pytest.approx(1 / (1 / 428.15 - K_EV * math.log(2)) - 428.15)
    with pytest.raises(ModelError, match="temperature alone"):
        fit(SECONDS, stress=FIELD).thermal_endurance(time_unit_h=1)
