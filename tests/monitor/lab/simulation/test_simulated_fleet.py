from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, weibull_min

from adapters.messages import Event
from adapters.quantities.timestamps import NS_PER_H
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.course import CONFOUNDERS, draw_course
from monitor.lab.simulation.scenario import DECLINE_SHAPES, FleetPlan, draw_fleet

PLAN = FleetPlan(confounders=["none"], acquisitions=(400, 400), pulses=(600, 600))
FAILING, HEALTHY = draw_fleet(1, 1, PLAN)


def play(scenario, **changes):
    asset = SimulatedAsset(replace(scenario, **changes))
    messages = list(asset.messages())
    return asset.truth, [each for each in messages if not isinstance(each, Event)], messages[-1]


def counts(acquisitions):
    return np.array([[(each.q > 0).sum(), (each.q < 0).sum()] for each in acquisitions]).T


def power_w(acquisition):
    v_kv = 2**0.5 * acquisition.voltage_rms_kv * np.sin(np.radians(acquisition.phase_deg))
    return float(v_kv @ acquisition.q) * 1e-9 / acquisition.duration_s


def effect(confounder, seed=0):
    return draw_course(200, [], np.random.default_rng(seed)), draw_course(
        200, [CONFOUNDERS[confounder]], np.random.default_rng(seed)
    )


def test_an_asset_is_the_same_in_a_fleet_of_any_size():
    small, large = draw_fleet(2, 1, FleetPlan(seed=5)), draw_fleet(9, 9, FleetPlan(seed=5))
    assert set(small) < set(large)
    assert not set(small) & set(draw_fleet(2, 1, FleetPlan(seed=6)))


def test_the_default_fleet_spans_the_documented_ranges():
    fleet = draw_fleet(300, 0, FleetPlan())
    ordinary = [each for each in fleet if "few-pulses" not in each.confounders]
    assert {name for each in fleet for name in each.confounders} == set(CONFOUNDERS)
    assert {each.decline_shape for each in fleet} == set(DECLINE_SHAPES)
    for name, low, high in [
        ("acquisitions", 80, 2000),
        ("pulses", 100, 4000),
        ("onset_share", 0.7, 0.8),
        ("decline_depth", 0.5, 0.8),
    ]:
        values = [getattr(each, name) for each in ordinary]
        assert low <= min(values) < 1.1 * low
        assert 0.9 * high < max(values) <= high


def test_lives_scatter_round_the_law_as_a_weibull_distribution():
    damages = [each.failure_damage for each in draw_fleet(1000, 0, FleetPlan())]
    assert kstest(damages, weibull_min(2).cdf).pvalue > 0.01


def test_no_healthy_asset_reaches_its_onset():
    assert all(each.observed_share < each.onset_share for each in draw_fleet(0, 500, FleetPlan()))


def test_miners_sum_of_the_recorded_power_gives_the_damage_at_failure():
    truth, acquisitions, _ = play(FAILING, decline_depth=0, confounders=("growth", "outage"))
    interval_h = (acquisitions[1].time_ns - acquisitions[0].time_ns) / NS_PER_H
    damage = sum(interval_h / 3000 * (power_w(each) / 0.001) ** 1.46 for each in acquisitions)
    assert damage == pytest.approx(FAILING.failure_damage, rel=0.06)
    energised = sum(each.voltage_rms_kv > 0 for each in acquisitions)
    assert energised < 400
    assert truth.life_h == pytest.approx(energised * interval_h)


@pytest.mark.parametrize("shape", DECLINE_SHAPES)
def test_the_negative_rate_falls_by_the_depth_between_onset_and_breakdown(shape):
    truth, acquisitions, end = play(FAILING, decline_shape=shape, onset_share=0.75)
    _, unspoilt, _ = play(FAILING, decline_depth=0)
    kept = counts(acquisitions) / counts(unspoilt)
    assert (kept[:, :300] == 1).all()
    assert kept[:, -6:].mean(axis=1) == pytest.approx([1, 1 - FAILING.decline_depth], abs=0.08)
    assert truth.onset_ns == acquisitions[300].time_ns
    assert end.event == "breakdown"


def test_a_healthy_recording_is_marked_simulated_and_has_no_end():
    truth, acquisitions, last = play(HEALTHY)
    assert last is acquisitions[-1]
    assert truth.onset_ns is None
    assert all(each.simulated for each in acquisitions)


def test_counts_scatter_together_and_with_memory():
    positive, negative = np.log(counts(play(HEALTHY, acquisitions=2000)[1]))
    assert 0.11 < positive.std() < 0.22
    assert 0.6 < np.corrcoef(positive, negative)[0, 1] < 0.95
    assert np.corrcoef(positive[1:], positive[:-1])[0, 1] > 0.4


@pytest.mark.parametrize("confounder", ["both-fading", "voltage-step", "heat", "growth"])
def test_some_confounders_move_both_polarities_alike(confounder):
    plain, confounded = effect(confounder)
    positive, negative = confounded.rate / plain.rate
    assert positive == pytest.approx(negative)
    assert np.abs(np.log(positive)).max() > 0.1


def test_positive_growth_leaves_the_negative_rate_alone():
    plain, confounded = effect("positive-growth")
    positive, negative = confounded.rate / plain.rate
    assert positive[-1] >= 2
    assert (negative == 1).all()


def test_a_lopsided_asset_is_so_from_the_start():
    plain, confounded = effect("lopsided")
    change = confounded.rate / plain.rate
    ratio = change.min(axis=0) / change.max(axis=0)
    assert ratio == pytest.approx(ratio[0])
    assert ratio[0] <= 0.5


def test_an_outage_is_recorded_and_quiet_where_a_gap_is_missing():
    outage = play(HEALTHY, confounders=("outage",))[1]
    assert len(outage) == 400
    assert {each.q.size for each in outage if each.voltage_rms_kv == 0} == {0}
    assert 340 <= len(play(HEALTHY, confounders=("gap",))[1]) <= 384


def test_interference_comes_in_short_bursts():
    extra = counts(play(HEALTHY, confounders=("interference",))[1]) - counts(play(HEALTHY)[1])
    assert 0 < (extra.sum(axis=0) > 200).mean() < 0.13


@pytest.mark.parametrize("acquisitions", [1, 2, 3])
def test_the_shortest_recordings_bear_every_confounder(acquisitions):
    truth, recorded, end = play(FAILING, acquisitions=acquisitions, confounders=tuple(CONFOUNDERS))
    assert recorded[0].time_ns <= truth.onset_ns < end.time_ns


def test_confounders_never_add_up_to_a_decline():
    fleet = draw_fleet(0, 60, FleetPlan(confounders=["both-fading", "positive-growth", "gap"]))
    pairs = {frozenset(each.confounders) for each in fleet if len(each.confounders) == 2}
    assert pairs == {frozenset({"gap", "both-fading"}), frozenset({"gap", "positive-growth"})}


def test_an_asset_enters_service_at_a_time_that_says_nothing_of_its_life():
    starts = {
        play(FAILING, acquisitions=3, failure_damage=damage)[1][0].time_ns for damage in (0.1, 2)
    }
    assert len(starts) == 1
