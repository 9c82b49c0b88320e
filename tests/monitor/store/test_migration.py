"""Stores that each release wrote, against what that release reported of them."""

import gzip
import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from adapters.errors import ServiceError
from adapters.messages import Event
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H, parse_time
from adapters.store import database, schema
from adapters.store.backup import back_up
from monitor.config.loading import load_config
from monitor.delivery import deliver_pending
from monitor.features import extract
from monitor.pipeline import open_pipeline
from monitor.pipeline.replay import assess
from monitor.records.assessment import Assessment
from monitor.store.opening import open_as_writer
from monitor.store.views import open_views
from tests.monitor.store.old_plant import DAY_NS, DAYS, START_NS, acquisition, messages
from tests.support.heights import reaching
from tests.support.http_receiver import receiver
from tests.support.stores import configured, dump, fill, full_disk, opened, sql, view

FIXTURES = Path(__file__).parent / "fixtures"
ALL = sorted(each.name for each in FIXTURES.glob("format-*"))
OLD = [name for name in ALL if int(name.split("-")[1]) < schema.FORMAT]
RETAINED = [name for name in OLD if name.endswith("retained")]
LAWFUL = ("weekdays", "grown", "renewed", "failed")
KEPT = {
    "alerts": "id, asset, rule, state, severity, fired_ns, changed_ns, acknowledged_ns",
    "alert_history": "id, alert_id, time_ns, action, state, severity, message, note",
    "events": "asset, time_ns, event",
    "shelves": "asset, rule, until_ns, severity",
    "rejects": "*",
}


def unpacked(name, folder):
    packed = (FIXTURES / name / "pdlife.sqlite.gz").read_bytes()
    (folder / "pdlife.sqlite").write_bytes(gzip.decompress(packed))
    return load_config(FIXTURES / name / "pdlife.toml")


def upgrade(folder):
    """In place. A reader would upgrade a copy each time that it opened the store."""
    with open_as_writer(folder):
        pass


def reported(name):
    return json.loads((FIXTURES / name / "assets.json").read_text())


def about(value, share):
    return value and pytest.approx(value, rel=share)


def on_record(folder):
    found = {
        name: sql(folder, f"SELECT {keys} FROM {name} ORDER BY 1") for name, keys in KEPT.items()
    }
    return found | {"outbox": sql(folder, "SELECT * FROM outbox WHERE kind = 'alert'")}


def test_every_format_has_a_fixture():
    assert {int(name.split("-")[1]) for name in ALL} == set(range(1, schema.FORMAT + 1))


@pytest.mark.parametrize("name", ALL)
def test_the_upgrade_keeps_the_figures_the_alerts_and_what_is_unsent(name, tmp_path, monkeypatch):
    config, then = unpacked(name, tmp_path), reported(name)
    # The shelves of a fixture stand only at the time when it was made.
    if seen := [a["acknowledged"] for each in then for a in each["alerts"] if a["acknowledged"]]:
        ahead_ns = parse_time(max(seen)) + NS_PER_H - time.time_ns()
        monkeypatch.setattr(time, "time_ns", lambda clock=time.time_ns: clock() + ahead_ns)
    before = on_record(tmp_path)
    waiting = "count(*) FROM outbox" if name in OLD else "sum(rows) FROM spans"
    ((unsent,),) = sql(tmp_path, f"SELECT {waiting} WHERE kind = 'acquisition'")

    with opened(tmp_path, config, notify=True) as pipeline:
        assert (pipeline.notices, pipeline.checkpoint("key")) == ([], "value")

    assert on_record(tmp_path) == before
    for old in (each for each in then if each["asset"] != "corona"):
        new = view(tmp_path, "asset", old["asset"])
        same = ("state", "insulation", "time", "first_time", "acquisitions", "simulated")
        assert [new[key] for key in same] == [old[key] for key in same]
        assert not any("in doubt" in alert["message"] for alert in new["alerts"])
        for key in ("pulses", "qm_pos", "power_w", "temperature_c", "voltage_rms_kv"):
            assert new["features"][key] == old["features"][key]
        assert all(new["features"]["reasons"][k] for k, v in new["features"].items() if v is None)
        for key, close in (("age_h", 1e-9), ("cumulative_energy_j", 0.002), ("damage", 0.025)):
            assert new["assessment"][key] == about(old["assessment"][key], close)
        assert new["assessment"]["decline"]["state"] == old["assessment"]["decline"]["state"]
    with receiver() as server:
        deliver_pending(configured(influxdb={"url": server.url, "database": "pd"}), tmp_path)
    points = [
        line for body in server.taken for line in body.splitlines() if b"pd_features," in line
    ]
    assert len(points) == unsent
    assert all(b"valid=" in line for line in points)


