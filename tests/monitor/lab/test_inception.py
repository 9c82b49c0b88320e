"""Simulated tests, in which discharges begin at 8.0 kV and last down to 6.0 kV."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support.ramps import pulses, ramp, steps

START = datetime(2026, 3, 1, tzinfo=UTC)


@pytest.fixture
def found(pdlife, tmp_path):
    def run(table, *options, voltage="voltage_rms_kv"):
        table.select("time_s", "q_pC", "phase_deg", voltage).write_csv(tmp_path / "cell.csv")
        return pdlife(
            "inception", tmp_path / "cell.csv", "--threshold", 20, "--json", *options
        ).json

    return run


def voltages(result):
    return result["inception_kv"], result["extinction_kv"]


def lines(path, messages):
    stamped = (
        {"asset": "cell", "time": (START + timedelta(seconds=float(at_s))).isoformat()} | message
        for at_s, message in messages
    )
    path.write_text("\n".join(map(json.dumps, stamped)))
    return path


@pytest.mark.parametrize("voltage", ["voltage_rms_kv", "v_kV"])
@pytest.mark.parametrize(
    ("kv_per_s", "scene"),
    [
        (0.3, {"strays_hz": 0}),
        (0.3, {"strays_hz": 3, "per_half_cycle": 0.3}),
        (1.0, {"noise_hz": 200}),
        (0.5, {"burst_s": [(5, 5.01), (15.5, 15.51), (33, 33.2)]}),
    ],
    ids=["clean", "sparse among strays", "fast in noise", "switching"],
)
def test_a_ramp_is_read_within_two_per_cent(found, voltage, kv_per_s, scene):
    result = found(pulses(ramp(kv_per_s), **scene), voltage=voltage)
    assert voltages(result) == pytest.approx((8, 6), rel=0.02)
    assert len(result["ramps"]) == 1


def test_interference_that_stops_as_the_voltage_rises_is_no_inception(found):
    result = found(pulses(ramp(), burst_s=[(10, 13)]))
    assert voltages(result) == pytest.approx((8, 6), rel=0.02)
    assert "may be interference" in result["notes"][0]


def test_strays_alone_give_no_voltage(found):
    result = found(pulses(ramp(top_kv=7.5), strays_hz=4, burst_s=[(25, 25.1)]))
    assert voltages(result) == (None, None)
    assert "no lasting discharges of 20 pC" in result["reasons"]["inception_kv"]


def test_each_ramp_has_its_own_voltages(found):
    result = found(pulses(ramp(1.0, repeats=3)))
    assert [voltages(each) for each in result["ramps"]] == [pytest.approx((8, 6), rel=0.02)] * 3


def test_steps_give_the_first_level_with_discharges_and_the_first_without(found):
    table = pulses(steps(5, 7, 8.5, 10, 8.5, 7, 5.5, 4), noise_hz=300)
    assert voltages(found(table.with_columns(pl.col("time_s") + 0.06))) == (8.5, 5.5)


@pytest.mark.parametrize(
    ("voltage_kv", "expected", "words"),
    [
        (ramp()[:3500], (8, None), "not lowered"),
        (np.r_[ramp()[:3500], np.zeros(300)], (8, None), "was cut"),
        (ramp()[3000:], (None, 6), "from the first data"),
    ],
)
def test_what_the_test_did_not_show_is_null(found, voltage_kv, expected, words):
    result = found(pulses(voltage_kv, noise_hz=100))
    assert list(voltages(result)) == [kv and pytest.approx(kv, rel=0.02) for kv in expected]
    assert words in " ".join(result["reasons"].values())


def test_each_step_may_be_a_capture_of_its_own(pdlife, tmp_path):
    for minute, (kv, on) in enumerate([(5, 0), (7, 0), (8, 1), (9, 1), (7, 1), (6, 0)]):
        table = pulses(steps(9 * on, dwell_s=3), noise_hz=50).drop("v_kV")
        path = tmp_path / f"2026-01-01_10{minute:02}.csv"
        table.with_columns(voltage_rms_kv=kv).write_csv(path)
    result = pdlife("inception", tmp_path, "--asset", "cell", "--threshold", 20, "--json").json
    assert voltages(result) == (8, 6)


def test_a_pause_at_the_top_is_no_extinction(found):
    table = pulses(np.r_[ramp()[:3300], steps(9.9, dwell_s=10), ramp()[:3300][::-1]])
    result = found(table.filter(~pl.col("time_s").is_between(36, 40)))
    assert [voltages(each) for each in result["ramps"]] == [pytest.approx((8, 6), rel=0.02)]


def test_the_curve_follows_the_charge_up_and_down(found, tmp_path):
    files = ("--plot", tmp_path / "c.svg", "--output", tmp_path / "c.parquet")
    curve = pl.DataFrame(found(pulses(ramp(), noise_hz=100), *files)["curve"])
    rising, falling = (
        curve.filter(pl.col("voltage_rms_kv").is_between(6.5, 7.5), rising=way)["q"]
        for way in (True, False)
    )
    assert 0 < rising.max() < 4
    assert 8 * 6.5 < falling.min() < 1.3 * 8 * 7.5
    assert "Apparent charge q (pC)" in (tmp_path / "c.svg").read_text("utf-8")
    assert pl.read_parquet(tmp_path / "c.parquet")["q"].to_list() == curve["q"].to_list()


@pytest.mark.parametrize(
    ("voltage_kv", "expected"), [(ramp(), (8, 6)), (steps(5, 8.5, 10, 7, 5.5, 4), (8.5, 5.5))]
)
def test_the_voltage_may_come_from_a_log_of_its_own(pdlife, tmp_path, voltage_kv, expected):
    pulses(voltage_kv).select("time_s", "q_pC", "phase_deg").write_csv(tmp_path / "cell.csv")
    log = ((at_s, {"voltage_rms_kv": kv}) for at_s, kv in enumerate(voltage_kv[::100]))
    lines(tmp_path / "voltage.jsonl", log)
    result = pdlife("inception", tmp_path, "--threshold", 20, "--start", START, "--json").json
    assert voltages(result) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("kind", ["pulses", "qm_pos", "q_max"])
def test_a_message_for_each_step_needs_no_pulse_times(pdlife, tmp_path, kind):
    def message(kv, size):
        if kind != "pulses":
            spike = 90 * ((kv, kind) == (7, "q_max"))
            return {"voltage_rms_kv": kv, "unit": "pC", kind: spike or size}
        window = {"voltage_rms_kv": kv, "duration_s": 0.2, "frequency_hz": 50}
        return window | {"q_pc": [500] + [size] * 20, "phase_deg": [45] * 21}

    test = [(5, 2), (7, 2), (7.5, 2), (8, 50), (9, 60), (6.5, 40), (6, 2), (5, 2)]
    path = lines(tmp_path / "steps.jsonl", ((60 * n, message(*at)) for n, at in enumerate(test)))
    assert voltages(pdlife("inception", path, "--threshold", 20, "--json").json) == (8, 6)


def test_a_test_with_no_voltage_or_no_threshold_is_refused(pdlife, tmp_path):
    pulses(ramp(2)).select("time_s", "q_pC", "phase_deg").write_csv(tmp_path / "cell.csv")
    for threshold, words in ((20, "there is no voltage"), (0, "above 0")):
        outcome = pdlife("inception", tmp_path / "cell.csv", "--threshold", threshold)
        assert outcome.code == 2
        assert words in outcome.err
