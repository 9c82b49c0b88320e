"""What late facts cost, and what people are told of them."""

import pytest
from monitor.condition.fleet import Fleet

from monitor.config.root import Config
from monitor.delivery import deliver_pending
from monitor.pipeline import open_pipeline, open_store, reassessment, refolding
from monitor.pipeline.operator_actions import acknowledge, record_event, shelve, undo_event
from tests.support.stores import at, configured, dump, event, features, fill, states, view

LIMITED = configured(assets={"*": {"alerts": {"qm_warning": 800}}})


@pytest.fixture
def daemon(tmp_path):
    with open_pipeline(LIMITED, tmp_path, notify=True, also_notify=["pager"]) as pipeline:
        yield pipeline


def settle(pipeline, items=()):
    pipeline.process(items)
    changes = [change for _ in range(3) for change in pipeline.tick(at(0), listening=False)]
    for _ in range(100):
        changes += pipeline.tick(at(0), listening=False) if pipeline.behind else []
    assert not pipeline.behind
    return changes


def told(folder):
    notices = []
    deliver_pending(Config(), folder, {"pager": notices.append}, notify=True)
    return [(each["action"], each["state"]) for each in notices if each["rule"] == "pd_level"]


def levels(folder):
    return [alert for alert in view(folder, "alerts") if alert["rule"] == "pd_level"]


def hourly(hours, qm=400.0, asset="cell-1"):
    return [features(60 * hour, asset, qm_pos=qm) for hour in hours]


def test_a_trickle_costs_the_way_from_the_last_late_fact(daemon, monkeypatch):
    daemon.process([features(minute) for minute in range(450)])
    folded, apply = [], Fleet.apply
    monkeypatch.setattr(Fleet, "apply", lambda *a, **how: folded.append(1) or apply(*a, **how))

    settle(daemon, [features(440.5)])
    first = len(folded)
    settle(daemon, [features(445.5)])

    assert (first, len(folded) - first) == (51, 11)


def test_an_undone_breakdown_costs_its_class_only_the_facts_since(tmp_path, monkeypatch):
    law = {"energy": {"exponent": 1.46, "life_h": 3000.0, "at_power_w": 0.001}}
    config = configured(insulation={"resin": law}, assets={"*": {"insulation": "resin"}})
    early, later = (
        [features(minute, name) for minute in minutes for name in "abc"]
        for minutes in (range(50), range(60, 62))
    )
    fill(tmp_path / "plain", early + later, config)
    with open_pipeline(config, tmp_path, notify=False) as daemon:
        settle(daemon, early)
        settle(daemon, [event(55, "breakdown", "a"), *later])
        folded, apply = [], Fleet.apply
        monkeypatch.setattr(Fleet, "apply", lambda *a, **how: folded.append(1) or apply(*a, **how))

        undo_event(tmp_path, "a", "breakdown")
        settle(daemon)

    assert len(folded) == len(later)
    assert states(tmp_path) == states(tmp_path / "plain")


def test_an_alert_of_the_past_is_recorded_and_no_one_is_told(daemon, tmp_path):
    daemon.process(hourly(range(100, 110)))

    settle(daemon, hourly(range(10), qm=2000) + hourly(range(10, 100)))

    assert [alert["state"] for alert in levels(tmp_path)] == ["resolved"]
    assert told(tmp_path) == []


def test_an_alert_that_late_facts_raise_is_told_once(daemon, tmp_path):
    daemon.process(hourly([30], qm=2000))

    changes = settle(daemon, hourly(range(20, 30), qm=2000))
    settle(daemon, hourly(range(10, 20), qm=2000))

    assert [change.state for change in changes if change.rule == "pd_level"] == ["firing"]
    assert told(tmp_path) == [("fired", "firing")]
    (alert,) = levels(tmp_path)
    assert alert["fired"] < "2026-01-01T20"
    assert [entry["superseded"] for entry in alert["history"]] == [True, False]


def test_an_undone_replacement_brings_back_the_alert_as_it_was_handled(daemon, tmp_path):
    daemon.process(hourly(range(10), qm=2000))
    before = acknowledge(tmp_path, "cell-1", "pd_level", "seen")
    record_event(tmp_path, event(600, "replaced"))
    settle(daemon)

    assert not undo_event(tmp_path, "cell-1", "replaced")[1]
    settle(daemon)

    (after,) = levels(tmp_path)
    assert after | {"history": None} == before | {"history": None}
    assert after["history"][1]["note"] == "seen"
    assert told(tmp_path) == [("fired", "firing"), ("resolved", "resolved"), ("fired", "firing")]


def test_an_alert_that_the_facts_no_longer_support_is_withdrawn_on_record(daemon, tmp_path):
    daemon.process(hourly(range(10), qm=2000))
    shelve(tmp_path, "cell-1", "pd_level", 1, "until the visit")
    shelve(tmp_path, "cell-1", "pd_level", 0)
    settle(daemon)

    daemon.reconfigure(Config(), daemon._routes)
    daemon.reassess(["cell-1"])

    (alert,) = levels(tmp_path)
    assert (alert["state"], alert["history"][-1]["action"]) == ("resolved", "withdrawn")
    assert alert["history"][1]["note"] == "until the visit"
    assert told(tmp_path)[-1] == ("resolved", "resolved")


def test_a_reassessment_that_is_cut_short_changes_nothing(tmp_path, monkeypatch):
    fill(tmp_path, hourly(range(10), 2000, "a") + hourly(range(10), 2000, "b"))
    fill(tmp_path, [], LIMITED)
    before = [
        line for line in dump(tmp_path) if 'INTO "assets"' not in line and "revis" not in line
    ]

    def interrupt(_self, asset, _track):
        if asset.name == "b":
            raise KeyboardInterrupt

    monkeypatch.setattr(reassessment.Reassessment, "_choose_baseline", interrupt)
    with pytest.raises(KeyboardInterrupt), open_store(tmp_path) as pipeline:
        pipeline.reassess(["a", "b"])

    assert set(before) <= set(dump(tmp_path))
    assert levels(tmp_path) == []


def test_an_asset_whose_reassessment_fails_holds_up_no_other(daemon, tmp_path, monkeypatch):
    daemon.process(hourly([2, 1], asset="bad") + hourly([2, 1], asset="good"))
    read = refolding.measured_features
    monkeypatch.setattr(
        refolding, "measured_features", lambda row: 1 / 0 if read(row).asset == "bad" else read(row)
    )

    daemon.tick(at(0))
    with pytest.raises(ZeroDivisionError):
        daemon.tick(at(0))
    daemon.tick(at(0))

    assert view(tmp_path, "reassessing") == ["bad"]


def test_only_invalid_readings_are_silence(tmp_path):
    config = configured(assets={"*": {"alerts": {"silent_after_s": 300}}})
    with open_pipeline(config, tmp_path, notify=False) as pipeline:
        changes = []
        for minute in range(7):
            pipeline.process([features(minute, valid=minute == 0)])
            changes += pipeline.tick(at(minute))

    assert [(change.rule, change.time_ns) for change in changes] == [("sensor_silent", at(5))]
