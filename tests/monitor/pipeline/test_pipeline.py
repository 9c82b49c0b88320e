import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.errors import InputError, ServiceError
from adapters.store.rejects import MAX_PAYLOAD_BYTES, MAX_REJECTS
from monitor.pipeline import Counts, Rejected
from monitor.pipeline.replay import results_of
from monitor.store.rows import pack_pattern, unpack_pattern
from tests.support.stores import (
    LAB,
    at,
    conclusions,
    configured,
    differences,
    dump,
    event,
    features,
    fill,
    full_disk,
    opened,
    pattern,
    script_alerts,
    view,
)


@pytest.fixture(params=["memory", "store"])
def pipeline(request, tmp_path):
    folder = tmp_path if request.param == "store" else None
    with opened(folder, configured(**LAB)) as pipeline:
        yield pipeline


def assessed(pipeline, items):
    pipeline.process(items)
    return list(results_of(pipeline.judge(), pipeline.touched))


def test_repeats_are_dropped_and_late_acquisitions_are_sorted_in(pipeline):
    first = assessed(pipeline, [features(0), features(2), features(2)])
    second = assessed(pipeline, [features(1), features(0), features(3), features(1)])

    assert [result.time_ns for result in first + second] == [*map(at, (0, 2, 1, 2, 3))]
    assert pipeline.counts == Counts(accepted=3, repeats=3, late=1)


def test_lateness_is_judged_for_each_asset(pipeline):
    pipeline.process([features(10, "a"), features(11, "a"), features(0, "b"), features(1, "b")])

    assert pipeline.counts == Counts(accepted=4)
    assert pipeline.asset_count == 2


YEAR = 525_600


@pytest.mark.parametrize("stray", [features(200 * YEAR), event(200 * YEAR, "replaced")])
def test_one_time_far_in_the_future_does_not_make_the_rest_late(pipeline, stray):
    *_, last = assessed(pipeline, [features(0), stray, features(1)])

    assert pipeline.counts == Counts(accepted=2, rejected=1)
    assert "is in the future" in pipeline.rejected[0].reason
    assert last.age_h > 1 / 61


def test_a_recording_may_pause_for_years_or_run_on_past_today(pipeline):
    pipeline.process([features(-9 * YEAR, "a"), features(0, "a")])
    pipeline.process([features(200 * YEAR, "b"), features(201 * YEAR, "b")])

    assert pipeline.counts == Counts(accepted=4)


def test_what_was_measured_before_a_replacement_never_enters_the_new_life(pipeline):
    assessed(pipeline, [features(0), event(5, "replaced"), features(6)])
    results = assessed(pipeline, [features(4), features(5)])

    assert [60 * result.age_h for result in results] == pytest.approx([4, 0, 1])


def test_a_repeated_event_does_not_start_another_life(pipeline):
    replaced = event(1.5, "replaced")
    pipeline.process([features(0), features(1), replaced, features(2)])
    *_, before = assessed(pipeline, [features(3)])
    (after,) = assessed(pipeline, [replaced, features(4)])

    assert after.age_h == pytest.approx(before.age_h + 1 / 60)
    assert pipeline.counts.repeats == 1


def test_a_breakdown_that_was_set_aside_counts_once_the_data_before_it_come(tmp_path):
    assert fill(tmp_path, [features(9), event(5, "breakdown")]).counts.rejected == 1
    assert view(tmp_path, "events") == []

    fill(tmp_path, [features(0), event(6, "replaced")])

    assert [each["event"] for each in view(tmp_path, "events")] == ["breakdown", "replaced"]


def test_replaying_twice_changes_nothing(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {1: "warning", 3: None})
    config = configured(**LAB, influxdb={"url": "http://127.0.0.1:1", "database": "pd"})
    items = [*map(features, (0, 1, 3, 2)), event(4, "breakdown"), Rejected("pd/x", b"{", "bad")]
    fill(tmp_path, items, config)
    before = dump(tmp_path)

    again = fill(tmp_path, items, config)

    assert dump(tmp_path) == before
    assert again.counts == Counts(repeats=5, rejected=1)


