import math
from dataclasses import replace

import numpy as np
import pytest

from adapters.quantities.timestamps import NS_PER_H
from monitor.config.root import Config
from monitor.lab.evaluation.evaluating import evaluate_lives
from monitor.lab.evaluation.lives import RecordedLife, TimeInLife, follow_lives
from monitor.lab.evaluation.scores import score_life, summarise
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.folder import true_configuration
from monitor.lab.simulation.scenario import FleetPlan, draw_fleet
from monitor.lab.simulation.truth import Truth
from prognosis.errors import ModelError
from tests.support.lives import declining_life, event, reading, steady_life

LAW = {"exponent": 1.5, "life_h": 1000, "at_power_w": 0.01, "life_log_sd": 0, "exponent_sd": 0}
CONFIG = Config.model_validate(
    {
        "insulation": {"lab": {"energy": LAW, "decline_onset": False}},
        "assets": {"*": {"insulation": "lab"}},
    }
)
ONSET_AT_750 = Truth(life_h=1000, onset_ns=750 * NS_PER_H, confounders=())
NO_ONSET = Truth(life_h=9000, onset_ns=None, confounders=())


def warned_at(*ages_h, failed=True, standing=True):
    warnings = [TimeInLife(age_h * NS_PER_H, age_h) for age_h in ages_h]
    return RecordedLife(
        "a", failed=failed, age_h=1000, warnings=warnings, warned=standing and bool(ages_h)
    )


@pytest.mark.parametrize(
    ("life", "truth", "lead_h", "false_alarm"),
    [
        (warned_at(850), ONSET_AT_750, 150, False),
        (warned_at(), ONSET_AT_750, None, False),
        (warned_at(700), ONSET_AT_750, None, True),
        (warned_at(200, 800, 900), ONSET_AT_750, 200, True),
        (warned_at(200, 800), None, 200, None),
        (warned_at(200, standing=False), None, None, None),
        (warned_at(200, failed=False, standing=False), NO_ONSET, None, True),
        (warned_at(800, failed=False), ONSET_AT_750, None, False),
        (warned_at(800, failed=False), None, None, True),
    ],
)
def test_only_a_warning_after_the_onset_earns_a_lead(life, truth, lead_h, false_alarm):
    score = score_life(life, truth)
    assert (score.lead_h, score.false_alarm) == (lead_h, false_alarm)


def test_rates_count_each_kind_of_asset_apart():
    scores = summarise(
        [
            *(score_life(warned_at(*ages), ONSET_AT_750) for ages in [(800,), (900,), (100,), ()]),
            score_life(warned_at(800, failed=False), ONSET_AT_750),
            score_life(warned_at(failed=False), NO_ONSET),
        ]
    )
    assert (scores.failed, scores.declining, scores.healthy) == (4, 1, 1)
    assert (scores.warning_rate.value, scores.early_warning_rate.value) == (0.5, 0.25)
    assert (scores.false_alarm_rate.count, scores.false_alarm_rate.total) == (0, 1)
    assert (scores.lead_h, scores.lead_share) == (150, pytest.approx(0.15))


def test_errors_under_a_known_law_are_those_of_the_conditional_weibull_median():
    evaluation = evaluate_lives(follow_lives(steady_life("a", 1000, readings=10), CONFIG), {})
    for score in evaluation.forecasts:
        share = score.life_share
        expected = (math.sqrt(share**2 + math.log(2)) - share) / (1 - share)
        assert 1 + score.bias == pytest.approx(expected, rel=0.08)
    assert [score.alpha_lambda.count for score in evaluation.forecasts] == [1, 1, 0]
    assert [score.coverage.count for score in evaluation.forecasts] == [1, 1, 1]


def test_no_forecast_knows_of_its_own_assets_breakdown():
    *readings, breakdown = steady_life("a", 100, readings=20)
    (ended,) = follow_lives([*readings, breakdown, reading("a", 101), reading("a", 105)], CONFIG)
    (running,) = follow_lives(readings, CONFIG)
    assert ended.failed
    assert ended.age_h == pytest.approx(100)
    assert np.array_equal(ended.column("p50"), running.column("p50"))


def test_a_replacement_starts_a_life_of_its_own():
    second = [reading("a", at_h) for at_h in (200, 210, 220)]
    items = [
        *steady_life("a", 100),
        event("a", 150, "replaced"),
        *second,
        event("a", 300, "retired"),
    ]
    lives = follow_lives(items, CONFIG)
    assert [(life.failed, round(life.age_h)) for life in lives] == [(True, 100), (False, 20)]


def test_a_breakdown_entered_late_ends_the_life_when_the_voltage_went():
    dead = [reading("a", at_h, energised=False, voltage_rms_kv=0.0) for at_h in (110, 120)]
    items = [*steady_life("a", 100, failed=False, readings=11), *dead, event("a", 500)]
    assert follow_lives(items, CONFIG)[0].age_h == pytest.approx(110)


def test_a_repeat_counts_once_and_a_late_acquisition_in_its_place():
    first, second, third, *rest = steady_life("a", 100)
    (life,) = follow_lives([first, first, third, second, *rest], CONFIG)
    assert life.column("age_h").tolist() == [0, 25, 50, 75]


def test_measured_recordings_say_what_cannot_be_known_and_ignore_a_truth():
    items = [*declining_life("a", 1000, 0.75), *steady_life("b", 500, failed=False)]
    evaluation = evaluate_lives(follow_lives(items, Config()), {"a": NO_ONSET})
    notes = " ".join(evaluation.notes)
    assert 50 < evaluation.lead_h < 250
    assert evaluation.early_warning_rate is None
    assert evaluation.forecasts == []
    assert "onsets are unknown" in notes
    assert "upper bound" in notes
    assert "1 failed asset had no remaining life" in notes
    assert "simulated" not in notes


def test_nothing_to_score_is_an_error():
    with pytest.raises(ModelError, match="nothing to score"):
        evaluate_lives(follow_lives([reading("a", 0), event("b", 5)], CONFIG), {})


def test_simulated_lives_come_out_as_the_simulator_made_them():
    drawn = draw_fleet(2, 1, FleetPlan(acquisitions=(100, 100), pulses=(300, 300)))
    scenarios = [
        replace(scenario, confounders=(name,))
        for scenario, name in zip(drawn, ["outage", "gap", "gap"], strict=True)
    ]
    config = Config.model_validate(true_configuration(scenarios))
    assets = {each.asset: SimulatedAsset(each) for each in scenarios}
    lives = [life for each in assets.values() for life in follow_lives(each.messages(), config)]
    evaluation = evaluate_lives(lives, {name: each.truth for name, each in assets.items()})
    true_lives_h = [assets[each.asset].truth.life_h for each in scenarios[:2]]
    assert [life.age_h for life in evaluation.lives[:2]] == pytest.approx(true_lives_h)
    assert [life.outcome for life in evaluation.lives] == ["failed", "failed", "healthy"]
    assert set(evaluation.by_confounder) == {"outage", "gap"}
    assert evaluation.simulated
