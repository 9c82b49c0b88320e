"""A loose guard on a small fleet. benchmarks/accuracy.py measures the targets."""

import pytest

from adapters import Reading
from benchmarks.situations.case import ASSET, Case, score, time_ns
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


def test_the_benchmark_scores_a_warning_as_true_false_or_excused_by_the_truth():
    messages = [
        Reading(asset=ASSET, time_ns=time_ns(day), q_max=(50 + day % 7) * (1 if day < 100 else 20))
        for day in range(201)
    ]
    end = 200

    failing = score(Case(messages=messages, end=end, onset=100))
    healthy = score(Case(messages=messages, end=end))
    excused = score(Case(messages=messages, end=end, excused=[(100, end)]))
    overdue = score(Case(messages=messages, end=end, excused=[(100, 130)]))

    assert (failing.standing, failing.false, failing.course_left > 0.9) == (True, [], True)
    assert [len(each.false) for each in (healthy, excused, overdue)] == [1, 0, 1]
    assert healthy.years == pytest.approx(200 / 365.25, rel=0.01)
