"""The webhook, the independence of destinations, and InfluxDB 2 and 3 as their docs describe."""

import json
import logging
import ssl
import threading
from shutil import copytree
from types import SimpleNamespace

import pytest
import trustme

from adapters.errors import ServiceError
from adapters.messages import Conditions
from adapters.store import outbox
from adapters.store.database import connect, transaction
from adapters.store.outbox import Span
from monitor.config.destinations import JsonDestination
from monitor.config.root import Config
from monitor.delivery import deliver_in_background, deliver_pending, try_destinations, workers
from monitor.delivery.courier import Courier
from monitor.delivery.lanes import JsonLane
from monitor.pipeline import open_pipeline
from monitor.store.settings import Routes
from tests.support.http_receiver import accept, receiver
from tests.support.servers import wait_until
from tests.support.stores import (
    at,
    configured,
    features,
    fill,
    full_disk,
    opened,
    script_alerts,
    take,
    view,
)

AT_ITS_LIMIT = json.dumps(
    {
        "error": "partial write of line protocol occurred",
        "data": [{"error_message": "Update to schema would exceed number of tables limit of 2000"}],
    }
)


@pytest.fixture(autouse=True)
def _alerting(monkeypatch):
    script_alerts(monkeypatch, {0: "warning", 1: None})


def notify(folder, config, minutes=(0, 1)):
    fill(folder, [features(minute) for minute in minutes], config, notify=True)
    return deliver_pending(config, folder, notify=True)


def version_2(server, **settings):
    login = {"org": "a b", "bucket": "pd/raw", "token": "t0ken"}
    return configured(influxdb={"url": server.url} | login | settings)


def test_the_webhook_gets_each_change_once_and_in_order(tmp_path):
    with receiver() as hook:
        config = configured(webhook={"url": f"{hook.url}/in?key=k", "token": "t0ken"})
        notify(tmp_path, config)
        notify(tmp_path, config)

    assert [notice["state"] for notice in hook.notices] == ["firing", "resolved"]
    assert hook.notices[0] == {
        "type": "alert",
        "id": pytest.approx(1_500_000, abs=500_000),
        "asset": "cell-1",
        "time": "2026-01-01T00:00:00Z",
        "rule": "pd_level",
        "action": "fired",
        "state": "firing",
        "severity": "warning",
        "message": "Qm is warning.",
        "note": None,
        "simulated": False,
    }
    request = hook.requests[0]
    assert (request.path, request.headers["Authorization"]) == ("/in?key=k", "Bearer t0ken")


def test_a_restored_store_repeats_an_id_only_for_the_same_notice(tmp_path):
    fill(tmp_path / "store", [features(-1)])
    with receiver() as hook:
        config = configured(webhook={"url": hook.url})
        for number, asset in enumerate(["cell-1", "cell-2", "cell-1"]):
            restored = copytree(tmp_path / "store", tmp_path / str(number))
            fill(restored, [features(0, asset)], config, notify=True)
            deliver_pending(config, restored, notify=True)

    first, other, repeat = (notice["id"] for notice in hook.notices)
    assert first == repeat != other
    assert type(first) is int


@pytest.mark.parametrize("status", [302, 401, 404, 429, 500, None])
def test_a_failing_webhook_keeps_its_notices_and_its_secrets(tmp_path, caplog, status):
    caplog.set_level(logging.DEBUG)
    with receiver(lambda request: status and (status, request.path, {"Location": "/else"})) as hook:
        config = configured(webhook={"url": f"{hook.url}/s3cret", "token": "s3cret"})
        with pytest.raises(ServiceError, match="2 records not sent: the webhook at") as failure:
            notify(tmp_path, config)

    assert "s3cret" not in f"{failure.value} {caplog.text} {config!r}"
    assert [request.path for request in hook.requests] == ["/s3cret"]


def test_a_notice_that_the_webhook_cannot_take_does_not_block_the_next(tmp_path):
    with receiver(lambda request: (400 if b"fired" in request.body else 204, "", {})) as hook:
        assert notify(tmp_path, configured(webhook={"url": hook.url})) == 1

    assert [notice["state"] for notice in hook.notices] == ["resolved"]
    assert json.loads(view(tmp_path, "reject_payload", 1))["action"] == "fired"


