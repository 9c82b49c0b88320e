"""The order of a fleet, and what `status` and `replay` say of unknown assets and of decibels."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.support.stores import view

DAYS = 120
ONSETS = {
    "a-calm": (0, 1),
    "b-old": (50, 5),
    "c-fresh": (100, 5),
    "d-calm": (0, 1),
    "e-high": (60, 8),
}


def write_log(path, unit, series):
    start = datetime(2025, 1, 1, tzinfo=UTC)
    rows = (
        f"{name},{(start + timedelta(days=day)).isoformat()},{value:.2f}"
        for name, values in series.items()
        for day, value in enumerate(values)
    )
    path.write_text("\n".join([f"asset,time,q_max ({unit})", *rows]))
    return path


@pytest.fixture
def board(pdlife, tmp_path):
    """Each level climbs for 20 days from its onset, and then stays."""
    scatter = np.random.default_rng(1).lognormal(0, 0.03, (len(ONSETS), DAYS))
    series = {
        name: 100 * own * times ** np.clip((np.arange(DAYS) - onset) / 20, 0, 1)
        for own, (name, (onset, times)) in zip(scatter, ONSETS.items(), strict=True)
    }
    (tmp_path / "c.toml").write_text(
        '[assets."*"]\npeer_group = "all"\n[assets."[ade]-*"]\nequipment = "board"'
    )
    log = write_log(tmp_path / "log.csv", "mV", series)
    pdlife("replay", log, "--config", tmp_path / "c.toml", "--store", tmp_path / "s")
    return tmp_path / "s"


def test_warned_assets_come_by_size_and_pace_and_no_healthy_member_pushes_one_down(pdlife, board):
    assets = pdlife("status", "--store", board, "--json").lines[0]["assets"]
    names = [each["asset"] for each in assets]
    assert names[:3] == ["e-high", "c-fresh", "b-old"]
    assert [each["rise"] for each in assets[:3]] == pytest.approx([8, 4.3, 5], rel=0.1)
    assert assets[0]["equipment_states"] == {"warning": 1, "ok": 2}
    assert (assets[0]["peers"]["quantity"], assets[0]["peers"]["rank"]) == ("q_max", 1)

    out = pdlife("status", "--store", board).out
    assert sorted(names, key=out.index) == names
    assert re.search(r"e-high  pd_growth  since 2025-03-.*, figures of 2025-04-30", out)


def test_a_dismissed_level_is_the_baseline_at_once(pdlife, board):
    assert pdlife("dismiss", "c-fresh", "pd_growth", "--note", "known", "--store", board).code == 0
    assets = pdlife("status", "--store", board, "--json").lines[0]["assets"]
    (fresh,) = (each for each in assets if each["asset"] == "c-fresh")
    assert (fresh["state"], fresh["rise"], fresh["pace"]) == ("ok", 1, 1)


def test_the_rise_of_a_sensor_that_was_changed_is_forgotten(pdlife, board):
    def rise():
        return view(board, "asset", "e-high")["rise"]

    pdlife("event", "e-high", "sensor_changed", "--time", "2025-05-01", "--store", board)
    assert rise() == 1
    log = board.parent / "new.csv"
    log.write_text("asset,time,q_max (mV)\ne-high,2025-05-02T00:00Z,300")
    pdlife("replay", log, "--store", board)
    assert rise() == 1


def test_an_asset_that_cannot_be_judged_never_looks_sound(pdlife, tmp_path):
    log, store = write_log(tmp_path / "log.csv", "mV", {"new": [50, 52, 49]}), tmp_path / "s"
    for command in (("replay", log), ("status",), ("status", "new")):
        out = " ".join(pdlife(*command, "--store", store).out.split())
        assert "unknown" in out
        assert "its baseline is still being learned; that takes" in out
        assert not re.search(r"\bok\b|No (active )?alerts(?!, but)", out)


def test_a_monitor_that_reports_decibels_is_shown_in_them(pdlife, tmp_path):
    log = write_log(tmp_path / "log.csv", "dBuV", {"gis": [30, 31, 29, 30.5] * 5})
    store = ("--store", tmp_path / "s")
    for command in (("replay", log, *store), ("status", *store), ("status", "gis", *store)):
        out = pdlife(*command).out
        assert "30.5 dBuV" in out
        assert "mV" not in out
    assert re.search(r"magnitudes in dBuV.* 30.5", pdlife("features", log).out, re.S)


def test_an_alert_that_a_changed_setting_no_longer_supports_is_shown_in_doubt(pdlife, tmp_path):
    config, store, report = tmp_path / "c.toml", ("--store", tmp_path / "s"), tmp_path / "r.html"
    for limit, days in ((90, 20), (9000, 21)):
        config.write_text(f'[assets."*".alerts]\nqm_warning = {limit}')
        log = write_log(tmp_path / "log.csv", "mV", {"a": [100 + day % 3 for day in range(days)]})
        pdlife("replay", log, "--config", config, *store)

    assert "pd_level (in doubt)" in pdlife("status", *store).out
    assert pdlife("status", "a", "--json", *store).lines[0]["alerts"][0]["in_doubt"]
    pdlife("report", *store, "-o", report)
    assert "The alert is in doubt, but stands" in report.read_text()
    assert "reassess" not in report.read_text()


def test_the_report_sends_people_to_the_loudest_sensor_first(pdlife, tmp_path):
    growth = 5 ** np.clip((np.arange(DAYS) - 80) / 30, 0, 1) * (1 + np.arange(DAYS) % 3 / 50)
    log = write_log(tmp_path / "log.csv", "mV", {"far": 20 * growth**1.1, "near": 90 * growth})
    (tmp_path / "c.toml").write_text('[assets."*"]\nequipment = "board"')
    pdlife("report", log, "--config", tmp_path / "c.toml", "-o", tmp_path / "r.html")
    rows = (tmp_path / "r.html").read_text().partition("What has changed")[0].split("<tr>")[2:]
    assert ">near<" in rows[0]
    assert {">far<" in row: "Inspect it after near." in row for row in rows} == {
        True: True,
        False: False,
    }


def test_a_pattern_in_decibels_is_plotted_in_them(pdlife, tmp_path):
    pulses = "".join(f"{40 + n % 9},{-50 + n % 11}\n" for n in range(200))
    (tmp_path / "p.csv").write_text(f"phase (deg),amplitude (dBm)\n{pulses}")
    pdlife("plot", tmp_path / "p.csv", "--duration", 1, "-o", tmp_path / "p.svg")
    labels = " ".join(re.findall(r">([^<]+)</text>", (tmp_path / "p.svg").read_text()))
    assert "Largest -40.0 dBm" in labels
    assert "mV" not in labels
