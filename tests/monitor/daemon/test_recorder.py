from unittest.mock import Mock

import pytest

from adapters.errors import ServiceError
from monitor.daemon.recorder import Recorder
from monitor.pipeline import Counts, intake
from tests.support.stores import (
    LAB,
    conclusions,
    configured,
    features,
    fill,
    full_disk,
    opened,
    view,
)


@pytest.fixture
def pipeline(tmp_path):
    with opened(tmp_path, configured(**LAB)) as pipeline:
        yield pipeline


@pytest.fixture
def recorder(pipeline):
    return Recorder(pipeline, delivery=Mock(), vitals=Mock())


def test_an_item_that_cannot_be_stored_is_set_aside_and_leaves_no_trace(
    tmp_path, pipeline, recorder, monkeypatch
):
    good = [features(minute) for minute in range(7)]
    add_rows = intake.add_rows
    monkeypatch.setattr(intake, "add_rows", lambda *a: 1 / 0 if "q_max" in a[2] else add_rows(*a))

    recorder.record([*good[:3], features(2.5, q_max=1.0, power_w=50.0), *good[3:]])

    assert pipeline.counts == Counts(accepted=7, rejected=1)
    (reject,) = view(tmp_path, "rejects")
    assert reject["source"] == "cell-1 at 2026-01-01T00:02:30Z"
    assert "ZeroDivisionError" in reject["reason"]
    fill(tmp_path / "undisturbed", good, configured(**LAB))
    pipeline.judge()
    assert conclusions(tmp_path) == conclusions(tmp_path / "undisturbed")


def test_a_full_disk_is_not_blamed_on_the_items(pipeline, recorder):
    with full_disk(), pytest.raises(ServiceError):
        recorder.record([features(0), features(1)])
    recorder.record([features(0), features(1)])

    assert pipeline.counts == Counts(accepted=2)


def test_a_fault_that_meets_every_batch_ends_the_daemon_and_discards_nothing(
    tmp_path, recorder, monkeypatch
):
    monkeypatch.setattr(intake.Intake, "take", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        recorder.record([features(0), features(1)])
    monkeypatch.undo()

    assert view(tmp_path, "rejects") == []


def test_late_data_are_logged_once(recorder, caplog):
    recorder.record([features(9)])
    assert caplog.text == ""
    recorder.record([features(1), features(2)])
    recorder.record([features(3)])

    assert [record.late_since_start for record in caplog.records] == [2]
