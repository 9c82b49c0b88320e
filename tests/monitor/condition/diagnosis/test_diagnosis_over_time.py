"""Following the source as acquisitions arrive."""

from itertools import groupby

import numpy as np
import pytest
from msgspec.structs import replace

from adapters.messages import Reading
from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.diagnosis.watch import SourceState, sources_round, watch_source
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.lab.simulation.sources import Mixture
from tests.support.patterns import acquisition

SETTINGS = AssetSettings()


def series(*stages, every_h=1.0, seed=3):
    """Each stage is a number of acquisitions and their mixture. A source keeps its shape."""
    rng, features = np.random.default_rng(seed), []
    for count, pulses in stages:
        mixture = Mixture(pulses, np.random.default_rng(seed))
        drawn = [extract(acquisition(*mixture.draw(rng))) for _ in range(min(count, 30))]
        features += [drawn[index % 30] for index in range(count)]
    return [
        replace(each, time_ns=round(index * every_h * NS_PER_H))
        for index, each in enumerate(features)
    ]


def states(features):
    state = SourceState()
    return [state := watch_source(state, each, SETTINGS) for each in features]


def runs(features):
    sources = (state.diagnosis.source for state in states(features))
    return [(source, len(list(run))) for source, run in groupby(sources)]


def test_the_first_sufficient_acquisition_gets_an_answer():
    assert runs(series((100, {"surface": 400, "noise": 400}))) == [("surface", 100)]


def test_sparse_acquisitions_are_pooled_from_the_start():
    (first, waited), (second, _) = runs(series((200, {"internal": 8}), every_h=1 / 60))
    assert (first, second) == ("unknown", "internal")
    assert waited < 16


@pytest.mark.parametrize(("every_h", "within_h"), [(1 / 6, 10), (1, 24)])
def test_another_harmful_source_takes_over_once(every_h, within_h):
    count = max(40, round(60 / every_h))
    features = series((count, {"internal": 500}), (count, {"floating": 500}), every_h=every_h)
    (first, length), (second, _) = runs(features)
    assert (first, second) == ("internal", "floating")
    assert 3 <= (length - count) * every_h <= within_h
    assert sources_round(states(features)[-1], features[count].time_ns) == ("internal", "floating")
    assert sources_round(states(features)[-1], features[-1].time_ns) == ("floating", "floating")


@pytest.mark.parametrize("meanwhile", [{"noise": 500}, {"corona": 500}, {"converter": 500}])
def test_discharges_at_the_daily_peak_keep_their_diagnosis(meanwhile):
    day = (6, {"internal": 500}), (18, meanwhile)
    assert runs(series(*day * 10)) == [("internal", 240)]


def test_discharges_for_an_hour_a_day_take_over_from_corona():
    day = (23, {"corona": 500}), (1, {"corona": 500, "floating": 2000})
    (first, length), (second, _) = runs(series(*day * 8))
    assert (first, second) == ("corona", "floating")
    assert length < 4 * 24


def test_a_passing_pattern_does_not_change_the_diagnosis():
    steady = 50, {"internal": 500}
    assert runs(series(steady, (2, {"floating": 500}), steady)) == [("internal", 102)]


def test_a_harmful_source_is_named_at_once_and_given_up_after_a_week():
    quiet = {"noise": 500}
    found = runs(series((50, quiet), (50, {"internal": 500} | quiet), (250, quiet)))
    assert [source for source, _ in found] == ["none", "internal", "none"]
    assert found[0][1] <= 52
    assert 7 * 24 <= found[1][1] - 50 <= 8 * 24


def test_the_patterns_that_it_marks_are_all_that_it_needs():
    features = series((300, {"internal": 200}), (900, {"surface": 200}), every_h=1 / 60)
    whole = states(features)
    thinned = [
        each if state.pooled_ns == each.time_ns else replace(each, pattern=None)
        for each, state in zip(features, whole, strict=True)
    ]
    assert sum(each.pattern is not None for each in thinned) < 30
    assert states(thinned) == whole


def test_readings_and_times_without_voltage_leave_it_alone():
    *features, last = series((5, {"corona": 300}))
    state = states(features)[-1]
    reading = extract(Reading(asset="a", time_ns=last.time_ns, q_unit="mV", qm_pos=3))
    for each in (reading, replace(last, energised=False)):
        assert watch_source(state, each, SETTINGS) is state


def test_it_starts_again_when_the_unit_changes():
    *features, last = series((50, {"internal": 500}), (1, {"corona": 500}))
    found = states([*features, replace(last, q_unit="mV")])[-1].diagnosis
    assert found.source == "corona"
    assert "mV" in found.evidence[0]
