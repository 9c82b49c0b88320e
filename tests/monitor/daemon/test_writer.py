from unittest.mock import Mock

import pytest

from adapters.codec import decode
from adapters.errors import ServiceError
from adapters.quantities.timestamps import format_time
from monitor.daemon.writer import Writer
from monitor.pipeline import Counts, intake
from tests.support.analyser import acquisition
from tests.support.stores import (
    LAB,
    conclusions,
    configured,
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
def writer(pipeline):
    return Writer(stop=None, worker=None, archive=None, pipeline=pipeline, vitals=Mock())


def message(minute, **values):
    return decode(acquisition(minute, **values), asset="cell-1")


def test_an_item_that_cannot_be_stored_is_set_aside_and_leaves_no_trace(
    tmp_path, pipeline, writer, monkeypatch
):
    good = [message(minute) for minute in range(7)]
    add_rows = intake.add_rows
    monkeypatch.setattr(
        intake, "add_rows", lambda *a: 1 / 0 if "load_pct" in a[2] else add_rows(*a)
    )

    writer.record([*good[:3], message(9, load_pct=50), *good[3:]])

    assert pipeline.counts == Counts(accepted=7, rejected=1)
    (reject,) = view(tmp_path, "rejects")
    assert reject["source"] == f"cell-1 at {format_time(message(9).time_ns)}"
    assert decode(view(tmp_path, "reject_payload", reject["id"])).load_pct == 50
    assert "ZeroDivisionError" in reject["reason"]
    fill(tmp_path / "undisturbed", good, configured(**LAB))
    pipeline.judge()
    assert conclusions(tmp_path) == conclusions(tmp_path / "undisturbed")


def test_a_full_disk_is_not_blamed_on_the_items(pipeline, writer):
    with full_disk(), pytest.raises(ServiceError):
        writer.record([message(0), message(1)])
    writer.record([message(0), message(1)])

    assert pipeline.counts == Counts(accepted=2)


def test_a_fault_that_meets_every_batch_ends_the_daemon_and_discards_nothing(
    tmp_path, writer, monkeypatch
):
    monkeypatch.setattr(intake.Intake, "take", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        writer.record([message(0), message(1)])
    monkeypatch.undo()

    assert view(tmp_path, "rejects") == []


def test_late_data_are_logged_once(writer, caplog):
    writer.record([message(9)])
    assert caplog.text == ""
    writer.record([message(1), message(2)])
    writer.record([message(3)])

    assert [record.late_since_start for record in caplog.records] == [2]
