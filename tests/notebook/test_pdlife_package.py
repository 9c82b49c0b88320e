"""`import pdlife` gives what the commands give."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import pdlife as lab
from adapters import Acquisition, Event, InputError, Reading
from adapters.quantities.timestamps import NS_PER_H
from monitor.lab.bundled import replay_data

DOCS = Path(__file__).parents[2] / "docs"
CT_1, DEMO = replay_data() / "fleet/ct-1.msgpack.gz", replay_data() / "demo.toml"
PULSES = {
    "Time (ms)": [2.5, 12.5, 22.5],
    "Charge (nC)": [0.5, -0.4, 0.3],
    "Phase (°)": [45, 225, 45],
}


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def as_printed(frame):
    """The rows as `--json` has them."""
    rows = frame.with_columns(pl.col(pl.Datetime).dt.strftime("%Y-%m-%dT%H:%M:%SZ")).to_dicts()
    maps = {"reasons", "trends", "usual", "estimators"}
    return [{k: json.loads(v) if k in maps else v for k, v in row.items()} for row in rows]


def specimen(name, life_h, stop_h=0):
    """100 µW, and an unrecorded stop halfway."""
    pulses = {"q": [500, -500], "phase_deg": [45, 225], "v_kv": [10, -10], "frequency_hz": 50}
    hours = [at_h + stop_h * (at_h > life_h / 2) for at_h in range(0, life_h, 5)]
    return [
        *(Acquisition(asset=name, time_ns=h * NS_PER_H, duration_s=0.1, **pulses) for h in hours),
        Event(asset=name, time_ns=(life_h + stop_h) * NS_PER_H, event="breakdown"),
    ]


def test_the_import_loads_no_heavy_library():
    code = "import sys, pdlife; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "pdlife" in loaded.split()
    assert not {"numpy", "polars", "matplotlib"} & set(loaded.split())


def test_every_public_name_is_documented():
    text = (DOCS / "python.md").read_text("utf-8")
    assert [name for name in lab.__all__ if not re.search(rf"`{name}[`(]", text)] == []
    assert all(getattr(lab, name).__name__ == name for name in lab.__all__)


def test_the_frames_hold_what_the_commands_print(pdlife, tmp_path):
    given = (CT_1, "--config", DEMO, "--json")
    assert as_printed(lab.features(CT_1, DEMO)) == pdlife("features", *given).lines
    assert as_printed(lab.diagnose(CT_1, DEMO)) == pdlife("diagnose", *given).lines
    result, lines = lab.replay(CT_1, DEMO), pdlife("replay", *given, "--store", tmp_path).lines
    for kind, frame in (("assessment", result.assessments), ("alert", result.alerts)):
        assert as_printed(frame) == [line for line in lines if line["type"] == kind]
    assert "negative_decline" in result._repr_html_()

    store = lab.open_store(tmp_path)
    assert store.assets().select("asset", "state").rows() == [("ct-1", "breakdown")]
    assert store.events()["event"].to_list() == ["breakdown"]
    assert "negative_decline" in store.alerts("ct-1")["rule"]
    assert store.history("ct-1")["age_h"].to_list() == result.assessments["age_h"].to_list()
    with pytest.raises(InputError, match="no number 'qm'"):
        store.history("ct-1", ["qm"])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_a_frame_of_pulses_is_read_as_a_file_is(make):
    (row,) = lab.features(make(PULSES), asset="cell", duration_s=2, voltage_rms_kv=10).to_dicts()
    assert (row["asset"], row["pulses_neg"], row["q_max"]) == ("cell", 1, 500)
    assert row["energy_j"] == pytest.approx(1200e-12 * 10e3)


def test_a_pandas_log_keeps_its_index_zone_names_and_blanks():
    times = pd.date_range("2026-07-01 12:00", periods=3, freq="D", tz="Europe/Oslo")
    columns = {
        "asset": pd.Categorical(["007"] * 3),
        "Qm+ (mV)": [50.0, 60.0, 70.0],
        "Load (%)": pd.array([80, None, 90], dtype="Int64"),
    }
    frame = lab.features(pd.DataFrame(columns, index=times))
    assert frame.select("asset", pl.col("time").dt.hour(), "qm_pos", "load_pct").rows() == [
        ("007", 10, 50, 80),
        ("007", 10, 60, None),
        ("007", 10, 70, 90),
    ]


def test_messages_count_in_any_order_and_no_alert_is_an_empty_frame():
    readings = [Reading(asset="a", time_ns=h * NS_PER_H, qm_pos=50 + h) for h in (2, 0, 1)]
    result = lab.replay(readings)
    assert result.assessments["age_h"].to_list() == [0, 1, 2]
    assert result.alerts.filter(rule="pd_growth").is_empty()
    assert lab.features(iter(readings)).height == 3


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (pl.DataFrame(PULSES).drop("Charge (nC)"), {}, "^frame: .*--q-column"),
        (pl.DataFrame(PULSES), {"frequncy": 50}, "frequncy"),
        (pl.DataFrame(PULSES), {"config": {"assets": {"a": {"polarity": "up"}}}}, "polarity"),
        (np.ones((3, 2)), {}, "not a source"),
        (pd.Series([1.0]), {}, "not a source"),
        ([], {}, "empty"),
    ],
)
def test_a_wrong_source_or_option_is_named(source, options, words):
    with pytest.raises(InputError, match=words):
        lab.features(source, **options)


def test_a_stop_in_each_life_is_asked_about_and_then_left_out():
    lives_h = (80, 90, 100, 110, 120)
    steady, stopped = ([m for h in lives_h for m in specimen(f"S{h}", h, s)] for s in (0, 64))
    for study in (lab.calibrate, lab.evaluate):
        with pytest.raises(InputError, match="was S80 energised"):
            study(stopped)
    resin = lab.calibrate(stopped, gaps="off")
    assert resin.settings == lab.calibrate(steady).settings
    assert 95 < resin.settings["energy"]["life_h"] < 115
    scores = lab.evaluate(stopped, resin.config, gaps="off")
    assert sorted(scores.lives["age_h"]) == pytest.approx(lives_h)
    assert scores.forecasts["life_share"].to_list() == [0.3, 0.6, 0.9]


def test_a_frame_of_lives_is_fitted_as_its_file_is(pdlife):
    path = replay_data() / "life-tests/oil-paper.csv"
    printed = pdlife("fit", path, "--time", "time", "--stress", "field", "--json").json
    found = lab.fit(pd.read_csv(path), time="time", stress="field")
    assert found.parameters["n"].value == pytest.approx(printed["parameters"]["n"]["value"])
    assert re.search(r"n = \d", repr(found))


def test_a_ramp_gives_its_voltages_and_its_curve():
    time_s = np.arange(0.0025, 40, 0.01)
    kv = 10 - abs(time_s - 20) / 2
    on = (time_s > 16) & (time_s < 28)
    columns = {"time_s": time_s, "q_pC": np.where(on, 50, 2), "phase_deg": time_s * 18_000 % 360}
    ramp = pd.DataFrame(columns | {"voltage_rms_kv": kv})
    found = lab.inception(ramp, threshold=10).select("inception_kv", "extinction_kv").row(0)
    assert found == pytest.approx((8, 6), rel=0.005)
    assert lab.plot_inception(ramp, threshold=10).get_xlabel() == "Voltage U (kV rms)"


def test_figures_come_as_axes_and_a_refused_one_leaves_none():
    assert lab.plot_prpd(pl.DataFrame(PULSES)).get_ylabel() == "Apparent charge q (pC)"
    curve = lab.plot_trends(lab.replay(specimen("a", 100))).lines[0]
    assert curve.get_ydata()[-1] == pytest.approx(100e-6 * 95 * 3600)
    with pytest.raises(InputError, match="several assets"):
        lab.plot_prpd(specimen("a", 10) + specimen("b", 10))
    assert len(plt.get_fignums()) == 2


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_manuals_example_gives_a_class_and_a_figure(pdlife, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / "laboratory.md").read_text("utf-8")
    command, code = re.findall(r"^```\w+\n(.*?)^```", text, re.S | re.M)[:2]
    assert pdlife(*shlex.split(command)[1:]).code == 0
    exec(code, names := {})
    assert tomllib.loads(repr(names["resin"]))["insulation"]["resin"]["energy"]["life_h"] > 0
    assert names["result"].assessments["remaining_life_h"].is_not_null().any()
    assert Path("ageing.pdf").read_bytes().startswith(b"%PDF")
