import csv
import json
from itertools import islice

import pytest
from monitor.replay import folding, replay_recordings

from adapters.files import open_recordings
from monitor.config.loading import load_config
from monitor.lab.bundled import replay_data
from monitor.pipeline import open_pipeline
from monitor.records import as_json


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


def test_repeats_and_late_ones_are_counted_per_asset(pdlife, tmp_path):
    (tmp_path / "x.jsonl").write_text(line(5) + line(5) + line(2) + line(1, "b"))
    outcome = pdlife("replay", tmp_path, "--json")
    ages_h = [(entry["asset"], entry["age_h"]) for entry in outcome.lines]
    assert ages_h == [("a", 0), ("b", 0), ("a", 0), ("a", 3)]
    assert "1 repeat" in outcome.err
    assert "1 late message" in outcome.err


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


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("batches", [1, 4])
def test_an_interrupted_replay_resumes(replay, archive, tmp_path, monkeypatch, batches):
    files = archive / "b.jsonl", archive / "c.msgpack.gz"
    expected = replay(*files, "--json").lines
    monkeypatch.setattr(folding, "BATCH_SIZE", 50)
    config = load_config(replay_data() / "demo.toml")
    with open_pipeline(config, tmp_path, notify=False) as pipeline:
        recordings = open_recordings(files, config.files)
        done = islice(replay_recordings(recordings, config, pipeline), batches)
        before = [as_json(result) for batch in done for result in batch.results]
    resumed = replay(*files, "--json", "--store", tmp_path)
    assert before + resumed.lines == expected
    assert "dropped 1 repeat of" in resumed.err
    assert replay(*files, "--json", "--store", tmp_path).lines == []
