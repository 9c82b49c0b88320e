"""`sensor_silent`, under a clock that the test moves."""

import time

import pytest

from monitor.pipeline.operator_actions import record_event, undo_event
from tests.support.stores import at, configured, event, features, fill, opened, view

HOUR = 60


class Watch:
    def __init__(self, folder, monkeypatch):
        self.folder, self.minute, self.config = folder, 0, None
        monkeypatch.setattr(time, "time_ns", lambda: at(self.minute))

    def run(self, minutes, every=None, listening=True, **changed):
        """A daemon's run, in which the sensor speaks every so many minutes, or never."""
        with opened(self.folder, self.config, live=True) as daemon:
            for _ in range(minutes // 5):
                self.minute += 5
                if every and self.minute % every == 0:
                    daemon.process([features(self.minute, **changed)])
                daemon.judge()
                daemon.tick(at(self.minute), listening)
        return self.is_silent()

    def is_silent(self):
        return any(
            each["rule"] == "sensor_silent" for each in view(self.folder, "alerts", active=True)
        )


@pytest.fixture
def watch(tmp_path, monkeypatch):
    watch = Watch(tmp_path, monkeypatch)
    assert not watch.run(4 * HOUR, every=HOUR)
    return watch


def test_five_usual_pauses_are_silence_which_the_next_acquisition_ends(watch):
    assert not watch.run(4 * HOUR)
    assert watch.run(2 * HOUR)
    assert view(watch.folder, "asset", "cell-1")["state"] == "warning"
    assert not watch.run(HOUR, every=HOUR)


def test_a_restart_does_not_begin_the_wait_anew(watch):
    assert [watch.run(50) for _ in range(7)] == [False] * 5 + [True] * 2


def test_a_sensor_is_not_blamed_while_no_one_listens(watch):
    assert not watch.run(10 * HOUR, listening=False)
    assert not watch.run(HOUR // 2)
    assert watch.run(HOUR)


def test_only_invalid_readings_are_silence(watch):
    assert watch.run(6 * HOUR, every=HOUR, valid=False)


@pytest.mark.parametrize("kind", ["retired", "breakdown"])
def test_silence_returns_when_an_ending_is_undone(watch, kind):
    assert watch.run(6 * HOUR)
    record_event(watch.folder, event(watch.minute, kind))
    assert not watch.run(HOUR)

    undo_event(watch.folder, "cell-1", kind)

    assert watch.run(10)


def test_a_replacement_is_awaited(watch):
    record_event(watch.folder, event(watch.minute, "breakdown"))
    assert not watch.run(10 * HOUR)

    record_event(watch.folder, event(watch.minute, "replaced"))

    assert watch.run(6 * HOUR)


def test_a_test_reading_a_month_early_does_not_stretch_the_limit(tmp_path, monkeypatch):
    watch = Watch(tmp_path, monkeypatch)
    watch.run(5, every=5)
    watch.minute = 30 * 24 * HOUR

    assert not watch.run(3 * HOUR, every=HOUR)
    assert watch.run(6 * HOUR)


def test_disabling_the_rule_ends_its_alert(watch):
    assert watch.run(6 * HOUR)
    watch.config = configured(assets={"*": {"alerts": {"disabled": ["sensor_silent"]}}})
    assert not watch.run(10)


def test_a_clock_that_is_set_ahead_is_not_silence(watch):
    with opened(watch.folder, live=True) as daemon:
        assert daemon.tick(at(watch.minute)) == daemon.tick(at(100_000)) == []


def test_a_replayed_asset_is_not_missed(watch):
    fill(watch.folder, [features(0, "replayed")])

    assert watch.run(27 * HOUR)
    assert view(watch.folder, "alerts", "replayed") == []