@pytest.mark.parametrize("name", RETAINED)
def test_dropped_time_still_counts_in_each_law_and_in_what_the_class_has_learned(name, tmp_path):
    config = unpacked(name, tmp_path)
    ((classes,),) = sql(tmp_path, "SELECT value FROM named_values WHERE name = 'classes'")
    assert sql(tmp_path, "SELECT count(*) FROM acquisitions")[0][0] < 600

    with opened(tmp_path, config) as pipeline:
        # Late data for the past make the class learn again, from the carried blocks alone.
        pipeline.process([acquisition("failed", 24 * 100 + 1, 600)])

    for law, old in json.loads(classes)[0]["laws"].items():
        new = view(tmp_path, "classes")[0]["laws"][law]
        assert (new["failures"], new["survivors"]) == (old["failures"], old["survivors"]) == (2, 3)
        assert new["life_h"] == pytest.approx(old["life_h"], rel=0.005)
    for old in (each for each in reported(name) if each["asset"] in LAWFUL):
        new = view(tmp_path, "asset", old["asset"])["assessment"]["estimators"]
        for law, key in (
            ("energy", "damage"),
            ("voltage", "damage"),
            ("dea", "relative_damage_pos"),
        ):
            expected = old["assessment"]["estimators"].get(law, {}).get(key)
            assert new.get(law, {}).get(key) == about(expected, 0.005)


@pytest.mark.parametrize("name", RETAINED)
def test_repeats_are_silent_and_later_data_go_on_from_the_old_baseline(name, tmp_path):
    config, readings = unpacked(name, tmp_path), "2" in name
    before = on_record(tmp_path)

    again = list(messages(DAYS - 15, readings=readings))
    counts = fill(tmp_path, again, config, notify=True).counts
    assert (counts.repeats, counts.accepted, counts.late, counts.rejected) == (len(again), 0, 0, 0)
    later = messages(DAYS, DAYS + 30, readings=readings)
    fill(tmp_path, [each for each in later if each.asset != "declining"], config, notify=True)

    assert on_record(tmp_path) == before
    states = {each["asset"]: each["state"] for each in view(tmp_path, "assets")}
    assert (states["grown"], states["weekdays"], states["renewed"]) == ("warning", "ok", "ok")
    grown = view(tmp_path, "asset", "grown")
    assert grown["assessment"]["age_h"] == pytest.approx(24 * (DAYS + 30) - 8)
    assert "in doubt" not in grown["alerts"][0]["message"]


@pytest.mark.parametrize("name", RETAINED)
def test_dropped_time_is_judged_nearly_as_if_its_acquisitions_were_there(name, tmp_path):
    config = unpacked(name, tmp_path)
    upgrade(tmp_path)
    sent = [each for each in messages(readings=False) if each.asset in ("corona", "declining")]

    whole = {each.asset: each for each in assess(sent, config) if isinstance(each, Assessment)}

    corona, declining = (view(tmp_path, "asset", key)["assessment"] for key in sorted(whole))
    (old,) = (each["assessment"] for each in reported(name) if each["asset"] == "corona")
    assert old["damage"] > 10 * corona["damage"]
    assert corona["damage"] == pytest.approx(whole["corona"].damage, rel=0.2)
    onset_h = whole["declining"].decline.onset_age_h
    assert declining["decline"]["onset_age_h"] == pytest.approx(onset_h, rel=0.1)


def test_damage_follows_a_law_that_was_changed_under_the_first_release(tmp_path):
    unpacked("format-1-retained", tmp_path)
    longer = "replace(value, '\"life_h\":50000.0', '\"life_h\":500000.0')"
    sql(tmp_path, f"UPDATE named_values SET value = {longer} WHERE name = 'settings'")
    upgrade(tmp_path)

    for old in reported("format-1-retained"):
        if old["asset"] in (*LAWFUL, "declining"):
            new = view(tmp_path, "asset", old["asset"])
            now, then = (each["assessment"]["estimators"]["energy"] for each in (new, old))
            assert now["damage"] == pytest.approx(then["damage"] / 10, rel=0.1)


def test_daily_trends_and_the_patterns_of_a_baseline_outlast_the_upgrade(tmp_path):
    unpacked("format-2-retained", tmp_path)
    upgrade(tmp_path)
    sent = [each for each in messages(50, 51) if each.asset == "logged" and hasattr(each, "qm_pos")]

    day_ns = START_NS + 50 * DAY_NS
    _, trends = view(
        tmp_path, "history", "logged", ["qm_pos", "age_h"], day_ns, day_ns + DAY_NS - 1
    )

    assert sorted(trends["qm_pos"]) == [f(each.qm_pos for each in sent) for f in (min, max)]
    assert trends["age_h"] == pytest.approx([1200, 1216])
    times_ns, activity = view(
        tmp_path,
        "history",
        "grown",
        ["usual.activity.measured"],
        day_ns - 9 * DAY_NS,
        day_ns + 9 * DAY_NS,
    )
    sizes_pc = 100 * 5 ** (((times_ns - START_NS) / DAY_NS - 40) / 20)
    # 12 pulses a cycle, whose mean is 0.886 of their Weibull scale.
    assert (
        np.abs(np.log(activity["usual.activity.measured"] / (12 * 0.886 * sizes_pc))).mean() < 0.13
    )
    assert "baseline" in view(tmp_path, "asset", "grown")["alerts"][0]["message"]
    first = view(tmp_path, "baseline", "grown")[0]
    assert (
        first.pattern
        == extract(
            acquisition("grown", 0, 100), view(tmp_path, "settings").settings_for("grown")
        ).pattern
    )


