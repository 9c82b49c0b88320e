"""Fixtures for every test."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from monitor.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def pdlife(capfd):
    """Run the command in this process: `pdlife("features", path, "--json").lines`."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def external_data():
    """Measured data that may not be redistributed."""
    folder = os.environ.get("PDLIFE_EXTERNAL_DATA")
    if not folder:
        pytest.skip("PDLIFE_EXTERNAL_DATA does not name a folder of measured data")
    return Path(folder)
