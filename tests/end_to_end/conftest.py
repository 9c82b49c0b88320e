"""Real servers, fresh for each test."""

import pytest

from tests.support.servers import Influxd, Mosquitto


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def database(tmp_path):
    with Influxd(tmp_path) as server:
        yield server
