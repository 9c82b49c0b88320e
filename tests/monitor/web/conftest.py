"""A store to read, shared by all tests, and a copy of it for each test that changes it."""

import shutil

import pytest

from tests.support.browser import chromium
from tests.support.sites import fill_fleet, fill_plant, served


@pytest.fixture(scope="session")
def fleet_store(tmp_path_factory):
    return fill_fleet(tmp_path_factory.mktemp("fleet"))


@pytest.fixture(scope="session")
def plant_store(tmp_path_factory):
    return fill_plant(tmp_path_factory.mktemp("plant"))


@pytest.fixture(scope="module")
def client(fleet_store):
    with served(fleet_store) as client:
        yield client


@pytest.fixture
def own_store(fleet_store, tmp_path):
    return shutil.copytree(fleet_store, tmp_path / "own")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
