import json
import time

import numpy as np
import pytest

from monitor.features.facts import facts_of
from monitor.pipeline.operator_actions import acknowledge
from monitor.store.rows import BASELINE_SIZE
from monitor.store.views import open_views
from tests.support.stores import (
    LAB,
    at,
    configured,
    event,
    features,
    fill,
    opened,
    script_alerts,
    take,
    view,
)


def test_assets_are_ranked_by_state_and_then_by_remaining_life(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {10: "warning", 20: "critical"})
    powers_w = {"slow": 0.01, "fast": 0.04, "warned": 0.01, "critical": 0.01, "broken": 0.01}
    items = [features(m, name, power_w=p) for name, p in powers_w.items() for m in range(3)]
    items += [features(10, "warned"), features(20, "critical"), event(5, "breakdown", "broken")]
    fill(tmp_path, items, configured(**LAB))

    assets = json.loads(json.dumps(view(tmp_path, "assets"), allow_nan=False))

    assert [asset["asset"] for asset in assets] == ["critical", "warned", "fast", "slow", "broken"]
    assert [asset["state"] for asset in assets] == [
        "critical",
        "warning",
        *["unknown"] * 2,
        "breakdown",
    ]
    assert assets[2]["features"]["power_w"] == 0.04


def test_a_breakdown_stands_until_the_asset_is_replaced(tmp_path):
    fill(tmp_path, [features(0), features(2, voltage_rms_kv=0.0), event(1, "breakdown")])
    assert view(tmp_path, "asset", "cell-1")["state"] == "breakdown"

    fill(tmp_path, [event(3, "replaced")])
    asset = view(tmp_path, "asset", "cell-1")
    assert (asset["state"], asset["assessment"]) == ("unknown", None)


def test_history_gives_columns_with_nan_for_what_is_unknown(tmp_path):
    items = [features(0), features(2, power_w=None), features(3), features(1, voltage_rms_kv=0.0)]
    fill(tmp_path, items, configured(**LAB))
    last = view(tmp_path, "asset", "cell-1")["assessment"]
    fields = ["power_w", "energised", "age_h", "remaining_life_h.p50", "estimators.none.p50"]

    times_ns, columns = view(tmp_path, "history", "cell-1", fields)

    assert times_ns.tolist() == [at(minute) for minute in range(4)]
    np.testing.assert_equal(columns["power_w"], [0.02, 0.02, np.nan, 0.02])
    assert columns["energised"].tolist() == [1, 0, 1, 1]
    assert np.isnan(columns["age_h"]).tolist() == [False] * 4
    assert columns["remaining_life_h.p50"][-1] == last["remaining_life_h"]["p50"]
    assert np.isnan(columns["estimators.none.p50"]).all()


@pytest.mark.parametrize(
    ("asset", "choice", "minutes"),
    [
        ("cell-1", {"start_ns": at(1), "end_ns": at(3)}, [1, 2, 3]),
        ("cell-1", {"last": 2}, [3, 4]),
        ("cell-1", {"start_ns": -(10**30), "end_ns": 10**30}, [0, 1, 2, 3, 4]),
        ("unknown", {}, []),
    ],
)
def test_history_is_chosen_by_time_or_number(tmp_path, asset, choice, minutes):
    fill(tmp_path, [features(minute, qm_pos=400.0 + minute) for minute in range(5)])

    _, columns = view(tmp_path, "history", asset, ["qm_pos"], **choice)

    assert (columns["qm_pos"] - 400).tolist() == minutes


def baseline_ns(folder):
    return [each.time_ns for each in view(folder, "baseline", "cell-1")]


@pytest.mark.parametrize(
    ("age_h", "from_file", "state"),
    [(13, True, "ok"), (4800, True, "unknown"), (4800, False, "ok")],
)
def test_a_log_that_ended_long_before_a_daemon_got_it_is_not_ok(tmp_path, age_h, from_file, state):
    last = (time.time_ns() - at(0)) // (at(1) - at(0)) - 60 * age_h
    with opened(tmp_path, live=True) as pipeline:
        facts = facts_of([features(last - 60 * hour) for hour in range(30)], pipeline.config)
        pipeline.take(facts, "set aside", from_file=from_file)
        take(pipeline, [])
    asset = view(tmp_path, "asset", "cell-1")
    assert asset["state"] == state
    assert ("old when they came" in str(asset["unknown"])) == (state == "unknown")


def test_the_baseline_is_the_start_of_the_present_life_and_sensor(tmp_path):
    fill(tmp_path, [features(0, voltage_rms_kv=0.0), *map(features, range(1, 30))])
    assert baseline_ns(tmp_path) == [at(minute) for minute in range(1, 1 + BASELINE_SIZE)]

    fill(tmp_path, [event(35, "replaced"), features(36)])
    assert baseline_ns(tmp_path) == [at(36)]

    fill(tmp_path, [event(37, "sensor_changed"), features(38)])
    assert baseline_ns(tmp_path) == [at(38)]
    assert [each.time_ns for each in view(tmp_path, "baseline", "cell-1", at(36))] == [at(36)]


def test_alerts_and_their_history_are_paged_newest_first(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {minute: None if minute % 2 else "info" for minute in range(7)})
    fill(tmp_path, [features(minute) for minute in range(7)])

    with open_views(tmp_path) as views:
        assert [alert["id"] for alert in views.alerts(limit=2, offset=1)] == [3, 2]
        assert [entry["id"] for entry in views.alert_history()[1:3]] == [6, 5]
        assert [views.count_alerts("cell-1", active) for active in (None, True, False)] == [4, 1, 3]
        assert views.alerts("other") == []


def test_the_revision_moves_only_when_there_is_something_new(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "warning"})
    with opened(tmp_path, live=True) as pipeline:
        pipeline.process([features(0)])
        pipeline.judge()
        pipeline.tick(at(0))
        first = view(tmp_path, "revision")
        pipeline.process([features(0)])
        pipeline.tick(at(1))
        assert view(tmp_path, "revision") == first
        assert view(tmp_path, "daemon_time_ns") == at(1)

        acknowledge(tmp_path, "cell-1", "pd_level")
        assert view(tmp_path, "revision") > first
    assert view(tmp_path, "daemon_time_ns") is None


def test_a_view_is_one_moment_and_does_not_hold_up_the_writer(tmp_path):
    with opened(tmp_path, live=True) as pipeline:
        pipeline.process([features(0)])
        with open_views(tmp_path) as views:
            before = views.assets()
            pipeline.process([features(1)])
            assert views.assets() == before
