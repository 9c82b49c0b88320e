import gzip
import json
import time

import pytest

from monitor.daemon import checks
from tests.support.analyser import acquisition, overhearing
from tests.support.daemon import Daemon
from tests.support.servers import ROOT, wait_until
from tests.support.stores import fill, sql


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "three.jsonl"
    path.write_bytes(b"\n".join(acquisition(minute, asset="cell-1") for minute in range(3)))
    return path


def test_publish_sends_what_the_file_holds_at_the_chosen_speed(broker, pdlife, recording):
    with overhearing(broker, "pd/#") as heard:
        started = time.monotonic()
        outcome = pdlife("publish", recording, "--url", broker.url, "--speed", 120)
        assert time.monotonic() - started >= 1
        wait_until(lambda: len(heard) == 3)
    assert (outcome.out, outcome.err) == (f"Sent 3 messages to {broker.url}.\n", "")
    assert {(message.topic, message.qos) for message in heard} == {("pd/cell-1/pulses", 1)}
    lines = recording.read_text().splitlines()
    assert [json.loads(message.payload) for message in heard] == list(map(json.loads, lines))


def test_publish_says_when_no_one_listens(broker, pdlife, recording):
    outcome = pdlife("publish", recording, "--url", broker.url, "--json")
    assert outcome.json == {"messages": 3, "unheard": 3}
    assert "start `pdlife run` first" in outcome.err


def test_publish_delivers_what_came_before_a_bad_line(broker, pdlife, recording):
    recording.write_bytes(recording.read_bytes() + b"\n{broken\n")
    outcome = pdlife("publish", recording, "--url", broker.url)
    assert outcome.code == 2
    assert "line 4" in outcome.err
    assert "The broker has 3 messages" in outcome.err


def test_publish_names_a_broker_that_is_away(broker, pdlife, recording):
    broker.stop()
    outcome = pdlife("publish", recording, "--url", broker.url)
    assert outcome.code == 1
    assert f"cannot reach the broker at {broker.url}" in outcome.err


@pytest.mark.parametrize("speed", ["0", "-1", "nan"])
def test_publish_refuses_a_speed_that_never_ends(broker, pdlife, recording, speed):
    assert pdlife("publish", recording, "--url", broker.url, "--speed", speed).code == 2


def test_check_tries_each_service_and_writes_nothing(tmp_path, broker, database, pdlife):
    daemon = Daemon(tmp_path, broker, database)

    def results():
        outcome = pdlife("check", "--config", daemon.config, "--json")
        checks = json.loads(outcome.out)["checks"]
        return outcome.code, {check["part"]: check["ok"] for check in checks}

    fine = dict.fromkeys(["configuration", "store", "broker", "influxdb"], True)
    assert results() == (0, fine)
    assert not daemon.store.exists()
    assert database.query("SHOW MEASUREMENTS") == []

    database.query("DROP DATABASE pd")
    assert results() == (1, fine | {"influxdb": False})
    broker.stop()
    daemon.store.write_text("in the way")
    assert results() == (1, dict.fromkeys(fine, False) | {"configuration": True})


@pytest.mark.parametrize("text", ["", "[mqtt]"])
def test_check_says_who_needs_a_broker_that_no_one_named(tmp_path, pdlife, monkeypatch, text):
    away = checks.CheckResult("broker", False, "cannot reach it")
    monkeypatch.setattr(checks, "_check_broker", lambda _: away)
    (tmp_path / "pdlife.toml").write_text(text)
    result = pdlife("check", "--config", tmp_path / "pdlife.toml", "--json")
    assert result.code == 1
    assert ("if you only replay" in result.out) == (not text)


def test_check_refuses_a_secret_that_cannot_be_read(tmp_path, broker, pdlife):
    daemon = Daemon(tmp_path, broker, mqtt='username = "me"\npassword_file = "absent"')
    outcome = pdlife("check", "--config", daemon.config)
    assert outcome.code == 2
    assert "password_file" in outcome.err


def test_check_foresees_a_change_to_an_older_store_and_leaves_it_as_it_is(tmp_path, broker, pdlife):
    daemon = Daemon(tmp_path, broker)
    fixture = ROOT / "tests/monitor/store/fixtures/format-1/pdlife.sqlite.gz"
    daemon.store.mkdir()
    (file := daemon.store / "pdlife.sqlite").write_bytes(
        old := gzip.decompress(fixture.read_bytes())
    )
    notes = pdlife("check", "--config", daemon.config, "--json").json["notes"]
    assert any("reassessed" in note for note in notes)
    assert file.read_bytes() == old


def test_check_finds_a_store_that_the_daemon_would_refuse(tmp_path, broker, pdlife):
    daemon = Daemon(tmp_path, broker)
    fill(daemon.store, [])
    sql(daemon.store, "PRAGMA user_version = 99")
    outcome = pdlife("check", "--config", daemon.config, "--json")
    assert outcome.code == 1
    assert "from a newer pdlife" in outcome.out
