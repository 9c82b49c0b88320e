"""People and a dead man's switch hear how the daemon itself is doing."""

import sqlite3
from types import SimpleNamespace

import pytest

from adapters.store import values
from monitor.daemon import service
from monitor.delivery import health, workers
from tests.support.daemon import Daemon, until
from tests.support.http_receiver import receiver
from tests.support.mail import MailServer
from tests.support.servers import Mosquitto

BEGUN = "Critical: pdlife has a problem with broker"
ENDED = "Resolved: pdlife's problem with broker has ended"


@pytest.fixture
def quick(monkeypatch):
    for name, seconds in {"_LASTING_S": 0.6, "_GONE_S": 0.3, "_HEARTBEAT_S": 0.2}.items():
        monkeypatch.setattr(health, name, seconds)
    monkeypatch.setattr(service, "_TICK_S", 0.05)
    monkeypatch.setattr(workers, "_POLL_S", 0.05)


def test_only_a_problem_that_stands_for_three_minutes_is_lasting(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(health, "time", SimpleNamespace(monotonic=lambda: now[0]))
    state = health.Health()
    seen = []
    for now[0], parts in [(0, "ab"), (100, "a"), (179, "ab"), (180, "ab"), (359, "b")]:
        state.note(dict.fromkeys(parts, "why"))
        seen.append("".join(state.lasting()))
    assert seen == ["", "", "", "a", "b"]


async def test_a_dead_broker_is_told_once_and_its_end_too_over_a_restart(
    tmp_path, quick, monkeypatch
):
    reviews = []

    def lasting(self, real=health.Health.lasting):
        reviews.append(found := real(self))
        return found

    monkeypatch.setattr(health.Health, "lasting", lasting)
    with MailServer() as smtp, Mosquitto(tmp_path) as broker:
        route = f'[notify.duty]\nurl = "{smtp.url()}"\nmin_severity = "critical"'
        daemon = Daemon(tmp_path, broker, more=route)
        broker.stop()
        async with daemon.running(subscribed=False):
            await until(lambda: smtp.mails)
        async with daemon.running(subscribed=False):
            seen = len(reviews)
            await until(lambda: sum(map(bool, reviews[seen:])) > 1, "the problem to last again")
            broker.start()
            await until(lambda: ENDED in smtp.subjects)
    assert smtp.subjects == [BEGUN, ENDED]
    assert f"cannot reach the broker at {broker.url}" in smtp.texts[0]


async def test_a_full_disk_and_a_dead_route_hold_up_no_such_notice(tmp_path, quick, monkeypatch):
    put = values.put

    def full(database, kind, named):
        if any(name.startswith("problems") for name in named):
            raise sqlite3.OperationalError("database or disk is full")
        put(database, kind, named)

    monkeypatch.setattr(values, "put", full)
    with MailServer() as smtp, Mosquitto(tmp_path) as broker:
        routes = f'[notify.a]\nurl = "{MailServer().url()}"\n[notify.b]\nurl = "{smtp.url()}"'
        broker.stop()
        async with Daemon(tmp_path, broker, more=routes).running(subscribed=False):
            await until(lambda: smtp.mails)
            broker.start()
            await until(lambda: ENDED in smtp.subjects)
    assert smtp.subjects[0].startswith(BEGUN), "it may name the dead route too"


def test_the_heartbeat_comes_once_a_minute_and_stops_while_there_is_a_problem(monkeypatch):
    clock, beats_s = SimpleNamespace(monotonic=lambda: now_s), []
    monkeypatch.setattr(health, "time", clock)
    now_s, switch = 0, SimpleNamespace(beat=lambda: beats_s.append(now_s))
    lane = health.HeartbeatLane(switch, state := health.Health())
    for now_s in range(0, 500, 10):
        state.note({"broker": "away"} if 150 <= now_s < 400 else {})
        lane.send(None, 1)
    assert beats_s == [0, 70, 140, 400, 470]


async def test_a_heartbeat_that_fails_is_tried_again_and_keeps_its_secret(tmp_path, quick, caplog):
    with receiver(lambda _: (404, "", {})) as switch, Mosquitto(tmp_path) as broker:
        section = f'[heartbeat]\nurl = "{switch.url}/ping/s3cret"'
        async with Daemon(tmp_path, broker, more=section).running() as daemon:
            assert "answered 404" in await until(lambda: daemon.problem("heartbeat"))
            switch.answer = lambda _: (204, "", {})
            await until(lambda: len(switch.taken) >= 2 and daemon.health()["ok"])
    assert {request.path for request in switch.requests} == {"/ping/s3cret"}
    assert "s3cret" not in caplog.text
