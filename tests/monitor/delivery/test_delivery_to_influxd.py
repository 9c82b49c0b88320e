"""Each answer of a real InfluxDB 1.x, and what becomes of the outbox."""

import math
import time
from itertools import product

import pytest
import trustme

from adapters.destinations.influx import Influx1
from adapters.destinations.line_protocol import line, stored_tag
from adapters.errors import ServiceError
from monitor.delivery import deliver_in_background, deliver_pending, try_destinations, workers
from monitor.records import as_json
from tests.support.servers import Influxd, wait_until
from tests.support.stores import (
    LAB,
    START_NS,
    at,
    configured,
    features,
    fill,
    opened,
    script_alerts,
    take,
    view,
)


def exporting(influxd, **settings):
    return configured(**LAB, influxdb={"url": influxd.url, "database": influxd.database} | settings)


def export(folder, config, items):
    fill(folder, items, config)
    return deliver_pending(config, folder)


def problem(config):
    ((_, passed, found),) = try_destinations(config)
    return None if passed else found


def writer(influxd):
    unused = dict.fromkeys(("retention_policy", "username", "password", "ca_file"))
    return Influx1(influxd.url, database=influxd.database, **unused)


def test_points_carry_the_json_names_and_the_datas_time(influxd, tmp_path, monkeypatch):
    script_alerts(monkeypatch, {1: "warning"})
    config = exporting(influxd)
    odd = features(1 + 1e-9, q_scale=1 / 3, quadratic_rate=1e22, discharge_current=1e-30)
    fill(tmp_path, [features(1), odd], config)
    _, assessment = view(tmp_path, "acquisition", "cell-1")

    assert deliver_pending(config, tmp_path) == 0

    *_, stored = rows = influxd.query("SELECT * FROM pd_features")
    expected = {k: v for k, v in as_json(odd).items() if v is not None and k != "reasons"}
    assert (len(rows), stored) == (2, expected | {"time": at(1) + 60})
    _, life = influxd.query("SELECT * FROM pd_life")
    assert life["remaining_life_h_p05"] == assessment.remaining_life_h.p05
    assert (life["age_h"], life["basis"]) == (assessment.age_h, " ".join(assessment.basis))
    assert influxd.query("SELECT * FROM pd_alert GROUP BY *") == [
        {"asset": "cell-1", "rule": "pd_level", "time": at(1)}
        | {
            "state": "firing",
            "severity": "warning",
            "message": "Qm is warning.",
            "simulated": False,
        }
    ]
    assert view(tmp_path, "outbox") == {}


def test_an_asset_is_unknown_with_the_reason_until_it_can_be_called_sound(influxd, tmp_path):
    export(tmp_path, exporting(influxd), [features(60 * hour) for hour in range(20)])

    first, *_, last = influxd.query("SELECT state, state_reason FROM pd_life")

    assert (first["state"], "being learned" in first["state_reason"]) == ("unknown", True)
    assert (last["state"], last["state_reason"]) == ("ok", None)


def test_without_a_store_the_outbox_is_temporary(influxd):
    config = exporting(influxd)
    with opened(None, config) as pipeline:
        take(pipeline, [features(0)])
        deliver_pending(config, pipeline.folder)

    assert len(influxd.query("SELECT * FROM pd_features")) == 1
    assert not pipeline.folder.exists()


def test_an_integer_does_not_fix_a_fields_type_and_nan_spoils_no_write(influxd, tmp_path):
    config = exporting(influxd)
    assert export(tmp_path, config, [features(0, power_w=0, q_shape=math.inf, q_max=math.nan)]) == 0
    assert export(tmp_path, config, [features(1, power_w=0.5, q_shape=2.0)]) == 0

    rows = influxd.query("SELECT power_w, q_shape FROM pd_features")
    assert [(row["power_w"], row["q_shape"]) for row in rows] == [(0, None), (0.5, 2)]
    assert "integer" not in {row["fieldType"] for row in influxd.query("SHOW FIELD KEYS")}


