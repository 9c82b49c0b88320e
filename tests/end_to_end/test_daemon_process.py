"""`pdlife run` as a process: signals, its lock, a full disk and its memory."""

import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile

import pytest

from monitor.config.root import Config
from monitor.config.web import WebSettings
from monitor.daemon.service import run_daemon
from tests.support import traffic
from tests.support.analyser import acquisition, overhearing, send
from tests.support.daemon import Daemon
from tests.support.servers import ROOT, Mosquitto, wait_until

TOPIC = "pd/cell-1/pulses"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")


def test_sigterm_delivers_the_last_points_and_says_goodbye(tmp_path, broker, database):
    with overhearing(broker, "pdlife/status/+") as statuses:
        with Daemon(tmp_path, broker, database) as daemon:
            send(broker, TOPIC, *map(acquisition, range(3)))
            wait_until(lambda: daemon.stored() == 3)
            assert daemon.stop() == 0, daemon.log
        wait_until(lambda: len(statuses) > 1)
    wait_until(lambda: len(database.query("SELECT pulses FROM pd_features")) == 3)
    assert [status.payload for status in statuses[:2]] == [b"online", b"offline"]
    assert all(re.match(r"time=\S+ level=info message=", line) for line in daemon.log.splitlines())


def test_sigterm_does_not_wait_for_a_database_that_hangs(tmp_path, broker, database):
    database.process.send_signal(signal.SIGSTOP)
    with Daemon(tmp_path, broker, database) as daemon:
        send(broker, TOPIC, acquisition(0))
        wait_until(daemon.stored)
        assert daemon.stop() == 0, daemon.log
    assert daemon.unsent() == 1
    assert "no answer" not in daemon.log, "it stayed until the request timed out"


def test_a_second_daemon_is_refused_and_a_killed_one_leaves_its_will(tmp_path, broker, pdlife):
    with Daemon(tmp_path, broker, mqtt='client_id = "north"') as daemon:
        second = pdlife("run", "--config", daemon.config)
        assert second.code == 2
        assert "in use by another" in second.err
        assert pdlife("check", "--config", daemon.config).code == 0
        send(broker, TOPIC, acquisition(0))
        wait_until(daemon.stored)
        assert "cell-1" in pdlife("status", "--config", daemon.config).out
        assert "cell-1" in daemon.get("/api/assets")[1]
        assert daemon.metric("pdlife_assets") == 1
        assert wait_until(lambda: daemon.metric("pdlife_lag_seconds")) > 86_400
        assert "lost the broker" not in daemon.log
    with overhearing(broker, "pdlife/status/north") as statuses:
        wait_until(lambda: statuses and statuses[-1].payload == b"offline")


@linux_only
@pytest.mark.parametrize("store", ["", "archive_days = 1"])
def test_a_full_disk_stops_the_acknowledgements_and_loses_nothing(tmp_path, broker, store):
    import resource

    def limit_files_to(size_bytes):
        limits = (size_bytes, resource.RLIM_INFINITY)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)

    with Daemon(tmp_path, broker, store=store) as daemon:
        limit_files_to(1)
        send(broker, TOPIC, *map(acquisition, range(300)))
        wait_until(lambda: "the broker keeps the messages" in daemon.problem("store"))
        assert daemon.stored() == 0
        if store:
            assert daemon.stop() in (0, 1)
            daemon.start()
        else:
            limit_files_to(resource.RLIM_INFINITY)
        wait_until(lambda: daemon.stored() == 300 and daemon.subscribed() and daemon.health()["ok"])
        assert daemon.counted("late") == 0


@linux_only
def test_a_flood_waits_at_the_broker_and_not_in_our_memory(tmp_path):
    """MQTT 3.1.1 and a broker with no window: only we can hold the flood back."""
    padded = [acquisition(minute, padding="x" * 500_000) for minute in range(300)]
    with (
        Mosquitto(tmp_path, "max_inflight_messages 0", "persistence false") as broker,
        Daemon(tmp_path, broker, mqtt='protocol = "3.1.1"\nkeepalive_s = 300') as daemon,
    ):
        # Enough pulses for a pattern's baseline, so that all code is loaded before we measure.
        send(broker, TOPIC, *(traffic.message(number, 1)[1] for number in range(30)))
        wait_until(lambda: daemon.judged(30))
        before_mb = daemon.peak_memory_mb()
        daemon.process.send_signal(signal.SIGSTOP)
        send(broker, "pd/cell-2/pulses", *padded)
        daemon.process.send_signal(signal.SIGCONT)
        wait_until(lambda: daemon.stored() == 30 + len(padded))
        assert daemon.peak_memory_mb() - before_mb < 50, "of 150 MB that were waiting"


@linux_only
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_huge_message_is_a_reject_and_never_in_our_memory(tmp_path, protocol):
    with (
        Mosquitto(tmp_path, "max_packet_size 268435455") as broker,
        Daemon(tmp_path, broker, mqtt=f'protocol = "{protocol}"') as daemon,
    ):
        send(broker, TOPIC, acquisition(0))
        wait_until(lambda: daemon.judged(1))
        before_mb = daemon.peak_memory_mb()
        send(broker, TOPIC, b"the start".ljust(100_000_000), acquisition(1))
        wait_until(lambda: daemon.stored() == 2)
        assert daemon.peak_memory_mb() - before_mb < 20
    ((source, reason),) = daemon.rejects()
    assert source == TOPIC
    assert "has 100,000,000 bytes" in reason
    assert daemon.rows("SELECT substr(payload, 1, 9) FROM rejects") == [(b"the start",)]


@linux_only
def test_without_a_store_it_makes_one_and_tells_systemd_and_the_log(tmp_path, broker):
    config = tmp_path / "pdlife.toml"
    config.write_text(f'[mqtt]\nurl = "{broker.url}"\n[web]\nlisten = "127.0.0.1:0"')
    command = [sys.executable, "-m", "monitor", "run", "--config", config, "--json"]
    with (
        tempfile.TemporaryDirectory() as short_path,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind(f"{short_path}/notify")
        manager.settimeout(90)
        environment = os.environ | {"NOTIFY_SOCKET": manager.getsockname()}
        with subprocess.Popen(
            command, cwd=ROOT, env=environment, stdout=subprocess.PIPE
        ) as process:
            try:
                told = [manager.recv(100), manager.recv(100)]
            finally:
                process.send_signal(signal.SIGINT)
            lines = [json.loads(line) for line in process.stdout]
    assert (process.returncode, told) == (0, [b"READY=1", b"WATCHDOG=1"])
    assert lines[0]["message"] == f"no [store] is configured, so the store is {tmp_path}/state"
    assert lines[-1]["message"] == "stopped"


def test_a_configured_port_that_is_taken_ends_the_start(tmp_path, broker, pdlife):
    daemon = Daemon(tmp_path, broker)
    with socket.create_server(("127.0.0.1", daemon.port)):
        outcome = pdlife("run", "--config", daemon.config)
    assert outcome.code == 1
    assert f"port {daemon.port} of 127.0.0.1 is in use" in outcome.err


def test_a_taken_port_that_no_one_asked_for_does_not(tmp_path, broker, monkeypatch, caplog):
    """As when two daemons have no [web] section."""
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(WebSettings, "address", other.getsockname())
        config = Config.model_validate({"mqtt": {"url": broker.url}})
        stop = asyncio.Event()
        stop.set()
        asyncio.run(run_daemon(config, tmp_path / "state", stop))
    assert "running without the page" in caplog.text
