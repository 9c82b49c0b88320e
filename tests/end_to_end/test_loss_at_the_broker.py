"""A broker with mosquitto's default queue, which drops messages while both sides see success."""

import asyncio
import threading
import time
from types import SimpleNamespace

import pytest

from adapters.mqtt import pacing
from adapters.mqtt.broker import Broker
from adapters.mqtt.subscriber import Subscriber
from monitor.daemon import drops
from monitor.daemon.writer import Writer
from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.servers import ROOT, Mosquitto, password_entry

COUNT = "SELECT value FROM named_values WHERE name = 'mqtt.dropped'"
DEFAULTS = ("max_queued_messages 1000", "max_queued_bytes 0", "max_inflight_messages 20")


@pytest.fixture
def burst(tmp_path):
    path = tmp_path / "burst.jsonl"
    path.write_bytes(b"\n".join(acquisition(n, asset="cell-1") for n in range(1600)))
    return path


async def test_publish_waits_for_a_daemon_that_is_held_up(tmp_path, pdlife, burst, monkeypatch):
    released = threading.Event()

    def record_late(self, items, real=Writer.record):
        released.wait(90)
        real(self, items)

    def listen_until(self, condition, patience_s, real=pacing.PacedPublisher._listen_until):
        """The usual patience runs out at the daemon's first answer."""
        if patience_s == pacing._BUSY_S:
            released.set()
        if released.is_set():
            return real(self, condition, patience_s)
        return real(self, lambda: self._receipts in self._listener.latest, 90)

    monkeypatch.setattr(Writer, "record", record_late)
    monkeypatch.setattr(pacing.PacedPublisher, "_listen_until", listen_until)
    users = ("pdlife", "analyser")
    (tmp_path / "passwords").write_text("".join(password_entry(user, user) for user in users))
    rules = [f"password_file {tmp_path}/passwords", f"acl_file {ROOT}/deploy/mosquitto/acl"]
    with Mosquitto(tmp_path, *DEFAULTS, *rules) as broker:
        daemon, analyser = (
            Daemon(tmp_path / user, broker, mqtt=f'username = "{user}"\npassword = "{user}"')
            for user in users
        )
        async with daemon.running():
            outcome = await asyncio.to_thread(pdlife, "publish", burst, "--config", analyser.config)
            assert (outcome.code, outcome.err, released.is_set()) == (0, "", True)
            await until(lambda: daemon.counted("accepted") == 1600)
            assert daemon.health()["ok"]
            await until(lambda: daemon.rows(COUNT))


async def test_both_ends_tell_of_what_is_dropped_while_the_daemon_is_away(tmp_path, pdlife, burst):
    with Mosquitto(tmp_path, *DEFAULTS) as broker:
        daemon = Daemon(tmp_path, broker)
        async with daemon.running():
            await until(lambda: daemon.rows(COUNT))
        outcome = pdlife("publish", burst, "--url", broker.url)
        assert outcome.code == 1
        assert "dropped 600 " in outcome.err
        async with daemon.running():
            assert "dropped 600 messages" in await until(lambda: daemon.problem("dropped_messages"))
            assert daemon.metric("pdlife_broker_dropped_total") == 600
            await until(lambda: daemon.counted("accepted") == 1000)


def test_publish_says_when_the_broker_keeps_its_drops_to_itself(tmp_path, pdlife, burst):
    with Mosquitto(tmp_path, *DEFAULTS, "sys_interval 0") as broker:
        leave_a_session(broker)
        outcome = pdlife("publish", burst, "--url", broker.url)
    assert outcome.code == 0
    assert "does not say whether it dropped any" in outcome.err


async def test_what_is_dropped_for_another_client_is_no_problem(tmp_path, monkeypatch):
    with Mosquitto(tmp_path, "max_queued_messages 1") as broker:
        leave_a_session(broker)
        async with Daemon(tmp_path, broker).running() as daemon:
            await until(lambda: daemon.rows(COUNT))
            later = SimpleNamespace(monotonic=lambda: time.monotonic() + 3600, time=time.time)
            monkeypatch.setattr(drops, "time", later)
            for minute in range(3):
                send(broker, "pd/cell-1/pulses", acquisition(minute))
            await until(lambda: daemon.rows(COUNT) == [("2",)])
            assert daemon.health()["ok"]


def leave_a_session(broker):
    with Subscriber(Broker(host="127.0.0.1", port=broker.port), "gone", persistent=True) as gone:
        gone.subscribe(["pd/#"])
        gone.wait_for(lambda: gone.settled, "the subscription")
