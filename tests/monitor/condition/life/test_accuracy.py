"""A loose guard on a small fleet. benchmarks/accuracy.py measures the targets."""

from benchmarks.situations.rate_fleet import Plan, score_alone
from monitor.lab.evaluation.scores import summarise

PLAN = Plan(acquisitions=(100, 300))


def test_failing_assets_are_warned_and_their_lives_covered():
    scores = summarise(score_alone(range(0, 108, 4), fails=True, plan=PLAN))

    assert scores.warning_rate.value >= 0.85
    assert scores.lead_share >= 0.09
    assert min(forecast.coverage.value for forecast in scores.forecasts) >= 0.75
    assert scores.forecasts[-1].relative_error <= 0.9


def test_healthy_assets_are_left_alone():
    scores = summarise(score_alone(range(27), fails=False, plan=PLAN))

    assert scores.false_alarm_rate.count <= 1
