import json
import shlex

import polars as pl
import pytest

from tests.support.captures import CANONICAL, capture, write_omicron, write_table

PULSES = capture()
COMPARED = ("asset", "time", "duration_s", "pulses", "q_max", "q_scale", "power_w")
MESSAGE = {"asset": "a", "time": "2026-01-01T00:00:00Z", "duration_s": 10, "frequency_hz": 50}
MESSAGE |= {"q_pc": [5, -4], "phase_deg": [40, 220], "voltage_rms_kv": 30}


@pytest.fixture
def table(tmp_path):
    header = "Run 7\nTime [ms],Charge [nC],Phase [°],[bold]note\x1b"
    columns = (PULSES.time_s * 1e3, PULSES.q_pc / 1e3, PULSES.phase_deg, "x" * 300)
    return write_table(tmp_path / "cell-1.csv", header, *columns)


def write_lines(path, *changes):
    path.write_text("".join(json.dumps(MESSAGE | change) + "\n" for change in changes))
    return path


def test_inspect_gives_format_columns_units_span_pulses_and_doubts(pdlife, table):
    report = pdlife("inspect", table, "--json", "--start", "2026-01-01").json
    assert report["format"] == "pulse table (text, utf-8, commas)"
    assert [(use["role"], use["unit"]) for use in report["columns"]] == [
        ("time", "ms"),
        ("magnitude", "nC"),
        ("phase", "deg"),
        (None, None),
    ]
    assert (report["start"], report["end"]) == ("2026-01-01T00:00:00Z", "2026-01-01T00:00:25Z")
    assert (report["assets"], report["acquisitions"], report["pulses"]) == (["cell-1"], 3, 300)
    assert report["ranges"]["q_pc"] == pytest.approx([PULSES.q_pc.min(), PULSES.q_pc.max()])
    assert report["doubts"] == ["line 1 was skipped above the table"]


def test_inspect_shows_a_header_as_text(pdlife, table):
    shown = pdlife("inspect", table)
    assert "[bold]note" in shown.out
    assert "\x1b" not in shown.out + shown.err


def test_inspect_goes_on_after_a_bad_file_and_describes_other_tables(pdlife, tmp_path):
    (tmp_path / "life.csv").write_text("hours,status\n5,failed\n")
    bad = write_lines(tmp_path / "bad.jsonl", {"duration_s": 0})
    repeated = write_lines(tmp_path / "twice.jsonl", {}, {})
    shown = pdlife("inspect", bad, tmp_path / "life.csv", repeated)
    assert (shown.code, f"{bad}, line 1" in shown.err) == (2, True)
    assert "it is not a recording" in shown.out
    assert "as late or as repeats" in shown.out


def test_flags_override_the_configuration_which_overrides_guesses(pdlife, table, tmp_path):
    config = tmp_path / "pdlife.toml"
    text = '[files]\r\nasset = "Süd"\r\nwindow_s = 5\r\nstart = 2026-01-01T00:00:00Z\r\n'
    config.write_bytes(text.encode("utf-16"))
    report = pdlife("inspect", table, "--json", "--config", config, "--window", 20).json
    assert (report["assets"], report["acquisitions"]) == (["Süd"], 2)
    assert report["start"] == "2026-01-01T00:00:00Z"


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        *(("--window", "0"), ("--window", "nan"), ("--frequency", "fifty"), ("--start", "soon")),
        *(("--q-unit", "dBA"), ("--q-range", "5"), ("--encoding", "hex"), ("--time-zone", "../x")),
    ],
)
def test_a_bad_flag_is_named(pdlife, table, flag, value):
    outcome = pdlife("inspect", table, flag, value)
    assert (outcome.code, outcome.err.startswith(f"pdlife: {flag}: ")) == (2, True)


@pytest.mark.parametrize("name", ["out.jsonl", "out.msgpack.gz", "out.csv", "out.csv.gz"])
def test_a_converted_set_gives_the_same_features(pdlife, tmp_path, name):
    source, output = write_omicron(tmp_path / "unit 1 2026-01-01", PULSES), tmp_path / name
    converted = pdlife("convert", source, "--output", output)
    flags = shlex.split(converted.err.partition("Read it with: ")[2])
    before = pdlife("features", source, "--json").lines
    after = pdlife("features", output, "--json", *flags).lines
    assert len(after) == 3
    for one, other in zip(before, after, strict=True):
        assert [other[key] for key in COMPARED] == pytest.approx([one[key] for key in COMPARED])
    if name == "out.csv":
        assert output.read_text().splitlines()[0] == CANONICAL


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"asset": "b"}, "several assets"),
        ({"time": "2026-01-01T01:00:00Z"}, "gaps"),
        ({"event": "retired", "q_pc": None}, "events"),
    ],
)
def test_what_a_csv_cannot_hold_is_refused(pdlife, tmp_path, change, words):
    source = write_lines(tmp_path / "in.jsonl", {}, change)
    outcome = pdlife("convert", source, "--output", tmp_path / "out.csv")
    assert (outcome.code, words in outcome.err, (tmp_path / "out.csv").exists()) == (2, True, False)


def test_conditions_that_a_csv_loses_are_named(pdlife, tmp_path):
    later = {"time": "2026-01-01T00:00:10Z", "voltage_rms_kv": 20}
    source = write_lines(tmp_path / "in.jsonl", {}, later)
    notes = pdlife("convert", source, "--output", tmp_path / "out.csv").err
    assert "changing values of voltage_rms_kv" in notes
    assert "--voltage-rms-kv" not in notes


def test_convert_never_writes_over_its_input(pdlife, table):
    before = table.read_bytes()
    assert pdlife("convert", table, "--output", table).code == 2
    assert table.read_bytes() == before


@pytest.mark.parametrize(("command", "key"), [("features", "power_w"), ("replay", "age_h")])
def test_exports_hold_what_the_json_holds(pdlife, tmp_path, command, key):
    later = {"time": "2026-01-01T00:00:10Z", "asset": "=1+1"}
    source = write_lines(tmp_path / "in.jsonl", {"asset": "007"}, later)
    lines = pdlife(command, source, "--json", "--output", tmp_path / "a.parquet").lines
    values = [line[key] for line in lines if key in line]
    assert pdlife(command, source, "--output", tmp_path / "a.csv").code == 0
    parquet, text = pl.read_parquet(tmp_path / "a.parquet"), pl.read_csv(tmp_path / "a.csv")
    assert (parquet["asset"].to_list(), parquet[key].to_list()) == (["007", "=1+1"], values)
    assert (text["asset"].to_list(), text[key].to_list()) == (["'007", "'=1+1"], values)


def test_like_notes_of_many_files_are_printed_as_one(pdlife, tmp_path):
    for day in range(1, 26):
        write_table(tmp_path / f"2026-01-{day:02}.csv", CANONICAL, *capture(20, span_s=1))
    result = pdlife("convert", tmp_path, "--asset", "a", "--output", tmp_path / "all.jsonl")
    (note,) = (line for line in result.err.splitlines() if "taken from the name" in line)
    assert "2026-01-02.csv" in note
    assert "and 22 more" in note
