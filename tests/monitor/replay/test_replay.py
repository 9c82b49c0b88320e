import csv
import json

import pytest

from monitor.pipeline import recompute


def line(hour, asset="a"):
    time = f"2026-01-01T{hour:02d}:00:00Z"
    window = {"duration_s": 1, "frequency_hz": 50, "q_pc": [100], "phase_deg": [90], "v_kv": [10]}
    return json.dumps({"asset": asset, "time": time, **window}) + "\n"


def test_files_are_merged_in_time_order(pdlife, tmp_path):
    (tmp_path / "x.jsonl").write_text(line(1) + line(3))
    (tmp_path / "y.jsonl").write_text(line(0) + line(2))
    lines = pdlife("replay", tmp_path, "--json").lines
    assert [entry["age_h"] for entry in lines] == pytest.approx([0, 1, 2, 3], abs=1e-3)
    assert lines[-1]["power_coefficient_w"] == pytest.approx(1e-6)
    assert lines[-1]["remaining_life_h"] is None


def test_a_file_may_be_in_any_order_and_its_repeats_are_counted(pdlife, tmp_path):
    (tmp_path / "x.jsonl").write_text(line(5) + line(5) + line(2) + line(1, "b"))
    outcome = pdlife("replay", tmp_path, "--json")
    ages_h = [(entry["asset"], entry["age_h"]) for entry in outcome.lines]
    assert ages_h == [("b", 0), ("a", 0), ("a", 3)]
    assert "1 repeat" in outcome.err


def test_what_precedes_a_bad_line_is_kept(pdlife, tmp_path):
    (tmp_path / "x.jsonl").write_text(line(0) + line(1) + "{\n")
    arguments = ("replay", tmp_path / "x.jsonl", "--store", tmp_path / "state", "--json")
    outcome = pdlife(*arguments)
    assert (outcome.code, len(outcome.out.splitlines())) == (2, 2)
    assert "x.jsonl, line 3" in outcome.err
    (tmp_path / "x.jsonl").write_text(line(0) + line(1) + line(2))
    assert [entry["time"] for entry in pdlife(*arguments).lines] == ["2026-01-01T02:00:00Z"]


def test_people_see_the_warning_before_the_breakdown(replay, archive, tmp_path):
    shown = replay(archive / "b.jsonl", "--output", tmp_path / "life.csv").out
    assert shown.index("ct-1  negative_decline") < shown.index("ct-1  breakdown")
    assert "simulated" in shown
    with (tmp_path / "life.csv").open(encoding="utf-8-sig") as file:
        *_, last = csv.DictReader(file)
    assert float(last["remaining_life_h.p05"]) < float(last["remaining_life_h.p95"])


def test_a_replay_that_was_interrupted_is_finished_by_the_next(replay, archive, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    files = archive / "b.jsonl", archive / "c.msgpack.gz"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recompute, "assess", interrupt)
        assert replay(*files, "--json", "--store", tmp_path).code == 130

    assert replay(*files, "--json", "--store", tmp_path).lines == replay(*files, "--json").lines
    assert replay(*files, "--json", "--store", tmp_path).lines == []
