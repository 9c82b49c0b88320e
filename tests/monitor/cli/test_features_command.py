import csv
import json

import pytest

MESSAGE = {
    "asset": "[bold]cell-1",
    "time": "2026-01-01T01:00:00+01:00",
    "duration_s": 10,
    "frequency_hz": 50,
    "q_pc": [512.0, -430.5],
    "phase_deg": [41.0, 223.5],
    "v_kv": [27.8, -29.2],
}


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "one.jsonl"
    path.write_text(json.dumps(MESSAGE) + "\n")
    return path


def test_json_has_the_documented_keys(pdlife, recording):
    (line,) = pdlife("features", recording, "--json", "--pattern").lines
    assert (line["asset"], line["time"]) == ("[bold]cell-1", "2026-01-01T00:00:00Z")
    assert line["energy_j"] == pytest.approx(26804.2e-9)
    assert {"pulses_per_cycle", "q_unit", "q_scale", "q_shape", "npd_alpha", "qm_neg"} < set(line)
    assert (line["hn"][8], line["hqn"][44]) == (1, 430.5)
    assert sum(map(sum, line["prpd"]["counts"])) == 2


def test_table_keeps_names_as_text_and_exports(pdlife, recording, tmp_path):
    shown = pdlife("features", recording, "--output", tmp_path / "out.csv")
    assert "[bold]cell-1: 1 acquisition, magnitudes in pC" in shown.out
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert float(row["q_max"]) == 512


def test_a_bad_line_is_named_after_the_good_ones(pdlife, recording):
    recording.write_text(recording.read_text() + json.dumps(MESSAGE | {"q_pc": [1]}))
    outcome = pdlife("features", recording, "--json")
    assert (outcome.code, len(outcome.out.splitlines())) == (2, 1)
    assert "one.jsonl, line 2" in outcome.err


@pytest.mark.parametrize(
    ("stem", "expected"),
    [
        ("AC Corona*Ch1", (2000, 135, 112.412, 35.6386, 1.7631)),
        ("AC Corona*Ch2", (1998, 564, 949.000, 286.082, 1.6537)),
        ("AC Motor*Ch1", (2000, 1831, 81.015, 6.2536, 1.5145)),
    ],
)
def test_measured_recordings(pdlife, external_data, stem, expected):
    (path,) = (external_data / "lab-pulses").glob(f"{stem}*-A.txt")
    (line,) = pdlife("features", path, "--json").lines
    names = ("pulses", "pulses_neg", "q_max", "q_scale", "q_shape")
    assert tuple(line[name] for name in names) == pytest.approx(expected, rel=5e-5)
    assert (line["q_unit"], line["energy_j"]) == ("mV", None)


def test_swapped_measured_sets_are_named_and_the_others_read(pdlife, external_data):
    outcome = pdlife("features", external_data / "lab-pulses", "--json")
    assert (outcome.code, len(outcome.out.splitlines())) == (2, 3)
    assert outcome.err.count("swapped") == 2
