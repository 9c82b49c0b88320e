import csv
import math

import numpy as np
import pytest
from scipy import optimize, stats

from prognosis.errors import ModelError
from prognosis.life.kalman_life import LifeLine, Lives, fit_levels, learn_in_service, observe_level


def lives(times, failed=True, stress_term=0.0, entry_share=0.0):
    columns = np.broadcast_arrays(stress_term, np.log(times), failed, entry_share)
    return Lives(*(np.array(column) for column in columns))


def prior(life_h=1000.0, life_sd=0.25, slope_sd=0.0, scatter_sd=0.075):
    spreads = np.array([life_sd, slope_sd, scatter_sd])
    return LifeLine(np.array([math.log(life_h), -1.5, 0.5]), np.diag(spreads**2))


def life_test(seed, stresses=(20, 30, 45, 70), each=12):
    terms = np.repeat(np.log(stresses), each)
    times = np.exp(30 - 7 * terms) * np.random.default_rng(seed).weibull(2, terms.size)
    return terms, times, np.ones(terms.size, bool)


def test_a_level_is_observed_as_its_censored_maximum_likelihood():
    times = np.array([1, 2, 3, 4, 5] + [6] * 100)

    (log_scale, scatter), _ = observe_level(lives(times, failed=times < 6))

    assert 1 / scatter == pytest.approx(1.21554, rel=1e-4)
    assert math.exp(log_scale) == pytest.approx(71.8322, rel=1e-4)


def test_a_level_weighs_as_its_specimens_and_not_as_independent_percentiles():
    times = np.random.default_rng(0).weibull(2, 4000)

    _, covariance = observe_level(lives(times))

    # The inverse Fisher information of the extreme-value distribution, in units of σ² / n.
    assert covariance * 4000 * 4 == pytest.approx(
        np.array([[1.109, -0.257], [-0.257, 0.608]]), 0.06
    )


@pytest.mark.parametrize("seed", range(3))
def test_without_process_noise_it_is_weighted_least_squares(seed):
    terms, times, failed = life_test(seed)
    information, moment = np.zeros((3, 3)), np.zeros(3)
    for term in np.unique(terms):
        seen, noise = observe_level(lives(times[terms == term]))
        rows = np.array([[1, term, 0], [0, 0, 1]])
        information += rows.T @ np.linalg.solve(noise, rows)
        moment += rows.T @ np.linalg.solve(noise, seen)

    line = fit_levels(terms, times, failed, drift=0).line

    assert line.state == pytest.approx(np.linalg.solve(information, moment), rel=1e-5)
    assert line.covariance == pytest.approx(np.linalg.inv(information), rel=1e-4, abs=1e-8)


def test_it_follows_the_curved_mylar_line_towards_service_stress(external_data):
    with (external_data / "life-tests" / "mylar_polyurethane.csv").open() as file:
        minutes, field = np.array(list(csv.reader(file))[1:], dtype=float).T
    failed, lowest = np.ones(minutes.size, bool), math.log(field.min())
    measured = stats.weibull_min.fit(minutes[field == field.min()], floc=0)[2]

    straight = fit_levels(np.log(field), minutes, failed, drift=0).line
    adaptive = fit_levels(np.log(field), minutes, failed).line

    # One line through all has n = 6.1; the four lower levels have 4.29.
    assert -straight.state[1] > 5.5
    assert 3 < -adaptive.state[1] < 5.5
    assert math.exp(adaptive.log_scale(lowest)) == pytest.approx(measured, rel=0.1)
    assert math.exp(straight.log_scale(lowest)) > 1.15 * measured


def test_it_leans_less_on_the_last_level_where_that_scatters_more():
    quantiles = -np.log1p(-(np.arange(10) + 0.5) / 10)
    terms = np.repeat([3.0, 2.0, 1.0, 0.0], 10)

    def pull(last_shape):
        scatter = np.concatenate([np.tile(quantiles**0.25, 3), quantiles ** (1 / last_shape)])
        times = np.exp(-5 * terms - (terms == 0)) * scatter
        return -fit_levels(terms, times, terms >= 0, drift=0.5).line.log_scale(0.0)

    assert 0 < pull(0.7) < pull(4) - 0.2 < 0.85


