import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from prognosis.life.forecast import PROBABILITIES, Forecast
from prognosis.life.remaining_life import DeclineEvidence, combine

SEEN = DeclineEvidence((0.7, 0.8), 1.0, since_onset_h=100, onset_sd_h=0, chance_of_missing=0.1)
UNSEEN = SEEN._replace(chance=0.0)


def cell(value):
    return None if value is None else np.full((1, 1), value)


def law(damage, scale_h, shape, growth_per_h=0.0, growth_h=0.0, log_sd=None):
    return Forecast(*map(cell, (damage, scale_h, shape, growth_per_h, growth_h, log_sd)))


def summary(forecasts, age_h, decline=None, horizon_h=720):
    evidence = decline and DeclineEvidence(decline.window, *map(cell, decline[1:]))
    hours, chance = combine([(f, cell(True)) for f in forecasts], cell(age_h), evidence, horizon_h)
    return hours[0], chance[0]


def percentiles(forecasts, age_h, decline=None):
    return summary(forecasts, age_h, decline)[0]


@pytest.mark.parametrize("damage", [0, 0.3, 1, 5])
@pytest.mark.parametrize("shape", [0.8, 2, 6])
def test_an_exact_law_gives_the_conditional_weibull(damage, shape):
    hours = np.array(law(damage, 200, shape).percentiles()[0])

    assert 1 - np.exp(damage**shape - (damage + hours / 200) ** shape) == pytest.approx(
        PROBABILITIES
    )


def test_a_rising_rate_is_integrated():
    steady = law(0.2, 100, 2).percentiles()[0]

    low, median, high = law(0.2, 100, 2, growth_per_h=0.02, growth_h=60).percentiles()[0]

    assert [low + 0.01 * low**2, median + 0.01 * median**2] == pytest.approx(steady[:2])
    assert 60 + 0.01 * 60**2 + 2.2 * (high - 60) == pytest.approx(steady[2])


@pytest.mark.parametrize("damage", [0.0, 0.6])
def test_an_uncertain_law_agrees_with_sampling(damage):
    rng = np.random.default_rng(0)
    ends = rng.weibull(2, 400_000) * rng.lognormal(0, 0.3, 400_000)
    ends[:16_000] = stats.fisk.rvs(1.5, size=16_000, random_state=rng)
    left_h = 100 * (ends[ends > damage] - damage)
    forecast = law(damage, 100, 2, log_sd=0.3)

    combined, chance = summary([forecast], 100 * damage, horizon_h=40)

    assert forecast.percentiles()[0] == pytest.approx(np.quantile(left_h, PROBABILITIES), rel=0.02)
    assert combined == pytest.approx(np.quantile(left_h, PROBABILITIES), rel=0.02)
    assert chance == pytest.approx(np.mean(left_h < 40), abs=0.005)


def test_laws_that_agree_do_not_narrow_the_interval_and_others_widen_it():
    short, longer = (law(0, scale_h, 2, log_sd=0.2) for scale_h in (100, 500))
    low, _, high = alone = percentiles([short], 0)

    both_low, _, both_high = percentiles([short, longer], 0)

    assert percentiles([short] * 3, 0) == pytest.approx(alone)
    assert both_high / both_low > 2 * high / low


def test_a_decline_alone_puts_the_end_where_its_window_says():
    low, median, high = percentiles([], 850, SEEN)

    assert median == pytest.approx(750 / 0.75 - 850, rel=0.08)
    assert [low, high] == pytest.approx([750 / 0.8 - 850, 750 / 0.7 - 850], abs=20)


@pytest.mark.parametrize("scale_h", [1000, 1e4, 1e6])
def test_a_decline_overrules_a_law_that_promises_much_more(scale_h):
    forecast = law(850 / scale_h, scale_h, 2, log_sd=0.25)

    assert percentiles([forecast], 850, SEEN)[1] == pytest.approx(150, rel=0.15)


def test_no_decline_so_far_makes_an_imminent_end_less_likely():
    forecast = law(0.8, 1000, 2, log_sd=0.25)

    assert percentiles([forecast], 800, UNSEEN)[0] > 2 * percentiles([forecast], 800)[0]


def test_an_asset_that_outlives_its_law_keeps_time_in_proportion_to_its_age():
    low, median, high = percentiles([law(20, 100, 2, log_sd=0.25)], 2000)

    # The log-logistic tail: survival falls as age ** -1.5.
    assert median == pytest.approx(2000 * (2 ** (1 / 1.5) - 1), rel=0.05)
    assert 0 < low < median < high


def test_an_asset_that_outlives_its_decline_keeps_a_short_life():
    low, median, high = percentiles([], 1200, SEEN._replace(since_onset_h=450))

    assert 0 < low < median < 0.1 * 1200 < high < 0.5 * 1200


@given(
    damage=st.floats(0, 1e6),
    log_scale=st.floats(-10, 30),
    shape=st.floats(0.1, 100),
    log_sd=st.floats(0, 5),
    age_h=st.floats(1e-3, 1e6),
    chance=st.sampled_from([0, 0.3, 1]),
    since=st.floats(0, 1),
)
def test_any_input_gives_ordered_finite_percentiles(
    damage, log_scale, shape, log_sd, age_h, chance, since
):
    forecast = law(damage, math.exp(log_scale), shape, log_sd=log_sd)
    decline = SEEN._replace(chance=chance, since_onset_h=since * age_h)

    (low, median, high), within = summary([forecast], age_h, decline)

    assert 0 <= low <= median <= high < math.inf
    assert 0 <= within <= 1