def test_a_webhook_that_refused_the_last_notice_counts_as_failing(tmp_path):
    with receiver(lambda request: (400 if b"fired" in request.body else 204, "", {})) as hook:
        config = configured(webhook={"url": hook.url})
        with (
            opened(tmp_path, config, notify=True) as pipeline,
            deliver_in_background(config, tmp_path) as delivery,
        ):
            take(pipeline, [features(0)])
            assert "answered 400" in wait_until(delivery.errors)["webhook"]
            take(pipeline, [features(1)])
            wait_until(lambda: not delivery.errors())
            assert delivery.set_aside() == {"webhook": 1}


def test_an_alert_passes_a_hung_webhook_and_a_backlog_of_features(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_POLL_S", 600)
    monkeypatch.setattr(workers, "_DRAIN_S", 0.1)
    released, paged = threading.Event(), []

    def hang_unless_alert(request):
        request.body.startswith(b"pd_alert") or released.wait()
        return accept(request)

    with receiver(hang_unless_alert) as server:
        config = configured(
            webhook={"url": server.url}, influxdb={"url": server.url, "database": "pd"}
        )
        with open_pipeline(
            config, tmp_path, Routes.of(config, notify=True, also_notify=["pager"])
        ) as pipeline:
            take(pipeline, [features(minute) for minute in range(-600, 0)])
            with deliver_in_background(config, tmp_path, {"pager": paged.append}) as delivery:
                wait_until(lambda: server.requests)
                take(pipeline, [features(0)])
                delivery.wake()
                left = {"influxdb": 601, "webhook": 1, "pager": 0}
                wait_until(lambda: delivery.depths() == left, "the alert alone")
                assert server.taken[0].startswith(b"pd_alert,asset=cell-1,rule=pd_level ")
        released.set()

    assert [notice["action"] for notice in paged] == ["fired"]


def test_a_worker_outlives_a_fault_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_POLL_S", 0.01)
    faults, paged = [KeyError("once")], []

    def page(notice):
        if faults:
            raise faults.pop()
        paged.append(notice)

    with (
        open_pipeline(
            configured(), tmp_path, Routes.of(configured(), notify=True, also_notify=["pager"])
        ) as pipeline,
        deliver_in_background(configured(), tmp_path, {"pager": page}) as delivery,
    ):
        take(pipeline, [features(0)])
        wait_until(lambda: paged and not delivery.errors())


def test_a_full_disk_does_not_make_a_notice_go_out_again_and_again(tmp_path):
    fill(tmp_path, [features(0)], configured(webhook={"url": "http://127.0.0.1:1"}), notify=True)
    sent = []
    with connect(tmp_path) as database:
        lane = JsonLane("webhook", sent.append)
        courier = Courier(lane, database)
        for _ in range(3):
            with full_disk(), pytest.raises(ServiceError):
                courier.carry()
        courier.carry()

    assert (len(sent), view(tmp_path, "outbox")) == (1, {})


def test_version_2_gets_its_endpoint_token_and_nanoseconds(tmp_path):
    with receiver() as server:
        notify(tmp_path, version_2(server), minutes=[5])

    (request,) = server.requests
    assert request.path == "/api/v2/write?org=a+b&bucket=pd%2Fraw&precision=ns"
    assert request.headers["Authorization"] == "Token t0ken"
    measured, life = request.body.split(b"\n")
    assert measured.startswith(b"pd_features,asset=cell-1 duration_s=10.0,")
    assert life.endswith(b" %d" % at(5))


@pytest.mark.parametrize(
    ("status", "reason"),
    [
        (400, "unable to parse 'pd_features q_max=7.0': bad timestamp"),
        (400, "partial write of line protocol occurred"),
        (400, "parsing failed for write_lp endpoint"),
        (413, "too large"),
        (422, "failure writing points to database: partial write: field type conflict"),
        (500, "partial write: too old dropped=1"),
    ],
)
def test_a_batch_refused_for_one_line_is_bisected(tmp_path, status, reason):
    def refuse_one(request):
        bad = b"q_max=7.0" in request.body
        return (status, f'{{"message": "{reason}"}}', {}) if bad else accept(request)

    with receiver(refuse_one) as server:
        items = [features(minute, q_max=float(minute)) for minute in range(2, 18)]
        fill(tmp_path, items, version_2(server))
        assert deliver_pending(version_2(server), tmp_path) == 1

    assert len({line for body in server.taken for line in body.split(b"\n")}) == 2 * 16 - 1
    assert view(tmp_path, "rejects")[0]["reason"] == f"{status} {reason}"


@pytest.mark.parametrize(
    ("status", "text", "cure"),
    [
        (401, '{"message": "bad token t0ken"}', "check token"),
        (403, "", "check token"),
        (404, '{"message": "bucket not found"}', "create the bucket"),
        (400, "<html>Bad request</html>", "check url"),
        (400, "Client sent an HTTP request to an HTTPS server.", "check url"),
        (400, '{"error": "invalid character in database or rp name"}', "3.x takes no dot"),
        (400, "write buffer error: wal is shutdown", "out of order"),
        (400, "write buffer error: wal buffer full", "out of order"),
        (400, '{"error": "Authorization header was malformed"}', 'without "Bearer"'),
        (400, '{"error": "something that no version says yet"}', "the server's log"),
        (422, "", "the server's log"),
        (422, '{"error": "Adding a new database would exceed limit of 5 databases"}', "raise that"),
        (422, AT_ITS_LIMIT, "raise that"),
        (302, "", "check url"),
        (200, "<!doctype html>", "check url"),
        (429, "", "overloaded"),
        (503, "", "overloaded"),
    ],
)
def test_a_refusal_that_is_not_about_the_lines_keeps_them(tmp_path, status, text, cure):
    with (
        receiver(lambda _: (status, text, {})) as server,
        pytest.raises(ServiceError, match=cure) as failure,
    ):
        notify(tmp_path, version_2(server), minutes=[5, 6])
    with receiver(lambda _: (status, text, {})) as server:
        ((_, passed, found),) = try_destinations(version_2(server))

    assert (passed, cure in found) == (False, True)
    assert "t0ken" not in str(failure.value)
    assert (view(tmp_path, "outbox"), view(tmp_path, "rejects")) == ({"influxdb": 2}, [])


def test_pauses_grow_and_retry_after_is_obeyed(tmp_path, monkeypatch):
    answers = [(503, "", {}), (503, "", {}), (429, "", {"Retry-After": 30}), (204, "", {})]
    pauses_s = []
    monkeypatch.setattr(workers, "_REPLAY_PATIENCE_S", 60)
    monkeypatch.setattr(workers.time, "sleep", pauses_s.append)
    with receiver(lambda _: answers.pop(0)) as server:
        notify(tmp_path, version_2(server), minutes=[5])

    assert pauses_s == [0.5, 1, 30]


def test_batches_shrink_for_a_server_that_hangs_up_on_large_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_REPLAY_PATIENCE_S", 600)
    monkeypatch.setattr(workers.time, "sleep", lambda _: None)
    with receiver(
        lambda request: accept(request) if len(request.body) < 20_000 else None
    ) as server:
        notify(tmp_path, version_2(server), minutes=range(2, 102))

    assert sum(body.count(b"pd_features") for body in server.taken) == 100


@pytest.mark.parametrize("text", ["incoming write was empty", "writing requires points"])
def test_check_accepts_a_server_that_only_minds_the_empty_write(text):
    with receiver(lambda _: (400, text, {})) as server:
        ((name, passed, _),) = try_destinations(version_2(server, org=None))

    assert (name, passed) == ("influxdb", True)


def test_version_3_says_what_is_wrong_with_a_line(tmp_path):
    about = {"line_number": 1, "error_message": "invalid column type for column 'pulses'"}
    text = json.dumps({"error": "partial write of line protocol occurred", "data": [about]})
    with receiver(lambda _: (400, text, {})) as server:
        notify(tmp_path, version_2(server), minutes=[5])

    assert view(tmp_path, "rejects")[0]["reason"].endswith("for column 'pulses'")


@pytest.mark.parametrize("status", [204, 404], ids=["2.x deletes", "3.x cannot"])
def test_a_revised_span_is_deleted_if_it_can_be_and_written_again(tmp_path, caplog, status):
    with receiver(lambda r: (status if "delete" in r.path else 204, "", {})) as server:
        for minutes in ([5, 7], [6]):
            notify(tmp_path, version_2(server), minutes=minutes)
            deliver_pending(version_2(server), tmp_path)

    (deletion,), writing = [r for r in server.requests if "delete" in r.path], server.requests[-1]
    assert deletion.path == "/api/v2/delete?org=a+b&bucket=pd%2Fraw"
    assert json.loads(deletion.body) == {
        "start": "2026-01-01T00:06:00Z",
        "stop": "2026-01-01T00:07:00Z",
        "predicate": '_measurement="pd_life" AND asset="cell-1"',
    }
    assert (writing.body.count(b"pd_life"), view(tmp_path, "outbox")) == (2, {})
    assert ("does not delete points" in caplog.text) == (status == 404)


@pytest.mark.parametrize(("patience_s", "statuses"), [(600, [500, 500, 204]), (0, [500])])
def test_a_delete_that_fails_in_the_server_is_tried_again_for_a_while(
    tmp_path, monkeypatch, patience_s, statuses
):
    monkeypatch.setattr("adapters.destinations.influx._DELETE_PATIENCE_S", patience_s)
    monkeypatch.setattr(workers, "_REPLAY_PATIENCE_S", 60)
    monkeypatch.setattr(workers.time, "sleep", lambda _: None)
    answers = iter([500, 500, 204])
    with receiver(lambda r: (next(answers) if "delete" in r.path else 204, "", {})) as server:
        fill(tmp_path, [features(5)])
        with connect(tmp_path) as database, transaction(database):
            outbox.add_span(
                database, Span("acquisition", "influxdb", "cell-1", at(5), at(5), erase=True)
            )
        deliver_pending(version_2(server), tmp_path)

    assert [r.status for r in server.requests if "delete" in r.path] == statuses
    assert b"pd_life" in server.requests[-1].body


def test_conditions_that_follow_their_reading_delete_nothing(tmp_path):
    with receiver(accept) as server:
        for item in (
            features(0),
            features(5),
            Conditions(asset="cell-1", time_ns=at(4), load_pct=70),
        ):
            fill(tmp_path, [item], version_2(server))
            deliver_pending(version_2(server), tmp_path)

    assert not any("delete" in request.path for request in server.requests)
    assert b"load_pct=70" in server.requests[-1].body


def test_a_revision_waits_while_the_login_is_refused(tmp_path):
    with receiver(lambda _: (401, "", {})) as server:
        fill(tmp_path, [features(5)])
        with connect(tmp_path) as database, transaction(database):
            outbox.add_span(
                database, Span("acquisition", "influxdb", "cell-1", at(5), at(5), erase=True)
            )
        with pytest.raises(ServiceError, match="check token"):
            deliver_pending(version_2(server), tmp_path)
        server.answer = accept
        deliver_pending(version_2(server), tmp_path)

    assert [r.status for r in server.requests if "delete" in r.path] == [401, 204]


def test_a_new_destination_is_one_class_and_one_line(tmp_path):
    got = []

    class Pigeon(JsonDestination):
        loft: str

        def client(self):
            return SimpleNamespace(send=got.append, check=lambda: self.loft, close=lambda: None)

    class Extended(Config):
        pigeon: Pigeon | None = None

    config = Extended.model_validate({"pigeon": {"loft": "north"}})
    notify(tmp_path, config)

    assert [json.loads(notice)["state"] for notice in got] == ["firing", "resolved"]
    assert try_destinations(config) == [("pigeon", True, "north")]


@pytest.mark.parametrize("section", ["influxdb", "webhook"])
def test_https_is_verified(tmp_path, section):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with receiver(tls=tls) as server:
        settings = {"url": server.url} | ({"bucket": "pd"} if section == "influxdb" else {})
        with pytest.raises(ServiceError, match=r"certificate verify failed.*ca_file"):
            notify(tmp_path, configured(**{section: settings}))
        assert server.requests == []

        notify(tmp_path, configured(**{section: settings | {"ca_file": tmp_path / "ca.pem"}}))

    assert view(tmp_path, "outbox") == {}
