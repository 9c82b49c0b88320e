"""On a clock of the test's own, by which each judgement takes a tenth of a second."""

import time
from collections import Counter

import pytest

from monitor.daemon import schedule
from monitor.pipeline import writer
from monitor.pipeline.renaming import rename
from tests.support.stores import LAB, configured, event, features, opened

COST_S = 0.1


class Site:
    def __init__(self, pipeline, monkeypatch):
        self.pipeline, self.now_s, self.judged = pipeline, 0.0, []
        self.monotonic = self.thread_time = lambda: self.now_s
        self.time_ns = time.time_ns
        judge = pipeline.judge

        def timed(seconds, only):
            revised = judge(seconds - COST_S / 2, only=only)
            self.judged += (each.history.asset.name for each in revised)
            return revised

        def steps(*arguments, real=writer.Recompute.steps):
            for step in real(*arguments):
                self.now_s += COST_S
                yield step

        self.catch_up = judge
        monkeypatch.setattr(pipeline, "judge", timed)
        monkeypatch.setattr(writer.Recompute, "steps", steps)
        monkeypatch.setattr(writer, "time", self)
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


def test_queuing_messages_leave_it_a_twentieth_of_the_time_and_after_a_while_a_quarter(site):
    site.catch_up()
    site.send(0, map(str, range(40)))
    site.run(19.5, queuing=True)
    assert len(site.judged) == 9
    site.run(8.5, queuing=True)
    assert len(site.judged) == pytest.approx(29, abs=1)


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


@pytest.mark.parametrize("broken_minute", [90, 10**4], ids=["later data", "old clocks"])
def test_a_class_ends_its_learning_although_its_own_data_keep_coming(monkeypatch, broken_minute):
    members = [f"lab-{number}" for number in range(6)]
    config = configured(**LAB | {"assets": {"lab-*": {"insulation": "lab"}}})
    with opened(None, config) as pipeline:
        site = Site(pipeline, monkeypatch)
        site.send(0, members)
        site.send(60, members)
        site.catch_up()
        pipeline.process([event(broken_minute, "breakdown", "lab-0")])
        for hour in range(2, 32):
            site.send(60 * hour, members[1:])
            site.run(1)
            if {*members} == {*site.judged}:
                return
        pytest.fail(f"only {set(site.judged)} were judged")


def test_a_quiet_asset_goes_before_a_busy_fleet(site):
    busy = [*map(str, range(30))]
    site.send(0, [*busy, "quiet"])
    site.catch_up()
    for hour in range(1, 7):
        site.send(60 * hour, busy)
        site.run(1)
    site.judged.clear()
    site.send(60, ["quiet"])
    site.run(0.2)
    assert site.judged[0] == "quiet"


def test_a_class_without_a_law_is_not_left_learning_when_a_member_is_renamed(tmp_path, monkeypatch):
    with opened(tmp_path, configured(insulation={"x": {}}, assets={"*": {"insulation": "x"}})) as p:
        site = Site(p, monkeypatch)
        site.send(0, "a")
        rename(tmp_path, "a", "b")
        site.run(1)
        assert (site.judged, p.behind) == (["b"], False)