def test_the_fit_does_not_depend_on_the_unit_of_stress():
    terms, times, failed = life_test(5)

    in_kv, in_v = (fit_levels(terms + shift, times, failed).line for shift in (0, math.log(1000)))

    assert in_v.log_scale(math.log(10_000)) == pytest.approx(in_kv.log_scale(math.log(10)))


def test_survivors_at_a_level_without_failures_lengthen_the_life():
    terms, times, failed = life_test(1)
    alone = fit_levels(terms, times, failed).line
    term, outlasted = math.log(15), 1.5 * math.exp(alone.log_scale(math.log(15)))

    line = fit_levels([*terms, term, term], [*times, outlasted, outlasted], [*failed, 0, 0]).line

    assert line.log_scale(term) > alone.log_scale(term) + 0.05


@pytest.mark.parametrize(
    ("times", "words"), [([1, 2, 3, 3], "two stress levels"), ([1, 2, 0, 3], "above zero")]
)
def test_a_test_that_cannot_be_fitted_says_why(times, words):
    with pytest.raises(ModelError, match=words):
        fit_levels([1, 1, 2, 2], times, [True] * 4)


def test_failures_on_average_observe_ln_life_less_euler_gamma_over_beta():
    times = 1000 * (-np.log1p(-(np.arange(2000) + 0.5) / 2000)) ** 0.5

    line = learn_in_service(prior(life_h=500, life_sd=2), lives(times))

    assert np.log(times).var() == pytest.approx(math.pi**2 / 6 / line.shape**2, rel=0.01)
    assert line.log_scale(0) - np.euler_gamma / line.shape == pytest.approx(
        np.log(times).mean(), abs=0.005
    )


def test_learning_finds_the_posterior_mode_of_censored_and_truncated_lives():
    times, failed = np.array([400.0, 900, 1100, 700, 800]), np.array([1, 1, 1, 0, 0], bool)

    def misfit(state):
        weibull = stats.weibull_min(1 / state[1], scale=math.exp(state[0]))
        seen = np.where(failed, weibull.logpdf(times), weibull.logsf(times))
        belief = ((state[0] - math.log(1000)) / 0.25) ** 2 + ((state[1] - 0.5) / 0.075) ** 2
        return belief / 2 - (seen - weibull.logsf(0.3 * times)).sum()

    line = learn_in_service(prior(), lives(times, failed, entry_share=0.3))

    best = optimize.minimize(misfit, [7, 0.5], method="Nelder-Mead", tol=1e-8).x
    assert line.state[::2] == pytest.approx(best, abs=1e-4)


def test_survivors_undo_the_bias_of_the_weak_failing_first():
    times = 1000 * np.random.default_rng(2).weibull(2, 300)
    failed = times < 400

    censored = learn_in_service(prior(), lives(np.minimum(times, 400), failed))
    failures_alone = learn_in_service(prior(), lives(times[failed]))

    assert math.exp(censored.log_scale(0)) == pytest.approx(1000, rel=0.15)
    assert math.exp(failures_alone.log_scale(0)) < 400


def test_one_absurdly_early_failure_moves_the_line_little():
    line = learn_in_service(prior(), lives(np.array([0.001])))

    assert 800 < math.exp(line.log_scale(0)) < 1000


@pytest.mark.parametrize("count", [1, 3, 40])
@pytest.mark.parametrize("life_h", [1e-4, 10, 1e3, 1e7])
@pytest.mark.parametrize("slope_sd", [0.0, 0.07, 2.0])
def test_any_lives_give_a_usable_line(count, life_h, slope_sd):
    line = learn_in_service(prior(slope_sd=slope_sd), lives(np.full(count, life_h), True, -8.0))

    assert line.state[1] < 0
    assert 0.2 < line.shape < 8.01
    assert np.linalg.eigvalsh(line.covariance).min() > -1e-9
