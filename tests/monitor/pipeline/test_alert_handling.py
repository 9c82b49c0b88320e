import time

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.messages import Event
from adapters.quantities.timestamps import NS_PER_H, parse_time
from monitor.config.root import Config
from monitor.delivery import deliver_pending
from monitor.pipeline import open_pipeline
from monitor.pipeline.corrections import dismiss
from monitor.pipeline.operator_actions import (
    acknowledge,
    plan_shelves,
    record_event,
    shelve,
    undo_event,
)
from monitor.store.settings import Routes
from tests.support.series import between, days, limits, readings
from tests.support.stores import (
    LAB,
    conclusions,
    configured,
    dump,
    event,
    features,
    fill,
    script_alerts,
    view,
)


def daemon(folder, config=None):
    config = config or Config()
    return open_pipeline(config, folder, Routes.of(config, notify=True, also_notify=["pager"]))


def live(folder, *items, config=None):
    with daemon(folder, config) as pipeline:
        for item in items:
            pipeline.process([item])
            pipeline.judge()


def notices(folder):
    """What a pager is told, since it was last asked."""
    told = []
    deliver_pending(Config(), folder, {"pager": told.append}, notify=True)
    return [(notice["action"], notice["state"], notice["severity"]) for notice in told]


def in_hours(hours):
    return time.time_ns() + hours * NS_PER_H


def test_each_change_gives_one_notice_and_one_alert_holds_them_all(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {1: "warning", 2: "critical", 3: "warning", 4: None, 5: "info"})
    for minute in range(6):
        with daemon(tmp_path) as pipeline:
            pipeline.process([features(minute)])

    actions = ["fired", "escalated", "updated", "resolved", "fired"]
    assert [action for action, *_ in notices(tmp_path)] == actions
    second, first = view(tmp_path, "alerts")
    assert [entry["action"] for entry in first["history"]] == actions[:4]
    assert (first["fired"], first["resolved"]) == ("2026-01-01T00:01:00Z", "2026-01-01T00:04:00Z")
    assert (second["state"], second["resolved"]) == ("firing", None)


def test_an_acknowledgement_survives_a_restart_but_not_an_escalation(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "warning", 1: "warning", 2: "critical"})
    fill(tmp_path, [features(0)])
    acknowledge(tmp_path, "cell-1", "pd_level", "seen by the night shift")

    fill(tmp_path, [features(1)])
    assert view(tmp_path, "alerts")[0]["acknowledged"] is not None
    fill(tmp_path, [features(2)])

    (alert,) = view(tmp_path, "alerts")
    assert alert["acknowledged"] is None
    assert alert["history"][1]["note"] == "seen by the night shift"


def test_acknowledging_twice_is_recorded_once(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "warning"})
    fill(tmp_path, [features(0)])

    assert acknowledge(tmp_path, "cell-1", "pd_level") == acknowledge(
        tmp_path, "cell-1", "pd_level"
    )


def test_a_shelf_holds_back_notices_but_not_the_record_and_ends_with_a_notice(
    tmp_path, monkeypatch
):
    script_alerts(monkeypatch, {0: "warning", 1: None, 2: "warning"})
    config = configured(influxdb={"database": "pd"})
    with daemon(tmp_path, config) as pipeline:
        pipeline.process([features(0)])
        pipeline.judge()
        assert shelve(tmp_path, "cell-1", "pd_level", 2)["shelved_until"] is not None
    with daemon(tmp_path, config) as pipeline:
        pipeline.process([features(1), features(2)])
        pipeline.judge()
        pipeline.tick(in_hours(1))
        assert notices(tmp_path) == [("fired", "firing", "warning")]
        assert view(tmp_path, "outbox") == {"influxdb": 3 + 3}

        later_ns = in_hours(3)
        monkeypatch.setattr(time, "time_ns", lambda: later_ns)
        pipeline.tick(later_ns, listening=False)
        pipeline.tick(in_hours(4), listening=False)

    assert notices(tmp_path) == [("unshelved", "firing", "warning")]
    assert view(tmp_path, "alerts")[0]["shelved_until"] is None


