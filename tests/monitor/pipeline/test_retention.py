import time

import numpy as np
import pytest

from adapters.messages import Conditions
from adapters.quantities.timestamps import NS_PER_H
from monitor.pipeline.operator_actions import record_event
from tests.support import series
from tests.support.stores import (
    LAB,
    at,
    conclusions,
    configured,
    event,
    features,
    fill,
    opened,
    script_alerts,
    sql,
    view,
)

DAY = 24 * 60


def sweep(folder, config, days_on):
    """Run a daemon's retention to its end, as if that many days had passed."""
    with opened(folder, config, notify=True) as pipeline:
        for _ in range(20):
            pipeline.tick(time.time_ns() + days_on * 24 * NS_PER_H, listening=False)


def days_kept(folder, asset="cell-1"):
    rows = conclusions(folder)["rows"][asset]
    return [(each.time_ns - at(0)) // (24 * NS_PER_H) for each, _ in rows]


def keeping(folder, **sections):
    return configured(store={"path": folder, "retention_days": 10}, **LAB, **sections)


def test_old_rows_go_but_the_baseline_a_pattern_a_week_and_the_end_of_a_life_stay(tmp_path):
    items = [features(day * DAY) for day in range(50)]
    items += [features(day * DAY, "failed") for day in range(15)]
    fill(tmp_path, items, keeping(tmp_path))

    sweep(tmp_path, keeping(tmp_path), days_on=1000)

    assert days_kept(tmp_path) == list(range(39, 50))
    assert days_kept(tmp_path, "failed") == list(range(4, 15))
    assert [each.time_ns for each in view(tmp_path, "baseline", "cell-1")] == [
        at(day * DAY) for day in range(20)
    ]
    assert view(tmp_path, "pattern", "cell-1", at(33 * DAY)).time_ns == at(28 * DAY)
    assert sql(tmp_path, "PRAGMA foreign_key_check") == []


def test_a_row_stored_under_a_wrong_clock_does_not_stop_retention(tmp_path):
    fill(tmp_path, [features(day * DAY) for day in range(30)], keeping(tmp_path))
    sql(tmp_path, "UPDATE chunks SET stored_s = stored_s * 2 WHERE id = 1")

    sweep(tmp_path, keeping(tmp_path), days_on=1000)

    assert days_kept(tmp_path) == list(range(19, 30))


@pytest.mark.parametrize("days_on", [9, -10_000])
def test_old_recordings_that_were_just_replayed_stay(tmp_path, days_on):
    fill(tmp_path, [features(day * DAY) for day in range(40)], keeping(tmp_path))

    sweep(tmp_path, keeping(tmp_path), days_on)

    assert days_kept(tmp_path) == list(range(40))


def test_nothing_unsent_or_active_is_dropped(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {0: "warning", DAY: None, 2 * DAY: "warning"})
    config = keeping(tmp_path, influxdb={"database": "pd"})
    fill(tmp_path, [features(day * DAY) for day in range(40)], config)

    sweep(tmp_path, config, days_on=1000)
    assert days_kept(tmp_path) == list(range(40))
    assert len(view(tmp_path, "alert_history")) == 3

    for table in ("outbox", "spans"):
        sql(tmp_path, f"DELETE FROM {table}")
    sweep(tmp_path, config, days_on=1000)
    assert [alert["state"] for alert in view(tmp_path, "alerts")] == ["firing"]
    assert len(view(tmp_path, "alert_history")) == 1


def test_what_retention_dropped_is_never_counted_again(tmp_path):
    items = [features(day * DAY) for day in range(40)]
    items.insert(5, event(4.5 * DAY, "replaced"))
    fill(tmp_path, items, keeping(tmp_path))
    sweep(tmp_path, keeping(tmp_path), days_on=1000)
    before = conclusions(tmp_path)

    again = fill(tmp_path, items, keeping(tmp_path))

    assert again.counts.accepted == 0
    assert conclusions(tmp_path) == before


def test_old_patterns_are_thinned_to_one_an_hour(tmp_path):
    config = configured(store={"path": tmp_path, "pattern_days": 1})
    fill(tmp_path, [features(minute) for minute in (*range(0, 180, 5), 2 * DAY, 2 * DAY + 5)])

    sweep(tmp_path, config, days_on=2)

    def pattern_time(minute):
        return view(tmp_path, "pattern", "cell-1", at(minute)).time_ns

    assert [pattern_time(m) for m in (95, 115, 175)] == [at(95), at(95), at(120)]
    assert pattern_time(2 * DAY + 5) == at(2 * DAY + 5)
    assert view(tmp_path, "acquisition", "cell-1", at(175))[0].time_ns == at(175)


def four_a_day(count):
    return [features(n * DAY / 4, power_w=0.01 + n % 4 / 100) for n in range(4 * count)]


@pytest.fixture
def trimmed(tmp_path):
    fill(tmp_path, four_a_day(30), keeping(tmp_path))
    sweep(tmp_path, keeping(tmp_path), days_on=1000)
    assert at(18 * DAY) < view(tmp_path, "dropped_before_ns", "cell-1") <= at(20 * DAY)
    return tmp_path


def latest(folder, asset="cell-1"):
    return view(folder, "asset", asset)["assessment"]


def test_the_days_of_a_whole_life_stay_when_their_acquisitions_go(trimmed):
    fill(trimmed, [features(12.1 * DAY, power_w=0.5)], keeping(trimmed))
    sweep(trimmed, keeping(trimmed), days_on=2000)

    times_ns, columns = view(trimmed, "history", "cell-1", ["power_w", "age_h"])

    days = (times_ns - at(0)) // (24 * NS_PER_H)
    assert columns["age_h"] == pytest.approx((times_ns - at(0)) / NS_PER_H)
    extremes_w = [(min(w), max(w)) for day in range(30) for w in [columns["power_w"][days == day]]]
    assert extremes_w == [(0.01, 0.5 if day == 12 else 0.04) for day in range(30)]


@pytest.mark.parametrize(
    "late",
    [
        [features(25.1 * DAY, power_w=0.03)],
        [features(5.1 * DAY, power_w=0.09)],
        [features(-n * DAY / 4, power_w=0.08) for n in range(1, 60)],
        [event(5.1 * DAY, "replaced")],
    ],
    ids=["among kept rows", "among dropped rows", "before them", "a replacement"],
)
def test_late_facts_count_as_if_nothing_had_been_dropped(trimmed, tmp_path_factory, late):
    whole = tmp_path_factory.mktemp("whole")
    fill(whole, four_a_day(30) + late, keeping(whole))

    fill(trimmed, late, keeping(trimmed))
    counted = latest(trimmed)
    sweep(trimmed, keeping(trimmed), days_on=2000)
    assert fill(trimmed, late, keeping(trimmed)).counts.repeats == len(late)

    for name in ("age_h", "cumulative_energy_j", "damage"):
        assert counted[name] == latest(trimmed)[name] == pytest.approx(latest(whole)[name])


def test_an_operator_may_date_an_event_before_what_is_kept(trimmed):
    record_event(trimmed, event(5 * DAY, "replaced"))

    assert latest(trimmed)["age_h"] == pytest.approx(24.75 * 24)


def with_law(folder, exponent, glob="*"):
    law = {"energy": {"exponent": exponent, "life_h": 1e4, "at_power_w": 0.02}}
    return configured(
        store={"path": folder, "retention_days": 10},
        insulation={"lab": law},
        assets={glob: {"insulation": "lab"}},
    )


@pytest.mark.parametrize("exponent", [1, 3, 4])
def test_a_law_changed_after_retention_applies_to_the_whole_life(tmp_path, exponent):
    hours = series.days(60, 0.25)
    power_w = 0.02 * np.random.default_rng(1).lognormal(np.sin(hours / 4) / 2, 0.3)
    fill(tmp_path, series.readings(hours, power_w=power_w), with_law(tmp_path, 1.46))
    sweep(tmp_path, with_law(tmp_path, 1.46), days_on=1000)
    assert view(tmp_path, "dropped_before_ns", "a") > series.time_ns(48 * 24)

    fill(tmp_path, [], with_law(tmp_path, exponent))

    miners_sum = np.trapezoid((power_w / 0.02) ** exponent, hours) / 1e4
    assert latest(tmp_path, "a")["damage"] == pytest.approx(miners_sum, rel=0.01)


def test_a_mistyped_glob_that_is_put_right_loses_nothing(tmp_path):
    right, mistyped = with_law(tmp_path, 2, "cell-*"), with_law(tmp_path, 2, "cel-*")
    fill(tmp_path / "undisturbed", four_a_day(60), right)
    fill(tmp_path, four_a_day(30), right)
    fill(tmp_path, four_a_day(60), mistyped)
    sweep(tmp_path, mistyped, days_on=1000)
    assert latest(tmp_path)["damage"] is None

    fill(tmp_path, [], right)

    assert latest(tmp_path) == latest(tmp_path / "undisturbed")


@pytest.mark.parametrize("measured_days", [0, 5, 60])
def test_conditions_expire_also_without_readings(tmp_path, measured_days):
    told = [Conditions(asset="cell-1", time_ns=at(n * 60), load_pct=80) for n in range(60 * 24)]
    fill(tmp_path, told + four_a_day(measured_days), keeping(tmp_path))

    sweep(tmp_path, keeping(tmp_path), days_on=1000)

    ((kept,),) = sql(tmp_path, "SELECT sum(rows) FROM chunks WHERE kind = 'conditions'")
    assert 10 * 24 <= kept <= 16 * 24
    assert all(each.load_pct == 80 for each, _ in conclusions(tmp_path)["rows"]["cell-1"])
