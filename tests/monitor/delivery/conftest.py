import socket
import uuid

import pytest

from monitor.delivery import notice_lane, workers
from tests.support.servers import Influxd


@pytest.fixture(scope="module")
def shared_influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def influxd(shared_influxd):
    shared_influxd.database = f"pd_{uuid.uuid4().hex}"
    shared_influxd.query(f"CREATE DATABASE {shared_influxd.database}")
    return shared_influxd


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    """Apprise knows the hosts of real services, and no test may reach one."""
    resolve = socket.getaddrinfo

    def resolve_loopback(host, *arguments, **keywords):
        assert host in ("127.0.0.1", "localhost"), host
        return resolve(host, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", resolve_loopback)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(workers, "_REPLAY_PATIENCE_S", 0)
    monkeypatch.setattr(workers, "_DRAIN_S", 90)
    monkeypatch.setattr(notice_lane, "_QUIET_S", 0)
    monkeypatch.setattr("adapters.destinations.apprise_client._LONGEST_THROTTLE_S", 0)