def test_a_resolution_during_a_shelf_is_told_when_the_shelf_is_ended(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "warning", 1: None})
    live(tmp_path, features(0))
    shelve(tmp_path, "cell-1", "pd_level", 2)
    live(tmp_path, features(1))
    with daemon(tmp_path) as pipeline:
        shelve(tmp_path, "cell-1", "pd_level", 0)
        pipeline.tick(time.time_ns())

    assert notices(tmp_path)[1:] == [("unshelved", "resolved", "warning")]


@pytest.mark.parametrize(("seen", "worse"), [("info", "warning"), ("warning", "critical")])
def test_an_escalation_breaks_through_a_shelf(tmp_path, monkeypatch, seen, worse):
    script_alerts(monkeypatch, {0: seen, 1: worse})
    live(tmp_path, features(0))
    shelve(tmp_path, "cell-1", "pd_level", 24)
    live(tmp_path, features(1))

    assert notices(tmp_path)[1:] == [("escalated", "firing", worse)]


@pytest.mark.parametrize(
    ("asset", "rule", "hours", "message"),
    [
        ("cell-2", "pd_level", 1, "did you mean 'cell-1'"),
        ("cell-1", "pd_lvl", 1, "its active alerts: pd_level"),
        ("cell-1", "pd_level", -1, "from 0 to"),
        ("cell-1", "pd_level", float("nan"), "from 0 to"),
        ("cell-1", "pd_level", 1e9, "from 0 to"),
    ],
)
def test_a_wrong_shelf_is_refused(tmp_path, monkeypatch, asset, rule, hours, message):
    script_alerts(monkeypatch, {0: "warning"})
    fill(tmp_path, [features(0)])

    with pytest.raises(InputError, match=message):
        shelve(tmp_path, asset, rule, hours)


def test_a_replay_notifies_no_one_unless_asked(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "warning"})
    config = configured(webhook={"url": "http://127.0.0.1:1"}, influxdb={"database": "pd"})

    fill(tmp_path / "quiet", [features(0)], config)
    fill(tmp_path / "asked", [features(0)], config, notify=True)

    assert view(tmp_path / "quiet", "outbox") == {"influxdb": 2}
    assert view(tmp_path / "asked", "outbox") == {"influxdb": 2, "webhook": 1}


@pytest.mark.parametrize("insulation", [LAB["insulation"], {"lab": {"preset": "epoxy-cigre2"}}])
def test_an_event_without_a_daemon_is_applied_under_the_last_settings(tmp_path, insulation):
    config = configured(**LAB | {"insulation": insulation})
    items, breakdown = [features(minute) for minute in range(5)], event(5, "breakdown")
    fill(tmp_path / "streamed", [*items, breakdown], config)
    fill(tmp_path / "recorded", items, config)

    assert record_event(tmp_path / "recorded", breakdown)
    assert record_event(tmp_path / "recorded", breakdown)

    assert conclusions(tmp_path / "recorded") == conclusions(tmp_path / "streamed")
    assert view(tmp_path / "recorded", "asset", "cell-1")["state"] == "breakdown"


def test_an_event_beside_a_daemon_is_applied_by_it(tmp_path):
    with daemon(tmp_path) as pipeline:
        pipeline.process([features(0)])
        assert not record_event(tmp_path, event(1, "retired"))
        assert view(tmp_path, "events")[0]["pending"]

        pipeline.judge()

        assert not view(tmp_path, "events")[0]["pending"]
        assert view(tmp_path, "asset", "cell-1")["state"] == "retired"


def test_an_event_in_the_future_is_refused(tmp_path):
    fill(tmp_path, [features(0)])

    in_an_hour = Event(asset="cell-1", time_ns=time.time_ns() + NS_PER_H, event="replaced")
    with pytest.raises(InputError, match="future"):
        record_event(tmp_path, in_an_hour)


