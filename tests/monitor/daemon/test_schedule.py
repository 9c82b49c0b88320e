"""On a clock of the test's own, by which each judgement takes a tenth of a second."""

from collections import Counter

import pytest

from monitor.daemon import schedule
from tests.support.stores import LAB, configured, event, features, opened

COST_S = 0.1


class Site:
    def __init__(self, pipeline, monkeypatch):
        self.pipeline, self.now_s, self.judged = pipeline, 0.0, []
        self.monotonic = self.thread_time = lambda: self.now_s
        judge = pipeline.judge

        def one_step(_seconds, only):
            revised = judge(0, only=only)
            self.judged += (each.history.asset.name for each in revised)
            self.now_s += COST_S
            return revised

        self.catch_up = judge
        monkeypatch.setattr(pipeline, "judge", one_step)
        monkeypatch.setattr(schedule, "time", self)
        self.schedule = schedule.Schedule(pipeline)

    def send(self, minute, names):
        self.pipeline.process([features(minute, name) for name in names])

    def run(self, seconds, queuing=False):
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self.schedule.judge(queuing=queuing)
            self.now_s += 0.01


@pytest.fixture
def site(monkeypatch):
    with opened(None, configured(**LAB)) as pipeline:
        yield Site(pipeline, monkeypatch)


def test_a_trickle_takes_a_fiftieth_of_the_time_and_news_does_not_wait_for_it(site):
    site.send(0, "abcz")
    site.catch_up()
    for second in range(1, 31):
        site.send(second / 60, "abc")
        site.run(1)
    assert Counter(site.judged) == {"a": 2, "b": 2, "c": 2}

    site.send(60, "z")
    site.run(0.01)
    assert site.judged[-1] == "z"


def test_neither_an_old_clock_nor_endless_news_keeps_an_asset_from_its_turn(site):
    site.send(0, "abc")
    site.send(10**6, ["present", "late"])
    site.catch_up()
    site.send(10**6 + 60, ["present"])
    site.send(10**6 - 60, ["late"])
    for hour in range(1, 9):
        site.send(60 * hour, "abc")
        site.run(0.2)
    assert sorted(site.judged[:5]) == ["a", "b", "c", "late", "present"]


def test_queuing_messages_leave_it_a_twentieth_of_the_time_and_in_a_long_round_a_quarter(site):
    site.send(0, map(str, range(40)))
    site.run(22, queuing=True)
    assert len(site.judged) == 10
    site.run(8, queuing=True)
    assert len(site.judged) == pytest.approx(30, abs=1)


def test_a_class_learns_while_others_have_news_without_end(monkeypatch):
    config = configured(**LAB | {"assets": {"lab-*": {"insulation": "lab"}}})
    with opened(None, config) as pipeline:
        site = Site(pipeline, monkeypatch)
        for hour in range(3):
            site.send(60 * hour, ["lab-1", "lab-2"])
        pipeline.process([event(130, "breakdown", "lab-1")])
        for hour in range(20):
            site.send(60 * hour, "ab")
            site.run(0.3)
        assert {"lab-1", "lab-2"} < {*site.judged}
        site.run(2)
        assert not pipeline.behind