def test_users_text_stays_text(influxd):
    same = ["a b,c=d", 'say "hi"', "Ω-β/1", "a\\b", "#1", "x,rule=y v=1 1", "'; DROP"]
    encoded = {"end\\": "end%5C", "a\nevil v=1": "a%0Aevil v=1", "a\\,b": "a%5C,b"}
    encoded |= {"end%5C": "end%255C", "end%255C": "end%25255C", "5%5Cx%": "5%5Cx%"}
    names = {name: name for name in same} | encoded
    lines = [line("m", {"asset": name}, {"text": f'{name}",x="'}, 1) for name in names]

    assert writer(influxd).write(lines) == []

    stored = {row["asset"]: row["text"] for row in influxd.query("SELECT * FROM m")}
    assert stored == {tag: name.replace("\n", " ") + '",x="' for name, tag in names.items()}
    assert influxd.query("SHOW MEASUREMENTS") == [{"name": "m"}]


def test_erasing_takes_only_that_assets_span_whatever_its_name(influxd):
    names = ["a", "a' OR asset = 'a", "a b,c=d", "a\\b", "end\\", "end%5C", 'Ω"']
    client = writer(influxd)
    client.write(
        [line("m", {"asset": name}, {"v": 1}, time) for name in names for time in range(4)]
    )

    for done, name in enumerate(reversed(names), start=1):
        assert client.erase("m", name, 1, 2) is None
        rows = influxd.query("SELECT * FROM m")
        assert len(rows) == 4 * len(names) - 2 * done

    assert {row["time"] for row in rows} == {0, 3}


def test_no_two_names_share_a_series():
    parts = ["\\", "%", "25", "5C", " ", "a"]
    names = ["".join(name) for size in range(1, 7) for name in product(parts, repeat=size)]

    assert len(set(map(stored_tag, names))) == len(names)


def test_sending_again_stores_nothing_twice(influxd, tmp_path):
    for folder in ("first", "second"):
        export(tmp_path / folder, exporting(influxd), [features(0), features(1)])

    assert len(influxd.query("SELECT * FROM pd_features")) == 2


def test_only_the_malformed_line_is_given_back(influxd):
    lines = [b"m v=%d %d" % (n, n) for n in range(9)]

    ((bad, reason, *_),) = writer(influxd).write([*lines[:4], b"m v= 99", *lines[4:]])

    assert (bad, "unable to parse" in reason) == (b"m v= 99", True)
    assert len(influxd.query("SELECT * FROM m")) == 9


def test_a_field_type_conflict_is_set_aside_and_the_rest_is_stored(influxd, tmp_path):
    writer(influxd).write([b'pd_features,asset=other q_max="text" %d' % START_NS])
    items = [features(minute, q_max=7.0 if minute == 3 else None) for minute in range(1, 9)]

    assert export(tmp_path, exporting(influxd), items) == 1

    (reject,) = view(tmp_path, "rejects")
    assert (reject["source"], "field type conflict" in reject["reason"]) == ("influxdb", True)
    assert b"q_max=7.0" in view(tmp_path, "reject_payload", reject["id"])
    assert len(influxd.query("SELECT * FROM pd_features WHERE asset = 'cell-1'")) == 7
    assert view(tmp_path, "outbox") == {}


def test_points_outside_the_retention_policy_are_set_aside(influxd, tmp_path):
    influxd.query(f"CREATE RETENTION POLICY day ON {influxd.database} DURATION 1d REPLICATION 1")
    now = (time.time_ns() - START_NS) // (at(1) - at(0))
    items = [features(minute) for minute in (now - 90_002, now - 90_001, now - 90_000, now)]

    assert export(tmp_path, exporting(influxd, retention_policy="day"), items) == 3 * 2

    assert [row["time"] for row in influxd.query("SELECT * FROM day.pd_features")] == [at(now)]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"database": "absent"}, r"404.*database not found.*create the database"),
        ({"retention_policy": "absent"}, r"500.*correct retention_policy"),
        ({"database": None, "bucket": "pd"}, r"404.*for 1\.x give database"),
    ],
)
def test_a_wrong_place_keeps_everything_and_says_why(influxd, tmp_path, wrong, message):
    with pytest.raises(ServiceError, match=f"2 records not sent.*{message}"):
        export(tmp_path, exporting(influxd, **wrong), [features(0), features(1)])
    assert view(tmp_path, "rejects") == []

    deliver_pending(exporting(influxd), tmp_path)
    assert len(influxd.query("SELECT * FROM pd_features")) == 2