def test_simulated_data_that_run_on_past_today_can_end_with_an_event(tmp_path):
    later = 30 * 525_600
    fill(tmp_path, [features(later)])

    assert record_event(tmp_path, event(later + 60, "retired"))
    with pytest.raises(InputError, match="future"):
        record_event(tmp_path, event(7 * later, "replaced"))


def test_a_second_breakdown_or_one_before_the_data_is_refused(tmp_path):
    fill(tmp_path, [*(features(minute) for minute in range(5)), event(5, "breakdown")])

    with pytest.raises(InputError, match="already broke down at 2026-01-01T00:05"):
        record_event(tmp_path, event(6, "breakdown"))
    with pytest.raises(InputError, match="before the first data"):
        record_event(tmp_path, event(-1, "breakdown"))
    record_event(tmp_path, event(5, "replaced"))
    assert record_event(tmp_path, event(6, "breakdown"))


def test_such_breakdowns_among_the_data_are_set_aside_and_teach_nothing(tmp_path):
    wrong = [event(-1_000_000, "breakdown"), event(7, "breakdown")]
    data = [features(minute) for minute in range(5)]
    fill(tmp_path / "clean", [*data, event(5, "breakdown")], configured(**LAB))
    fill(tmp_path / "wrong", [*wrong, event(5, "breakdown"), *data], configured(**LAB))

    assert conclusions(tmp_path / "wrong") == conclusions(tmp_path / "clean")
    second, early = (each["reason"] for each in view(tmp_path / "wrong", "rejects"))
    assert "already broke down" in second
    assert "before the first data" in early


def test_a_breakdown_that_later_data_show_to_be_too_early_ends_no_life(tmp_path):
    fill(tmp_path, [event(-1_000_000, "breakdown")], configured(**LAB))
    fill(tmp_path, [features(minute) for minute in range(30)], configured(**LAB))

    assert view(tmp_path, "asset", "cell-1")["state"] == "ok"
    assert view(tmp_path, "classes")[0]["laws"]["energy"]["failures"] == 0


def test_a_refused_breakdown_does_not_follow_an_undone_one(tmp_path):
    fill(tmp_path, [features(0), event(1, "breakdown"), event(2, "breakdown")])
    undo_event(tmp_path, "cell-1", "breakdown")

    fill(tmp_path, [features(3)])

    assert view(tmp_path, "events") == []


def test_an_undone_breakdown_that_comes_again_is_a_repeat(tmp_path):
    fill(tmp_path, [features(0), features(1), event(2, "breakdown")])
    undo_event(tmp_path, "cell-1", "breakdown")
    record_event(tmp_path, event(3, "breakdown"))

    assert fill(tmp_path, [event(2, "breakdown")]).counts.repeats == 1


def test_undoing_a_backdated_breakdown_keeps_the_acknowledgement_and_its_note(tmp_path):
    data = readings(hours := days(60), qm_pos=np.where(between(hours, 40), 900, 100))
    fill(tmp_path, data, limits(qm_warning=500, disabled=["pd_growth"]))
    before = acknowledge(tmp_path, "a", "pd_level", "test booked")

    record_event(tmp_path, Event(asset="a", time_ns=data[80].time_ns, event="breakdown"))
    undo_event(tmp_path, "a", "breakdown")

    (after,) = (each for each in view(tmp_path, "alerts") if each["rule"] == "pd_level")
    for key in ("id", "state", "fired", "acknowledged"):
        assert after[key] == before[key]
    assert [step["note"] for step in after["history"] if step["note"]] == ["test booked"]


