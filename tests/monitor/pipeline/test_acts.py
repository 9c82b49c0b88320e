"""Operators' acts on simulated histories, through the command line."""

import io
import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from adapters.quantities.timestamps import NS_PER_H, format_time
from monitor.config.root import Config
from tests.support.daemon import Daemon
from tests.support.series import between, days, event, growth, limits, readings, time_ns
from tests.support.servers import Influxd, Mosquitto, wait_until
from tests.support.stores import (
    LAB,
    conclusions,
    configured,
    differences,
    dump,
    features,
    fill,
    opened,
    view,
)
from tests.support.stores import event as lab_event

HOURS = days(300)
# It grows fourfold from day 60 to 80, stays there, and does so again from day 220.
TWO_RISES = readings(HOURS, qm_pos=100 * growth(HOURS, 60, 80, 4) * growth(HOURS, 220, 240, 4))
WELDING = np.where(between(HOURS, 100, 130), 900.0, 100.0)


def day(number):
    return format_time(time_ns(24 * number))[:10]


def during(messages, first_day, end_day):
    return [m for m in messages if time_ns(24 * first_day) <= m.time_ns < time_ns(24 * end_day)]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "state"


@pytest.fixture
def do(pdlife, store):
    def run(*arguments):
        outcome = pdlife(*arguments, "--store", store)
        assert outcome.code == 0, outcome.err
        return outcome

    return run


def firing(store, asset="a"):
    return {each["rule"]: each["severity"] for each in view(store, "alerts", asset, active=True)}


def gist(store):
    """What is concluded, without the alerts' paths to how they stand."""
    found = conclusions(store)
    kept = ("asset", "rule", "state", "severity", "fired", "resolved")
    return found | {"alerts": [[alert[key] for key in kept] for alert in found["alerts"]]}


def test_a_dismissed_level_is_the_baseline_and_growth_beyond_it_warns_again(store, do):
    fill(store, during(TWO_RISES, 0, 100))
    assert firing(store) == {"pd_growth": "warning"}

    do("dismiss", "a", "pd_growth", "--note", "a new coupler")
    shown = view(store, "asset", "a")
    assert (shown["state"], shown["assessment"]["state"]) == ("ok", "ok")
    fill(store, during(TWO_RISES, 100, 220))
    do("reassess")
    (ended,) = view(store, "alerts")
    assert (ended["state"], ended["message"]) == ("resolved", "The alert was dismissed.")
    assert "dismissed: a new coupler" in do("alerts", "--history").out

    fill(store, during(TWO_RISES, 220, 250))
    assert firing(store) == {"pd_growth": "warning"}


def test_a_dismissed_spell_that_has_passed_hides_no_later_growth(store, do):
    hours = days(480, 12)
    levels = np.interp(hours / 24, [99, 100, 125, 126, 400, 460], [50, 1000, 1000, 50, 50, 400])
    data = readings(hours, qm_pos=levels)
    fill(store, during(data, 0, 120))
    do("dismiss", "a", "pd_growth", "--note", "welding")
    fill(store, during(data, 120, 400))
    assert firing(store) == {}
    fill(store, during(data, 400, 480))
    assert firing(store) == {"pd_growth": "warning"}


@pytest.mark.parametrize("every_h", [1 / 6, 6])
def test_a_dismissed_limit_is_silent_until_it_gets_worse(store, do, every_h):
    hours, config = (
        days(40, every_h),
        limits(qm_warning=300, qm_critical=900, disabled=["pd_growth"]),
    )
    data = readings(hours, qm_pos=np.interp(hours / 24, [10, 11, 30, 31], [100, 500, 500, 1500]))
    fill(store, during(data, 0, 20.02), config)

    do("dismiss", "a", "pd_level", "--note", "known")
    fill(store, during(data, 20.02, 30), config)
    assert firing(store) == {}
    fill(store, during(data, 30, 40), config)
    assert firing(store) == {"pd_level": "critical"}


def test_an_alert_can_be_dismissed_with_the_very_reading_that_raised_it(store, do):
    config = limits(qm_warning=300, disabled=["pd_growth"])
    hours = days(2, 1 / 6)
    data = iter(readings(hours, qm_pos=np.where(hours > 40, 500, 100)))
    fill(store, [next(data) for _ in range(240)], config)
    while not firing(store):
        fill(store, [next(data)], config)

    do("dismiss", "a", "pd_level", "--note", "known")
    fill(store, list(data), config)

    assert [alert["state"] for alert in view(store, "alerts")] == ["resolved"]


def test_undoing_a_dismissal_brings_back_the_same_alert(store, do):
    fill(store, during(TWO_RISES, 0, 100))
    do("acknowledge", "a", "pd_growth")
    before = view(store, "asset", "a")

    do("dismiss", "*", "pd_growth", "--note", "a slip")
    do("dismiss", "*", "pd_growth", "--undo")

    assert view(store, "asset", "a") == before
    assert view(store, "acts") == []


