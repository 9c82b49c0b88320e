import pickle

import numpy as np
import pytest

from adapters.files import open_recordings
from tests.support.captures import (
    CANONICAL,
    assert_holds,
    capture,
    messages,
    refusal,
    write_column_files,
    write_omicron,
    write_table,
)

PULSES = capture(240, span_s=24)
NEW_YEAR_S = 1_767_225_600


def write_parts(folder, pattern, pulses=PULSES, count=3, later_header=CANONICAL):
    shares = np.array_split(np.arange(len(pulses.time_s)), count)
    return [
        write_table(
            folder / pattern.format(number),
            CANONICAL if number == 1 else later_header,
            *pulses.where(rows),
        )
        for number, rows in enumerate(shares, 1)
    ]


@pytest.mark.parametrize(
    "pattern", ["cable_part{}.csv", "cable_{:03}.csv", "cable.{:04}.txt", "cable {} of 3.csv"]
)
def test_numbered_parts_are_one_recording(tmp_path, pattern):
    windows = messages(write_parts(tmp_path, pattern)[::-1])
    assert_holds(windows, PULSES)
    assert {one.asset for one in windows} == {"cable"}


def test_part_ten_follows_part_nine_and_later_parts_need_no_header(tmp_path):
    write_parts(tmp_path, "run{}.csv", count=11, later_header="")
    assert_holds(messages(tmp_path), PULSES)


def test_a_silence_between_parts_is_quiet_windows(tmp_path, caplog):
    pulses = PULSES._replace(time_s=PULSES.time_s + 40 * (PULSES.time_s > 8))
    assert_holds(messages(write_parts(tmp_path, "run_{}.csv", pulses)), pulses)
    assert "before run_2.csv count as measured and quiet" in caplog.text


def test_parts_whose_times_start_again_follow_each_other(tmp_path, caplog):
    write_parts(tmp_path, "run_part{}.csv", PULSES._replace(time_s=PULSES.time_s % 8))
    windows = messages(tmp_path, window_s=8)
    assert [len(one.q) for one in windows] == pytest.approx([80, 80, 80], abs=1)
    assert "the times of run_part2.csv start again" in caplog.text


@pytest.mark.parametrize(
    ("pattern", "time_s"),
    [
        ("cell-{}.csv", PULSES.time_s),
        ("run_{}.csv", PULSES.time_s % 8),
        ("snapshot_{:03}.csv", NEW_YEAR_S + PULSES.time_s + np.repeat([0, 600, 1200], 80)),
    ],
)
def test_things_repeated_runs_and_snapshots_are_not_parts(tmp_path, pattern, time_s):
    write_parts(tmp_path, pattern, PULSES._replace(time_s=time_s))
    assert [len(one.q) for one in messages(tmp_path)] == [80, 80, 80]
    assert len(open_recordings(tmp_path)) == 3


def test_a_missing_part_is_refused_and_one_left_out_is_noted(tmp_path, caplog):
    first, second, third = write_parts(tmp_path, "run_part{}.csv")
    assert "where part 2 should be" in refusal([first, third])
    messages([first, second])
    assert f"{third}: is not read" in caplog.text


def test_a_folder_is_merged_by_time_and_says_what_it_skips(tmp_path, caplog):
    (tmp_path / "deep").mkdir()
    write_table(tmp_path / "deep/a 2026-01-01 00-00-02.csv", CANONICAL, *PULSES)
    write_omicron(tmp_path / "b_20260101_000001", PULSES)
    write_column_files(tmp_path / "c_2026-01-01", PULSES)
    (tmp_path / "life.csv").write_text("hours,status\n5,failed\n")
    (tmp_path / "other.bin").write_bytes(b"\0\1")
    for name in ("README.md", "pdlife.toml", ".hidden.csv", "~$book.xlsx"):
        (tmp_path / name).write_text("x")
    windows = messages([tmp_path, tmp_path / "deep"])
    assert [(one.asset[0], one.time_ns // 10**9 - NEW_YEAR_S) for one in windows] == [
        (name, start_s + offset_s) for start_s in (0, 10, 20) for offset_s, name in enumerate("cba")
    ]
    assert caplog.text.count("skipped") == 2


def test_what_is_only_named_like_a_set_is_not_one(tmp_path):
    (tmp_path / "cell-P.txt").mkdir()
    assert_holds(messages(write_table(tmp_path / "cell-A.txt", CANONICAL, *PULSES)), PULSES)


def test_what_holds_no_recording_is_refused(tmp_path):
    assert "no recording here" in refusal(tmp_path)
    assert "no such file" in refusal(tmp_path / "a.csv")
    (tmp_path / "a.csv").touch()
    assert "is empty" in refusal(tmp_path / "a.csv")


def test_pieces_can_be_read_from_another_working_folder(tmp_path, monkeypatch, pdlife):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "a.csv", CANONICAL, *PULSES)
    write_omicron(tmp_path / "b", PULSES)
    write_column_files(tmp_path / "c", PULSES)
    for name in ("d.jsonl", "e.msgpack", "f.jsonl.gz", "archive-000001.msgpack.gz"):
        assert pdlife("convert", "a.csv", "--output", name).code == 0
    sent = pickle.dumps([list(recording.pieces(1000)) for recording in open_recordings(".")])
    monkeypatch.chdir("/")
    recordings = pickle.loads(sent)
    assert len(recordings) == 7
    for pieces in recordings:
        assert_holds([one for piece in pieces for one in piece.messages()], PULSES)