@pytest.mark.parametrize(("request_for", "more"), [(acknowledge, []), (shelve, [8]), (dismiss, [])])
def test_a_request_for_a_warning_leaves_the_critical_alert_alone(
    tmp_path, monkeypatch, request_for, more
):
    script_alerts(monkeypatch, {0: "warning", 1: "critical"})
    fill(tmp_path, [features(0), features(1)])
    before = dump(tmp_path)

    with pytest.raises(InputError, match="from warning to critical"):
        request_for(tmp_path, "cell-1", "pd_level", *more, "seen", "warning")

    assert dump(tmp_path) == before


@pytest.mark.parametrize("rule", ["pd_level", "all"])
def test_a_shelf_ends_with_the_unit_that_it_was_made_for(tmp_path, monkeypatch, rule):
    script_alerts(monkeypatch, {0: "critical", 1: None, 2: "warning"})
    live(tmp_path, features(0))
    plan_shelves(tmp_path, "cell-1", rule, 24)
    plan_shelves(tmp_path, "cell-1", rule, 24, from_ns=in_hours(100))

    live(tmp_path, event(1, "replaced"), features(1), features(2))

    assert notices(tmp_path)[-1] == ("fired", "firing", "warning")
    assert parse_time(view(tmp_path, "acts")[-1]["until"]) > in_hours(123)


@pytest.mark.parametrize(
    ("rule", "shelved", "told"),
    [
        ("pd_level", "all", [("escalated", "firing", "critical")]),
        ("pd_level", "pd_level", [("escalated", "firing", "critical")]),
        ("data_quality", "all", []),
        (
            "pd_level",
            "pd_growth",
            [("fired", "firing", "warning"), ("escalated", "firing", "critical")],
        ),
    ],
)
def test_only_a_critical_alert_of_the_insulation_breaks_through_a_planned_shelf(
    tmp_path, monkeypatch, rule, shelved, told
):
    script_alerts(monkeypatch, {1: "warning", 2: "critical"}, rule)
    live(tmp_path, features(0))
    plan_shelves(tmp_path, "cell-*", shelved, 8)

    live(tmp_path, features(1), features(2))

    assert notices(tmp_path) == told


def test_a_shelf_for_all_rules_does_not_cover_a_critical_alert_that_stands(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "critical"})
    live(tmp_path, features(0))

    plan_shelves(tmp_path, "cell-1", "all", 8)

    assert view(tmp_path, "alerts")[0]["shelved_until"] is None


def test_a_planned_shelf_holds_from_its_start_to_its_end(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {1: "warning", 2: None}, asset="early")
    script_alerts(monkeypatch, {3: "warning", 4: None}, asset="passing")
    script_alerts(monkeypatch, {3: "warning"}, asset="lasting")
    config = configured(assets={"*": {"equipment": "bay 1"}})
    names, start_ns = ("early", "passing", "lasting"), in_hours(24)

    def measure(*minutes):
        live(tmp_path, *(features(m, name) for m in minutes for name in names), config=config)
        return notices(tmp_path)

    measure(0)
    assert len(plan_shelves(tmp_path, "bay 1", "all", 8, from_ns=start_ns)) == 3
    assert len(measure(1, 2)) == 2
    monkeypatch.setattr(time, "time_ns", lambda: start_ns + NS_PER_H)
    assert measure(3, 4) == []
    assert view(tmp_path, "alerts", "lasting")[0]["shelved_until"]
    with daemon(tmp_path, config) as pipeline:
        pipeline.tick(start_ns + 8 * NS_PER_H, listening=False)
    assert notices(tmp_path) == [("unshelved", "firing", "warning")]


def test_a_planned_shelf_is_ended_by_its_own_rule(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {1: "warning"})
    live(tmp_path, features(0))
    plan_shelves(tmp_path, "cell-1", "all", 8)
    live(tmp_path, features(1))

    with pytest.raises(InputError, match="with the rule all"):
        shelve(tmp_path, "cell-1", "pd_level", 0)
    plan_shelves(tmp_path, "cell-1", "all", 0)
    with daemon(tmp_path) as pipeline:
        pipeline.tick(time.time_ns())

    assert notices(tmp_path) == [("unshelved", "firing", "warning")]
