from datetime import UTC, datetime
from itertools import count

import pytest

from adapters import write_recording
from tests.support.series import time_ns


class Plant:
    """One store and one configuration file, used through the command line."""

    def __init__(self, pdlife, folder):
        self._pdlife, self.folder, self._numbers = pdlife, folder, count()
        self.configure("")

    def configure(self, text):
        (self.folder / "pdlife.toml").write_text(text)

    def run(self, *arguments):
        place = "--config", self.folder / "pdlife.toml", "--store", self.folder / "store"
        return self._pdlife(*arguments, *place)

    def do(self, *arguments):
        outcome = self.run(*arguments)
        assert outcome.code == 0, outcome.err
        return outcome

    def file(self, messages):
        path = self.folder / f"recording-{next(self._numbers)}.msgpack"
        write_recording(path, messages)
        return path

    def replay(self, messages, *options):
        return self.do("replay", self.file(messages), *options)

    def event(self, hour, kind, *options):
        time = datetime.fromtimestamp(time_ns(hour) / 1e9, UTC).isoformat()
        return self.run("event", "a", kind, "--time", time, *options)

    def status(self, *asset):
        return self.run("status", *asset, "--json").json

    def alerts(self, *options):
        return self.run("alerts", *options, "--json").lines

    def standing(self):
        return {each["rule"]: each for each in self.alerts("--active")}


@pytest.fixture
def plant(pdlife, tmp_path):
    return Plant(pdlife, tmp_path)
