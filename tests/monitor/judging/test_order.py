"""The same facts give the same results, however they arrive."""

from dataclasses import replace
from operator import attrgetter

import numpy as np
import pytest

from monitor import Config
from tests.support.series import Judged, between, days, event, growth, readings

HOURS = days(90, 12)
LAW = {"energy": {"exponent": 1.5, "life_h": 2e4, "at_power_w": 0.01}}
CONFIG = Config(insulation={"lab": LAW}, assets={"*": {"insulation": "lab", "equipment": "bay"}})


def facts(seed):
    """One asset grows and has an outage; the other declines, breaks down and is replaced."""
    on, size = ~between(HOURS, 20, 26), growth(HOURS, 45, 80, 15)
    negative = np.where(between(HOURS, 45, 60), 35, 100)
    messages = [
        *readings(
            HOURS, seed=seed, q_max=1 + 50 * size * on, power_w=0.01 * on, voltage_rms_kv=11 * on
        ),
        *readings(HOURS + 1, "b", seed=seed, rate_pos_hz=100, rate_neg_hz=negative, power_w=0.02),
        event(60 * 24 - 3, "breakdown", "b"),
        event(60 * 24 - 2, "replaced", "b"),
    ]
    return sorted(messages, key=attrgetter("time_ns"))


def outcome(judged, until_ns=np.inf):
    """The alerts and states, and the figures that go with them."""
    key = attrgetter("time_ns", "asset")
    kept = sorted((each for each in judged.assessments if each.time_ns <= until_ns), key=key)
    alerts = sorted(
        (*key(c), c.rule, c.state, c.severity) for c in judged.changes if c.time_ns <= until_ns
    )
    lives = [each.remaining_life_h and each.remaining_life_h.p50 for each in kept]
    figures = [*lives, *(each.age_h for each in kept), *(each.damage for each in kept)]
    return (alerts, [(*key(each), each.state) for each in kept]), figures


@pytest.mark.parametrize("seed", range(4))
def test_later_data_change_no_earlier_result(seed):
    messages = facts(seed)
    whole = Judged(messages, CONFIG)
    assert {"pd_growth", "negative_decline"} <= whole.warned
    for count in np.random.default_rng(seed).integers(1, len(messages), 4):
        told, figures = outcome(Judged(messages[:count], CONFIG))
        later_told, later_figures = outcome(whole, messages[count - 1].time_ns)
        assert told == later_told
        assert figures == pytest.approx(later_figures)


@pytest.mark.parametrize("seed", range(3))
def test_assess_takes_messages_in_any_order_and_with_repeats(seed):
    messages = facts(seed)
    mixed = np.random.default_rng(seed).permutation(messages + messages[::9]).tolist()
    assert outcome(Judged(mixed, CONFIG)) == outcome(Judged(messages, CONFIG))


@pytest.mark.parametrize("seed", range(2))
def test_any_batches_give_the_same_standing_alerts_after_reassess(plant, seed):
    messages = [each for each in facts(seed) if each.asset == "a"]
    batches = [messages[start : start + 45] for start in range(0, 180, 45)]
    for index in np.random.default_rng(seed).permutation(4):
        plant.replay(batches[index])
    plant.do("reassess")
    judged = Judged(messages)
    assert {rule: each["severity"] for rule, each in plant.standing().items()} == judged.standing()
    assert plant.status("a")["assessment"]["age_h"] == pytest.approx(judged.last.age_h)


SERIES = readings(HOURS, q_max=50)


def test_repeats_are_silent_also_under_a_changed_setting(plant):
    plant.replay(SERIES[:100])
    plant.configure("[assets.a]\npc_per_mv = 3")
    assert "conflict" not in plant.replay(SERIES).err.lower()
    assert plant.status("a")["acquisitions"] == 180


def test_two_assets_of_one_name_stop_the_replay_before_it_stores_anything(plant):
    plant.replay(readings(HOURS[:3], "other", q_max=5))
    files = plant.file(SERIES), plant.file(readings(HOURS, q_max=900))
    outcome = plant.run("replay", *files)
    assert outcome.code == 2
    for words in (*(file.name for file in files), "--asset-pattern", "--replace"):
        assert words in outcome.err
    assert [each["asset"] for each in plant.status()["assets"]] == ["other"]


def test_a_corrected_value_is_a_conflict_until_it_replaces_the_stored_one(plant):
    plant.replay([*SERIES[:-1], replace(SERIES[-1], q_max=5.2)])
    corrected = plant.file([*SERIES[:-1], replace(SERIES[-1], q_max=52)])
    assert plant.run("replay", corrected).code == 2
    assert plant.status("a")["features"]["q_max"] == pytest.approx(5.2)
    plant.do("replay", corrected, "--replace")
    status = plant.status("a")
    assert (status["features"]["q_max"], status["acquisitions"]) == (52, 180)


def test_replace_reads_a_recording_again_under_a_corrected_calibration(plant):
    file = plant.file(SERIES)
    for pc_per_mv, options in (20, ()), (2, ("--replace",)):
        plant.configure(f"[assets.a]\npc_per_mv = {pc_per_mv}\nalerts.qm_warning = 500")
        plant.do("replay", file, *options)
        assert ("pd_level" in plant.standing()) == (pc_per_mv == 20)
    assert plant.status("a")["features"]["q_max"] == pytest.approx(2 * SERIES[-1].q_max)