def test_check_tries_the_database_and_stores_nothing(influxd):
    assert problem(exporting(influxd)) is None
    assert "not found" in problem(exporting(influxd, database="absent"))
    assert influxd.query("SHOW MEASUREMENTS") == []


def test_the_last_batch_is_sent_on_the_way_out(influxd, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_POLL_S", 600)
    config = exporting(influxd)
    with (
        opened(tmp_path, config, notify=True) as pipeline,
        deliver_in_background(config, tmp_path),
    ):
        take(pipeline, [features(minute) for minute in range(3)])

    assert len(influxd.query("SELECT * FROM pd_features")) == 3


def test_nothing_vanishes_in_an_outage(influxd, tmp_path):
    config = exporting(influxd)
    with (
        opened(tmp_path, config, notify=True) as pipeline,
        deliver_in_background(config, tmp_path) as delivery,
    ):
        influxd.stop()
        take(pipeline, [features(minute) for minute in range(700)])
        assert "cannot be reached" in wait_until(delivery.errors)["influxdb"]
        assert delivery.depths() == {"influxdb": 700}

        influxd.start()
        wait_until(lambda: delivery.depths() == {"influxdb": 0} and not delivery.errors())

    assert len(influxd.query("SELECT power_w FROM pd_features")) == 700


def test_a_body_over_the_limit_is_split(tmp_path):
    with Influxd(tmp_path, "max-body-size = 20000") as small:
        small.query("CREATE DATABASE pd")
        config = exporting(small)
        fill(tmp_path / "store", [features(minute) for minute in range(200)], config)
        with deliver_in_background(config, tmp_path / "store") as delivery:
            wait_until(lambda: delivery.depths() == {"influxdb": 0})

        assert len(small.query("SELECT power_w FROM pd_features")) == 200
        assert view(tmp_path / "store", "rejects") == []


def test_credentials_are_sent_and_never_shown(tmp_path, monkeypatch):
    with Influxd(tmp_path, "auth-enabled = true") as guarded:
        guarded.query("CREATE USER pd WITH PASSWORD 'pä:ss Ω' WITH ALL PRIVILEGES")
        monkeypatch.setenv("PD_PASSWORD", "not-the-password")
        config = exporting(guarded, username="pd", password_env="PD_PASSWORD")

        with pytest.raises(ServiceError, match=r"401.*check username and password") as refusal:
            export(tmp_path / "store", config, [features(0)])
        assert "not-the-password" not in str(refusal.value)

        monkeypatch.setenv("PD_PASSWORD", "pä:ss Ω")
        assert "database not found" in problem(config)


def test_tls_is_verified_and_plain_http_to_its_port_loses_nothing(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "server.pem"
    )
    tls = "https-enabled = true", f'https-certificate = "{tmp_path / "server.pem"}"'
    with Influxd(tmp_path, *tls) as server:
        url = server.url.replace("http:", "https:")

        untrusted = problem(exporting(server, url=url))
        trusted = problem(exporting(server, url=url, ca_file=tmp_path / "ca.pem"))
        with pytest.raises(ServiceError, match="url"):
            export(tmp_path / "store", exporting(server), [features(0)])

    assert "certificate verify failed" in untrusted
    assert "database not found" in trusted
    assert view(tmp_path / "store", "outbox") == {"influxdb": 1}


def test_revising_one_whole_life_after_another_hides_none(influxd, tmp_path):
    config, names = exporting(influxd), ["a", "b", "c"]
    export(tmp_path, config, [features(minute, name) for name in names for minute in (1, 2, 3)])
    for done, name in enumerate(names, start=1):
        export(tmp_path, config, [features(0, name)])
        assert len(influxd.query("SELECT * FROM pd_life")) == 9 + done