@pytest.mark.parametrize(("name", "most"), [("format-1-retained", 3), ("format-2-retained", 0)])
def test_pulse_heights_are_kept_or_else_made_from_the_pattern(name, most, tmp_path):
    config = unpacked(name, tmp_path)
    with open_views(tmp_path) as views:
        ((old, _),) = views.history_of("grown").records(START_NS + 110 * DAY_NS, LATEST_NS, 1)
    new = extract(acquisition("grown", 24 * 110, 500), config.settings_for("grown"))

    assert (old.measured_with, old.valid) == (new.measured_with, True)
    kept, anew = (np.frombuffer(each.sectors, "<f4") for each in (old, new))
    assert kept == pytest.approx(anew, rel=1e-5)
    edges = range(new.distribution.lowest, new.distribution.lowest + len(new.distribution.positive))
    made, exact = ([reaching(each.distribution, edge) for edge in edges] for each in (old, new))
    assert np.abs(np.subtract(made, exact)).max() <= most


def test_an_event_that_still_waited_for_the_old_daemon_takes_effect(tmp_path):
    config, time_ns = unpacked("format-2-retained", tmp_path), START_NS + DAYS * DAY_NS
    waiting = "INSERT INTO events (asset, time_ns, event, pending) VALUES (?, ?, 'replaced', 1)"
    for asset in ("grown", "spare"):
        sql(tmp_path, waiting, asset, time_ns)

    again = fill(tmp_path, [Event(asset="spare", time_ns=time_ns, event="replaced")], config)

    assert again.counts.repeats == 1
    assert view(tmp_path, "alerts", "grown", active=True) == []


def test_a_sensor_that_was_watched_is_still_missed_and_named_values_stay(tmp_path):
    config = unpacked("format-2-retained", tmp_path)
    kept = [("checkpoint", "mqtt.dropped", "7"), ("store", "problems told to mail", "[]")]
    for row in kept:
        sql(tmp_path, "INSERT INTO named_values VALUES (?, ?, ?)", *row)
    ((heard_s,),) = sql(tmp_path, "SELECT max(stored_s) FROM acquisitions")

    with open_pipeline(None, tmp_path, live=True) as pipeline:
        assert pipeline.config.settings_for("weekdays") == config.settings_for("weekdays")
        list(pipeline.catch_up())
        times_ns = range((heard_s + 2 * 86_400) * 10**9, LATEST_NS, 300 * 10**9)[:100]
        silent = {change.asset for now_ns in times_ns for change in pipeline.tick(now_ns)}

    assert silent == {"weekdays", "grown", "renewed", "logged"}
    assert set(kept) < set(sql(tmp_path, "SELECT * FROM named_values"))


def test_a_reader_and_a_backup_leave_an_older_store_as_it_is(tmp_path):
    unpacked("format-1", tmp_path)
    before = dump(tmp_path)

    assets = view(tmp_path, "assets")
    back_up(tmp_path, tmp_path / "copy")

    assert {each["state"] for each in assets} == {each["state"] for each in reported("format-1")}
    assert dump(tmp_path) == dump(tmp_path / "copy") == before
    assert database.format_of(tmp_path) == 1


KILLED = """
import os, signal, sys
from pathlib import Path
from adapters.store import database
from monitor.store.migration import tables
from monitor.store.opening import open_as_writer

database._WRITER_CACHE_KIB = 10
drop = tables.drop_old
tables.drop_old = lambda store: (drop(store), os.kill(os.getpid(), signal.SIGKILL))
open_as_writer(Path(sys.argv[1])).__enter__()
"""


def test_a_kill_at_the_last_moment_leaves_the_old_store_whole(tmp_path):
    config = unpacked("format-1-retained", tmp_path)
    sql(tmp_path, "PRAGMA journal_mode = WAL")
    before = dump(tmp_path)

    killed = subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=False)

    assert killed.returncode == -signal.SIGKILL
    assert (tmp_path / "pdlife.sqlite-wal").stat().st_size > 100_000
    assert (database.format_of(tmp_path), dump(tmp_path)) == (1, before)
    later = replace(acquisition("grown", 0, 500), time_ns=START_NS + DAYS * DAY_NS)
    fill(tmp_path, [later], config)
    assert view(tmp_path, "asset", "grown")["assessment"]["age_h"] == pytest.approx(24 * DAYS)


def test_a_full_disk_leaves_the_old_store_whole(tmp_path):
    config = unpacked("format-1", tmp_path)
    sql(tmp_path, "PRAGMA journal_mode = WAL")
    before = dump(tmp_path)

    with full_disk(100_000), pytest.raises(ServiceError, match="space"):
        fill(tmp_path, [], config)

    assert (database.format_of(tmp_path), dump(tmp_path)) == (1, before)
