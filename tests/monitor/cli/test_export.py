import csv
import time
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from adapters.tables import export
from monitor.config.loading import load_config
from monitor.pipeline import open_pipeline

START = datetime(2026, 1, 1, tzinfo=UTC)
NAMES = ["=1+1", "007", "gen-L1", "gen-L2"]


@pytest.fixture
def run(pdlife, tmp_path):
    """Six readings a day for 20 days; the nth has a Qm+ of 100 + n."""
    log, config = tmp_path / "log.csv", tmp_path / "pdlife.toml"
    times = [(START + timedelta(hours=4 * n)).isoformat() for n in range(120)]
    rows = (f"{time},{name},{100 + n},50\n" for n, time in enumerate(times) for name in NAMES)
    log.write_text("Time,Asset,Qm+ (mV),Qm- (mV)\n" + "".join(rows))
    config.write_text('[store]\nretention_days = 5\n[assets."gen-*"]\nequipment = "G1"')
    assert pdlife("replay", log, "--config", config).code == 0
    return lambda *arguments: pdlife("export", *arguments, "--config", config)


def test_each_format_has_the_values_and_keeps_names_as_text(run, tmp_path):
    for suffix in ("csv", "xlsx", "parquet"):
        assert run("-o", tmp_path / f"out.{suffix}", "--json").json["rows"] == 480
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        first, *rows = csv.DictReader(file)
    assert {row["asset"] for row in rows} == {"'=1+1", "'007", "gen-L1", "gen-L2"}
    assert (first["time"], first["qm_pos"], first["q_unit"]) == (
        "2026-01-01T00:00:00Z",
        "100.0",
        "mV",
    )
    for table in (pl.read_excel(tmp_path / "out.xlsx"), pl.read_parquet(tmp_path / "out.parquet")):
        assert table["asset"].unique().sort().to_list() == sorted(NAMES)
        assert table["qm_pos"].to_list() == [*range(100, 220)] * 4
        assert table["time"][1].replace(tzinfo=UTC) == START + timedelta(hours=4)


@pytest.mark.parametrize("wanted", [["G1"], ["gen-*"], ["gen-L1", "gen-L2", "G1"]])
def test_assets_and_days_are_chosen(run, tmp_path, wanted):
    run(*wanted, "--from", "2026-01-02", "--to", "2026-01-03", "-o", tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet").select("asset", "qm_pos").rows() == [
        (name, 100 + n) for name in ("gen-L1", "gen-L2") for n in range(6, 18)
    ]


def test_each_row_has_the_state_of_its_time(run, pdlife, tmp_path):
    """A baseline takes 14 measurements, and the limit is passed by the last 10."""
    with (config := tmp_path / "pdlife.toml").open("a") as file:
        file.write(
            "\n[assets.007.alerts]\nqm_warning = 209.5\ndisabled = ['pd_growth', 'data_quality']"
        )
    assert pdlife("reassess", "--config", config).code == 0
    run("007", "-o", tmp_path / "out.parquet")
    states = pl.read_parquet(tmp_path / "out.parquet")["state"].to_list()
    assert (states[:13], states[13:110]) == (["unknown"] * 13, ["ok"] * 97)
    assert states[-1] == "warning"


def test_excluded_rows_are_marked(run, pdlife, tmp_path):
    day = ("--from", "2026-01-02", "--to", "2026-01-02")
    assert pdlife("exclude", "007", *day, "--store", tmp_path / "state").code == 0
    run("007", "-o", tmp_path / "out.parquet")
    marked = pl.read_parquet(tmp_path / "out.parquet").filter("excluded")
    assert marked["qm_pos"].to_list() == [*range(106, 112)]


def test_days_beyond_retention_are_said_to_be_days(run, tmp_path):
    with open_pipeline(load_config(tmp_path / "pdlife.toml"), tmp_path / "state") as pipeline:
        for _ in range(20):
            pipeline.tick(time.time_ns() + 10**17, listening=False)
    assert "daily minima and maxima" in run("007", "-o", tmp_path / "out.parquet").err
    table = pl.read_parquet(tmp_path / "out.parquet")
    assert table.select("time", "row", "count", "qm_pos").rows()[:2] == [
        (START, "daily minimum", 6, 100),
        (START, "daily maximum", 6, 105),
    ]
    assert table["count"].sum() / 2 + (table["row"] == "acquisition").sum() == 120


def test_a_refusal_names_the_cure_and_leaves_no_file(run, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_ROWS_IN_A_SHEET", 479)
    for arguments, cure in [
        ([], "write .csv or .parquet"),
        (["gen-L3"], "did you mean"),
        (["--from", "2030-01-01"], "check the assets, --from and --to"),
        (["--from", "2026-02-01", "--to", "2026-01-01"], "swap the two"),
    ]:
        outcome = run(*arguments, "-o", tmp_path / "out.xlsx")
        assert (outcome.code, cure in outcome.err) == (2, True)
    assert not list(tmp_path.glob("*out*"))


def test_a_plain_decibel_is_kept_from_the_log_to_the_limit_and_the_export(pdlife, tmp_path):
    log, config = tmp_path / "panel.csv", tmp_path / "pdlife.toml"
    rows = (f"2026-01-{day:02},24,31\n" for day in range(1, 11))
    log.write_text("Date,Level (dB),SNR (dB)\n" + "".join(rows))
    config.write_text('[store]\n[assets.panel.alerts]\nqm_warning = "20 mV"')
    assert 'qm_warning = "20 dB"' in pdlife("replay", log, "--config", config).err
    config.write_text('[store]\n[assets.panel.alerts]\nqm_warning = "20 dB"')
    pdlife("convert", log, "--output", tmp_path / "converted.csv")
    assert pdlife("replay", tmp_path / "converted.csv", "--config", config).code == 0
    (alert,) = pdlife("alerts", "--active", "--json", "--config", config).lines
    assert (alert["rule"], "24" in alert["message"]) == ("pd_level", True)
    pdlife("export", "-o", tmp_path / "out.parquet", "--config", config)
    table = pl.read_parquet(tmp_path / "out.parquet")
    assert table.select("q_max_db", "decibel_unit").unique().rows() == [(24, "dB")]