def test_a_dismissed_silence_returns_only_with_an_undo(store, do):
    with opened(store, limits(silent_after_s=60), live=True) as pipeline:
        pipeline.process([features(0)])
        pipeline.judge()
        now_ns = iter(range(time_ns(10**6), time_ns(10**7), NS_PER_H))

        def silent():
            pipeline.judge()
            for _ in range(2):
                pipeline.tick(next(now_ns))
            return "sensor_silent" in firing(store, "cell-1")

        assert silent()
        assert "in a moment" in do("dismiss", "cell-1", "sensor_silent", "--note", "removed").out
        assert not silent()
        do("dismiss", "cell-1", "sensor_silent", "--undo")
        assert silent()


def test_an_excluded_period_is_kept_and_judges_nothing(store, do):
    fill(store, readings(HOURS, qm_pos=WELDING), limits(qm_warning=500))
    before = gist(store)
    assert {"pd_level", "pd_growth"} <= {rule for _, rule, *_ in before["alerts"]}

    do("exclude", "a", "--from", day(100), "--to", day(129), "--note", "welding")
    do("reassess")
    assert view(store, "alerts") == []
    assert view(store, "history", "a", ["qm_pos"])[1]["qm_pos"].max() > 900

    do("exclude", "a", "--undo")
    assert differences(gist(store), before) == []


def test_an_asset_whose_latest_data_are_excluded_is_not_called_ok(store, do):
    fill(store, during(TWO_RISES, 0, 200))

    do("exclude", "a", "--from", day(50), "--to", day(400))

    assert view(store, "asset", "a")["state"] == "unknown"


def test_notes_are_listed_as_text_and_can_be_taken_back(store, do):
    fill(store, [features(0)])

    do("note", "cell-1", "[red]cleaned\x1b[2J", "--time", "2026-01-01")
    do("note", "cell-1", "a slip")
    do("note", "cell-1", "--undo")

    assert r"[red]cleaned\x1b[2J" in do("acts").out
    assert do("acts", "cell-1", "--json").json["time"] == "2026-01-01T00:00:00Z"


def test_a_renamed_asset_keeps_all_that_it_had(store, do):
    fill(store, [*TWO_RISES, event(24, "sensor_changed")])
    do("acknowledge", "a", "pd_growth", "--note", "seen")
    do("shelve", "a", "pd_growth", "--hours", 8)
    before = conclusions(store)

    do("rename", "a", "b")
    assert [each["asset"] for each in view(store, "assets")] == ["b"]
    assert view(store, "alerts") == [each | {"asset": "b"} for each in view(store, "alerts", "b")]
    assert view(store, "asset", "b")["alerts"][0]["shelved_until"]

    do("rename", "a", "b", "--undo")
    assert differences(conclusions(store), before) == []


def test_a_name_without_the_limit_does_not_end_the_alert(store, do):
    config = configured(assets={"a": {"alerts": {"qm_warning": 50}}})
    fill(store, during(TWO_RISES, 0, 50), config)

    assert "rename its section" in do("rename", "a", "b").err

    assert view(store, "asset", "b")["alerts"][0]["in_doubt"]


@pytest.mark.parametrize(("old", "new"), [((0, 120), (110, 300)), ((90, 300), (0, 90))])
def test_joined_histories_are_judged_as_one_and_can_be_parted(store, tmp_path, do, old, new):
    def named(name, span):
        return [replace(m, asset=name) for m in during(TWO_RISES, *span)]

    config = limits(qm_warning=250)
    fill(tmp_path / "whole", TWO_RISES, config)
    fill(store, named("old", old) + named("a", new), config)
    before = gist(store)

    do("rename", "old", "a")
    assert differences(gist(store), gist(tmp_path / "whole")) == []

    do("rename", "old", "a", "--undo")
    assert differences(gist(store), before) == []


def test_a_join_takes_along_patterns_events_and_what_the_class_learned(store, tmp_path, do):
    def life(first, second):
        items = [features(minute, first if minute < 20 else second) for minute in range(40)]
        return [*items, lab_event(40, "breakdown", second)]

    fill(tmp_path / "whole", life("new", "new"), configured(**LAB))
    fill(store, life("new", "old"), configured(**LAB))

    do("rename", "old", "new")

    assert differences(gist(store), gist(tmp_path / "whole")) == []
    assert view(store, "pattern", "new") == view(tmp_path / "whole", "pattern", "new")