def test_a_checkpoint_is_saved_with_its_batch_and_can_be_removed(tmp_path):
    with opened(tmp_path) as pipeline:
        pipeline.process([features(0)], checkpoint={"a": "1", "b": "2"})
        pipeline.process([], checkpoint={"b": None})
    with opened(tmp_path) as pipeline:
        assert (pipeline.checkpoint("a"), pipeline.checkpoint("b")) == ("1", None)


def test_a_full_disk_changes_nothing_and_the_batch_can_be_tried_again(tmp_path):
    config = configured(**LAB)
    batch = [features(1), features(0, "new"), event(2, "replaced"), features(3)]
    fill(tmp_path / "undisturbed", [features(0), *batch], config)

    with opened(tmp_path / "full", config) as pipeline:
        pipeline.process([features(0)])
        with full_disk(), pytest.raises(ServiceError, match="space"):
            pipeline.process(batch, checkpoint={"done": "yes"})
        assert pipeline.counts == Counts(accepted=1)
        assert pipeline.checkpoint("done") is None
        assert view(tmp_path / "full", "asset", "cell-1")["acquisitions"] == 1

        pipeline.process(batch)

    assert not differences(conclusions(tmp_path / "full"), conclusions(tmp_path / "undisturbed"))


def test_assets_beyond_the_limit_are_set_aside(tmp_path):
    config = configured(store={"path": tmp_path, "max_assets": 2})
    items = [features(0, name) for name in "abc"] + [event(1, "retired", "d"), features(1, "a")]

    pipeline = fill(tmp_path, items, config)

    assert pipeline.counts == Counts(accepted=3, rejected=2)
    assert all("max_assets" in reject["reason"] for reject in view(tmp_path, "rejects"))
    assert {asset["asset"] for asset in view(tmp_path, "assets")} == {"a", "b"}


def test_dead_letters_are_bounded_and_a_redelivered_one_does_not_multiply(tmp_path):
    flood = [Rejected("pd/a/pulses", b"%d" % n, "not a message") for n in range(MAX_REJECTS + 50)]
    huge = Rejected("pd/\udcff/pulses", b"x" * (MAX_PAYLOAD_BYTES + 1), "too large")

    fill(tmp_path, [*flood, huge, huge, flood[-1]])

    listed = view(tmp_path, "rejects")
    assert len(listed) == MAX_REJECTS
    assert [reject["reason"] for reject in listed[:2]] == ["too large", "not a message"]
    assert listed[0]["size_bytes"] == MAX_PAYLOAD_BYTES + 1
    assert len(view(tmp_path, "reject_payload", listed[0]["id"])) == MAX_PAYLOAD_BYTES


HOLD_THE_STORE = """
import pathlib, sys
from adapters.store.database import connect_as_writer
with connect_as_writer(pathlib.Path(sys.argv[1]), None):
    print("holding", flush=True)
    sys.stdin.read()
"""


def test_a_second_writer_is_refused_until_the_first_is_killed_and_readers_are_not(tmp_path):
    fill(tmp_path, [features(0)])
    command = [sys.executable, "-c", HOLD_THE_STORE, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"holding\n"
        with pytest.raises(InputError, match="in use"):
            fill(tmp_path, [features(1)])
        assert view(tmp_path, "asset", "cell-1")["acquisitions"] == 1
        first.kill()

    assert fill(tmp_path, [features(1)]).counts.accepted == 1


def test_unsent_rows_of_a_destination_that_was_removed_are_mentioned(tmp_path):
    fill(tmp_path, [features(0)], configured(influxdb={"database": "pd"}))

    (notice,) = fill(tmp_path, []).notices

    assert "1 record for influxdb" in notice
    assert view(tmp_path, "outbox") == {"influxdb": 1}


@given(st.lists(st.integers(1, 300) | st.floats(0.125, 2**30, width=32), max_size=6))
def test_a_pattern_comes_back_exactly_whatever_its_counts(counts):
    assert unpack_pattern(pack_pattern(pattern(*counts))) == pattern(*counts)
