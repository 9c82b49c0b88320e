"""Whatever the way and whatever goes wrong on it, the end is that of a replay."""

import json
from dataclasses import replace

import pytest

from adapters.files import write_recording
from tests.support.analyser import overhearing
from tests.support.daemon import LIFE_LAW, Daemon, until
from tests.support.ordeal import MEASUREMENTS, contents, replayed, run_ordeal, simulated_fleet
from tests.support.servers import wait_until
from tests.support.stores import differences


@pytest.fixture(scope="module")
def fleet():
    return simulated_fleet(failing=2, healthy=1, acquisitions=120)


def test_a_run_to_breakdown_reaches_influxdb_as_replay_gives_it(
    tmp_path, broker, database, pdlife, fleet
):
    recording = tmp_path / "fleet.msgpack"
    write_recording(recording, fleet)
    with Daemon(tmp_path, broker, database, store="archive_days = 1") as daemon:
        sent = pdlife("publish", recording, "--url", broker.url, "--json").json
        assert sent == {"messages": len(fleet), "unheard": 0}
        wait_until(lambda: daemon.stored() == len(fleet) and daemon.unsent() == 0)
        assert daemon.stop() == 0, daemon.log

    live = contents(daemon.store, database, "pd")
    assert differences(live, replayed(tmp_path, recording, database)) == []

    plain = tmp_path / "plain.toml"
    plain.write_text(LIFE_LAW)
    printed = pdlife("replay", recording, "--config", plain, "--json").lines
    assert pdlife("replay", daemon.store / "archive", "--config", plain, "--json").lines == printed

    features = pdlife("features", recording, "--json").lines
    assert by_asset(live["pd_features"], "power_w") == by_asset(features, "power_w")
    lives = [
        {"asset": line["asset"], "p50": (line["remaining_life_h"] or {}).get("p50")}
        for line in printed
        if line["type"] == "assessment"
    ]
    assert by_asset(live["pd_life"], "remaining_life_h_p50") == by_asset(lives, "p50")
    assert all(any(values) for values in by_asset(lives, "p50").values())

    warned = {
        point["asset"]: point["time"]
        for point in live["pd_alert"]
        if (point["rule"], point["state"]) == ("negative_decline", "firing")
    }
    breakdowns = {asset: time_ns for asset, time_ns, _ in live["events"]}
    assert set(warned) == set(breakdowns) == {"failing-001", "failing-002"}
    assert all(warned[asset] < breakdowns[asset] for asset in warned)


def by_asset(rows, field):
    series = {}
    for row in rows:
        series.setdefault(row["asset"], []).append(row[field])
    return series


def test_kills_restarts_cut_links_and_outages_lose_nothing(tmp_path, fleet):
    disturbed, undisturbed, faults = run_ordeal(tmp_path, fleet, kills=6, seed=1)
    assert faults["kills at work"] == 6
    assert all(undisturbed[measurement] for measurement in MEASUREMENTS)
    assert differences(disturbed, undisturbed) == []


def test_late_data_and_changed_laws_among_the_kills_end_as_a_replay_does(tmp_path, fleet):
    disturbed, undisturbed, faults = run_ordeal(tmp_path, fleet, kills=3, seed=1, rewriting=True)
    assert faults["messages held back"] > 10
    assert differences(disturbed, undisturbed) == []


async def test_two_daemons_split_the_topics_and_share_one_influxdb(
    tmp_path, broker, database, pdlife, fleet
):
    recording = tmp_path / "fleet.jsonl"
    write_recording(recording, fleet)
    north = Daemon(tmp_path / "n", broker, database, mqtt='topics = ["pd/failing-001/#"]')
    south = Daemon(
        tmp_path / "s", broker, database, mqtt='topics = ["pd/failing-002/#", "pd/healthy-001/#"]'
    )
    async with north.running(), south.running():
        with overhearing(broker, "pdlife/status/+") as statuses:
            assert pdlife("publish", recording, "--url", broker.url).code == 0
            await until(lambda: north.stored() + south.stored() == len(fleet))
            await until(lambda: north.unsent() == south.unsent() == 0)
    assert [status.payload for status in statuses] == [b"online"] * 2, (
        "none took the other's session"
    )
    assert north.rows("SELECT name FROM assets") == [("failing-001",)]
    assert len(south.rows("SELECT name FROM assets")) == 2

    shared, alone = contents(north.store, database, "pd"), replayed(tmp_path, recording, database)
    assert shared["pd_features"] == alone["pd_features"]
    assert by_asset(shared["pd_life"], "age_h") == by_asset(alone["pd_life"], "age_h")
    assert declines(shared["pd_alert"]) == declines(alone["pd_alert"]) != []


def declines(alerts):
    return [alert for alert in alerts if alert["rule"] == "negative_decline"]


async def test_the_latest_notice_of_an_alert_is_retained(tmp_path, broker, pdlife, fleet):
    recording = tmp_path / "one.jsonl"
    name = "bay 1/L+ #2"
    write_recording(recording, [replace(m, asset=name) for m in fleet if m.asset == "failing-001"])
    async with Daemon(tmp_path, broker, mqtt='topics = ["#"]').running() as daemon:
        sent = pdlife("publish", recording, "--url", broker.url, "--compact", "--json").json
        await until(lambda: daemon.judged(sent["messages"]) and daemon.unsent() == 0)
    assert daemon.rejects() == []
    with overhearing(broker, "pdlife/alerts/+/negative_decline") as heard:
        (notice,) = wait_until(lambda: heard)
    assert (notice.topic, notice.retain) == (
        "pdlife/alerts/bay 1%2FL%2B %232/negative_decline",
        True,
    )
    alert = json.loads(notice.payload)
    assert (alert["asset"], alert["rule"], alert["state"]) == (name, "negative_decline", "firing")