def test_a_join_keeps_what_retention_has_summed_up(store, tmp_path, do, pdlife):
    config = configured(store={"path": store, "retention_days": 30})
    with opened(store, config) as pipeline:
        pipeline.process(during(TWO_RISES, 0, 150))
        pipeline.judge()
        pipeline.tick(time_ns(24 * 365 * 50))
        wait_until(
            lambda: pipeline.tick(time_ns(24 * 365 * 50)) or view(store, "dropped_before_ns", "a")
        )
    fill(store, readings(days(200)[600:], "b", qm_pos=400), config)

    do("rename", "a", "b")

    joined = view(store, "asset", "b")
    assert (joined["acquisitions"], joined["first_time"][:10]) == (800, day(0))
    assert (firing(store, "b"), joined["rise"]) == (
        {"pd_growth": "warning"},
        pytest.approx(4, rel=0.2),
    )
    assert "restore a backup" in pdlife("rename", "a", "b", "--undo", "--store", store).err


def test_a_deleted_asset_leaves_no_trace_in_its_class(store, tmp_path, do, pdlife, monkeypatch):
    def life(name):
        return [features(minute, name) for minute in range(30)]

    fill(tmp_path / "clean", life("sound"), configured(**LAB))
    fill(
        store,
        [*life("sound"), *life("junk"), lab_event(30, "breakdown", "junk")],
        configured(**LAB),
    )

    monkeypatch.setattr("sys.stdin", io.StringIO("\ny\n"))
    asked = pdlife("delete", "junk", "--store", store)
    assert (asked.code, "30 acquisitions" in asked.err) == (2, True)
    assert view(store, "asset", "junk")
    do("delete", "junk")

    assert differences(gist(store), gist(tmp_path / "clean")) == []
    assert [act["kind"] for act in view(store, "acts")] == ["delete"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("dismiss a pd_growth", "--note"),
        ("dismiss a pd_level --note x", "no pd_level alert is firing"),
        ("dismiss a growth --note x", "give one of negative_decline"),
        ("dismiss a pd_growth --undo", "no such dismiss"),
        ("dismiss x* pd_growth --note x", "no asset 'x*'"),
        ("exclude a --from 2020-10-02", "--to"),
        ("exclude a --from 2020-10-02 --to 2020-10-01", "swap"),
        ("exclude a --from 2002-10-01 --to 2002-10-02", "before the first data"),
        ("exclude a --from 01/10/2020 --to 2020-10-02", "ISO 8601"),
        ("shelve a all", "--hours"),
        ("shelve a all --hours 8 --from 2020-10-01", "would have ended"),
        ("note a", "empty"),
        ("rename a a", "already"),
        ("rename a b", "different values at 40 times"),
        ("delete * --yes", "no asset '*'"),
    ],
)
def test_a_wrong_act_is_explained_and_changes_nothing(store, pdlife, command, words):
    fill(store, readings(days(10), "a", qm_pos=100) + readings(days(10), "b", qm_pos=100))
    before = dump(store)

    outcome = pdlife(*command.split(), "--store", store)

    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert dump(store) == before


def test_influxdb_follows_each_act_beside_a_running_daemon(tmp_path, store, do):
    def follows(statement, expected):
        def found():
            return {row["asset"]: row["x"] for row in influx.query(f"{statement} GROUP BY asset")}

        with suppress(AssertionError):
            wait_until(lambda: found() == expected, timeout_s=30)
        assert found() == expected, statement

    last_alert, last_state = (f"SELECT last(state) AS x FROM {m}" for m in ("pd_alert", "pd_life"))
    count = "SELECT count(qm_pos) AS x FROM pd_features"
    with Influxd(tmp_path) as influx, Mosquitto(tmp_path) as broker:
        daemon = Daemon(tmp_path, broker, influx)
        config = Config(influxdb={"url": influx.url, "database": "pd"})
        others = [m for name in ("calm", "junk") for m in readings(days(10), name, qm_pos=50)]
        fill(store, during(TWO_RISES, 0, 100) + others, config)
        with daemon:
            follows(last_alert, {"a": "firing"})
            assert do("dismiss", "a", "pd_growth", "--note", "known", "--json").json["pending"]
            follows(last_alert, {"a": "resolved"})
            follows(last_state, {"a": "ok", "calm": "ok", "junk": "ok"})
            do("dismiss", "a", "pd_growth", "--undo")
            follows(last_alert, {"a": "firing"})

            do("rename", "a", "b")
            do("delete", "junk", "--yes")
            follows(count, {"b": 400, "calm": 40})
            follows(last_state, {"b": "warning", "calm": "ok"})
            follows(last_alert, {"b": "firing"})

            do("exclude", "b", "--from", day(60), "--to", day(100))
            follows(last_alert, {"b": "resolved"})
            follows("SELECT count(state) AS x FROM pd_life WHERE state = 'warning'", {})
            assert [act["kind"] for act in json.loads(daemon.get("/api/acts?asset=b")[1])] == [
                "rename",
                "exclude",
            ]
